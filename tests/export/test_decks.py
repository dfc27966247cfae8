"""Whole decks: ngspice runs the reduced one as it is, and gives the original's waveforms."""

from itertools import pairwise

import numpy as np
import pytest
from export.circuits import MODELS, STEP, assert_same_in_ngspice, deck, elements, line, mesh, ngspice
from simulation.decks import LONG_TRANSISTORS, bsim4, wire

import cosim
from cosim import CosimWarning, InputError

QUICK = {"ohms": 1.0, "farads": 2e-16}
CELLS = f""".subckt fet d g s b w=1u
.param area={{w*0.5u}}
M1 d g s b nch w={{w}} l=0.18u ad={{area}}
.ends
.subckt buffer a y vdd vss size=1
Xn d1 g1 s1 vss fet w={{size*2u}}
Mp d2 g2 vdd vdd pch w={{size*4u}} l=0.18u
Rg1 a g1 1
Rg2 a g2 1
Rs s1 vss 0.1
Rd d1 d2 0.1
Vsense d3 y 0
Xw d2 d3 vss wire
.ends
.subckt wire p q sub
{line("p", "q", 40, ground="sub", **QUICK)}
.ends
.subckt pair a y vdd
X1 a mid vdd 0 buffer size=2
X2 late y vdd 0 buffer
{line("mid", "late", 40, **QUICK)}
.ends
"""


def test_a_hierarchy_keeps_its_names_parameters_and_includes(tmp_path):
    (tmp_path / "pdk").mkdir()
    (tmp_path / "pdk" / "cards.lib").write_text(f".lib tt\n{MODELS.format(level=1)}.endl\n")
    (tmp_path / "pdk" / "unused.inc").write_text(".param unused=1\n")
    (tmp_path / "pdk" / "cells.sp").write_text(f".include unused.inc\n{CELLS}")
    outputs = ".save v(out) v(xa.x2.xw.w7) i(v.xb.x1.vsense)\n.ic v(xb.x2.xw.w30)=0\n.print tran v(xa.w20)"
    bench = f"* the load\nCl out 0 {{load}}\nVdd vdd 0 1.8\n{STEP}\nXa in half vdd pair\nXb half out vdd pair"
    original = tmp_path / "bench.sp"
    original.write_text(
        deck(
            ".lib pdk/cards.lib tt\n.include pdk/cells.sp\n.param load=20f",
            bench,
            outputs,
            ".meas tran m max v(xb.w9)",
        )
    )
    reduced = cosim.reduce(original, keep=["xb.x1.xw.w1?"])
    assert reduced.statistics.unknowns_after < reduced.statistics.unknowns_before / 4
    for kept in (".lib pdk/cards.lib tt", ".include pdk/unused.inc", "* the load\nCl out 0 {load}", outputs):
        assert kept in reduced.text
    assert "fet w={size*2u}" in reduced.text and "cells.sp\n.include pdk" in reduced.text
    assert {element[0] for element in elements(reduced.text)} == set("rc")
    assert_same_in_ngspice(original, reduced.text, tmp_path, percent=2)
    everything = ngspice(reduced.text.replace(".save", ".save all"), tmp_path)
    assert all(name in everything for name in ("xb.w9", "xb.x2.xw.w30", "xb.x1.xw.w10", "xb.x1.xw.w19"))
    # The parameter still works, and cosim reads its own output.
    assert_same_in_ngspice(
        *(t.replace("=20f", "=90f") for t in (original.read_text(), reduced.text)), tmp_path, 2
    )
    reduced.save(again := tmp_path / "again.sp")
    assert cosim.diff(
        cosim.simulate(again), cosim.simulate(original), signals=["v(*)"], volts=0.02, time=1e-12
    )
    for path in (original, tmp_path / "pdk" / "cells.sp"):
        with pytest.raises(InputError, match="part of the input"):
            reduced.save(path)


