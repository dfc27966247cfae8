"""One deck through the product and through ngspice."""

import subprocess
from pathlib import Path

import numpy as np

import cosim
from cosim._vectors import read_plots

MODELS = """.model n nmos level=1 vto=0.5 kp=200u lambda=0.05 gamma=0.4 cgso=0.3n cgdo=0.3n tox=5n
.model p pmos level=1 vto=-0.5 kp=80u lambda=0.05 gamma=0.4 cgso=0.3n cgdo=0.3n tox=5n
"""


def deck(circuit, script=None):
    block = "" if script is None else f".control\n{script}\n.endc\n"
    return f"test\n{circuit}\n{block}.end\n".replace("|", "\n")


def run(circuit, script=None, **options):
    return cosim.run(deck(circuit, script), **options)


def in_ngspice(circuit, script):
    """The vectors of the plot that the script ends in."""
    tight = ".option reltol=1e-7 vntol=1e-10 abstol=1e-15"
    Path("peer.sp").write_text(deck(f"{circuit}\n{tight}", f"set num_threads=1|{script}|write peer.raw|quit"))
    subprocess.run(["ngspice", "-b", "peer.sp"], capture_output=True, timeout=60, check=True)
    return {name: vector.values for name, vector in read_plots("peer.raw")[0].vectors.items()}


def assert_like_ngspice(circuit, script, names, rtol=1e-4, atol=1e-12):
    ours, theirs = list(run(circuit, script).values())[-1], in_ngspice(circuit, script)
    for name in names.split():
        np.testing.assert_allclose(ours[name], theirs[name], rtol=rtol, atol=atol, err_msg=name)
    return ours


def mesh(side, ohms=5.0, farads=2e-15):
    """Nodes m0_0 to m{side-1}_{side-1}, with uneven values."""
    rng, lines = np.random.default_rng(side), []
    for i, j in np.ndindex(side, side):
        lines.append(f"c{i}_{j} m{i}_{j} 0 {farads * rng.uniform(0.5, 2)}")
        for tag, (k, l) in (("h", (i + 1, j)), ("v", (i, j + 1))):
            if max(k, l) < side:
                lines.append(f"r{tag}{i}_{j} m{i}_{j} m{k}_{l} {ohms * rng.uniform(0.5, 2)}")
    return "\n".join(lines)
