"""Runs a deck through `cosim-ngspice` at its defaults and through a tightened ngspice, and compares them."""

import contextlib
import io
import os
import re
import subprocess
import tempfile
import traceback
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from differential.decks import Deck, draw

ARGUMENTS = {True: ["-b", "deck.sp"], False: ["-b", "-r", "out.raw", "deck.sp"]}  # by whether it is scripted
ANALYSES = {"operating": "op", "dc": "dc", "ac": "ac", "transient": "tran"}  # by a plot's first word
ATTEMPTS = 4
STEP = 2e-12  # ngspice's longest

# The errors allowed, as shares of a signal's size. The default `tol` is 0.2 % for each network and step.
STATIC, SPECTRUM, WAVEFORM, CURRENT_WAVEFORM = 2e-4, 1e-2, 1e-2, 3e-2
FLOORS = {"v": 1e-5, "i": 1e-9}
TIME_SLACK = 5e-12  # a twentieth of the fastest edge
SETTLING = 1e-10  # after the jump of a start with uic; currents are also averaged over this time


class NgspiceError(Exception):
    pass


class Verdict(NamedTuple):
    deck: Deck
    problems: list
    redrawn: int  # decks on which ngspice failed


def read_plots(path):
    """The vectors of each plot of a binary raw file, by analysis. The first vector is the scale."""
    raw, plots = path.read_bytes(), {}
    while raw:
        header, _, raw = raw.partition(b"Binary:\n")
        header = header.decode("latin-1").lower()
        names = re.findall(r"^\s+\d+\s+(\S+)", header, re.MULTILINE)
        points = int(re.search(r"no\. points:\s*(\d+)", header)[1])
        values = np.frombuffer(raw, complex if "flags: complex" in header else float, points * len(names))
        raw = raw[values.nbytes :]
        analysis = ANALYSES[re.search(r"plotname:\s*(\w+)", header)[1]]
        plots[analysis] = dict(zip(names, values.reshape(points, len(names)).T, strict=True))
    return plots


def tightened(deck, step=STEP):
    print_step, stop, start, *_ = [*deck.analyses["tran"].replace("uic", "").split(), "0"]
    times = f"{print_step} {stop} {start} {step}" + " uic" * ("uic" in deck.analyses["tran"])
    early_corner = (
        "ifirst slow 0 pwl(0 0 1e-13 0)"  # ngspice does not check its first steps, so keep them short
    )
    return deck.text(
        "ngspice", ".option reltol=1e-6 vntol=1e-8 abstol=1e-12 method=gear", early_corner, tran=times
    )


def in_ngspice(deck, program, step=STEP):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.sp").write_text(tightened(deck, step))
        Path(folder, ".spiceinit").write_text("set num_threads=1\n")
        try:
            command = [program, *ARGUMENTS[deck.scripted]]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=20)
        except subprocess.TimeoutExpired as error:
            raise NgspiceError(error) from None
        log = done.stdout + done.stderr
        # Its last resort for an operating point, a short transient, may end far from one.
        if done.returncode or re.search(r"error|aborted|transient op", log, re.IGNORECASE):
            raise NgspiceError(log)
        return read_plots(Path(folder, "out.raw"))


def in_cosim(deck):
    from cosim._cli.ngspice import main

    log = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(log),
        contextlib.redirect_stderr(log),
        mock.patch.dict(os.environ, COSIM_ENGINE="native"),  # or ngspice might be compared with itself
    ):
        Path("deck.sp").write_text(deck.text())
        status = main(ARGUMENTS[deck.scripted])
        assert status == 0, f"exit status {status}: {log.getvalue()}"
        return read_plots(Path("out.raw"))


def _averaged(time, values, at):
    integral = np.concatenate([[0], np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2)])
    return (np.interp(at, time, integral) - np.interp(at - SETTLING, time, integral)) / SETTLING


def _envelope(time, values, at):
    """The least and the greatest value within TIME_SLACK of each of the times `at`."""
    ends = at[:, None] + [-TIME_SLACK, TIME_SLACK]
    at_ends, points = np.interp(ends, time, values).T, np.searchsorted(time, ends).clip(max=len(time) - 1)
    empty = points[:, 0] == points[:, 1]
    for extreme in (np.minimum, np.maximum):
        between = extreme.reduceat(values, points.ravel())[::2]
        yield extreme(extreme(*at_ends), np.where(empty, at_ends[0], between))