@pytest.mark.parametrize("seed", range(4))
def test_random_coupled_trees(seed, tmp_path):
    rng, lines = np.random.default_rng(seed), []
    for net in range(4):
        gate = f"n{net - 1}_59" if net else "in"
        lines += [
            f"Mn{net} n{net}_0 {gate} 0 0 nch w=2u l=0.18u",
            f"Mp{net} n{net}_1 {gate} vdd vdd pch w=4u l=0.18u",
        ]
        for k in range(1, 60):
            lines.append(
                f"R{net}_{k} n{net}_{k} n{net}_{rng.integers(max(0, k - 4), k)} {10 ** rng.uniform(-1, 1.5)}"
            )
            lines.append(f"C{net}_{k} n{net}_{k} 0 {rng.uniform(0.05, 0.5)}f")
            lines.append(
                f"Cc{net}_{k} n{net}_{k} n{(net + 1) % 4}_{rng.integers(60)} {rng.uniform(0.01, 0.1)}f"
            )
    original = deck(MODELS.format(level=1), "Vdd vdd 0 1.8", STEP, *lines, ".save v(n3_59) v(n1_30)")
    reduced = cosim.reduce(original)
    assert len(elements(reduced.text)) < len(elements(original)) / 2
    assert_same_in_ngspice(original, reduced.text, tmp_path)


@pytest.mark.parametrize("seed", range(12))
def test_random_hierarchies_read_back_as_the_same_circuit(seed):
    rng, lines = np.random.default_rng(seed), [".global sub\nRsub sub 0 5"]
    for level in range(4):
        chain = ["a", *(f"n{k}" for k in range(12)), "b"]
        lines.append(f".subckt cell{level} a b tap gain=1")
        for k, (first, second) in enumerate(pairwise(chain)):
            if level and k % 5 == 2:
                tap = rng.choice([*chain, "tap", "0"])
                lines.append(f"X{k} {first} {second} {tap} cell{rng.integers(level)} gain={{gain*1.1}}")
            else:
                lines.append(f"R{k} {first} {second} {10 ** rng.uniform(-3, 1.5)}")
            lines.append(f"C{k} {second} {rng.choice(['0', '0', 'sub', 'tap'])} {rng.uniform(0.1, 1)}f")
        node, other = rng.choice(chain, 2)
        extras = [
            "",
            "",
            f"D1 0 {node} d",
            f"G1 0 sub {node} {other} {{gain*1m}}",
            f"Rp {node} tap {{gain*9k}}",
        ]
        lines += [rng.choice(extras), ".ends"]
    bench = "X1 in out side cell3\nRs side 0 1k\nRl out 0 2k\n.model d d cjo=2f"
    original = deck(STEP, *lines, bench, f".save v(out) v(side) v(x1.x7.n{rng.integers(12)})")
    reduced = cosim.reduce(original)
    assert reduced.models
    found, expected = (cosim.simulate(text, reduce=False, tol=2e-4) for text in (reduced.text, original))
    assert (comparison := cosim.diff(found, expected, percent=1, volts=1e-3)), comparison.table()


MAGIC = f"""* NGSPICE file created from inv.ext
.subckt inv_parax VDD IN OUT VSS
X0 OUT.t0 IN.t0 VSS VSS pdk__nfet w=2 l=0.18
M1 OUT.t0 IN.t0 VDD VDD pch w=4u l=0.18u
{line("IN", "IN.t0", 50, tag="IN.n", ground="VSS", **QUICK)}
{line("OUT.t0", "OUT", 200, tag="OUT.n", ground="VSS")}
.ends
"""


