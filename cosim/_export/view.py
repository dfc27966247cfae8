"""The equations of the replaceable elements and the sources. Whatever else stays only loads their nodes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from cosim._circuit import Branches, Circuit, Floats, Indices, Probe, Tran
from cosim._equations.assembly import assemble
from cosim._equations.devices import resolve_devices, transistor_edge
from cosim._equations.equations import Equations, Flags, Kind, Readout
from cosim._equations.passivity import check_capacitance
from cosim._equations.sources import edge_of
from cosim._equations.topology import leaves, sensed_sources
from cosim._errors import InputError
from cosim._export.analyses import Analyses
from cosim._export.selection import PASSIVES, Selection
from cosim._export.source import Source
from cosim._netlist.hierarchy import Computed
from cosim._reduction.band import BAND_TIMES_EDGE, expected_edges, nets_of, ring_edges
from cosim._simulation.preparation import supply_of
from integrators.system import Source as Waveform

UNKNOWN_GAIN = 4.0  # how much an element that we cannot evaluate is taken to sharpen an edge
UNKNOWN_LOAD = 1e-3, 1e-15  # siemens and farads; its network is also tried with a matched one
EDGES_WITHOUT_TRAN = 1000  # the length of the run that is assumed when there is none
LEAST_STEPS = 50  # of a run in ngspice
PREDICTABLE = "md"  # MOSFETs and diodes: other devices' loads and edges depend too much on their bias
SHORT = 1e-3  # ohms: what ngspice makes of zero

Table = TypeVar("Table", bound=Branches)


class View(NamedTuple):
    circuit: Circuit  # the part that is in the equations
    rows: dict[str, Indices]  # the whole circuit's row for each of its R, C and L
    equations: Equations
    kept: Flags  # by variable
    resistive_load: Floats  # the part of `equations.conductance` that resistors make
    edges: Floats
    ring_edges: Floats  # what thinning must assume at most, to keep a resonance's damping
    tran: Tran
    supply: float
    is_passive: bool


class _Loads:
    """What the elements that stay do to each node."""

    def __init__(self, size: int) -> None:
        self.terminal, self.unknown = np.zeros((2, size), bool)
        self.conductance, self.capacitance, self.resistive = np.zeros((3, size))
        self.edge = math.inf

    def add(self, nodes: Indices, siemens: Any, farads: Any) -> None:
        self.terminal[nodes] = True
        np.add.at(self.conductance, nodes, np.broadcast_to(siemens, nodes.shape))
        np.add.at(self.capacitance, nodes, np.broadcast_to(farads, nodes.shape))

    def add_devices(self, circuit: Circuit, supply: float) -> bool:
        """Returns whether the built-in models could tell the loads of them all."""
        known = {letter: table for letter, table in circuit.devices.items() if letter in PREDICTABLE}
        try:
            families = resolve_devices(replace(circuit, devices=known), supply)
        except InputError:  # a card that is the other simulator's to judge
            families, known = [], {}
        for letter in circuit.devices.keys() - known.keys():
            self.unknown[circuit.devices[letter].nodes] = True
        for table, types in families:
            by_pin = np.zeros((2, len(types), table.nodes.shape[-1]))
            for index, resolved in enumerate(types):
                device = resolved.device
                pin_of = device.pin_behind()
                behind = np.equal.outer([pin_of[name] for name in device.model.terminals], device.pins)
                by_pin[:, index] = resolved.conductance @ behind, resolved.capacitance @ behind
            if len(table):
                self.add(table.nodes, *(by_pin[:, table.type_index] * table.multiplier[:, None]))
        self.edge = transistor_edge(families)
        return len(known) == len(circuit.devices)

    def add_passives(self, source: Source, selection: Selection) -> None:
        for letter, table in zip(PASSIVES, source.passives, strict=True):
            stays, ends = ~selection.replaceable[letter], np.stack([table.a, table.b])
            if letter == "r":
                siemens = 1 / np.maximum(abs(table.value[stays]), SHORT)
                self.add(ends[:, stays], siemens, 0.0)
                np.add.at(self.resistive, ends[:, stays], np.stack([siemens, siemens]))
            elif letter == "c":
                self.add(ends[:, stays], 0.0, abs(table.value[stays]))
            self.unknown[ends[:, stays & (letter == "l")]] = True
            self.unknown[ends[:, selection.adjustable[letter] & bool(source.roots)]] = True

    def add_others(self, circuit: Circuit) -> None:
        nodes = [node for element in circuit.foreign for node in element.nodes]
        for linear in circuit.controlled:
            nodes += [linear.a, linear.b, *(linear.control if isinstance(linear.control, tuple) else ())]
        for element in circuit.behavioural:
            nodes += [element.a, element.b, *(n for leaf in leaves(element.formula, "v") for n in leaf[1:])]
        self.unknown[nodes] = True
        self.add(np.unique([circuit.current_sources.a, circuit.current_sources.b]), *UNKNOWN_LOAD)


def _only(table: Table, rows: Indices) -> Table:
    def picked(column: Sequence[Any]) -> Sequence[Any]:
        return Computed(len(rows), lambda k: column[int(rows[k])])

    fewer: dict[str, Any] = {"names": picked(table.names), "places": picked(table.places)}
    fewer |= {name: getattr(table, name)[rows] for name in ("a", "b", "value")}
    if hasattr(table, "initial"):
        fewer["initial"] = {}
    return replace(table, **fewer)


def _linear_part(circuit: Circuit, rows: dict[str, Indices]) -> Circuit:
    resistors = _only(circuit.resistors, rows["r"])
    resistors.value[resistors.value == 0] = SHORT
    number = {row: k for k, row in enumerate(rows["l"].tolist())}
    return replace(
        circuit,
        resistors=resistors,
        capacitors=_only(circuit.capacitors, rows["c"]),
        inductors=_only(circuit.inductors, rows["l"]),
        couplings=[
            k._replace(first=number[k.first], second=number[k.second])
            for k in circuit.couplings
            if k.first in number
        ],
        devices={},
        watched=[],
        controlled=[],
        behavioural=[],
        # A source of zero volts stays in the deck, and assembly shorts only one that is not read.
        probes=[Probe(str(row), "source", row) for row in range(len(circuit.voltage_sources))],
        save_all=False,
        # No conductance, yet no node counts as floating: what stays in the deck may be its path.
        settings=replace(circuit.settings, rshunt=math.inf, cshunt=None),
    )


def _charged(circuit: Circuit) -> list[int]:
    """The nodes that `uic` starts away from zero."""
    table = circuit.capacitors
    given = [node for node, volts in (circuit.nodesets | circuit.initial).items() if volts]
    return [*given, *table.a[list(table.initial)], *table.b[list(table.initial)]]


def _read_currents(circuit: Circuit) -> Indices:
    """The voltage sources whose currents are saved or sensed."""
    read = sensed_sources(circuit) | circuit.save_all
    read[[probe.a for probe in circuit.probes if probe.kind == "source"]] = True
    return np.flatnonzero(read)


def view_of(source: Source, selection: Selection, analyses: Analyses) -> View:
    circuit, (fmax, swept, moves_sources) = source.circuit, analyses
    if fmax is None and circuit.tran is None and not swept:
        raise InputError(
            f"{circuit.file}: there is no .tran line to take the band from;"
            " give the highest frequency that matters, as in --fmax 10g"
        )
    given_edge = BAND_TIMES_EDGE / top if (top := fmax or swept) else math.inf
    tran = circuit.tran or Tran(given_edge, EDGES_WITHOUT_TRAN * given_edge)
    # The step stands in for edges that nothing announces, so it is the longest that ngspice takes.
    tran = tran._replace(step=min(tran.step, tran.max_step or tran.stop / LEAST_STEPS))
    supply, size = supply_of(circuit), len(circuit.nodes)
    loads = _Loads(size)
    all_known = loads.add_devices(circuit, supply)
    loads.add_passives(source, selection)
    loads.add_others(circuit)
    loads.unknown |= (source.homes == 0) & bool(source.roots)
    loads.add(np.flatnonzero(loads.unknown), *UNKNOWN_LOAD)

    rows = {letter: np.flatnonzero(flags) for letter, flags in selection.replaceable.items()}
    part = _linear_part(circuit, rows)
    equations = assemble(part, tran, [], None)
    supplies = equations.readout.of_supplies[_read_currents(circuit)]
    equations = replace(equations, readout=Readout([], sparse.csr_array(supplies.shape), supplies))

    def padded(by_node: Any) -> Any:
        return np.pad(by_node, (0, len(equations.kind) - size))

    nets, kept = nets_of(equations), padded(selection.kept)
    pinned = equations.pinned | padded(loads.unknown)
    if tran.uic:  # a model cannot tell the charged nodes of a net from the rest
        pinned |= np.isin(nets, nets[_charged(circuit)])
    terminal = padded(loads.terminal) | kept
    to_sources = abs(equations.G) @ (equations.kind == Kind.SUPPLY).astype(float) > 0
    terminal[np.setdiff1d(nets[:size], nets[terminal | pinned | to_sources])] = True  # it floats at DC

    edge = loads.edge
    sharpens = any(element.quantity in ("voltage", "current") for element in circuit.behavioural)
    if circuit.foreign or sharpens or not all_known:
        fastest = min(edge_of(waveform, tran.stop) for waveform in equations.sources.values())
        edge = min(edge, fastest / UNKNOWN_GAIN, tran.step)
    edges = np.minimum(expected_edges(equations, nets, tran, edge), given_edge)
    sources = equations.sources
    if moves_sources:  # so one that stands at zero may still send a current through the resistors
        idle = [variable for variable, waveform in list(sources.items())[1:] if not any(waveform.span())]
        sources = sources | dict.fromkeys(idle, Waveform.constant(supply))
    if swept:  # any source may be the one that the sweep drives
        sources = sources | dict.fromkeys(list(sources)[1:], Waveform([0.0, given_edge], [0.0, supply]))
        pinned[[circuit.current_sources.a, circuit.current_sources.b]] = True
    equations = replace(
        equations,
        sources=sources,
        pinned=pinned,
        terminal=terminal,
        conductance=padded(loads.conductance),
        capacitance=padded(loads.capacitance),
    )
    edges = np.full(len(edges), given_edge) if fmax else edges
    is_passive = check_capacitance(part, equations)
    rings = ring_edges(circuit, equations, tran.stop)
    return View(part, rows, equations, kept, padded(loads.resistive), edges, rings, tran, supply, is_passive)
