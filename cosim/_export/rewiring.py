"""Carries changes to the flattened circuit back into its hierarchy.

An instance that changes gets a definition of its own. A node that is now needed outside the instance
that declared it moves up through a new pin, and keeps its full name: `n` in `x1` becomes `x1.n`. So the
names of nodes and elements, parameters and local models all mean what they did.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from cosim._circuit import GROUND
from cosim._errors import InputError
from cosim._export.changes import Changes
from cosim._export.source import Source
from cosim._netlist.fields import pin_words
from cosim._netlist.source import Block, Statement, logical_lines
from cosim._netlist.template import Template

# The elements whose nodes can be merged. Any other pins its nodes.
_TERMINALS = {"r": 2, "c": 2, "l": 2, "v": 2, "i": 2, "d": 2, "m": 4}
_TOKEN = re.compile(r"[^\s,]+")


class Addition(NamedTuple):
    """A new line: its letter, its nodes in the flattened circuit, and what follows them."""

    letter: str
    nodes: tuple[int, ...]
    tail: str


class Line(NamedTuple):
    name: str
    nodes: list[str]  # in lower case
    rest: str


def _parsed(text: str, terminals: int) -> Line:
    line = logical_lines(text)[0]
    tokens, nodes = _TOKEN.finditer(line), list[str]()
    name = next(tokens)
    end = name.end()
    for token in tokens:
        if len(nodes) == terminals and token[0] not in (")", "/"):
            break
        nodes += pin_words(token[0].lower()) if token[0] not in (")", "/") else []
        end = token.end()
    return Line(name[0], nodes, line[end:].strip(" \t,"))


def _parse(template: Template, statement: Statement) -> tuple[Line, int | None]:
    """An element line, and its place among the calls if it is one."""
    call = template.body.call_rows.by_name.get(statement.keyword)
    terminals = (
        _TERMINALS.get(statement.keyword[0], 0) if call is None else template.body.calls[call].pin_count
    )
    return _parsed(statement.text, terminals), call


class Rewiring:
    """Which instances change, what each must see, and where each node is now declared."""

    def __init__(self, source: Source, changes: Changes, additions: Iterable[Addition]) -> None:
        self.source, self.changes, self.hierarchy = source, changes, source.flat.hierarchy
        self.parent: list[int] = self.hierarchy.parent.tolist()
        self.owner: list[int] = changes.owner.tolist()
        self.homes: list[int] = source.homes.tolist()
        shared = {"0"} | self.hierarchy.global_names
        self.shared = {
            node: name for name in sorted(shared)[::-1] for node in source.flat.find_nodes(0, name)
        }
        self.shared_names, self.statements = shared, cache(lambda block: list(Block.statements(block)))
        for root in source.roots:  # its pins are its own, as there is nothing above it
            for node in source.flat.nodes_of(root).tolist():
                if node >= 0 and self.homes[node] == 0:
                    self.homes[node] = root
        self.opened = set(source.roots) | {0}
        for instance in {*changes.removed, *source.homes[changes.touched].tolist()}:
            self.opened.update(self._lineage(instance))
        self.dissolved: set[int] = set()
        for instance in sorted(self.opened, reverse=True):
            self._visit(instance)
        for node in changes.touched.tolist():
            while self.homes[node] in self.dissolved:
                self.homes[node] = self.parent[self.homes[node]]
        self.additions: dict[int, list[Addition]] = defaultdict(list)
        for addition in additions:
            scope = self._scope_for(addition.nodes)
            self.additions[scope].append(addition)
            self._use(scope, addition.nodes)

    def _lineage(self, instance: int) -> list[int]:
        lineage = [instance]
        while lineage[-1]:
            lineage.append(self.parent[lineage[-1]])
        return lineage

    def _common(self, a: int, b: int) -> int:
        """The deepest instance that holds both. A parent's number is below its children's."""
        while a != b:
            a, b = (self.parent[a], b) if a > b else (a, self.parent[b])
        return a

    def _use(self, instance: int, nodes: Iterable[int]) -> None:
        for node in nodes:
            self.homes[node] = self._common(self.homes[node], instance)

    def _scope_for(self, nodes: tuple[int, ...]) -> int:
        """The deepest of the nodes' homes if the others are above it, which moves no node."""
        homes = [self.homes[node] for node in nodes if node not in self.shared]
        if not homes and len(self.source.roots) > 1:
            raise InputError(
                f"{self.source.deck.file}: its subcircuits hold networks between global nodes;"
                " reduce each from a file of its own"
            )
        deepest = max(homes, default=self.source.roots[0] if self.source.roots else 0)
        return min(
            (common for home in homes if (common := self._common(home, deepest)) != home), default=deepest
        )

    def staying(self, instance: int, block: Block) -> Iterator[tuple[Statement, Line, int | None]]:
        """The block's lines that stay, each with the instance that it calls if that one changes."""
        template, removed = self.hierarchy.template(instance), self.changes.removed.get(instance, ())
        for statement in self.statements(block):
            if statement.keyword not in removed:
                line, call = _parse(template, statement)
                child = None if call is None else self.hierarchy.child(instance, call)
                if child not in self.dissolved:
                    yield statement, line, child if child in self.opened else None

    def _visit(self, instance: int) -> None:
        """Children come first. An instance with nothing left dissolves into its parent."""
        template, nodes = self.hierarchy.template(instance), self.source.flat.nodes_of(instance).tolist()
        slots, is_empty = template.body.slots, not template.contents.statements
        for item in template.contents.subcircuit.items:
            for _, line, child in self.staying(instance, item) if isinstance(item, Block) else ():
                is_empty = False
                if child is None:
                    on = (nodes[slots[name]] for name in line.nodes if name in slots)
                    self._use(instance, (self.owner[node] for node in on if node >= 0))
        if is_empty and instance and instance not in self.source.roots:
            self.dissolved.add(instance)


