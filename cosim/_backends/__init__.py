"""Runs a circuit's equations in the native engine, at DC and over frequency."""

from cosim._backends.small_signal import small_signal
from cosim._backends.steady import Knob, SteadyCircuit

__all__ = ["Knob", "SteadyCircuit", "small_signal"]
