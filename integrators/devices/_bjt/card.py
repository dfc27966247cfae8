"""A bipolar transistor's card, moved to the instance's area and temperature."""

from __future__ import annotations

import math
from collections.abc import Mapping

from integrators.devices import _silicon as silicon
from integrators.devices._cards import (
    INITIAL_VOLTAGES,
    Vocabulary,
    require_choice,
    require_not_negative,
    require_positive,
)

# fmt: off
# The stem of each parameter's two temperature coefficients: bf has tbf1 and tbf2.
_DRIFTS = {"rbm": "trm"} | {name: f"t{name}" for name in (
    "bf", "br", "nf", "nr", "ne", "nc", "ns", "vaf", "var", "ikf", "ikr", "rb", "irb", "rc", "re",
    "tf", "tr", "itf", "mje", "mjc", "mjs", "is", "ise", "isc", "iss",
)}
_COEFFICIENTS = {f"{stem}{order}" for stem in _DRIFTS.values() for order in "12"}
_CARD = Vocabulary(
    "a bipolar transistor model",
    defaults={
        "level": 1, "is": 1e-16, "iss": 0, "ns": 1, "nkf": 0.5,
        "bf": 100, "nf": 1, "vaf": 0, "ikf": 0, "ise": 0, "ne": 1.5,
        "br": 1, "nr": 1, "var": 0, "ikr": 0, "isc": 0, "nc": 2,
        "rb": 0, "irb": 0, "rc": 0, "re": 0, "tf": 0, "xtf": 0, "vtf": 0, "itf": 0, "ptf": 0, "tr": 0,
        "cje": 0, "vje": 0.75, "mje": 0.33, "cjc": 0, "vjc": 0.75, "mjc": 0.33, "xcjc": 1, "fc": 0.5,
        "cjs": 0, "vjs": 0.75, "mjs": 0, "vo": 10, "gamma": 1e-11, "qco": 0, "quasimod": 0, "vg": 1.206,
        "tlev": 0, "tlevc": 0, "eg": 1.11, "xti": 3, "xtb": 0,
        "cte": 0, "ctc": 0, "cts": 0, "tvje": 0, "tvjc": 0, "tvjs": 0,
    },
    optional={"tnom", "subs", "ibe", "ibc", "rbm", "rco", "cn", "d", *_COEFFICIENTS},
    inert={
        "kf", "af", "vbe_max", "vbc_max", "vce_max", "ic_max", "ib_max", "pd_max", "te_max", "rth0",
        "dcap", "gap1", "gap2", "mfg", "vceo", "icrating",  # other simulators', which ngspice ignores too
    },
    aliases={
        "tref": "tnom", "va": "vaf", "vb": "var", "ik": "ikf", "nk": "nkf", "c2": "ise", "c4": "isc",
        "pe": "vje", "me": "mje", "pc": "vjc", "mc": "mjc", "ps": "vjs", "ms": "mjs", "ccs": "cjs",
        "csub": "cjs", "trb": "trb1", "trc": "trc1", "tre": "tre1",
    },
    lenient=True,
)
INSTANCE = Vocabulary(
    "a bipolar transistor",
    defaults={"area": 1},
    optional={"areab", "areac", "temp", "dtemp"},
    inert={"m", "off"},
    unsupported=dict.fromkeys(("ic", "icvbe", "icvce"), INITIAL_VOLTAGES["ic"]),
)
# fmt: on
VERTICAL, LATERAL = 1.0, -1.0  # the substrate meets the collector, or the base
_LARGEST_LEAKAGE = 1e-4  # above it, ise and isc are SPICE2's c2 and c4: multiples of is
_LEAST_EPITAXY_OHMS = 0.01


def read(polarity: float, given: Mapping[str, float]) -> dict[str, float]:
    card = _CARD.read(given)
    require_choice(card, "level", 1, 2)
    require_choice(card, "tlev", 0, 1, 3)
    require_choice(card, "tlevc", 0, 1)
    require_positive(card, "bf", "br", "nf", "nr", "ne", "nc", "ns", "nkf", "vo", "vje", "vjc")
    require_not_negative(card, "is", "ibe", "ibc", "ise", "isc", "iss", "gamma", "cje", "cjc", "cjs")
    if card.get("subs") not in (VERTICAL, LATERAL):
        card["subs"] = VERTICAL if polarity > 0 else LATERAL
    if not card["cjs"]:  # vendors write vjs=0 with it
        card |= {"vjs": _CARD.defaults["vjs"], "mjs": 0}
    require_positive(card, "vjs")
    for name in ("ise", "isc"):
        if card[name] > _LARGEST_LEAKAGE:
            card[name] *= card["is"]
    card["rbm"] = card.get("rbm", card["rb"]) if card["rb"] else 0.0
    card.setdefault("cn", 2.42 if polarity > 0 else 2.2)
    card.setdefault("d", 0.87 if polarity > 0 else 0.52)
    return card | {"fc": min(card["fc"], 0.9999), "nkf": min(card["nkf"], 1.0)}


def _inverse(value: float) -> float:
    """Of a parameter for which zero stands for infinity."""
    return 1 / value if value else 0.0


