import re

import numpy as np
import pytest
from devices import test_newton_needs as newton
from devices.bench import _run, build, errors, evaluate, in_kernel, in_ngspice, mosfet_biases, parameters
from devices.cards import changed

from integrators.device import ParameterError

# Invented, with every effect strong enough to show.
BSIM3 = parameters("""
    level=49 version=3.3 tox=5e-9 toxm=4.7e-9 lint=1.5e-8 wint=2e-8 xl=-1e-8 xw=1.5e-8 tnom=25
    vth0=.43 k1=.52 k2=-.015 k3=3 k3b=.7 w0=4e-7 nlx=9e-8 nch=3e17 ngate=2e20 xj=1.1e-7
    dvt0=1.1 dvt1=.5 dvt2=-.04 dvt0w=.3 dvt1w=6e5 dvt2w=.05 eta0=.04 etab=-.02 dsub=.5
    voff=-.1 nfactor=1.4 cdsc=3e-4 cdscb=1e-4 cdscd=2e-4 cit=1e-4
    u0=340 ua=2e-10 ub=1.6e-18 uc=-3e-11 vsat=1.2e5 a0=1.3 ags=.3 b0=4e-8 b1=1e-7 keta=-.02 a2=.85
    dwg=2e-9 dwb=3e-9 rdsw=210 prwg=.1 prwb=.15 wr=.9 delta=.015
    pclm=.9 pdiblc1=.2 pdiblc2=.004 pdiblcb=-.03 drout=.6 pvag=.5 pscbe1=3e8 pscbe2=2e-7
    alpha0=4e-8 alpha1=.7 beta0=11 dlc=2.2e-8 dwc=5e-9 noff=1.7 voffcv=-.04 acde=.6 moin=9
    cgso=2e-10 cgdo=2.6e-10 cgbo=2e-11 cgsl=9e-11 cgdl=1.2e-10 ckappa=.4
    kt1=-.2 kt1l=3e-9 kt2=-.03 ute=-1.3 ua1=5e-10 ub1=-6e-19 uc1=1e-11 at=2.5e4 prt=40
    js=2e-3 jsw=3e-9 nj=1.2 xti=2.5 cj=9e-4 mj=.4 pb=.8 cjsw=1.8e-10 mjsw=.15 pbsw=.6
    cjswg=3e-10 mjswg=.55 pbswg=.9 tcj=8e-4 tcjsw=5e-4 tcjswg=1e-3 tpb=1.2e-3 tpbsw=1e-3 tpbswg=1.5e-3
""")
BSIM3_INSTANCE = parameters("l=2.5e-7 w=2e-6 ad=1e-12 as=1.3e-12 pd=5e-6 ps=5.4e-6")

UNDRAWN = "-ad -as -pd -ps"
CONTACTS = "rsh=9 hdif=2.5e-7 ldif=8e-8 ld=2e-8 rd=300 rs=400 rdc=3 rsc=4 wmlt=.95 -tcjswg"
BINS = "lvth0=6e-3 wvth0=-2e-2 pvth0=3e-3 lk1=4e-3 lu0=-8 wrdsw=30 pcgdl=4e-12 lvoffcv=3e-3"

