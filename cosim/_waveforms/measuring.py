"""Measurements as methods. Signals are taken as straight lines between their points."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Literal

import numpy as np

from cosim._errors import InputError
from cosim._waveforms.units import engineering

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from cosim._circuit import Floats

Edge = Literal["rise", "fall", "cross"]
VERBS = {"rise": "rises to", "fall": "falls to", "cross": "crosses"}
END_ROUNDING = 1e-9  # of the stop time, by which "10n" may miss the last point
LEVEL_ROUNDING = 1e-12  # of the peak, by which an edge may pass the level at which it stops


class NotMeasurableError(InputError):
    """The waveforms do not do what the measurement looks for."""


def nth(times: Floats, count: int, event: str) -> float:
    if count == 0:
        raise InputError("count starts at 1 for the first crossing, or -1 for the last")
    if abs(count) > len(times):
        found = f"only {len(times)} of the {abs(count)} times needed" if len(times) else "at no time"
        raise NotMeasurableError(f"{event} {found}")
    return float(times[count - 1 if count > 0 else count])


def _edges(edge: Edge, rising: NDArray[np.bool_], falling: NDArray[np.bool_]) -> NDArray[np.bool_]:
    edges = {"rise": rising, "fall": falling, "cross": rising | falling}
    if edge not in edges:
        raise InputError(f"edge must be 'rise', 'fall' or 'cross', not {edge!r}")
    return edges[edge]


class Measurable(ABC):
    """The measuring half of Waveforms.

    `start` and `stop` narrow a measurement to a span of time. `edge` is "rise", "fall" or "cross" (either),
    and `count` picks the first (1), second (2) or last (-1) such edge. A `level` that is left out is
    halfway between the signal's lowest and highest value. What does not occur raises InputError.
    """

    time: Floats

    @abstractmethod
    def __getitem__(self, name: str) -> Floats: ...

    def _window(self, signal: str, start: float | None, stop: float | None) -> tuple[Floats, Floats]:
        time, values = self.time, self[signal]
        if not len(time):
            raise NotMeasurableError("the waveforms have no points")
        rounding = END_ROUNDING * abs(time[-1])
        first = time[0] if start is None else max(start, time[0])
        last = time[-1] if stop is None else min(stop, time[-1])
        if not first <= last + rounding:
            span = " to ".join(engineering(end, "s", 6) for end in time[[0, -1]])
            raise NotMeasurableError(f"the time asked for is not within the run, which is {span}")
        if start is not None or stop is not None:
            inside = slice(np.searchsorted(time, first), np.searchsorted(time, last, side="right"))
            ends = np.interp([first, last], time, values)
            time = np.concatenate([[min(first, last)], time[inside], [last]])
            values = np.concatenate([ends[:1], values[inside], ends[1:]])
        if not np.isfinite(values).all():
            raise NotMeasurableError(f"{signal} has values that are not finite")
        return time, values

    def _level(self, signal: str, level: float | None) -> float:
        return self.min(signal) + self.pp(signal) / 2 if level is None else level

    def at(self, signal: str, time: float) -> float:
        """The signal's value at a time."""
        return float(self._window(signal, time, time)[1][0])

    def min(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        return float(self._window(signal, start, stop)[1].min())

    def max(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        return float(self._window(signal, start, stop)[1].max())

    def pp(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        """Peak to peak."""
        return float(np.ptp(self._window(signal, start, stop)[1]))

    def integ(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        """The integral over time."""
        time, values = self._window(signal, start, stop)
        return float(np.trapezoid(values, time))

    def avg(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        """The mean over time."""
        time, values = self._window(signal, start, stop)
        return float(np.trapezoid(values, time) / np.ptp(time) if np.ptp(time) else values[0])

    def rms(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        time, values = self._window(signal, start, stop)
        a, b = values[:-1], values[1:]
        squares = np.diff(time) @ (a * a + a * b + b * b) / 3  # exact along a straight line
        return math.sqrt(squares / np.ptp(time)) if np.ptp(time) else abs(float(values[0]))

    def crossings(
        self,
        signal: str,
        level: float | None = None,
        *,
        edge: Edge = "cross",
        start: float | None = None,
        stop: float | None = None,
    ) -> Floats:
        """Every time at which the signal reaches `level` from the other side."""
        time, values = self._window(signal, start, stop)
        offset = values - self._level(signal, level)
        offset[np.abs(offset) < LEVEL_ROUNDING * np.abs(values).max()] = 0
        before, after = offset[:-1], offset[1:]
        k = np.flatnonzero(_edges(edge, (before < 0) & (after >= 0), (before > 0) & (after <= 0)))
        return time[k] + (time[k + 1] - time[k]) * before[k] / (before[k] - after[k])

    def when(
        self,
        signal: str,
        level: float | None = None,
        *,
        edge: Edge = "cross",
        count: int = 1,
        start: float | None = None,
        stop: float | None = None,
    ) -> float:
        """The time of one crossing."""
        level = self._level(signal, level)
        times = self.crossings(signal, level, edge=edge, start=start, stop=stop)
        return nth(times, count, f"{signal} {VERBS[edge]} {level:g}")

    def delay(
        self, source: str, target: str, level: float | None = None, *, edge: Edge = "cross", count: int = 1
    ) -> float:
        """From an edge of `source` to the next crossing of `target`, in either direction."""
        cause = self.when(source, level, edge=edge, count=count)
        return self.when(target, level, start=cause - END_ROUNDING * abs(cause)) - cause

    def slew(
        self, signal: str, *, edge: Edge = "cross", count: int = 1, low: float = 0.1, high: float = 0.9
    ) -> float:
        """The seconds that an edge takes between the fractions `low` and `high` of the signal's swing.

        The swing is between the two levels at which the signal rests, so that overshoot does not count.
        """
        if not 0 < low < high < 1:
            raise InputError(f"low and high are fractions with 0 < low < high < 1, not {low:g} and {high:g}")
        base, top = self._resting_levels(signal)
        lower, upper = (self.crossings(signal, base + part * (top - base)) for part in (low, high))
        times = np.concatenate([lower, upper])
        order = np.argsort(times, kind="stable")
        steps = np.diff((order >= len(lower)).astype(int))  # 1 where a low crossing is followed by a high one
        durations = np.diff(times[order])[_edges(edge, steps > 0, steps < 0)]
        return nth(durations, count, f"{signal} makes a full {'edge' if edge == 'cross' else edge}")

    def _resting_levels(self, signal: str) -> tuple[float, float]:
        """Where the signal spends most time in each half of its range; failing that, its extremes."""
        time, values = self._window(signal, None, None)
        even = np.interp(np.linspace(time[0], time[-1], 10_000), time, values)
        low, high = float(values.min()), float(values.max())
        bins = np.minimum((even - low) / (high - low or 1) * 100, 99).astype(int)
        counts = np.bincount(bins, minlength=100)

        def level(first: int, extreme: float) -> float:
            half = counts[first : first + 50]
            rests = half.max() > 0.2 * half.sum()  # a sine, which never rests, reaches 0.13
            return float(np.median(even[bins == first + half.argmax()])) if rests else extreme

        return level(0, low), level(50, high)

    def period(
        self,
        signal: str,
        level: float | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
    ) -> float:
        """The mean time between rising edges."""
        values = self._window(signal, start, stop)[1]
        level = (values.min() + values.max()) / 2 if level is None else level
        times = self.crossings(signal, level, edge="rise", start=start, stop=stop)
        if len(times) < 2:
            raise NotMeasurableError(f"{signal} rises {len(times)} times, and a period takes two")
        return float(np.diff(times).mean())

    def _step(self, signal: str, start: float | None, stop: float | None) -> tuple[Floats, Floats]:
        """A step response, scaled to run from 0 to 1."""
        time, values = self._window(signal, start, stop)
        if abs(values[-1] - values[0]) <= 0.01 * np.ptp(values):
            raise NotMeasurableError(f"{signal} ends where it began; give start and stop around one step")
        return time, (values - values[0]) / (values[-1] - values[0])

    def overshoot(self, signal: str, *, start: float | None = None, stop: float | None = None) -> float:
        """How far a step goes past its final value, as a fraction of the step."""
        return float(self._step(signal, start, stop)[1].max() - 1)

    def settling(
        self, signal: str, within: float = 0.02, *, start: float | None = None, stop: float | None = None
    ) -> float:
        """Seconds from `start` until a step stays `within` that fraction of it from its final value."""
        if not 0 < within < 1:
            raise InputError(f"within is a fraction between 0 and 1, not {within:g}")
        time, step = self._step(signal, start, stop)
        k = np.flatnonzero(np.abs(step - 1) > within)[-1]
        edge = 1 + math.copysign(within, step[k] - 1)
        return float(time[k] + (time[k + 1] - time[k]) * (edge - step[k]) / (step[k + 1] - step[k]) - time[0])
