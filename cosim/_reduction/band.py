"""The fastest edge that each net will see, which sets the band that its model must hold in."""

from __future__ import annotations

import numpy as np

from cosim._circuit import Circuit, Floats, Indices, Tran
from cosim._equations.equations import Equations, Flags, Kind
from cosim._equations.sources import edge_of
from cosim._equations.topology import components

BAND_TIMES_EDGE = 1 / np.pi  # a ramp's spectrum falls off above 1 / (pi edge)
TOO_FAST = 2.5  # a net whose edges beat the expected ones by this factor needs a better model
QUIET_SHARE = 0.5  # of the largest swing: a glitch is fast only if it is also large
INSTANT = 1e-10  # of the run: about the shortest step


def nets_of(equations: Equations) -> Indices:
    """Each variable's net: what conducts to it without passing through a source."""
    rows, columns = equations.G.nonzero()
    unknown = equations.unknown
    inside = unknown[rows] & unknown[columns]
    return components(len(unknown), [(rows[inside], columns[inside])])


def expected_edges(equations: Equations, nets: Indices, tran: Tran, transistor_edge: float) -> Floats:
    """Seconds, by variable. Transistors sharpen edges, so they count for every net."""
    of_source = np.full(len(nets), np.inf)
    of_source[list(equations.sources)] = [edge_of(source, tran.stop) for source in equations.sources.values()]
    of_source[equations.adjustable] = np.minimum(of_source[equations.adjustable], tran.step)
    usual = transistor_edge
    if not np.isfinite(usual):
        usual = of_source.min()
        if tran.uic or equations.start.held or not np.isfinite(usual):
            usual = min(usual, tran.step)  # the start is an edge that no source announces
    edges = np.full(len(nets), min(usual, tran.stop))
    rows, columns = equations.G.nonzero()
    fed = np.isfinite(of_source[columns]) & equations.unknown[rows]
    np.minimum.at(edges, nets[rows[fed]], of_source[columns[fed]])
    for group in equations.devices:
        if group.modes:  # a change of mode first moves the capacitance at the device's own pins
            pins = group.nodes[equations.unknown[group.nodes] & (equations.conductance[group.nodes] > 0)]
            lags = (equations.C.diagonal() + equations.capacitance)[pins] / equations.conductance[pins]
            np.minimum.at(edges, nets[pins], np.maximum(lags, INSTANT * tran.stop))
    return edges[nets]


def ring_edges(circuit: Circuit, equations: Equations, duration: float) -> Floats:
    """Eliminating a node of lag t drops a loss that damps a resonance at the rate t / (2 L C).

    That adds up for as long as the net rings, so L C / duration takes the place of its edge.
    """
    size, (R, C, L) = len(equations.kind), (circuit.resistors, circuit.capacitors, circuit.inductors)
    if not len(L):
        return np.full(size, np.inf)
    ends = equations.joined_to[np.hstack([[R.a, R.b], [L.a, L.b]])]
    nets = components(size, [tuple(ends[:, ~equations.driven[ends].any(axis=0)])])[equations.joined_to]
    farads = np.bincount(nets, equations.capacitance, size)
    henries = np.zeros(size)
    for coil_end, capacitor_end in ((L.a, C.a), (L.b, C.b)):
        np.maximum.at(henries, nets[coil_end], abs(L.value))
        np.add.at(farads, nets[capacitor_end], abs(C.value))
    return np.where(henries * farads > 0, henries * farads / duration, np.inf)[nets]


def seen_edges(
    equations: Equations, nets: Indices, swings: Floats, slopes: Floats, least_swing: float
) -> Floats:
    """By variable, the fastest edge that its net had in a run. Swings and slopes are by unknown."""
    unknowns = np.flatnonzero(equations.unknown)
    nodes = (equations.kind[unknowns] == Kind.NODE) & (slopes > 1e-100)
    largest = swings[nodes].max(initial=least_swing)
    scale = np.maximum(swings[nodes], max(QUIET_SHARE * largest, 1e-3))
    seen = np.full(len(nets), np.inf)
    np.minimum.at(seen, nets[unknowns[nodes]], scale / slopes[nodes])
    return seen[nets]


def tightened_edges(edges: Floats, seen: Floats, reduced: Flags) -> Floats | None:
    """New edges if a run was too fast for a reduced net's model."""
    return np.minimum(edges, seen) if (reduced & (TOO_FAST * seen < edges)).any() else None
