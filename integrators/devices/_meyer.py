"""What MOSFET levels 1 to 3 share: process parameters, junctions and Meyer's gate capacitances.

The equations are those of Vladimirescu and Liu, "The Simulation of MOS Integrated Circuits Using SPICE2"
(UCB/ERL M80/7). Voltages are multiplied by the polarity, so they are those of an n-channel device.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from integrators.device import Contributions, Device, Model, ParameterError, Parameters
from integrators.devices import _silicon as silicon
from integrators.devices._cards import (
    INITIAL_VOLTAGES,
    Conditions,
    Vocabulary,
    require_not_negative,
    require_positive,
)
from integrators.devices._junction import depletion_charge, exp_then_linear, reverse_tail, safe_exponent
from integrators.symbolic import Real, derivative, independent, maximum, minimum, rate, where

# fmt: off
CARD = Vocabulary(
    "a MOSFET model",
    defaults={
        "level": 1, "is": 1e-14, "js": 0, "pb": 0.8, "cj": 0, "mj": 0.5, "cjsw": 0, "mjsw": 0.5, "fc": 0.5,
        "cgso": 0, "cgdo": 0, "cgbo": 0, "rsh": 0, "ld": 0, "tox": 0, "uo": 600, "tpg": 1, "nss": 0,
    },
    optional={"vto", "kp", "gamma", "phi", "nsub", "rd", "rs", "cbd", "cbs", "tnom"},
    inert={"kf", "af", "nlev", "gdsnoi"},
    aliases={"vt0": "vto", "u0": "uo"},
)
_INSTANCE = Vocabulary(
    "a level 1 to 3 MOSFET",
    defaults={"l": 1e-4, "w": 1e-4, "ad": 0, "as": 0, "pd": 0, "ps": 0, "nrd": 1, "nrs": 1},
    optional={"temp", "dtemp"},
    inert={"m", "off"},
    unsupported=INITIAL_VOLTAGES,
)
# fmt: on
_LEAST_SATURATION_VOLTAGE = 0.025  # keeps the capacitances continuous through vds = 0


class Channel(NamedTuple):
    current: Real
    turn_on: Real  # the gate voltage at which the channel forms
    saturation_voltage: Real


class Options(NamedTuple):
    gate_capacitance: bool
    junction_capacitance: bool


def read(
    vocabulary: Vocabulary, card: Mapping[str, float], instance: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """The card and the instance line. A size on the card is the default of its instances."""
    sizes = {name: value for name, value in card.items() if name in _INSTANCE.defaults}
    own = {name: value for name, value in card.items() if name not in sizes}
    return vocabulary.read(own), _INSTANCE.read({**sizes, **instance})


def _gate_capacitances(vgs: Real, vds: Real, channel: Channel, p: Parameters) -> tuple[Real, Real, Real]:
    """To source, drain and bulk, for vds >= 0."""
    overdrive = vgs - channel.turn_on
    to_bulk = p.cox * minimum(maximum(-overdrive / p.phi, 0.0), 1.0)
    to_channel = 2 / 3 * p.cox * minimum(maximum(1 + overdrive * (2 / p.phi), 0.0), 1.0)
    vdsat = maximum(channel.saturation_voltage, _LEAST_SATURATION_VOLTAGE)
    source_share = vdsat / (2 * vdsat - minimum(vds, vdsat))
    return to_channel * (1 - (1 - source_share) ** 2), to_channel * (1 - source_share**2), to_bulk


def _junction(out: Contributions, p: Parameters, side: str, options: Options, cubic_tail: bool) -> Real:
    """Returns its forward current, with that of its charge."""
    voltage = p.polarity * out.voltage("b", f"{side}i")
    saturation, exponent = getattr(p, f"is_{side}"), voltage / p.vt
    growth = exp_then_linear(exponent, safe_exponent(saturation))
    if cubic_tail:
        growth = where(exponent < -3, reverse_tail(exponent), growth)
    current = saturation * (growth - 1) + p.gmin * voltage
    out.current("b", f"{side}i", p.polarity * current)
    charge: Real = 0.0
    if options.junction_capacitance:
        charge = depletion_charge(voltage, getattr(p, f"cj_{side}"), p.pb, p.mj, p.fc * p.pb)
        charge += depletion_charge(voltage, getattr(p, f"cjsw_{side}"), p.pb, p.mjsw, p.fc * p.pb)
        out.charge("b", f"{side}i", p.polarity * charge)
    out.quantities[f"cb{side}"] = p.polarity * derivative(charge, "b")
    return current + rate(charge)


def _gate(out: Contributions, p: Parameters, options: Options, intrinsic: Mapping[str, Real]) -> list[Real]:
    """Returns the currents to the terminals of `intrinsic`, which holds Meyer's capacitance to each."""
    currents = []
    for terminal, farads in intrinsic.items():
        total = getattr(p, f"cg{terminal[0]}o") + farads
        if options.gate_capacitance:
            out.capacitance("g", terminal, total)
        out.quantities[f"cg{terminal[0]}"] = total
        currents.append(total * rate(p.polarity * out.voltage("g", terminal)))
    return currents


