"""What a script has changed in a deck."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from cosim._netlist.source import Statement

Changes: TypeAlias = Mapping[str, tuple[float, ...]]  # by parameter; "" is the element's main value


class Edits(NamedTuple):
    """Elements and models are keyed by the path of their instance, such as "x1.x2.", and their name in it."""

    commands: tuple[Statement, ...] = ()  # .option, .save and .tran lines, which count over the deck's own
    elements: Mapping[tuple[str, str], Changes] = {}
    models: Mapping[tuple[str, str], Mapping[str, float]] = {}
    defaults: Mapping[tuple[str, str], float] = {}  # by subcircuit and parameter

    def reach_into(self, path: str) -> bool:
        return any(where.startswith(path) for where, _ in (*self.elements, *self.models))
