"""From a card to one size and temperature: binning, temperature laws and electrostatic constants.

Each step updates the namespace `v`, which starts as the card and ends as the equations' parameters.
"""

from __future__ import annotations

import math
from types import SimpleNamespace

from integrators.device import ParameterError
from integrators.devices._bsim4.card import Card
from integrators.devices._bsim4.constants import ELECTRON_CHARGE, SILICON_PERMITTIVITY, VOLTS_PER_KELVIN
from integrators.devices._bsim4.threshold import roll_off
from integrators.devices._cards import require_not_negative, require_positive
from integrators.devices._silicon import ROOM_TEMPERATURE, band_gap


def require_extent(name: str, what: str, metres: float) -> None:
    if not metres > 0:
        raise ParameterError(name, f"{name} is too small for this model: it leaves {what} of {metres:g} m")


def effective_size(v: SimpleNamespace) -> None:
    """Of one finger: for current (leff, weff), for charge (_cv) and for the junctions (_cj)."""
    length, width = v.l_etched, v.w_etched = v.l + v.xl, v.w / v.nf + v.xw
    require_extent("l", "a gate length", length)
    require_extent("w", "a finger width", width)
    by_l, by_w = length**-v.lln, width**-v.lwn
    v.leff = length - 2 * (v.lint + v.ll * by_l + v.lw * by_w + v.lwl * by_l * by_w)
    v.leff_cv = length - 2 * (v.dlc + v.llc * by_l + v.lwc * by_w + v.lwlc * by_l * by_w)
    by_l, by_w = length**-v.wln, width**-v.wwn
    v.weff = width - 2 * (v.wint + v.wl * by_l + v.ww * by_w + v.wwl * by_l * by_w)
    narrowed = width - 2 * (v.wlc * by_l + v.wwc * by_w + v.wwlc * by_l * by_w)
    v.weff_cv, v.weff_cj = narrowed - 2 * v.dwc, narrowed - 2 * v.dwj
    require_extent("l", "a channel length", min(v.leff, v.leff_cv))
    require_extent("w", "a channel width", min(v.weff, v.weff_cv, v.weff_cj))


def apply_binning(v: SimpleNamespace, card: Card) -> None:
    unit = 1e-6 if v.binunit == 1 else 1.0
    by_l, by_w = unit / v.leff, unit / v.weff
    values = vars(v)
    for name, per_length, per_width, per_area in card.binned:
        values[name] += (per_length + per_area * by_w) * by_l + per_width * by_w
    v.overshoot, v.per_vtl = values["lambda"], 1 / v.vtl if v.vtl > 0 else 0.0
    require_positive(values, "ndep", "nsub", "nsd", "xj", "u0", "vsat", "pclm", "lp")
    require_not_negative(values, "ngate", "dvt1", "dvt1w", "dsub", "drout", "delta", "clc", "fprout", "pdits")
    for name, extent in (("lpe0", v.leff), ("lpeb", v.leff)):
        if values[name] < -extent:
            raise ParameterError(name, f"{name} must not be below minus the channel length, {extent:g} m")
    for name in ("w0", "b1"):
        if values[name] == -v.weff:
            raise ParameterError(name, f"{name} must not be minus the channel width")
    v.ckappas, v.ckappad = max(v.ckappas, 0.02), max(v.ckappad, 0.02)
    v.eu, v.ucs = max(v.eu, 0.0), max(v.ucs, 0.0)
    if v.paramchk == 1:
        v.a1 = 0.0 if v.a2 > 1 else v.a1
        v.a2, v.prwg = min(max(v.a2, 0.01), 1.0), max(v.prwg, 0.0)


def apply_temperature(v: SimpleNamespace) -> None:
    ratio, rise = v.kelvin / v.nominal, v.kelvin - v.nominal
    v.warming = ratio - 1
    v.vt, v.vt_nominal = VOLTS_PER_KELVIN * v.kelvin, VOLTS_PER_KELVIN * v.nominal
    v.vt_barrier = v.vt if v.tempmod < 2 else v.vt_nominal
    values = vars(v)
    for name in ("ua", "ub", "uc", "ud"):
        slope = values[name + "1"]
        if v.tempmod == 0:
            values[name] += slope * v.warming
        else:
            values[name] *= ratio**slope if v.tempmod == 3 else 1 + slope * rise
    v.vsat = v.vsat - v.at * v.warming if v.tempmod == 0 else v.vsat * (1 - v.at * rise)
    if v.vsat <= 0:
        raise ParameterError("at", f"at takes the saturation velocity to {v.vsat:g} m/s at {v.kelvin:g} K")
    width_scale = (v.weff_cj * 1e6) ** v.wr
    for name in ("rdsw", "rdswmin", "rsw", "rswmin", "rdw", "rdwmin"):
        ohms = values[name] + v.prt * v.warming if v.tempmod == 0 else values[name] * (1 + v.prt * rise)
        values[name] = max(ohms, 0.0) / width_scale  # of one finger
    if v.u0 > 1:  # then it is in cm^2/Vs
        v.u0 *= 1e-4
    v.u0 *= (1 - v.up * math.exp(-v.leff / v.lp)) * ratio**v.ute
    v.ucs *= ratio**v.ucste
    if v.version < 4.6 and v.mobmod == 2:  # that release has no Coulomb scattering in this mode
        v.ud = 0.0
    v.vfbsdoff *= 1 + v.tvfbsdoff * rise
    v.voff = v.voff * (1 + v.tvoff * rise) + v.voffl / v.leff
    v.voffcv *= 1 + v.tvoffcv * rise
    v.nfactor += v.tnfactor * v.warming
    v.eta0 += v.teta0 * v.warming


