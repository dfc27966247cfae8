"""Expressions on vectors, parsed by precedence climbing. Two side by side are a list, as in `print a b`."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from cosim._errors import InputError


class Number(NamedTuple):
    value: float


class Name(NamedTuple):
    name: str


class Signal(NamedTuple):
    """`v(a)`, `v(a,b)` or `tran1.i(vdd)`. Any character may be in the names."""

    plot: str  # with its dot, or empty
    letter: str
    names: tuple[str, ...]


class Call(NamedTuple):
    """A function, or an operator by its sign: `~-` negates, `[` indexes, `[[` takes a range of the scale."""

    function: str
    arguments: tuple[Node, ...]


Node: TypeAlias = Number | Name | Signal | Call

_NUMBER = r"(?P<digits>\d+\.?\d*|\.\d+)(?:e(?P<exponent>[-+]?\d{1,9}))?(?P<unit>[^\W\d_]*)"
_SIGNED = re.compile(rf"(?P<sign>[-+]?){_NUMBER}", re.IGNORECASE)
_POWERS = {
    "t": 12,
    "g": 9,
    "meg": 6,
    "k": 3,
    "m": -3,
    "u": -6,
    "µ": -6,
    "n": -9,
    "p": -12,
    "f": -15,
    "a": -18,
}
_METRES_PER_MIL = 25.4e-6

_PARTS = {"v": "", "i": "", "vdb": "db", "vm": "mag", "vp": "ph", "vr": "re", "vi": "im", "vg": "group_delay"}
_SPELLINGS = {"gt": ">", "lt": "<", "ge": ">=", "le": "<=", "ne": "<>", "eq": "="}
_SPELLINGS |= {"and": "&", "or": "|", "not": "~", "><": "<>"}
_LETTER = r"[^-\s%()^+*,/|&<>~=\[\]]"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<signal>(?P<plot>[a-z]\w*\.)?(?P<part>{"|".join(_PARTS)})\((?P<names>[^()]+)\))
    |(?P<operator>(?:gt|lt|ge|le|ne|eq|and|or|not)(?!{_LETTER})|<\s*>|>\s*<|[<>]=?|[-?:,+*%/^()=&|~\[\]])
    |(?P<number>{_NUMBER})
    |"(?P<quoted>[^"]*)"?
    |(?P<name>(?:\w+\.)?@(?:{_LETTER}|\[\d+\])*(?:\[\w+\])?|{_LETTER}+))""",
    re.VERBOSE | re.IGNORECASE,
)
_LEVELS = (",", "?", "|", "&", "= <> < <= > >=", "~", "+ -", "* / %", "~-", "^", "[")
_BINDING = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}


def leading_number(word: str) -> float | None:
    """The number that a word starts with. As in ngspice, whatever follows it is ignored."""
    match = _SIGNED.match(word)
    if match is None:
        return None
    unit, exponent = match["unit"].lower()[:3], int(match["exponent"] or 0)
    if unit == "mil":
        return float(f"{match['sign']}{match['digits']}e{exponent}") * _METRES_PER_MIL
    return float(f"{match['sign']}{match['digits']}e{exponent + _POWERS.get(unit, _POWERS.get(unit[:1], 0))}")


@lru_cache(maxsize=4096)
def parse_expressions(text: str) -> tuple[tuple[str, Node], ...]:
    """Each expression of a list, with the name that ngspice prints for it. Raises InputError."""
    parser, found = _Parser(text), []
    try:
        while parser.tokens:
            start = parser.tokens[-1].start()
            node = parser.expression(0)
            found.append((text[start : parser.end].strip(), node))
    except RecursionError:
        raise InputError("the expression is nested too deeply; split it with 'let'") from None
    if re.search(r"(?i)[vi]\(", text):
        return tuple((_compact(name), node) for name, node in found)
    return tuple(found)


def _compact(name: str) -> str:
    """No spaces inside parentheses, and no quotes round a node."""
    depth, kept = 0, []
    for character in name:
        depth += (character == "(") - (character == ")")
        if not (depth and character in ' "'):
            kept.append(character)
    return "".join(kept)


def _sign(token: re.Match[str]) -> str:
    sign = "".join((token["operator"] or "").lower().split())
    return _SPELLINGS.get(sign, sign)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_TOKEN.finditer(text.rstrip()))[::-1]
        self.end = 0  # of the last token taken

    def expression(self, weakest: int) -> Node:
        """Takes operators that bind more tightly than `weakest`."""
        left = self._operand()
        while self.tokens and _BINDING.get(sign := _sign(self.tokens[-1]), 0) > weakest and sign != "~":
            self._take()
            if sign == "[":
                ranged = self._accept("[")
                left = Call("[[" if ranged else "[", (left, self._until("]")))
                if ranged and not self._accept("]"):
                    raise self._fault("']'")
            elif sign == "?":
                left = Call(sign, (left, self._until(":"), self.expression(_BINDING[sign] - 1)))
            else:
                left = Call(sign, (left, self.expression(_BINDING[sign] - (sign == "^"))))
        return left

    def _operand(self) -> Node:
        if self._accept("("):
            return self._until(")")
        for sign, function in (("-", "~-"), ("~", "~")):
            if self._accept(sign):
                return Call(function, (self.expression(_BINDING[function]),))
        if self._accept("+"):
            return self.expression(_BINDING["~-"])
        if not self.tokens or self.tokens[-1]["operator"]:
            raise self._fault("a number or a vector")
        token = self._take()
        if token["number"]:
            return Number(leading_number(token["number"]) or 0.0)
        if token["signal"]:
            part = token["part"].lower()
            names = tuple("".join(name.split()).strip('"') for name in token["names"].lower().split(","))
            signal = Signal((token["plot"] or "").lower(), part[0], names)
            return Call(_PARTS[part], (signal,)) if _PARTS[part] else signal
        if not (token["name"] and self._accept("(")):
            return Name((token["name"] or token["quoted"]).lower())
        arguments = [self.expression(_BINDING[","])]
        while self._accept(","):
            arguments.append(self.expression(_BINDING[","]))
        if not self._accept(")"):
            raise self._fault("')'")
        function = token["name"].lower()
        return Call(_PARTS.get(function) or function, tuple(arguments))

    def _until(self, closing: str) -> Node:
        inside = self.expression(0)
        if not self._accept(closing):
            raise self._fault(f"'{closing}'")
        return inside

    def _take(self) -> re.Match[str]:
        self.end = self.tokens[-1].end()
        return self.tokens.pop()

    def _accept(self, sign: str) -> bool:
        return bool(self.tokens and _sign(self.tokens[-1]) == sign and self._take())

    def _fault(self, wanted: str) -> InputError:
        rest = self.text[self.end :].strip()
        where = f"before '{rest[:20]}'" if rest else "at its end"
        return InputError(f"syntax error in '{self.text[:80]}': {wanted} is missing {where}")
