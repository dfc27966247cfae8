import numpy as np
import pytest
from devices.bench import OMEGA, bipolar_biases, build, errors, in_kernel, in_ngspice, parameters
from devices.cards import BJT, BJT_RESISTORS, EPITAXY, changed

STEMS = "bf br nf nr ne nc vaf var ikf ikr rb rm irb rc re tf tr itf mje mjc mjs".split()  # noqa: SIM905
DRIFTS = " ".join(
    f"t{stem}1={2e-4 * (1 + k % 5)} t{stem}2={1e-6 * (k % 3 - 1)}" for k, stem in enumerate(STEMS)
)
BOTH = pytest.mark.parametrize(("kind", "temperature"), [("npn", -30), ("pnp", 100)])


def measured(kind, changes, line, temperature, rows=slice(None)):
    card, instance = changed(BJT, changes), parameters(line)
    biases = bipolar_biases(kind, card)[rows]
    ours = in_kernel(build(kind, card, instance, temperature), biases)
    return ours, in_ngspice(kind, card, instance, biases, temperature)


@BOTH
@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ("level=2", "area=3 areab=2 areac=5"),
        ("-vaf -var -ikf -ikr -ise -isc c2=100 c4=20 xtf=2", "area=3"),
        ("-vaf -vje -mjc -cjs va=30 pe=.7 mc=.3 ccs=1e-12 tref=50", "temp=70"),
        (f"{BJT_RESISTORS} rbm=20", "area=2"),
        (f"{BJT_RESISTORS} rbm=20 irb=1e-4 xcjc=.6 nkf=.7 xtf=3 vtf=2 itf=.01 {DRIFTS}", "area=2 dtemp=10"),
        ("iss=1e-15 ns=1.1 tns1=1e-3 subs=1", "area=2"),
        ("ibe=1e-16 ibc=4e-16 iss=1e-15 subs=-1", "area=2 areab=3"),
        ("tlev=1 xtb=2e-3 tlevc=1 cte=1e-3 ctc=2e-3 cts=3e-3 tvje=1e-3 tvjc=2e-3 tvjs=1e-3 tnom=40", ""),
        ("tlev=3 tis1=-1e-3 tise1=-2e-3 tisc2=1e-6 iss=1e-15 tiss1=-1e-3", ""),
    ],
)
def test_currents_and_admittances_agree_with_ngspice(changes, line, kind, temperature):
    ours, theirs = measured(kind, changes, line, temperature)
    assert max(errors(ours, theirs)) < 1e-6
    if "iss" not in changes:  # ngspice's `.ac` leaves out the substrate diode's conductance
        scale = abs(theirs.admittance).max(axis=(1, 2), keepdims=True)
        assert np.all(abs(ours.admittance - theirs.admittance) < 1e-6 * scale)


@BOTH
def test_quasi_saturation_agrees_with_ngspice(kind, temperature):
    # Only the currents: one of ngspice's slopes is approximate, and the resistors mix it into the phase.
    changes = f"{BJT_RESISTORS} {EPITAXY} quasimod=1 qco=1e-12"
    assert errors(*measured(kind, changes, "", temperature))[0] < 1e-6


@BOTH
def test_excess_phase_delays_the_transconductance(kind, temperature):
    ours, theirs = measured(kind, "-cjc tf=1e-10 ptf=30", "", temperature, [13, 14])
    prompt, _ = measured(kind, "-cjc tf=1e-10", "", temperature, [13, 14])
    assert errors(ours, theirs)[0] < 1e-6
    assert ours.admittance[:, 0, 1] == pytest.approx(theirs.admittance[:, 0, 1], rel=1e-3)
    lag = np.angle(prompt.admittance[:, 0, 1] / ours.admittance[:, 0, 1])
    assert lag == pytest.approx(np.radians(30) * OMEGA * 1e-10, rel=1e-5)


def test_the_ideal_transistor_is_ebers_and_molls():
    device = build("npn", parameters("is=1e-15 bf=50"), {"area": 2})
    collector, base, *_ = in_kernel(device, np.array([(2.0, 0.7, 0.0, 0.0)])).current[0]
    assert collector == pytest.approx(2e-15 * np.exp(0.7 / 0.025864917), rel=1e-5)
    assert collector / base == pytest.approx(50, rel=1e-6)


def test_a_vendors_card_loads_and_only_a_strange_name_is_reported(caplog):
    plain = build("npn", BJT, {})
    assert build("npn", changed(BJT, "vceo=40 icrating=.2 dcap=2 gap1=0"), {}) == plain
    assert not caplog.text
    assert build("npn", changed(BJT, "vaff=40"), {}) == plain
    assert "'vaff' is ignored" in caplog.text
    assert "did you mean 'vaf'" in caplog.text
