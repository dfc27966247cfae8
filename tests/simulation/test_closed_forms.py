"""Whole runs whose waveforms are known exactly."""

import numpy as np
import pytest
from scipy.linalg import expm
from simulation.decks import assert_follows, both_ways, simulate, wire

import cosim

pytestmark = both_ways
STEP = "v1 in 0 pwl(0 0 1f 1)\n"


def test_rc_step_and_the_sign_of_the_source_current(reduce):
    w = simulate(f"{STEP}r1 in out 1k\nc1 out 0 1p\n.tran 10p 5n 1p", reduce=reduce)
    assert_follows(w, "v(out)", lambda t: -np.expm1(-t / 1e-9))
    assert_follows(w, "i(v1)", lambda t: -1e-3 * np.exp(-t / 1e-9))


def test_distributed_line_at_its_end_inside_and_across(reduce):
    def exact(x, t):
        odd = np.arange(1, 400, 2)[:, None] * np.pi / 2
        return 1 - (2 / odd * np.sin(odd * x) * np.exp(-(odd**2) * t / 1e-9)).sum(0)

    saved = ".save v(out) v(out_300) v(out_200,out_800)"
    w = simulate(f"{STEP}{wire('in', 'out', 1000, 1e3, 1e-12)}{saved}\n.tran 10p 3n 2p", reduce=reduce)
    assert_follows(w, "v(out)", lambda t: exact(1, t))
    assert_follows(w, "v(out_300)", lambda t: exact(0.3, t))
    assert_follows(w, "v(out_200,out_800)", lambda t: exact(0.2, t) - exact(0.8, t), 6e-3)
    assert w.statistics.unknowns_after < 100 or not reduce


@pytest.mark.parametrize("option", ["", ".option method=gear"])
def test_rlc_keeps_its_phase_over_fifty_cycles(option, reduce):
    w = simulate(f"{STEP}r1 in a .2\nl1 a out 1u\nc1 out 0 1n\n{option}\n.tran 1n 10u", reduce=reduce)
    decay, omega = 1e5, np.sqrt(1e15 - 1e10)
    assert_follows(w, "i(l1)", lambda t: np.exp(-decay * t) * np.sin(omega * t) / (omega * 1e-6), 0.02)


def test_a_tank_started_by_its_capacitor(reduce):
    w = simulate("l1 a 0 1u\nc1 a 0 1n ic=2\n.tran 1n 4u uic", reduce=reduce)
    assert w.time[0] == pytest.approx(1e-11)
    assert_follows(w, "v(a)", lambda t: 2 * np.cos(np.sqrt(1e15) * t), 0.02)


@pytest.mark.parametrize("k", [0.7, -0.7])
def test_coupled_coils(k, reduce):
    w = simulate(
        f"{STEP}r1 in a 50\nl1 a 0 1u\nl2 b 0 4u\nk1 l1 l2 {k}\nr2 b 0 100\n.tran 1n 200n", reduce=reduce
    )
    rates = np.linalg.solve(1e-6 * np.array([[1, 2 * k], [2 * k, 4]]), np.diag([50.0, 100.0]))
    currents = np.array([[0.02, 0] - expm(-rates * t) @ [0.02, 0] for t in w.time])
    assert_follows(w, "i(l1)", lambda _: currents[:, 0])
    assert_follows(w, "v(b)", lambda _: -100 * currents[:, 1])


def test_ideal_transformer_with_a_floating_secondary(reduce):
    deck = "v1 a 0 sin(0 1 1k)\nl1 a 0 1\nl2 b c 9\nk1 l1 l2 1\nr2 b c 1k\n.save v(b,c)\n.tran 10u 3m"
    with pytest.warns(UserWarning, match="no DC path to ground from 'b'"):
        w = simulate(deck, reduce=reduce)
    assert_follows(w, "v(b,c)", lambda t: 3 * np.sin(2e3 * np.pi * t))


