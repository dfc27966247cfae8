"""From a card to one size and temperature: binning, temperature laws and electrostatic constants.

Each step updates the namespace `v`, which starts as the card and ends as the equations' parameters.
"""

from __future__ import annotations

import math
from types import SimpleNamespace

from integrators.device import ParameterError
from integrators.devices import _silicon as silicon
from integrators.devices._bsim3.channel import roll_off
from integrators.devices._bsim4.card import Card
from integrators.devices._bsim4.constants import ELECTRON_CHARGE, SILICON_PERMITTIVITY, VOLTS_PER_KELVIN
from integrators.devices._bsim4.scaling import body_effect_from_doping, require_extent
from integrators.devices._cards import require_not_negative, require_positive


def effective_size(v: SimpleNamespace) -> None:
    """For current (leff, weff) and for charge (_cv)."""
    v.l *= v.lmlt
    by_l, by_w = v.l**-v.lln, v.w**-v.lwn
    v.leff = v.l + v.xl - 2 * (v.lint + v.ll * by_l + v.lw * by_w + v.lwl * by_l * by_w)
    v.leff_cv = v.l + v.xl - 2 * (v.dlc + v.llc * by_l + v.lwc * by_w + v.lwlc * by_l * by_w)
    by_l, by_w = v.l**-v.wln, v.w**-v.wwn
    v.weff = v.w + v.xw - 2 * (v.wint + v.wl * by_l + v.ww * by_w + v.wwl * by_l * by_w)
    v.weff_cv = v.w + v.xw - 2 * (v.dwc + v.wlc * by_l + v.wwc * by_w + v.wwlc * by_l * by_w)
    require_extent("l", "a channel length", min(v.leff, v.leff_cv))
    require_extent("w", "a channel width", min(v.weff, v.weff_cv))


def apply_binning(v: SimpleNamespace, card: Card) -> None:
    unit = 1e-6 if v.binunit == 1 else 1.0
    by_l, by_w = unit / v.leff, unit / v.weff
    values = vars(v)
    for name, per_length, per_width, per_area in card.binned:
        values[name] += (per_length + per_area * by_w) * by_l + per_width * by_w
    require_positive(values, "nch", "nsub", "xj", "u0", "pclm", "noff", "moin")
    require_not_negative(values, "ngate", "dvt1", "dvt1w", "dsub", "drout", "delta", "clc", "ijth")
    if v.cgsl or v.cgdl:
        require_positive(values, "ckappa")
    if v.nlx < -v.leff:
        raise ParameterError("nlx", f"nlx must not be below minus the channel length, {v.leff:g} m")
    for name in ("w0", "b1"):
        if values[name] == -v.weff:
            raise ParameterError(name, f"{name} must not be minus the channel width")
    v.ckappas = v.ckappad = v.ckappa
    if v.paramchk == 1:
        v.a1, v.a2 = 0.0 if v.a2 > 1 else v.a1, min(max(v.a2, 0.01), 1.0)
        v.rdsw, v.prt = (0.0, 0.0) if v.rdsw < 0 else (v.rdsw, v.prt)
        v.cgso, v.cgdo, v.cgbo = max(v.cgso, 0.0), max(v.cgdo, 0.0), max(v.cgbo, 0.0)


def apply_temperature(v: SimpleNamespace) -> None:
    v.warming = v.kelvin / v.nominal - 1
    v.vt, v.vt_nominal = VOLTS_PER_KELVIN * v.kelvin, VOLTS_PER_KELVIN * v.nominal
    v.ua, v.ub, v.uc = v.ua + v.ua1 * v.warming, v.ub + v.ub1 * v.warming, v.uc + v.uc1 * v.warming
    v.vsat -= v.at * v.warming
    if v.vsat <= 0:
        raise ParameterError("vsat", f"vsat and at give a velocity of {v.vsat:g} m/s at {v.kelvin:g} K")
    v.rds = (v.rdsw + v.prt * v.warming) / (v.weff * 1e6) ** v.wr
    if v.u0 > 1:  # then it is in cm^2/Vs
        v.u0 *= 1e-4
    v.u0 *= v.mulu0 * (v.kelvin / v.nominal) ** v.ute


