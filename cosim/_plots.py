"""The result of one analysis, as SPICE keeps it: a plot of named vectors."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from cosim._statistics import Statistics

DESCRIPTIONS = {
    "op": "Operating Point",
    "dc": "DC transfer characteristic",
    "ac": "AC Analysis",
    "tran": "Transient Analysis",
}


@dataclass(eq=False)
class Vector:
    values: NDArray[Any]  # one-dimensional, real or complex
    kind: str = "notype"  # as in a raw file: "voltage", "current", "time", "frequency", ...


@dataclass(eq=False)
class Plot:
    """Vectors under ngspice's names: `out` for a node, `v1#branch` for a current, `@m1[gm]`."""

    analysis: str  # "op", "dc", "ac", "tran", "const", ...
    vectors: dict[str, Vector] = field(default_factory=dict)
    scale: str | None = None  # "time", "frequency", "v-sweep", "i-sweep", "res-sweep" or "temp-sweep"
    title: str = ""  # the deck's
    name: str = ""  # "tran1", once a script has numbered it
    statistics: Statistics = field(default_factory=Statistics)
    description: str = ""  # where a script gives it another than the analysis's

    @property
    def heading(self) -> str:
        usual = {"sp": "Spectrum", "const": "constants", **DESCRIPTIONS}
        return self.description or usual.get(self.analysis, self.analysis)
