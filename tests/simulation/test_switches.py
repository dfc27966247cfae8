"""S and W switches in whole runs, against closed forms and ngspice."""

import numpy as np
import pytest
from simulation.decks import (
    LEVEL1,
    assert_agree,
    assert_follows,
    assert_like_ngspice,
    both_ways,
    simulate,
    wire,
)

import cosim


def changes(result, name, level):
    """The last time point before each crossing of `level`."""
    return result.time[np.flatnonzero(np.diff(result[name] > level))]


@pytest.mark.parametrize("hysteresis", [0.3, 0.0, -0.3])
@pytest.mark.parametrize("step", ["1u", "1m"])
def test_the_instant_is_found_whatever_the_step(hysteresis, step):
    result = simulate(f"""vc c 0 sin(-.1 1 1k 0 0 -90)\nv1 in 0 1\ns1 in out c 0 sw\nr1 out 0 1k
        .model sw sw vt=.2 vh={hysteresis}\n.tran {step} 3m""")
    on, off = np.arccos(-0.3 - hysteresis), 2 * np.pi - np.arccos(-0.3 + hysteresis)
    expected = (np.array([on, off]) / (2 * np.pi) + np.arange(3)[:, None]).ravel() * 1e-3
    np.testing.assert_allclose(changes(result, "v(out)", 0.5), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("ron", [1e-3, 10])
def test_a_sample_is_held_from_the_instant_of_opening(ron):
    result = simulate(f"""v1 in 0 sin(0 1 1.3meg)\nvc c 0 pulse(1 0 100n 20n 20n 700n 1u)\ns1 in h c 0 sw
        ch h 0 1p\n.model sw sw vt=.25 ron={ron} roff=1e15\n.tran 100n 20u""")
    opened = 115e-9 + 1e-6 * np.arange(20)
    expected = np.sin(2 * np.pi * 1.3e6 * (opened - ron * 1e-12))
    np.testing.assert_allclose(np.interp(opened + 650e-9, result.time, result["v(h)"]), expected, atol=1e-5)


def test_capacitors_share_their_charge():
    result = simulate("""vc c 0 pulse(0 1 1u 1n 1n 1)\nc1 a 0 3p ic=1\nc2 b 0 1p ic=-1\ns1 a b c 0 sw
        .model sw sw vt=.5 ron=1m roff=1e15\n.tran 10n 2u uic""")
    assert [result[name][-1] for name in ("v(a)", "v(b)")] == pytest.approx([0.5, 0.5], abs=1e-5)


def test_a_relaxation_oscillator_keeps_its_period():
    result = simulate("""v1 in 0 5\nr1 in a 10k\nc1 a 0 1n\ns1 a 0 a 0 sw
        .model sw sw vt=2 vh=1 ron=10\n.tran 1u 200u uic""")
    floor, quick = 5 * 10 / 10010, 1e-9 * 1e5 / 10010
    period = 1e-5 * np.log(2) + quick * np.log((3 - floor) / (1 - floor))
    peaks = result.time[1:-1][np.diff(np.sign(np.diff(result["v(a)"]))) < 0]
    assert len(peaks) == 28
    assert np.diff(peaks) == pytest.approx(period, rel=2e-4)
    assert result["v(a)"].max() == pytest.approx(3, abs=1e-5)


@pytest.mark.parametrize(
    "low_side",
    ["s2 x 0 n 0 sw\nvn n 0 pulse(1 0 0 7n 7n 393n 1u)", "s2 0 x 0 x diode\n.model diode sw ron=1m"],
    ids=["synchronous", "a switch as the diode"],
)
def test_an_inductor_is_handed_over_without_loss(low_side):
    result = simulate(f"""vin in 0 10\nvg g 0 pulse(0 1 0 7n 7n 393n 1u)\ns1 in x g 0 sw\n{low_side}
        l1 x out 10u\nr1 out 0 2\n.model sw sw vt=.5 ron=1m\n.tran 10n 100u""")
    tau = 10e-6 / 2.001
    peak = 10 / 2.001 * np.expm1(-0.4e-6 / tau) / np.expm1(-1e-6 / tau)
    assert result["i(l1)"].max() == pytest.approx(peak, rel=1e-4)
    assert abs(result["v(x)"]).max() < 10.01


def test_a_rectifying_switch_opens_when_its_current_ends():
    deck = """vg g 0 pulse(0 1 0 2n 2n 198n 1u)\nvin in 0 10\ns1 in x g 0 sw\ns2 0 x 0 x diode
        l1 x out 1u\nvo out 0 4\n.model sw sw vt=.5 ron={0}\n.model diode sw ron={0}\n.tran 10n 5u"""
    result = simulate(deck.format("1u"))
    triangle = [1e-9, 201e-9, 501e-9], [0, 1.2, 0]
    assert_follows(result, "i(l1)", lambda t: np.interp(t % 1e-6, *triangle), share=1e-4)
    # Opening late would throw a spike. At a microohm, so does the round-off of the control.
    assert simulate(deck.format("1m"))["v(x)"].max() < 10.01


@pytest.mark.parametrize("diode", ["is=1e-9", "n=.01"])
def test_a_diode_takes_the_current_at_every_opening(diode):
    result = simulate(f"""vg g 0 pulse(0 1 0 10n 10n .4u 1u)\nvin in 0 12\ns1 in x g 0 sw\nd1 0 x d
        l1 x out 10u\nvo out 0 pwl(0 7 1m 10)\n.model d d {diode}\n.model sw sw vt=.5 ron=1m roff=1g
        .tran 10n 1m""")
    opened = 415e-9 + 1e-6 * np.arange(1000)
    peaks = np.maximum.reduceat(result["i(l1)"], np.searchsorted(result.time, opened - 400e-9))
    np.testing.assert_allclose(peaks, (5 - 3e3 * (opened - 205e-9)) * 410e-9 / 10e-6, rtol=2e-4)


def test_a_flying_capacitor_needs_no_parasitics():
    result = simulate("""v1 in 0 .1\nvp p 0 pulse(0 1 0 1n 1n .45u 1u)\nvq q 0 pulse(0 1 .5u 1n 1n .45u 1u)
        s1 in a p 0 sw\ns2 a 0 q 0 sw\nc1 a b 1p\ns3 b 0 p 0 sw\ns4 b m q 0 sw\nc2 m out 10p\ne1 out 0 0 m 1e7
        .model sw sw vt=.5 ron=100\n.tran 10n 300u uic""")
    cycles = np.arange(1, 301)
    np.testing.assert_allclose(
        np.interp(cycles * 1e-6, result.time, result["v(out)"]), cycles / 100, rtol=2e-4
    )


@pytest.mark.parametrize(("word", "volts"), [("on", 0.5), ("off", 0.0), ("", 0.0)])
@pytest.mark.parametrize("start", ["", "uic"])
def test_the_word_decides_between_the_thresholds(word, volts, start):
    result = simulate(f"""v1 in 0 1\ns1 in a in 0 sw {word}\nr1 a 0 1\n.model sw sw vt=.9 vh=.2
        s2 in b 0 in sw {word}\nr2 b 0 1\n.ic v(in)=1\n.tran 1n 10n {start}""")
    np.testing.assert_allclose(result["v(a)"], volts, atol=1e-9)
    np.testing.assert_allclose(result["v(b)"], 0, atol=1e-9)


def test_copies_conduct_together_and_each_senses_its_own_current():
    result = simulate("""v1 in 0 pwl(0 0 1 1)\nv2 s 0 1\nx1 in s a cell m=4\nra a 0 1
        .subckt cell in s a\nvs in b 0\nr1 b 0 1k\nw1 s a vs sw m=2\n.model sw csw it=.6m ron=8\n.ends
        .tran .1 1""")
    assert changes(result, "v(a)", 0.1) == pytest.approx([0.6], abs=1e-6)
    assert result["v(a)"][-1] == pytest.approx(0.5)


CIRCUITS = {
    "controls that rest on the threshold": """v1 in 0 1\nvc c 0 pulse(0 1 1u .1u .1u 1u 3u)\n.model zero sw
        .model one sw vt=1\ns1 in a c 0 zero\nr1 a 0 1\ns2 in b c 0 one\nr2 b 0 1\nc1 a 0 .2u\nc2 b 0 .2u
        .save v(a) v(b)\n.tran 10n 10u""",
    "current control": """i1 0 c sin(0 2m 300k)\nvs c d 0\nrd d 0 1k\nv1 in 0 1\nw1 in a vs sw off
        r1 a 0 1k\nc1 a 0 1n\n.model sw csw it=.5m ih=.7m ron=200 roff=1meg\n.save v(a)\n.tran 10n 10u""",
    "boost converter": """vin in 0 5\nvg g 0 pulse(0 1 1u 10n 10n 2u 5u)\nl1 in x 10u\ns1 x 0 g 0 sw
        d1 x out d\nc1 out 0 1u\nr1 out 0 100\n.model d d is=1e-9\n.model sw sw vt=.5 vh=.1 ron=.05 roff=1meg
        .option method=gear\n.save v(out) i(l1)\n.tran 10n 50u""",
    "control through a wire": f"""{LEVEL1}vdd vdd 0 1.2\nv1 in 0 pulse(0 1.2 1n .1n .1n 4n 8n)
        x1 in o vdd inv{wire("o", "c", 150, 5e3, 1e-13)}s1 vdd a c 0 sw\nr1 a 0 2k\nc1 a 0 .3p
        .model sw sw vt=.6 vh=.2 ron=1k\n.save v(a)\n.tran 10p 16n""",
}


@both_ways
@pytest.mark.parametrize("name", CIRCUITS)
def test_circuits(name, reduce):
    assert_like_ngspice(CIRCUITS[name], reduce)


@pytest.mark.parametrize(("ron", "sections"), [(1e-3, 100), (1e3, 100), (2e4, 100)])
def test_a_reduced_net_follows_an_edge_that_no_source_announces(ron, sections):
    wires = "".join(
        f"s{k} in a{k} c 0 sw{wire(f'a{k}', f'b{k}', sections, 1e3, 1e-12)}rl{k} b{k} 0 50k\n"
        for k in range(5)
    )
    deck = f"""v1 in 0 1\nvc c 0 sin(0 1 1meg)\n{wires}.model sw sw vt=.5 ron={ron}
        .save v(a0) v(b0) v(b0_5)\n.tran 10n 1u"""
    reduced, whole = simulate(deck), simulate(deck, reduce=False)
    assert reduced.statistics.unknowns_after < whole.statistics.unknowns_after / 4
    assert reduced.statistics.reruns == 0
    assert_agree(reduced, whole, shift=1e-6)


def analysis(body, **options):
    (found,) = cosim.run(f"test\n{body}\n", **options).values()
    return found


@pytest.mark.parametrize("hysteresis", [0.25, 0.0, -0.25])
@pytest.mark.parametrize("sweep", ["-1 1 .1", "1 -1 -.1"])
def test_a_sweep_carries_the_state(hysteresis, sweep):
    found = analysis(f"""vc x 0 0\nrc x c 1k\nv1 in 0 1\ns1 in a c 0 sw\nr1 a 0 1\nvs x y 0\nry y 0 1k
        w1 in b vs cs\nr2 b 0 1\n.model sw sw vt=.02 vh={hysteresis}\n.model cs csw it=.02m ih={hysteresis}m
        .dc vc {sweep}""")
    closed = found.x > 0.02 + hysteresis * np.sign(found.x[-1])
    np.testing.assert_allclose([found["v(a)"], found["v(b)"]], [closed / 2] * 2, atol=1e-9)


def test_a_sweep_of_a_resistor_carries_the_state():
    found = analysis("""i1 0 c 1m\nrc c 0 1k\nv1 in 0 1\ns1 in a c 0 sw\nr1 a 0 1\n.model sw sw vt=.5 vh=.25
        .dc rc 1k 100 -100""")
    np.testing.assert_allclose(found["v(a)"], (found.x > 250) / 2, atol=1e-9)


def test_the_operating_point_follows_a_chain_of_switches():
    stages = "".join(f"r{k} in n{k + 1} 1k\ns{k} n{k + 1} 0 n{k} 0 sw\n" for k in range(30))
    found = analysis(f"v1 in 0 1\nv2 n0 0 1\n{stages}.model sw sw vt=.5\n.op")
    assert [found[f"v(n{k})"][0] for k in (29, 30)] == pytest.approx([1 / 1001, 1])


def test_a_latch_of_switches_finds_a_stable_state():
    found = analysis(
        "v1 in 0 1\nr1 in a 1k\nr2 in b 1k\ns1 a 0 b 0 sw\ns2 b 0 a 0 sw\n.model sw sw vt=.5\n.op"
    )
    assert sorted(found[name][0] for name in "ab") == pytest.approx([1 / 1001, 1])


@pytest.mark.parametrize(("control", "ohms"), [("1", 1e3), ("0", 1e6)])
def test_small_signals_see_the_state_of_the_operating_point(control, ohms):
    found = analysis(f"""v1 in 0 0 ac 1\nvc c 0 {control} ac 5\ns1 in a c 0 sw\nc1 a 0 1n
        .model sw sw vt=.5 ron=1k roff=1meg\n.ac dec 3 10 10meg""")
    np.testing.assert_allclose(found["v(a)"], 1 / (1 + 2j * np.pi * found.x * ohms * 1e-9), rtol=1e-6)


def test_a_stepper_takes_back_a_change_of_state():
    stepper = cosim.Stepper(
        "t\nvc c 0 .5\nv1 in 0 1\ns1 in a c 0 sw\nr1 a 0 1\n.model sw sw vt=.5 vh=.2\n.tran 1n 1u\n",
        inputs="vc",
    )

    def after(*controls):
        for volts in controls:
            stepper.set("vc", volts)
            stepper.advance(stepper.time + 1e-8)
        return stepper["a"]

    opened = stepper.save_state()
    assert after(1, 0.5) == pytest.approx(0.5)
    closed = stepper.save_state()
    stepper.restore_state(opened)
    assert after(0.6) == pytest.approx(0, abs=1e-9)
    stepper.restore_state(closed)
    assert after(0.4) == pytest.approx(0.5)


@pytest.mark.parametrize(("start", "when"), [("", "no operating point"), ("uic", "at t = 6.9")])
def test_a_switch_that_undoes_itself_is_named(start, when):
    with pytest.raises(cosim.SimulationError, match=f"{when}.*its own change of state.*'s1'"):
        simulate(f"v1 in 0 2\nr1 in a 1k\nc1 a 0 1n\ns1 a 0 a 0 sw\n.model sw sw vt=1\n.tran 10n 5u {start}")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("s1 a 0 a 0 sw\n.model sw sw ron=0", ":4: model 'sw': 'ron': ron must be positive"),
        ("s1 a 0 a 0 sw\n.model sw csw", ":3: the model 'sw' is of type csw"),
        ("s1 a 0 a 0 sw shut\n.model sw sw", ":3: cannot read 'shut'"),
        ("w1 a 0 v2 sw\n.model sw csw", ":3: unknown voltage source 'v2'"),
        ("w1 a 0 sw\n.model sw csw", ":3: 'w1' has too few fields"),
    ],
)
def test_faults(lines, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(f"v1 a 0 1\n{lines}\n.tran 1n 2n")
