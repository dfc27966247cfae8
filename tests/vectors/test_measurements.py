import math
import re

import numpy as np
import pytest
from vectors.live import evaluator, ngspice, run

from cosim import CosimWarning, InputError
from cosim._plots import Plot, Vector
from cosim._vectors import measure, measure_cards, measurements_text
from cosim._waveforms import check_measures
from cosim._waveforms.meas import statements_of

OF_A_SWEEP = [
    "when v(out)=0.45",
    "when v(2)=0.5 cross=last",
    "find i(v1) when v(out)=1.3",
    "find v(2) at=0.77",
    "find v(2) at=0",
    "max v(2)",
    "min v(2) from=-0.3 to=1.1",
    "max_at v(out) from=1.1 to=-0.3",
    "pp v(2)",
    "trig v(out) val=0.2 cross=1 targ v(2) val=0.6 cross=1",
]
LINES = {
    "dc v1 -1 2 0.125": [*OF_A_SWEEP, "avg v(2)", "integ v(in) from=0.3 to=1.3", "rms v(in)"],
    "dc v1 2 -1 -0.125": [*OF_A_SWEEP, "avg v(2)", "when v(out)=0.45 fall=1", "integ v(in)"],
    "dc v1 -1 2 0.125 r1 100 500 200": ["max v(a)", "min i(v1)", "find v(out) at=1.3", "when v(out)=1.5"],
    "ac dec 20 1meg 10g": [
        "when vdb(out)=-3",
        "find vp(out) when vdb(out)=-10 fall=1",
        "find v(out) at=300meg",
        "find vi(out) at=1meg",
        "max vm(out)",
        "max_at vdb(out) from=15meg to=900meg",
        "min vp(out) to=450meg",
        "avg vm(out)",
        "integ vm(out) from=15meg to=900meg",
        "trig vdb(out) val=1 rise=1 targ vdb(out) val=1 fall=1",
    ],
    "tran 2p 20n": [
        "trig v(in) val=0.5 rise=2 targ v(out) val=0.5 rise=2",
        "when v(out)=v(in) fall=1 td=2n",
        "find v(out) at=2.2n",
        "max v(out) from=11n to=15n",
        "rms v(out) from=1n to=8n",
    ],
}
NUMBER = re.compile(r"-?\d\.\d+e[-+]\d+")


def assert_same_lines(ours, theirs):
    """ngspice 39 prints one digit more than later ones, and spaces `when` differently."""
    assert NUMBER.sub("#", ours).split() == NUMBER.sub("#", theirs).split()
    for our_line, their_line in zip(ours.splitlines(), theirs.splitlines(), strict=True):
        numbers = [[float(text) for text in NUMBER.findall(line)] for line in (our_line, their_line)]
        assert numbers[0] == pytest.approx(numbers[1], rel=2e-5, abs=1e-18), our_line
        assert our_line[:23] == their_line[:23]


@pytest.mark.parametrize("analysis", LINES)
def test_the_command_agrees_with_ngspice(tmp_path, analysis):
    lines = [f"{analysis.split()[0]} m{index} {line}" for index, line in enumerate(LINES[analysis])]
    plot, theirs = run(tmp_path, analysis, "\n".join(f"meas {line}" for line in lines))
    assert_same_lines("".join(measure(line, plot, evaluator(plot)).line + "\n" for line in lines), theirs)


@pytest.mark.parametrize("analysis", list(LINES)[::3])
def test_cards_agree_with_ngspice(tmp_path, analysis):
    kind = analysis.split()[0]
    lines = [*LINES[analysis], "param='m0 * 2 + m1'"]
    cards = "".join(f".meas {kind} m{index} {line}\n" for index, line in enumerate(lines))
    plot, _ = run(tmp_path, analysis)
    printed = ngspice(tmp_path, "run", f".{analysis}\n{cards}")
    ours = measurements_text(plot, measure_cards(plot, statements_of(f"{cards}.meas tran t max v(a)")))
    theirs = printed[printed.index("\n  Measurements for") :].splitlines(keepends=True)
    assert_same_lines(ours, "".join(theirs[: ours.count("\n")]))


X = np.arange(9.0)
SAW = Plot(
    "tran",
    {"time": Vector(X, "time"), "a": Vector(X % 2), "b": Vector(X**2), "ten": Vector(np.array([10.0]))},
    "time",
)


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("when b=ten", 3 + 1 / 7),
        ("deriv b at=2.5", 5),
        ("derivative b when a=0.5 fall=2", 7),
        ("when a=0.5 rise=1 fall=2", 3.5),
        ("max b to=3 rise=1", 9),
        ("trig a val=0.5 rise=1 from=4 targ a val=0.5 fall=1", 1),
        ("param='ten'", 10),
    ],
)
def test_values_by_name_slopes_and_what_ngspice_lets_pass(line, value):
    assert measure(f"tran m {line}", SAW, evaluator(SAW)).value == pytest.approx(value)


def test_td_on_a_span_is_ignored_aloud_and_digits_can_be_set():
    with pytest.warns(CosimWarning, match="ignores td"):
        found = measure("tran m min b td=3", SAW, evaluator(SAW), {"measureprec": 2.0})
    assert found.line == "m                   =  0.00e+00 at=  0.00e+00"


@pytest.mark.parametrize(
    "line", ["when a=2", "find a at=9", "find a at=b", "max c", "when a=0.5 rise=0", "max", ""]
)
def test_a_failed_command_is_an_error(line):
    with pytest.raises(InputError):
        measure(f"tran m {line}", SAW, evaluator(SAW))


def test_a_part_of_a_phasor_may_be_zero_or_taken_already():
    vectors = {"frequency": Vector(X + 0j), "a": Vector(1j * X), "gain": Vector(-X)}
    plot = Plot("ac", vectors, "frequency")
    assert measure("ac m find vdb(a) at=2", plot, evaluator(plot)).value == pytest.approx(20 * math.log10(2))
    assert measure("ac m max vph(a)", plot, evaluator(plot), {"units": "degrees"}).value == 90
    assert measure("ac m min vdb(gain)", plot, evaluator(plot)).value == -8


def test_failed_cards_have_ngspices_lines():
    cards = statements_of(".meas tran a when v(a)=2\n.meas tran b param='a*2'\n.meas tran c max v(unsaved)")
    with pytest.warns(CosimWarning, match="failed"):
        a, b, c = measure_cards(SAW, cards)
    assert math.isnan(c.value)
    assert math.isnan(a.value) and a.line == " .meas tran a when v(a)=2 failed!\n"
    assert math.isnan(b.value) and b.line == "b                   =   failed"


def test_cards_of_every_analysis_are_checked_and_may_share_names_and_results():
    cards = statements_of(
        ".meas ac m max par('vdb(a, b) - vdb(c)')\n.meas ac f find frequency when vp(d)=1\n"
        ".meas dc m find v-sweep when i(v1)=0\n.meas tran twice param='2*f'"
    )
    assert check_measures(cards) == {"v(a,b)", "v(c)", "v(d)", "i(v1)"}
    assert measure_cards(SAW, cards, earlier={"f": 3})[0].value == 6
    with pytest.raises(InputError, match="needs a level"):
        check_measures(statements_of(".meas dc m when v(a)"))
