"""Which vectors a script may read, found without running it. The answer errs only towards too many.

Each `$name` is replaced by every value that `set` or `foreach` could give it, and each word is then cut up
in every way that an expression could be.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import prod
from typing import NamedTuple

from cosim._control.vocabulary import REFUSED, is_command
from cosim._control.words import VARIABLE, split_redirection, unquote
from cosim._errors import InputError

_NUMBER, _ANYTHING = "\1", "\2"  # stand for text that is known only in the run
_MOST_SPELLINGS, _MOST_ROUNDS, _LONGEST = 2000, 8, 1000
_GIVEN = {"curplot": "const", "plots": "const", "rndseed": _NUMBER, "sim_status": _NUMBER}
_GIVEN |= {"oscompiled": _NUMBER, "batchmode": "true"}
_READ_NOTHING = REFUSED | set(
    """op dc ac tran run reset save delete option options optran alterparam set setcs unset foreach goto label
    strcmp strstr strslice setseed quit exit unlet undefine setplot destroy load echo show showmod iplot
    rusage listing break continue .param .option .options""".split()  # noqa: SIM905
)
_READ_ALL_IF_BARE = ("write", "display", "let", "meas", "wrnodev")
_WILDCARDS = frozenset(("all", "allv", "alli", "ally"))
_QUANTITY = re.compile(r"@((?:[^\s@\[(),]|\[\d+\])+)\[([a-z_]\w*)\]")
_ENCLOSED = re.compile(r'\b(?:i|v(?:db|[mprig])?)\(([^()]*)\)|"([^"]*)"')
_CUTS = [re.compile(cut) for cut in (r"[\s=]", r"[-\s%()^+*,/|&<>~=?]", r"[-\s%()^+*,/|&<>~=?:\[\]]")]

Line = tuple[str, Sequence[str]]  # a command's name and words
Values = dict[str, set[str]]


class Reading(NamedTuple):
    names: frozenset[str]
    quantities: frozenset[tuple[str, str]]
    everything: bool


def survey(lines: Sequence[Line]) -> Reading:
    values = _possible_values(lines)
    names: set[str] = set()
    quantities: set[tuple[str, str]] = set()
    everything = False
    for command, words in lines:
        read = _words_read(command, words)
        everything |= not read and command in _READ_ALL_IF_BARE
        everything |= command == "run" and bool(words)  # which names a raw file
        everything |= bool(re.fullmatch(r"[\w${}]+", command)) and not is_command(command)
        read += [name[1:] for word in words for name in VARIABLE.findall(word) if name.startswith("&")]
        spellings = [sorted(_spellings(word, values)) for word in read]
        # The first spellings side by side find what spans several words, such as `v( a )`.
        for text in (" ".join(options[0] for options in spellings), *(s for o in spellings for s in o)):
            names.update(_candidates(text))
        for word in (*words, *read):
            if "@" in word or "$" in word:
                quantities.update(*map(_QUANTITY.findall, _spellings(word, values)))
    unknown = {name for name in names if _ANYTHING in name or _NUMBER in name}
    everything |= any(map(_is_unbounded, unknown)) or not _WILDCARDS.isdisjoint(names)
    literal = frozenset(pair for pair in quantities if "".join(pair).isprintable())
    return Reading(frozenset(names - unknown), literal, everything)


def _is_unbounded(name: str) -> bool:
    """A number that is not yet known is harmless as a value, an index or the number of a plot."""
    name = re.sub(rf"^(?:op|dc|ac|tran|sp|unknown){_NUMBER}\.", "", name)
    if _ANYTHING in name or name.startswith("("):
        return True
    return bool(re.fullmatch(rf"[a-z_@][^-%()^+*,/|&<>~=?:\[\]]*{_NUMBER}[\w.#{_NUMBER}]*", name))


def _words_read(command: str, words: Sequence[str]) -> list[str]:
    if command in _READ_NOTHING:
        return []
    read = list(words)
    if command not in ("let", "define", "if", "while", "dowhile"):
        with suppress(InputError):
            read = split_redirection(read)[0]
    if command in ("let", "alter", "altermod") and read and "=" in read[0]:
        target, _, value = read[0].partition("=")
        return [target if "[" in target and command == "let" else "", value, *read[1:]]
    return read[{"write": 1, "wrdata": 1, "meas": 2, "fourier": 1, "compose": 1}.get(command, 0) :]


def _candidates(text: str) -> Iterator[str]:
    pieces = {piece for cut in _CUTS for piece in cut.split(text)}
    for nodes, quoted in _ENCLOSED.findall(text):
        for name in (*nodes.replace(" ", "").split(","), quoted):
            pieces.add(name)
            if _NUMBER in name and not quoted.startswith(_NUMBER):
                yield f"({name}"  # here even a plain number names a node
        if "(" in quoted:
            yield from _candidates(quoted)
    pieces |= {element for element, _ in _QUANTITY.findall(text)}
    for piece in pieces:
        name = piece.strip('"').removesuffix("#branch")
        yield name
        if re.match(rf"[a-z]+[\d{_NUMBER}]*\.", name):  # perhaps the name of a plot
            yield name.partition(".")[2]


def _possible_values(lines: Sequence[Line]) -> Values:
    assignments = [pair for command, words in lines for pair in _assignments(command, words)]
    values: Values = {name: set() for name, _ in assignments} | {n: {text} for n, text in _GIVEN.items()}
    if any("$" in name for name in values):
        return {}
    for turn in range(2 * _MOST_ROUNDS):
        settled = True
        for name, word in assignments:
            new = _spellings(word, values, empty_too=False) - values[name]
            if new and _ANYTHING not in values[name]:
                values[name] |= new if turn < _MOST_ROUNDS else {_ANYTHING}
                settled = False
        if settled:
            return values
    return {}


def _assignments(command: str, words: Sequence[str]) -> Iterator[tuple[str, str]]:
    if command == "foreach":
        yield from ((words[0], word) for word in words[1:])
    elif command in ("strcmp", "strstr", "strslice", "fread") and words:
        yield words[0], _NUMBER if command in ("strcmp", "strstr") else _ANYTHING
    elif command in ("set", "setcs", "option", "options"):
        name, in_list = "", False
        for word in words:
            if in_list:
                in_list = word != ")"
                yield name, unquote(word)
            elif "=" in word:
                name, _, value = word.partition("=")
                in_list = value == "("
                yield name, unquote(value)


def _spellings(word: str, values: Values, *, empty_too: bool = True) -> set[str]:
    """What the word could be after substitution, in lower case and without braces."""
    options = [{part} for part in VARIABLE.split(word)]
    for index in range(1, len(options), 2):
        name = options[index].pop().partition("[")[0]
        known = {_NUMBER} if name[:1] in "&#?$" else values.get(name, {_ANYTHING})
        options[index] = known or ({""} if empty_too else set())
    if prod(map(len, options)) > _MOST_SPELLINGS or re.search(r"\{[^{}]*,", word):
        return {_ANYTHING}
    spellings = {re.sub("[{}]", "", "".join(parts)).lower() for parts in product(*options)}
    return {text if len(text) < max(_LONGEST, 2 * len(word)) else _ANYTHING for text in spellings}
