"""Running a deck in ngspice: its transient through PySpice, or (`handover`) all of it in the executable."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim._ngspice.converging import refinements as refinements
    from cosim._ngspice.running import require_pyspice as require_pyspice
    from cosim._ngspice.running import run as run

# Names load on first use, so that the hand-over starts without NumPy.
_HOMES = {"refinements": "converging", "require_pyspice": "running", "run": "running"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
