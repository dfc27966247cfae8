"""What a script asks of the circuit that it drives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from cosim._plots import Plot, Vector


class Simulator(Protocol):
    """Names are in lower case. Every method may raise InputError, and the analyses SimulationError."""

    @property
    def constants(self) -> Mapping[str, float]:
        """The deck's `.csparam` values."""

    @property
    def cards(self) -> Sequence[str]:
        """The deck's analysis cards as commands, in the order in which `run` does them."""

    def analyse(self, command: str) -> Plot:
        """Do "op", "dc v1 0 1 0.1", "ac dec 10 1 1g" or "tran 1n 1u uic"."""

    def reset(self) -> None:
        """Read the deck again, with what `alter_parameter` gave and nothing else altered."""

    def save(self, items: Sequence[str]) -> None: ...

    def set_option(self, name: str, value: str | None) -> bool:
        """False if that is no option of the simulator. `option` and `set` both come here."""

    def alter(self, element: str, parameter: str | None, values: Sequence[float]) -> None: ...

    def alter_model(self, model: str, parameter: str, value: float) -> None: ...

    def alter_parameter(self, name: str, value: str, subcircuit: str | None = None) -> None: ...

    def quantity(self, element: str, name: str) -> Vector:
        """`@element[name]` of an element or a model, as the last analysis left it."""

    def elements(self) -> Iterator[tuple[str, str, Mapping[str, float]]]:
        """For `show`: each element's name, its model's, and its quantities."""
