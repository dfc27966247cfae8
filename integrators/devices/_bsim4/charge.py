"""The charges on the gate, in the channel and in the overlaps."""

from __future__ import annotations

from typing import NamedTuple

from integrators.device import Parameters
from integrators.devices._bsim4.channel import in_series_with_layer, inversion_capacitance
from integrators.devices._bsim4.options import Options
from integrators.devices._bsim4.smoothing import bounded_exp, soft_minimum, soft_plus
from integrators.devices._bsim4.threshold import (
    Surface,
    accumulation_drop,
    depletion_drop,
    effective_overdrive,
)
from integrators.symbolic import Real, log, maximum, minimum, sqrt, where


class Charges(NamedTuple):
    """Per area of channel. The body holds the balance."""

    gate: Real
    drain: Real
    source: Real


def with_channel(body_side: Real, at_source: Real, pinch: Real, per_bulk: Real, drain_share: int) -> Charges:
    """Adds an inversion layer to the gate charge `body_side` that the body mirrors at the source end.

    The layer's density is `at_source` there, and 1 - `pinch` times that at the drain.
    """
    per_mean = 1 / (1 - 0.5 * pinch)
    curvature = pinch * pinch * per_mean * (1 / 12)
    lost = 0.5 * pinch - curvature
    inversion = at_source * (1 - lost)
    if drain_share == 0:
        source = at_source * (0.5 + 0.25 * pinch - 0.5 * curvature)
    elif drain_share == 40:
        source = at_source * (0.5 - pinch * (2 / 3 - pinch * (1 / 3 - pinch * (1 / 15)))) * per_mean**2
    else:
        source = 0.5 * inversion
    return Charges(body_side + at_source * (1 - lost * per_bulk), source - inversion, -source)


def piecewise_charges(s: Surface, vbs: Real, per_bulk: Real, p: Parameters, drain_share: int) -> Charges:
    """capmod=0: the long-channel model, with abrupt changes between regions."""
    threshold = p.vfbcv + p.phi + p.k1ox * s.root_potential
    overdrive = maximum(s.vgs - threshold, 0.0)
    above_flat_band = s.vgs - where(s.vbs < 0, vbs, s.vbs) - p.vfbcv
    weak = where(above_flat_band < 0, above_flat_band, depletion_drop(above_flat_band, p))
    inverted = where(above_flat_band > 0, overdrive > 0, 0.0)
    overdrive = where(inverted, overdrive, 0.0)
    pinch = minimum(s.vds / maximum(overdrive * per_bulk, 1e-20), 1.0)
    body_side = where(inverted, p.k1ox * s.root_potential, weak)
    return with_channel(p.coxe * body_side, p.coxe * overdrive, pinch, per_bulk, drain_share)


def charge_overdrive(s: Surface, p: Parameters, options: Options) -> Real:
    excess = s.vgs - s.threshold
    if options.cvchargemod:
        return effective_overdrive(excess, s.swing, p.mstar_cv, p.voffcv + p.voffcvl / p.leff, p)
    slope = p.noff * p.vt
    return slope * s.swing * soft_plus((excess - p.voffcv) / slope / s.swing)


def accumulation_capacitance(s: Surface, p: Parameters) -> Real:
    thickness = p.debye * bounded_exp(p.acde / (1e8 * p.toxp) * (s.vgs - s.vbs - p.vfbzb))
    return in_series_with_layer(soft_minimum(thickness, p.debye, 1e-3 * p.toxp), p)


def less_band_bending(overdrive: Real, p: Parameters) -> Real:
    """The surface potential goes on rising above threshold, which takes from the overdrive."""
    has_body = p.k1ox > 0
    scale = p.moin * p.vt * where(has_body, p.k1ox**2, 0.25)
    body = sqrt(p.phi) * where(has_body, 2 * p.k1ox, 1.0)
    bending = p.vt * log(1 + (body + overdrive) * overdrive / scale)
    return overdrive - soft_minimum(bending, overdrive, 1e-3)


def intrinsic_charges(s: Surface, vbs: Real, per_bulk: Real, p: Parameters, options: Options) -> Charges:
    assert options.drain_share is not None
    if options.capmod == 0:
        return piecewise_charges(s, vbs, per_bulk, p, options.drain_share)
    overdrive = charge_overdrive(s, p, options)
    accumulation = accumulation_drop(s, p)
    oxide_drop = depletion_drop(s.vgs - s.vbs - p.vfbzb + accumulation - overdrive, p) - accumulation
    to_body: Real = p.coxe
    to_channel: Real = p.coxe
    if options.capmod == 2:  # the charge-thickness model
        to_body, to_channel = accumulation_capacitance(s, p), inversion_capacitance(overdrive, p)
        overdrive = less_band_bending(overdrive, p)
    # soft_minimum(vds, vdsat, 0.02) / vdsat, in a form that holds as vdsat vanishes.
    vdsat = overdrive * per_bulk
    gap = vdsat - s.vds - 0.02
    pinch = 2 * s.vds / (vdsat + s.vds + 0.02 + sqrt(gap * gap + 0.08 * vdsat))
    return with_channel(to_body * oxide_drop, to_channel * overdrive, pinch, per_bulk, options.drain_share)


def overlap_charge(voltage: Real, side: str, p: Parameters, options: Options) -> Real:
    """Between the gate and one side, per width. The lightly doped part depletes under a negative gate."""
    fixed = getattr(p, f"cg{side}o") + p.cf
    if options.capmod == 0:
        return fixed * voltage
    light, kappa = getattr(p, f"cg{side}l"), getattr(p, f"ckappa{side}")
    shifted = voltage + 0.02
    negative_part = 0.5 * (shifted - sqrt(shifted * shifted + 0.08))
    depleted = negative_part + 0.5 * kappa * (sqrt(1 - 4 / kappa * negative_part) - 1)
    return (fixed + light) * voltage - light * depleted
