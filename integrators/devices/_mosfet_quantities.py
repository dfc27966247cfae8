"""A MOSFET's quantities, read off the branches that its equations contribute.

The channel runs from di to si, under the gate gi (or g) and over the body bi (or b). Branches mean:

    current di -> si                        the channel
    current and charge body -> di, si       the junctions
    charge gate -> di, si                   the overlaps
    charge gate, di, si -> body             the intrinsic charges, if any, and then the gate's overlap

As in ngspice, all are those of an n channel. The conductances and the intrinsic charges and capacitances
call the lower end of the channel its source; the voltages, junctions and overlaps keep the pins' names.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from integrators.device import Branch, Contributions, Parameters
from integrators.symbolic import Real, derivative, where


class _Transistor:
    def __init__(self, out: Contributions, terminals: Collection[str]) -> None:
        self._out, self._polarity = out, Parameters().polarity
        self._gate, self._body = (f"{pin}i" if f"{pin}i" in terminals else pin for pin in "gb")
        self._forward = self._polarity * out.voltage("di", "si") >= 0

    def _between(self, branches: Iterable[Branch], pin: str, b: str) -> list[Branch]:
        """Those that start at any node behind `pin`."""
        return [Branch(a, b, self._polarity * value) for a, end, value in branches if (a[0], end) == (pin, b)]

    def _slope(self, value: Real, terminal: str) -> Real:
        return self._polarity * derivative(value, terminal)

    def _by_role(self, value: Real, role: str) -> Real:
        if role in "gb":
            return self._slope(value, self._gate if role == "g" else self._body)
        by_drain, by_source = self._slope(value, "di"), self._slope(value, "si")
        return where(self._forward, *((by_drain, by_source) if role == "d" else (by_source, by_drain)))

    def channel(self) -> dict[str, Real]:
        (branch,) = (branch for branch in self._out.currents if branch[:2] == ("di", "si"))
        current = where(self._forward, self._polarity, -self._polarity) * branch.value
        found = {"id": current, "vth": self._out.threshold, "von": self._out.threshold}
        for name, role in (("gm", "g"), ("gds", "d"), ("gmbs", "b"), ("gmb", "b")):
            found[name] = self._by_role(current, role)
        for name, terminal in (("vgs", self._gate), ("vds", "di"), ("vbs", self._body)):
            found[name] = self._polarity * self._out.voltage(terminal, "si")
        return found

    def junction(self, side: str) -> dict[str, Real]:
        current, charge = (
            sum(branch.value for branch in self._between(branches, "b", f"{side}i"))
            for branches in (self._out.currents, self._out.charges)
        )
        return {
            f"ib{side}": current,
            f"gb{side}": -self._slope(current, f"{side}i"),
            f"qb{side}": charge,
            f"capb{side}": -self._slope(charge, f"{side}i"),
        }

    def charges(self) -> dict[str, Real]:
        gate, drain, source = (self._between(self._out.charges, pin, self._body) for pin in "gds")
        q: dict[str, Real] = dict.fromkeys("gdsb", 0.0)
        if drain:
            q["g"], on_drain, on_source = gate.pop(0).value, drain[0].value, source[0].value
            q["d"] = where(self._forward, on_drain, on_source)
            q["s"] = where(self._forward, on_source, on_drain)
            q["b"] = -(q["g"] + on_drain + on_source)
        found = {f"q{role}": charge for role, charge in q.items()}
        found |= {f"c{role}{by}": self._by_role(charge, by) for role, charge in q.items() for by in q}
        found["qinv"] = -(q["d"] + q["s"])
        overlaps = {side: self._between(self._out.charges, "g", f"{side}i") for side in "ds"} | {"b": gate}
        for pin, branches in overlaps.items():
            found[f"cg{pin}o"] = sum(self._slope(branch.value, branch.a) for branch in branches)
        return found


def mosfet_quantities(out: Contributions, terminals: Collection[str]) -> dict[str, Real]:
    """What the model states itself takes precedence. One that states Meyer's `cgs` has no charges."""
    transistor = _Transistor(out, terminals)
    found = transistor.channel() | transistor.junction("d") | transistor.junction("s")
    if "vgsteff" in out.quantities:  # BSIM4, whose channel is quasi-static here
        found |= dict.fromkeys(("qdef", "gtau", *("gcrg",) * ("gm" not in terminals)), 0.0)
    return found | ({} if "cgs" in out.quantities else transistor.charges()) | out.quantities
