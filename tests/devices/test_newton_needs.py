"""What Newton's method asks of every model: true derivatives, and sense at any bias."""

import numpy as np
import pytest
from devices.bench import build, evaluate
from devices.cards import (
    BJT,
    BSIM4,
    BSIM4_INSTANCE,
    CLASSIC_INSTANCE,
    DIODE,
    GIDL,
    LEVEL1,
    LEVEL2,
    LEVEL3,
    TRAPS,
    TUNNELLING,
    changed,
)

EVERYTHING = f"""{TUNNELLING} {GIDL} {TRAPS} rbodymod=1 rgatemod=3 rdsmod=1 diomod=2 vtl=1e5 lambda=3e-5 a1=.1
    dvtp0=2e-8 dvtp1=.4 pdits=.3 pditsd=.4"""
MEYER_CAPACITANCES = ("cox", "cgso", "cgdo", "cgbo")
DEVICES = {
    "level 1": ("nmos", LEVEL1, CLASSIC_INSTANCE),
    "level 1 of defaults": ("pmos", {}, {}),
    "level 2": ("pmos", changed(LEVEL2, kind="pmos"), CLASSIC_INSTANCE),
    "level 2 without nfs": ("nmos", changed(LEVEL2, "-nfs"), CLASSIC_INSTANCE),
    "level 2 of defaults": ("nmos", {"level": 2}, {}),
    "level 3": ("pmos", changed(LEVEL3, kind="pmos"), CLASSIC_INSTANCE),
    "level 3 without vmax": ("nmos", changed(LEVEL3, "-vmax -nfs"), CLASSIC_INSTANCE),
    "level 3 of defaults": ("nmos", {"level": 3}, {}),
    "diode": ("d", changed(DIODE, "bv=1 ikf=1e-3 jsw=1e-13 cjsw=1e-12 isr=1e-11 jtun=1e-9"), {"pj": 2}),
    "diode of defaults": ("d", {}, {}),
    "bjt": ("npn", changed(BJT, "nr=1.02 xcjc=.5 xtf=2 vtf=3 itf=.01 nkf=.6 iss=1e-15"), {}),
    "bjt of defaults": ("pnp", {}, {}),
    "bsim4": ("nmos", changed(BSIM4, "version=4.5"), BSIM4_INSTANCE),
    "bsim4 with everything": ("pmos", changed(BSIM4, EVERYTHING, "pmos"), BSIM4_INSTANCE),
    "bsim4 capmod 0": ("nmos", changed(BSIM4, "capmod=0 k1=0"), BSIM4_INSTANCE),
    "bsim4 of defaults": ("nmos", {"level": 14}, {}),
}


@pytest.fixture(params=DEVICES)
def device(request):
    return build(*DEVICES[request.param])


def random_biases(device, span, count=300):
    generator = np.random.default_rng(7)
    return {name: generator.uniform(-span, span, count) for name in device.model.terminals}


# The floors are the rounding noise of a difference: a thousandth of gmin, and a billionth of a femtofarad.
@pytest.mark.parametrize(
    ("quantity", "slope", "floor"), [("current", "conductance", 1e-15), ("charge", "capacitance", 1e-24)]
)
def test_derivatives_match_finite_differences(device, quantity, slope, floor):
    biases, step = random_biases(device, 0.7), 1e-6
    if quantity == "charge" and "g" in biases:  # Meyer's gate capacitances have no charge to differentiate
        device = device._replace(parameters=device.parameters | dict.fromkeys(MEYER_CAPACITANCES, 0.0))
    slopes = getattr(evaluate(device, biases), slope)
    for row, column in slopes:
        low, high = (evaluate(device, biases | {column: biases[column] + sign * step}) for sign in (-1, 1))
        difference = (getattr(high, quantity)[row] - getattr(low, quantity)[row]) / (2 * step)
        scale = np.max([abs(slopes[row, other]) for other in biases], axis=0)
        assert np.all(abs(difference - slopes[row, column]) <= 1e-5 * scale + floor), (row, column)


@pytest.mark.parametrize("span", [0, 1e-9, 5, 500])
def test_every_value_is_finite_and_moderate(device, span):
    for values in evaluate(device, random_biases(device, span, 2000)):
        assert all(np.all(abs(value) < 1e13) for value in values.values())


@pytest.mark.parametrize("span", [1, 3])
def test_a_device_only_takes_power(device, span):
    biases = random_biases(device, span, 2000)
    current = evaluate(device, biases).current
    flows = [current[name] * biases[name] for name in biases]
    assert np.all(sum(flows) > -1e-9 * sum(map(abs, flows)))
