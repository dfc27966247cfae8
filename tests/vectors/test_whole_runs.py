import math
import re
import subprocess
import sys

import pytest

DECK = """a low-pass filter
V1 in 0 dc 0 ac 1 pulse(0 1 1n 1p 1p 20n 40n)
R1 in out 1k
C1 out 0 1p
.tran 10p 20n
.ac dec 100 1meg 10g
.dc V1 1 0 -0.1
.meas tran delay_lh0 TRIG v(in) VAL=0.5 RISE=1 TD=0.5n TARG v(out) VAL=0.5 RISE=1 TD=0.5n
.meas tran never0 TRIG v(in) VAL=0.5 RISE=1 TARG v(out) VAL=2 RISE=1
.meas tran read1_power0 avg par('(-1*v(in)*i(v1))') from=0n to=20n
.meas ac corner when vp(out)=-0.785398
.meas ac gain find vdb(out) at=corner
.meas dc lowest min v(out) from=0.3 to=0.8
.end
"""


def test_a_listing_gives_its_measurements_to_a_program_that_searches_it(tmp_path):
    (tmp_path / "stim.sp").write_text(DECK)
    command = [sys.executable, "-m", "cosim._cli.ngspice", "-n", "-b", "-o", "timing.lis", "stim.sp"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    listing = (tmp_path / "timing.lis").read_text()
    found = {name: float(value) for name, value in re.findall(r"(\w+)\s+=\s+(-?\d\S*)\s", listing)}
    assert "never0" not in found and re.search(r"never0 .* failed!", listing)
    exact = {
        "delay_lh0": 1e-9 * math.log(2),
        "read1_power0": 1e-12 / 20e-9,
        "corner": 1e9 / (2 * math.pi),
        "gain": -10 * math.log10(2),
        "lowest": 0.3,
    }
    assert {name: found[name] for name in exact} == pytest.approx(exact, rel=3e-3, abs=0)
