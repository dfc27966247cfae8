"""Lossless transmission lines in whole runs, against their echoes' sum and ngspice."""

import numpy as np
import pytest
from simulation.decks import LEVEL1, assert_follows, assert_like_ngspice, both_ways, simulate, wire

import cosim


def far_end(source, rs, rl, delay, z0=50.0):
    near, far = (rs - z0) / (rs + z0), (rl - z0) / (rl + z0)
    return lambda t: sum(
        z0 / (rs + z0) * (1 + far) * (near * far) ** k * source(t - (2 * k + 1) * delay) for k in range(200)
    )


@pytest.mark.parametrize(("rs", "rl"), [(50, 50), (10, 1e6), (200, 5), (1e-3, 1e9)])
@pytest.mark.parametrize("width", [3e-9, 2e-12], ids=["wide", "far narrower than a step"])
def test_reflections(rs, rl, width):
    corners = 0.3e-9 + width * np.array([0, 0.1, 1.1, 1.3])
    result = simulate(f"""v1 in 0 pwl({corners[0]} 0 {corners[1]} 1 {corners[2]} 1 {corners[3]} 0)
        rs in a {rs}\nt1 a 0 b 0 z0=50 td=1.13n\nrl b 0 {rl}\n.tran 1n 60n""")
    exact = far_end(lambda t: np.interp(t, corners, [0, 1, 1, 0]), rs, rl, 1.13e-9)
    assert_follows(result, "v(b)", exact, share=1e-4)
    arrivals = (corners + 1.13e-9 * np.array([1, 3, 5])[:, None]).ravel()
    np.testing.assert_allclose(np.interp(arrivals, result.time, result["v(b)"]), exact(arrivals), atol=1e-4)


@pytest.mark.parametrize(
    ("length", "delay"), [("td=.7n f=1meg", 0.7e-9), ("f=100meg", 2.5e-9), ("f=1g nl=3", 3e-9), ("", 0.25e-9)]
)
def test_a_sine_is_delayed_by_the_length(length, delay):
    result = simulate(
        f"v1 in 0 sin(0 1 430meg)\nrs in a 20\nt1 a 0 b 0 zo=50 {length}\nrl b 0 300\n.tran 1n 50n"
    )
    exact = far_end(lambda t: np.sin(2 * np.pi * 430e6 * np.maximum(t, 0)), 20, 300, delay)
    assert_follows(result, "v(b)", exact, share=3e-4)


def test_a_capacitor_at_the_end_charges_through_the_impedance():
    result = simulate(
        "v1 in 0 pwl(0 0 1f 1)\nrs in a 50\nt1 a 0 b 0 z0=25 td=2n m=.5\nc1 b 0 10p\n.tran 1n 10n"
    )
    assert_follows(result, "v(b)", lambda t: -np.expm1(-np.maximum(t - 2e-9, 0) / 0.5e-9), share=3e-4)


def test_a_current_charges_an_open_line():
    result = simulate("i1 0 a pwl(0 0 .1n 1m)\nt1 a 0 b 0 z0=50 td=1n\n.tran .1n 9.5n uic")
    assert result["v(b)"][-1] == pytest.approx(5 * 2 * 50 * 1e-3)


def test_echoes_that_have_died_cost_no_steps():
    lines = "".join(f"t{k} n{k} 0 n{k + 1} 0 z0={40 + 7 * k} td={1 + k**0.5 / 3}n\n" for k in range(4))
    result = simulate(f"v1 in 0 pwl(0 0 .2n 1)\nrs in n0 30\n{lines}rl n4 0 70\nc1 n2 0 1p\n.tran 1n 2u")
    assert np.count_nonzero(result.time > 1e-6) < 1100
    assert result["v(n4)"][-1] == pytest.approx(0.7)


