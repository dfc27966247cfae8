"""Connects BSIM4's currents and charges to its terminals.

di, gi and si lie inside the series resistances. With a body network, bi is the body under the channel and
bs and bd are that under the junctions. gm lies between the gate electrode's resistance and the channel's.
"""

from __future__ import annotations

from integrators.device import Contributions, Parameters
from integrators.devices._bsim4.channel import bias_dependent_ohms, channel_state
from integrators.devices._bsim4.charge import intrinsic_charges, overlap_charge
from integrators.devices._bsim4.junctions import junction_charge, junction_current
from integrators.devices._bsim4.leakage import gate_currents, gate_induced_leakage, overlap_current
from integrators.devices._bsim4.options import Options
from integrators.devices._bsim4.threshold import after_poly_depletion, surface_state
from integrators.symbolic import Real, independent, sqrt, where


def terminals(options: Options) -> tuple[str, ...]:
    body = ("bi", "bd", "bs") if options.body_network else ("b",)
    return (
        "di",
        "gi",
        "si",
        *body,
        *(("gm",) if options.rgatemod else ()),
        *(("d", "s") if options.rdsmod else ()),
    )


def _intrinsic(out: Contributions, body: str, p: Parameters, options: Options) -> None:
    """The channel region, whose equations see source and drain swapped so that vds >= 0."""
    across = p.polarity * out.voltage("di", "si")
    forward = across >= 0
    vds = independent(where(forward, across, -across))
    vgs = independent(p.polarity * where(forward, out.voltage("gi", "si"), out.voltage("gi", "di")))
    vbs = independent(p.polarity * where(forward, out.voltage(body, "si"), out.voltage(body, "di")))
    surface = surface_state(vgs, vds, vbs, p)
    channel = channel_state(surface, p, options)
    out.threshold = surface.threshold
    out.quantities |= {
        "vdsat": channel.vdsat,
        "vdseff": channel.vds_effective,
        "vgsteff": surface.overdrive,
        "isub": p.nf * channel.impact_current,
        "weff": p.weff,
        "leff": p.leff,
    }

    fingers = p.polarity * p.nf
    out.current("di", "si", where(forward, fingers, -fingers) * channel.current)
    out.current("di", body, where(forward, fingers, 0.0) * channel.impact_current)
    out.current("si", body, where(forward, 0.0, fingers) * channel.impact_current)
    if options.gate_tunnelling:
        gate = gate_currents(surface, vgs, vbs, channel.vds_effective, p)
        out.current("gi", "di", fingers * where(forward, gate.to_drain, gate.to_source))
        out.current("gi", "si", fingers * where(forward, gate.to_source, gate.to_drain))
        out.current("gi", body, fingers * gate.to_body)
        for name, amperes in (("igcs", gate.to_source), ("igcd", gate.to_drain), ("igb", gate.to_body)):
            out.quantities[name] = p.nf * amperes
    if options.drain_share is not None:
        charges = intrinsic_charges(surface, vbs, channel.per_bulk_factor, p, options)
        area = fingers * p.weff_cv * p.leff_cv
        out.charge("gi", body, area * charges.gate)
        out.charge("di", body, area * where(forward, charges.drain, charges.source))
        out.charge("si", body, area * where(forward, charges.source, charges.drain))
    if options.rgatemod:
        conductance = p.nf * channel.gate_conductance
        if options.rgatemod == 2:
            conductance /= 1 + conductance * p.electrode_ohms
        out.current("gm", "gi", conductance * out.voltage("gm", "gi"))


def _extrinsic(out: Contributions, side: str, other: str, body: str, p: Parameters, options: Options) -> None:
    """The junction, overlap and extension of the source or the drain."""

    def bias(a: str, b: str = f"{side}i") -> Real:
        return p.polarity * out.voltage(a, b)

    inner, fingers = f"{side}i", p.polarity * p.nf
    anode = f"b{side}" if options.body_network else body
    forward_bias = independent(bias(anode))
    out.current(anode, inner, p.polarity * junction_current(forward_bias, side, p, options))
    out.charge(anode, inner, p.polarity * junction_charge(forward_bias, side, p, options))
    electrode = "gm" if options.rgatemod == 3 else "gi"
    overlap = overlap_charge(independent(bias(electrode)), side, p, options)
    out.charge(electrode, inner, fingers * p.weff_cv * overlap)
    if options.gate_tunnelling:
        tunnelling = overlap_current(independent(bias("gi")), side, p)
        out.current("gi", inner, fingers * tunnelling)
        out.quantities[f"ig{side}"] = p.nf * tunnelling
    if options.gidlmod is not None:
        gate = after_poly_depletion(independent(bias("gi", f"{other}i")), p)
        leakage = gate_induced_leakage(bias(inner, f"{other}i"), gate, bias(body), side, p, options.gidlmod)
        out.current(inner, body, fingers * leakage)
        out.quantities[f"igi{side}l"] = p.nf * leakage
    if options.rdsmod:
        excess = bias("gi") - p.vfbsd
        overdrive = 0.5 * (excess + sqrt(excess * excess + 1e-4))
        least, scale = getattr(p, f"r{side}wmin"), getattr(p, f"r{side}w")
        extension = bias_dependent_ohms(least, scale, overdrive, -p.prwb * bias(body), p) / p.nf
        out.current(
            side, inner, out.voltage(side, inner) / (extension + getattr(p, f"diffusion_ohms_{side}"))
        )


def equations(out: Contributions, _: Parameters, options: Options) -> None:
    p = Parameters()
    vars(p).update(dict.fromkeys(options.zeros, 0.0))  # whatever they multiply then folds away
    body = "bi" if options.body_network else "b"
    out.quantities |= dict.fromkeys(("igcs", "igcd", "igb", "igs", "igd", "igisl", "igidl"), 0.0)
    _intrinsic(out, body, p, options)
    _extrinsic(out, "s", "d", body, p, options)
    _extrinsic(out, "d", "s", body, p, options)
    electrode = "gm" if options.rgatemod == 3 else "gi"
    out.charge(electrode, body, p.cgbo * p.leff_cv * p.nf * out.voltage(electrode, body))
