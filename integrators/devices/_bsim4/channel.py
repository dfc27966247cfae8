"""The drain current: bulk charge, mobility, velocity saturation and output resistance."""

from __future__ import annotations

from typing import NamedTuple

from integrators.device import Parameters
from integrators.devices._bsim4.constants import LARGEST_EXPONENT, SILICON_PERMITTIVITY
from integrators.devices._bsim4.options import Options
from integrators.devices._bsim4.smoothing import (
    Fraction,
    bounded_exp,
    kept_positive,
    one_plus_above_half,
    one_plus_above_tenth,
    soft_minimum,
)
from integrators.devices._bsim4.threshold import Surface, effective_overdrive
from integrators.symbolic import Real, both, exp, log, maximum, minimum, sqrt, where


class Channel(NamedTuple):
    """Of one finger."""

    current: Real
    impact_current: Real  # from the drain to the body
    vdsat: Real
    vds_effective: Real  # vds, limited to the saturation voltage
    per_bulk_factor: Real  # 1 / Abulk at zero overdrive, as the charge model uses it
    gate_conductance: Real  # of the distributed channel, seen from the gate


class Saturation(NamedTuple):
    voltage: Real
    per_field_drop: Real  # 1 / (Esat Leff)
    per_early_voltage: Real  # at the saturation voltage


def _bulk_factors(s: Surface, p: Parameters) -> tuple[Real, Real]:
    """Abulk, by which the depletion charge grows along the channel, and its inverse for the charge model."""
    body = 0.5 * p.k1ox * sqrt(1 + p.lpeb / p.leff) / s.root_potential + (p.k2ox - p.k3b * p.narrow_width)
    unshared = 1 / (1 + 2 * sqrt(p.xj * p.xdep0) / p.leff * s.root_depth)
    at_threshold = 1 + body * (p.a0 * unshared + p.b0 / (p.weff + p.b1))
    driven = at_threshold - p.ags * p.a0 * body * unshared**3 * s.overdrive
    for_current = kept_positive(driven, 0.1).over(one_plus_above_tenth(p.keta * s.vbs))
    for_charge = kept_positive(at_threshold, 0.1).over(one_plus_above_tenth(p.ketac * s.vbs))
    return for_current.value(), for_charge.inverse() / p.abulk_cv


def _coulomb_scattering(s: Surface, threshold: Real, p: Parameters, mobmod: int) -> Real:
    if mobmod == 3:
        loading = p.nfactor * SILICON_PERMITTIVITY / p.xdep0 + p.cdsc * p.theta0 + p.cit
        swing = one_plus_above_half(loading / p.coxe).value()
        at_threshold = effective_overdrive(0.0, swing, p.mstar, p.voff, p)
        return p.ud * exp(-p.ucs * log(0.5 + 0.5 / at_threshold * s.overdrive))
    magnitude = where(p.version < 4.6, threshold, sqrt(threshold**2 + 1e-4))
    return p.ud * p.toxe**2 * threshold**2 / ((s.overdrive + 2 * magnitude) ** 2 + 1e-30)


def _mobility_loss(s: Surface, p: Parameters, mobmod: int) -> Real:
    """u0 over the effective mobility."""
    depletion = where(p.polarity > 0, 2.0, 2.5) * p.depletion_drop
    field = (s.overdrive + (2 * s.threshold if mobmod < 2 else depletion)) / p.toxe
    if mobmod in (0, 4):
        scattering = field * (p.ua + p.uc * s.vbs + p.ub * field)
    elif mobmod in (1, 5):
        scattering = field * (p.ua + p.ub * field) * (1 + p.uc * s.vbs)
    else:
        scattering = (p.ua + p.uc * s.vbs) * exp(p.eu * log(field / 6e8 if mobmod == 3 else field))
    scattering += _coulomb_scattering(s, s.threshold if mobmod < 4 else depletion, p, mobmod)
    return kept_positive(1 + scattering, 0.2).value()


def bias_dependent_ohms(least: Real, scale: Real, overdrive: Real, body_term: Real, p: Parameters) -> Real:
    """Of a lightly doped extension, which the gate makes more conductive."""
    factor = 1 / (1 + p.prwg * overdrive) + body_term
    return least + 0.5 * scale * (factor + sqrt(factor * factor + 0.01))


def in_series_with_layer(thickness: Real, p: Parameters) -> Real:
    """The oxide's capacitance per area, with the charge lying `thickness` deep in the silicon."""
    return p.coxp * SILICON_PERMITTIVITY / (SILICON_PERMITTIVITY + p.coxp * thickness)


def inversion_capacitance(overdrive: Real, p: Parameters) -> Real:
    confinement = exp(0.7 * p.bdos * log((overdrive + 4 * p.depletion_drop) / (2e8 * p.toxp)))
    # in_series_with_layer(ados 1.9 nm / (1 + confinement)), with one division
    return p.coxp * (1 + confinement) / (confinement + (1 + 1.9e-9 / SILICON_PERMITTIVITY * p.ados * p.coxp))


def _non_saturation(s: Surface, p: Parameters) -> Real:
    rising = p.a1 > 0
    change = soft_minimum(abs(p.a1) * s.overdrive, where(rising, 1 - p.a2, p.a2), 1e-4)
    return p.a2 + where(abs(p.a1) > 0, where(rising, change, -change), 0.0)


