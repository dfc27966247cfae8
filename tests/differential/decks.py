"""Draws a deck: one stage of a subject, a few of others around it, and all four analyses.

A subject's first seeds take the options of each axis in order, so that they cover the table with few distinct
kernels. Later seeds cross the axes at random.
"""

import re
from random import Random
from string import Template
from typing import NamedTuple

from devices.cards import changed
from differential.features import SETTINGS, SUBJECTS, WITHOUT_AC

STAGES = range(4)
_RANGE = re.compile(r"<([^<>\s]+?)\.\.([^<>\s]+)>")
_COMPANIONS = [name for name, subject in SUBJECTS.items() if not (subject.large or subject.solitary)]


class Deck(NamedTuple):
    circuit: str
    analyses: dict  # the arguments of op, dc, ac and tran
    saved: list  # empty for all
    script: str | None  # the commands before the analyses, or None if those are dot cards
    drawn: set  # of (subject or "deck", axis, the option's index)

    @property
    def scripted(self):
        return self.script is not None

    def text(self, reader="cosim", *lines, **analyses):
        """With more lines, and other arguments for some analyses. A script writes its plots to out.raw."""
        circuit = re.sub(r"(?m)^(\w+): (.*\n)", lambda m: m[2] * (m[1] == reader), self.circuit + "\n")
        commands = [f"save {' '.join(self.saved)}"] if self.saved else []
        for name, arguments in (self.analyses | analyses).items():
            commands += [f"{name} {arguments}", *["write out.raw"] * self.scripted]
        if self.scripted:
            ending = [".control", "set appendwrite", *self.script.split("; "), *commands, "quit", ".endc"]
        else:
            ending = [f".{command}" for command in commands]
        return "\n".join([circuit.rstrip(), *lines, *ending, ".end\n"])


def covering_seeds(name):
    return range(max(map(len, SUBJECTS[name].axes.values())))


def _choose(axes, turn, random):
    """The index of an option of each axis: the one whose turn it is, or any if `turn` is None."""
    return {axis: random.randrange(len(o)) if turn is None else turn % len(o) for axis, o in axes.items()}


def _with_numbers(text, random):
    def number(match):
        low, high = float(match[1]), float(match[2])
        return f"{low * (high / low) ** random.random():.4g}"

    return _RANGE.sub(number, text)


def _spelled(values):
    return " ".join(f"{name}={value:.6g}" for name, value in values.items())


def _stage(subject, chosen, names, random):
    options = {axis: subject.axes[axis][index] for axis, index in chosen.items()}
    options = {axis: _with_numbers(o(random) if callable(o) else o, random) for axis, o in options.items()}
    card, instance = subject.card, subject.instance
    for axis, option in options.items():
        if f"${axis}" not in subject.lines:
            to_card, _, to_instance = option.partition("|")
            card, instance = changed(card, to_card), changed(instance, to_instance)
    names |= options | {"line": _spelled(instance)}
    names |= {"card": _spelled(card), "mirrored": _spelled(changed(card, kind="pmos"))}
    text = subject.lines
    while "$" in text:
        text = Template(text).substitute(names)
    return text


def draw(name, seed, attempt=0, kept=STAGES):
    """Each `attempt` puts the same features in another deck. Stage 0 is the subject's."""
    covering, choices = seed in covering_seeds(name), Random(f"{name} {seed} {attempt}")
    chosen = _choose(SUBJECTS[name].axes, seed if covering else None, Random(f"{name} {seed}"))
    settings = _choose(SETTINGS, None, Random(name) if covering else choices)
    if covering:  # each goes round from where chance put it
        settings = {axis: (first + seed + attempt) % len(SETTINGS[axis]) for axis, first in settings.items()}
    if SUBJECTS[name].solitary:
        kept, settings = [0], settings | {"option": 0, "sweep": 0}
    drawn = {(name, *item) for item in chosen.items()} | {("deck", *item) for item in settings.items()}
    setting = {axis: SETTINGS[axis][index] for axis, index in settings.items()}
    stages = {0: (name, chosen)}
    for k, other in enumerate(choices.sample(_COMPANIONS, choices.choice(STAGES[1:])), 1):
        turn = choices.choice(covering_seeds(other)) if covering else None
        stages[k] = other, _choose(SUBJECTS[other].axes, turn, choices)
    order = choices.sample(list(stages), len(stages))

    start = setting["start"]
    lines = [
        f"{name}, seed {seed}; vdd vdd 0 1.8; vin in 0 dc <.5..1.3> ac 1 {setting['input']}",
        "rin in slow <1e2..2e3>; cin slow 0 <2e-14..1e-13>; iin 0 slow 0",
        f"vaux aux 0 {choices.choice(SETTINGS['input'])}; {setting['option']}",
    ]
    lines = [_with_numbers(line, Random(f"{name} {seed} {attempt} {line}")) for line in lines]
    outputs, held = [], []
    for k in filter(kept.__contains__, order):
        random = Random(f"{name} {seed} {attempt} {k}")
        # Only the first stage's output is read, which keeps the gain of a path to that of two stages.
        a, b = random.sample(["in", "slow", "aux", *outputs[:1]], 2)
        names = {"n": f"_{k}", "a": a, "b": b, "x": f"x{k}", "y": f"y{k}", "out": f"out{k}"}
        stage = _stage(SUBJECTS[stages[k][0]], stages[k][1], names, random)
        if k and WITHOUT_AC.search(stage):  # it would cost the subject that analysis
            continue
        stage += f"; rload{k} out{k} 0 <1e4..3e4>; cload{k} out{k} 0 <1e-14..1e-13>"
        lines.append(_with_numbers(stage + " ic=<.2..1.6>" * ("ic=" in start), random))
        outputs.append(f"out{k}")
        held.append(_with_numbers(f"v(out{k})=<.2..1.6>", random))
    lines += [part.replace("$held", " ".join(held)) for part in start.split(";") if "$held" in part]
    circuit = "\n".join(line.strip() for line in ";".join(lines).split(";") if line.strip())
    times = setting["times"] + " uic" * ("uic" in start)
    analyses = {"op": "", "dc": setting["sweep"], "ac": setting["band"], "tran": times}
    if WITHOUT_AC.search(circuit):
        del analyses["ac"]
    saved = [*(f"v({node})" for node in outputs), "i(vdd)"] if setting["saved"] == "outputs" else []
    script = setting["script"] and _with_numbers(setting["script"], choices)
    return Deck(circuit, analyses, saved, script, drawn)
