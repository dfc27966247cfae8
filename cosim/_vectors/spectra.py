"""Parts of a transient, even time steps and spectra: the commands `cutout`, `linearize` and `fft`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim._errors import InputError, warn
from cosim._plots import Plot, Vector
from cosim._vectors.names import axis_of, plain_name, values_of
from cosim._vectors.variables import Variables, whole

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from cosim._circuit import Floats

MOST_POINTS = 50_000_000  # that one command may make
# The coefficients of sums of cosines (Harris, Proc. IEEE 66, 1978; the flat top is the usual five-term one).
_COSINE_WINDOWS = {
    **dict.fromkeys(("none", "rectangular"), (1.0,)),
    **dict.fromkeys(("hann", "hanning", "cosine"), (0.5, -0.5)),
    "hamming": (0.54, -0.46),
    "blackman": (0.42, -0.5, 0.08),
    "blackmanharris": (0.35875, -0.48829, 0.14128, -0.01168),
    "flattop": (1.0, -1.93, 1.29, -0.388, 0.032),
}
_TRIANGLES = ("triangle", "bartlet", "bartlett")


def time_of(plot: Plot, command: str) -> Floats:
    if plot.scale is None or plot.vectors[plot.scale].kind != "time" or len(axis_of(plot)) < 2:
        raise InputError(f"{command} needs a transient plot; run tran first, or choose one with setplot")
    return axis_of(plot)


def _given(plot: Plot, defaults: dict[str, float]) -> list[float]:
    """Settings that a script makes with `let`."""
    return [float(plot.vectors[k].values[0].real) if k in plot.vectors else x for k, x in defaults.items()]


def _along_time(plot: Plot, names: Sequence[str]) -> dict[str, Vector]:
    for name in names:
        values_of(plot, name)
    keys = [name if name in plot.vectors else plain_name(name) for name in names]
    return {
        name: Vector(values, plot.vectors[name].kind if name in plot.vectors else "voltage")
        for name in keys or plot.vectors
        if name != plot.scale and len(values := values_of(plot, name)) == len(axis_of(plot))
    }


def _sampled(along: dict[str, Vector], time: Floats, new: Floats) -> dict[str, Vector]:
    vectors = {name: Vector(np.interp(new, time, old.values), old.kind) for name, old in along.items()}
    return {"time": Vector(new, "time"), **vectors}


def linearized(plot: Plot, names: Sequence[str], step: float) -> Plot:
    """The named vectors, or all, at even steps. The vectors `lin-tstart`, `lin-tstop` and `lin-tstep`
    change the grid, and a name `np=N` or `np=auto2n` the number of points."""
    time = time_of(plot, "linearize")
    start, stop, step = _given(plot, {"lin-tstart": time[0], "lin-tstop": time[-1], "lin-tstep": step})
    if not 0 < step <= stop - start:
        raise InputError(f"linearize cannot step from {start:g} to {stop:g} by {step:g}; shorten the step")
    steps = (stop - start) / step
    points = steps + 1.5
    for count in (name[3:] for name in names if name.startswith("np=")):
        if not (count.isdecimal() or count == "auto2n"):
            raise InputError(f"'np={count}' should give a number of points, or auto2n")
        points = 2 ** np.round(math.log2(steps)) if count == "auto2n" else float(count)
    along = _along_time(plot, [name for name in names if not name.startswith("np=")])
    if not points * max(len(along) / 10, 1) <= MOST_POINTS:
        raise InputError(
            f"linearize would make {points:.3g} points of each vector; name fewer, or take a longer step"
        )
    vectors = _sampled(along, time, start + step * np.arange(int(points)))
    return Plot("tran", vectors, "time", plot.title, description=f"{plot.heading} (linearized)")


def cut_out(plot: Plot, names: Sequence[str]) -> Plot:
    """The points after `cut-tstart` and up to `cut-tstop`, of the named vectors or of all."""
    time = time_of(plot, "cutout")
    start, stop = _given(plot, {"cut-tstart": -math.inf, "cut-tstop": math.inf})
    kept = np.flatnonzero((start < time) & (time <= stop))
    if not kept.size:
        raise InputError(f"no point lies between {start:g} and {stop:g}; check cut-tstart and cut-tstop")
    whole_run = {"time": Vector(time, "time"), **_along_time(plot, names)}
    vectors = {name: Vector(old.values[kept], old.kind) for name, old in whole_run.items()}
    return Plot("tran", vectors, "time", plot.title, description=f"{plot.heading} (cut out)")


def at_print_steps(plot: Plot, start: float, step: float) -> dict[str, Vector]:
    """For `.option interp`. As in ngspice, the last point is kept, and a `start` above zero is not."""
    time = axis_of(plot)
    steps = np.arange(start > 0, (time[-1] - start) / step - 1e-6)
    return _sampled(_along_time(plot, ()), time, np.append(start + step * steps, time[-1]))


def padded_length(points: int) -> int:
    return 1 << (points - 1).bit_length()


def amplitudes(values: NDArray[Any]) -> NDArray[Any]:
    """The spectrum, one-sided for real values. They are padded with zeros to a power of two, and the
    padding counts in the mean, as in an ngspice built without FFTW."""
    size = padded_length(len(values))
    if np.iscomplexobj(values):
        return np.fft.fft(values, size) / size
    lines = np.fft.rfft(values, size) / size
    lines[1:-1] *= 2
    return lines


def _window(time: Floats, span: float, variables: Variables) -> Floats:
    """Weights whose mean is about one."""
    name, age = str(variables.get("specwindow", "hanning")).lower(), (time[-1] - time) / span
    if name in _TRIANGLES:
        return 2 - np.abs(4 * age - 2)
    if name == "gaussian":
        order = whole(variables, "specwindoworder", 2, 2, 1000)
        return 0.83 * order * np.exp(-0.5 * (order * (2 * time / time[-1] - 1)) ** 2)
    if name not in _COSINE_WINDOWS:
        known = ", ".join([*_COSINE_WINDOWS, *_TRIANGLES, "gaussian"])
        raise InputError(f"unknown specwindow '{name}'; use one of {known}")
    terms = np.array(_COSINE_WINDOWS[name])
    return np.cos(2 * math.pi * np.outer(age, range(len(terms)))) @ terms / terms[0]


def spectrum(plot: Plot, named: Sequence[tuple[str, Vector]], variables: Variables) -> Plot:
    """The spectra of real vectors, whose points are taken to be evenly spaced."""
    time = time_of(plot, "fft")
    span = (time[-1] - time[0]) + (time[-1] - time[-2])
    if np.ptp(np.diff(time)) > 0.01 * span / len(time):
        warn("fft takes the time steps to be even, and these are not; use linearize first")
    window, size = _window(time, span, variables), padded_length(len(time))
    vectors = {"frequency": Vector(np.arange(size // 2 + 1) / span * len(time) / size, "frequency")}
    for name, vector in named:
        if len(vector.values) != len(time) or np.iscomplexobj(vector.values):
            raise InputError(f"fft needs real vectors as long as the time, and '{name}' is not one")
        if vector.kind != "time":
            vectors[name.lower()] = Vector(amplitudes(vector.values * window))
    return Plot("sp", vectors, "frequency", plot.title)
