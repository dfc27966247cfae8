"""Lays a System out as the arrays that the kernels work on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from integrators._compile.linearize import OFFSET
from integrators._engine import indices, records
from integrators._engine.blocks import block_table, is_diagonal, port_entries, with_ground
from integrators._engine.error_control import MARGINS, Trend
from integrators._engine.formulas import Charges
from integrators._engine.matrix import Pattern
from integrators._engine.modes import mode_table
from integrators._engine.newton import STATUS_INTEGERS, STATUS_REALS, Newton
from integrators._engine.packs import group_stamps, pack_table
from integrators._engine.sources import source_table
from integrators._engine.stepping import CLOCK_INTEGERS, CLOCK_REALS, Run
from integrators.system import System, Unit

OUTPUT_BYTES, OUTPUT_ROWS = 8 << 20, 4096  # the most that one chunk holds


def _newton(system: System, watched: NDArray[np.intp]) -> Newton:
    n, size, stepped = system.unknowns, system.size, system.size + system.states
    wanted_rows = np.arange(size) < n
    wanted_rows[watched[watched >= stepped] - stepped + n] = True
    blocks = [with_ground(block, n) for block in system.blocks]
    stamps = [group_stamps(group, wanted_rows) for group in system.devices]
    rows, columns = ([entries] for entries in port_entries(blocks))
    rows += [s.row[s.column != OFFSET] for s in stamps]
    columns += [s.column[s.column != OFFSET] for s in stamps]
    pattern = Pattern(system, wanted_rows, rows, columns)
    status = records(1, STATUS_REALS, STATUS_INTEGERS)
    status.jacobian_alpha = status.blocks_alpha = -1.0
    status.emission = 1.0
    return Newton(
        status=status,
        matrix=pattern.matrix(),
        packs=pack_table(system.devices, stamps, pattern),
        blocks=block_table(blocks, pattern),
        x=np.zeros(stepped + len(system.sources)),
        history=np.zeros(stepped),
        known=np.zeros(size),
        residual=np.zeros(size),
        correction=np.zeros(n),
        move=np.zeros(n),
        tolerance=np.full(n, np.inf),
        idle_range=np.full(size, np.inf),
    )


def _trend(system: System) -> Trend:
    units = [system.units, np.full(len(system.sources), Unit.DRIVEN)]
    units += [
        np.full(len(block.A), Unit.VOLT if is_diagonal(block) else Unit.RESONANT) for block in system.blocks
    ]
    unit = np.concatenate(units).astype(np.uint8)
    arbitrary = np.zeros(system.size, np.uint8)
    for group in system.devices:
        arbitrary[group.nodes] |= group.arbitrary
        for late, early, _ in group.delays:
            unit[group.nodes_of(late)] = unit[group.nodes_of(early)] = Unit.WAVE
    value, slope, curvature, low, high, steepest, scale = np.zeros((7, len(unit)))
    floors, margins = np.zeros(len(Unit)), np.array([MARGINS.get(each, 1.0) for each in Unit])
    return Trend(value, slope, curvature, low, high, steepest, scale, unit, arbitrary, floors, margins)


def lay_out(system: System, watched: NDArray[np.intp]) -> Run:
    newton = _newton(system, watched)
    rows = max(1, min(OUTPUT_ROWS, OUTPUT_BYTES // (8 * (len(watched) + 1))))
    return Run(
        clock=records(1, CLOCK_REALS, CLOCK_INTEGERS),
        newton=newton,
        sources=source_table(system.sources),
        modes=mode_table(system.devices),
        trend=_trend(system),
        charges=Charges(*np.zeros((3, len(newton.history)))),
        watched=indices(watched),
        output=np.zeros((rows, len(watched) + 1)),
    )


def arrays_of(tables: tuple[Any, ...]) -> Iterator[NDArray[Any]]:
    for item in tables:
        yield from arrays_of(item) if isinstance(item, tuple) else (item,)
