import math
import statistics
from pathlib import Path

import pytest
from parasitics import samples
from report.browsing import chromium, watched_page
from sweep.sweep_decks import DECK, delay_of, rows_of, write_deck

import cosim
from cosim._cli import main
from cosim._netlist import flatten_deck, read_circuit
from cosim._parasitics import read_annotated
from cosim._sweep.job import Job
from cosim._sweep.points import numbers_in


def sweep(*arguments):
    return main(["sweep", "deck.sp", *arguments])


def test_every_combination_has_the_delay_of_its_rc_product(deck):
    assert sweep("--corner", "tt,SS", "--temp", "-40,125", "--param", "R=1k:2k:500") == 0
    rows = rows_of()
    assert list(rows[0]) == [
        "run",
        "corner",
        "temperature",
        "r",
        "delay",
        "ohms",
        "status",
        "message",
        "format",
    ]
    assert [(row["corner"], row["temperature"], row["r"]) for row in rows] == [
        (corner, celsius, r)
        for corner in ("tt", "ss")
        for celsius in ("-40", "125")
        for r in ("1000", "1500", "2000")
    ]
    for row in rows:
        assert float(row["delay"]) / delay_of(row) == pytest.approx(1, abs=0.005)
        assert (row["status"], row["format"]) == ("ok", "cosim sweep 1")
    assert not list(Path().glob("*.journal")) and not list(Path("scratch").iterdir())


def test_monte_carlo_has_the_stated_spread_and_each_row_can_be_made_again(deck, capsys):
    assert sweep("--monte-carlo", "100", "--seed", "7", "-j", "2") == 0
    rows = rows_of()
    ratios = [float(row["delay"]) / delay_of(row) for row in rows]
    assert statistics.fmean(ratios) == pytest.approx(1, abs=0.015)  # three standard errors
    assert statistics.stdev(ratios) == pytest.approx(0.05, abs=0.011)
    assert f"{statistics.stdev(float(row['delay']) for row in rows):.6g}" in capsys.readouterr().out
    assert sweep("--monte-carlo", "3", "--seed", "100", "-j", "1", "-o", "again.csv") == 0
    assert [row["delay"] for row in rows_of("again.csv")] == [row["delay"] for row in rows[93:96]]
    assert cosim.simulate(deck, seed=100).measurements["delay"] == float(rows[93]["delay"])


def test_seeds_that_change_nothing_get_a_warning(deck, capsys):
    deck.write_text(DECK.replace("X1 in out lowpass r={r}", "R1 in out {r}\nC1 out 0 1p"))
    assert sweep("--monte-carlo", "2", "--param", "r=1k,2k", "-j", "1") == 0
    assert "the seed changed no measurement" in capsys.readouterr().err


def test_a_network_is_reduced_once_for_each_of_its_values(deck, capsys):
    side = 20
    lines = ["* mesh", ".param r=10 high=1", "Vin in 0 pulse(0 {high} 0 100p 100p 5n 10n)", "Rin in n0_0 50"]
    for i in range(side):
        for j in range(side):
            lines += [f"C{i}_{j} n{i}_{j} 0 10f", f"Ra{i}_{j} n{i}_{j} n{(i + 1) % side}_{j} {{r}}"]
            lines += [f"Rb{i}_{j} n{i}_{j} n{i}_{(j + 1) % side} {{r}}"]
    lines += [".save v(n9_9)", ".tran 10p 4n", ".meas tran top max v(n9_9)"]
    deck.write_text("\n".join(lines))
    assert sweep("--param", "r=10,20", "--param", "high=1,1.2,1.4", "-j", "2") == 0
    assert "networks  2 reduced, 4 reused" in capsys.readouterr().out
    assert [float(row["top"]) for row in rows_of()] == pytest.approx([1, 1.2, 1.4] * 2, rel=1e-3)


def test_a_refused_run_and_a_missed_event_cost_only_their_rows(deck, capsys):
    deck.write_text(DECK.replace("r={r}", "r={1e6/r}"))
    assert sweep("--param", "r=0,1k,1m", "-j", "1") == 3
    refused, good, missed = rows_of()
    assert (refused["status"], refused["delay"]) == ("failed", "") and "deck.sp:5" in refused["message"]
    assert float(good["delay"]) / delay_of(good) == pytest.approx(1, abs=0.005)
    assert (missed["status"], missed["delay"], missed["ohms"]) == ("warning", "", "0.001")
    assert "error: run 1 (r=0): deck.sp:5" in capsys.readouterr().err


def test_names_stay_text_and_columns_stay_apart(deck):
    library = Path("pdk files/corners.lib")
    library.write_text(library.read_text().replace(".lib ss", ".lib @sum"))
    deck.write_text(DECK + ".param status=1\n.meas tran corner max v(in)\n")
    assert sweep("--corner", "@sum", "--param", "status=-2") == 0
    (row,) = rows_of()
    assert (row["corner"], row["param:status"], row["status"]) == ("'@sum", "-2", "ok")
    assert float(row["meas:corner"]) == pytest.approx(1)


