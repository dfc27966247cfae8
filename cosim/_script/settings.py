"""The commands that set variables and options."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile

from cosim._control import leading_number, unquote
from cosim._errors import InputError
from cosim._script.editing import set_plot
from cosim._script.session import Commands, Session, expect

_OF_THE_SCRIPT = re.compile(r"numdgt|width|height|no\w+|wr_\w+|filetype|units|appendwrite|csnumprec")


def _assignments(words: list[str]) -> Iterator[tuple[str, str | list[str] | None]]:
    """`a`, `a=1`, `a = 1` and `a = ( 1 2 )`, any number of them."""
    pending = words[::-1]
    while pending:
        name, equals, value = unquote(pending.pop()).partition("=")
        if not equals and pending and pending[-1].startswith("="):
            equals, value = "=", pending.pop()[1:]
        if equals and not value and pending:
            value = pending.pop()
        if not name or (equals and not value):
            raise InputError("a name or a value is missing; write 'name = value'")
        if value != "(":
            yield name, value or None
        elif ")" in pending:
            yield name, list(takewhile(")".__ne__, (pending.pop() for _ in range(len(pending)))))
        else:
            raise InputError("the list lacks its ')'; write it with spaces, as ( 1 2 3 )")


def _typed(word: str) -> str | float:
    number = leading_number(word)
    return unquote(word) if number is None else number


def _set(session: Session, words: list[str]) -> None:
    if not words:
        for name in sorted(session.variables):
            print(f"  {name}\t{' '.join(session.substituted([f'${name}']))}", file=session.out)
    for name, value in list(_assignments(words)):
        if isinstance(value, list):
            session.variables[name] = [_typed(word) for word in value]
            continue
        text = None if value is None else unquote(value)
        if name == "curplot":
            set_plot(session, [text or ""])
        elif name == "curplottitle":
            session.workspace.current.title = text or ""
        elif name == "curplotname":
            session.workspace.current.description = text or ""
        elif name == "rndseed":
            _set_seed(session, [text or ""])
        else:
            known = session.simulator.set_option(name.lower(), text) or _OF_THE_SCRIPT.fullmatch(name)
            if not known and session.command.startswith("option"):
                session.warn(f"'{name}' is no option of this simulator, and is ignored")
            session.variables[name] = True if value is None else _typed(value)


def _unset(session: Session, words: list[str]) -> None:
    for name in words:
        if session.variables.pop(name, None) is not None and name == "temp":
            session.warn("the circuit keeps its temperature until 'reset', or another 'set temp'")


def whole_number(word: str) -> int:
    number = leading_number(unquote(word))
    if number is None or not abs(number) < 2**63:
        raise InputError(f"'{word}' is no whole number; a vector's value is '$&name'")
    return int(number)


def _set_seed(session: Session, words: list[str]) -> None:
    seed = whole_number(words[0] if words else "".join(session.substituted(["$rndseed"])))
    session.reseed(seed)
    session.simulator.set_option("seed", str(seed))


def _shift(session: Session, words: list[str]) -> None:
    items = session.variables.get(words[0] if words else "argv")
    if not isinstance(items, list):
        raise InputError("it needs the name of a list; make one with 'set name = ( a b )'")
    del items[: whole_number(words[1]) if words[1:] else 1]


def _compare_strings(session: Session, words: list[str]) -> None:
    """As in C: the difference of the first two characters that differ."""
    expect(words, 3, "strcmp result first second")
    first, second = (unquote(word) + "\0" for word in words[1:3])
    differences = (ord(a) - ord(b) for a, b in zip(first, second, strict=False) if a != b)
    session.variables[words[0]] = float(next(differences, 0))


def _find_string(session: Session, words: list[str]) -> None:
    expect(words, 3, "strstr result text part")
    text, part = map(unquote, words[1:3])
    session.variables[words[0]] = float(text.find(part) if part else len(text))


def _slice_string(session: Session, words: list[str]) -> None:
    expect(words, 4, "strslice result text offset length")
    text, (offset, length) = unquote(words[1]), map(whole_number, words[2:4])
    session.variables[words[0]] = text[offset:][: max(length, 0)] if offset >= -len(text) else ""


COMMANDS: Commands = {
    **dict.fromkeys(("set", "setcs", "option", "options"), _set),
    "unset": _unset,
    "setseed": _set_seed,
    "shift": _shift,
    "strcmp": _compare_strings,
    "strstr": _find_string,
    "strslice": _slice_string,
}
