"""What can be told of a script without running it."""

import subprocess
import sys

import pytest

from cosim._control import parse_script
from cosim._errors import Place


def parsed(text, **options):
    return parse_script([(Place("tb.sp", 10), f".control\n{text}\n.endc")], **options)


def test_lines_lose_comments_and_case_and_keep_their_places():
    script = parsed(
        "* a\n# b\nLET A = 1 $ c\n   $ d\nif a ; e\nWRITE Out.raw a // f\n* g\n+ B\nend\npre_set X\n"
        'echo "A ; $ b" $Var'
    )
    assert [(command.place.line, command.name, command.words) for command in script.commands] == [
        (20, "set", ("x",)),
        (13, "let", ("a=1",)),
        (16, "write", ("Out.raw", "a", "b")),
        (21, "echo", ('"A ; $ b"', "$var")),
    ]


@pytest.mark.parametrize(
    "line",
    [
        "shell rm x",
        "SHELL rm x",
        "sh\\ell rm x",
        "'shell' rm x",
        "{shell} rm x",
        "echo `date`",
        "if `true`\nend",
        "pre_osdi a.osdi",
        "gnuplot f v(a)",
        "set unixcom",
        "set a=1 unixcom",
        'echo "a";shell rm x',
        "echo a ';' shell rm x",
        "*# shell rm x",
    ],
)
def test_what_starts_a_program_is_refused(line):
    script = parsed(line)
    assert len(script.refused) == 1
    assert not script.foreign


def test_only_what_ngspice_might_run_is_foreign():
    script = parsed("noise v(a) v1 dec 1 1 10\n.param x=1\n.tran 1 2\nx = 3\nif 1\nfrob\n$a b\nend\nop")
    assert [command.name for command in script.foreign] == ["noise", "frob", "$a"]
    assert [command.text for command in script.cards] == [".param x=1"]


def test_what_could_hide_a_command_from_us_is_opaque():
    hiding = ["source f", ".include f", "alias a shell", "$a", "./f", 'set a=";"', "set $a", "fread a 3"]
    assert [command.text for command in parsed("\n".join(hiding)).opaque] == hiding
    assert not parsed("set a = $b l = ( $c )\nforeach a $b\nnoise\nend\n.tran 1 2\necho $a").opaque


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("print V(A) -b*2 i(Vdd) vss#branch", "a b vdd vss"),
        ("let y = v( x1.a/b , in+ ) + vdb(d[3]) - v(net<2>) + v(1)", "x1.a/b in+ d[3] net<2> 1"),
        ('let y = "a-b" + tran1.c + op.v(d) + e[2] + tran2.x1.f', "a-b c d e x1.f"),
        ("meas tran t trig v(a) val=b rise=1 targ c-d val=1", "a b c-d"),
        ("echo $&a $&v(b) $&op1.c", "a b c"),
        ("foreach n a b\nprint v($n) x{$n}y\nend", "a b xay xby"),
        ("set l = ( a b )\nset m = x1.$l[2]\nwrdata f $m", "x1.a x1.b"),
        ("define f(x) v(x)*c\nif f(a) > b\nend", "a b c"),
        ("set p = $curplot\nprint {$p}.v(a) tran{$&k}.b c[$&k] $&k*d", "a b c d"),
        ("foreach v 1 2\nalter v1 = $v*a\nlet r{$&k} = b\nmeas tran m$&k find c at=$&t\nend", "a b c"),
        ("print @m.x1.m0[gm]", "m.x1.m0"),
        ("linearize\nwrite f a", "a"),
    ],
)
def test_the_vectors_that_may_be_read(text, read):
    script = parsed(f"save all other\necho other > other\n{text}\ndestroy all\nshow all")
    assert set(read.split()) <= script.names
    assert not script.reads("other")


@pytest.mark.parametrize(
    "text",
    [
        "write",
        "write f.raw",
        "write f.raw all",
        "print tran1.all",
        "wrdata f allv",
        "display",
        "print v($unknown)",
        "print v($&k)",
        "print out$&k",
        "print v(d[$&k])",
        "print x{$&k}.out",
        "set a = x\nrepeat 20\nset a = {$a}x\nend\nprint $a",
        "foreach w all\nprint $w\nend",
        "source other.sp",
    ],
)
def test_scripts_that_may_read_anything(text):
    assert parsed(text).reads("anything")


def test_a_quote_that_is_never_closed_runs_to_the_end_of_its_line():
    (command,) = parsed('echo "' + "\\a" * 200 + " ; b").commands
    assert command.words == ('"' + "a" * 200 + " ; b",)


def test_plot_reads_only_if_it_draws():
    assert parsed("plot a").reads("a")
    assert not parsed("plot a all", draws=False).reads("a")


def test_device_quantities_are_listed():
    script = parsed("save @M.X1.M0[gm]\nforeach q id vth\necho $&@m1[cgg]\nprint 2*@m2[$q]\nend")
    assert script.quantities == {("m.x1.m0", "gm"), ("m1", "cgg"), ("m2", "id"), ("m2", "vth")}


def test_the_parser_needs_no_numpy():
    code = "import sys, cosim._control; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
