import numpy as np
import pytest
from vectors.live import run

from cosim import CosimWarning, InputError
from cosim._plots import Plot, Vector
from cosim._vectors import FUNCTIONS, functions_in_degrees, linearized, random_functions, spectrum

SETUP = """dc v1 1 4 0.5
compose p values 0.3 2.5 1.5 0.7 4 5.5 9
compose n values (-0.3) 2.5 (-1.5) 0.7 4 (-5.5) 9
compose q values (-1) 2 (-3) 0.5 (-0.2) 4 (-1)
let z = n + j(q)
settype voltage p n z
"""
CLOSED_FORM = {"fft", "ifft", "group_delay", "integ", "m3avg", "cvector", "atanh"}  # not all in ngspice 39
REAL_ONLY = {"unwrap", "sortorder", "deriv"}
POSITIVE_ONLY = {"db", "log", "ln", "log10"}


@pytest.mark.parametrize(("units", "functions"), [("radians", FUNCTIONS), ("degrees", functions_in_degrees)])
def test_functions_agree_with_ngspice(tmp_path, units, functions):
    calls = [
        (name, argument)
        for name in sorted(functions.keys() - CLOSED_FORM - ({"unwrap"} if units == "degrees" else set()))
        for argument in ("p" if name in POSITIVE_ONLY else "n", "p" if name in REAL_ONLY else "z")
    ]
    lets = "\n".join(f"let {name}_{argument} = {name}({argument})" for name, argument in calls)
    plot, _ = run(tmp_path, f"set units={units}\n{SETUP}{lets}")
    arguments = {name: Vector(np.real_if_close(plot.vectors[name].values), "voltage") for name in "pnz"}
    for name, argument in calls:
        ours, theirs = (
            functions[name](arguments[argument], plot.vectors["v-sweep"]),
            plot.vectors[f"{name}_{argument}"],
        )
        assert ours.kind == theirs.kind, name
        assert ours.values == pytest.approx(theirs.values[: len(ours.values)], rel=1e-9, abs=1e-12), (
            name,
            argument,
        )
        assert not theirs.values[len(ours.values) :].any(), name


def called(name, values, scale=None):
    return FUNCTIONS[name](
        Vector(np.array(values)), None if scale is None else Vector(np.array(scale))
    ).values


def test_closed_forms():
    x = np.array([0, 0.1, 0.4, 0.5, 1.1])
    assert called("integ", 2 * x, x) == pytest.approx(x**2)
    assert called("deriv", (1 + 2j) * x**2, x) == pytest.approx((2 + 4j) * x)
    assert called("group_delay", np.exp(-2j * np.pi * 0.7 * x), x + 0j) == pytest.approx(0.7)
    assert called("m3avg", [1.0, -1, 1, -1, 1]) == pytest.approx([1, 0, 0, 0, 1])
    assert called("atanh", np.tanh(x)) == pytest.approx(x)
    assert list(called("cvector", [3])) == [0, 1, 2] and called("cvector", [3]).dtype == complex
    turn = 2 * np.pi * np.arange(8) / 8
    assert called("fft", 0.5 + 3 * np.sin(2 * turn)) == pytest.approx([0.5, 0, -3j, 0, 0])
    assert called("ifft", called("fft", np.exp(1j * turn) + 2), turn) == pytest.approx(np.exp(1j * turn) + 2)
    unwrapped = functions_in_degrees["unwrap"](Vector(np.array([170.0, -170])), None)
    assert unwrapped.values == pytest.approx([170, 190])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("db", [1, 0]),
        ("ln", [-1]),
        ("norm", [0]),
        ("vector", [1e12]),
        ("unitvec", [np.nan]),
        ("mean", []),
        ("deriv", [1, 2]),
    ],
)
def test_arguments_outside_the_domain_are_errors(name, values):
    with pytest.raises(InputError, match=name):
        called(name, values)


@pytest.mark.parametrize(
    ("name", "mean", "variance"),
    [("rnd", 1.5, 1.25), ("sgauss", 0, 1), ("sunif", 0, 1 / 3), ("poisson", 4, 4), ("exponential", 4, 16)],
)
def test_random_functions_have_their_moments(name, mean, variance):
    drawn = random_functions(np.random.default_rng(1))[name](Vector(np.full(100_000, 4.0)), None).values
    assert drawn.mean() == pytest.approx(mean, abs=0.04) and drawn.var() == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("start", ["", "2n"])
def test_linearize_agrees_with_ngspice(tmp_path, start):
    plot, _ = run(tmp_path, f"tran 0.3n 20n {start}")
    theirs, _ = run(tmp_path, f"tran 0.3n 20n {start}\nlinearize v(out) i(v1)")
    plot.vectors["lin-tstart"] = Vector(theirs.vectors["time"].values[:1])
    ours = linearized(plot, ["v(out)", "i(v1)"], 0.3e-9)
    assert list(ours.vectors) == list(theirs.vectors) == ["time", "out", "v1#branch"]
    for name, vector in ours.vectors.items():  # ngspice extrapolates to ends beyond its points
        assert vector.values[1:-1] == pytest.approx(theirs.vectors[name].values[1:-1], rel=1e-6, abs=1e-15)


TIME = np.arange(256) / 256
TONE = Plot("tran", {"time": Vector(TIME, "time"), "a": Vector(2 * np.cos(2 * np.pi * 32 * TIME))}, "time")


@pytest.mark.parametrize(
    "window", ["none", "hanning", "hamming", "blackman", "blackmanharris", "flattop", "bartlet"]
)
def test_every_window_keeps_the_amplitude_of_a_tone(window):
    lines = spectrum(TONE, [("v(a)", TONE.vectors["a"])], {"specwindow": window}).vectors
    assert lines["frequency"].values == pytest.approx(np.arange(129))
    assert lines["v(a)"].values[32] == pytest.approx(2, rel=1e-3)
    assert np.abs(lines["v(a)"].values[64:]).max() < 2e-3


def test_bad_grids_and_windows_are_reported():
    assert len(linearized(TONE, ["np=10"], 0.01).vectors["a"].values) == 10
    for names, step in ([[], 1e-15], [[], 0], [["b"], 0.1], [["np=x"], 0.1]):
        with pytest.raises(InputError):
            linearized(TONE, names, step)
    with pytest.raises(InputError, match="unknown specwindow"):
        spectrum(TONE, [], {"specwindow": "round"})
    with pytest.warns(CosimWarning, match="linearize first"):
        spectrum(Plot("tran", {"time": Vector(TIME**2, "time")}, "time"), [], {})