def test_a_subcircuit_alone_drops_into_its_testbench(tmp_path):
    with pytest.raises(InputError, match="--fmax"):
        cosim.reduce(MAGIC)
    with pytest.raises(InputError, match=r"did you mean 'out\.n100'"):
        cosim.reduce(MAGIC, fmax=1e10, keep=["out.m100"])
    reduced = cosim.reduce(MAGIC, fmax=1e10, keep=["OUT.n100"])
    assert "\n.subckt inv_parax VDD IN OUT VSS\n" in reduced.text and ".end\n" not in reduced.text
    assert ".model" not in reduced.text and len(elements(reduced.text)) < len(elements(MAGIC)) / 2
    pdk = (
        MODELS.format(level=1) + ".subckt pdk__nfet d g s b w=1 l=1\nM1 d g s b nch w={w*1u} l={l*1u}\n.ends"
    )
    bench = f"Vdd vdd 0 2\nVss vss 0 0.2\n{STEP}\nX1 vdd in out vss inv_parax\n.save v(out) v(x1.out.n100)"
    (tmp_path / "whole.sp").write_text(MAGIC)
    reduced.save(tmp_path / "small.sp")
    assert_same_in_ngspice(
        *(deck(pdk, f".include {name}.sp", bench) for name in ("whole", "small")), tmp_path
    )


def test_each_subcircuit_of_a_library_is_reduced_and_keeps_its_parameters(tmp_path):
    cells = "\n".join(
        f".subckt {name} a b r=10\nRp a c {{r}}\n{line('c', 'b', 100, ohms)}\n.ends"
        for name, ohms in (("u", 1), ("v", 3))
    )
    reduced = cosim.reduce(cells + "\n", fmax=1e10)
    assert reduced.statistics.unknowns_after < 50
    bench = f"{STEP}\nX1 in mid u r=500\nX2 mid out v\n.save v(out)"
    assert_same_in_ngspice(deck(cells, bench), deck(reduced.text, bench), tmp_path)


def test_foreign_and_behavioural_elements_pass_through(tmp_path):
    others = """.model q npn bf=50 cje=5f
Q1 c m19_19 e q
Re e 0 5k
Vc c 0 2
B1 sum 0 v=v(m3_4)+v(m10_10)
E1 gain 0 m7_2 0 2
M1 c m0_19 s 0 nch w=1u l=1u
Rs s 0 10k
.model sw sw vt=0.9 ron=1k
S1 m12_3 0 m5_15 0 sw
T1 m19_0 0 far 0 z0=2k td=0.1n
Rfar far 0 2k
J1 c m15_15 0 j
.model j njf is=1e-40"""
    original = deck(
        MODELS.format(level=2),
        STEP,
        "Rin in m0_0 20",
        mesh(20),
        others,
        ".save v(e) v(sum) v(gain) v(s) v(far)",
    )
    reduced = cosim.reduce(original)
    assert others in reduced.text and reduced.statistics.unknowns_after < 100
    assert_same_in_ngspice(original, reduced.text, tmp_path)


def test_multiplied_and_conditional_parts_are_left_alone(tmp_path):
    parts = f""".param big=1
.subckt wire p q
{line("p", "q", 100)}
.ends
X1 in a wire m=2
X2 a b wire
.if (big == 1)
Cx x2.w50 0 100f
.else
Cx x2.w60 0 1f
.endif
.save v(b)"""
    original = deck(STEP, parts)
    reduced = cosim.reduce(original)
    assert "X1 in a wire m=2" in reduced.text and reduced.models
    for big in ("big=1", "big=0"):
        assert_same_in_ngspice(*(text.replace("big=1", big) for text in (original, reduced.text)), tmp_path)


def test_charge_given_with_uic_is_shared_out_as_before(tmp_path):
    nets = line("a", "b", 60, **QUICK), line("in", "out", 60, tag="u", **QUICK), "Ca a 0 12f\nCc b out 1f"
    original = deck(STEP, *nets, ".ic v(a)=1\n.save v(b) v(out)", tran=".tran 2p 1n uic")
    reduced = cosim.reduce(original)
    assert reduced.models
    assert ngspice(reduced.text, tmp_path).at("b", 5e-11) == pytest.approx(12 / (12 + 12 + 1), rel=0.01)


