"""Reading the variables that a script sets."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

Variables = Mapping[str, object]  # True for a bare `set x`
NONE_SET: Variables = MappingProxyType({})


def is_set(variables: Variables, name: str) -> bool:
    return variables.get(name, False) is not False


def whole(variables: Variables, name: str, default: int, least: int, most: int) -> int:
    """A variable as a whole number within bounds. Like ngspice, this passes over one that is no number."""
    try:
        return min(max(round(float(str(variables.get(name)))), least), most)
    except (ValueError, OverflowError):
        return default