# Changes to the card and to the instance. The releases differ in these, so each is tried in all three.
BY_VERSION = {
    "plain": ("", ""),
    "capmod 0": ("capmod=0 vfbcv=-.9 mobmod=2 xpart=1 -ngate", ""),
    "capmod 1": ("capmod=1 mobmod=3 -uc -uc1 xpart=.5", ""),
    "capmod 2": ("capmod=2", ""),
    "native threshold": ("vth0=-.1 vfb=-.8", ""),
    "threshold from doping": ("-k1 -k2 -vth0", ""),
    "size offsets": ("ll=1e-15 lw=4e-15 lwl=1e-21 lwn=.9 wl=2e-15 ww=1e-14 wwl=1e-21 llc=2e-15 wwc=0", ""),
    "lmlt": ("lmlt=.9", ""),
    "bins in microns": (BINS, ""),
    "straightened junction": ("ijth=1e-13 js=1", ""),
    "hdif": ("hdif=3e-7", UNDRAWN),
    "squares": ("rsh=7", "nrd=2"),
}
LATEST = {
    "threshold from gammas": ("-k1 -k2 -nch gamma1=.3 gamma2=.2 vbx=-.5 vfb=-.9", ""),
    "no body effect": ("k1=0", ""),
    "doping per cubic metre": ("ngate=2e26 nch=4e23", ""),
    "default overlaps": ("-cgso -cgdo -cgbo", ""),
    "overlaps from xj": ("-cgso -cgdo -dlc", ""),
    "bins in metres": ("binunit=2 lvth0=6e-9 wk1=-2e-8 pu0=3e-12", ""),
    "rising saturation": ("a1=.1", ""),
    "falling saturation": ("a1=-.1", ""),
    "limiters": ("keta=.7 prwb=-2 dvt2=.5 etab=.05 pdiblcb=.7 pvag=-3 ags=8 dwg=9e-7", ""),
    "paramchk": ("paramchk=1 a2=1.2 a1=.1 rdsw=-5", ""),
    "shifted": ("", "delvto=.04 mulu0=.9"),
    "no diffusions": ("", UNDRAWN),
    "short perimeter": ("", "pd=1e-6"),
    "acm 2": (f"acm=2 {CONTACTS}", "-as -ps nrd=2"),
    **{f"acm 3, geo {geo}": (f"acm=3 {CONTACTS}", f"{UNDRAWN} geo={geo}") for geo in range(4)},
    "acm 12": (f"acm=12 {CONTACTS}", "-as -ps"),
    "acm 12, calculated": (f"acm=12 calcacm=1 {CONTACTS}", "-as -ps"),
}


def charge_error(kind, card, instance, biases, temperature):
    """Of the whole charges on drain, gate and body, against the largest on the grid."""
    card = card | dict.fromkeys(("rsh", "rd", "rs", "rdc", "rsc"), 0.0)
    names = [[f"@m{k}_0[q{pin}]" for pin in "dgb"] for k in range(len(biases))]
    commands = [".dc vn0_0_2 0 0 1", *(f".save {' '.join(row)}" for row in names)]  # .op computes no charges
    plots = _run(kind, card, instance, biases, temperature, [0], commands)
    (point,) = (plot for plot in plots if "v(v-sweep)" in plot)
    point = {re.search(r"@.*\]", name)[0]: value for name, value in point.items() if "@" in name}
    theirs = (1 if kind == "nmos" else -1) * np.array([[point[name] for name in row] for row in names])
    device = build(kind, card, instance, temperature)
    charge = evaluate(device, dict(zip(device.model.terminals, biases.T, strict=True))).charge
    return abs(np.column_stack([charge["di"], charge["g"], charge["b"]]) - theirs).max() / abs(theirs).max()


def disagreement(kind, card, instance, biases, temperature):
    ours = in_kernel(build(kind, card, instance, temperature), biases)
    theirs = in_ngspice(kind, card, instance, biases, temperature)
    # In ngspice's version 3.1 the four currents do not sum to zero: the source's is off by gmin vds.
    theirs.current[:, 2] -= theirs.current.sum(axis=1)
    return errors(ours, theirs)


def assert_agrees(kind, card, instance, temperature):
    biases = mosfet_biases(kind, 1.8)
    current, capacitance = disagreement(kind, card, instance, biases, temperature)
    assert current < 2e-6
    if card.get("version", 3.3) < 3.2:  # which reports no charges
        assert capacitance < 4e-4  # ngspice's slope by a forward body voltage is off by 1 mV in 3 V
    else:  # whose capacitances leave out terms of its charges' derivatives
        assert charge_error(kind, card, instance, biases, temperature) < 1e-9


