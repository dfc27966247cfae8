"""Transient simulation of post-layout circuits, with their parasitics reduced to small passive models."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim._analyses.results import Analysis as Analysis
    from cosim._analyses.results import Results as Results
    from cosim._analyses.simulate import run as run
    from cosim._analyses.simulate import simulate as simulate
    from cosim._errors import CosimError as CosimError
    from cosim._errors import CosimWarning as CosimWarning
    from cosim._errors import InputError as InputError
    from cosim._errors import SimulationError as SimulationError
    from cosim._export.model import ReducedModel as ReducedModel
    from cosim._export.model import load_model as load_model
    from cosim._export.network import network as network
    from cosim._export.reduced import ReducedDeck as ReducedDeck
    from cosim._export.reduced import reduce as reduce
    from cosim._simulation.stepper import Stepper as Stepper
    from cosim._statistics import Statistics as Statistics
    from cosim._waveforms import Comparison as Comparison
    from cosim._waveforms import Tolerance as Tolerance
    from cosim._waveforms import Waveforms as Waveforms
    from cosim._waveforms import diff as diff
    from cosim._waveforms import load as load

__version__ = "0.1.0"

# Names load on first use, so `cosim --help` and the pytest plugin start without NumPy.
_HOMES = {
    "CosimError": "_errors",
    "CosimWarning": "_errors",
    "InputError": "_errors",
    "SimulationError": "_errors",
    "simulate": "_analyses.simulate",
    "run": "_analyses.simulate",
    "Results": "_analyses.results",
    "Analysis": "_analyses.results",
    "reduce": "_export.reduced",
    "ReducedDeck": "_export.reduced",
    "ReducedModel": "_export.model",
    "load_model": "_export.model",
    "network": "_export.network",
    "Statistics": "_statistics",
    "Stepper": "_simulation.stepper",
    "Waveforms": "_waveforms",
    "load": "_waveforms",
    "diff": "_waveforms",
    "Tolerance": "_waveforms",
    "Comparison": "_waveforms",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    return getattr(import_module(f"cosim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
