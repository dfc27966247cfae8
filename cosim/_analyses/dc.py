"""The operating point and DC sweeps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from cosim._analyses.editing import EditedDeck, Variant
from cosim._backends import Knob, SteadyCircuit
from cosim._circuit import Circuit, Dc, Floats
from cosim._errors import InputError, nearest_hint
from cosim._plots import Vector
from cosim._statistics import Statistics

_SCALES = {
    "v": ("v-sweep", "voltage"),
    "i": ("i-sweep", "current"),
    "r": ("res-sweep",) * 2,
    "t": ("temp-sweep",) * 2,
}


class Stretch(NamedTuple):
    """Points of a sweep that differ only in their sources."""

    variant: Variant
    signals: dict[str, Floats]
    sources: dict[str, Floats]


def scale_of(analysis: Dc) -> tuple[str, Vector]:
    first, *outer = analysis.sweeps
    name, kind = _SCALES[first.name[0]]
    return name, Vector(np.tile(first.values, len(outer[0].values) if outer else 1), kind)


def _knob(variant: Variant, name: str) -> Knob:
    if found := variant.flat.find_row(name):
        return "voltage" if found[0] == "v" else "current", found[1]
    known = [*variant.circuit.voltage_sources.names, *variant.circuit.current_sources.names]
    raise InputError(f"there is no source '{name}' to sweep{nearest_hint(name, known)}")


def _level(circuit: Circuit, knob: Knob) -> float:
    return float(
        (circuit.voltage_sources if knob[0] == "voltage" else circuit.current_sources).value[knob[1]]
    )


def stretches(
    analysis: Dc,
    deck: EditedDeck,
    observe: Callable[[Variant], Circuit],
    reduce: bool,
    statistics: Statistics,
    progress: Callable[[float], object],
) -> Iterator[Stretch]:
    """Each point starts from the one before. Another resistance or temperature makes another circuit.

    A loop that only alters sources between its analyses gets the same circuit again.
    """
    sweeps = analysis.sweeps[::-1]
    points = [
        dict(zip((s.name for s in sweeps), values, strict=True))
        for values in product(*(s.values.tolist() for s in sweeps))
    ]
    sources, previous, done = [sweep.name for sweep in sweeps if sweep.name[0] in "vi"], None, 0
    for fixed, group in groupby(points, lambda point: {k: v for k, v in point.items() if k not in sources}):
        with deck.trying(fixed) as variant:
            knobs = {name: _knob(variant, name) for name in (*sources, *deck.altered_sources)}
            memory, key = deck.memory, (bool(sweeps), *knobs)
            if steady := memory.pop(key, None):  # and so forgotten, should it fail
                steady.restart(statistics)
            else:
                steady = SteadyCircuit(
                    observe(variant), variant.families, [*knobs.values()], reduce, statistics
                )
        if previous:
            steady.start_from(previous)
        own, rows, previous = list(group), [], steady
        with statistics._phase("operating point"):
            for point in own:
                for name, knob in knobs.items():
                    steady.set(knob, point[name] if name in point else _level(variant.circuit, knob))
                rows.append(steady.solve(point))
                progress((done := done + 1) / len(points))
        memory.clear()
        memory[key] = steady
        signals = steady.signals(rows)
        yield Stretch(variant, signals, {name: np.array([point[name] for point in own]) for name in sources})