def contribute(
    out: Contributions,
    p: Parameters,
    options: Options,
    channel_at: Callable[[Real, Real, Real], Channel],
    cubic_tail: bool,
) -> None:
    """The whole transistor around `channel_at(vgs, vds, vbs)`, which sees only vds >= 0."""
    across = p.polarity * out.voltage("di", "si")
    forward = across >= 0
    vds = independent(where(forward, across, -across))
    vgs = independent(p.polarity * where(forward, out.voltage("g", "si"), out.voltage("g", "di")))
    vbs = independent(p.polarity * where(forward, out.voltage("b", "si"), out.voltage("b", "di")))
    channel = channel_at(vgs, vds, vbs)
    out.threshold = channel.turn_on
    out.current("di", "si", where(forward, p.polarity, -p.polarity) * channel.current)
    ibd, ibs = (_junction(out, p, side, options, cubic_tail) for side in "ds")
    to_source, to_drain, to_bulk = _gate_capacitances(vgs, vds, channel, p)
    by_pin = {"si": where(forward, to_source, to_drain), "di": where(forward, to_drain, to_source)}
    igs, igd, igb = _gate(out, p, options, by_pin | {"b": to_bulk})
    drain = where(forward, channel.current, -channel.current) - ibd  # ngspice books all of igd to the source
    out.quantities |= {
        "id": drain,
        "ig": igs + igd + igb,
        "is": -drain - ibd - ibs - igs - igd,
        "ib": ibd + ibs - igb,
        "ibd": ibd,
        "ibs": ibs,
        "vbd": p.polarity * out.voltage("b", "di"),
        "von": p.polarity * channel.turn_on,
        "vdsat": p.polarity * channel.saturation_voltage,
    }


def _process(
    polarity: float, card: Mapping[str, float], nominal: float, intrinsic: float
) -> dict[str, float]:
    """kp, phi, gamma and vto: as given, else from the oxide and the doping, else the defaults."""
    found = {"kp": 2e-5, "phi": 0.6, "gamma": 0.0, "vto": 0.0}
    if card["tox"]:
        cox = silicon.OXIDE_PERMITTIVITY / card["tox"]
        found["kp"] = card["uo"] * 1e-4 * cox
        if "nsub" in card:
            doping = card["nsub"] * 1e6
            if doping <= intrinsic:
                raise ParameterError("nsub", "nsub must exceed the intrinsic density, 1.45e10 per cm^3")
            from_doping = 2 * silicon.VOLTS_PER_KELVIN * nominal * math.log(doping / intrinsic)
            phi = card.get("phi", max(0.1, from_doping))
            depletion = math.sqrt(2 * silicon.SILICON_PERMITTIVITY * silicon.ELECTRON_CHARGE * doping)
            gamma = card.get("gamma", depletion / cox)
            half_gap = 0.5 * silicon.band_gap(nominal)
            gate_work = 3.25 + half_gap * (1 - polarity * card["tpg"]) if card["tpg"] else 3.2  # aluminium
            bulk_work = 3.25 + half_gap + 0.5 * polarity * phi
            flat_band = gate_work - bulk_work - card["nss"] * 1e4 * silicon.ELECTRON_CHARGE / cox
            found |= {
                "phi": phi,
                "gamma": gamma,
                "vto": flat_band + polarity * (gamma * math.sqrt(phi) + phi),
            }
    return {name: card.get(name, value) for name, value in found.items()}


