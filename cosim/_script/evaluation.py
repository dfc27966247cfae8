"""The value of an expression."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim._control import Call, Name, Node, Number, Signal, parse_expressions
from cosim._errors import InputError
from cosim._plots import Vector
from cosim._script.workspace import Value, Workspace, listed_name
from cosim._vectors import FUNCTIONS, functions_in_degrees, random_functions

Array = NDArray[Any]
Bindings = Mapping[str, Value]  # the arguments of a function that the script defined

MOST_CALLS = 100_000  # of such functions, in one expression
_KINDS = {
    ("voltage", "*", "voltage"): "voltage",
    ("current", "*", "current"): "current",
    ("voltage", "*", "current"): "power",
    ("current", "*", "voltage"): "power",
    ("voltage", "/", "current"): "impedance",
    ("current", "/", "voltage"): "admittance",
}


class MissingVectorError(InputError):
    """Unlike a fault of arithmetic, this voids a whole list of expressions."""


def _quotient(a: Array, b: Array) -> Array:
    if not b.all():
        raise InputError("division by zero")
    return a / b


def _remainder(a: Array, b: Array) -> Array:
    """Of the whole parts, without their signs."""
    a, b = np.floor(np.abs(a)), np.floor(np.abs(b))
    return a - b * np.floor(_quotient(a, b))


def _power(a: Array, b: Array) -> Array:
    if np.isrealobj(a) and np.isrealobj(b) and ((a < 0) & (b != np.floor(b))).any():
        raise InputError("a negative number has no fractional power; take its abs()")
    return a**b


def _order(compare: np.ufunc) -> Callable[[Array, Array], Array]:
    """Between complex numbers, the order must hold for both parts."""
    return lambda a, b: (
        compare(a, b)
        if "c" not in a.dtype.kind + b.dtype.kind
        else compare(a.real, b.real) & compare(a.imag, b.imag)
    )


_OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": _quotient,
    "%": _remainder,
    "^": _power,
    ",": lambda a, b: a + 1j * b,
    "=": np.equal,
    "<>": np.not_equal,
    "<": _order(np.less),
    "<=": _order(np.less_equal),
    ">": _order(np.greater),
    ">=": _order(np.greater_equal),
    "&": np.logical_and,
    "|": np.logical_or,
}
_UNARY: dict[str, Callable[[Vector, Vector | None], Vector]] = {
    "~-": lambda x, _: Vector(-x.values, x.kind),
    "~": lambda x, _: Vector((x.values == 0).astype(float), x.kind),
    "v": lambda x, _: x,
}


def nearest_index(number: float) -> int:
    if not abs(number) < 2**53:
        raise InputError(f"{number:g} is no index")
    return int(np.floor(number + 0.5))


class Evaluator:
    def __init__(
        self,
        workspace: Workspace,
        variables: Mapping[str, object],
        quantity: Callable[[str, str], Vector],
        warn: Callable[[str], None],
    ) -> None:
        self._workspace, self._variables, self._quantity, self._warn = workspace, variables, quantity, warn
        self._functions = {**FUNCTIONS, **_UNARY, "interpolate": self._interpolated}
        self._calls = 0
        self.defined = {  # parameters and body, by name and number of arguments
            ("max", 2): (["x", "y"], "(x gt y) * x + (x le y) * y"),
            ("min", 2): (["x", "y"], "(x lt y) * x + (x ge y) * y"),
        }

    def seed(self, seed: int) -> None:
        self._functions.update(random_functions(np.random.default_rng(seed)))

    def one(self, text: str) -> Value:
        return self.each(*self._first(text))[0]

    def all(self, text: str) -> list[Value]:
        return [value for name, node in parse_expressions(text) for value in self.each(name, node)]

    def each(self, name: str, node: Node) -> list[Value]:
        """One value under the expression's name, or several for a wildcard such as `db(all)`."""
        self._calls = 0
        try:
            values = self._expanded(node)
        except RecursionError:
            raise InputError(f"'{name[:60]}' is nested too deeply; does a function call itself?") from None
        is_wildcard = len(values) > 1 or name.rpartition(".")[2].lower() in ("all", "allv", "alli", "ally")
        return [Value(listed_name(value.name) if is_wildcard else name, *value[1:]) for value in values]

    def _first(self, text: str) -> tuple[str, Node]:
        expressions = parse_expressions(text)
        if not expressions:
            raise InputError("an expression is missing")
        if len(expressions) > 1:
            self._warn(f"all from '{expressions[1][0]}' on is ignored, as no operator comes before it")
        return expressions[0]

    def _expanded(self, node: Node) -> list[Value]:
        if isinstance(node, Name):
            return self.named(node.name)
        if isinstance(node, Signal) and len(node.names) == 1:
            return self.named(f"{node.plot}{node.letter}({node.names[0]})")
        if isinstance(node, Call) and len(node.arguments) == 1 and node.function in self._functions:
            return [self._apply(node.function, value) for value in self._expanded(node.arguments[0])]
        return [self._value(node, {})]

    def named(self, name: str) -> list[Value]:
        """A vector that was saved, or else a quantity that the simulator knows."""
        found = self._workspace.find(name)
        if not found and name.startswith("@") and name.endswith("]"):
            element, _, quantity = name[1:-1].rpartition("[")
            try:
                values = self._quantity(element, quantity).values  # only a saved one has a unit
                found = [Value(name, Vector(values), self._workspace.current)]
            except InputError as error:
                raise MissingVectorError(str(error)) from None
        if not found:
            plot = self._workspace.current.name
            raise MissingVectorError(
                f"there is no vector '{name}' in {plot}; 'display' lists those there are"
            )
        if not all(value.vector.values.size for value in found):
            raise MissingVectorError(f"'{name}' has a vector without values; 'remzerovec' removes those")
        return found

    def _value(self, node: Node, bindings: Bindings) -> Value:
        if isinstance(node, Number):
            return Value(f"{node.value:g}", Vector(np.array([node.value])), self._workspace.current)
        if isinstance(node, Name):
            return bindings.get(node.name) or self._only(node.name)
        if isinstance(node, Signal):
            return self._signal(node, bindings)
        function, arguments = node
        if function == "?":
            condition = self._value(arguments[0], bindings).vector.values
            if len(condition) != 1:
                raise InputError("the condition before '?' must be one number; multiply by it instead")
            return self._value(arguments[1 if condition[0] else 2], bindings)
        values = [self._value(argument, bindings) for argument in arguments]
        if function in _OPERATORS:
            return self._combine(function, *values)
        if function in ("[", "[["):
            return self._part(function, *values)
        if function in self._functions and len(values) <= 2:
            return self._apply(function, self._combine(",", *values) if values[1:] else values[0])
        if (function, len(values)) not in self.defined:
            raise MissingVectorError(
                f"there is no function '{function}' of {len(values)}; 'define' makes one"
            )
        if (calls := self._calls + 1) > MOST_CALLS:
            raise InputError(f"'{function}' is called without end; use a loop instead")
        self._calls = calls
        parameters, body = self.defined[function, len(values)]
        return self._value(self._first(body)[1], dict(zip(parameters, values, strict=True)))

    def _only(self, name: str) -> Value:
        value, *others = self.named(name)
        if others:
            raise InputError(f"'{name}' stands for several vectors; name one")
        return value

    def _signal(self, signal: Signal, bindings: Bindings) -> Value:
        names = [bindings[name].name if name in bindings else name for name in signal.names]
        if names[1:] in (["0"], ["gnd"]):
            del names[1]
        if len(names) > 2:
            raise InputError(f"{signal.letter}() takes one or two nodes, not {len(names)}")
        values = [self._only(f"{signal.plot}{signal.letter}({name})") for name in names]
        return self._combine("-", *values) if values[1:] else values[0]

    def _combine(self, sign: str, left: Value, right: Value) -> Value:
        """The shorter vector is padded with its last value."""
        a, b = left.vector.values, right.vector.values
        if len(a) != len(b) and min(len(a), len(b)) > 1:
            a, b = (np.pad(x, (0, max(len(a), len(b)) - len(x)), "edge") for x in (a, b))
        result = _OPERATORS[sign](a, b)
        kind = _KINDS.get((left.vector.kind, sign, right.vector.kind), "notype")
        vector = Vector(result.astype(float) if result.dtype == bool else result, kind)
        scale = right.scale if len(b) > len(a) else left.scale or (right.scale if len(a) == len(b) else None)
        return Value("", vector, self._workspace.current, scale)

    def _apply(self, function: str, value: Value) -> Value:
        in_degrees = str(self._variables.get("units"))[:1] == "d" and function in functions_in_degrees
        table = functions_in_degrees if in_degrees else self._functions
        result = table[function](value.vector, self._workspace.scale_of(value).vector)
        if not result.values.size:
            raise InputError(f"{function}() gives no values here")
        scale = None if function == "interpolate" else value.scale
        return Value(f"{function}({value.name})", result, self._workspace.current, scale)

    def _interpolated(self, vector: Vector, own: Vector | None) -> Vector:
        """From its own scale to the current plot's, along straight lines."""
        wanted = self._workspace.scale_of_plot(self._workspace.current)
        old = np.zeros(0) if own is None else own.values.real
        order = slice(None, None, -1 if len(old) and old[-1] < old[0] else 1)
        if wanted is None or len(old) != len(vector.values) or (np.diff(old[order]) < 0).any():
            raise InputError("interpolate() needs a vector along a single sweep, and a plot with a scale")
        return Vector(np.interp(wanted.vector.values.real, old[order], vector.values[order]), vector.kind)

    def _part(self, bracket: str, value: Value, index: Value) -> Value:
        """`x[k]`, `x[first,last]`, and `x[[from,to]]` along the scale. A pair is a complex number."""
        if len(index.vector.values) != 1:
            raise InputError("an index must be one number, or two with a comma between")
        values, pair, scale = value.vector.values, index.vector.values[0], None
        first, last = pair.real, pair.imag if np.iscomplexobj(pair) else pair
        if bracket == "[":
            rows = self._workspace.rows.get(value.vector, 1)
            values = values.reshape(rows, -1) if rows > 1 else values
            wanted = [nearest_index(end) for end in (first, last)]
            low, high = sorted(min(max(end, 0), len(values) - 1) for end in wanted)
            if [low, high] != sorted(wanted):
                self._warn(f"an index lies outside 0 to {len(values) - 1}, so the nearest end is used")
            part = values[low : high + 1].ravel()
        else:
            scale = self._workspace.scale_of(value)
            along = scale.vector.values.real[: len(values)]
            part = values[: len(along)][(min(first, last) <= along) & (along <= max(first, last))]
            if not part.size:
                raise InputError(f"no point of {scale.name} lies between {first:g} and {last:g}")
        return Value(
            "", Vector(part[:: -1 if last < first else 1], value.vector.kind), self._workspace.current, scale
        )