class Scope:
    """The names by which one changed instance knows its nodes."""

    def __init__(self, rewiring: Rewiring, instance: int) -> None:
        self._rewiring, self.instance = rewiring, instance
        template, nodes = rewiring.hierarchy.template(instance), rewiring.source.flat.nodes_of(instance)
        self._template, self._serial = template, count(1)
        self._nodes = {
            name: int(nodes[slot]) for name, slot in template.body.slots.items() if nodes[slot] >= 0
        }
        self._seen: dict[str, int] = {}
        self._names: dict[int, str] = {}
        for name, node in self._nodes.items():
            if (owner := rewiring.owner[node]) == node:
                self._names[node] = name
            elif rewiring.homes[owner] != instance:  # a pin may keep its name for the node that it joined
                self._names.setdefault(owner, name)
        self._names |= rewiring.shared
        if "gnd" in template.contents.subcircuit.pins and self._nodes.get("gnd") == GROUND:
            self._names[GROUND] = "gnd"
        unparsed = template.others or template.statements or template.devices.keys() - _TERMINALS.keys()
        if unparsed:  # such lines may name any of these
            self._seen |= {name: node for name, node in self._nodes.items() if rewiring.changes.fixed[node]}

    def name_of(self, node: int) -> str:
        rewiring = self._rewiring
        if node not in self._names:
            if rewiring.homes[node] == self.instance:
                name = rewiring.source.circuit.nodes[node].removeprefix(
                    rewiring.hierarchy.prefix(self.instance)
                )
            else:
                name = next(n for k in self._serial if (n := f"pin{k}") not in self._template.body.slots)
            self._names[node] = name
        self._seen[self._names[node]] = node
        return self._names[node]

    def renamed(self, name: str) -> str:
        """A node of a line that stays."""
        if (node := self._nodes.get(name)) is None:
            return name
        if (owner := self._rewiring.owner[node]) != node:
            return self.name_of(owner)
        self._seen[name] = node
        return name

    def pins(self) -> dict[str, int]:
        """Once every line is written: what comes from outside, the original pins first."""
        rewiring, slots = self._rewiring, self._template.body.slots
        outer = [
            (name, node)
            for name, node in self._seen.items()
            if rewiring.homes[node] != self.instance and name not in rewiring.shared_names
        ]
        return dict(sorted(outer, key=lambda pin: slots.get(pin[0], len(slots) + 1)))
