"""Reading the parameters of a model card or an instance line."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from functools import cache
from typing import NamedTuple

from integrators.device import ParameterError

ZERO_CELSIUS = 273.15
INITIAL_VOLTAGES = dict.fromkeys(
    ("ic", "icvds", "icvgs", "icvbs"), "a starting voltage on a device (use .ic)"
)


class Conditions(NamedTuple):
    """What the whole circuit shares. Temperatures are in Celsius."""

    temperature: float = 27.0
    nominal_temperature: float = 27.0  # of the cards that give no tnom
    gmin: float = 1e-12  # siemens across every junction


class Vocabulary(NamedTuple):
    """The names that one kind of card or instance line may hold."""

    subject: str
    defaults: Mapping[str, float]
    optional: Collection[str] = ()  # read only where given
    inert: Collection[str] = ()  # cannot change a transient
    aliases: Mapping[str, str] = {}
    unsupported: Mapping[str, str] = {}  # the effect that any value but zero would switch on
    lenient: bool = False  # an unknown name is only a warning, as in ngspice

    def read(self, given: Mapping[str, float]) -> dict[str, float]:
        """The given values over the defaults, under their main names."""
        values = dict(self.defaults)
        for spelling, value in given.items():
            name = self.aliases.get(spelling, spelling)
            if name in values or name in self.optional:
                values[name] = value
            elif name in self.unsupported:
                if value != 0:
                    effect = self.unsupported[name]
                    raise ParameterError(
                        spelling, f"{spelling}={value:g} asks for {effect}, which is not supported"
                    )
            elif name not in self.inert:
                if not self.lenient:
                    raise self._unknown(spelling)
                warn_once(f"warning: '{spelling}' is ignored, as it is {self._unknown(spelling)}")
        return values

    def _unknown(self, name: str) -> ParameterError:
        from difflib import get_close_matches

        known = [*self.defaults, *self.optional, *self.inert, *self.aliases]
        hint = "".join(f"; did you mean '{match}'?" for match in get_close_matches(name, known, 1, 0.5))
        return ParameterError(name, f"not a parameter of {self.subject}{hint}")


@cache
def warn_once(message: str) -> None:
    logging.getLogger("integrators").warning(message)


def require_positive(values: Mapping[str, float], *names: str) -> None:
    for name in names:
        if not values[name] > 0:
            raise ParameterError(name, f"{name} must be positive, and is {values[name]:g}")


def require_not_negative(values: Mapping[str, float], *names: str) -> None:
    for name in names:
        if not values.get(name, 0.0) >= 0:
            raise ParameterError(name, f"{name} must not be negative, and is {values[name]:g}")


def require_choice(values: Mapping[str, float], name: str, *choices: int) -> None:
    if values[name] not in choices:
        supported = ", ".join(map(str, choices))
        raise ParameterError(name, f"{name}={values[name]:g} is not supported; the choices are {supported}")


def temperatures(
    card: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions
) -> tuple[float, float]:
    """The device's temperature and the card's nominal one, in kelvin."""
    device = instance.get("temp", conditions.temperature + instance.get("dtemp", 0.0))
    nominal = card.get("tnom", conditions.nominal_temperature)
    for name, celsius in (("temp", device), ("tnom", nominal)):
        if not celsius > -ZERO_CELSIUS:
            raise ParameterError(name, f"{name} is {celsius:g} C, which is not above absolute zero")
    return device + ZERO_CELSIUS, nominal + ZERO_CELSIUS
