"""Finding the real ngspice, when this product may itself be installed under that name."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from cosim._errors import InputError

HANDED_OVER = "COSIM_HANDED_OVER"  # is set in the environment of whatever is started as ngspice
CALLED_ITSELF = 97  # the status with which `cosim-ngspice` exits at once if it finds that variable
PROBE_SECONDS = 30


def _is_real(program: str) -> bool:
    """A link is told by its target. A copy or a wrapper is asked, and owns up."""
    if Path(program).resolve().name == "cosim-ngspice":
        return False
    try:
        answer = subprocess.run(
            [program, "--version"],
            env=os.environ | {HANDED_OVER: "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.returncode == 0 and b"ngspice" in answer.stdout  # a wrapper may lose the status


def real_ngspice() -> str | None:
    """The absolute path of $COSIM_NGSPICE, or else of the first `ngspice` on the PATH that is not cosim."""
    if chosen := os.environ.get("COSIM_NGSPICE"):
        candidates = [shutil.which(chosen)]
    else:
        candidates = [shutil.which("ngspice", path=folder or ".") for folder in os.get_exec_path()]
    return next(
        (str(Path(program).absolute()) for program in candidates if program and _is_real(program)), None
    )


def require_ngspice() -> str:
    if program := real_ngspice():
        return program
    if chosen := os.environ.get("COSIM_NGSPICE"):
        raise InputError(f"COSIM_NGSPICE is '{chosen}', which does not run the real ngspice; give its path")
    raise InputError(
        "this deck needs the real ngspice, which is not on the PATH;"
        " install it (apt-get install ngspice), or set COSIM_NGSPICE to its path"
    )
