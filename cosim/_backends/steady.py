"""A circuit at DC: reduced, solved, and solved again as its sources move."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cosim._circuit import Circuit, Floats, Tran
from cosim._equations.assembly import assemble
from cosim._equations.devices import Family
from cosim._equations.equations import Sparse
from cosim._equations.lowering import Lowered
from cosim._errors import SimulationError
from cosim._reduction.band import nets_of
from cosim._reduction.planner import reports_of
from cosim._reduction.resistive import at_dc
from cosim._statistics import Statistics
from integrators.steady import Steady
from integrators.system import IntegrationError

Knob = tuple[str, int]  # "voltage" or "current", and a row of those sources
TIMELESS = Tran(step=1.0, stop=1.0)


class SteadyCircuit:
    def __init__(
        self,
        circuit: Circuit,
        families: list[Family],
        knobs: Sequence[Knob],
        reduce: bool,
        statistics: Statistics,
    ) -> None:
        """`knobs` are the sources that will be swept, or driven with a small signal."""
        self._file, self._statistics = circuit.file, statistics
        V, I = (replace(table, shapes={}) for table in (circuit.voltage_sources, circuit.current_sources))
        circuit = replace(circuit, voltage_sources=V, current_sources=I, initial={})  # .ic is the transient's
        voltages, currents = (
            [row for kind, row in knobs if kind == label] for label in ("voltage", "current")
        )
        with statistics._phase("assemble"):
            self.whole = whole = assemble(circuit, TIMELESS, families, None, (voltages, currents))
        with statistics._phase("reduce"):
            equations = at_dc(whole) if reduce else whole
            if equations.unknowns < whole.unknowns and not statistics.networks:
                statistics.networks = reports_of(whole, equations, nets_of(whole), [])
        statistics.unknowns_before, statistics.unknowns_after = whole.unknowns_as_written, equations.unknowns
        with statistics._phase("assemble"):
            self._lowered = lowered = Lowered(equations)
            self._steady = Steady(lowered.system, lowered.watched, lowered.by_place(equations.start.leaks))
        self._solved = False

    def set(self, knob: Knob, value: float) -> None:
        variable, sign = self.whole.knobs[knob]
        self._steady.x[self._lowered.place[variable]] = sign * value

    def start_from(self, other: SteadyCircuit) -> None:
        """Take the solution of the same circuit with other values, if it has the same unknowns."""
        if np.array_equal(self._lowered.variables, other._lowered.variables):
            self._steady.start_from(other._steady)
            self._solved = other._solved

    def solve(self, where: str = "") -> Floats:
        """The saved signals. `where` tells a failure's message which point of a sweep this is."""
        steady, statistics, before = self._steady, self._statistics, self._steady.counts
        try:
            with statistics._phase("operating point"):
                if self._solved:
                    steady.follow()
                else:
                    steady.find(self._lowered.by_place(self.whole.start.guesses))
        except IntegrationError as error:
            names = ", ".join(self.whole.name_of(int(v)) for v in self._lowered.variables[error.variables])
            raise SimulationError(f"{self._file}: {where}{error}; worst at {names}; try .nodeset") from None
        self._solved = True
        statistics.newton_iterations += steady.counts[0] - before[0]
        statistics.factorizations += steady.counts[1] - before[1]
        return self._lowered.signals(steady.values[None])[0]

    def tangent(self) -> tuple[Sparse, Sparse]:
        """G and C of the whole circuit at the last solution. No solution can follow."""
        variables, shape = self._lowered.variables, self.whole.G.shape
        G, C = (
            sparse.csr_array((M.data, (variables[M.row], variables[M.col])), shape)
            for M in (tangent.tocoo() for tangent in self._steady.device_tangents())
        )
        return self.whole.G + G, self.whole.C + C