STEP = "v1 in 0 pulse(.5 1.5 1n .3n .3n 4n 10n)\n"
CIRCUITS = {
    "separate references": f"""{STEP}rs in a 30\nra ar 0 10\nt1 a ar b br z0=75 td=1.3n\nrl b br 200
        vr br 0 sin(2 1 100meg)\n.save v(a) v(ar) v(b) i(v1)\n.tran 10p 20n""",
    "inverting, with a shorted stub": f"""{STEP}rs in a 30\nt1 a 0 0 b z0=50 td=1n\nrl b 0 100
        r2 b c 40\nt2 c 0 0 0 z0=90 td=.37n\n.save v(a) v(b) v(c)\n.tran 10p 20n""",
    "a ring of lines": f"""{STEP}rs in a 50\nt1 a 0 b 0 z0=70 td=1n\nt2 b 0 c 0 z0=70 td=.6n
        t3 c 0 a 0 z0=70 td=1.7n\nrl b 0 50\n.save v(b) v(c) i(v1)\n.tran 10p 20n""",
    "charged at the start": """t1 a 0 b 0 z0=50 td=2n ic=1, 5m, 2, -3m\nr1 a 0 20\nc1 a 0 5p\nc2 b 0 5p
        t2 b 0 c 0 z0=50 td=1n v2=1\nr2 c 0 50\nc3 c 0 4p\n.save v(a) v(b) v(c)\n.tran 10p 19.5n uic""",
    "between gates and wires": f"""{LEVEL1}vdd vdd 0 1.2\nv1 in 0 pulse(0 1.2 1n .1n .1n 4n 8n)
        x1 in o vdd inv m=30{wire("o", "a", 80, 10, 1e-12)}t1 a 0 b 0 z0=60 td=.8n
        {wire("b", "c", 80, 100, 2e-12)}
        x2 c out vdd inv\nc1 out 0 20f\n.save v(a) v(c) v(out)\n.tran 10p 16n""",
}


@both_ways
@pytest.mark.parametrize("name", CIRCUITS)
def test_circuits(name, reduce):
    assert_like_ngspice(CIRCUITS[name], reduce)


@both_ways
def test_direct_current_passes_and_small_signals_are_delayed(reduce):
    dc, ac = cosim.run(
        f"""test\nv1 in 0 1 ac 1{wire("in", "a", 400, 20, 0)}t1 a 0 b r z0=50 td=1.3n\nvr r 0 3\nrl b r 300
        .control\ndc v1 0 2 1\nac dec 7 1k 20g\n.endc\n""",
        reduce=reduce,
    ).values()
    np.testing.assert_allclose(dc["v(b)"], 3 + dc.x * 300 / 320, rtol=1e-8)
    angle = 2 * np.pi * ac.x * 1.3e-9
    gain = 1 / (np.cos(angle) * (1 + 20 / 300) + 1j * np.sin(angle) * (50 / 300 + 20 / 50))
    np.testing.assert_allclose(ac["v(b)"], gain, rtol=1e-8)


def test_a_stepper_takes_back_what_is_on_its_way():
    deck = "t\nv1 in 0 0\nv2 s in sin(0 1 3g)\nrs s a 50\nt1 a 0 b 0 z0=50 td=5n\nrl b 0 50\n.tran 10p 1u\n"
    stepper = cosim.Stepper(deck, inputs="v1")
    stepper.set("v1", 1.0, rise=1e-9)
    stepper.advance(2e-9)
    state = stepper.save_state()
    for volts in (3.0, -1.0):
        stepper.restore_state(state)
        stepper.set("v1", volts, rise=1e-9)

        def exact(t, volts=volts):
            sent = np.maximum(t - 5e-9, 0)
            return (np.interp(sent, [0, 1e-9, 2e-9, 3e-9], [0, 1, 1, volts]) + np.sin(6e9 * np.pi * sent)) / 2

        assert_follows(stepper.advance(30e-9), "v(b)", exact, share=3e-4)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("td=1n", "needs its impedance"),
        ("z0=50 td=0", "td must be positive"),
        ("z0=50 len=1", "not a parameter of a transmission line"),
        ("z0=50 ic=1,2,3,4,5", "'ic' has 5 values"),
        ("50 1n", "cannot read '1n'"),
    ],
)
def test_faults(rest, message):
    with pytest.raises(cosim.InputError, match=f":3: .*{message}"):
        simulate(f"v1 a 0 1\nt1 a 0 b 0 {rest}\n.tran 1n 2n")
