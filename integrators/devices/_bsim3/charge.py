"""The charges on the gate, in the channel and in the overlaps.

capmod 0 is the long-channel model, 1 smooths its threshold, 2 also its flat band and saturation, and 3 adds
the thickness of the charge layers.
"""

from __future__ import annotations

from integrators.device import Parameters
from integrators.devices._bsim4 import charge as bsim4
from integrators.devices._bsim4.channel import in_series_with_layer
from integrators.devices._bsim4.options import Options
from integrators.devices._bsim4.threshold import Surface, accumulation_drop, depletion_drop
from integrators.symbolic import Real, exp, log, maximum, minimum, sqrt, where


def _inversion_capacitance(s: Surface, overdrive: Real, p: Parameters) -> Real:
    field = (overdrive + 4 * maximum(s.threshold - p.vfbzb - p.phi, 0.0)) / (2e8 * p.tox)
    return in_series_with_layer(1.9e-9 / (1 + exp(0.7 * log(field))), p)


def _less_band_bending(overdrive: Real, p: Parameters) -> Real:
    """The surface potential goes on rising above threshold. Only version 3.3 keeps what is left positive."""
    has_body = p.k1ox > 0
    scale = p.moin * p.vt * where(has_body, p.k1ox**2, 0.25)
    body = sqrt(p.phi) * where(has_body, 2 * p.k1ox, 1.0)
    bending = p.vt * log(1 + (body + overdrive) * overdrive / scale)
    return where(p.version < 3.3, overdrive - bending, bsim4.less_band_bending(overdrive, p))


def intrinsic_charges(
    s: Surface, vbs: Real, per_bulk: Real, p: Parameters, options: Options
) -> bsim4.Charges:
    assert options.drain_share is not None
    s = s._replace(vbs=where(s.vbs < 0, s.vbs, p.phi * s.vbs / (p.phi + s.vbs)))
    if options.capmod == 0:
        return bsim4.piecewise_charges(s, vbs, per_bulk, p, options.drain_share)
    # Version 3.1 lets the flat band follow the threshold.
    vars(p)["vfbzb"] = where(
        p.version < 3.2, s.threshold - p.phi - p.k1ox * s.root_potential, p.vfb_zero_bias
    )
    overdrive = bsim4.charge_overdrive(s, p, options)
    above_flat_band = s.vgs - s.vbs - p.vfbzb - overdrive
    to_body: Real = p.coxe
    to_channel: Real = p.coxe
    if options.capmod == 1:
        oxide_drop = where(above_flat_band < 0, above_flat_band, depletion_drop(above_flat_band, p))
        pinch = minimum(s.vds / (overdrive * per_bulk), 1.0)
    else:
        accumulation = accumulation_drop(s, p)
        oxide_drop = depletion_drop(above_flat_band + accumulation, p) - accumulation
        if options.capmod == 3:
            to_body, to_channel = (
                bsim4.accumulation_capacitance(s, p),
                _inversion_capacitance(s, overdrive, p),
            )
            overdrive = _less_band_bending(overdrive, p)
        # soft_minimum(vds, vdsat, 0.02) / vdsat, in a form that holds as vdsat vanishes.
        vdsat = overdrive * per_bulk
        pinch = 2 * s.vds / (vdsat + s.vds + 0.02 + sqrt((vdsat - s.vds - 0.02) ** 2 + 0.08 * vdsat))
    return bsim4.with_channel(
        to_body * oxide_drop, to_channel * overdrive, pinch, per_bulk, options.drain_share
    )


def overlap_charge(voltage: Real, side: str, p: Parameters, options: Options) -> Real:
    """Between the gate and one side, per width. With capmod=1 the lightly doped part depletes abruptly."""
    if options.capmod != 1:
        return bsim4.overlap_charge(voltage, side, p, options)
    negative_part = minimum(voltage, 0.0)
    depleted = negative_part + 0.5 * p.ckappa * (sqrt(1 - 4 / p.ckappa * negative_part) - 1)
    return (getattr(p, f"cg{side}o") + p.cf) * voltage + getattr(p, f"cg{side}l") * (voltage - depleted)
