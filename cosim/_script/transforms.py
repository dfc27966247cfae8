"""The commands that resample a transient, or take it to the frequency domain."""

from __future__ import annotations

import numpy as np

from cosim._control import unquote
from cosim._plots import Vector
from cosim._script.session import Commands, Session, expect
from cosim._vectors import cut_out, harmonics, linearized, spectrum


def _names(words: list[str]) -> list[str]:
    return [] if "all" in words else list(map(unquote, words))


def _linearize(session: Session, words: list[str]) -> None:
    session.workspace.add(linearized(session.workspace.current, _names(words), session.time_step))


def _cut_out(session: Session, words: list[str]) -> None:
    session.workspace.add(cut_out(session.workspace.current, _names(words)))


def _fft(session: Session, words: list[str]) -> None:
    expect(words, 1, "fft vector")
    named = [(value.name, value.vector) for value in session.evaluator.all(" ".join(words))]
    session.workspace.add(spectrum(session.workspace.current, named, session.variables))


def _fourier(session: Session, words: list[str]) -> None:
    """The second vector of the first call leaves `thd12` and `fourier12`."""
    expect(words, 2, "fourier frequency vector")
    plot, call = session.workspace.current, session.fourier_calls + 1
    for number, value in enumerate(session.evaluator.all(" ".join(words[1:])), 1):
        found = harmonics(plot, value.name, value.vector, session.number(words[0]), session.variables)
        session.out.write(found.text)
        session.fourier_calls = call
        if "fournosave" not in session.variables:
            plot.vectors[f"thd{call}{number}"] = Vector(np.array([found.distortion]))
            table = plot.vectors[f"fourier{call}{number}"] = Vector(found.table.ravel())
            session.workspace.rows[table] = len(found.table)


COMMANDS: Commands = {"linearize": _linearize, "cutout": _cut_out, "fft": _fft, "fourier": _fourier}