def saturation_state(
    s: Surface, bulk: Real, mobility_loss: Real, ohmic_share: Real, p: Parameters
) -> Saturation:
    """`ohmic_share` is the part of the overdrive that the series resistance takes at saturated velocity."""
    drive, softness = s.overdrive + 2 * p.vt, 1 / _non_saturation(s, p)
    ideal_drop = 2 * p.vsat * p.leff / p.u0
    field_drop, per_field_drop = ideal_drop * mobility_loss, 1 / ideal_drop / mobility_loss
    # The smaller root of a v^2 - 2 b v + 2 c = 0, in the form that holds at a = 0.
    a = 2 * bulk * (bulk * ohmic_share + (softness - 1))
    b = drive * (2 * softness - 1 + 3 * (bulk * ohmic_share)) + bulk * field_drop
    c = drive * (field_drop + 2 * drive * ohmic_share)
    voltage = 2 * c / (b + sqrt(b * b - 2 * a * c))

    beyond = s.vds - soft_minimum(s.vds, voltage, p.delta)
    heating = 1 - 2 / ((1 + p.leff / p.litl * beyond * per_field_drop) ** 2 + 1)
    overshoot = 1 + maximum(p.overshoot, 0.0) / (p.u0 * p.leff) * mobility_loss * heating
    ohmic = ohmic_share * s.overdrive * (2 - bulk * voltage / drive)
    per_early = (2 * softness - 1 + bulk * ohmic_share) / (field_drop * overshoot + voltage + ohmic)
    return Saturation(voltage, per_field_drop / overshoot, per_early)


def _output_gain(
    s: Surface, sat: Saturation, bulk: Real, beyond: Real, feedback: Real, p: Parameters
) -> Real:
    """The current's growth `beyond` saturation, as the product of three effects."""
    drive = s.overdrive + 2 * p.vt
    pocket = 1 + p.fprout * sqrt(p.leff) / drive
    gate = one_plus_above_tenth(p.pvag * s.overdrive * sat.per_field_drop)
    stiffness = p.leff / (p.pclm * p.litl) * feedback * (1 + sat.voltage * sat.per_field_drop)
    stiffness *= Fraction(gate.numerator, gate.denominator * pocket).value()
    length_modulation = log(1 + stiffness * beyond * sat.per_early_voltage) / stiffness
    lowering = maximum(p.theta_rout, 0.0) * (drive + bulk * sat.voltage) * (1 / drive) ** 2
    lowering *= one_plus_above_tenth(p.pdiblcb * s.vbs).over(gate).value()
    shift = p.pdits * pocket / (1 + (1 + p.pditsl * p.leff) * bounded_exp(p.pditsd * s.vds))
    return (1 + length_modulation) * (1 + lowering * beyond) * (1 + shift * beyond)


def avalanche_shares(beyond: Real, p: Parameters) -> tuple[Real, Real]:
    """Impact ionisation's share of the current, and the share that its body effect adds to the channel."""
    per_volt = 1 / maximum(beyond, 1e-10)
    ionisation = where(p.beta0 > 0, maximum(p.alpha0 / p.leff + p.alpha1, 0.0), 0.0)
    body_effect = where(both(p.pscbe2 > 0, p.pscbe1 >= 0), p.pscbe2 / p.leff, 0.0)

    def share(scale: Real, volts: Real) -> Real:
        return scale * beyond * exp(-minimum(abs(volts) * per_volt, LARGEST_EXPONENT))

    return share(ionisation, p.beta0), share(body_effect, p.pscbe1 * p.litl)


def _source_end_limit(velocity: Real, p: Parameters) -> Real:
    """The factor that keeps carriers at the source below the thermal velocity."""
    reflected = p.leff / (p.xn * p.leff + maximum(p.lc, 0.0))
    per_limit = p.per_vtl * (1 + reflected) / (1 - reflected)
    return exp(log(1 + ((velocity * per_limit) ** 3) ** 2) * (-1 / 6))


def channel_state(s: Surface, p: Parameters, options: Options) -> Channel:
    body_term = s.root_potential - sqrt(p.phi)
    width = kept_positive(p.weff - 2 * p.dwg * s.overdrive - 2 * p.dwb * body_term, 2e-8).value()
    ohms: Real = 0.0
    if not options.rdsmod:
        ohms = bias_dependent_ohms(p.rdswmin, p.rdsw, s.overdrive, p.prwb * body_term, p)
    bulk, per_bulk_cv = _bulk_factors(s, p)
    loss = _mobility_loss(s, p, options.mobmod)
    sat = saturation_state(s, bulk, loss, p.vsat * p.coxe * width * ohms, p)
    vds = soft_minimum(s.vds, sat.voltage, p.delta)
    beyond = s.vds - vds

    capacitance = inversion_capacitance(s.overdrive, p)
    beta = p.u0 / p.leff * width * capacitance / loss
    intrinsic = beta * s.overdrive * (1 - 0.5 * bulk * vds / (s.overdrive + 2 * p.vt))
    conductance = intrinsic / (1 + vds * sat.per_field_drop + intrinsic * ohms)
    conductance *= _output_gain(s, sat, bulk, beyond, 1 + ohms * conductance, p)
    ionisation, body_effect = avalanche_shares(beyond, p)
    current = conductance * vds
    impact_current = ionisation * current
    current *= 1 + body_effect
    current *= _source_end_limit(current / (capacitance * width * s.overdrive), p)
    gate_conductance = p.xrcrg1 * (p.xrcrg2 * p.vt * beta + conductance * (1 + body_effect))
    return Channel(current, impact_current, sat.voltage, vds, per_bulk_cv, gate_conductance)
