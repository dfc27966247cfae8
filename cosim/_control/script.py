"""A script: a flat list of commands, in which each block knows where it ends."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from cosim._control.reading import Reading, survey
from cosim._control.vocabulary import FLOW, FOREIGN, NATIVE, NETLIST_CARDS, REFUSED, REFUSED_VARIABLES
from cosim._control.words import logical_lines, split_words, unquote
from cosim._errors import Place

LOOPS = ("foreach", "while", "dowhile", "repeat")


class Command(NamedTuple):
    place: Place
    name: str  # in lower case, without `pre_`
    words: tuple[str, ...]  # those after the name
    text: str  # the whole line, without comments

    @property
    def is_refused(self) -> bool:
        """Whether ngspice would start a program for it."""
        settings = self.words if self.name in ("set", "setcs", "option", "options") else ()
        return (
            re.sub("[{}]", "", self.name) in REFUSED
            or "`" in self.text
            or any(unquote(word).partition("=")[0] in REFUSED_VARIABLES for word in settings)
        )

    @property
    def is_foreign(self) -> bool:
        """A word that could be no command, such as `.tran` or `x=1`, is only an error in ngspice too."""
        if self.name in NATIVE or self.name in FLOW:
            reads_file = {"altermod": " file=" in self.text, "set": "<" in self.words}.get(self.name, False)
            return reads_file and not self.is_refused
        return not self.is_refused and bool(re.fullmatch(r"[a-z_]\w*|.*[${].*|\.inc\w*|\.lib", self.name))

    @property
    def is_opaque(self) -> bool:
        """Whether in ngspice it might run commands that the script does not show.

        There, an unknown word is the name of a file to `source`, and a `;` in a variable starts a command.
        """
        if self.name in ("set", "setcs", "option", "options", "foreach", "strslice"):
            return any(";" in word or "$" in word.partition("=")[0] for word in self._assignments())
        known = any(self.name in names for names in (NATIVE, FLOW, FOREIGN - {"fread"}))
        return not (known or self.is_refused or re.fullmatch(r"\.(?!inc|lib)[a-z]\w*", self.name))

    def _assignments(self) -> Iterator[str]:
        """The words, with those of lists and loops marked as values."""
        in_list = self.name in ("foreach", "strslice")
        for word in self.words:
            yield f"={word}" if in_list else word
            in_list = word.endswith("=(") or (in_list and word != ")")


@dataclass(frozen=True)
class Script:
    steps: tuple[Command, ...] = ()  # with the lines of flow control
    draws: bool = True  # whether `plot` reads its vectors

    @property
    def commands(self) -> list[Command]:
        """The simple commands, nested ones too."""
        return [step for step in self.steps if step.name not in FLOW]

    @property
    def foreign(self) -> list[Command]:
        return [step for step in self.steps if step.is_foreign]

    @property
    def refused(self) -> list[Command]:
        return [step for step in self.steps if step.is_refused]

    @property
    def opaque(self) -> list[Command]:
        """Harmless here. Handed to ngspice, they could reach a program past `refused`."""
        return [step for step in self.steps if step.is_opaque]

    @property
    def cards(self) -> list[Command]:
        """The `.param` and `.option` lines, which belong to the circuit: the interpreter passes over them."""
        return [step for step in self.steps if step.name.startswith(NETLIST_CARDS)]

    @cached_property
    def partners(self) -> dict[int, int]:
        """For each step that opens a block, the `else` or `end` that closes it."""
        partners, opened = {}, list[int]()
        for index, step in enumerate(self.steps):
            if step.name == "if" or step.name in LOOPS:
                opened.append(index)
            elif opened and step.name == "end":
                partners[opened.pop()] = index
            elif opened and step.name == "else" and self.steps[opened[-1]].name == "if":
                partners[opened[-1]], opened[-1] = index, index
        return partners

    @cached_property
    def closers(self) -> frozenset[int]:
        return frozenset(self.partners.values())

    @cached_property
    def _reading(self) -> Reading:
        return survey([(step.name, step.words) for step in self.steps if self.draws or step.name != "plot"])

    @property
    def names(self) -> frozenset[str]:
        """Every word that could be a node or an element whose vector is read, and many that are not."""
        return self._reading.names

    @property
    def quantities(self) -> frozenset[tuple[str, str]]:
        """The element and the name of each `@element[name]`."""
        return self._reading.quantities

    @property
    def reads_everything(self) -> bool:
        return self._reading.everything

    def reads(self, name: str) -> bool:
        """Whether the script may look at the vector of this node or element."""
        return self.reads_everything or name in self.names


def parse_script(blocks: Iterable[tuple[Place, str]], *, draws: bool = True) -> Script:
    """Each block is `.control` to `.endc`, or a start-up file, with the place of its first line."""
    early: list[Command] = []
    steps: list[Command] = []
    for start, block in blocks:
        for place, text in logical_lines(start, block):
            if text.startswith((".control", ".endc")):
                continue
            is_early = text.startswith("pre_")
            is_function = text.startswith(".func")  # whose braces are the netlist's, and only enclose
            words = split_words(re.sub("[{}]", " ", text) if is_function else text.removeprefix("pre_"))
            for is_separator, group in groupby(words, ";".__eq__):
                name, *rest = group
                if not is_separator:
                    command = Command(place, name.lower(), tuple(rest), text)
                    (early if is_early or is_function else steps).append(command)
    return Script((*early, *steps), draws)
