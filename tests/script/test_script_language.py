"""The same scripts through the interpreter and through ngspice."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from script.scripting import NETLIST, interpreter_of, script_of

SCRIPTS = {
    "words": r"""
        echo A = B  ( x + y ) "A = B  ( x , z" a,b 'Q  = r' "{a,b}c" {x} a\@b
        echo -n abc
        echo "x y" ; comment
        set Foo = Bar a=1.50 b="1.50" n=1e3 m=1234567 u=400n l = ( 1 2.50 x "y z" )
        echo $foo $a $b $n $m $u $l $#l $l[2] $l[2-3] $?l $?nothing {$foo}_x $foo/x
        let k = 3
        echo $l[$&k] $missing "$&k" $&half
        unset foo
        echo $?foo $?batchmode $inputdir $program $curplot $plots
        strcmp same abc abc
        echo $same
    """,
    "arithmetic": """
        print 2^3^2 (-2)^2 7.5%2 1mil 1meg 3k/2m 2v
        print -2^2
        print 1 gt 2 or 2 le 2 not 1
        let z = (1,2) * (3,4)
        let t = (1 ne 2) & (3 gt 2)
        let u = t * 5
        print z t u mag(z) pi boltz kelvin echarge planck c
        let x = vector(3) + vector(5)
        let x[1] = 9
        let y = x[3,1]
        let w = max(x, 4) + min(x, 1)
        echo $&x / $&y / $&w
        define hypot(a, b) sqrt(a*a + b*b)
        let h = hypot(3, hypot(4, 0))
        let third = 1/3
        let h = h + larger(1, 2)
        .func larger(a, b) {max(a, b)}
        let big = 1e6 * third * 100
        echo $&h $&third $&big
        compose s start=1 stop=2 step=0.25
        compose d start=1 stop=100 dec=2
        compose l values 1 2 (-3) h*2
        echo $&s / $&d / $&l
    """,
    "faults": """
        let a = 1
        let a = 1/0
        let a = nothing
        let a = 1 == 1
        let a[3] = 7
        print a nothing
        print a/0 a
        .tran 1 2
        if nothing
          echo yes
        else
          echo no
        end
    """,
    "flow": """
        let n = 0
        while n < 9
          let n = n + 1
          if n = 2
            continue
          end
          foreach w a 1.50 {b}
            if n gt 3
              break 2
            end
            repeat 2
              echo $&n $w
            end
          end
        end
        dowhile 0
          echo once
        end
        repeat
          let n = n - 1
          if n le 0
            break
          end
          echo $&n
        end
    """,
    "plots": """
        let count = 0
        op
        let count = count + 1
        let local = 5
        print V(Out) i(v1) v1#branch v(in,out) 2*v( out ) @r2[resistance]
        print count out
        print all
        dc v1 0 1 0.5
        let gain = v(out) - op1.out + const.count
        print gain i(v1)
        op
        ac lin 3 1 3
        echo $plots / $curplot $curplotname
        print vdb(out) vm(in,out) out
        setplot dc
        echo $curplot $&gain
        setplot previous
        echo $curplot $&local
        setplot new
        let first = vector(2)
        let second = first * 2
        echo $curplot
        print second
        destroy all
        run
        echo $plots $&count
    """,
    "files": """
        foreach r 1k {2k+1k}
          alter r1 $r
          alter @v1[dc] = 2 * half + 1
          op
          echo "$r, $&out" >> Log.txt
        end
        print out > Print.txt
        reset
        dc v1 0 2 1
        wrdata Plain.txt out i(v1)
        set wr_singlescale wr_vecnames appendwrite
        wrdata both.txt v(out) in*2
        wrdata both.txt v(in)
        setscale out
        wrdata scaled.txt in
    """,
}
CHATTER = re.compile(
    r"Note:|Circuit:|Reset re|Doing analysis|Using |No\. of Data|ngspice-\d|.*\d\d:\d\d:\d\d|\s*$"
)


def outputs(text, folder):
    lines = [line.replace("-0.0", "0.0") for line in text.splitlines() if not CHATTER.match(line)]
    return lines + [f"{path.name}: {path.read_text()}" for path in sorted(folder.glob("*.txt"))]


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_prints_and_writes_what_ngspice_does(name, tmp_path, monkeypatch):
    (theirs := tmp_path / "theirs").mkdir()
    (theirs / "tb.sp").write_text(f"{NETLIST}.control\n{SCRIPTS[name]}\nquit\n.endc\n.end\n")
    done = subprocess.run(
        ["ngspice", "-b", "-n", "tb.sp"], cwd=theirs, capture_output=True, text=True, check=True
    )
    monkeypatch.chdir(tmp_path)
    interpreter = interpreter_of()
    interpreter.run(script_of(SCRIPTS[name]))
    expected = outputs(done.stdout, theirs)
    assert expected
    assert outputs(interpreter.out.getvalue(), tmp_path) == expected
    assert bool(interpreter.faults) == (name in ("words", "faults"))


def test_the_command_runs_a_script_on_a_real_circuit(tmp_path):
    """The example of the manual, whose corner is at 1 / (2 pi R C)."""
    example = (Path(__file__).parents[2] / "docs" / "scripts.md").read_text().split("```")[1]
    netlist = "low pass\nv1 in 0 ac 1\nrload in out 1\nc1 out 0 1n\n"
    (tmp_path / "tb.sp").write_text(f"{netlist}{example}.end\n")
    command = [sys.executable, "-m", "cosim._cli.ngspice", "-b", "-n", "tb.sp"]
    environment = os.environ | {"COSIM_ENGINE": "native", "PYTHONPATH": str(Path(__file__).parents[2])}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    loads, corners = zip(*map(str.split, (tmp_path / "bandwidth.txt").read_text().splitlines()), strict=True)
    assert loads == ("1k", "10k")
    assert list(map(float, corners)) == pytest.approx([159.15e3, 15.915e3], rel=0.01)
