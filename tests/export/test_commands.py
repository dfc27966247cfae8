"""`cosim reduce`, the ngspice engine, and PySpice in and out."""

import re

import numpy as np
import pytest
from export.circuits import MODELS, STEP, assert_same_in_ngspice, deck, line, mesh, ngspice
from PySpice.Spice.Netlist import Circuit, SubCircuit

import cosim
from cosim._cli import main

INVERTER = "Vdd vdd 0 1.8\nM1 m0_0 in 0 0 nch w=9u l=0.5u\nM2 m0_0 in vdd vdd pch w=20u l=0.5u"
FOREIGN = deck(
    MODELS.format(level=6).replace("kp=", "kc="), STEP, INVERTER, mesh(15), ".save v(m14_14) v(m7_7)"
)


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deck.sp").write_text(FOREIGN)
    return lambda *words: (main(words), "".join(capsys.readouterr()))


def test_check_prints_errors_and_the_speed_up(command, tmp_path):
    status, printed = command("reduce", "deck.sp", "--check")
    assert status == 0 and "PASS: 2 signals" in printed and re.search(r"speed-up: [\d.]+x", printed)
    assert "cosim_net1" in (tmp_path / "deck_reduced.sp").read_text()


def test_check_fails_when_the_band_is_too_low(command):
    status, printed = command(
        "reduce", "deck.sp", "--check", "--fmax", "1meg", "--max-step", "2p", "--percent", "0.02"
    )
    assert status == 1 and "FAIL" in printed


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "deck.sp"], "part of the input"),
        (["-o", "link.sp"], "part of the input"),
        (["-o", "nowhere/out.sp"], "no folder"),
        (["--fmax", "500MHz"], "write meg"),
        (["--fmax", "0"], "above zero"),
        (["--report", "page.html"], "add --check"),
        (["--keep", "m14_15"], "did you mean"),
    ],
)
def test_bad_usage(command, tmp_path, flags, words):
    (tmp_path / "link.sp").symlink_to("deck.sp")
    status, printed = command("reduce", "deck.sp", *flags)
    assert status == 2 and words in printed
    assert (tmp_path / "deck.sp").read_text() == FOREIGN and not (tmp_path / "deck_reduced.sp").exists()


def test_the_native_engine_names_the_one_that_runs_the_deck(command, tmp_path):
    status, printed = command("run", "deck.sp")
    assert status == 2 and "--engine ngspice" in printed
    status, printed = command("run", "deck.sp", "--engine", "ngspice", "-o", "out.csv")
    assert status == 0 and re.search(r"unknowns +225 -> \d\d?\n", printed)
    assert cosim.diff(cosim.load("out.csv"), ngspice(FOREIGN, tmp_path), time=1e-12)


@pytest.mark.parametrize("saved", ["", ".save v(x1.q) v(in,x1.w3) i(vin) i(l1)"])
def test_both_engines_give_the_same_signals_and_measurements(saved):
    wire = f".subckt wire p q\n{line('p', 'q', 60)}\n.ends\nX1 in a wire\nL1 a b 1n\nR1 b 0 {{load}}"
    text = deck(STEP, ".param load=1k", wire, saved, ".meas tran top find v(b) at=0.9n")
    ours, theirs = (cosim.simulate(text, engine=e, parameters={"load": 100}) for e in ("native", "ngspice"))
    assert theirs.names == ours.names
    assert cosim.diff(theirs, ours, volts=0.01, amps=3e-4, time=2e-12)
    assert theirs.measurements["top"] == pytest.approx(1.8 * 100 / 400, rel=1e-3)


