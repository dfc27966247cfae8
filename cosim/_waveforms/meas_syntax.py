"""Reading `.meas` lines, and the `meas` commands of a script."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cosim._errors import InputError, nearest_hint, warn

ANALYSES = ("tran", "dc", "ac", "sp")
EDGES = ("rise", "fall", "cross")
WINDOW = ("from", "to", "td")
OVER_A_WINDOW = ("min", "max", "pp", "avg", "rms", "integ", "min_at", "max_at")
_KINDS = ("trig", "when", "find", "deriv", "param", *OVER_A_WINDOW)
_ALIASES = {"integral": "integ", "delay": "trig", "derivative": "deriv", "expr": "param"}
_OPTIONS = ("val", "at", *EDGES, *WINDOW)
_WORD = re.compile(r"(?:'[^']*'|\"[^\"]*\"|\{[^}]*\}|\((?:'[^']*'|[^()']|\([^()]*\))*\)|[^\s=])+|=")


@dataclass
class Clause:
    """A signal and its `key=value` options, as text. For an event, `val` or `at` is among them."""

    signal: str = ""
    options: dict[str, str] = field(default_factory=dict)


@dataclass
class Measure:
    analysis: str
    name: str
    kind: str
    clauses: list[Clause]


class _Words:
    def __init__(self, text: str, strict: bool) -> None:
        self.left = _WORD.findall(re.sub(r"\b(v(?:db|[mpri])?|i|par)\s+\(", r"\1(", text))
        self._strict = strict

    def take(self, wanted: str) -> str:
        if not self.left or self.left[0] == "=":
            raise InputError(f"expected {wanted} {'before =' if self.left else 'at the end of the line'}")
        return self.left.pop(0)

    def accept(self, word: str) -> bool:
        return self.left[:1] == [word] and bool(self.left.pop(0))

    def signal(self) -> str:
        return self.take("a signal such as v(out)")

    def options(self, *allowed: str) -> dict[str, str]:
        found: dict[str, str] = {}
        while self.left and self.left[0] not in ("targ", "when"):
            key = self.take("an option")
            if key == "last" and "cross" in allowed:
                self.left[:0], key = ["last"], "cross"
            if (key not in allowed or key in found) if self._strict else key not in _OPTIONS:
                raise InputError(f"unexpected '{key}'; here can stand, once each: {', '.join(allowed)}")
            if key in EDGES and (earlier := found.keys() & EDGES):
                if self._strict:
                    raise InputError("give only one of rise, fall and cross")
                del found[earlier.pop()]
            self.accept("=")
            found[key] = self.take(f"a value for '{key}'")
        return {key: text for key, text in found.items() if key in allowed}

    def event(self) -> Clause:
        if self.left[:1] == ["at"]:
            return Clause(options=self.options("at"))
        clause = Clause(self.signal())
        if self.left[:1] == ["="]:
            self.left.insert(0, "val")
        clause.options = self.options("val", *EDGES, *WINDOW, *["at"] * (not self._strict))
        if not clause.options.keys() & {"val", "at"}:
            raise InputError("a crossing needs a level, as in 'when v(out)=0.9' or 'trig v(in) val=0.9'")
        return clause

    def clauses(self, kind: str) -> list[Clause]:
        if kind == "param":
            self.accept("=")
            text, self.left = re.sub(r"(?<=[<>=!]) =", "=", " ".join(self.left)), []
            return [Clause(options={"param": text})]
        if kind in OVER_A_WINDOW:
            return [Clause(self.signal(), self.options(*WINDOW))]
        if kind == "when":
            return [self.event()]
        first = self.event() if kind == "trig" else Clause(self.signal())
        if kind == "trig" and not self.accept("targ"):
            raise InputError("trig needs a targ")
        if kind != "trig" and not self.accept("when") and self.left[:1] != ["at"]:
            raise InputError(f"{kind} needs 'at=TIME' or 'when ...'")
        return [first, self.event()]


def parse_measure(text: str, *, like_ngspice: bool = False) -> Measure | None:
    """The measurement, or None if its analysis has nothing to measure along.

    `like_ngspice` lets an option stand twice or where it means nothing, as `td` does on a span, and
    shares a single `from` between trig and targ.
    """
    words = _Words(text.lower(), strict=not like_ngspice)
    if words.left and words.left[0].startswith(".meas"):
        words.left.pop(0)
    if words.accept("noise") or words.accept("op"):
        return None
    analysis = next(filter(words.accept, ANALYSES), "tran")
    name, kind = words.take("a name"), words.take("what to measure")
    kind = _ALIASES.get(kind, kind)
    if kind not in _KINDS:
        hint = nearest_hint(kind, _KINDS) or f"; use one of {', '.join(_KINDS)}"
        raise InputError(f"unknown measurement '{kind}'{hint}")
    clauses = words.clauses(kind)
    if words.left:
        raise InputError(f"unexpected '{words.left[0]}'; remove it")
    if like_ngspice and kind in OVER_A_WINDOW and clauses[0].options.pop("td", ""):
        warn(f"the measurement '{name}' ignores td, as in ngspice; write from= instead")
    if like_ngspice and (start := (clauses[0].options | clauses[-1].options).get("from")):
        for clause in clauses:
            clause.options.setdefault("from", start)
    return Measure(analysis, name, kind, clauses)
