"""The README's testbench, as far as the rise of its first word line."""

import re
import shutil
from pathlib import Path

import cosim
from cosim import _ngspice

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_decoder_reduces_and_agrees_with_ngspice(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples") / "decoder")
    deck = Path("tb_decoder.spice")
    text = re.sub(r"(?m)^(meas|let|print) .*\n", "", deck.read_text())
    deck.write_text(text.replace("tran 10p 10n", "tran 10p 1.8n"))
    found, expected = cosim.simulate(deck), _ngspice.run(deck)
    assert found.statistics.unknowns_after < found.statistics.unknowns_before / 4
    assert expected["v(wl0)"][-1] > 1.6 and abs(expected["v(wl63)"]).max() < 0.05
    comparison = cosim.diff(found, expected, signals=["v(*)"], percent=1, volts=1e-3, time=2e-12)
    assert comparison, comparison
