"""Regenerates the tables of docs/performance.md. Leave the machine alone meanwhile.

    python benchmarks/performance/run.py DECKS NGSPICE [TABLE ...] [--limit SECONDS]

DECKS is the folder with cases.toml, benches/, corpus/, references/ and workloads/. NGSPICE must have KLU.
"""

from __future__ import annotations

import argparse
import compileall
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import kernels
from timing import Cost, median, once

import cosim
from cosim._vectors import read_plots

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
COSIM = [Path(sys.executable).with_name("cosim")]
BATCH = [Path(sys.executable).with_name("cosim-ngspice")]
RACED = ("clock_mesh", "power_grid", "rlc_bus", "industrial", "c432", "gcd", "gcd_calibre")
TINY = ("small", "cable", "gm1", "opamp")
SWAPPED = ("clock_mesh", "power_grid", "rlc_bus", "industrial", "gcd_calibre")
CACHED_NUMBA = "import numba\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\ndouble(1.0)\n"
Rows = Iterator[list[object]]


class Bench:
    def __init__(self, decks: Path, ngspice: Path, limit: float, scratch: Path) -> None:
        self.decks, self.ngspice, self.limit, self.scratch = decks, ngspice, limit, scratch
        self.cases = tomllib.loads((decks / "cases.toml").read_text())
        (scratch / "models").symlink_to(decks / "corpus" / "models")
        self.deck, self.peer = cache(self._deck), cache(self._peer)

    def _deck(self, name: str, scale: int = 1) -> Path:
        folder = self.scratch / f"{name}_{scale}"
        if source := self.cases.get(name, {}).get("deck"):
            shutil.copytree((self.decks / "corpus" / source).parent, folder, copy_function=shutil.copyfile)
            folder.chmod(0o755)
        else:
            maker = self.decks / "workloads" / "make_decks.py"
            once([sys.executable, maker, folder, name, f"--scale={scale}"], self.scratch)
        with (folder / ".spiceinit").open("a") as settings:
            settings.write("set num_threads=1\n")
        return folder / (Path(source).name if source else f"{name}.sp")

    def _peer(self, deck: Path) -> Cost:
        copy = deck.with_name("klu.sp")
        copy.write_text(re.sub(r"(?im)^\.tran", ".options klu\n.tran", deck.read_text()))
        return once([self.ngspice, "-b", "-r", "peer.raw", copy], deck.parent, self.limit)

    def command(self, deck: Path, *flags: str) -> list[object]:
        return [*COSIM, "run", deck, "-o", "out.raw", *flags]

    def error(self, name: str, file: str = "out.raw") -> str:
        reference = cosim.load(self.decks / "references" / f"{name}.npz")
        found, slack = cosim.load(self.scratch / file), self.cases[name]["slack"]
        comparison = cosim.diff(found, reference, signals=reference.names, time=slack)
        return f"{max(100 * s.error / max(s.swing, 0.1) for s in comparison.signals.values()):.2f}"

    def machine(self) -> Rows:
        info = Path("/proc/cpuinfo")
        cpu = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
        said = subprocess.run([self.ngspice, "--version"], capture_output=True, text=True, check=True).stdout
        packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
        yield ["Date", "Processor", "Software"]
        software = f"Python {platform.python_version()}, {packages}, {re.findall(r'ngspice-[^ ]+', said)[0]}"
        yield [
            date.today(),
            f"{cpu[1] if cpu else platform.machine()}, {os.cpu_count()} virtual cores",
            software,
        ]

    def race(self, names: Iterable[str] = RACED) -> Rows:
        yield [
            "Deck",
            "ngspice, s",
            "cosim, s",
            "Times faster",
            "Error, %",
            "MB",
            "`--no-reduce`, s",
            "Engine alone, times faster",
        ]
        for name in names:
            deck = self.deck(name)
            ours = median(self.command(deck), self.scratch)
            error, peer = self.error(name), self.peer(deck)
            once([*COSIM, "inspect", deck, "--no-reduce"], self.scratch)  # compiles its device kernels
            whole = once(self.command(deck, "--no-reduce"), self.scratch, self.limit)
            alone = peer.over(whole) if whole.finished else ""
            yield [
                f"`{name}`",
                peer,
                ours,
                f"**{peer.over(ours)}**",
                error,
                f"{ours.megabytes:.0f}",
                whole,
                alone,
            ]

    def tiny(self) -> Rows:
        return self.race(TINY)

    def swap(self) -> Rows:
        yield ["Deck", "Original, s", "Reduced, s", "Times faster"]
        for name in SWAPPED:
            deck = self.deck(name)
            once([*COSIM, "reduce", deck, "-o", deck.with_name("reduced.sp")], self.scratch)
            before, after = self.peer(deck), self.peer(deck.with_name("reduced.sp"))
            yield [f"`{name}`", before, after, f"**{before.over(after)}**"]

    def ac(self) -> Rows:
        """The mesh with its drivers at their threshold, where they amplify."""
        yield [
            "Frequencies",
            "Timed",
            "ngspice, s",
            "cosim, s",
            "Times faster",
            "Error, of each point's size",
        ]
        deck, flags = self.deck("clock_mesh").with_name("ac.sp"), ("-b", "-o", "ac.log", "-r")
        text = self.deck("clock_mesh").read_text().replace("V2 in 0 ", "V2 in 0 dc 0.85 ac 1 ")
        for sweep in ("dec 20 100k 9g", "dec 200 100k 9.9g"):
            deck.write_text(re.sub(r"(?m)^\.tran.*", f".options klu\n.ac {sweep}", text))
            ours = median([*BATCH, *flags, "ours.raw", deck], self.scratch)
            peer = once([self.ngspice, *flags, "peer.raw", deck], self.scratch)
            said = re.findall(r"analysis time \(seconds\) = (\S+)", (self.scratch / "ac.log").read_text())
            phases = [cosim.run(deck)["ac"].statistics.seconds.values() for _ in range(4)][1:]
            peer_alone, alone = Cost(float(said[0]), 0), Cost(sorted(map(sum, phases))[1], 0)
            found, truth = (read_plots(self.scratch / name)[0].vectors for name in ("ours.raw", "peer.raw"))
            error = max(abs(found[name].values / truth[name].values - 1).max() for name in truth)
            count = len(truth["frequency"].values)
            yield [count, "Whole process", peer, ours, f"**{peer.over(ours)}**", f"{error:.0e}"]
            yield [count, "Analysis", peer_alone, alone, peer_alone.over(alone), ""]

    def benches(self) -> Rows:
        """Only those that take ngspice over 2 s. Each runs as it was saved, so ngspice has its own solver."""
        yield ["Testbench", "ngspice, s", "cosim, s", "Times faster"]
        example = (
            shutil.copytree(ROOT / "examples", self.scratch / "examples") / "decoder" / "tb_decoder.spice"
        )
        (example.parent / ".spiceinit").write_text("set num_threads=1\noption klu\n")
        decks = {"`examples/decoder`, with KLU": example}
        for source in sorted(self.decks.glob("benches/*/tb.spice")):
            folder = shutil.copytree(
                source.parent, self.scratch / source.parent.name, copy_function=shutil.copyfile
            )
            folder.chmod(0o755)
            decks[f"`{folder.name}`"] = folder / source.name
        for label, deck in decks.items():
            peer = once([self.ngspice, "-b", deck.name], deck.parent, self.limit)
            if peer.seconds > 2 and not re.search(r"(?m)^\s*noise", deck.read_text()):
                ours = median([*BATCH, "-b", deck.name], deck.parent)
                yield [label, peer, ours, f"**{peer.over(ours)}**"]

    def large(self) -> Rows:
        yield ["Deck", "Peer", "Peer, s", "cosim, s", "Times faster"]
        deck = self.deck("ibmpg1t")
        ours = median(self.command(deck), self.scratch)
        loop = once([sys.executable, HERE / "scipy_loop.py", deck, "loop.npz"], self.scratch)
        errors = f"error {self.error('ibmpg1t', 'loop.npz')} %, against cosim's {self.error('ibmpg1t')} %"
        yield ["`ibmpg1t`", f"SciPy loop ({errors})", loop, ours, loop.over(ours)]
        deck = self.deck("c432").with_name("c6288_ann.cir")
        ours, peer = once(self.command(deck), self.scratch), self.peer(deck)
        yield ["`c6288`", "ngspice", peer, ours, peer.over(ours)]

    def scale(self) -> Rows:
        yield ["Deck", "Scale", "Seconds", "MB", "Time over scale 1", "Memory over scale 1"]
        for name, scales in (("clock_mesh", (1, 10, 100)), ("power_grid", (1, 10)), ("rlc_bus", (1, 10))):
            costs = [once(self.command(self.deck(name, scale)), self.scratch) for scale in scales]
            for scale, cost in zip(scales, costs, strict=True):
                memory = (
                    f"{cost.megabytes:.0f}",
                    cost.over(costs[0]),
                    f"{cost.megabytes / costs[0].megabytes:.1f}",
                )
                yield [f"`{name}`", scale, cost, *memory]

    def startup(self) -> Rows:
        (self.scratch / "cached.py").write_text(CACHED_NUMBA)
        yield ["Process", "Seconds"]
        yield ["`cosim --help`", median([*COSIM, "--help"], self.scratch)]
        yield ["`cosim run` on `small`", median(self.command(self.deck("small")), self.scratch)]
        yield [
            "Import numba and call one cached function",
            median([sys.executable, "cached.py"], self.scratch),
        ]
        cold = ["env", f"COSIM_KERNEL_CACHE={self.scratch / 'cold'}", *self.command(self.deck("c432"))]
        yield ["The first run ever, on `c432`", once(cold, self.scratch)]

    def hessenberg(self) -> Rows:
        return kernels.hessenberg_rows()

    def devices(self) -> Rows:
        names = {"Level 1": "industrial", "BSIM4, PTM 45 nm": "c432", "BSIM4, sky130": "gcd"}
        return kernels.device_rows({label: self.deck(name) for label, name in names.items()})


TABLES = (
    "machine",
    "race",
    "benches",
    "ac",
    "swap",
    "tiny",
    "large",
    "scale",
    "startup",
    "hessenberg",
    "devices",
)


def replace_table(name: str, rows: Rows) -> None:
    lines = []
    for row in rows:
        lines.append("| " + " | ".join(map(str, row)) + " |")
        print(lines[-1], flush=True)
    lines.insert(1, "|---" * (lines[0].count("|") - 1) + "|")
    page = ROOT / "docs" / "performance.md"
    start, end = f"<!-- {name} -->\n", "<!-- end -->"
    before, _, rest = page.read_text().partition(start)
    page.write_text(before + start + "\n".join(lines) + "\n" + rest[rest.index(end) :])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("decks", type=Path)
    parser.add_argument("ngspice", type=Path)
    parser.add_argument("tables", nargs="*", default=TABLES, metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--limit", type=float, default=600, help="seconds after which a slow run is stopped")
    arguments = parser.parse_args()
    for package in ("cosim", "reducers", "integrators"):
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.decks.resolve(), arguments.ngspice.resolve(), arguments.limit, Path(scratch))
        for name in arguments.tables:
            replace_table(name, getattr(bench, name)())


if __name__ == "__main__":
    main()
