"""MOSFET level 2: Grove and Frohman's bulk-charge model, with SPICE2's corrections for small channels."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from integrators.device import Contributions, Device, Parameters
from integrators.devices import _meyer as meyer
from integrators.devices import _silicon as silicon
from integrators.devices._cards import Conditions, require_not_negative, require_positive, temperatures
from integrators.devices._junction import power
from integrators.symbolic import Real, exp, held, maximum, minimum, sqrt, where

_CARD = meyer.CARD._replace(
    subject="a level 2 MOSFET model",
    defaults={
        **meyer.CARD.defaults,
        **dict.fromkeys(("lambda", "xj", "nfs", "delta", "uexp", "vmax"), 0),
        **{"tox": 1e-7, "mjsw": 0.33, "ucrit": 1e4, "neff": 1},
    },
)
_TINY = 1e-30  # keeps square roots and their slopes finite
_NEWTON_STEPS = 4  # for the voltage at which carriers reach vmax, from an estimate within a few per cent
_LEAST_POTENTIAL = 0.02  # volts; keeps vdsat continuous where the bulk is forward biased by phi
_PUNCH_THROUGH_LENGTH = 0.25e-6  # metres, for a card without nsub


def _root_potential(bulk: Real, p: Parameters) -> tuple[Real, Real]:
    """sqrt(phi - bulk), kept positive in forward bias, and how fast it falls as `bulk` rises."""
    reverse = minimum(bulk, 0.0)
    root = sqrt(p.phi - reverse) / (1 + (bulk - reverse) / (2 * p.phi))
    return root, 0.5 * where(bulk > 0, root**2 / (p.phi * sqrt(p.phi)), 1 / root)


def _body_effect(vds: Real, vbs: Real, p: Parameters) -> tuple[Real, Real]:
    """gamma, less the depletion charge that the junctions hold (Yau), and how fast it rises with vbs."""
    share: Real = 1.0
    rise: Real = 0.0
    for bulk in (vbs, vbs - vds):
        root, fall = _root_potential(bulk, p)
        reach = sqrt(1 + p.depth_ratio * root)
        share -= 0.5 * p.xj / p.length * (reach - 1)
        rise += 0.25 * p.xj / p.length * p.depth_ratio * fall / reach
    return p.gamma * share, p.gamma * rise


class _Layer(NamedTuple):
    """The inversion layer, whose charge is Cox eta (drive - v - gamma sqrt(potential + v)) at v volts."""

    drive: Real
    gamma: Real
    potential: Real
    root_at_source: Real

    def integral(self, v: Real, root: Real) -> Real:
        """Of the charge from the source to `v`, where the square root is `root`."""
        return (self.drive - 0.5 * v) * v - 2 / 3 * self.gamma * (root**3 - self.root_at_source**3)

    def pinch_off(self) -> Real:
        half = 0.5 * maximum(self.gamma, 0.0)
        root = sqrt(half**2 + maximum(self.drive + self.potential, _TINY)) - half
        return maximum(self.drive - 2 * half * root, 0.0)

    def velocity_saturation(self, critical: Real) -> Real:
        """Where the integral is `critical` (vmax L / mobility) times the charge: Baum and Beneking's quartic.

        Only Newton's last step is differentiated, which gives the slopes of the root.
        """
        pinch_off = self.pinch_off()
        v = pinch_off + critical - sqrt(pinch_off**2 + critical**2)
        for _ in range(_NEWTON_STEPS):
            v = held(v)
            root = sqrt(self.potential + v)
            charge = self.drive - v - self.gamma * root
            slope = maximum(charge, 0.0) + critical * maximum(1 + 0.5 * self.gamma / root, 0.1)
            v = maximum(v - (self.integral(v, root) - critical * charge) / held(slope), 0.0)
        return v


def _remaining_length(vds: Real, vdsat: Real, mobility: Real, p: Parameters) -> Real:
    """What the drain's depletion region leaves of the channel."""
    quarter = 0.25 * (vds - vdsat)
    by_doping = p.xd * sqrt(quarter + sqrt(1 + quarter**2))
    width = p.xd / sqrt(p.neff)
    field = 0.5 * p.vmax * width / mobility
    by_velocity = width * (sqrt(field**2 + maximum(vds - vdsat, 0.0) + _TINY) - field)
    lost = where(p.from_doping, where(p.vmax > 0, by_velocity, by_doping), p.modulation * p.length * vds)
    left = p.length - lost
    return where(left < p.shortest, p.shortest**2 / (2 * p.shortest - left), left)  # punch-through


