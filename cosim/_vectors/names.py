"""The names of vectors: in a script, in a raw file and in Waveforms."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim._errors import InputError, nearest_hint
from cosim._plots import Plot, Vector
from cosim._waveforms import Waveforms

if TYPE_CHECKING:
    from cosim._circuit import Floats

_WRAPPED = re.compile(r"([vi])\(([^()]+)\)")


def raw_name(name: str, vector: Vector) -> str:
    """`v(out)` for any voltage `out`, `i(v1)` for `v1#branch`, and `i(@m1[id])` for `@m1[id]`."""
    letter = {"voltage": "v", "current": "i"}.get(vector.kind)
    if letter is None or name.lower().startswith(f"{letter}("):
        return name
    return f"{letter}({name.removesuffix('#branch')})"


def plain_name(name: str) -> str:
    """A vector's name in a Plot, from that in a raw file or on a card."""
    if not (found := _WRAPPED.fullmatch(name)):
        return name
    letter, inner = found.groups()
    return inner if letter == "v" or inner.startswith("@") or inner == "i-sweep" else f"{inner}#branch"


def values_of(plot: Plot, name: str) -> Any:
    """The values of `out`, `v(out)`, `v(a,b)` or `i(v1)`."""
    inner = plain_name(name)
    if vector := plot.vectors.get(name) or plot.vectors.get(inner):
        return vector.values
    if inner in ("0", "gnd"):
        return np.zeros_like(axis_of(plot))
    if inner.count(",") == 1:
        return np.subtract(*(values_of(plot, f"v({node})") for node in inner.split(",")))
    raise InputError(f"there is no vector '{name}'{nearest_hint(inner, plot.vectors)}")


def axis_of(plot: Plot) -> Floats:
    if plot.scale is None or plot.scale not in plot.vectors:
        raise InputError(f"the plot '{plot.name or plot.analysis}' has no scale; run tran, dc or ac first")
    return np.real(plot.vectors[plot.scale].values)


def waveforms_of(plot: Plot) -> Waveforms:
    """A transient plot's real vectors that run along its time. They are shared, not copied."""
    time = axis_of(plot)
    signals = {
        name if name.startswith("@") else raw_name(name, vector): vector.values
        for name, vector in plot.vectors.items()
        if name not in (plot.scale, "time")
        and len(vector.values) == len(time)
        and np.isrealobj(vector.values)
    }
    return Waveforms(time, signals, title=plot.title, statistics=plot.statistics)