def electrostatics(v: SimpleNamespace, given: frozenset[str]) -> None:
    """Potentials and screening lengths, which BSIM3 takes at the nominal temperature."""
    v.ndep = 3.021e22 * (v.gamma1 * v.coxe) ** 2 if "gamma1" in given and "nch" not in given else v.nch
    activation = 21.5565981 - silicon.band_gap(v.nominal) / (2 * v.vt_nominal)
    intrinsic = 1.45e10 * (v.nominal / silicon.ROOM_TEMPERATURE) ** 1.5 * math.exp(activation)
    if not v.ndep > intrinsic:
        raise ParameterError(
            "nch", f"a channel doping of {v.ndep:g} per cm^3 is below silicon's own carriers"
        )
    v.phi = 2 * v.vt_nominal * math.log(v.ndep / intrinsic)
    v.barrier = v.vt_nominal * math.log(1e20 * v.ndep / intrinsic**2) - v.phi
    screening = SILICON_PERMITTIVITY / (ELECTRON_CHARGE * v.ndep * 1e6)
    v.xdep0 = math.sqrt(2 * screening * v.phi)
    v.debye = math.sqrt(screening * v.vt_nominal) / 3
    v.lt0 = math.sqrt(SILICON_PERMITTIVITY / v.coxe * v.xdep0)
    v.litl = math.sqrt(3 * v.xj * v.tox)
    v.acde *= (v.ndep / 2e16) ** -0.25
    v.theta_dibl = roll_off(v.dsub * v.leff / v.lt0)
    v.theta_rout = v.pdiblc1 * roll_off(v.drout * v.leff / v.lt0) + v.pdiblc2
    v.abulk_cv = 1 + (v.clc / (v.leff if v.version < 3.2 else v.leff_cv)) ** v.cle
    if v.ngate > 1e18:  # BSIM4's polysilicon law, which is shared, has a newer charge of the electron
        v.ngate *= ELECTRON_CHARGE / silicon.ELECTRON_CHARGE


def threshold_constants(v: SimpleNamespace, given: frozenset[str]) -> None:
    """The parts of the threshold that no bias moves. vth0 becomes that of an n channel."""
    if "k1" not in given and "k2" not in given:
        body_effect_from_doping(v, given)
    v.k1ox, v.k2ox = v.k1 * v.tox / v.toxm, v.k2 * v.tox / v.toxm
    long_channel = v.phi + v.k1 * math.sqrt(v.phi)  # the threshold above flat band
    v.vth0 = v.polarity * v.vth0 if "vth0" in given else v.vfb + long_channel
    v.vfb = v.vfb if "vfb" in given else v.vth0 - long_channel
    v.vth0, v.vfb = v.vth0 + v.polarity * v.delvto, v.vfb + v.polarity * v.delvto
    turning_point = 0.9 * (v.phi - (0.5 * v.k1 / v.k2) ** 2) if v.k2 < 0 else -30.0
    v.vbs_floor = min(max(turning_point, -30.0), -3.0, v.vbm)
    v.narrow_width = v.tox * v.phi / (v.weff + v.w0)
    lateral_doping = v.k1ox * (math.sqrt(1 + v.nlx / v.leff) - 1) * math.sqrt(v.phi)
    v.vth0 += lateral_doping + v.k3 * v.narrow_width + (v.kt1 + v.kt1l / v.leff) * v.warming
    sharing = v.dvt0 * roll_off(v.dvt1 * v.leff / v.lt0) + v.dvt0w * roll_off(
        v.dvt1w * v.weff * v.leff / v.lt0
    )
    v.vfb_zero_bias = v.vth0 - sharing * v.barrier - long_channel
