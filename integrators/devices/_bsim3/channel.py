"""The threshold voltage and the drain current, of an n channel with vds >= 0."""

from __future__ import annotations

from typing import NamedTuple

from integrators.device import Parameters
from integrators.devices._bsim4.channel import Saturation, avalanche_shares, saturation_state
from integrators.devices._bsim4.constants import SILICON_PERMITTIVITY
from integrators.devices._bsim4.smoothing import (
    bounded_exp,
    kept_positive,
    one_plus_above_half,
    one_plus_above_tenth,
    soft_minimum,
)
from integrators.devices._bsim4.threshold import Surface, after_poly_depletion, effective_overdrive
from integrators.symbolic import Real, maximum, sqrt, where


class Channel(NamedTuple):
    current: Real
    impact_current: Real  # into the body
    vdsat: Real
    per_bulk_factor: Real  # 1 / Abulk at zero overdrive, as the charge model uses it


def roll_off(lengths: Real) -> Real:
    """How much of the drain's barrier reaches across so many screening lengths."""
    decay = bounded_exp(-0.5 * lengths)
    return decay * (1 + 2 * decay)


def surface_state(vgs: Real, vds: Real, vbs: Real, p: Parameters) -> Surface:
    forward, root_phi = vbs > 0, sqrt(p.phi)
    vbs = where(forward, vbs, -soft_minimum(-vbs, -p.vbs_floor, 1e-3))
    # A forward-biased body gets a hyperbola in place of the root, which would turn imaginary.
    root_potential = where(forward, p.phi * root_phi / (p.phi + 0.5 * vbs), sqrt(p.phi - vbs))
    root_depth = sqrt(root_potential / root_phi)

    def roll_off_along(extent: Real, body_factor: Real) -> Real:
        return roll_off(extent / p.lt0 / root_depth * one_plus_above_half(body_factor * vbs).inverse())

    short = roll_off_along(p.dvt1 * p.leff, p.dvt2)
    threshold = (
        (p.vth0 - p.k1 * root_phi)
        + p.k1ox * root_potential
        + (p.k3b * p.narrow_width + p.kt2 * p.warming - p.k2ox) * vbs
        - p.barrier * p.dvt0 * short
        - p.barrier * p.dvt0w * roll_off_along(p.dvt1w * p.weff * p.leff, p.dvt2w)
        - p.theta_dibl * kept_positive(p.eta0 + p.etab * vbs, 1e-4).value() * vds
    )
    depletion = p.nfactor * SILICON_PERMITTIVITY * root_phi / p.xdep0 / root_potential
    coupling = (p.cdsc + p.cdscb * vbs + p.cdscd * vds) * short
    swing = one_plus_above_half((depletion + coupling + p.cit) / p.coxe).value()
    vgs = after_poly_depletion(vgs, p)
    overdrive = effective_overdrive(vgs - threshold, swing, 0.5, p.voff, p)
    return Surface(vgs, vds, vbs, root_potential, root_depth, threshold, swing, overdrive)


def _bulk_factors(s: Surface, p: Parameters) -> tuple[Real, Real]:
    """Abulk, by which the depletion charge grows along the channel, and its inverse for the charge model."""
    body = 0.5 * p.k1ox / s.root_potential
    unshared = 1 / (1 + 2 * sqrt(p.xj * p.xdep0) / p.leff * s.root_depth)
    at_threshold = 1 + body * (p.a0 * unshared + p.b0 / (p.weff + p.b1))
    driven = at_threshold - p.ags * p.a0 * body * unshared**3 * s.overdrive
    by_body = one_plus_above_tenth(p.keta * s.vbs)
    for_charge = kept_positive(at_threshold, 0.1).over(by_body)
    return kept_positive(driven, 0.1).over(by_body).value(), for_charge.inverse() / p.abulk_cv


def _mobility_loss(s: Surface, p: Parameters, mobmod: int) -> Real:
    """u0 over the effective mobility."""
    field = (s.overdrive if mobmod == 2 else s.overdrive + 2 * s.threshold) / p.tox
    if mobmod == 3:
        scattering = field * (p.ua + p.ub * field) * (1 + p.uc * s.vbs)
    else:
        scattering = field * (p.ua + p.uc * s.vbs + p.ub * field)
    return kept_positive(1 + scattering, 0.2).value()


def _early_voltage(s: Surface, sat: Saturation, bulk: Real, beyond: Real, p: Parameters) -> Real:
    """`beyond` saturation, where length modulation and barrier lowering act side by side."""
    drive, gate_field = s.overdrive + 2 * p.vt, s.overdrive * sat.per_field_drop
    modulation = p.leff / (p.pclm * p.litl) * (1 + gate_field / bulk) * beyond
    per_lowering = maximum(p.theta_rout, 0.0) * (drive + bulk * sat.voltage) * (1 / drive) ** 2
    per_lowering *= one_plus_above_tenth(p.pdiblcb * s.vbs).value()
    gate = one_plus_above_tenth(p.pvag * gate_field).value()
    return 1 / sat.per_early_voltage + gate * modulation / (1 + modulation * per_lowering)


def channel_state(s: Surface, p: Parameters, mobmod: int) -> Channel:
    body_term = s.root_potential - sqrt(p.phi)
    width = kept_positive(p.weff - 2 * p.dwg * s.overdrive - 2 * p.dwb * body_term, 2e-8).value()
    ohms = p.rds * one_plus_above_tenth(p.prwg * s.overdrive + p.prwb * body_term).value()
    bulk, per_bulk_cv = _bulk_factors(s, p)
    loss = _mobility_loss(s, p, mobmod)
    sat = saturation_state(s, bulk, loss, p.vsat * p.coxe * width * ohms, p)
    vds = soft_minimum(s.vds, sat.voltage, p.delta)
    beyond = s.vds - vds

    beta = p.u0 * p.coxe / p.leff * width / loss
    intrinsic = beta * s.overdrive * (1 - 0.5 * bulk * vds / (s.overdrive + 2 * p.vt))
    current = intrinsic * vds / (1 + vds * sat.per_field_drop + intrinsic * ohms)
    current *= 1 + beyond / _early_voltage(s, sat, bulk, beyond, p)
    ionisation, body_effect = avalanche_shares(beyond, p)
    return Channel(current * (1 + body_effect), ionisation * current, sat.voltage, per_bulk_cv)