class Scaling:
    """The temperature laws of the ngspice manual, "BJT Models", and the three areas."""

    def __init__(
        self, card: Mapping[str, float], instance: Mapping[str, float], kelvin: float, nominal: float
    ) -> None:
        self._card, self._rise, self._ratio = card, kelvin - nominal, kelvin / nominal
        self._vt, self._heating = silicon.VOLTS_PER_KELVIN * kelvin, silicon.Heating(kelvin, nominal)
        areas = {name: instance.get(name, instance["area"]) for name in ("area", "areab", "areac")}
        require_positive(areas, *areas)
        emitter, base, collector = areas.values()
        inner, outer = (base, collector) if card["subs"] == VERTICAL else (collector, base)
        self._area = {"e": emitter, "c": inner, "s": outer}  # by junction

    def parameters(self) -> dict[str, float]:
        card, area = self._card, self._area["e"]
        p = {name: self._drifted(name) for name in ("nf", "nr", "ne", "nc", "ns", "tf", "tr")}
        p |= {name: self._drifted(name) / area for name in ("rb", "rbm", "rc", "re")}
        p |= {name: self._drifted(name) * area for name in ("irb", "itf")}
        p |= {f"per_{name}": _inverse(self._drifted(name)) for name in ("vaf", "var")}
        p |= {f"per_{name}": _inverse(self._drifted(name) * area) for name in ("ikf", "ikr")}
        p |= {name: card[name] for name in ("nkf", "xtf", "xcjc", "fc")}
        p |= self._gains() | self._saturation_currents() | self._epitaxy()
        for junction in "ecs":
            p |= self._depletion(junction)
        require_positive(p, "bf", "br", "nf", "nr", "ne", "nc", "ns", "vje", "vjc", "vjs")
        require_not_negative(p, "rb", "rbm", "rc", "re", "irb", "tf", "tr", "itf")
        delay = math.radians(card["ptf"]) * card["tf"]
        return p | {"vt": self._vt, "per_vtf": _inverse(1.44 * card["vtf"]), "delay": delay}

    def _drift(self, name: str) -> float:
        linear, quadratic = (self._card.get(f"{_DRIFTS[name]}{order}", 0.0) for order in "12")
        return 1 + self._rise * (linear + self._rise * quadratic)

    def _drifted(self, name: str) -> float:
        return self._card[name] * self._drift(name)

    def _gain_ratio(self) -> float:
        tlev, xtb = self._card["tlev"], self._card["xtb"]
        return self._ratio**xtb if tlev == 0 else 1 + xtb * self._rise if tlev == 1 else 1.0

    def _gains(self) -> dict[str, float]:
        """A gain's own coefficients, even zeros, replace xtb."""
        return {
            name: self._drifted(name)
            if self._card.keys() & {f"t{name}1", f"t{name}2"}
            else self._card[name] * self._gain_ratio()
            for name in ("bf", "br")
        }

    def _activation(self, gap: float) -> float:
        """The logarithm of ni(T)^2 / ni(tnom)^2."""
        return (self._ratio - 1) * gap / self._vt + self._card["xti"] * math.log(self._ratio)

    def _saturation_currents(self) -> dict[str, float]:
        card, area = self._card, self._area

        def heated(name: str, emission: float, drifts_as: str = "") -> float:
            if card["tlev"] == 3:
                return math.pow(card[name], self._drift(drifts_as or name))
            return card[name] * math.exp(self._activation(card["eg"]) / emission)

        if "ibe" in card and "ibc" in card:
            forward, reverse = heated("ibe", card["nf"], "is") * area["e"], heated("ibc", card["nr"], "is")
            substrate = heated("iss", card["nr"]) * area["s"]
        else:  # ngspice scales the reverse current by both areas
            forward = reverse = heated("is", 1.0) * area["e"]
            substrate = heated("iss", 1.0) * area["e"]
        return {
            "ibe": forward,
            "ibc": reverse * area["c"],
            "iss": substrate,
            "ise": heated("ise", card["ne"]) * area["e"] / self._gain_ratio(),
            "isc": heated("isc", card["nc"]) * area["c"] / self._gain_ratio(),
        }

    def _depletion(self, junction: str) -> dict[str, float]:
        card, (cj, vj, mj) = self._card, (f"{stem}{junction}" for stem in ("cj", "vj", "mj"))
        grading = min(self._drifted(mj), 0.999)
        if card["tlevc"] == 1:
            ratio, potential = 1 + card[f"ct{junction}"] * self._rise, card[vj] - card[f"t{vj}"] * self._rise
        else:
            ratio = self._heating.capacitance_ratio(card[vj], grading)
            potential = self._heating.potential(card[vj])
        # An absent capacitance must not fail on a potential that heat has used up.
        return {cj: card[cj] * ratio * self._area[junction], vj: potential if card[cj] else 1.0, mj: grading}

    def _epitaxy(self) -> dict[str, float]:
        card = self._card
        if "rco" not in card:
            return {}
        p = {name: card[name] for name in ("vo", "gamma", "qco")}
        p["rco"] = max(card["rco"], _LEAST_EPITAXY_OHMS)
        if card["quasimod"] == 1:
            p["rco"] *= self._ratio ** card["cn"]
            p["vo"] *= self._ratio ** card["d"]
            p["gamma"] *= math.exp(self._activation(card["vg"]))
        return p
