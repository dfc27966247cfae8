"""Model cards: finding one by name, choosing its bin, and evaluating it once per set of values."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cosim._circuit import DeviceType, ModelCard
from cosim._errors import Place, nearest_hint
from cosim._netlist.fields import split_fields, split_words
from cosim._netlist.numbers import as_number
from cosim._netlist.problems import Fault, quote
from cosim._netlist.source import Statement
from cosim._netlist.template import Template

_BOUNDS = ("lmin", "lmax", "wmin", "wmax")
_BOUND = re.compile(r"[\s+(,]([lw]m(?:in|ax))\s*=\s*([^\s,)]+)")
_BIN_TOLERANCE = 1e-9  # metres; ngspice's
_NOTES = ("mfg", "type", "iave", "vpk", "ipk", "diss")  # vendors' annotations, which no model reads
_NO_EQUALS = re.compile(r"= ?[-+]?[\d.][\w.+-]*(?:,? [a-z]\w* [-+]?[\d.][\w.+-]*)+")  # `bf=100 va 50`
_HEADER = re.compile(r"(\S+?)[\s(]+([a-z]\w*)(.*)", re.DOTALL)


class _ParsedCard(NamedTuple):
    name: str
    kind: str
    numbers: dict[str, float]
    expressions: dict[str, str]


@dataclass
class Library:
    """What is known of a deck's cards whatever its parameters are, and so is kept from circuit to circuit."""

    parsed: dict[Statement, _ParsedCard] = field(default_factory=dict)
    bounds: dict[Statement, list[float] | None] = field(default_factory=dict)


class Catalogue:
    """The cards and device types of one circuit."""

    def __init__(self, library: Library, altered: Mapping[tuple[str, str], Mapping[str, float]]) -> None:
        self._parsed, self._bounds, self._altered = library.parsed, library.bounds, altered
        self._evaluated: dict[tuple[Template, Statement], ModelCard] = {}
        self._cards: dict[tuple, ModelCard] = {}
        self._types: dict[tuple, DeviceType] = {}
        self.devices: dict[tuple[Template, str], tuple[DeviceType, float]] = {}  # by what follows the nodes
        self.literal_sizes: dict[Template, tuple[float, float, float]] = {}  # l, w, nf as written in the call

    def has(self, template: Template, name: str) -> bool:
        return any(_defines(owner, name) for owner in template.enclosing())

    def card(self, template: Template, name: str, size: tuple[float, float] | None = None) -> ModelCard:
        """The card `name` as seen from `template`. `size` is (l, w) in metres, to choose a bin by."""
        owner = _owner(template, name)
        statement = owner.contents.models.get(name) or self._choose_bin(owner, name, size)
        if (owner, statement) not in self._evaluated:
            self._evaluated[owner, statement] = self._evaluate(owner, statement)
        return self._evaluated[owner, statement]

    def kind(self, template: Template, name: str) -> str:
        """A card's type, without evaluating it."""
        owner = _owner(template, name)
        statement = owner.contents.models.get(name) or owner.contents.bins[name][0]
        return self._parse(statement).kind if statement in self._parsed else _header(statement)[1]

    def device_type(self, card: ModelCard, parameters: dict[str, float], place: Place) -> DeviceType:
        key = (card, *sorted(parameters.items()))
        if key not in self._types:
            self._types[key] = DeviceType(card, parameters, place)
        return self._types[key]

    def _evaluate(self, owner: Template, statement: Statement) -> ModelCard:
        try:
            name, kind, numbers, expressions = self._parse(statement)
            values = owner.scope.numbers(expressions)
        except Fault as fault:
            fault.place = fault.place or statement.place
            raise
        if later := owner.contents.redefined.get(f".model {name}"):
            message = f"the model {quote(name)} is defined again; the one at {statement.place} counts"
            owner.controls.problems.warn("model twice", later.place, message)
        for spelling in (name.rpartition(".")[0], name):  # of all the bins, then of this one
            values |= self._altered.get((owner.scope.path, spelling), {})
        key = (statement, *values.items())
        if key not in self._cards:
            parameters = numbers | values
            for bound in _BOUNDS:
                parameters.pop(bound, None)
            self._cards[key] = ModelCard(name, statement.place, kind, parameters)
        return self._cards[key]

    def _parse(self, statement: Statement) -> _ParsedCard:
        if statement not in self._parsed:
            self._parsed[statement] = _parse_card(statement)
        return self._parsed[statement]

    def _bounds_of(self, owner: Template, statement: Statement) -> list[float]:
        """Read without parsing the card, as most bins are never used."""
        if statement not in self._bounds:
            found = {}
            for match in _BOUND.finditer(Statement("", statement.text[:600], statement.place).line()):
                found[match[1]] = as_number(match[2]) if match.end() < len(match.string) else None
            values = [value for name in _BOUNDS if (value := found.get(name)) is not None]
            self._bounds[statement] = values if len(values) == len(_BOUNDS) else None
        if bounds := self._bounds[statement]:
            return bounds
        _, _, numbers, expressions = self._parse(statement)
        missing = [name for name in _BOUNDS if name not in numbers and name not in expressions]
        if missing:
            raise Fault(
                f"this bin has no '{missing[0]}'; give it all of {', '.join(_BOUNDS)}", statement.place
            )
        return [
            numbers[name] if name in numbers else owner.scope.number(expressions[name]) for name in _BOUNDS
        ]

    def _choose_bin(self, owner: Template, name: str, size: tuple[float, float] | None) -> Statement:
        if size is None:
            raise Fault(f"the model {quote(name)} has bins, so the element needs l= and w=")
        l, w = size
        bins = [(statement, self._bounds_of(owner, statement)) for statement in owner.contents.bins[name]]
        matching = [
            (statement, (lmin, lmax, wmin, wmax))
            for statement, (lmin, lmax, wmin, wmax) in bins
            if lmin - _BIN_TOLERANCE < l < lmax + _BIN_TOLERANCE
            and wmin - _BIN_TOLERANCE < w < wmax + _BIN_TOLERANCE
        ]
        if not matching:
            lmin, _, wmin, _ = np.min([bounds for _, bounds in bins], axis=0)
            _, lmax, _, wmax = np.max([bounds for _, bounds in bins], axis=0)
            raise Fault(
                f"no bin of the model {quote(name)} fits l={l:g} w={w:g} (metres); the bins span "
                f"l={lmin:g} to {lmax:g} and w={wmin:g} to {wmax:g}; "
                "check the size, nf and .option scale"
            )
        if len(matching) > 1 and owner in self.literal_sizes:
            size_in_call = self.literal_sizes[owner]
            matching = [
                x for x in matching if _kept_by_hsa(x[1], owner.controls.scale, size_in_call)
            ] or matching
        return matching[-1][0]  # on a border, ngspice takes the later card