def _channel(vgs: Real, vds: Real, vbs: Real, p: Parameters) -> meyer.Channel:
    root, fall = _root_potential(vbs, p)
    gamma, rise = _body_effect(vds, vbs, p)
    built_in, eta = p.vbi + p.narrow * (p.phi - vbs), 1 + p.narrow
    slope = p.vt * maximum(eta + p.fast_states + gamma * fall - rise * root, 0.1)
    weak = p.fast_states > 0
    turn_on = built_in + gamma * root + where(weak, slope, 0.0)
    scattering = power(maximum((vgs - turn_on) / p.critical_drive, 1.0), -p.uexp)

    gate = where(weak, maximum(vgs, turn_on), vgs)
    layer = _Layer((gate - built_in) / eta, gamma / eta, maximum(p.phi - vbs, _LEAST_POTENTIAL), root)
    mobility = p.mobility * scattering
    vdsat = where(p.vmax > 0, layer.velocity_saturation(p.vmax * p.length / mobility), layer.pinch_off())
    limited = minimum(vds, vdsat)
    current = p.beta * scattering * eta * layer.integral(limited, _root_potential(vbs - limited, p)[0])
    current *= where(vdsat > 0, p.length / _remaining_length(vds, vdsat, mobility, p), 0.0)
    return meyer.Channel(current * exp((vgs - gate) / slope), turn_on, vdsat)


def _equations(out: Contributions, p: Parameters, options: meyer.Options) -> None:
    meyer.contribute(out, p, options, lambda vgs, vds, vbs: _channel(vgs, vds, vbs, p), cubic_tail=False)


def level2(
    polarity: float, card: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions
) -> Device:
    card, instance = meyer.read(_CARD, card, instance)
    require_positive(card, "tox", "uo", "neff")
    require_not_negative(card, "xj", "nfs", "ucrit", "delta")
    length, width = size = instance["l"] - 2 * card["ld"], instance["w"]
    p = meyer.shared_parameters(polarity, card, instance, size, *temperatures(card, instance, conditions))
    cox = silicon.OXIDE_PERMITTIVITY / card["tox"]
    doping = card.get("nsub", math.inf) * 1e6
    xd = math.sqrt(2 * silicon.SILICON_PERMITTIVITY / (silicon.ELECTRON_CHARGE * doping))  # per root volt
    p |= {name: card[name] for name in ("xj", "uexp", "vmax", "neff")}
    p |= {
        "length": length,
        "xd": xd,
        "depth_ratio": 2 * xd / card["xj"] if card["xj"] else 0.0,
        "narrow": card["delta"] * math.pi * silicon.SILICON_PERMITTIVITY / (4 * cox * width),
        "fast_states": silicon.ELECTRON_CHARGE * card["nfs"] * 1e4 / cox,
        "mobility": card["uo"] * 1e-4,
        "critical_drive": max(card["ucrit"] * 100 * silicon.SILICON_PERMITTIVITY / cox, _TINY),
        "modulation": card["lambda"],
        "from_doping": float(xd > 0 and card["lambda"] <= 0),
        "shortest": xd * math.sqrt(p["pb"]) or _PUNCH_THROUGH_LENGTH,
    }
    return meyer.assemble(_equations, p, card, instance, conditions)
