"""Circuits of bipolar and level 2 transistors, from the deck to the waveforms, against ngspice."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from devices.bench import NGSPICE
from devices.cards import BJT, BJT_RESISTORS, EPITAXY, LEVEL2, changed
from simulation.decks import assert_follows, assert_like_ngspice, simulate


def model(name, kind, card, changes=""):
    return f".model {name} {kind} " + " ".join(f"{k}={v}" for k, v in changed(card, changes, kind).items())


@pytest.mark.parametrize("celsius", [-40, 125])
def test_a_brokaw_bandgap_starts_and_rides_out_a_supply_step(celsius):
    body = f"""
        {model("n", "npn", BJT, f"{BJT_RESISTORS} rbm=20")}
        {model("p", "pnp", BJT, BJT_RESISTORS)}
        vdd vdd 0 pwl(0 0 2u 4 8u 4 8.2u 5)
        q1 c1 ref e1 n 8
        q2 c2 ref tail n
        r1 e1 tail 2k
        r2 tail 0 11k
        q3 c1 c1 vdd vdd p
        q4 c2 c1 vdd vdd p
        q5 vdd c2 ref n
        rstart vdd c2 3meg
        rload ref 0 40k
        cc c2 0 10p
        .temp {celsius}
        .save v(ref) v(tail) v(c2) i(vdd)
        .tran 10n 14u"""
    assert 1.0 < assert_like_ngspice(body, reduce=True)["v(ref)"][-1] < 1.5


@pytest.mark.parametrize("start", ["", "uic"])
@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("npn", "rbm=20 irb=1e-4 xcjc=.6 xtf=3 vtf=2 itf=.01"),
        ("pnp", "subs=1 tf=1e-9 ptf=40"),
        ("npn", EPITAXY),
    ],
)
def test_a_switch_saturates_and_recovers(kind, changes, start):
    sign = 1 if kind == "npn" else -1
    if start:  # ngspice leaves these two capacitances uncharged, whatever .ic says
        changes += " cjs=0 xcjc=1"
    body = f"""
        {model("t", kind, BJT, f"{BJT_RESISTORS} {changes}")}
        vcc vcc 0 {5 * sign}
        vin in 0 pulse(0 {3 * sign} 5n 1n 1n 30n 80n)
        rb in b 4k
        rc vcc c 1k
        re e 0 30
        q1 c b e t
        .ic v(c)={5 * sign}
        .save v(b) v(c) v(e)
        .tran .1n 100n {start}"""
    assert abs(assert_like_ngspice(body, reduce=True)["v(c)"]).min() < 1


def test_a_transistor_that_is_off_keeps_its_initial_voltage():
    card = model("t", "npn", BJT, f"{BJT_RESISTORS} xcjc=.5 ptf=30")
    result = simulate(f"{card}\nq1 c b e t\nrb b 0 1e15\n.ic v(c)=5 v(b)=1 v(e)=2\n.tran .1n 10n uic")
    assert_follows(result, "v(c)", lambda _: 5.0, share=1e-5)


def test_level_2_inverters():
    size = "l=1.5u ad=12p as=12p pd=14u ps=14u"
    body = f"""
        {model("n", "nmos", LEVEL2, "rsh=30")}
        {model("p", "pmos", LEVEL2, "uo=240 rsh=60")}
        vdd vdd 0 5
        vin a 0 pulse(0 5 .5n .3n .3n 2n 5n)
        m1 b a 0 0 n w=4u {size}
        m2 b a vdd vdd p w=9u {size}
        m3 c b 0 0 n w=4u {size}
        m4 c b vdd vdd p w=9u {size}
        c1 c 0 60f
        .save v(b) v(c)
        .tran 10p 6n"""
    assert_like_ngspice(body, reduce=True)


def test_a_script_reads_quantities_in_every_analysis(tmp_path):
    # Not level 2's gm: with vmax, ngspice's is up to 30 % from the slope of its own current.
    deck = f"""quantities
        {model("t", "npn", BJT, f"{BJT_RESISTORS} rbm=20 ptf=20")}
        {model("n", "nmos", LEVEL2, "rsh=20 l=2e-6")}
        .model d d cjo=1p tt=1n rs=5
        vcc vcc 0 5
        vin in 0 dc 1 ac 1 pulse(1 3 5n 1n 1n 30n 80n)
        rb in b 10k
        rc vcc c 1k
        q1 c b 0 t m=2
        m1 o c 0 0 n w=20u
        ro vcc x 3k
        d1 x o d
        .option savecurrents
        .control
        op
        print @q1[gm] @q1[ic] @q1[cpi] @m1[vdsat] @m1[id] @d1[gd]
        ac dec 10 1meg 1g
        meas ac gain find vdb(c) at=10meg
        tran .01n 40n
        meas tran collector find @q1[ic] at=7n
        meas tran base find @q1[ib] at=38n
        meas tran gate find @m1[ig] at=9n
        meas tran diode find @d1[id] at=9n
        quit
        .endc
        .end
    """
    (tmp_path / "deck.cir").write_text(re.sub(r"(?m)^ +", "", deck))
    environment = os.environ | {"COSIM_ENGINE": "native", "PYTHONPATH": str(Path(__file__).parents[2])}

    def printed(*command):
        output = subprocess.check_output(
            [*command, "-b", "deck.cir"], cwd=tmp_path, env=environment, text=True
        )
        return {name: float(value) for name, value in re.findall(r"(?m)^(\S+) += +(\S+)$", output)}

    expected = printed(NGSPICE)
    assert len(expected) == 11
    assert printed(sys.executable, "-m", "cosim._cli.ngspice") == pytest.approx(expected, rel=2e-3, abs=0)


def test_bsim3_inverters_without_junctions_switch_though_their_drain_capacitance_is_negative():
    card = "level=49 version=3.1 tox=4e-9 k1=.55 k3=0 dvt0=1 rsh=7 cgso=7e-10 cgdo=7e-10 cf=0 cjsw=0"
    chain = "".join(
        f"mn{k} n{k + 1} n{k} 0 0 n l=.18u w=2u\nmp{k} n{k + 1} n{k} vdd vdd p l=.18u w=4u\n"
        for k in range(3)
    )
    body = f"""
        .model n nmos {card} vth0=.4 eta0=.003 etab=1 dsub=.02
        .model p pmos {card} vth0=-.4 eta0=.01 etab=-.1 dsub=.1
        vdd vdd 0 1.8
        vin n0 0 pulse(0 1.8 .1n .05n .05n .4n 1n)
        {chain}.save v(n1) v(n3)
        .tran 1p 0.8n"""
    assert_like_ngspice(body, reduce=True, steps=2000)  # shorter ones let ngspice find the unstable pole
