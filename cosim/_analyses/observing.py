"""Which signals an analysis computes: those that are saved, and that someone will look at."""

from __future__ import annotations

from dataclasses import replace

from cosim._circuit import GROUND, Circuit, Probe
from cosim._control import Script
from cosim._netlist.flatten import Flattener
from cosim._netlist.signals import branch_sources


def _named(flat: Flattener, script: Script) -> list[Probe]:
    probes, branches = [], branch_sources(flat.circuit)
    for name in sorted(script.names):
        if (node := next(flat.find_nodes(0, name), GROUND)) != GROUND:
            probes.append(Probe(f"v({name})", "voltage", node))
        if (found := flat.find_row(name)) and found[0] in "vl":
            probes.append(Probe(f"i({name})", "source" if found[0] == "v" else "inductor", found[1]))
        if name in branches:
            probes.append(Probe(f"i({name})", "branch", GROUND))
    return probes


def observed(flat: Flattener, script: Script, everything: bool) -> Circuit:
    """The circuit with the probes that the script needs. `everything` keeps all that the deck saves."""
    circuit, named = flat.circuit, _named(flat, script)
    if not circuit.save_all:
        ends = {node for p in circuit.probes if p.kind == "voltage" and p.b != GROUND for node in (p.a, p.b)}
        named = [probe for probe in named if probe.kind == "voltage" and probe.a in ends]
    elif everything:
        named += [Probe(f"i({name})", "branch", GROUND) for name in branch_sources(circuit)]
    return replace(circuit, probes=[*circuit.probes, *named], save_all=circuit.save_all and everything)