@pytest.mark.parametrize(("version", "kind"), [(3.1, "nmos"), (3.24, "pmos"), (3.3, "nmos")])
@pytest.mark.parametrize("case", BY_VERSION)
def test_each_version_agrees_with_ngspice(case, version, kind):
    card, instance = BY_VERSION[case]
    card = changed(BSIM3, f"version={version} {card} {'alpha0=0' if version == 3.1 else ''}", kind)
    assert_agrees(kind, card, changed(BSIM3_INSTANCE, instance), 85.0)


def test_version_3_1_draws_the_substrate_current_from_the_source():
    card = changed(BSIM3, "version=3.1 alpha0=1e-6 beta0=4")
    current, _ = disagreement("nmos", card, BSIM3_INSTANCE, mosfet_biases("nmos", 1.8), 27.0)
    # ngspice linearises it about the limited body voltage, which is up to 1 mV from the real one.
    assert current < 1e-3


@pytest.mark.parametrize("case", LATEST)
def test_each_effect_agrees_with_ngspice(case):
    card, instance = LATEST[case]
    assert_agrees("pmos", changed(BSIM3, card, "pmos"), changed(BSIM3_INSTANCE, instance), -30.0)


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_the_defaults_agree_with_ngspice(kind):
    assert_agrees(kind, {"level": 8}, parameters("l=1e-6 w=4e-6 ad=4e-12 pd=1e-5"), 60.0)


def test_a_transistor_has_its_own_temperature():
    heated = build("nmos", BSIM3, BSIM3_INSTANCE, 90.0).parameters
    for own in ({"temp": 90.0}, {"dtemp": 63.0}):
        assert build("nmos", BSIM3, BSIM3_INSTANCE | own).parameters == heated | own


@pytest.mark.parametrize("card", ["", "version=3.2", "version=3.1 capmod=1 mobmod=3 -uc -uc1 xpart=.5"])
def test_newton_gets_what_it_needs(card):
    device = build("nmos", changed(BSIM3, card), BSIM3_INSTANCE)
    newton.test_derivatives_match_finite_differences(device, "current", "conductance", 1e-15)
    newton.test_derivatives_match_finite_differences(device, "charge", "capacitance", 1e-24)
    for span in (0, 1e-9, 5, 500):
        newton.test_every_value_is_finite_and_moderate(device, span)
    newton.test_a_device_only_takes_power(device, 3)


@pytest.mark.parametrize(
    ("card", "instance", "culprit"),
    [
        ("nqsmod=1", "", "nqsmod"),
        ("", "nqsmod=1", "nqsmod"),
        ("acnqsmod=1", "", "acnqsmod"),
        ("acm=1", "", "acm"),
        ("version=3", "", "version"),
        ("version=3.1 capmod=3", "", "capmod"),
        ("mobmod=0", "", "mobmod"),
        ("tox=0", "", "tox"),
        ("nch=1", "", "nch"),
        ("lpclm=-1", "", "pclm"),
        ("", "l=3e-8", "l"),
        ("", "ad=-1e-12", "ad"),
        ("", "nf=2", "nf"),
    ],
)
def test_what_cannot_be_simulated_is_named(card, instance, culprit):
    with pytest.raises(ParameterError) as raised:
        build("nmos", changed(BSIM3, card), changed(BSIM3_INSTANCE, instance))
    assert raised.value.parameter == culprit


def test_names_that_the_version_lacks_are_reported_and_ignored(caplog):
    card = changed(BSIM3, "version=3.1 -xl")
    plain = build("nmos", card, BSIM3_INSTANCE)
    assert build("nmos", changed(card, "lmoin=2 binflag=1"), BSIM3_INSTANCE) == plain
    assert "'lmoin' is ignored" in caplog.text
    assert "'binflag' is ignored" in caplog.text