def test_the_engine_reports_ngspices_failures(command, tmp_path):
    def run(text, *flags):
        (tmp_path / "bad.sp").write_text(text)
        return command("run", "bad.sp", "--engine", "ngspice", *flags)

    status, printed = run(deck(STEP, "R1 in a 1k\nJ1 a a 0 q\n.model q nosuchkind"))
    assert status == 2 and "ngspice rejected" in printed and "bad.sp:4" in printed and "model q" in printed
    status, printed = run(deck(STEP, "R1 in a 1k\nB1 b 0 v=sqrt(1n-time)\nR2 b 0 1"))
    assert status == 3 and "ngspice stopped" in printed and "sqrt" in printed
    assert cosim.load(next(tmp_path.glob("bad*partial*"))).time[-1] == pytest.approx(1e-9, rel=0.01)
    status, printed = run(
        deck(STEP, "R1 in a 1k\nC1 a 0 1p\n.save v(a)", tran=".tran 1p 1m"), "--timeout", "1.5"
    )
    assert status == 3 and "did not finish in 1.5 s" in printed
    assert not (tmp_path / "bad.raw").exists()


def test_parasitics_become_part_of_the_deck(tmp_path):
    nodes = ["in", *(f"in:{k}" for k in range(1, 100)), "Rl:1"]
    (spef := tmp_path / "wire.spef").write_text(
        '*SPEF "IEEE 1481-1998"\n*DESIGN "top"\n*DIVIDER /\n*DELIMITER :\n*T_UNIT 1 NS\n*C_UNIT 1 FF\n'
        "*R_UNIT 1 OHM\n*L_UNIT 1 HENRY\n*D_NET in 200\n*CONN\n*P in I\n*I Rl:1 I\n*CAP\n"
        + "".join(f"{k} {nodes[k]} 2\n" for k in range(1, 101))
        + "*RES\n"
        + "".join(f"{k} {nodes[k - 1]} {nodes[k]} 5\n" for k in range(1, 101))
        + "*END\n"
    )
    rest = "Ro out 0 1k\n.save v(out)"
    reduced = cosim.reduce(plain := deck(STEP, "Rl in out 1k", rest), parasitics=spef)
    by_hand = deck(STEP, line("in", "end", 100), "Rl end out 1k", rest)
    assert reduced.models
    expected = assert_same_in_ngspice(by_hand, reduced.text, tmp_path)
    assert cosim.diff(cosim.simulate(plain, parasitics=spef, engine="ngspice"), expected, time=1e-12)


def pyspice_wire():
    wire = SubCircuit("wire", "a", "b")
    for k in range(200):
        wire.R(k, f"n{k}" if k else "a", f"n{k + 1}" if k < 199 else "b", 5)
        wire.C(k, f"n{k + 1}" if k < 199 else "b", wire.gnd, 2e-15)
    return wire


def pyspice_bench(subcircuit):
    circuit = Circuit("a bench")
    circuit.subcircuit(subcircuit)
    circuit.PulseVoltageSource("in", "src", circuit.gnd, 0, 1, 1e-8, 2e-8, rise_time=5e-11, fall_time=5e-11)
    circuit.X(1, subcircuit.name, "src", "out")
    return circuit


def test_pyspice_in_and_out(tmp_path):
    with pytest.raises(cosim.InputError, match="tran="):
        cosim.simulate(pyspice_bench(pyspice_wire()))
    whole = cosim.simulate(pyspice_bench(pyspice_wire()), tran=(2e-12, 3e-9))
    elmore = 5 * 2e-15 * 200 * 201 / 2
    assert np.trapezoid(whole["src"] - whole["out"], whole.time) == pytest.approx(elmore, rel=0.005)

    reduced = cosim.reduce(pyspice_wire(), fmax=1e10, method="prima")
    for subcircuit in (reduced.to_pyspice(), reduced.models[0].to_pyspice()):
        assert isinstance(subcircuit, SubCircuit)
        small = ngspice(f"{pyspice_bench(subcircuit)}.tran 2p 3n\n.end\n", tmp_path)
        assert len(small.names) < 30 and cosim.diff(small, whole, signals=["out"], time=1e-12)
    assert reduced.to_pyspice().name == "wire" and reduced.to_pyspice().external_nodes == ("a", "b")
    with pytest.raises(TypeError, match="not int"):
        cosim.simulate(3)
