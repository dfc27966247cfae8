"""The functions of one vector (ngspice's manual, "Expressions, Functions, and Constants")."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim._errors import InputError
from cosim._plots import Vector
from cosim._vectors.spectra import MOST_POINTS, amplitudes, padded_length

Array = NDArray[Any]
Function = Callable[[Vector, Vector | None], Vector]  # of the argument and its scale

_ALIASES = {"magnitude": "mag", "abs": "mag", "phase": "ph", "cphase": "cph", "re": "real", "im": "imag"}
_ALIASES |= {"ln": "log", "minimum": "vecmin", "maximum": "vecmax"}
_KINDS = {"ph": "phase", "cph": "phase", "db": "decibel"}  # all others keep their argument's
_ALONG_THE_SCALE = ("deriv", "integ", "group_delay", "ifft")


def _by_parts(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """The function, applied to the real and imaginary parts separately."""
    return lambda x: function(x.real) + 1j * function(x.imag) if np.iscomplexobj(x) else function(x)


def _phase(x: Array) -> Array:
    return np.angle(x) if np.iscomplexobj(x) else np.zeros(len(x))


def _decibels(x: Array) -> Array:
    size = np.abs(x) if np.iscomplexobj(x) else x
    if not (size > 0).all():
        raise ValueError("its argument must be positive; take mag() of it, or add a small number")
    return 20 * np.log10(size)


def _logarithm(x: Array, function: Callable[[Array], Array]) -> Array:
    if np.iscomplexobj(x):
        return function(np.abs(x)) + 1j * np.angle(x)  # the angle is in radians, whatever the base
    if (x < 0).any():
        raise ValueError("its argument is negative; take abs() of it")
    return function(x)


def _root(x: Array) -> Array:
    """Of a complex number's two roots, ngspice takes the upper, unless the real part is negative."""
    root = np.emath.sqrt(x)
    return np.where((x.imag < 0) & (x.real >= 0), -root, root)


def _normalised(x: Array) -> Array:
    if not x.any():
        raise ValueError("its argument is zero throughout")
    return x / np.abs(x).max()


def _count(x: Array) -> int:
    if not abs(x[0]) <= MOST_POINTS:
        raise ValueError(f"{abs(x[0]):g} points are too many; the limit is {MOST_POINTS:,}")
    return max(int(abs(x[0])), 1)


def _differences(x: Array) -> Array:
    """Between each point's two neighbours."""
    return np.append(x[1:], x[-1]) - np.append(x[0], x[:-1])


def _smoothed(x: Array) -> Array:
    return np.concatenate([x[:1], (x[:-2] + 2 * x[1:-1] + x[2:]) / 4, x[1:][-1:]])


def _axis(x: Array, scale: Array) -> Array:
    if len(x) > len(scale):
        raise ValueError(f"its argument has {len(x)} points, but the scale has {len(scale)}")
    return scale[: len(x)]


def _derivative(x: Array, scale: Array) -> Array:
    """The slope of the parabola through each point and its neighbours."""
    if len(x) < 2:
        raise ValueError("it takes two points")
    return np.gradient(x, _axis(x, scale), edge_order=2 if len(x) > 2 else 1)


def _integral(x: Array, scale: Array) -> Array:
    return np.append(0, np.cumsum(np.diff(_axis(x, scale)) * (x[1:] + x[:-1]) / 2))


def _group_delay(x: Array, scale: Array) -> Array:
    if not np.iscomplexobj(x):
        raise ValueError("its argument must be complex; use it after ac")
    return -_derivative(np.unwrap(np.angle(x)), scale) / (2 * math.pi)


def _inverse_transform(x: Array, scale: Array) -> Array:
    size = padded_length(max(len(x), len(scale)))
    return (np.fft.ifft(x, size) * len(scale))[: len(scale)]


def _table(unit: float) -> dict[str, Callable[..., Any]]:
    """The functions on arrays, with angles in multiples of `unit` radians."""

    def of_angle(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        return lambda x: function(x * unit)

    return {
        "mag": np.abs,
        "ph": lambda x: _phase(x) / unit,
        "cph": lambda x: np.unwrap(_phase(x)) / unit,
        "unwrap": lambda x: np.unwrap(x.real * unit) / unit,
        "j": lambda x: 1j * x,
        "real": np.real,
        "imag": lambda x: x.imag if np.iscomplexobj(x) else x,  # sic
        "conj": np.conj,
        "db": _decibels,
        "log": lambda x: _logarithm(x, np.log),
        "log10": lambda x: _logarithm(x, np.log10),
        "exp": np.exp,
        "sqrt": _root,
        **{name: of_angle(getattr(np, name)) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
        "atan": lambda x: np.arctan(x.real) / unit,
        "atanh": np.arctanh,
        "floor": _by_parts(np.floor),
        "ceil": _by_parts(np.ceil),
        "nint": _by_parts(np.rint),
        "pos": lambda x: x.real > 0,
        "norm": _normalised,
        "sortorder": lambda x: np.argsort(x.real, kind="stable"),
        "mean": np.mean,
        "stddev": lambda x: np.std(x, ddof=1) if len(x) > 1 else math.nan,
        "avg": lambda x: np.cumsum(x) / np.arange(1, len(x) + 1),
        "m3avg": _smoothed,
        "length": len,
        "vecmin": _by_parts(np.min),
        "vecmax": _by_parts(np.max),
        "vecd": _differences,
        "vector": lambda x: np.arange(_count(x)),
        "cvector": lambda x: np.arange(_count(x), dtype=complex),
        "unitvec": lambda x: np.ones(_count(x)),
        "deriv": _derivative,
        "integ": _integral,
        "group_delay": _group_delay,
        "fft": amplitudes,
        "ifft": _inverse_transform,
    }


def _on_vectors(name: str, function: Callable[..., Any]) -> Function:
    def apply(argument: Vector, scale: Vector | None) -> Vector:
        arrays = [argument.values]
        if name in _ALONG_THE_SCALE:
            if scale is None:
                raise InputError(f"{name}() needs a scale; use it after tran, dc or ac")
            arrays.append(scale.values.real)
        if not len(argument.values) and name != "length":
            raise InputError(f"{name}() failed: its argument has no points")
        try:
            with np.errstate(all="ignore"):
                values = np.atleast_1d(function(*arrays))
        except ValueError as error:
            raise InputError(f"{name}() failed: {error}") from None
        return Vector(
            values.astype(complex if np.iscomplexobj(values) else float), _KINDS.get(name, argument.kind)
        )

    return apply


def _functions(unit: float) -> Mapping[str, Function]:
    table = _table(unit)
    table |= {alias: table[name] for alias, name in _ALIASES.items()}
    return {name: _on_vectors(name, function) for name, function in table.items()}


FUNCTIONS = _functions(1.0)
functions_in_degrees = _functions(math.pi / 180)  # after `set units=degrees`


def random_functions(rng: np.random.Generator) -> Mapping[str, Function]:
    """Each draws one number for each element of its argument."""
    table: dict[str, Callable[[Array], Any]] = {
        "rnd": lambda x: np.floor(rng.random(len(x)) * np.abs(np.floor(x))),
        "sgauss": lambda x: rng.standard_normal(len(x)),
        "sunif": lambda x: rng.uniform(-1, 1, len(x)),
        "poisson": rng.poisson,
        "exponential": rng.exponential,
    }
    return {name: _on_vectors(name, _by_parts(function)) for name, function in table.items()}
