"""Fuzz the parser and the interpreter of `.control` scripts: each fault must be reported, and quickly.
A node that the script is said not to read must have no effect on what it prints.

python benchmarks/fuzz/script.py [--seconds 600] [--seed 0] [--findings FOLDER]
"""

from __future__ import annotations

import io
import random
import re
import shutil
import sys
import time
from pathlib import Path

from driver import main

from cosim import InputError, SimulationError
from cosim._control import NATIVE, Script, parse_script
from cosim._destinations import Destinations
from cosim._errors import Place
from cosim._plots import Plot
from cosim._script import Interpreter
from cosim._vectors import FUNCTIONS

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "script"))
from scripting import Divider

START = [
    "op",
    "dc v1 0 2 0.5",
    "ac lin 4 1 4",
    "tran 1 8",
    "let x = vector(4)",
    "set l = ( a 2 out )",
    "let k = 1",
]
LINES = """
    let y = E|let x[E] = E|let x[E:E] = E|print E E|print line E|if E|while E|dowhile E|repeat W|else|end|end
    |foreach w W W|break|continue 2|echo W "W W" > f|print E >> f|write f E E|write f|wrdata f E vs E|load f
    |plot E vs E title W|set W = W|set l = ( W $l )|unset W|define f(a,b) E|define g(k) E|alter r1 = E
    |alter @v1[pulse] = [ W W ]|alterparam W = W|altermod W W = E|setplot W|setplot new|destroy W
    |setscale W W|setscale W|settype W W|unlet W|linearize W|linearize|fft E|compose y start=E stop=E W=E
    |compose y values E E|meas tran m when v(out)=W|meas dc m find W at=W|meas ac m max W from=W
    |strslice w W W W|label a|goto W|show W : W|display W|setseed W|run W|option W=W|C|C W|C W W W
"""
OPERANDS = """
    x y k out in v(out) v(in,out) i(v1) vdb(out) op1.out dc.v(out) all all.out time frequency "v-sweep" i
    @r1[resistance] 0 1 2 -1 0.5 1e308 1e999 1e-320 3meg (1,2) $&k $l[3] $w
"""
WORDS = """
    $l $l[2] $l[$&k] $l[9-] $#l $?l $&x $&x[1] $& $ $$ $plots $curplot {$l} "{a,b}" { } ( ) [ ] " ' ` \\ , ;
    > >> >& < = const tran previous next new none lin log dec oct step gauss unif span center numdgt width
    units csnumprec filetype ascii appendwrite wr_singlescale plainlet plainwrite curplot rndseed np=3 a w l
    \0 \N{SUPERSCRIPT TWO} \N{LATIN CAPITAL LETTER I WITH DOT ABOVE} \N{ARABIC-INDIC DIGIT ONE}
"""
OPERATORS = ["+", "-", "*", "/", "%", "^", ",", " gt ", "<", "<>", "=", "&", " or ", " "]
NAMES = [*FUNCTIONS, "sgauss", "rnd", "poisson", "g", "v", "~", "-"]


def expression(rng: random.Random, depth: int = 3) -> str:
    if not depth or rng.random() < 0.35:
        return rng.choice(OPERANDS.split())
    joined = f"E{rng.choice(OPERATORS)}E"
    form = rng.choice(
        [joined, f"({joined})", f"{rng.choice(NAMES)}(E)", "f(E,E)", "E[E]", "E[[E,E]]", "E ? E : E"]
    )
    return re.sub("E", lambda _: expression(rng, depth - 1), form)


def line(rng: random.Random) -> str:
    fillers = {
        "C": lambda: rng.choice(sorted(NATIVE)),
        "E": lambda: expression(rng),
        "W": lambda: rng.choice(rng.choice((WORDS, OPERANDS)).split()),
    }
    text = re.sub("[CEW]", lambda letter: fillers[letter[0]](), rng.choice(LINES.split("|")).strip())
    while rng.random() < 0.15:
        cut = rng.randrange(len(text) + 1)
        text = (
            text[:cut]
            + rng.choice(["", *WORDS.split()]) * rng.choice((1, 1, 1, 3000))
            + text[cut + rng.randrange(3) :]
        )
    return text


class Unobserved(Divider):
    """Gets the node `out` wrong, as a reduction may if the script is said not to read it."""

    def analyse(self, command: str) -> Plot:
        plot = super().analyse(command)
        plot.vectors["out"].values += 7
        return plot


def printed(script: Script, simulator: Divider) -> str | None:
    """None after an endless loop."""
    out, destinations = io.StringIO(), Destinations(["script.txt"], ".")
    interpreter = Interpreter(simulator, destinations, out, io.StringIO(), deadline=time.monotonic() + 0.02)
    interpreter.draws = True
    try:
        interpreter.run(script)
        return re.sub(r"(?m)^.*(\d:\d\d:\d|CPU time).*", "", out.getvalue())
    except SimulationError:
        return None
    except InputError as error:
        raise AssertionError("a faulty command ended the script") from error
    finally:
        for path in set(Path().iterdir()) - {Path("script.txt")}:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def interpreted(rng: random.Random) -> None:
    lines = rng.sample(START, rng.randrange(len(START) + 1))
    lines += [line(rng) for _ in range(rng.randrange(1, 12))] + ["end"] * rng.randrange(3)
    Path("script.txt").write_text(text := "\n".join(lines))
    script = parse_script([(Place("script.txt", 1), text)])
    _ = script.foreign, script.refused, script.opaque
    results = {printed(script, Divider())}
    if not script.reads("out"):
        results.add(printed(script, Unobserved()))
    assert len(results - {None}) < 2, "a vector was read that the script is said not to read"


if __name__ == "__main__":
    raise SystemExit(main(__doc__, script=interpreted))
