"""What a picture or a page shows of a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from cosim._circuit import Floats
    from cosim._plots import Plot

_UNITS = {"time": "s", "frequency": "Hz", "voltage": "V", "current": "A", "decibel": "dB"}


class Panel(NamedTuple):
    curves: list[tuple[str, Floats, Floats]]  # name, x and y
    signals: int  # drawn or not
    x_label: str
    y_label: str
    logarithmic: bool  # in x


def panel_of(plot: Plot, most: int) -> Panel:
    """The first `most` vectors against the scale, or against their index. A complex one is its magnitude."""
    named = [
        (name, vector) for name, vector in plot.vectors.items() if name != plot.scale and len(vector.values)
    ]
    scale = plot.vectors.get(plot.scale or "")
    longest = max((len(vector.values) for _, vector in named[:most]), default=0)
    x = scale.values.real if scale else np.arange(longest, dtype=float)
    # No line joins the sweeps of a second source.
    restarts = np.flatnonzero((x[1:] == x[:1]) & (x[1:] != x[:-1]) & (plot.analysis == "dc")) + 1
    gapped = np.insert(x, restarts, x[:1]) if len(restarts) else x
    curves = []
    for name, vector in named[:most]:
        complex_ = np.iscomplexobj(vector.values)
        y = np.abs(vector.values) if complex_ else vector.values.astype(float)
        y = np.repeat(y, len(x)) if len(y) == 1 and scale else y[: len(x)]
        along, y = (gapped, np.insert(y, restarts, np.nan)) if len(y) == len(x) else (x[: len(y)], y)
        curves.append((f"|{name}|" if complex_ else name, along, y))
    kinds = {vector.kind for _, vector in named[:most]}
    x_label = _labelled(str(plot.scale), scale.kind) if scale else "index"
    y_label = _labelled(kind := kinds.pop(), kind) if len(kinds) == 1 and kinds != {"notype"} else ""
    logarithmic = bool(scale and scale.kind == "frequency" and (x > 0).all())
    return Panel(curves, len(named), x_label, y_label, logarithmic)


def _labelled(name: str, kind: str) -> str:
    return f"{name} ({_UNITS[kind]})" if kind in _UNITS else name