def test_an_instance_is_never_given_more_pins_than_ngspice_takes(tmp_path, monkeypatch):
    monkeypatch.setattr("cosim._export.stages.MOST_PINS", 2)
    taps = [f"R{k} hub t{k} 0.01\nC{k} t{k} 0 1f\nCc{k} t{k} b 0.1f" for k in range(40)]
    loads = [f"Rl{k} far l{k} 1k\nCl{k} l{k} 0 9f" for k in range(3)]
    cell = "\n".join([".subckt cell a b\nRa a hub 50\nRb hub b 1", *taps, ".ends"])
    original = deck(STEP, cell, "X1 in far cell", *loads, ".save v(x1.hub) v(l0) v(l1) v(l2)")
    reduced = cosim.reduce(original)
    assert ".subckt cell_reduced a b\n" in reduced.text
    assert_same_in_ngspice(original, reduced.text, tmp_path)


@pytest.mark.parametrize("leak", ["", "Rleak out 0 1g"])
def test_a_net_that_only_a_capacitor_drives_keeps_its_delay(leak, tmp_path):
    reduced = cosim.reduce(
        original := deck(STEP, "Cc in a 100f", line("a", "out", 100), leak, ".save v(out)")
    )
    assert reduced.models
    assert_same_in_ngspice(original, reduced.text, tmp_path)


def test_the_band_allows_for_quick_gates_among_many_long_transistors(tmp_path):
    gates = [f"x{k} n{k} m{k} vdd inv{wire(f'm{k}', f'n{k + 1}', 20, 5e3, 1e-14)}" for k in range(8)]
    rest = "vdd vdd 0 1.2\nv1 n0 0 pwl(0 0 1n 1.2)\n.save v(n8)"
    reduced = cosim.reduce(original := deck(bsim4(), *gates, LONG_TRANSISTORS, rest))
    assert len(elements(reduced.text)) < len(elements(original)) / 2
    assert_same_in_ngspice(original, reduced.text, tmp_path)


def test_a_saved_signal_of_a_quick_net_keeps_its_lag(tmp_path):
    net = line("in", "out", 100, 4, 4e-16)
    original = deck("V1 in 0 pwl(0 0 20p 0 100p 1)", net, ".save v(out)", tran=".tran 0.2p 0.2n")
    reduced = cosim.reduce(original)
    assert reduced.models
    expected, found = ngspice(original, tmp_path), ngspice(reduced.text, tmp_path)
    np.testing.assert_allclose(np.interp(expected.time, found.time, found["out"]), expected["out"], atol=2e-3)


def test_a_node_that_only_a_function_reads_is_kept(tmp_path):
    slope = ".func tap(x) {v(w30)*x}\nB1 slope 0 v=ddt(tap(1e-10))\nRo slope 0 1\n.save v(slope)"
    reduced = cosim.reduce(original := deck(STEP, line("in", "out", 100), slope))
    assert reduced.models
    assert_same_in_ngspice(original, reduced.text, tmp_path)


def test_what_the_user_is_told():
    net = line("in", "out", 100)
    with pytest.warns(CosimWarning, match="no .save line"):
        bench = cosim.reduce(deck(STEP, f".subckt w in out\n{net}\n.ends\nX1 in far w"))
    assert "far" in bench.models[0].ports
    with pytest.warns(CosimWarning, match="fixed at their present values"):
        assert cosim.reduce(deck(STEP, ".param r=5", line("in", "out", 100, "{r}"), ".save v(out)")).models
    with pytest.warns(CosimWarning, match="cshunt"):
        assert not cosim.reduce(deck(STEP, net, ".option cshunt=1f\n.save v(out)")).models
    with pytest.warns(CosimWarning, match="other noise"):
        cosim.reduce(deck(STEP, net, ".noise v(out) vin dec 5 1k 1g\n.save v(out)"))
    with pytest.warns(CosimWarning, match="indefinite"):
        assert "Cbad w50 0 -5f" in cosim.reduce(deck(STEP, net, "Cbad w50 0 -5f\n.save v(out)")).text
    tiny = cosim.reduce(original := deck(STEP, "R1 in out 1k\nC1 out 0 1p"))
    assert "Nothing was worth reducing" in tiny.text and elements(tiny.text) == elements(original)
