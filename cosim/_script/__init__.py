"""Runs a `.control` script as ngspice 46 does in batch mode (ngspice manual, "Interactive interpreter").

interpreter (flow, redirection) -> the commands (circuit, settings, editing, transforms, output)
                                -> session (variables, evaluation, workspace) -> a Simulator
"""

from cosim._script.interpreter import Interpreter
from cosim._script.simulator import Simulator

__all__ = ["Interpreter", "Simulator"]
