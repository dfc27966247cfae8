"""A script's plots, and how a name finds its vector among them."""

from __future__ import annotations

import math
import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cosim._errors import InputError
from cosim._plots import Plot, Vector

_CONSTANTS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0, "pi": math.pi, "e": math.e, "c": 299792458.0}
_PHYSICS = {"i": 1j, "kelvin": -273.15, "echarge": 1.6021766208e-19, "boltz": 1.38064852e-23}
_PHYSICS["planck"] = 6.62607004e-34
_WILDCARD_KINDS = {"all": None, "ally": None, "allv": "voltage", "alli": "current"}


class Value(NamedTuple):
    """A vector under the name that it is printed with, and where it is from."""

    name: str
    vector: Vector
    plot: Plot
    scale: Value | None = None  # if it has one of its own


class Workspace:
    def __init__(self) -> None:
        vectors = {name: Vector(np.array([value])) for name, value in (_CONSTANTS | _PHYSICS).items()}
        self.const = self.current = Plot("const", vectors, "yes", "Constant values", "const")
        self.plots = {"const": self.const}
        self.scales: dict[Vector | Plot, Value] = {}  # those that need not be in the same plot
        self.rows = WeakKeyDictionary[Vector, int]()  # of those that hold a table, row after row
        self._number = 1

    def add(self, plot: Plot, name: str = "") -> None:
        """All analyses share one counter, which moves on only when a name is taken: op1, ac1, op2, dc2."""
        while f"{plot.analysis}{self._number}" in self.plots:
            self._number += 1
        if name in self.plots:
            raise InputError(f"there is a plot '{name}' already; destroy it, or choose another name")
        plot.name = name or f"{plot.analysis}{self._number}"
        self.current = self.plots[plot.name] = plot

    def destroy(self, plot: Plot) -> None:
        if plot is self.const:
            raise InputError("the plot of constants cannot be destroyed")
        if plot is self.current:  # the next plot takes over, or else the one before
            plots = list(self.plots.values())
            self.current = plots[-2] if plot is plots[-1] else plots[plots.index(plot) + 1]
        del self.plots[plot.name]
        self.scales.pop(plot, None)
        for vector in plot.vectors.values() if self.scales else ():
            self.scales.pop(vector, None)

    def clear(self) -> None:
        self.current, self._number = self.const, 1
        for plot in list(self.plots.values())[1:]:
            self.destroy(plot)

    def plot_named(self, name: str) -> Plot | None:
        """`tran` is the latest of tran1, tran2, ..."""
        if name in self.plots or not name.isalpha():
            return self.plots.get(name)
        return next((plot for plot in reversed(self.plots.values()) if plot.name.startswith(name)), None)

    def find(self, name: str) -> list[Value]:
        """In the plot that the name starts with, or else the current one; failing that, a constant."""
        plots = [self.current]
        if name not in self.current.vectors and "." in name:
            head, _, rest = name.partition(".")
            if head == "all":
                plots = [plot for plot in reversed(self.plots.values()) if plot is not self.const]
                return [value for plot in plots for value in self._in(plot, rest)]
            if plot := self.plot_named(head):
                plots, name = [plot], rest
        return self._in(plots[0], name) or self._in(self.const, name)

    def _in(self, plot: Plot, name: str) -> list[Value]:
        if name in plot.vectors:
            return [self._value(plot, name)]
        if name in _WILDCARD_KINDS:
            return [
                self._value(plot, key)
                for key in sorted(plot.vectors, key=_natural_order)
                if _WILDCARD_KINDS[name] in (None, plot.vectors[key].kind)
                and not (name == "ally" and key == plot.scale)
            ]
        aliases = [f"v({name})", f"i({name.removesuffix('#branch')})"][: 1 + ("#" in name or "@" in name)]
        if name.startswith(("v(", "i(")) and name.endswith(")"):
            aliases = [name[2:-1] + ("#branch" if name[0] == "i" and "@" not in name else "")]
        return [self._value(plot, key) for key in aliases if key in plot.vectors][:1]

    def _value(self, plot: Plot, name: str) -> Value:
        vector = plot.vectors[name]
        return Value(name, vector, plot, self.scales.get(vector) if self.scales else None)

    def scale_of_plot(self, plot: Plot) -> Value | None:
        """Where there is no sweep, the first vector serves."""
        name = plot.scale if plot.scale in plot.vectors else next(iter(plot.vectors), None)
        return self.scales.get(plot) or (None if name is None else self._value(plot, name))

    def scale_of(self, value: Value) -> Value:
        return value.scale or self.scale_of_plot(value.plot) or value


def listed_name(name: str) -> str:
    """Node 1 is listed as V(1), to tell it from the number."""
    return f"V({name})" if name[:1].isdigit() else name


def _natural_order(name: str) -> str:
    """n2 comes before n10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), listed_name(name))
