import numpy as np
import pytest
from devices.bench import build, disagreement, evaluate, mosfet_biases, parameters
from devices.cards import CLASSIC_INSTANCE, LEVEL1, LEVEL2, LEVEL3, changed

FROM_PROCESS = "-vto -kp -gamma -phi nsub=2e16"
ALL_LEVELS = [
    "",
    f"{FROM_PROCESS} nss=1e10 tnom=50",
    f"{FROM_PROCESS} tpg=-1",
    f"{FROM_PROCESS} tpg=0 phi=.7",
    "js=1e-3 fc=.1",
    "cbd=2e-14 cbs=1e-14 is=1e-12",
    "-tox -kp -mjsw -mj -pb -phi",
]
LEVEL2_ONLY = [
    "-vmax",
    "-vmax -nfs",
    "-xj -delta -uexp",
    "-nsub lambda=.03",
    "lambda=.03",
    "vmax=1e4",
    "-vmax -xj nsub=8e14",  # punch-through
]
LEVEL3_ONLY = [
    "-vmax",
    "-nfs",
    "-vmax -nfs -kappa",
    "-nsub",
    "-xj",
    "xl=1e-7 xw=2e-7 wd=1e-7 delvto=.1",
    "-vmax kappa=30 nsub=1e15",  # punch-through
]


@pytest.mark.parametrize(("kind", "temperature"), [("nmos", -30), ("pmos", 100)])
@pytest.mark.parametrize(
    ("level", "changes"),
    [
        (level, text)
        for level, own in ((1, []), (2, LEVEL2_ONLY), (3, LEVEL3_ONLY))
        for text in ALL_LEVELS + own
    ],
)
def test_currents_and_capacitances_agree_with_ngspice(level, changes, kind, temperature):
    card = changed((LEVEL1, LEVEL2, LEVEL3)[level - 1], changes, kind)
    current, capacitance = disagreement(kind, card, CLASSIC_INSTANCE, mosfet_biases(kind, 3.3), temperature)
    assert current < 1e-6
    assert capacitance < 1e-9


@pytest.mark.parametrize("card", [LEVEL1, LEVEL2, LEVEL3], ids=["level 1", "level 2", "level 3"])
@pytest.mark.parametrize(
    ("changes", "line"), [("rd=40 rs=70 rsh=9", "temp=70"), ("rsh=30", "nrd=2 dtemp=20"), ("rsh=30", "nrs=0")]
)
def test_series_resistances_agree_with_ngspice(card, changes, line):
    # Only the currents: ngspice's transconductances are approximate, and resistors mix them into the phase.
    instance = changed(CLASSIC_INSTANCE, line)
    current, _ = disagreement("nmos", changed(card, changes), instance, mosfet_biases("nmos", 3.3))
    assert current < 1e-6


def test_level_2_with_vmax_and_no_weak_inversion_is_off_below_threshold():
    # ngspice takes a negative root for vdsat there, and conducts microamperes.
    card, off, on = changed(LEVEL2, "-nfs"), [0.4, 0.5, 0.6], [0.7, 0.9, 3.0]
    biases = np.array([(2.0, gate, 0.0, 0.0) for gate in on])
    assert max(disagreement("nmos", card, CLASSIC_INSTANCE, biases)) < 1e-6
    current = evaluate(build("nmos", card, CLASSIC_INSTANCE), {"di": 2, "g": off, "si": 0, "b": 0}).current
    assert np.all(abs(current["si"]) < 1e-15)


def test_a_size_on_the_card_is_the_instances_default():
    card = changed(LEVEL2, "l=2e-6 w=7e-6 ad=1e-11")
    assert max(disagreement("nmos", card, {"w": 3e-6}, mosfet_biases("nmos", 3.3))) < 1e-6


def test_level_1_is_the_square_law():
    device = build("nmos", parameters("vto=1 kp=2e-4 lambda=.1 is=0"), parameters("w=5e-6 l=1e-6"))
    vgs, vds = np.array([0.5, 3, 3]), np.array([1, 1, 4])
    channel = -evaluate(device, {"di": vds, "g": vgs, "si": 0, "b": 0}).current["si"]
    assert channel == pytest.approx([0, 1e-3 * (2 - 0.5) * 1.1, 1e-3 * 2 * 1.4], rel=1e-12)
