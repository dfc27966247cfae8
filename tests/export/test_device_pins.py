"""A reduced subcircuit keeps the pins that only its devices use."""

import re

import pytest
from export.circuits import STEP, line

from cosim._cli import main


@pytest.mark.parametrize(
    "device", ["s1 f 0 q 0 sw", "w1 f 0 vs cs", "t1 q 0 f 0 z0=50 td=1n", "q1 f q 0 bip"]
)
def test_a_pin_that_only_a_device_uses_stays(device, tmp_path):
    cell = f".subckt cell b f\nvs b d 0\n{line('d', 'q', 300)}\n{device}\n.ends"
    cards = ".model sw sw\n.model cs csw\n.model bip npn\n.save v(f)\n.tran 10p 2n"
    deck, reduced = tmp_path / "deck.sp", tmp_path / "reduced.sp"
    deck.write_text(f"t\n{STEP}\nx1 in f cell\nrf in f 1k\n{cell}\n{cards}\n.end\n")
    assert main(["reduce", str(deck), "-o", str(reduced)]) == 0
    assert re.search(r"^\.subckt cell_reduced b f$", reduced.read_text(), re.M)
