"""Connects BSIM3's currents and charges to its terminals. di and si lie inside the series resistances."""

from __future__ import annotations

from integrators.device import Contributions, Parameters
from integrators.devices._bsim3.channel import channel_state, surface_state
from integrators.devices._bsim3.charge import intrinsic_charges, overlap_charge
from integrators.devices._bsim4.junctions import junction_charge, junction_current
from integrators.devices._bsim4.options import Options
from integrators.symbolic import equal, independent, where


def _intrinsic(out: Contributions, p: Parameters, options: Options) -> None:
    """The channel region, whose equations see source and drain swapped so that vds >= 0."""
    across = p.polarity * out.voltage("di", "si")
    forward = across >= 0
    vds = independent(where(forward, across, -across))
    vgs = independent(p.polarity * where(forward, out.voltage("g", "si"), out.voltage("g", "di")))
    vbs = independent(p.polarity * where(forward, out.voltage("b", "si"), out.voltage("b", "di")))
    surface = surface_state(vgs, vds, vbs, p)
    channel = channel_state(surface, p, options.mobmod)
    out.threshold = surface.threshold
    out.quantities["vdsat"] = channel.vdsat

    out.current("di", "si", where(forward, p.polarity, -p.polarity) * channel.current)
    from_di = equal(forward, p.version >= 3.2)  # version 3.1 draws the substrate current from the source
    out.current("di", "b", where(from_di, p.polarity, 0.0) * channel.impact_current)
    out.current("si", "b", where(from_di, 0.0, p.polarity) * channel.impact_current)
    if options.drain_share is not None:
        charges = intrinsic_charges(surface, vbs, channel.per_bulk_factor, p, options)
        area = p.polarity * p.weff_cv * p.leff_cv
        out.charge("g", "b", area * charges.gate)
        out.charge("di", "b", area * where(forward, charges.drain, charges.source))
        out.charge("si", "b", area * where(forward, charges.source, charges.drain))


def _extrinsic(out: Contributions, side: str, p: Parameters, options: Options) -> None:
    """The junction and the overlap of the source or the drain."""
    inner = f"{side}i"
    forward_bias = independent(p.polarity * out.voltage("b", inner))
    out.current("b", inner, p.polarity * junction_current(forward_bias, side, p, options))
    out.charge("b", inner, p.polarity * junction_charge(forward_bias, side, p, options))
    overlap = overlap_charge(independent(p.polarity * out.voltage("g", inner)), side, p, options)
    out.charge("g", inner, p.polarity * p.weff_cv * overlap)


def equations(out: Contributions, _: Parameters, options: Options) -> None:
    p = Parameters()
    vars(p).update(dict.fromkeys((*options.zeros, "overshoot"), 0.0))  # whatever they multiply folds away
    _intrinsic(out, p, options)
    _extrinsic(out, "s", p, options)
    _extrinsic(out, "d", p, options)
    out.charge("g", "b", p.cgbo * p.leff_cv * out.voltage("g", "b"))
