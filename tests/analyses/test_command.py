"""`cosim-ngspice`, called as clients call ngspice."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from analyses.both import deck

from cosim._cli.ngspice import main
from cosim._vectors import read_plots

COMMAND = Path(sys.executable).with_name("cosim-ngspice")
DIVIDER = "v1 in 0 dc 2 ac 1|r1 in out 1k tc1=0.01|r2 out 0 1k"


def batch(text, *flags):
    Path("tb.sp").write_text(text)
    return main(["-b", *flags, "tb.sp"])


def values(text):
    return [float(number) for number in re.findall(r"(?m)^\S+ += +(\S+)", text)]


def test_cards_go_to_the_raw_file_in_ngspices_order_and_the_listing_to_the_log(capsys):
    cards = ".tran 1n 5n|.op|.dc v1 0 1 1|.ac lin 1 1 1|.meas tran top max v(out)"
    assert batch(deck(f"{DIVIDER}|{cards}"), "-r", "out.raw", "-o", "out.log") == 0
    plots = read_plots("out.raw")
    assert [plot.analysis for plot in plots] == ["ac", "dc", "op", "tran"]
    assert [plot.vectors["out"].values[-1] for plot in plots] == pytest.approx([0.5, 0.5, 1, 1])
    assert values(Path("out.log").read_text()) == [1]
    assert "top" not in capsys.readouterr().out


def test_op_and_print_cards_print_tables(capsys):
    assert batch(deck(f"{DIVIDER}|.op|.dc v1 0 4 4|.print dc v(out) i(v1)")) == 0
    printed = capsys.readouterr().out
    assert re.search(r"\tout +1.000000e\+00", printed)
    assert "1\t4.000000e+00\t2.000000e+00\t-2.00000e-03" in printed


def test_a_deck_on_standard_input_through_a_link():
    Path("ngspice").symlink_to(COMMAND)
    text = deck(DIVIDER, "op|print v(out)|quit 4")
    done = subprocess.run(["./ngspice", "--batch"], input=text, capture_output=True, text=True, check=False)
    assert (done.returncode, values(done.stdout)) == (4, [1])


def test_the_version_reads_like_ngspices(capsys):
    assert main(["--version"]) == 0
    assert re.search(r"\*\* ngspice-\d+ .*cosim", capsys.readouterr().out)


def test_spiceinit_is_looked_for_where_ngspice_looks(capsys, monkeypatch):
    Path("decks").mkdir()
    Path("decks/tb.sp").write_text(deck(DIVIDER, "op|echo found = $where"))
    monkeypatch.setenv("SPICE_USERINIT_DIR", "chosen")
    for number, folder in enumerate(["home", ".", "chosen", "decks"]):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, ".spiceinit").write_text(f"set where={number}\n")
        assert main(["-b", "decks/tb.sp"]) == 0
        assert values(capsys.readouterr().out) == [number]
    assert main(["-b", "-n", "-D", "where=9", "decks/tb.sp"]) == 0
    assert values(capsys.readouterr().out) == [9]


def test_the_decks_options_count_over_those_of_spiceinit(capsys):
    Path(".spiceinit").write_text("option temp=127\n")
    for own, expected in (("", 2 / 3), (".option temp=27", 1)):
        assert batch(deck(f"{DIVIDER}|{own}", "op|print v(out)")) == 0
        assert values(capsys.readouterr().out) == pytest.approx([expected])


def test_faults_are_reported_and_the_script_goes_on(capsys):
    script = "op|meas tran none when v(out)=5|let x = nothing|shell touch made|print v(out)"
    assert batch(deck(f"{DIVIDER}|.save all v(gone)|.ic v(gone)=1", script)) == 0
    out, err = capsys.readouterr()
    assert values(out) == [1]
    assert all(
        words in err for words in ("tb.sp:9: meas", "tb.sp:10: let", "tb.sp:11: shell: refused", "'gone'")
    )
    assert not Path("made").exists()


@pytest.mark.parametrize("text", [deck(DIVIDER), deck(DIVIDER, "dc v9 0 1 1"), "title\nr1 a\n"])
def test_a_run_without_results_fails(text, monkeypatch):
    monkeypatch.setenv("COSIM_ENGINE", "native")
    assert batch(text) == 1


@pytest.mark.parametrize(
    ("circuit", "script", "words"),
    [
        ("", "noise v(out) v1 dec 1 1 10", "tb.sp:7: 'noise' is not native"),
        (".tf v(out) v1", "", ".tf v(out) v1' is not native"),
        (".model j njf|j1 in 0 0 j", "", "JFET is not native"),
        ("b1 x 0 v=hertz", "ac lin 1 1 1", "'hertz' is not native"),
        (".model b nmos level=54 trnqsmod=1|m1 in 0 0 0 b", "", "trnqsmod"),
    ],
)
def test_what_is_not_native_goes_to_ngspice_unless_that_is_forbidden(
    circuit, script, words, capfd, monkeypatch
):
    text = deck(f"{DIVIDER}|{circuit}", f"{script}|op|print v(out)|shell touch made|quit")
    assert batch(text) == 0
    out, err = capfd.readouterr()
    assert values(out) == [1]
    assert words in err.splitlines()[0] and "so ngspice runs this deck" in err.splitlines()[0]
    assert not Path("made").exists()
    monkeypatch.setenv("COSIM_ENGINE", "native")
    assert batch(text) == 1
    out, err = capfd.readouterr()
    assert not out and words in err


def test_a_link_with_no_ngspice_behind_it_does_not_call_itself():
    Path("ngspice").symlink_to(COMMAND)
    Path("tb.sp").write_text(deck(DIVIDER, "noise v(out) v1 dec 1 1 10"))
    environment = os.environ | {"PATH": str(Path.cwd())}
    done = subprocess.run(
        ["ngspice", "-b", "tb.sp"], env=environment, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1
    assert "real ngspice was not found" in done.stderr


def test_no_input_is_overwritten(capsys):
    Path("part.inc").write_text("r3 out 0 1t\n")
    os.link("part.inc", "alias.txt")
    text = deck(f"{DIVIDER}|.include part.inc|.op", "op|write tb.sp|echo x >> alias.txt|echo x > .spiceinit")
    assert batch(text) == 0
    assert capsys.readouterr().err.count("choose another name") == 3
    assert batch(text, "-r", "part.inc") == batch(text, "-o", "tb.sp") == 1
    assert (Path("tb.sp").read_text(), Path("part.inc").read_text()) == (text, "r3 out 0 1t\n")
    assert not Path(".spiceinit").exists()


def test_an_output_folder_holds_whatever_the_script_writes(monkeypatch):
    Path("out").mkdir()
    Path("out/way").symlink_to(Path.cwd())
    targets = ["a.txt", "deep/b.txt", "../c.txt", f"{Path.cwd()}/d.txt", "way/e.txt"]
    monkeypatch.setenv("COSIM_FLAGS", "--output-folder out")
    assert batch(deck(DIVIDER, "|".join(["op", *(f"echo x > {name}" for name in targets)]))) == 0
    assert not list(Path().glob("*.txt"))
    assert all(Path("out", name).is_file() for name in ("a.txt", "deep/b.txt", "c.txt", "d.txt", "e.txt"))


@pytest.mark.parametrize("script", ["while 1|end", "dc v1 0 1 1e-6", "tran 1n 1 0 1n"])
def test_the_timeout_ends_a_loop_or_an_analysis(script, capsys):
    assert batch(deck(DIVIDER, script), "--timeout", "0.3") == 1
    assert "--timeout" in capsys.readouterr().err


def test_ctrl_c_ends_an_endless_loop():
    Path("tb.sp").write_text(deck(DIVIDER, "echo started|op|while 1|end"))
    with subprocess.Popen([COMMAND, "-b", "tb.sp"], stdout=subprocess.PIPE, text=True) as process:
        assert "started\n" in iter(process.stdout.readline, "")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_each_reset_draws_again_and_a_seed_repeats_the_draws(capsys):
    circuit = ".param on=1|.subckt part a|r1 a 0 {1k+on*agauss(0,300,3)}|.ends"
    circuit += "|i1 0 a 1m|i2 0 b 1m|x1 a part|x2 b part"
    loop = "repeat 100|op|print v(a)-v(b)|reset|end"

    def drawn(more):
        assert batch(deck(f"{circuit}|{more}", loop)) == 0
        return values(capsys.readouterr().out)

    seeded = drawn(".option seed=7")
    assert np.std(seeded) == pytest.approx(0.1 * np.sqrt(2), rel=0.25)
    assert seeded == drawn(".option seed=7") != drawn("")
    assert not any(drawn(".param on=0"))


def test_an_op_card_lists_the_devices(capsys):
    assert batch(deck(".model n nmos vto=0.5 kp=1m|v1 g 0 1.5|m1 g g 0 0 n|.op|.tran 1n 2n")) == 0
    assert re.search(r"\n +gm +0.001\n", capsys.readouterr().out)


def test_the_raw_file_has_every_signal_though_the_script_ran_the_same_card_for_one():
    assert batch(deck(f"{DIVIDER}|.dc v1 0 1 1", "run|print v(out)"), "-r", "out.raw") == 0
    assert set(read_plots("out.raw")[0].vectors) == {"v-sweep", "in", "out", "v1#branch"}


def test_a_start_on_the_level_counts_as_a_crossing_if_the_signal_falls(capsys):
    """As in ngspice. The two sines meet at 0, 1/22 and 3/22 of a microsecond."""
    circuit = "v1 a 0 sin(0 1 2meg)|v2 b 0 sin(0 1 9meg)"
    assert batch(deck(circuit, "tran 0.1n 0.2u|meas tran second when v(a)=v(b) cross=2")) == 0
    assert values(capsys.readouterr().out) == pytest.approx([1e-6 / 22], rel=1e-4)
