"""Voltage- and current-controlled switches (ngspice manual, "Switches"): a resistor with two values."""

from __future__ import annotations

import math
from collections.abc import Mapping

from integrators.device import MODE, SENSED, ZERO, Contributions, Device, Mode, Model, Parameters
from integrators.devices._cards import Conditions, Vocabulary, require_positive
from integrators.symbolic import where

_INSTANCE = Vocabulary("a switch", {"on": 0.0})
ROUND_OFF, LEAST_ROUND_OFF = 1e-12, 1e-14  # a control this near a threshold is on it; relative, absolute


def _equations(device: Contributions, p: Parameters, _: None) -> None:
    across = device.voltage("p", "n")
    amperes = where(device.voltage(MODE, ZERO) < p.first_modes, p.first_siemens, p.other_siemens) * across
    device.current("p", "n", amperes)
    device.quantities |= {"i": amperes, "p": amperes * across}


def _switch(
    letter: str,
    pins: tuple[str, ...],
    control: tuple[str, str],
    card: Mapping[str, float],
    instance: Mapping[str, float],
    conditions: Conditions,
) -> Device:
    names = f"{letter}t", f"{letter}h"
    defaults = {**dict.fromkeys(names, 0.0), "ron": 1.0, "roff": 1 / (conditions.gmin or 1e-12)}
    values = Vocabulary("a switch's model", defaults, inert=("level",), lenient=True).read(card)
    require_positive(values, "ron", "roff")
    starts_on = bool(_INSTANCE.read(instance)["on"])
    threshold, hysteresis = map(values.__getitem__, names)
    reach = abs(hysteresis) + ROUND_OFF * abs(threshold) + LEAST_ROUND_OFF
    low, high = threshold - reach, threshold + reach
    first, other = 1 / values["roff"], 1 / values["ron"]
    modes: tuple[Mode, ...]
    if hysteresis > 0:  # it keeps its state between the thresholds
        modes, start = (Mode(-math.inf, high, 1, 1), Mode(low, math.inf, 0, 0)), 0
        if starts_on:
            modes, first, other = (Mode(low, math.inf, 1, 1), Mode(-math.inf, high, 0, 0)), other, first
    else:  # it changes on coming between them
        below, falling, rising, above = range(4)
        between = Mode(low, high, below, above)
        modes = Mode(-math.inf, low, below, rising), between, between, Mode(high, math.inf, falling, above)
        start = rising if starts_on else falling  # ngspice's operating point comes from below regardless
    parameters = {"first_modes": len(modes) / 2 - 0.5, "first_siemens": first, "other_siemens": other}
    model = Model(_equations, tuple(dict.fromkeys((*pins, *control, MODE, ZERO))), linear=True)
    return Device(model, parameters, pins, control=control, modes=modes, initial={MODE: start})


def by_voltage(card: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions) -> Device:
    return _switch("v", ("p", "n", "cp", "cn"), ("cp", "cn"), card, instance, conditions)


def by_current(card: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions) -> Device:
    return _switch("i", ("p", "n"), (SENSED, ZERO), card, instance, conditions)
