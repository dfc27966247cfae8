"""Model cards as compiled devices, with the load that they put on each node."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cosim._circuit import Circuit, Devices, DeviceType, Floats
from cosim._errors import InputError
from integrators.device import MODE, Device, Model, ParameterError, Traits
from integrators.devices import Conditions, build
from integrators.evaluation import evaluate_types

EDGES_PER_TIME_CONSTANT = 2.0  # a gate's fastest output edge, in its transistors' own C / g
SLOWEST_TYPICAL = 2.0  # in edges of the fastest transistor: a few quick gates may sit among many long ones


class Resolved(NamedTuple):
    """A device type, and the most conductance and capacitance that each of its terminals shows."""

    device: Device
    conductance: Floats
    capacitance: Floats
    series: tuple[float, ...] = ()  # ohms at `model.series`
    least_edge: float = 0.0  # a faster edge needs the resistors that were left out


class Family(NamedTuple):
    table: Devices
    types: list[Resolved]


def _device(traits: Traits, kind: DeviceType, conditions: Conditions) -> Device:
    card = kind.card
    try:
        return build(traits, card.kind, card.parameters, kind.parameters, conditions)
    except ParameterError as error:
        if error.parameter in card.parameters and error.parameter not in kind.parameters:
            raise InputError(f"{card.place}: model '{card.name}': '{error.parameter}': {error}") from None
        of_card = f" (model '{card.name}', {card.place})" if traits.has_card else ""
        raise InputError(f"{kind.place}: '{error.parameter}': {error}{of_card}") from None
    except (ArithmeticError, ValueError) as error:
        remedy = f"check its size and the parameters of model '{card.name}' ({card.place})"
        raise InputError(f"{kind.place}: the device's equations fail ({error}); {remedy}") from None


def _loads(traits: Traits, model: Model, devices: list[Device], supply: float) -> tuple[Floats, Floats]:
    """By type and terminal, with the device turned on as either polarity would be, in any of its modes."""
    pin_of, on = devices[0].pin_behind(), traits.turned_on(supply)
    modes = np.arange(max(1, *(len(device.modes) for device in devices)))
    signs = np.repeat([1.0, -1.0], len(modes))
    biases = {name: on.get(pin_of[name], 0.0) * signs for name in model.terminals} | {MODE: np.tile(modes, 2)}
    found = evaluate_types(model, [d.parameters for d in devices], np.arange(len(devices))[:, None], biases)
    conductance, capacitance = (
        np.column_stack([abs(slopes[name, name]).max(1) for name in model.terminals])
        for slopes in (found.conductance, found.capacitance)
    )
    return conductance, capacitance


def resolve_devices(circuit: Circuit, supply: float) -> list[Family]:
    settings = circuit.settings
    conditions = Conditions(settings.temperature, settings.nominal_temperature, settings.gmin)
    families, problems = [], dict[str, None]()
    for table in circuit.devices.values():
        by_model: dict[Model, dict[int, Device]] = defaultdict(dict)
        for index, kind in enumerate(table.types):
            try:
                device = _device(table.traits, kind, conditions)
                by_model[device.model][index] = device
            except InputError as error:
                problems[str(error)] = None
        resolved: dict[int, Resolved] = {}
        for model, devices in by_model.items():
            for (index, device), g, c in zip(
                devices.items(), *_loads(table.traits, model, list(devices.values()), supply), strict=True
            ):
                resolved[index] = Resolved(device, g, c)
                if not np.isfinite([g, c]).all():
                    kind = table.types[index]
                    remedy = f"check its size and model '{kind.card.name}'"
                    problems[f"{kind.place}: the device's equations are not finite; {remedy}"] = None
        families.append(Family(table, [resolved[index] for index in sorted(resolved)]))
    if problems:
        raise InputError("\n".join(list(problems)[:20]))
    return families


def _own_edges(families: list[Family]) -> Floats:
    """Of each field-effect transistor."""
    edges = [np.zeros(0)]
    for table, types in families:
        if table.traits.roles:
            delays = np.array([t.capacitance.sum() / max(t.conductance.max(), 1e-12) for t in types])
            edges.append(EDGES_PER_TIME_CONSTANT * delays[table.type_index])
    return np.concatenate(edges)


def transistor_edge(families: list[Family]) -> float:
    """How fast the typical transistor can switch a node; infinite if there is none."""
    if not len(edges := _own_edges(families)):
        return np.inf
    return min(float(np.quantile(edges, 0.25)), SLOWEST_TYPICAL * fastest_transistor_edge(families)) or np.inf


def fastest_transistor_edge(families: list[Family]) -> float:
    edges = _own_edges(families)
    return float(edges[edges > 0].min(initial=np.inf))
