"""Finds bulk junctions that conduct. Merging and the shorting of body resistors assume that none does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cosim._circuit import Floats
from integrators.device import Role
from integrators.system import DeviceGroup

CONDUCTS = 0.6  # volts forward


def any_forward_biased(devices: Sequence[DeviceGroup], low: Floats, high: Floats) -> bool:
    """From each variable's range. When the cathode was lowest the anode was at least at its own lowest."""
    for group in devices:
        if group.channels:
            drain, source, bulk = map(group.nodes_at, (Role.DRAIN, Role.SOURCE, Role.BULK))
            polarity, ends = group.channels.polarity[group.type_index], np.stack([drain, source])
            if any((polarity * (bound[bulk] - bound[ends]) > CONDUCTS).any() for bound in (low, high)):
                return True
    return False