def _waveform_error(name, ours, theirs, uic):
    """The distance from ngspice's envelope, over that allowed, at our time points and between them."""
    time, values, reference_time, reference = ours["time"], ours[name], theirs["time"], theirs[name]
    begin = reference_time[0] + SETTLING * (uic + (name[0] == "i"))
    at = np.union1d(time, (time[1:] + time[:-1]) / 2)
    at = at[at >= begin]
    if name[0] == "i":
        values, reference = _averaged(time, values, at), _averaged(reference_time, reference, reference_time)
    else:
        values = np.interp(at, time, values)
    settled = reference_time >= begin
    reference_time, reference = reference_time[settled], reference[settled]
    if name[0] == "i":
        allowed = CURRENT_WAVEFORM * abs(reference).max() + 1e-6
    else:  # a small signal is held to a quarter of the supply, as docs/simulating.md says
        allowed = WAVEFORM * max(np.ptp(reference), 1.8 / 4)
    low, high = _envelope(reference_time, reference, at)
    return np.maximum(values - high, low - values) / allowed, at


def _problems(analysis, ours, theirs, uic):
    scale = next(iter(theirs))
    # ngspice also writes the nodes inside devices, and those that it makes of formulas and polynomials.
    names = [name for name in theirs if not re.search(r"[#$]|_int|vcurrmeas|\([abeh]\W?[a-z]?_", name)]
    if missing := [name for name in names if name not in ours]:
        return [f"{analysis} lacks {', '.join(missing)}"]
    if analysis == "tran":
        if not np.allclose(ours[scale][[0, -1]], theirs[scale][[0, -1]], rtol=0, atol=TIME_SLACK):
            return [f"tran spans {ours[scale][[0, -1]]}, not {theirs[scale][[0, -1]]}"]
    elif len(ours[scale]) != len(theirs[scale]):
        return [f"{analysis} has {len(ours[scale])} points, not {len(theirs[scale])}"]
    found = []
    for name in names:
        if name == "time":
            continue
        if analysis == "tran":
            errors, at = _waveform_error(name, ours, theirs, uic)
        else:
            a, b = (plot[name].real if name == "frequency" else plot[name] for plot in (ours, theirs))
            share = SPECTRUM if analysis == "ac" and name != scale else STATIC
            errors, at = abs(a - b) / (share * abs(b).max() + FLOORS.get(name[0], 0)), theirs[scale].real
        if not errors.max() <= 1:
            found.append((errors.max(), f"{name} at {at[errors.argmax()]:.4g}"))
    return [
        f"{analysis}: {where} has {ratio:.3g} times the error allowed" for ratio, where in sorted(found)[-1:]
    ]


def compare(ours, theirs, uic=False):
    if ours.keys() != theirs.keys():
        return [f"the plots are {sorted(ours)}, not {sorted(theirs)}"]
    return [problem for name in theirs for problem in _problems(name, ours[name], theirs[name], uic)]


@cache
def _release(program):
    banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=True).stdout
    return int(re.search(r"ngspice-(\d+)", banner)[1])


def problems_of(deck, program):
    if _release(program) >= 45:  # which runs BSIM 4.8.3 for any 4.8
        deck = deck._replace(circuit=re.sub(r"version=4\.8\b", "version=4.83", deck.circuit))
    theirs = in_ngspice(deck, program)
    try:
        ours = in_cosim(deck)
    except Exception:
        return [traceback.format_exc(limit=-3)]
    uic = "uic" in deck.analyses["tran"]
    # A sharp corner may need finer steps of ngspice, which are too slow for every deck.
    return compare(ours, theirs, uic) and compare(ours, in_ngspice(deck, program, STEP / 10), uic)


def judge(subject, seed, program="ngspice"):
    """The verdict on the first deck that ngspice can run."""
    for attempt in range(ATTEMPTS):
        deck = draw(subject, seed, attempt)
        try:
            return Verdict(deck, problems_of(deck, program), attempt)
        except NgspiceError as error:
            failure = error
    raise failure