def _junction_parameters(
    card: Mapping[str, float], instance: Mapping[str, float], kelvin: float, nominal: float
) -> dict[str, float]:
    heating = silicon.Heating(kelvin, nominal)
    bottom = heating.capacitance_ratio(card["pb"], card["mj"])
    sidewall = heating.capacitance_ratio(card["pb"], card["mjsw"])
    activation = silicon.band_gap(nominal) / nominal - silicon.band_gap(kelvin) / kelvin
    leakage = math.exp(activation / silicon.VOLTS_PER_KELVIN)
    by_area = card["js"] and instance["ad"] and instance["as"]
    p = {"pb": heating.potential(card["pb"]), "mj": card["mj"], "mjsw": card["mjsw"], "fc": card["fc"]}
    for side in "ds":
        area = instance[f"a{side}"]
        p[f"is_{side}"] = leakage * (card["js"] * area if by_area else card["is"])
        p[f"cj_{side}"] = bottom * card.get(f"cb{side}", card["cj"] * area)
        p[f"cjsw_{side}"] = sidewall * card["cjsw"] * instance[f"p{side}"]
    return p


def shared_parameters(
    polarity: float,
    card: Mapping[str, float],
    instance: Mapping[str, float],
    size: tuple[float, float],
    kelvin: float,
    nominal: float,
    intrinsic_density: float = silicon.ROOM_INTRINSIC_DENSITY,
) -> dict[str, float]:
    """Everything that the levels share, for a channel of `size` (length, width) at `kelvin`."""
    length, width = size
    for name, extent in (("l", length), ("w", width)):
        if not extent > 0:
            raise ParameterError(name, f"{name}={instance[name]:g} leaves a channel of {extent:g} m")
    require_positive({"phi": 1, **card}, "pb", "phi")
    require_not_negative({**card, **instance}, "tox", "rd", "rs", "rsh", "is", "js", "ad", "as", "pd", "ps")
    if card["fc"] >= 1:
        raise ParameterError("fc", f"fc must be below 1, and is {card['fc']:g}")
    process = _process(polarity, card, nominal, intrinsic_density)
    phi = silicon.Heating(kelvin, nominal).potential(process["phi"])
    gap_change = silicon.band_gap(kelvin) - silicon.band_gap(nominal)
    built_in = polarity * process["vto"] - process["gamma"] * math.sqrt(process["phi"])
    p = _junction_parameters(card, instance, kelvin, nominal) | {
        "polarity": polarity,
        "vt": silicon.VOLTS_PER_KELVIN * kelvin,
        "beta": process["kp"] * (nominal / kelvin) ** 1.5 * width / length,
        "gamma": process["gamma"],
        "phi": phi,
        "vbi": built_in + 0.5 * (phi - process["phi"] - polarity * gap_change),
        "cox": silicon.OXIDE_PERMITTIVITY / card["tox"] * width * length if card["tox"] else 0.0,
        "cgso": card["cgso"] * width,
        "cgdo": card["cgdo"] * width,
        "cgbo": card["cgbo"] * length,
    }
    for name in ("phi", "pb"):
        if p[name] <= 0:
            raise ParameterError(
                name, f"{name} falls to {p[name]:g} V at {kelvin:g} K, and must stay positive"
            )
    return p


def assemble(
    equations: Callable[[Contributions, Parameters, Options], None],
    p: Mapping[str, float],
    card: Mapping[str, float],
    instance: Mapping[str, float],
    conditions: Conditions,
) -> Device:
    options = Options(
        gate_capacitance=any(p[name] for name in ("cox", "cgso", "cgdo", "cgbo")),
        junction_capacitance=any(p[name] for name in ("cj_d", "cj_s", "cjsw_d", "cjsw_s")),
    )
    resistors = tuple(
        (side, f"{side}i", card.get(f"r{side}", card["rsh"] * instance[f"nr{side}"])) for side in "ds"
    )
    model = Model(equations, ("di", "g", "si", "b"), options)
    return Device(model, {**p, "gmin": conditions.gmin}, ("d", "g", "s", "b"), resistors)
