"""MOSFET level 1: the square law of Shichman and Hodges."""

from __future__ import annotations

from collections.abc import Mapping

from integrators.device import Contributions, Device, Parameters
from integrators.devices import _meyer as meyer
from integrators.devices._cards import Conditions, temperatures
from integrators.symbolic import Real, maximum, minimum, sqrt, where

_CARD = meyer.CARD._replace(subject="a level 1 MOSFET model", defaults={**meyer.CARD.defaults, "lambda": 0})


def _equations(out: Contributions, p: Parameters, options: meyer.Options) -> None:
    def channel(vgs: Real, vds: Real, vbs: Real) -> meyer.Channel:
        tangent = maximum(sqrt(p.phi) - vbs * (0.5 / sqrt(p.phi)), 0.0)  # for a forward-biased bulk
        threshold = p.vbi + p.gamma * where(vbs <= 0, sqrt(p.phi - minimum(vbs, 0.0)), tangent)
        overdrive = maximum(vgs - threshold, 0.0)
        pinched = minimum(vds, overdrive)
        current = p.beta * (1 + p.modulation * vds) * pinched * (overdrive - 0.5 * pinched)
        return meyer.Channel(current, threshold, overdrive)

    meyer.contribute(out, p, options, channel, cubic_tail=False)


def level1(
    polarity: float, card: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions
) -> Device:
    card, instance = meyer.read(_CARD, card, instance)
    size = (instance["l"] - 2 * card["ld"], instance["w"])
    p = meyer.shared_parameters(polarity, card, instance, size, *temperatures(card, instance, conditions))
    return meyer.assemble(_equations, p | {"modulation": card["lambda"]}, card, instance, conditions)
