"""Stamps the linear elements: R, C, L and K, the independent sources, and E, F, G and H."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cosim._circuit import GROUND, Behavioural, Controlled, Floats, Indices, Sources
from cosim._equations.draft import Draft
from cosim._equations.equations import Flags, Kind
from cosim._equations.sources import scaled, source_at, split

Adjustable: TypeAlias = tuple[Sequence[int], Sequence[int]]  # rows of the voltage and the current sources

LOOP_DECAY = 1e-4  # of an inductor loop's current over the run; the loss shares out its DC current


class SourceVariables(NamedTuple):
    """By voltage source. A grounded one drives its node; any other has a variable for its current."""

    supply: Indices  # the node, or ground for none
    sign: Floats  # of the node's voltage
    branch: Indices
    knobs: dict[tuple[str, int], tuple[int, float]]  # as in `Equations`


def stamp_passives(draft: Draft, inductor_loops: bool) -> Indices:
    """Returns each inductor's variable."""
    circuit, node, settings = draft.circuit, draft.node, draft.circuit.settings
    R, C, L = circuit.resistors, circuit.capacitors, circuit.inductors
    draft.G.between(node[R.a], node[R.b], 1 / np.where(R.value == 0, np.inf, R.value))
    draft.C.between(node[C.a], node[C.b], C.value)
    coils = draft.new(len(L), Kind.INDUCTOR, lambda k: f"i({L.names[k]})")
    draft.G.branch(coils, node[L.a], node[L.b])
    draft.C.add(coils, coils, L.value)
    if inductor_loops:
        draft.G.between(coils, GROUND, np.maximum(L.value, 1e-15) * LOOP_DECAY / draft.tran.stop)
    if circuit.couplings:
        first, second, k = (np.array(column) for column in list(zip(*circuit.couplings, strict=True))[2:])
        mutual = k * np.sqrt(abs(L.value[first] * L.value[second]))
        draft.C.add(coils[[first, second]], coils[[second, first]], mutual)
    if settings.rshunt:
        draft.G.between(np.unique(node), GROUND, 1 / settings.rshunt)
    if settings.cshunt:
        draft.C.between(np.unique(node), GROUND, settings.cshunt)
    draft.pin(node[R.a[R.value < 0]], node[R.b[R.value < 0]], coils[L.value < 0])
    return coils


def _follow(draft: Draft, table: Sources, rows: Indices, a: Indices, b: Indices) -> None:
    """The values of these sources leave rows a and enter rows b."""
    offset, factor, variable = table.value[rows], np.zeros(len(rows)), np.zeros(len(rows), np.intp)
    for k, row in enumerate(rows.tolist()):
        if row in table.shapes:
            offset[k], factor[k], unit = split(table.shapes[row])
            variable[k] = draft.shape(unit)
    draft.G.transfer(a, b, variable, GROUND, factor)
    if offset.any():
        draft.G.transfer(a, b, draft.shape(None), GROUND, offset)


def stamp_sources(draft: Draft, shorts: Flags, sensed: Flags, adjustable: Adjustable) -> SourceVariables:
    V, I, node = draft.circuit.voltage_sources, draft.circuit.current_sources, draft.node
    a, b = node[V.a], node[V.b]
    grounded = ~shorts & ~sensed & ((a == GROUND) | (b == GROUND))
    supply, sign = np.where(grounded, a + b, GROUND), np.where(b == GROUND, 1.0, -1.0)
    knobs = {}
    for row in np.flatnonzero(grounded).tolist():
        draft.sources[int(supply[row])] = scaled(source_at(V, row), sign[row])
        knobs["voltage", row] = int(supply[row]), sign[row]
    rows = np.flatnonzero(~shorts & ~grounded)
    branch = np.zeros(len(V), np.intp)
    branch[rows] = draft.new(len(rows), Kind.BRANCH, lambda k: f"i({V.names[rows[k]]})")
    draft.G.branch(branch[rows], a[rows], b[rows])
    for label, table, every, own, plus, minus in (
        ("voltage", V, rows, adjustable[0], branch, np.zeros(len(V), np.intp)),
        ("current", I, np.arange(len(I)), adjustable[1], node[I.a], node[I.b]),
    ):
        shared = np.setdiff1d(every, own) if own else every
        _follow(draft, table, shared, plus[shared], minus[shared])
        for row in np.intersect1d(every, own).astype(int).tolist():
            knobs[label, row] = draft.driven(source_at(table, row)), 1.0
            draft.G.transfer(plus[row], minus[row], knobs[label, row][0], GROUND, 1.0)
            draft.pin([plus[row], minus[row]])
    return SourceVariables(supply, sign, branch, knobs)


def output_rows(draft: Draft, element: Controlled | Behavioural, is_voltage: bool) -> tuple[int, int]:
    """The rows that an element's value leaves and enters: its nodes, or its own branch equation."""
    a, b = draft.node[element.a], draft.node[element.b]
    draft.pin([a, b])
    if not is_voltage:
        return a, b
    current = draft.new(1, Kind.BRANCH, lambda _: f"i({element.name})")[0]
    draft.G.branch(current, a, b)
    draft.branches[f"i({element.name})"] = current
    return current, GROUND


def stamp_controlled(draft: Draft, branch: Indices) -> None:
    for element in draft.circuit.controlled:
        control = element.control
        plus, minus = draft.node[list(control)] if isinstance(control, tuple) else (branch[control], GROUND)
        draft.G.transfer(*output_rows(draft, element, element.output == "voltage"), plus, minus, element.gain)
        draft.pin([plus, minus])
