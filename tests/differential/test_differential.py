"""The short run: every feature of the table once. benchmarks/fuzz/differential.py crosses them at length."""

from functools import cache

import numpy as np
import pytest
from differential.decks import covering_seeds, draw
from differential.features import SETTINGS, SUBJECTS
from differential.judge import compare, in_ngspice, judge

import cosim
from integrators.devices import TRAITS


@cache
def verdicts(subject):
    return [judge(subject, seed) for seed in covering_seeds(subject)]


def undrawn(owner, axes, *subjects):
    drawn = set().union(*(verdict.deck.drawn for subject in subjects for verdict in verdicts(subject)))
    return [option for axis in axes for k, option in enumerate(axes[axis]) if (owner, axis, k) not in drawn]


@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_option_agrees_with_ngspice(subject):
    for deck, problems, _ in verdicts(subject):
        assert not problems, "\n".join([*problems, deck.text()])
    assert not undrawn(subject, SUBJECTS[subject].axes, subject)


def test_every_start_sweep_and_setting_is_run():
    assert not undrawn("deck", SETTINGS, "voltage source", "current source")


@pytest.mark.parametrize("letter", TRAITS)
def test_every_device_model_is_a_subject(letter):
    decks = {name: draw(name, 0, kept=[0]).text() for name in SUBJECTS}
    levels = [SUBJECTS[name].card.get("level", 1) for name, text in decks.items() if f"\n{letter}" in text]
    models = TRAITS[letter].levels
    assert {models[level] for level in levels if level in models} == set(models.values())


@pytest.mark.parametrize("subject", [name for name, subject in SUBJECTS.items() if subject.large])
def test_the_large_decks_are_reduced(subject):
    for seed in covering_seeds(subject):
        deck = draw(subject, seed)
        statistics = cosim.simulate(
            deck._replace(analyses={"tran": deck.analyses["tran"]}, script=None).text()
        ).statistics
        assert statistics.unknowns_before > 100
        assert statistics.unknowns_after < statistics.unknowns_before


@pytest.mark.parametrize(
    ("analysis", "factor"), [("op", 1.001), ("dc", 1.001), ("ac", 1.02), ("tran", 1.02), ("tran", np.nan)]
)
def test_the_judge_sees_a_small_error(analysis, factor):
    theirs = in_ngspice(draw("resistor", 0)._replace(saved=[]), "ngspice")
    assert not compare(theirs, theirs)
    plot = theirs[analysis]
    (problem,) = compare(theirs | {analysis: plot | {"v(slow)": factor * plot["v(slow)"]}}, theirs)
    assert problem.startswith(f"{analysis}: v(slow)")
