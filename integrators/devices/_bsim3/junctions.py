"""The source and drain diffusions: their sizes and resistances, and their junctions' parameters."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import NamedTuple

from integrators.devices._bsim4.junctions import PARTS, set_capacitances
from integrators.devices._cards import require_not_negative
from integrators.devices._junction import ABSURD_CURRENT
from integrators.devices._silicon import band_gap

_SHARING_GEOS = {"d": (1, 3), "s": (2, 3)}  # the values of `geo` that share each side with a neighbour


class Diffusion(NamedTuple):
    area: float
    perimeter: float  # that leaks
    sidewall: float  # along the isolation
    gate_edge: float
    ohms: float


def diffusion(v: SimpleNamespace, side: str) -> Diffusion:
    """Berkeley's (acm=0), or by one of HSPICE's methods, in which a contact lies `hdif` from the gate."""
    values, names = vars(v), (f"a{side}", f"p{side}", f"nr{side}")
    require_not_negative(values, *names)
    area, perimeter, squares = (values.get(name) for name in names)
    width, reach = v.w * v.wmlt + v.xw, v.hdif * v.wmlt
    if v.acm:
        light = (v.ld + v.ldif) / width * values[f"r{side}"]
        ohms = light + v.rsh * (reach / width if squares is None else squares) + values[f"r{side}c"]
    else:
        ohms = v.rsh * (1.0 if squares is None else squares)
    if v.acm in (2, 3) or (v.acm == 12 and v.calcacm == 1) or (v.version < 3.2 and reach):
        shared = v.acm == 3 and v.geo in _SHARING_GEOS[side]
        drawn = 2 * reach if shared else 4 * reach + (width if v.acm == 3 else 2 * width)
        area = (1 if shared else 2) * reach * width if area is None else area * v.wmlt**2
        perimeter = drawn if perimeter is None else perimeter * v.wmlt
    area, perimeter = area or 0.0, perimeter or 0.0
    if v.acm == 3:  # its perimeter leaves out the gate's edge
        return Diffusion(area, perimeter, perimeter, width, max(ohms, 0.0))
    gate_edge = min(perimeter, width if v.acm else v.weff)
    return Diffusion(area, perimeter, perimeter - gate_edge, gate_edge, max(ohms, 0.0))


def set_junction(v: SimpleNamespace, side: str, d: Diffusion) -> int:
    """Returns how many capacitance laws the junction needs."""
    values = vars(v)
    activation = band_gap(v.nominal) / v.vt_nominal - band_gap(v.kelvin) / v.vt
    heating = math.exp((activation + v.xti * math.log(v.kelvin / v.nominal)) / v.nj)
    saturation = heating * (max(v.js, 0.0) * d.area + max(v.jsw, 0.0) * d.perimeter)
    if not (saturation if v.acm else d.area or d.perimeter):
        saturation = 1e-14
    straight_above = math.log1p((v.ijth or ABSURD_CURRENT) / max(saturation, 1e-100))
    values[f"isat_{side}"] = saturation
    values[f"forward_limit_{side}"] = 0.5 / (v.nj * v.vt) if v.version < 3.2 else straight_above
    for name in ("nj", *(law + part for law in ("cj", "pb", "mj") for part in PARTS)):
        values[name + side] = values[name]  # BSIM4 has a set for each side
    return set_capacitances(v, side, (d.area, d.sidewall, d.gate_edge))
