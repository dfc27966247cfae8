"""The p-n junction laws that every model shares. Voltages are positive in forward bias."""

from __future__ import annotations

import math

from integrators.symbolic import Real, exp, log, maximum, minimum, where

ABSURD_CURRENT = 1e6  # amperes; exponentials go on as straight lines above it


def power(base: Real, exponent: Real) -> Real:
    return exp(exponent * log(base))


def exp_then_linear(argument: Real, limit: Real) -> Real:
    """exp(argument) up to `limit`, and its tangent from there on."""
    capped = minimum(argument, limit)
    return exp(capped) * (1 + (argument - capped))


def safe_exponent(saturation_current: Real) -> Real:
    """The exponent at which a junction's current becomes absurd."""
    return log(ABSURD_CURRENT / maximum(saturation_current, 1e-200) + 1)


def reverse_tail(exponent: Real) -> Real:
    """SPICE3's cubic stand-in for exp(exponent) below -3, where it has the same value and slope."""
    return -((3 / math.e / exponent) ** 3)


def junction_current(voltage: Real, saturation: Real, slope: Real) -> Real:
    """Shockley's law with SPICE3's reverse tail. `slope` is n kT/q."""
    exponent = voltage / slope
    growth = where(
        exponent < -3, reverse_tail(exponent), exp_then_linear(exponent, safe_exponent(saturation))
    )
    return saturation * (growth - 1)


def graded_charge(voltage: Real, zero_bias: Real, potential: Real, grading: Real) -> Real:
    """The charge of the capacitance zero_bias (1 - voltage / potential)^-grading."""
    exponent = where(abs(grading - 1) < 1e-6, 1e-6, 1 - grading)  # the integral is a logarithm at zero
    return zero_bias * potential / exponent * (1 - power(1 - voltage / potential, exponent))


def depletion_charge(voltage: Real, zero_bias: Real, potential: Real, grading: Real, knee: Real) -> Real:
    """`graded_charge`, with the capacitance going on linearly above `knee` volts."""
    below = minimum(voltage, knee)
    above = voltage - below
    at_knee = zero_bias * power(1 - knee / potential, -grading)
    slope = at_knee * grading / (potential - knee)
    return graded_charge(below, zero_bias, potential, grading) + above * (at_knee + 0.5 * slope * above)
