"""What a script does to its circuit, and asks of its elements."""

from pathlib import Path

import numpy as np
import pytest
from analyses.both import MODELS, assert_like_ngspice, in_ngspice, mesh, run

import cosim
from cosim._netlist import includes

CELLS = f"""{MODELS}.param top=1k
.subckt stage in out vdd width=4u|m1 out in 0 0 n w={{width}} l=1u|r1 vdd out 10k tc1=0.002 m=2|.ends
vdd vdd 0 1.8|vin in 0 dc 0.8 ac 1 sin(0.8 0.1 1meg)|x1 in a vdd stage|x2 in b vdd stage
r2 a c {{top}}|r3 c 0 50k|c1 c 0 1p|e1 e 0 c 0 2|i1 0 c 1u"""


@pytest.mark.parametrize(
    "script",
    [
        "alter vdd 1.5|alter i1 dc=5u",
        "alter r3 = 20k|alter r2 resistance=3k",
        "option temp=90|alter r.x1.r1 30k",
        "alter @m.x2.m1[w] = 9u|alter m.x2.m1 l=2u",
        "alter e1 gain=-3",
        "altermod n vto=0.4",
        "altermod @m.x1.m1[kp] = 100u",
        "alterparam top=9k",
        "alterparam top=9k|reset",
        "alter r3 1k|set temp=80|reset",
    ],
)
def test_a_change_does_what_it_does_in_ngspice(script):
    assert_like_ngspice(CELLS, f"op|{script}|op", "a b c e vdd#branch")


def test_alterparam_reaches_a_subcircuits_default():
    changed = run(CELLS, "alterparam stage width=8u|reset|op")["op"]["b"]
    assert changed == pytest.approx(in_ngspice(CELLS.replace("width=4u", "width=8u"), "op")["b"], rel=1e-4)


def test_a_sources_ac_value_and_shape_can_be_altered():
    script = "alter @v1[acmag]=3|alter v1 acphase=90|alter @v1[pulse] = [ 0 2 1n 1n 1n 5n ]"
    script += "|ac lin 1 1 1|tran 1n 5n|op"
    ac, tran, op = run("v1 a 0 dc 0.5 sin(0 1 1g)|r1 a 0 1", script).values()
    assert ac["a"] == pytest.approx(3j)
    assert np.interp([1e-9, 1.5e-9, 4e-9], tran.x, tran["a"]) == pytest.approx([0, 1, 2])
    assert op["a"] == 0.5


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("alter r9 1", "no element 'r9'"),
        ("alter m.x1.m1 ww=1u", "'ww'"),
        ("alter m.x1.m1 w=-1u", "'w'"),
        ("altermod nn vto=1", "no model 'nn'; did you mean 'n'"),
        ("alterparam tip=1", "did you mean 'top'"),
        ("option temp=-400", "must be above"),
    ],
)
def test_a_faulty_change_is_reported_and_leaves_no_trace(command, words):
    with pytest.warns(cosim.CosimWarning, match=words):
        before, after = run(CELLS, f"op|{command}|op").values()
    assert after["c"] == before["c"]


def test_parameters_and_options_inside_the_block_belong_to_the_deck():
    assert_like_ngspice("i1 0 a 1m|r1 a 0 {r} tc1=0.01", ".param r=2k|.option temp=77|op", "a")


def test_the_quantities_of_linear_elements():
    circuit = (
        "v1 a 0 sin(0 1 1meg)|r1 a b 1k|c1 b 0 100p|l1 a c 1m|r2 c 0 1k|i1 0 c sin(0 1m 2meg)|g1 c 0 a 0 1m"
    )
    found = run(f"{circuit}|.option savecurrents", "tran 2n 2u|write all.raw")["tran"]
    t, a, b = found.x, found["a"], found["b"]
    assert found["@r1[i]"] == pytest.approx((a - b) / 1e3)
    assert found["@c1[i]"] == pytest.approx(found["@r1[i]"], abs=5e-6)
    assert found["@l1[i]"] == pytest.approx(found["i(l1)"])
    assert found["@i1[current]"] == pytest.approx(1e-3 * np.sin(4e6 * np.pi * t))
    assert found["@g1[i]"] == pytest.approx(1e-3 * a)


def test_a_saved_quantity_follows_a_sweep():
    script = "save all @m.x1.m1[gm] @r3[i] @m.x2.m1[id]|dc vin 0.6 0.9 0.1 r3 10k 20k 10k"
    assert_like_ngspice(CELLS, script, "@m.x1.m1[gm] @r3[i] @m.x2.m1[id]")


def test_parameters_can_be_read_before_any_analysis():
    script = "alter r3 7k|print @r3[resistance] @m.x1.m1[w] @vin[acmag] @n[vto] @e1[gain]|op"
    printed = dict(line.split(" = ") for line in run(CELLS, script).output.splitlines())
    assert list(map(float, printed.values())) == [7e3, 4e-6, 1, 0.5, 2]


def test_probed_currents_have_ngspices_names():
    circuit = f"{CELLS}|m9 b in 0 0 n w=1u l=1u|.probe i(r2) i(x1) i(m9,d)"
    found = assert_like_ngspice(circuit, "op", "r2#branch m9:d#branch")
    assert found["x1:vdd#branch"] == pytest.approx((1.8 - found["a"]) / 5e3)  # ngspice 39 has no such probe
    assert found["x1:out#branch"] == pytest.approx(-found["r2#branch"])


def test_a_loop_reads_its_library_once_and_reduces_its_network_once(monkeypatch):
    Path("kit.lib").write_text(MODELS)
    reads, read_text = [], includes.read_text
    monkeypatch.setattr(
        includes, "read_text", lambda path, **how: reads.append(path) or read_text(path, **how)
    )
    stage = "vdd vdd 0 1.8|vin in 0 pulse(0 {high} 10p 50p)|m1 m0_0 in 0 0 n w=20u l=0.2u|rl vdd m0_0 2k"
    script = "foreach h 1.6 1.7 1.8|alterparam high=$h|reset|tran 5p 1n|end"
    results = run(f".include kit.lib|.param high=1|{stage}|{mesh(30)}|.save m29_29", script)
    assert len(reads) == 1
    assert [(each.statistics.cache_misses, each.statistics.cache_hits) for each in results.values()] == [
        (1, 0),
        (0, 1),
        (0, 1),
    ]
    assert np.diff([each["m29_29"][-1] for each in results.values()]).max() < 0


def test_a_card_inside_a_subcircuit_is_each_instances_own():
    circuit = ".subckt s a|.model own nmos vto=0.4|m1 a a 0 0 own|.ends|v1 a 0 1|x1 a s|x2 a s"
    printed = run(circuit, "altermod x2:own vto=0.3|op|print @x1:own[vto] @x2:own[vto] @m.x2.m1[von]").output
    assert [float(line.split(" = ")[1]) for line in printed.splitlines()] == [0.4, 0.3, 0.3]
