"""What the interpreter asks of its simulator, what it keeps for its caller, and its guards."""

import math
import time

import numpy as np
import pytest
from script.scripting import interpreter_of, script_of

from cosim._destinations import Destinations
from cosim._errors import Place, SimulationError
from cosim._plots import Plot, Vector
from cosim._vectors import read_plots


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ran(text, **options):
    interpreter = interpreter_of(**options)
    interpreter.run(script_of(text))
    return interpreter


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("alter R1 2k", ("alter", "r1", None, [2e3])),
        ("alter r1 = 2 * x[1]", ("alter", "r1", None, [2.0])),
        ("alter v1 dc -0.5+2", ("alter", "v1", "dc", [1.5])),
        ("alter v1 ac=1", ("alter", "v1", "ac", [1.0])),
        ("alter @m.x1[2].m0[W] = {1u * 2}", ("alter", "m.x1[2].m0", "w", [2e-6])),
        ("alter @v1[pulse] = [ 0 -1 $&x 1n ]", ("alter", "v1", "pulse", [0, -1, 0, 1, 1e-9])),
        ("alter v1 sin [ 0 1 1k ]", ("alter", "v1", "sin", [0, 1, 1e3])),
        ("alter @v1[sin] = (0 1 1k)", ("alter", "v1", "sin", [0, 1, 1e3])),
        ("alter @v1[pwl] = x", ("alter", "v1", "pwl", [0, 1])),
        ("altermod @nch[vth0] = half", ("altermod", "nch", "vth0", 0.5)),
        ("altermod nch tox=2n", ("altermod", "nch", "tox", 2e-9)),
        ("alterparam W = $&half", ("alterparam", "w", "0.5")),
        ("alterparam inv w = {2 * l}", ("alterparam", "w", "2*l", "inv")),
        ("option TEMP = -40", ("option", "temp", "-40")),
        ("set method=gear", ("option", "method", "gear")),
        ('save all V( a ) v("b") @m1[gm] v(n<1>)', ("save", "all", "v(a)", "v(b)", "@m1[gm]", "v(n<1>)")),
    ],
)
def test_what_reaches_the_simulator(line, call):
    interpreter = ran(f"let x = vector(2)\n{line}")
    assert (interpreter.simulator.calls, interpreter.err.getvalue()) == ([call], "")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("shell touch made", "refused"),
        ("echo `touch made`", "refused"),
        ("noise v(out) v1 dec 1 1 10", "does not run"),
        ("x = 1", "no such command"),
        ("end", "no block to end"),
        ("else", "belongs to no 'if'"),
        ("break", "inside 0 loops"),
        ("goto nowhere", "no such label"),
        ("repeat x\nend", "no whole number"),
        ("print v(nothing)", "no vector 'v(nothing)'"),
        ("print @r1[gm]", "no @r1[gm]"),
        ("let x = 1 +", "syntax error"),
        ("let x = vector(1e12)", "too many"),
        ("compose x start=0 stop=1 step=1p", "1e+12 values"),
        ("let x = f(1)", "call itself"),
        ("let x = " + "(" * 5000 + "1" + ")" * 5000, "nested too deeply"),
        ("let x = " + "1+" * 5000 + "1", "nested too deeply"),
        ('echo "' + "{a,b}" * 40 + '"', "too long"),
        ("alter v1 dc 1 ac 1", "one value"),
        ("alter @v1[pwl] = [ 0 1 half ]", "'$&half'"),
        ("setplot tran7", "no plot 'tran7'"),
        ("echo a >", "file name"),
        ("echo a > no/such/folder", "no/such"),
        ("tran 1n", "malformed"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_reported_with_its_line_and_the_script_goes_on(line, said, tmp_path):
    interpreter = ran(f"define f(x) f(x)\n{line}\necho on")
    (fault,) = interpreter.faults
    assert str(fault).startswith("tb.sp:2: ")
    assert said in str(fault)
    assert (interpreter.out.getvalue(), interpreter.err.getvalue()) == ("on\n", f"Error: {fault}\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("block", ["while 0", "if 1\necho a\nelse", "repeat 2\nif 1\nend"])
def test_a_block_without_its_end_is_not_run(block):
    interpreter = ran(f"echo before\n{block}\necho inside")
    assert interpreter.out.getvalue() == "before\n"
    assert "'end' is missing" in interpreter.err.getvalue()


def test_blocks_nest_to_any_depth():
    assert ran("repeat 1\n" * 3000 + "echo deep\n" + "end\n" * 3000).out.getvalue() == "deep\n"


def test_goto_leaves_loops():
    text = "let n = 0\nlabel top\nlet n = n + 1\nrepeat\nif n < 3\ngoto top\nend\nbreak\nend\necho $&n"
    assert ran(text).out.getvalue() == "3\n"


@pytest.mark.parametrize("text", ["repeat\nend", "while 1\nlet x = 1/0\nend", "label a\ngoto a"])
def test_the_deadline_ends_an_endless_loop(text):
    with pytest.raises(SimulationError, match="ran out of time"):
        ran(text, deadline=time.monotonic() + 0.02)


def test_a_variable_cannot_grow_without_end():
    assert "too long" in str(ran("set a = x\nrepeat 30\nset a = $a$a\nend").faults[0])


def test_quit_gives_its_status_and_ends_the_script():
    interpreter = interpreter_of()
    assert interpreter.run(script_of("set a = 3")) is None
    assert interpreter.run(script_of("repeat\nquit $a\nend\necho no")) == 3
    assert interpreter.do("exit", Place("tb.sp")) == 0
    assert not interpreter.out.getvalue()


def test_a_failed_analysis_sets_its_status_and_keeps_what_it_has():
    interpreter = ran("alter r1 -3k\nop\necho $sim_status $plots\nreset\nop\necho $sim_status $plots")
    assert interpreter.out.getvalue() == "1 const\n0 const op1\n"
    assert isinstance(interpreter.faults[0], SimulationError)

    def fail(command):
        error = SimulationError("the step is too small")
        error.plot = Plot("tran", {"time": Vector(np.arange(3.0), "time")}, "time")
        raise error

    interpreter.simulator.analyse = fail
    interpreter.do("tran 1 9", Place("tb.sp"))
    assert interpreter.evaluate("length(time)").values == 3


def test_measurements_become_vectors_and_results():
    seen = []
    interpreter = ran(
        "dc v1 0 4 1\nlet y = 1.5\nmeas dc at when v(out)=y\nmeas dc never when v(out)=9\nlet x = 2*at",
        on_plot=seen.append,
    )
    assert interpreter.measurements == {"at": pytest.approx(2), "never": pytest.approx(math.nan, nan_ok=True)}
    assert interpreter.evaluate("x").values == pytest.approx(4)
    assert len(interpreter.faults) == 1
    assert seen == interpreter.plots


def test_write_and_load():
    interpreter = ran(
        "op\nwrite\nset appendwrite filetype=ascii\ndc v1 0 2 1\nwrite Two.raw v(out) 2*in op1.out\n"
        "destroy all\nload Two.raw\necho $plots $&dc.out"
    )
    assert list(read_plots("rawspice.raw")[0].vectors) == ["in", "out", "v1#branch"]
    assert list(read_plots("Two.raw")[0].vectors) == ["v-sweep", "out", "2*in"]
    assert interpreter.out.getvalue().endswith("const dc1 op1 0 0.75 1.5\n")


@pytest.mark.parametrize("line", ["echo a > {}", "echo a >> {}", "write {}", "wrdata {} out", "run {}"])
def test_no_command_writes_over_an_input(line, tmp_path):
    (deck := tmp_path / "tb.sp").write_text("deck")
    interpreter = ran(f"op\n{line.format('tb.sp')}", destinations=Destinations([deck]))
    assert (deck.read_text(), len(interpreter.faults)) == ("deck", 1)


def test_linearize_and_fft_make_plots():
    interpreter = ran(
        "tran 1m 63m\nlet s = 3*sin(2*pi*125*time)\nlinearize s\nset specwindow=none\nfft s\necho $plots"
    )
    assert interpreter.out.getvalue() == "const tran1 tran2 sp2\n"
    assert interpreter.evaluate("mag(s[[124,126]])").values == pytest.approx([3])


def test_a_scale_need_not_be_one_of_the_plots_vectors():
    interpreter = ran("tran 1 2\nsetscale @r1[resistance]\nwrdata f out\nlinearize")
    assert list(np.loadtxt("f")) == [1000, 0.75]
    assert not interpreter.faults


def test_angles_can_be_in_degrees():
    assert ran("set units=degrees").evaluate("ph((0,1)) + sin(30)").values == pytest.approx(90.5)


def test_a_seed_repeats_the_draws():
    draws = [ran(text, seed=4).evaluate("sgauss(0)").values for text in ("", "setseed 4", "set rndseed=5")]
    assert draws[0] == draws[1] != draws[2]


def test_plot_draws_only_if_asked():
    text = 'dc v1 0 2 1\nplot out i(v1)*1k vs in*2 xlimit 0 1 title "My Title" ylog'
    assert "ignored" in ran(text).err.getvalue()
    interpreter = interpreter_of()
    interpreter.draws = True
    interpreter.run(script_of(text))
    (drawn,) = interpreter.drawn
    assert (drawn.title, drawn.scale) == ("My Title", "in*2")
    curves = {name: list(vector.values) for name, vector in drawn.vectors.items()}
    assert curves == {"in*2": [0, 2, 4], "out": [0, 0.75, 1.5], "i(v1)*1k": [0, -0.25, -0.5]}


def test_show_chooses_elements_and_quantities():
    words = ran("show r : value").out.getvalue().split()
    assert words[-7:] == ["device", "r1", "r2", "model", "value", "1000", "3000"]


def test_only_the_chosen_side_of_a_condition_is_evaluated():
    assert ran("").evaluate("half > 1 ? 1/0 : half = 0.5 ? 7 : 8").values == 7
