"""BSIM4, versions 4.5 to 4.8, by the equations of Berkeley's BSIM4 user's manual.

Parameters keep the manual's names. `card`, `scaling` and `layout` work out one transistor's constants on
floats; `threshold`, `channel`, `charge`, `leakage` and `junctions` hold the bias-dependent equations.
"""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace

from integrators.device import Device, Model, ParameterError
from integrators.devices._bsim4 import layout, names, scaling
from integrators.devices._bsim4.card import read_card
from integrators.devices._bsim4.equations import equations, terminals
from integrators.devices._bsim4.junctions import set_junction
from integrators.devices._bsim4.options import OPTIONAL_EFFECTS, Options
from integrators.devices._cards import Conditions, require_choice, require_positive, temperatures, warn_once


def _check_instance(values: Mapping[str, float]) -> None:
    require_positive(values, "l", "w", "mulu0")
    if not values["nf"] >= 1:
        raise ParameterError("nf", f"nf must be at least 1, and is {values['nf']:g}")
    for name, choices in (("rbodymod", 3), ("rgatemod", 4), ("geomod", 11), ("rgeomod", 9)):
        require_choice(values, name, *range(choices))


def _options(v: SimpleNamespace, depletion_terms: int, trap_currents: bool) -> Options:
    values = vars(v)
    absent = [effect for effect in OPTIONAL_EFFECTS if not any(values[name] for name in effect)]
    if v.igcmod:
        require_positive(values, "nigc", "poxedge", "pigcd")
    if v.igbmod:
        require_positive(values, "nigbacc", "nigbinv")
    if v.capmod and v.xpart >= 0:
        require_positive(values, "noff", *(("moin",) if v.capmod == 2 else ()))
    return Options(
        mobmod=int(v.mobmod),
        capmod=int(v.capmod),
        cvchargemod=int(v.cvchargemod),
        drain_share=None if v.xpart < 0 else 40 if v.xpart < 0.5 else 50 if v.xpart == 0.5 else 0,
        rdsmod=int(v.rdsmod),
        rgatemod=int(v.rgatemod) if v.rgatemod > 1 else 0,
        body_network=bool(v.rbodymod),
        zeros=sum(absent, ()),
        gate_tunnelling=bool(v.igcmod or v.igbmod),
        gidlmod=int(v.gidlmod) if v.agidl > 0 or v.agisl > 0 else None,
        depletion_terms=depletion_terms,
        breakdown=v.diomod != 1,
        trap_currents=trap_currents,
    )


def bsim4(
    polarity: float, given: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions
) -> Device:
    if instance.get("acnqsmod", given.get("acnqsmod")):  # no error, as a transient does not depend on it
        warn_once("warning: BSIM4's acnqsmod is ignored, so an AC analysis is quasi-static")
    card, instance = read_card(polarity, tuple(given.items())), names.INSTANCE.read(instance)
    v = SimpleNamespace()
    values = vars(v)
    values.update(card.values)
    values.update(instance, gmin=conditions.gmin, pigcd_given=float("pigcd" in card.given))
    _check_instance(values)
    v.kelvin, v.nominal = temperatures(card.values, instance, conditions)
    scaling.effective_size(v)
    scaling.apply_binning(v, card)
    scaling.apply_temperature(v)
    scaling.electrostatics(v, card.given)
    layout.apply_stress(v)
    layout.apply_well_proximity(v, instance)
    scaling.threshold_constants(v)
    v.u0 *= v.mulu0
    require_positive(values, "u0")

    resistors = layout.body_network(v, card.given) if v.rbodymod else []
    v.electrode_ohms = layout.gate_electrode_ohms(v)
    resistors.append(("g", "gm" if v.rgatemod > 1 else "gi", 0.0 if v.rgatemod == 2 else v.electrode_ohms))
    depletion_terms, trap_currents = 1, False
    for side in "ds":
        diffusion = layout.diffusion(v, instance, side)
        terms, traps = set_junction(v, side, diffusion)
        depletion_terms, trap_currents = max(depletion_terms, terms), trap_currents or traps
        if v.rdsmod:  # in series with the extension's, so that it needs no node of its own
            values[f"diffusion_ohms_{side}"] = diffusion.ohms or layout.LEAST_OHMS
        else:
            resistors.append((side, f"{side}i", diffusion.ohms))
    options = _options(v, depletion_terms, trap_currents)
    return Device(
        Model(equations, terminals(options), options), values, ("d", "g", "s", "b"), tuple(resistors)
    )