def _kept_by_hsa(bounds: Sequence[float], scale: float, size: Sequence[float]) -> bool:
    """In hsa mode ngspice first drops the bins without min <= size < max, in single precision."""
    with np.errstate(all="ignore"):
        unit, l, w, fingers, lmin, lmax, wmin, wmax = np.array([scale, *size, *bounds], np.float32)
        return bool(lmin <= unit * l < lmax and wmin <= unit * w / fingers < wmax)


def _defines(template: Template, name: str) -> bool:
    return name in template.contents.models or name in template.contents.bins


def _owner(template: Template, name: str) -> Template:
    for owner in template.enclosing():
        if _defines(owner, name):
            return owner
    raise unknown_model(template, name)


def unknown_model(template: Template, name: str) -> Fault:
    around = [owner.contents for owner in template.enclosing()]
    if any(name in contents.subcircuits for contents in around):
        return Fault(f"{quote(name)} is a subcircuit, not a model; start the element's name with X")
    known = [other for contents in around for other in (*contents.models, *contents.bins)]
    hint = nearest_hint(name, known) or "; add its .model card, or the .lib or .include that has it"
    return Fault(f"unknown model {quote(name)}{hint}")


def _header(statement: Statement) -> tuple[str, str, str]:
    match = _HEADER.fullmatch(statement.rest())
    if match is None or match[3].lstrip().startswith("="):
        raise Fault("this '.model' has no type; write .model name type parameters...", statement.place)
    return match[1], match[2], " ".join(match[3].split())


def _unwrapped(text: str) -> str:
    """Without the parentheses around a card's parameters. More of them may follow the closing one."""
    text, depth = text.removeprefix("("), 0
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if depth < 0:
            return f"{text[: bracket.start()]} {text[bracket.end() :]}"
    return text


def _with_equals(match: re.Match[str]) -> str:
    return re.sub(r"( [a-z]\w*) ", r"\1=", match[0])


def _parse_card(statement: Statement) -> _ParsedCard:
    name, kind, text = _header(statement)
    text = _unwrapped(text)
    unread, named = split_fields(text)
    if any(" " in value and value[0] not in "{'" for value in named.values()):
        unread, named = split_fields(_NO_EQUALS.sub(_with_equals, text))
    words = split_words(unread)  # SPICE2 cards may leave out the "="
    if len(words) % 2:
        raise Fault(f"cannot read {quote(unread)} in the model {quote(name)}; write name=value")
    numbers, expressions = {}, {}
    for parameter, value in (dict(zip(words[0::2], words[1::2], strict=True)) | named).items():
        if parameter == "version" and re.fullmatch(r"""["']?\d+\.\d+\.\d+["']?""", value):
            value = "".join(value.strip("\"'").rsplit(".", 1))
        if (number := as_number(value)) is not None:
            numbers[parameter] = number
        elif parameter not in _NOTES:
            expressions[parameter] = value
    return _ParsedCard(name, kind, numbers, expressions)
