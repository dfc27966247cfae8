"""BSIM3v3, versions 3.1 to 3.3, by the equations of Berkeley's BSIM3v3 user's manual.

BSIM4 grew out of this model and kept much of it. Those parts are taken from `_bsim4`, so the constants that
`card`, `scaling` and `junctions` work out bear BSIM4's names: `coxe` is Cox, and `ndep` is Nch.
"""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace

from integrators.device import Device, Model
from integrators.devices._bsim3 import scaling
from integrators.devices._bsim3.card import INSTANCE, read_card
from integrators.devices._bsim3.equations import equations
from integrators.devices._bsim3.junctions import diffusion, set_junction
from integrators.devices._bsim4.options import Options
from integrators.devices._cards import Conditions, require_choice, require_positive, temperatures

# Effects that cost roots or exponentials, and that many cards leave out by zeroing these parameters.
_OPTIONAL_EFFECTS = (("dvt0w",), ("cgsl", "cgdl"))


def _options(v: SimpleNamespace, depletion_terms: int) -> Options:
    return Options(
        mobmod=int(v.mobmod),
        capmod=int(v.capmod),
        drain_share=None if v.xpart < 0 else 40 if v.xpart < 0.5 else 50 if v.xpart == 0.5 else 0,
        zeros=sum((effect for effect in _OPTIONAL_EFFECTS if not any(vars(v)[name] for name in effect)), ()),
        depletion_terms=depletion_terms,
        # The rest came with BSIM4.
        cvchargemod=0,
        rdsmod=0,
        rgatemod=0,
        body_network=False,
        gate_tunnelling=False,
        gidlmod=None,
        breakdown=False,
        trap_currents=False,
    )


def bsim3(
    polarity: float, given: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions
) -> Device:
    card, instance = read_card(polarity, tuple(given.items())), INSTANCE.read(instance)
    require_positive(instance, "l", "w", "mulu0")
    require_choice(instance, "geo", 0, 1, 2, 3)
    v = SimpleNamespace(**card.values, **instance, gmin=conditions.gmin)
    if v.version < 3.2:
        v.gmin *= 2  # as in ngspice, whose version 3.1 counts it twice
    v.kelvin, v.nominal = temperatures(card.values, instance, conditions)
    scaling.effective_size(v)
    scaling.apply_binning(v, card)
    scaling.apply_temperature(v)
    scaling.electrostatics(v, card.given)
    scaling.threshold_constants(v, card.given)

    diffusions = {side: diffusion(v, side) for side in "ds"}
    options = _options(v, max(set_junction(v, side, diffusions[side]) for side in "ds"))
    resistors = tuple((side, f"{side}i", diffusions[side].ohms) for side in "ds")
    # Version 3.1's drain capacitance can be negative when off: behind rsh, an unstable pole of femtoseconds.
    bypass = v.coxe * v.weff * v.leff if v.version < 3.2 else 0.0
    model = Model(equations, ("di", "g", "si", "b"), options)
    return Device(model, vars(v), ("d", "g", "s", "b"), resistors, bypass=bypass)
