import numpy as np
import pytest
from devices.bench import bipolar_biases, build, evaluate, mosfet_biases, quantities_in_ngspice, settled
from devices.cards import (
    BJT,
    BJT_RESISTORS,
    BSIM4,
    BSIM4_INSTANCE,
    CLASSIC_INSTANCE,
    DIODE,
    EPITAXY,
    GIDL,
    LEVEL1,
    TUNNELLING,
    changed,
)
from devices.test_bsim3 import BSIM3, BSIM3_INSTANCE

from integrators.quantities import quantities, saved_currents

CHANNEL = "id gm gds gmbs vdsat vgs vds vbs"
MATRIX = " ".join(f"c{charge}{voltage}" for charge in "gdsb" for voltage in "gdsb")
JUNCTIONS = "ibd ibs gbd gbs"


def assert_as_in_ngspice(names, kind, card, instance, biases, copies=3):
    device = build(kind, card, instance)
    ours = quantities(device, settled(device, biases), copies)
    theirs = quantities_in_ngspice(kind, card, instance | {"m": copies}, biases, names.split())
    for name, expected in theirs.items():
        assert abs(expected).max() > 0, name
        assert ours[name] == pytest.approx(expected, rel=1e-6, abs=1e-6 * abs(expected).max()), name


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_bsim4(kind):
    card = changed(BSIM4, f"version=4.7 {TUNNELLING} {GIDL} pigcd=1 rbodymod=1 rgatemod=3", kind)
    names = (
        f"{CHANNEL} {MATRIX} {JUNCTIONS} vth capbd capbs qg qd qs qb isub igidl igisl igs igd igb igcs igcd"
    )
    assert_as_in_ngspice(names, kind, card, BSIM4_INSTANCE | {"nf": 2}, mosfet_biases(kind, 1.2))


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_bsim3(kind):
    # The first 40 have the body in reverse bias. ngspice's slopes of the charges by it are approximate.
    card, biases = changed(BSIM3, "capmod=2 alpha0=0 alpha1=0", kind), mosfet_biases(kind, 1.8)[:40]
    names = f"{CHANNEL} {JUNCTIONS} vth capbd capbs cgg cgd cdg cdd cbg cbd"
    assert_as_in_ngspice(names, kind, card, BSIM3_INSTANCE, biases)


def test_bsim4s_overlaps_are_the_cards():
    device = build("pmos", changed(BSIM4, "cgsl=0 cgdl=0 cf=0 dwc=0 dlc=0 xl=0 xw=0", "pmos"), BSIM4_INSTANCE)
    found = quantities(device, {"di": -1.0, "gi": -0.7, "si": 0.0, "b": 0.0}, 2)
    per_copy = [found[name] / 2 for name in ("cgso", "cgdo", "cgbo")]
    assert per_copy == pytest.approx([1e-10 * 1.2e-6, 1.3e-10 * 1.2e-6, 2e-11 * 1.1e-7], rel=1e-9, abs=0)
    assert (found["leff"], found["weff"]) == pytest.approx((1.1e-7 - 12e-9, 1.2e-6 - 18e-9), rel=1e-9)


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_level_1(kind):
    # The first 40 have the body in reverse bias, where ngspice's gmbs is exact.
    card, biases = changed(LEVEL1, kind=kind), mosfet_biases(kind, 3.3)[:40]
    names = f"{CHANNEL} {JUNCTIONS} von vbd is ib cbd cbs cgs cgd cgb"
    assert_as_in_ngspice(names, kind, card, CLASSIC_INSTANCE, biases, copies=1)


@pytest.mark.parametrize("kind", ["npn", "pnp"])
def test_bjt(kind):
    card = changed(BJT, f"{BJT_RESISTORS} rbm=20 irb=1e-4 xcjc=.6 xtf=2 vtf=3")
    names = "ic ib ie vbe vbc gm go gpi gmu gx cpi cmu cbx csub qbe qbc qbx qsub p"
    assert_as_in_ngspice(names, kind, card, {"area": 2}, bipolar_biases(kind, card))


def test_the_charge_of_quasi_saturation():
    card = changed(BJT, f"{EPITAXY} qco=1e-12")
    conducting = bipolar_biases("npn", card)[[3, 4, 8, 9, 13, 14]]  # ngspice drops the charge otherwise
    assert_as_in_ngspice("ic qbc cmu p", "npn", card, {}, conducting)


def test_diode():
    biases = np.array([(-2, 0), (0.3, 0), (0.7, 0)])
    assert_as_in_ngspice("id vd gd cd charge p", "d", changed(DIODE, "rs=10"), {}, biases)


@pytest.mark.parametrize(
    ("kind", "card", "instance", "name", "terminal", "sign"),
    [
        ("d", DIODE, {}, "id", "junction", 1),
        ("pnp", changed(BJT, "cjs=0"), {}, "ic", "ci", 1),
        ("npn", BJT, {}, "ib", "bi", 1),
        ("pmos", changed(LEVEL1, kind="pmos"), CLASSIC_INSTANCE, "ig", "g", -1),
        ("nmos", LEVEL1, CLASSIC_INSTANCE, "ib", "b", 1),
    ],
)
def test_a_transient_current_includes_the_kernels_charges(kind, card, instance, name, terminal, sign):
    device, generator = build(kind, card, instance), np.random.default_rng(3)
    voltages, rates = (
        {each: generator.uniform(-span, span, 20) for each in device.model.terminals} for span in (0.4, 1e9)
    )
    kernel = evaluate(device, voltages)
    expected = kernel.current[terminal] + sum(kernel.capacitance[terminal, by] * rates[by] for by in rates)
    assert sign * quantities(device, voltages, rates=rates)[name] == pytest.approx(expected, rel=1e-7)


def test_a_long_sweep_gives_what_its_points_do():
    device, gate = build("nmos", BSIM4, BSIM4_INSTANCE), np.linspace(0, 1, 40_000).reshape(2, -1)
    whole, few = (quantities(device, {"di": 1, "gi": g, "si": 0, "b": 0}) for g in (gate, gate[:, ::999]))
    for name in ("gm", "id", "vds", "igs"):
        assert whole[name][:, ::999] == pytest.approx(few[name], rel=1e-12, abs=0)


def test_names():
    devices = [
        build(kind, card, {}) for kind, card in (("d", {}), ("npn", {}), ("nmos", {}), ("nmos", BSIM4))
    ]
    assert list(map(saved_currents, devices)) == [
        ("id",),
        ("ic", "ie", "ib", "is"),
        ("id", "is", "ig", "ib"),
        ("id",),
    ]
    for device in devices:
        found = quantities(device, dict.fromkeys(device.model.terminals, 0.0))
        assert all(np.isfinite(value) for value in found.values())
        with pytest.raises(KeyError):
            found["colour"]