def test_parallel_inductors_share_current_by_their_inverses(reduce):
    w = simulate("v1 in 0 pwl(0 1 1f 2)\nr1 in a 1k\nl1 a 0 3u\nl2 a 0 6u\n.tran .1n 10n", reduce=reduce)
    assert_follows(w, "i(l1)", lambda t: 2e-3 / 3 * (2 - np.exp(-t / 2e-9)))
    assert_follows(w, "i(l2)", lambda t: 1e-3 / 3 * (2 - np.exp(-t / 2e-9)))


def test_a_circuit_with_no_unknowns(reduce):
    w = simulate("v1 a 0 sin(0 1 1k)\nr1 a 0 1k\nc1 a 0 100n\ni1 0 a 1m\n.tran 10u 2m 1u", reduce=reduce)
    omega = 2e3 * np.pi
    assert w.statistics.unknowns_before == 0
    assert_follows(
        w, "i(v1)", lambda t: 1e-3 * (1 - np.sin(omega * t)) - 1e-7 * omega * np.cos(omega * t), 0.01
    )


def test_a_circuit_at_rest(reduce):
    w = simulate(f"v1 a 0 3{wire('a', 'b', 150, 2e3, 1e-12)}r1 b 0 1k\n.tran 1n 1u", reduce=reduce)
    assert_follows(w, "v(b)", lambda _: 1.0, 1e-9)
    assert_follows(w, "v(b_75)", lambda _: 2.0, 1e-9)
    assert_follows(w, "i(v1)", lambda _: -1e-3, 1e-9)


def test_current_through_a_capacitor_on_a_ramp(reduce):
    w = simulate("v1 a 0 pwl(0 0 1n 0 2n 1 4n 1 5n 0)\nc1 a 0 1p\n.tran 10p 6n", reduce=reduce)
    times = np.array([0.5, 1.01, 1.5, 1.99, 2.01, 3, 4.01, 4.99, 5.01, 6]) * 1e-9
    expected = [0, -1, -1, -1, 0, 0, 1, 1, 0, 0]
    np.testing.assert_allclose(1e3 * np.interp(times, w.time, w["i(v1)"]), expected, atol=1e-4)


def test_voltage_across_an_inductor_on_a_current_ramp(reduce):
    w = simulate("i1 0 a pwl(0 0 1n 0 2n 1m)\nl1 a 0 1u\n.tran 10p 4n", reduce=reduce)
    times = np.array([0.5, 1.01, 1.5, 1.99, 2.01, 3, 4]) * 1e-9
    np.testing.assert_allclose(np.interp(times, w.time, w["v(a)"]), [0, 1, 1, 1, 0, 0, 0], atol=1e-4)


def test_nanosecond_edges_in_a_run_of_seconds(reduce):
    w = simulate("v1 a 0 pulse(0 1 .3 1n 1n 20n .4)\nr1 a b 1k\nc1 b 0 10p\n.tran 1m 2", reduce=reduce)
    peak = 10 * -np.expm1(-0.1) * -np.exp(-2) + 1
    tops = 0.3 + 0.4 * np.arange(5) + 21e-9
    np.testing.assert_allclose(np.interp(tops, w.time, w["v(b)"]), peak, atol=3e-3)
    assert len(w.time) < 50_000


def test_a_pulse_of_no_width_is_a_triangle(reduce):
    with pytest.warns(UserWarning, match="width 0"):
        w = simulate("v1 a 0 pulse(0 1 0 1n 1n 0 2n)\nr1 a 0 1\n.tran 10p 7n", reduce=reduce)
    assert_follows(w, "v(a)", lambda t: 1 - abs(t / 1e-9 % 2 - 1), 1e-9)


def test_a_pwl_that_jumps(reduce):
    w = simulate("v1 a 0 pwl(0 0 1n 0 1n 1)\nr1 a b 1k\nc1 b 0 1p\n.tran 10p 5n", reduce=reduce)
    assert_follows(w, "v(b)", lambda t: -np.expm1(-np.maximum(t / 1e-9 - 1, 0)))


def test_a_current_source_that_repeats(reduce):
    w = simulate("i1 0 a pwl(0 0 1n 1m 2n 0) r=0\nr1 a 0 1k\n.tran 10p 7n", reduce=reduce)
    assert_follows(w, "v(a)", lambda t: 1 - abs(t / 1e-9 % 2 - 1), 1e-9)


