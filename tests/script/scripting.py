"""A divider in closed form, for scripts to drive."""

import io

import numpy as np

from cosim._control import leading_number, parse_script
from cosim._destinations import Destinations
from cosim._errors import InputError, Place, SimulationError
from cosim._plots import Plot, Vector
from cosim._script import Interpreter

NETLIST = "divider\nv1 in 0 dc 1 ac 1\nr1 in out 1k\nr2 out 0 3k\n.csparam half=0.5\n.op\n"


class Divider:
    """NETLIST. `calls` holds what was asked of it besides analyses."""

    def __init__(self):
        self.constants, self.cards, self.calls = {"half": 0.5}, ["op"], []
        self.values = {"v1": 1.0, "r1": 1e3, "r2": 3e3}

    def analyse(self, command):
        kind, *words = command.split()
        numbers = [number for word in words if (number := leading_number(word)) is not None]
        if len(numbers) != {"op": 0, "dc": 3, "ac": 3, "tran": 2}[kind]:
            raise InputError(f"'{command}' is malformed")
        if kind == "dc":
            x = Vector(self._steps(*numbers), "voltage")
        elif kind == "tran":
            x = Vector(self._steps(0, numbers[1], numbers[0]), "time")
        elif kind == "ac":
            x = Vector(np.linspace(*numbers[1:], len(self._steps(1, numbers[0], 1))) + 0j, "frequency")
        else:
            x = Vector(np.ones(1))
        total = self.values["r1"] + self.values["r2"]
        if not total:
            raise SimulationError("the matrix is singular")
        v = x.values if kind == "dc" else np.ones_like(x.values) * (1 if kind == "ac" else self.values["v1"])
        scale = {"dc": "v-sweep", "tran": "time", "ac": "frequency"}.get(kind)
        vectors = {
            "in": Vector(v.copy(), "voltage"),
            "out": Vector(v * self.values["r2"] / total, "voltage"),
            "v1#branch": Vector(0 - v / total, "current"),
        }
        return Plot(kind, {scale: x, **vectors} if scale else vectors, scale, "divider")

    @staticmethod
    def _steps(start, stop, step):
        if not (step and 0 <= (stop - start) / step < 1e4):
            raise InputError("the step does not fit the range")
        return np.linspace(start, stop, round((stop - start) / step) + 1)

    def reset(self):
        self.values = Divider().values

    def save(self, items):
        self.calls.append(("save", *items))

    def set_option(self, name, value):
        self.calls.append(("option", name, value))
        return name in ("temp", "method")

    def alter(self, element, parameter, values):
        self.calls.append(("alter", element, parameter, list(values)))
        self.values[element] = values[0]

    def alter_model(self, *arguments):
        self.calls.append(("altermod", *arguments))

    def alter_parameter(self, *arguments):
        self.calls.append(("alterparam", *arguments))

    def quantity(self, element, name):
        if name != "resistance" or element not in self.values:
            raise InputError(f"there is no @{element}[{name}]")
        return Vector(np.array([self.values[element]]))

    def elements(self):
        return ((name, "", {"value": value, "m": 1.0}) for name, value in self.values.items())


def interpreter_of(destinations=None, **options):
    return Interpreter(Divider(), destinations or Destinations(), io.StringIO(), io.StringIO(), **options)


def script_of(text):
    return parse_script([(Place("tb.sp", 1), text)])
