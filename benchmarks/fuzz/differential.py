"""Random decks through `cosim-ngspice` and through ngspice, which must agree. See tests/differential.

python benchmarks/fuzz/differential.py [SUBJECT ...] [--seconds 600] [--seed 100] [--seeds COUNT]
    [--ngspice PROGRAM] [--findings FOLDER]
"""

from __future__ import annotations

import argparse
import contextlib
import sys
import tempfile
import time
from itertools import count, islice
from pathlib import Path

sys.path.remove(str(Path(__file__).resolve().parent))  # or this file would hide the package of its name
sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))

from differential.decks import STAGES, draw
from differential.features import SUBJECTS
from differential.judge import ATTEMPTS, NgspiceError, Verdict, judge, problems_of, tightened


def _shrunk(subject: str, seed: int, verdict: Verdict, program: str) -> Verdict:
    """Without the stages that the disagreement does not need."""
    kept = set(STAGES)
    for stage in reversed(STAGES):
        deck = draw(subject, seed, verdict.redrawn, kept - {stage})
        with contextlib.suppress(NgspiceError):
            if "rload" in deck.circuit and (problems := problems_of(deck, program)):
                kept, verdict = kept - {stage}, verdict._replace(deck=deck, problems=problems)
    return verdict


def _keep(verdict: Verdict, stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    stem.with_suffix(".sp").write_text(verdict.deck.text())
    stem.with_suffix(".ngspice.sp").write_text(tightened(verdict.deck))
    print(f"{stem}.sp", *verdict.problems, sep="\n    ", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=f"of: {', '.join(SUBJECTS)}")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=100, help="the first; the tests take the lowest")
    parser.add_argument("--seeds", type=int, help="how many, if time allows")
    parser.add_argument("--ngspice", default="ngspice")
    parser.add_argument("--findings", type=Path, default=Path(tempfile.gettempdir()))
    options = parser.parse_args()
    if unknown := set(options.subjects) - set(SUBJECTS):
        parser.error(f"no such subject: {', '.join(unknown)}")
    decks = redrawn = findings = 0
    deadline, seed = time.monotonic() + options.seconds, options.seed
    for seed in islice(count(options.seed), options.seeds):
        for subject in options.subjects or SUBJECTS:
            try:
                verdict = judge(subject, seed, options.ngspice)
            except NgspiceError:
                redrawn += ATTEMPTS
                print(f"{subject}, seed {seed}: ngspice failed on every attempt", flush=True)
                continue
            decks, redrawn = decks + 1, redrawn + verdict.redrawn
            if verdict.problems:
                findings += 1
                verdict = _shrunk(subject, seed, verdict, options.ngspice)
                _keep(verdict, options.findings / f"{subject.replace(' ', '_')}-{seed}")
        if time.monotonic() > deadline:
            break
    print(f"{decks:,} decks up to seed {seed}, {findings} findings; ngspice failed on {redrawn} more")
    return int(bool(findings))


if __name__ == "__main__":
    sys.exit(main())