def test_a_current_source_charges_a_capacitor_under_uic(reduce):
    w = simulate("i1 0 a 1u\nc1 a 0 1n ic=.5\n.tran 10u 1m uic", reduce=reduce)
    assert_follows(w, "v(a)", lambda t: 0.5 + 1e3 * t, 1e-6)


def test_capacitors_that_disagree_share_their_charge(reduce):
    w = simulate("c1 a 0 1p ic=4\nc2 a 0 3p ic=0\nr1 a 0 1k\n.tran 10p 8n uic", reduce=reduce)
    assert_follows(w, "v(a)", lambda t: np.exp(-t / 4e-9))


@pytest.mark.parametrize(
    ("volts", "ohms", "farads"), [(1e-6, 1e3, 1e-12), (1e4, 1e-3, 1.0), (1, 1e12, 1e-15)]
)
def test_scale_does_not_matter(volts, ohms, farads, reduce):
    tau = ohms * farads
    deck = f"v1 a 0 pwl(0 0 {tau / 1e6} {volts})\nr1 a b {ohms}\nc1 b 0 {farads}\n.tran {tau} {200 * tau}"
    assert_follows(simulate(deck, reduce=reduce), "v(b)", lambda t: -volts * np.expm1(-t / tau))


def test_a_nanoampere_in_an_inductor(reduce):
    w = simulate("i1 0 a pwl(0 0 1f 1n)\nr1 a 0 1k\nl1 a 0 1u\n.tran 1n 200n", reduce=reduce)
    assert_follows(w, "i(l1)", lambda t: -1e-9 * np.expm1(-t / 1e-9))


def test_the_time_axis_keeps_to_the_tran_line(reduce):
    w = simulate(f"{STEP}r1 in a 1k\nc1 a 0 1p\n.tran 1n 10n 2.5n 7p", reduce=reduce)
    assert (w.time[0], w.time[-1]) == pytest.approx((2.5e-9, 1e-8), rel=1e-12, abs=0)
    assert 0 < np.diff(w.time).min() <= np.diff(w.time).max() <= 7e-12 * (1 + 1e-6)


def test_multipliers_nest(reduce):
    deck = """.subckt leaf a\nr1 a 0 12k m=2\nc1 a 0 .1p\ni1 0 a 10u\n.ends
        .subckt pair a\nx1 a leaf m=2\n.ends\nx1 out pair m=3\ni1 0 out pwl(0 0 1f 1m)\n.tran 10p 3n"""
    assert_follows(simulate(deck, reduce=reduce), "v(out)", lambda t: 0.06 - np.expm1(-t / 0.6e-9))


@pytest.mark.filterwarnings("ignore:.*loosened")
def test_a_schmitt_trigger_without_capacitance_switches_at_its_folds(reduce):
    deck = "v1 in 0 sin(0 2 1k 0 0 -90)\nb1 out 0 v=5*tanh(100*v(p,in))\nr1 out p 9k\nr2 p 0 1k\n.tran 1u 2m"
    w = simulate(deck, reduce=reduce)
    level = np.sqrt(1 - 1 / 50)  # of tanh, where the loop's gain is 1
    fold = level / 2 - np.arctanh(level) / 100
    switched_at = w["v(in)"][np.flatnonzero(np.diff(np.sign(w["v(out)"])))]
    np.testing.assert_allclose(switched_at, [fold, -fold, fold, -fold], rtol=1e-4)


def test_a_sources_current_does_not_ring_behind_a_quick_resistor(reduce):
    """The current is C dv/dt on the ramp and zero after it, within femtoseconds."""
    waveforms = cosim.simulate(
        "*\nv1 a 0 pwl(0 0 1n 0 2n 1)\nr1 a b 0.1\nc1 b 0 1p\n.tran 0.1n 4n\n", reduce=reduce
    )
    time, current = waveforms.time, -waveforms["i(v1)"]
    assert current[(time > 1.01e-9) & (time < 2e-9)] == pytest.approx(1e-3, rel=0.005)
    assert current[time > 2.01e-9] == pytest.approx(0, abs=5e-6)
