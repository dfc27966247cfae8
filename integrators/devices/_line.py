"""The lossless transmission line, by the method of characteristics (Branin, Proc. IEEE 55, 1967).

The wave v + z0 i that leaves one end arrives at the other, one delay later, as v - z0 i.
"""

from __future__ import annotations

from collections.abc import Mapping

from integrators.device import ZERO, Contributions, Delay, Device, Model, ParameterError, Parameters
from integrators.devices._cards import Conditions, Vocabulary, require_positive

LOSS = 1e-10  # of z0, in series: it shares out the direct current in a loop of lines
_PINS = ("p1", "n1", "p2", "n2")
_WAVES = ("leaving1", "arriving1", "leaving2", "arriving2")
_INSTANCE = Vocabulary(
    "a transmission line",
    {"f": 1e9, "nl": 0.25, **dict.fromkeys(("v1", "i1", "v2", "i2"), 0.0)},
    optional=("z0", "td"),
    inert=("rel", "abs"),  # they steer ngspice's breakpoints
    aliases={"zo": "z0"},
)


def _equations(device: Contributions, p: Parameters, _: None) -> None:
    for end in "12":
        volts = device.voltage(f"p{end}", f"n{end}")
        drop = volts - device.voltage(f"arriving{end}", ZERO)
        device.current(f"p{end}", f"n{end}", drop / p.z0)
        excess = device.voltage(f"leaving{end}", ZERO) - (volts + (1 - LOSS) * drop)
        device.current(f"leaving{end}", ZERO, excess / p.z0)
    device.current("n1", "n2", p.gmin * device.voltage("n1", "n2"))  # an end may have no other reference


def lossless_line(_: Mapping[str, float], instance: Mapping[str, float], conditions: Conditions) -> Device:
    values = _INSTANCE.read(instance)
    if "z0" not in values:
        raise ParameterError("z0", "a transmission line needs its impedance; add z0=50 or the like")
    require_positive(values, "z0", *(("td",) if "td" in values else ("f", "nl")))
    z0, seconds = values["z0"], values.get("td") or values["nl"] / values["f"]
    ends = ("1", "2"), ("2", "1")
    return Device(
        Model(_equations, (*_PINS, *_WAVES, ZERO), linear=True),
        {"z0": z0, "gmin": conditions.gmin},
        _PINS,
        delays=tuple(Delay(f"arriving{far}", f"leaving{near}", seconds) for near, far in ends),
        initial={f"arriving{far}": values[f"v{near}"] + z0 * values[f"i{near}"] for near, far in ends},
    )
