"""Local error from the distance between the predicted and the solved point.

Each variable is judged against its own swing so far. A floor, shared by the variables of one unit,
keeps quiet nodes from setting the pace.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from integrators._compile.jit import kernel
from integrators._engine import Floats
from integrators._engine.newton import STALE_SHARE, Newton
from integrators.system import Unit

VOLT, AMPERE, RESONANT, DRIVEN, UNCHECKED, WAVE = (int(unit) for unit in Unit)
QUIET_SHARE = 0.25  # of the largest swing: the floor
SMALLEST_VOLTS, SMALLEST_AMPERES = 1e-3, 1e-6  # the floors of a circuit at rest
# A current that only gmin can carry makes megavolts, whose round-off is more than any swing's share.
FAR_OUT, FAR_OUT_SHARE = 1e3, 1e-5
# A resonance keeps the phase error of every cycle, where an RC node forgets its own.
MARGINS = {AMPERE: 0.08, RESONANT: 0.3}
NEWTON_SHARE, INEXACT_SHARE, IDLE_SHARE = 10.0, 2.0, 2.0  # in units of the local error tolerance
NEWTON_VOLTS, IDLE_VOLTS = 4e-3, 1e-3  # and at most: the error of a tangent is dv^2 / (2 n kT/q), at n = 1


class Trend(NamedTuple):
    """The last accepted point, in Newton's form: x(t + h) = value + h slope + h (h + h1) curvature."""

    value: Floats
    slope: Floats
    curvature: Floats
    low: Floats
    high: Floats
    steepest: Floats  # the largest slope so far; a jump counts only among devices with modes
    scale: Floats  # max(swing, floor), tightened for what can ring
    unit: NDArray[np.uint8]
    arbitrary: NDArray[np.uint8]  # read by a user's formula
    floors: Floats  # by unit, as are
    margins: Floats  # the factors on the scales


@kernel
def rescale(trend: Trend, newton: Newton, tolerance: float, smallest_source: float) -> None:
    """Set the scales, and Newton's tolerances with them, from the swings so far."""
    volts = amperes = 0.0
    for i in range(len(trend.unit)):
        if trend.unit[i] == AMPERE:
            amperes = max(amperes, trend.high[i] - trend.low[i])
        elif trend.unit[i] == VOLT:
            volts = max(volts, trend.high[i] - trend.low[i])
    floors = trend.floors
    floors[VOLT] = max(
        floors[VOLT], min(QUIET_SHARE * volts, smallest_source), min(SMALLEST_VOLTS, smallest_source)
    )
    floors[AMPERE] = max(QUIET_SHARE * amperes, SMALLEST_AMPERES)
    floors[RESONANT] = floors[WAVE] = floors[VOLT]
    floors[DRIVEN], floors[UNCHECKED] = 0.0, math.inf
    for i in range(len(trend.unit)):
        swing = max(trend.high[i] - trend.low[i], floors[trend.unit[i]], abs(trend.value[i]) - FAR_OUT)
        trend.scale[i] = swing * trend.margins[trend.unit[i]]
    inexact = newton.status[0].inexact  # the factors lack some couplings, so convergence is linear
    idle_volts = IDLE_VOLTS * newton.status[0].emission
    newton_volts = NEWTON_VOLTS * newton.status[0].emission * (STALE_SHARE if inexact else 1.0)
    for i in range(len(newton.idle_range)):
        allowed = tolerance * (floors[AMPERE] if trend.unit[i] == UNCHECKED else trend.scale[i])
        is_read = newton.packs.reader_start[i] < newton.packs.reader_start[i + 1]
        if is_read:
            newton.idle_range[i] = 0.0 if trend.arbitrary[i] else min(IDLE_SHARE * allowed, idle_volts)
        if i < len(newton.tolerance) and (is_read or (inexact and trend.unit[i] == VOLT)):
            share = 1.0 if trend.arbitrary[i] else INEXACT_SHARE if inexact else NEWTON_SHARE
            far_out = FAR_OUT_SHARE * (abs(trend.value[i]) - FAR_OUT)
            newton.tolerance[i] = min(allowed * share, max(newton_volts, far_out))


@kernel
def predict(trend: Trend, h: float, h1: float, x: Floats) -> None:
    for i in range(len(trend.value)):
        x[i] = trend.value[i] + h * (trend.slope[i] + (h + h1) * trend.curvature[i])


@kernel
def misfit(trend: Trend, h: float, h1: float, x: Floats) -> tuple[float, float, int]:
    """Largest distances of x from the quadratic and the linear prediction, as shares of the scale.

    The first is h (h + h1) (h + h1 + h2) x'''/6, the second h (h + h1) x''/2. Last comes the
    variable that sets the first, doubled, plus 1 if it fell short of the prediction.
    """
    cubic, quadratic, culprit = 0.0, 0.0, 0
    for i in range(len(trend.value)):
        bend = x[i] - trend.value[i] - h * trend.slope[i]
        miss = bend - h * (h + h1) * trend.curvature[i]
        if abs(miss) > cubic * trend.scale[i]:
            cubic, culprit = abs(miss) / trend.scale[i], 2 * i + int(miss < 0)
        if abs(bend) > quadratic * trend.scale[i]:
            quadratic = abs(bend) / trend.scale[i]
    return cubic, quadratic, culprit


@kernel
def cut_back(trend: Trend, h: float, h1: float, s: float, x: Floats) -> None:
    """Move x, which is `h` after the last point, back along its parabola to `s` after it."""
    share = s * (s + h1) / (h * (h + h1))
    for i in range(len(trend.value)):
        x[i] = trend.value[i] + s * trend.slope[i] + share * (x[i] - trend.value[i] - h * trend.slope[i])


@kernel
def extend(trend: Trend, h: float, h1: float, known_derivatives: int, x: Floats) -> None:
    """Take x as the new last point."""
    by_step, by_two_steps = 1 / h, 1 / (h + h1) if known_derivatives else 0.0
    for i in range(len(trend.value)):
        slope = (x[i] - trend.value[i]) * by_step
        trend.curvature[i] = (slope - trend.slope[i]) * by_two_steps
        trend.value[i], trend.slope[i] = x[i], slope
    for i in range(len(trend.value)):
        trend.low[i], trend.high[i] = min(trend.low[i], x[i]), max(trend.high[i], x[i])


@kernel
def note_slopes(trend: Trend) -> None:
    for i in range(len(trend.value)):
        trend.steepest[i] = max(trend.steepest[i], abs(trend.slope[i]))


@kernel
def forget(trend: Trend) -> None:
    for i in range(len(trend.value)):
        trend.slope[i] = trend.curvature[i] = 0.0
