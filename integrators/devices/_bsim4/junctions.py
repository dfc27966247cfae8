"""The source and drain junctions: their parameters for one diffusion, then their currents and charges."""

from __future__ import annotations

import math
from types import SimpleNamespace

from integrators.device import ParameterError, Parameters
from integrators.devices._bsim4.layout import Diffusion
from integrators.devices._bsim4.options import Options
from integrators.devices._bsim4.smoothing import bounded_exp
from integrators.devices._cards import require_positive
from integrators.devices._junction import ABSURD_CURRENT, exp_then_linear, graded_charge
from integrators.devices._silicon import band_gap
from integrators.symbolic import Real, maximum, minimum

PARTS = ("", "sw", "swg")  # the bottom, the sidewall along the isolation and that along the gate


def _set_diode(v: SimpleNamespace, side: str, extents: tuple[float, float, float]) -> None:
    values = vars(v)
    emission = values[f"nj{side}"]
    require_positive(values, f"nj{side}")
    activation = band_gap(v.nominal) / v.vt_nominal - band_gap(v.kelvin) / v.vt
    heating = math.exp((activation + values[f"xti{side}"] * math.log(v.kelvin / v.nominal)) / emission)
    densities = (max(values[f"js{part[1:]}{side}"], 0.0) for part in PARTS)
    saturation = max(heating * sum(j * extent for j, extent in zip(densities, extents, strict=True)), 0.0)
    if extents[0] <= 0 and extents[1] <= 0:
        saturation = 1e-14 if v.version < 4.6 else 0.0

    forward = reverse = ABSURD_CURRENT  # the currents above which the exponentials become lines
    weight = values[f"xjbv{side}"] if v.diomod != 1 else 0.0
    if v.diomod != 0:
        require_positive(values, f"ijth{side}fwd")
        forward = values[f"ijth{side}fwd"]
    if v.diomod != 1:
        require_positive(values, f"bv{side}")
        if weight < 0:
            raise ParameterError(f"xjbv{side}", f"xjbv{side} must not be negative")
    if v.diomod == 2:
        require_positive(values, f"ijth{side}rev")
        reverse = values[f"ijth{side}rev"]
    scale = max(saturation, 1e-100)
    values[f"isat_{side}"] = saturation
    values[f"breakdown_weight_{side}"] = weight
    values[f"forward_limit_{side}"] = math.log1p(forward / scale)
    values[f"reverse_limit_{side}"] = math.log(max(reverse / scale - 1, 1.0) / (weight or 1))


def _set_traps(v: SimpleNamespace, side: str, extents: tuple[float, float, float]) -> bool:
    values = vars(v)
    present = False
    for part, extent in zip(PARTS, extents, strict=True):
        current = values[f"jts{part}{side}"] * extent
        ideality = f"njts{part}" + ("d" if side == "d" else "")
        if current:
            present = True
            current *= math.exp(values[f"xts{part}{side}"] * band_gap(v.nominal) / v.vt * v.warming)
            current *= 1 + math.sqrt(max(v.jtweff, 0.0) / v.weff_cj) if part == "swg" else 1
            require_positive(values, ideality, f"vts{part}{side}")
        values[f"trap_current{part}_{side}"] = current
        slope = v.vt_nominal * values[ideality] * (1 + values["t" + ideality] * v.warming)
        values[f"trap_slope{part}_{side}"] = slope if current else 1.0
    return present


def set_capacitances(v: SimpleNamespace, side: str, extents: tuple[float, float, float]) -> int:
    """Parts that follow one law are summed and empty ones dropped, as each costs a power. Counts the rest."""
    values, rise = vars(v), v.kelvin - v.nominal
    laws: dict[tuple[float, float], float] = {}
    forward = forward_slope = 0.0
    for part, extent in zip(PARTS, extents, strict=True):
        farads = values[f"cj{part}{side}"] * max(1 + values[f"tcj{part}"] * rise, 0.0) * extent
        potential = max(max(values[f"pb{part}{side}"], 0.1) - values[f"tpb{part}"] * rise, 0.01)
        grading = min(values[f"mj{part}{side}"], 0.99 if v.paramchk == 1 else math.inf)
        forward += farads
        forward_slope += farads * grading / potential
        if farads > 0:  # version 4.5 lets a perimeter go negative, and counts it in forward bias alone
            laws[potential, grading] = laws.get((potential, grading), 0.0) + farads
    values[f"forward_cj_{side}"], values[f"forward_slope_{side}"] = forward, forward_slope
    terms = [*laws.items(), *[((1.0, 0.5), 0.0)] * (len(PARTS) - len(laws))]
    for term, ((potential, grading), farads) in enumerate(terms):
        values[f"cj_{side}{term}"] = farads
        values[f"pb_{side}{term}"] = potential
        values[f"mj_{side}{term}"] = grading
    return len(laws)


def set_junction(v: SimpleNamespace, side: str, diffusion: Diffusion) -> tuple[int, bool]:
    """Returns how many capacitance laws the junction needs, and whether it has trap-assisted currents."""
    extents = (diffusion.area, diffusion.perimeter, v.weff_cj * v.nf)
    _set_diode(v, side, extents)
    return set_capacitances(v, side, extents), _set_traps(v, side, extents)


def junction_current(voltage: Real, side: str, p: Parameters, options: Options) -> Real:
    def own(name: str) -> Real:
        return getattr(p, f"{name}_{side}")

    per_volt = 1 / (getattr(p, f"nj{side}") * p.vt)
    growth = exp_then_linear(voltage * per_volt, own("forward_limit")) - 1
    if options.breakdown:
        rated = getattr(p, f"bv{side}")
        avalanche = exp_then_linear(-(rated + voltage) * per_volt, own("reverse_limit"))
        growth -= own("breakdown_weight") * (avalanche - bounded_exp(-rated * per_volt))
    current = own("isat") * growth + p.gmin * voltage
    for part in PARTS if options.trap_currents else ():
        reach = maximum(getattr(p, f"vts{part}{side}"), 1e-9)
        exponent = -voltage * (reach / own(f"trap_slope{part}")) / maximum(reach - voltage, 1e-3 * reach)
        current -= own(f"trap_current{part}") * (bounded_exp(exponent) - 1)
    return current


def junction_charge(voltage: Real, side: str, p: Parameters, options: Options) -> Real:
    reverse = minimum(voltage, 0.0)
    forward = voltage - reverse
    charge = forward * (
        getattr(p, f"forward_cj_{side}") + 0.5 * getattr(p, f"forward_slope_{side}") * forward
    )
    for term in range(options.depletion_terms):
        farads, potential, grading = (getattr(p, f"{name}_{side}{term}") for name in ("cj", "pb", "mj"))
        charge += graded_charge(reverse, farads, potential, grading)
    return charge
