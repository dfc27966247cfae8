"""The driven variables. Each source keeps its current straight segment, so a value is one multiply-add
and the end of the earliest segment is the next breakpoint."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from integrators._compile.jit import kernel
from integrators._engine import Floats, Records, records
from integrators.system import Source


class SourceTable(NamedTuple):
    segments: Records
    times: Floats
    values: Floats
    sinusoids: Records


def source_table(sources: Sequence[Source]) -> SourceTable:
    """Every source on a flat segment that ends at its first corner."""
    segments = records(len(sources), "start end value slope period repeats cycle", "corner last repeat_from")
    counts = np.array([len(source.times) for source in sources])
    times = np.concatenate([source.times for source in sources], dtype=float)
    values = np.concatenate([source.values for source in sources], dtype=float)
    first = np.cumsum(counts) - counts
    segments.corner, segments.last = first, first + counts - 1  # `corner` ends the segment
    segments.repeat_from = first + [source.repeat_from for source in sources]
    segments.period = times[segments.last] - times[segments.repeat_from]
    segments.repeats = np.where(segments.period > 0, [source.repeats for source in sources], 0)
    segments.end, segments.value = times[first], values[first]
    waves = [(*wave, k) for k, source in enumerate(sources) for wave in source.sinusoids]
    sinusoids = records(len(waves), "amplitude omega phase damping delay", "source")
    sinusoids[:] = waves
    return SourceTable(segments, times, values, sinusoids)


@kernel
def _next_segment(table: SourceTable, k: int) -> None:
    segment = table.segments[k]
    if segment.corner == segment.last and segment.cycle < segment.repeats:
        segment.corner = segment.repeat_from
        segment.cycle += 1
    corner = segment.corner
    segment.start, segment.value = segment.end, table.values[corner]
    segment.end, segment.slope = math.inf, 0.0
    if corner < segment.last:
        segment.corner += 1
        segment.end = table.times[corner + 1] + segment.cycle * segment.period
        if table.times[corner + 1] > table.times[corner]:
            segment.slope = (table.values[corner + 1] - segment.value) / (
                table.times[corner + 1] - table.times[corner]
            )


@kernel
def pass_corners(table: SourceTable, time: float, horizon: float, low: Floats, high: Floats) -> float:
    """Enter the segments that hold just after `time`.

    Returns how far a source departs from its old line within `horizon`, as a share of its swing.
    """
    departure = 0.0
    for k in range(len(table.segments)):
        segment = table.segments[k]
        if segment.end <= time:
            slope, value = segment.slope, segment.value + segment.slope * (segment.end - segment.start)
            while segment.end <= time:
                _next_segment(table, k)
            change = abs(segment.value - value) + abs(segment.slope - slope) * horizon
            if change > departure * (high[k] - low[k]):
                departure = change / (high[k] - low[k])
            for j in range(len(table.sinusoids)):
                if table.sinusoids[j].source == k:
                    departure = math.inf
    return departure


@kernel
def next_corner(table: SourceTable) -> float:
    earliest = math.inf
    for k in range(len(table.segments)):
        earliest = min(earliest, table.segments[k].end)
    return earliest


@kernel
def evaluate_sources(table: SourceTable, time: float, values: Floats) -> None:
    for k in range(len(table.segments)):
        segment = table.segments[k]
        values[k] = segment.value + segment.slope * max(time - segment.start, 0.0)
        if time == segment.end:  # without round-off, which could take it across a threshold
            values[k] = table.values[segment.corner]
    for k in range(len(table.sinusoids)):
        wave = table.sinusoids[k]
        age = max(time - wave.delay, 0.0)
        values[wave.source] += (
            wave.amplitude * math.exp(-wave.damping * age) * math.sin(wave.omega * age + wave.phase)
        )
