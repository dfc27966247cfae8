"""Lines to words, and the shell-like substitutions on them. ngspice's shell descends from csh."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cosim._errors import InputError, Place

MOST_WORDS = 2_000_000  # of one command, after substitution
MOST_CHARACTERS = 50_000_000

_COMMENT = re.compile(r""""(?:\\.|[^"\\])*"?;?|'[^']*'?;?|(;|//|\$ |(?<=\s)\$\t)""")
_KEEPS_CASE = ("write", "wrdata", "echo", "load", "setcs", "strcmp", "strstr", "source", "cd", "shell")
_CAPTION = re.compile(r"""(?i)\b(?:title|xlabel|ylabel) +("[^"]*"|'[^']*'|\S+)""")
_PIECE = re.compile(r""""(?:\\.|[^"])*"?|'[^']*'?|\$&|[<>]=|\\?.""", re.DOTALL)
_BUS_BIT = re.compile(r"<\d+>")
# A name takes in dots and dashes, so `$name.txt` has to be written `{$name}.txt`.
_NAME = r"[\w#?@.&<-]"
VARIABLE = re.compile(rf"\$(\$|{_NAME}*(?:\((?:{_NAME}|[$\[\]])*\)?|\[(?:{_NAME}|[$\[])*\]*?\])?)")
_BRACES = re.compile(r"\{([^{}]*)\}")


def logical_lines(start: Place, text: str) -> Iterator[tuple[Place, str]]:
    """The lines without comments, with continuations joined, in the case that ngspice gives them."""
    place, parts = start, list[str]()
    for number, raw in enumerate(text.replace("\0", " ").split("\n"), start.line):
        line = _without_comment(raw.strip().removeprefix("*#").lstrip())
        if line.startswith("+") and parts:
            parts.append(line[1:].lower())
        elif line and parts and parts[-1].endswith("\\\\"):
            parts[-1:] = parts[-1][:-2], line.lower()
        elif line:
            if parts:
                yield place, _tidied(" ".join(parts))
            place, parts = Place(start.file, number), [_in_case(line)]
    if parts:
        yield place, _tidied(" ".join(parts))


def _without_comment(line: str) -> str:
    if line.startswith(("*", "#")):
        return ""
    return next((line[: mark.start()].rstrip() for mark in _COMMENT.finditer(line) if mark[1]), line)


def _in_case(line: str) -> str:
    lower = line.lower()
    if lower.startswith("echo"):
        return re.sub(r"(?<!\S)\$\S*", lambda word: word[0].lower(), line)
    if lower.startswith("print"):
        vectors, arrow, file = line.partition(">")
        return vectors.lower() + arrow + file
    if lower.startswith("plot") and len(lower) == len(line):
        for caption in _CAPTION.finditer(line):
            lower = lower[: caption.start(1)] + caption[1] + lower[caption.end(1) :]
    return line if lower.startswith(_KEEPS_CASE) else lower


def _tidied(line: str) -> str:
    """No spaces round `=`, nor round the operators between braces."""
    if line[:4].lower() == "echo":
        return line
    line = "=".join(part.strip() for part in line.split("="))
    return _BRACES.sub(lambda group: re.sub(r" ?([-+*/^(){},]) ?", r"\1", " ".join(group[0].split())), line)


def split_words(line: str) -> list[str]:
    """Double quotes stay on a word, and single ones go. A comma outside brackets is a space."""
    words, depth, position = [""], 0, 0
    while match := (depth and _BUS_BIT.match(line, position)) or _PIECE.match(line, position):
        piece, position = match[0], match.end()
        if piece[0] == '"':
            words[-1] += re.sub(r"\\(.)", r"\1", piece)
        elif piece[0] == "'":
            words[-1] += piece[1:].removesuffix("'")
        elif (piece := piece.removeprefix("\\") or piece).isspace() or (
            piece == "," and depth < 1 and words[-1]
        ):
            words.append("")
        elif piece in ("<", ">", "&") or (piece == ";" and depth < 1):
            words += [piece, ""]
        else:
            depth += (piece in "([") - (piece in ")]")
            words[-1] += piece
    return [word for word in words if word]


def unquote(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word


def substitute(words: Sequence[str], value_of: Callable[[str], Sequence[str]]) -> list[str]:
    """Replace each `$name`. A list gives several words, and the text around it joins the outer two."""
    result: list[str] = []
    size = 0
    for word in words:
        if "$" not in word:
            result.append(word)
            continue
        head, *rest = VARIABLE.split(word)
        parts = [head]
        for name, tail in zip(rest[::2], rest[1::2], strict=True):
            values = (value_of(name) if name else ["$"]) or [""]
            size += sum(map(len, values))
            parts[-1:] = parts[-1] + values[0], *values[1:]
            parts[-1] += tail
            if size > MOST_CHARACTERS or len(result) + len(parts) > MOST_WORDS:
                raise InputError("its variables make this command too long; check for one that keeps growing")
        result += filter(None, parts)
    return result


def expand_braces(words: Sequence[str]) -> list[str]:
    """`a{b,c}` is `ab ac`, so `{x}` is plain `x`."""
    result, pending, work = [], list(reversed(words)), 0
    while pending:
        word = pending.pop()
        if "{" not in word:
            result.append(word)
            continue
        if not (group := _BRACES.search(word)):
            raise InputError(f"'{word[:60]}' lacks its '}}'; braces cannot hold a space or a bare comma")
        choices = group[1].split(",")
        if (work := work + len(choices) * max(len(word), 100)) > MOST_CHARACTERS:
            raise InputError("its braces make this command too long; use fewer")
        pending += (word[: group.start()] + choice + word[group.end() :] for choice in reversed(choices))
    return result


class Redirection(NamedTuple):
    file: str
    append: bool  # >>
    errors_too: bool  # >&


def split_redirection(words: Sequence[str]) -> tuple[list[str], Redirection | None]:
    if ">" not in words:
        return list(words), None
    start = words.index(">")
    rest = list(words[start + 1 :])
    append, errors_too = (rest[:1] == [mark] and bool(rest.pop(0)) for mark in ">&")
    if not rest or ">" in rest:
        raise InputError("'>' needs one file name after it; to compare two values, write 'gt'")
    return [*words[:start], *rest[1:]], Redirection(unquote(rest[0]), append, errors_too)
