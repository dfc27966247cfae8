"""MOSFET level 3: SPICE2's semi-empirical short-channel model."""

from __future__ import annotations

import math
from collections.abc import Mapping

from integrators.device import Contributions, Device, Parameters
from integrators.devices import _meyer as meyer
from integrators.devices import _silicon as silicon
from integrators.devices._cards import Conditions, require_not_negative, require_positive, temperatures
from integrators.symbolic import Real, both, exp, maximum, minimum, sqrt, where

_CARD = meyer.CARD._replace(
    subject="a level 3 MOSFET model",
    defaults={
        **meyer.CARD.defaults,
        **dict.fromkeys(("xl", "xw", "wd", "delvto", "xj", "nfs", "delta", "eta", "theta", "vmax"), 0),
        **{"tox": 1e-7, "mjsw": 0.33, "kappa": 0.2},
    },
    aliases={**meyer.CARD.aliases, "delvt0": "delvto"},
)
_TINY = 1e-60  # keeps the slope of a square root finite in cut-off


def _charge_sharing(root_potential: Real, p: Parameters) -> Real:
    """The part of the depletion charge that the gate holds, by Dang's cylindrical junctions."""
    plane = sqrt(p.alpha) / p.xj * root_potential  # depletion widths, in junction depths
    corner = 0.0631353 + plane * (0.8013292 - 0.01110777 * plane)
    lateral = (p.ld + p.xj * corner) * sqrt(1 + 2 * plane) / (1 + plane)
    return where(both(p.xj > 0, p.alpha > 0), 1 - (lateral - p.ld) / p.length, 1.0)


def _pinched_length(vds: Real, vdsat: Real, current: Real, critical: Real, p: Parameters) -> Real:
    """How much of the channel the drain's depletion region takes. `critical` is vmax L over the mobility."""
    beyond, spread = maximum(vds - vdsat, 0.0), p.kappa * p.alpha
    slope = maximum(current * vdsat / (critical * (critical + vdsat)), 1e-12)  # of the current at saturation
    field_term = where(p.vmax > 0, 0.5 * spread * current / (p.length * slope), 0.0)
    root = sqrt(field_term**2 + spread * (beyond + where(p.vmax > 0, 0.0, vdsat / 8)) + _TINY)
    onset = where(p.vmax > 0, 0.0, (vds / maximum(vdsat, 1e-20)) ** 4)
    pinched = (root - field_term) * where(vds > vdsat, 1.0, onset)
    return where(pinched > 0.5 * p.length, p.length - p.length**2 / (4 * pinched), pinched)  # punch-through


def _channel(vgs: Real, vds: Real, vbs: Real, p: Parameters) -> meyer.Channel:
    root_potential = sqrt(p.phi - minimum(vbs, 0.0)) / (1 + (vbs - minimum(vbs, 0.0)) / (2 * p.phi))
    gamma = p.gamma * _charge_sharing(root_potential, p)
    depletion = gamma / root_potential + p.narrow  # the depletion charge over Cox and the surface potential
    threshold = p.vbi - p.sigma * vds + depletion * root_potential**2
    slope = p.vt * (1 + p.fast_states + 0.5 * depletion)
    turn_on = threshold + where(p.fast_states > 0, slope, 0.0)

    overdrive = maximum(vgs, turn_on) - threshold
    bulk = 1 + 0.25 * gamma / root_potential + p.narrow
    scattering = 1 + p.theta * overdrive
    critical = p.length * p.vmax / p.mobility * scattering
    pinch_off = overdrive / bulk
    vdsat = where(p.vmax > 0, pinch_off + critical - sqrt(pinch_off**2 + critical**2), pinch_off)
    limited = minimum(vds, vdsat)
    current = p.beta / scattering * (overdrive - 0.5 * bulk * limited) * limited
    current *= where(p.vmax > 0, critical / (critical + limited), 1.0)
    current /= 1 - _pinched_length(vds, vdsat, current, critical, p) / p.length
    return meyer.Channel(current * exp(minimum(vgs - turn_on, 0.0) / slope), turn_on, vdsat)


def _equations(out: Contributions, p: Parameters, options: meyer.Options) -> None:
    meyer.contribute(out, p, options, lambda vgs, vds, vbs: _channel(vgs, vds, vbs, p), cubic_tail=True)


def level3(
    polarity: float, card: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions
) -> Device:
    card, instance = meyer.read(_CARD, card, instance)
    require_positive(card, "tox", "uo")
    require_not_negative(card, "xj", "nfs", "kappa", "theta")
    length = instance["l"] - 2 * card["ld"] + card["xl"]
    width = instance["w"] - 2 * card["wd"] + card["xw"]
    kelvin, nominal = temperatures(card, instance, conditions)
    activation = 0.5 * silicon.band_gap(nominal) * (1 / 300 - 1 / nominal) / silicon.VOLTS_PER_KELVIN
    intrinsic = silicon.ROOM_INTRINSIC_DENSITY * (nominal / 300) ** 1.5 * math.exp(activation)
    p = meyer.shared_parameters(polarity, card, instance, (length, width), kelvin, nominal, intrinsic)
    cox = silicon.OXIDE_PERMITTIVITY / card["tox"]
    doping = card.get("nsub", math.inf) * 1e6
    p |= {name: card[name] for name in ("xj", "ld", "theta", "vmax", "kappa")}
    p |= {
        "length": length,
        "vbi": p["vbi"] + polarity * card["delvto"],
        "alpha": 2 * silicon.SILICON_PERMITTIVITY / (silicon.ELECTRON_CHARGE * doping),
        "narrow": card["delta"] * math.pi * silicon.SILICON_PERMITTIVITY / (2 * cox * width),
        "sigma": card["eta"] * 8.15e-22 / (cox * length**3),
        "fast_states": silicon.ELECTRON_CHARGE * card["nfs"] * 1e4 / cox,
        "mobility": card["uo"] * 1e-4 * (nominal / kelvin) ** 1.5,
    }
    return meyer.assemble(_equations, p, card, instance, conditions)