def body_effect_from_doping(v: SimpleNamespace, given: frozenset[str]) -> None:
    """k1 and k2 of a step doping profile, for cards that give neither."""
    vbx = -abs(v.vbx if "vbx" in given else v.phi - 7.7348e-4 * v.ndep * v.xt**2)
    v.vbm = -abs(v.vbm)
    surface = v.gamma1 if "gamma1" in given else 5.753e-12 * math.sqrt(v.ndep) / v.coxe
    deep = v.gamma2 if "gamma2" in given else 5.753e-12 * math.sqrt(v.nsub) / v.coxe
    root_phi, root_deepest = math.sqrt(v.phi), math.sqrt(v.phi - v.vbm)
    span = 2 * root_phi * (root_deepest - root_phi) + v.vbm
    v.k2 = (surface - deep) * (math.sqrt(v.phi - vbx) - root_phi) / span
    v.k1 = deep - 2 * v.k2 * root_deepest


def electrostatics(v: SimpleNamespace, given: frozenset[str]) -> None:
    """Potentials and screening lengths, which BSIM4 takes at the nominal temperature."""
    if "gamma1" in given and "ndep" not in given:
        v.ndep = 3.01248e22 * (v.gamma1 * v.coxe) ** 2
    activation = 21.5565981 - band_gap(v.nominal) / (2 * v.vt_nominal)
    intrinsic = 1.45e10 * (v.nominal / ROOM_TEMPERATURE) ** 1.5 * math.exp(activation)
    v.phi = v.vt_nominal * math.log(v.ndep / intrinsic) + v.phin + 0.4
    if v.phi <= 0:
        raise ParameterError("phin", f"phin and ndep give a surface potential of {v.phi:g} V")
    v.barrier = v.vt_nominal * math.log(v.nsd * v.ndep / intrinsic**2) - v.phi
    v.vfbsd = v.vt_nominal * math.log(v.ngate / v.nsd) if v.ngate > 0 else 0.0
    screening = SILICON_PERMITTIVITY / (ELECTRON_CHARGE * v.ndep * 1e6)
    v.xdep0 = math.sqrt(2 * screening * v.phi)
    v.debye = math.sqrt(screening * v.vt_nominal) / 3
    v.lt0 = math.sqrt(SILICON_PERMITTIVITY / v.coxe * v.xdep0)
    v.litl = math.sqrt(3 * v.xj * v.toxe * (3.9 / v.epsrox if v.version >= 4.6 else 1))
    v.acde *= (v.ndep / 2e16) ** -0.25
    v.mstar, v.mstar_cv = 0.5 + math.atan(v.minv) / math.pi, 0.5 + math.atan(v.minvcv) / math.pi
    v.theta_dibl = roll_off(v.dsub * v.leff / v.lt0)
    v.theta_rout = v.pdiblc1 * roll_off(v.drout * v.leff / v.lt0) + v.pdiblc2
    v.dits_shift = v.dvtp5 + v.dvtp2 * v.leff**-v.dvtp3 if v.dvtp4 else 0.0
    v.abulk_cv = 1 + (v.clc / v.leff_cv) ** v.cle

    if "k1" not in given and "k2" not in given:
        body_effect_from_doping(v, given)
    v.k1ox = v.k1 * v.toxe / v.toxm
    v.long_channel = v.phi + v.k1 * math.sqrt(v.phi)  # the threshold above flat band
    if "vth0" not in given:
        v.vfb = v.vfb if "vfb" in given else -1.0
        v.vth0 = v.polarity * (v.vfb + v.long_channel)
    elif "vfb" not in given:
        v.vfb = v.polarity * v.vth0 - v.long_channel


def threshold_constants(v: SimpleNamespace) -> None:
    """What follows from vth0 and k2, once the layout has shifted them. vth0 becomes that of an n channel."""
    v.vth0 = v.polarity * (v.vth0 + v.delvto)
    v.vfb += v.polarity * v.delvto
    v.k2ox = v.k2 * v.toxe / v.toxm
    v.depletion_drop = max(v.vth0 - v.vfb - v.phi, 0.0)
    turning_point = 0.9 * (v.phi - (0.5 * v.k1 / v.k2) ** 2) if v.k2 < 0 else -30.0
    v.vbs_floor = min(max(turning_point, -30.0), -3.0, v.vbm)
    v.narrow_width = v.toxe * v.phi / (v.weff + v.w0)
    v.pocket_shift = v.k1ox * (math.sqrt(1 + v.lpe0 / v.leff) - 1) * math.sqrt(v.phi)
    v.thermal_shift = (v.kt1 + v.kt1l / v.leff) * v.warming
    v.theta0 = roll_off(v.dvt1 * v.leff / v.lt0)
    sharing = v.dvt0 * v.theta0 + v.dvt0w * roll_off(v.dvt1w * v.weff * v.leff / v.lt0)
    zero_bias = v.vth0 - sharing * v.barrier + v.k3 * v.narrow_width + v.pocket_shift
    zero_bias += v.thermal_shift if v.tempmod < 2 else -v.kt1 * v.warming
    v.vfbzb = zero_bias - v.long_channel
