"""Small-signal analysis, through whole runs."""

import numpy as np
import pytest
from analyses.both import MODELS, assert_like_ngspice, mesh, run

import cosim

LOW_PASS = "v1 in 0 dc 1 ac 2 30|r1 in out 1k|c1 out 0 1n"


def test_a_low_pass_with_its_phase_and_its_source_current():
    found = run(f"{LOW_PASS}|.ac dec 5 1 1g")["ac"]
    s, drive = 2j * np.pi * found.x, 2 * np.exp(1j * np.pi / 6)
    assert found["v(out)"] == pytest.approx(drive / (1 + s * 1e-6), rel=1e-12)
    assert found["i(v1)"] == pytest.approx(-drive * s * 1e-9 / (1 + s * 1e-6), rel=1e-9)


@pytest.mark.parametrize(
    ("sweep", "frequencies"),
    [
        ("dec 2 1 100", [1, 10**0.5, 10, 10**1.5, 100]),
        ("dec 3 1 25", [1, 5**0.5, 5, 5**1.5, 25]),
        ("dec 3 1 5", [1, 10 ** (1 / 3), 10 ** (2 / 3)]),
        ("oct 2 1 5", [1, 2**0.5, 2, 2**1.5, 4]),
        ("lin 3 0 10", [0, 5, 10]),
        ("lin 1 7 7", [7]),
    ],
)
def test_the_frequencies_are_ngspice_46s(sweep, frequencies):
    assert run(LOW_PASS, f"ac {sweep}")["ac"].x == pytest.approx(frequencies)


def test_floating_and_current_sources_coupled_inductors_and_a_resistors_ac_value():
    circuit = """v1 a b ac 1|r0 b 0 50 ac=500|i1 0 c ac 10m -45|l1 a c 1u|l2 d 0 4u|k1 l1 l2 0.7
    r1 c 0 100|r2 d 0 1k|c1 d 0 10p|f1 0 e v1 2|r3 e 0 10"""
    assert_like_ngspice(circuit, "ac dec 4 1k 1g", "b c d e v1#branch l2#branch", rtol=1e-8)


def test_an_amplifier_behind_a_mesh_is_projected_and_each_point_held_to_its_own_size():
    stage = "vdd vdd 0 1.8|vin in 0 0.7 ac 1|m1 m0_0 in 0 0 n w=20u l=1u|rl vdd m39_39 8k"
    circuit = f"{MODELS}{stage}|{mesh(40, farads=2e-14)}|.save m39_39 m20_20 i(vdd) i(vin)"
    found = assert_like_ngspice(circuit, "ac dec 15 1k 10g", "m39_39 m20_20 vdd#branch vin#branch", 2e-4, 0)
    assert abs(found["m39_39"][-1]) < 1e-4 * abs(found["m39_39"][0])
    assert found.statistics.unknowns_after < 100
    assert found.statistics.factorizations < 40


def test_a_weak_narrow_resonance_on_a_large_network_is_not_missed():
    tank = "cc m30_30 t 0.01f|lt t 0 100n|ct t 0 1p|rt t 0 1meg"
    circuit = f"v1 in 0 ac 1|r1 in m0_0 50|{mesh(40)}|{tank}"
    reduced, whole = (
        run(circuit, "ac lin 300 400meg 600meg", reduce=reduce)["ac"] for reduce in (True, False)
    )
    assert reduced.statistics.unknowns_after < 100 < whole.statistics.unknowns_after
    assert abs(whole["t"]).max() > 100 * abs(whole["t"][0])
    for name in whole:
        np.testing.assert_allclose(reduced[name], whole[name], rtol=2e-4, err_msg=name)


def test_a_farad_does_not_drown_the_small_currents_beside_it():
    """Nothing but v1 leads to ground, so its current is zero."""
    circuit = "v1 low 0 0|v2 a low ac 1|c1 a b 1|c2 b low 5p|r1 b low 1k"
    assert abs(run(circuit, "ac dec 2 1 10g")["ac"]["i(v1)"]).max() < 1e-14


def test_no_ac_source_is_a_warning():
    with pytest.warns(cosim.CosimWarning, match="no source has an AC value"):
        assert not run("v1 a 0 1|r1 a 0 1", "ac lin 2 1 2")["ac"]["a"].any()
