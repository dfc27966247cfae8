"""A small circuit in ngspice, whose plots the tests borrow so that both sides work on the same numbers."""

import re
import subprocess

import numpy as np

from cosim._plots import Vector
from cosim._vectors import FUNCTIONS, read_plots
from cosim._vectors.names import values_of

CIRCUIT = """a title
v1 in 0 dc 1 ac 1 pulse(0 1 1n 1n 1n 3n 10n)
r1 in a 100
l1 a out 100n
c1 out 0 2p
r2 out 2 1k
d1 2 0 junction
.model junction d
"""


def ngspice(folder, commands="", cards=""):
    """What ngspice prints, with the dates blanked."""
    script = f".control\n{commands}\n.endc\n" if commands else ""
    (folder / "deck.sp").write_text(f"{CIRCUIT}{cards}\n{script}.end\n")
    done = subprocess.run(["ngspice", "-n", "-b", "deck.sp"], cwd=folder, capture_output=True, text=True)
    return undated(done.stdout)


def undated(text):
    return re.sub(r"\w{3} \w{3} +\d+ \d\d:\d\d:\d\d +\d{4}", "DATE", text)


def run(folder, setup, commands=""):
    """The plot that `setup` leaves, and what `commands` then print."""
    printed = ngspice(folder, f"{setup}\nwrite plot.raw\necho BEGIN\n{commands}\necho END")
    (plot,) = read_plots(folder / "plot.raw")
    return plot, printed.partition("BEGIN\n")[2].partition("END\n")[0]


def evaluator(plot):
    """Numbers, vectors, and vdb() and the like: enough of a script's expressions."""

    def evaluate(text):
        if number := re.fullmatch(r"(-?[\d.]+)(n|meg|)", text):
            return Vector(np.array([float(number[1]) * {"n": 1e-9, "meg": 1e6, "": 1}[number[2]]]))
        if part := re.fullmatch(r"v(db|m|p|i)\((.*)\)", text):
            function = {"db": "db", "m": "mag", "p": "ph", "i": "imag"}[part[1]]
            return FUNCTIONS[function](evaluate(part[2]), None)
        return Vector(values_of(plot, text))

    return evaluate