def test_parasitics_reach_the_workers(deck):
    deck.write_text(
        "* wire\n.param r=1k\n.subckt drive a y r=1\nR1 a y {r}\n.ends\n.subckt load a\nC1 a 0 1p\n.ends\n"
        "Vin in 0 pulse(0 1 1n 1p 1p 50n 100n)\nXd in out drive r={r}\nXl out load\n.tran 10p 20n\n"
        ".meas tran delay trig v(in) val=0.5 rise=1 targ v(out) val=0.5 rise=1\n"
    )
    Path("wire.spef").write_text(
        '*SPEF "IEEE 1481-1998"\n*DESIGN "wire"\n*DIVIDER /\n*DELIMITER :\n*T_UNIT 1 NS\n*C_UNIT 1 PF\n'
        "*R_UNIT 1 OHM\n*D_NET out 2\n*CONN\n*I Xd:y O\n*I Xl:a I\n"
        "*CAP\n1 Xl:a 2\n*RES\n1 Xd:y Xl:a 0.1\n*END\n"
    )
    assert sweep("--parasitics", "wire.spef", "--param", "r=1k,2k", "-j", "1") == 0
    assert [float(row["delay"]) / delay_of(row) for row in rows_of()] == pytest.approx([3, 3], rel=0.005)


def test_a_packed_deck_flattens_as_the_files_do_once_they_are_gone(deck):
    deck.write_text(DECK + ".if (r > 1500)\nRx out 0 1meg\n.else\nCx out 0 1f\n.endif\n")
    Path(".spiceinit").write_text("option temp=85\n")
    conditions = [{"parameters": {"r": r}, "seed": 3} for r in (1e3, 2e3)]
    expected = [read_circuit(deck, corner="ss", **given) for given in conditions]
    packed, _ = Job.read(deck, ["tt", "ss"], {}).pack()
    for path in (deck, Path("pdk files"), Path(".spiceinit")):
        path.rename(f"{path}.hidden")
    for given, circuit in zip(conditions, expected, strict=True):
        found = flatten_deck(Job.unpack(packed).decks["ss"], **given)
        assert found.settings.temperature == 85
        for table in ("resistors", "capacitors"):
            ours, theirs = getattr(found, table), getattr(circuit, table)
            assert (list(ours.value), list(ours.places)) == (list(theirs.value), list(theirs.places))


@pytest.mark.parametrize("with_verilog", [False, True])
def test_a_packed_deck_keeps_its_annotation(deck, with_verilog):
    deck.write_text(samples.BENCH if with_verilog else samples.CALLED)
    Path("chain.spef").write_text(samples.SPEF)
    Path("chain.v").write_text(samples.VERILOG)
    files = {"parasitics": "chain.spef", "verilog": "chain.v" if with_verilog else None}
    expected = read_annotated(deck, **files)
    found = flatten_deck(Job.unpack(Job.read(deck, [None], files).pack()[0]).decks[None])
    assert list(found.nodes) == list(expected.nodes)
    assert found.devices["m"].nodes.tolist() == expected.devices["m"].nodes.tolist()
    assert list(found.resistors.value) == list(expected.resistors.value) != []


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1f, 2.5k", [1e-15, 2500]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("-0.3:0.1:0.1", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("3f:1f:-1f,7", [3e-15, 2e-15, 1e-15, 7]),
        ("0:1:0.4", [0, 0.4, 0.8]),
    ],
)
def test_values(text, values):
    assert numbers_in(text) == values


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--param cycle=1,2", "no parameter 'cycle'; did you mean 'cycles'"),
        ("--param r", "write it like"),
        ("--param r=1,,2", "--param r: '' is not a number"),
        ("--param r=1:2", "START:STOP:STEP"),
        ("--param r=2:1:1", "leads to the stop"),
        ("--temp 0:1:1e-300", "at most 100,000"),
        ("--param r=1:1000:1 --monte-carlo 1000", "1,000,000 runs"),
        ("--corner tt,sss", "no library has the corner 'sss'; did you mean 'ss'"),
        ("--monte-carlo 0", "above zero"),
        ("--timeout nan", "above zero"),
        ("--tol 5", "tol is a share"),
        ("-o deck.sp", "end the name with .csv"),
        ("-o absent/out.csv", "no folder"),
        ("--report out.txt", ".html"),
    ],
)
def test_bad_input_stops_the_sweep_before_it_starts(deck, capsys, arguments, words):
    assert sweep(*arguments.split()) == 2
    assert words in capsys.readouterr().err
    assert not list(Path().glob("*.csv*")) and deck.read_text() == DECK


@pytest.mark.parametrize(
    ("text", "words"),
    [(DECK.partition(".meas")[0], ".meas tran"), (DECK + "J1 in out 0 j\n.model j njf\n", "not built in")],
)
def test_a_deck_that_cannot_be_swept_is_refused(deck, capsys, text, words):
    deck.write_text(text)
    assert sweep("--temp", "0,50") == 2
    assert words in capsys.readouterr().err


def test_the_page_plots_measurements_and_waveforms(tmp_path, monkeypatch):
    monkeypatch.chdir(write_deck(tmp_path).parent)  # the `deck` fixture's TMPDIR is too long for Chromium
    assert sweep("--corner", "tt,ss", "--param", "r=2k,1k", "--report", "page.html", "-j", "1") == 0
    with chromium() as browser, watched_page(browser) as open_report:
        page = open_report(Path("page.html"))

        def traces(kind):
            return page.locator(f"[data-kind={kind}] .plot").evaluate(
                "p => p.data.map(t => [t.name, t.x, t.y])"
            )

        (_, x, y), (name, _, _) = traces("spread")
        assert (x, name) == ([1000, 2000], "corner=ss")
        assert [1e9 * delay for delay in y] == pytest.approx([math.log(2), 2 * math.log(2)], rel=0.005)
        page.get_by_label("Measurement").select_option("ohms")
        page.get_by_label("View").select_option("histogram")
        assert traces("spread")[0][1] == [2000, 1000, 2000, 1000]
        assert [name for name, _, _ in traces("overlay")] == [
            "tt,r=2000",
            "tt,r=1000",
            "ss,r=2000",
            "ss,r=1000",
        ]
