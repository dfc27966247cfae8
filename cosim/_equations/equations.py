"""The circuit's equations, d/dt q(x) + f(x) = 0, as they pass through reduction.

Variables keep their numbers throughout: the circuit's nodes come first, and ground is 0. Every source
is a driven variable, and ground's column balances each row of G to a zero sum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cosim._circuit import Floats, Indices
from integrators.system import Block, DeviceGroup, Source

Flags: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = sparse.csr_array


class Kind(IntEnum):
    NODE = 0
    INDUCTOR = 1  # its current
    BRANCH = 2  # the current of a voltage source that is not grounded, or is sensed
    SUPPLY = 3  # a node that a grounded source drives
    SHAPE = 4  # a time function that other sources follow
    GONE = 5  # joined to another variable, or reduced away


class Expansion(NamedTuple):
    """What a block's interior adds to some signals: of_ports v + of_states z."""

    signals: Indices
    ports: Indices
    block: int
    of_ports: Floats
    of_states: Floats


@dataclass
class Readout:
    """The saved signals as linear functions of the variables and of the supplies' currents."""

    names: list[str]
    of_variables: Sparse
    of_supplies: Sparse
    expansions: list[Expansion] = field(default_factory=list)
    observed: Flags | slice = field(
        default_factory=lambda: slice(None)
    )  # the signals that steer the reduction


@dataclass
class Start:
    """How the run begins. Nodes that are named here stay variables of their own."""

    held: dict[int, float]  # .ic
    guesses: dict[int, float]  # .nodeset
    leaks: dict[int, float]  # siemens to ground at DC, for nodes with no other path
    values: Floats | None  # with uic: every variable at time zero
    charges: Floats | None  # and the linear elements' charges and fluxes
    state_charges: list[Floats] = field(default_factory=list)  # and each block's


@dataclass
class Equations:
    G: Sparse
    C: Sparse
    kind: NDArray[np.uint8]
    joined_to: Indices  # the variable that stands for each one; itself, for most
    sources: dict[int, Source]  # by driven variable
    devices: list[DeviceGroup]
    readout: Readout
    start: Start
    name_of: Callable[[int], str]
    pinned: Flags  # must not be approximated: read by a formula or a controlled source, or given a start
    terminal: Flags  # touched by a device
    conductance: Floats  # the most that the devices put on each node
    capacitance: Floats
    least_edge: Floats  # a faster edge on a node needs resistors that were left out of its devices
    unknowns_as_written: int  # before any short was merged
    knobs: dict[tuple[str, int], tuple[int, float]]  # ("voltage" or "current", row) -> driven variable, sign
    adjustable: list[int]  # driven variables that a program will move
    blocks: list[Block] = field(default_factory=list)

    @property
    def driven(self) -> Flags:
        return (self.kind == Kind.SUPPLY) | (self.kind == Kind.SHAPE)

    @property
    def unknown(self) -> Flags:
        return self.kind <= Kind.BRANCH

    @property
    def unknowns(self) -> int:
        return int(self.unknown.sum()) + sum(len(block.A) for block in self.blocks)
