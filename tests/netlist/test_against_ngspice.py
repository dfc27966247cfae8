"""The dialect's meaning, held to ngspice itself. Each deck shows its values as node voltages."""

import numpy as np
import pytest

from cosim import simulate
from cosim._netlist import read_circuit
from cosim._ngspice import run

MODES = pytest.mark.parametrize("mode", ["", "set ngbehavior=hsa\n"])
ODD_POWERS = ("(-2)**3", "(-2)^3", "pow(-2,3)")  # in a B source, version 39 loses their sign
EXPRESSIONS = [
    *(*ODD_POWERS, "(-2)**2", "-2**2", "2**3**2", "2**-1", "1-2**2", "pwr(-2,3)"),
    *("pwr(-2,2)", "log(100)", "ln(100)", "log10(100)", "nint(2.5)", "sgn(-3)", "floor(-2.5)+ceil(0.1)"),
    *("1?2:0?3:4", "1||0&&0", "!0+1", "2>1&&3<=3", "8/4/2", "1k*2u-3m", "asinh(-2)+acosh(2)+atanh(.5)"),
    *("min(1,2)-max(3,4)", "tanh(1)*exp(2)/sqrt(3)", "temper", "square(3)"),
]


def both(tmp_path, mode, lines):
    (tmp_path / ".spiceinit").write_text(mode)
    deck = tmp_path / "deck.sp"
    deck.write_text("\n".join(["test", *lines, ".tran 1n 10n", ".end", ""]))
    return read_circuit(deck), run(deck)


def by_name(table):
    return dict(zip(table.names, table.value, strict=True))


def value_of(formula, voltages):
    if not isinstance(formula, tuple):
        return formula
    if formula[0] == "v":
        return voltages[formula[1]] - voltages[formula[2]]
    names = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "<": "less", ">": "greater"}
    names |= {"neg": "negative", "select": "where", "min": "minimum", "max": "maximum"}
    with np.errstate(invalid="ignore"):
        operands = [value_of(operand, voltages) for operand in formula[1:]]
        return float(getattr(np, names.get(formula[0], formula[0]))(*operands))


@MODES
def test_constant_expressions(tmp_path, mode):
    lines = [".func square(x) {x*x}", ".temp 40"]
    for n, text in enumerate(EXPRESSIONS):
        lines += [
            f"b{n} b{n} 0 v={text}",
            *[f".param p{n}={{{text}}}", f"v{n} p{n} 0 {{p{n}}}"] * (text != "temper"),
        ]
    circuit, waves = both(tmp_path, mode, lines)
    for name, value in by_name(circuit.voltage_sources).items():
        assert value == pytest.approx(waves[f"v(p{name[1:]})"][0]), EXPRESSIONS[int(name[1:])]
    for source, text in zip(circuit.behavioural, EXPRESSIONS, strict=True):
        expected = -8 if text in ODD_POWERS else waves[f"v({source.name})"][0]
        assert source.formula == pytest.approx(expected), text


@pytest.mark.parametrize(
    ("text", "value"),
    [("v(a)^3", -8), ("pow(v(a),3)", -8), ("v(a)**v(b)", -8), ("v(a)**(v(b)+1)", 16), ("v(a)**2.6", 0)],
)
def test_powers_of_a_negative_voltage(text, value):
    """The values are those of ngspice 46. Version 39 drops the sign of the base."""
    waves = simulate(f"title\nva a 0 -2\nvb b 0 3\nb1 out 0 v={text}\n.tran 1n 2n\n")
    assert waves["v(out)"][-1] == pytest.approx(value)


@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
def test_the_first_scale_counts(tmp_path):
    lines = [".option scale=2u", ".option scale=1u", ".model sheet r rsh=1 dw=0.5u", "r1 a 0 sheet l=3 w=1"]
    circuit, waves = both(tmp_path, "", [*lines, "i1 0 a 1"])
    assert circuit.resistors.value[0] == pytest.approx(6) == waves["v(a)"][0]


@MODES
def test_formulas_of_node_voltages(tmp_path, mode):
    texts = ["v(b)**3", "v(a)^2", "v(b)**2.6", "pwr(v(a),2)", "pow(v(a),2)", "u(v(a))+u(v(b))"]
    texts += ["v(a)**3", "v(a)**2.6"] if mode else []
    texts += ["uramp(v(b,a))", "u2(v(b))", "sgn(v(a))", "log10(v(b))", "nint(v(b))", "v(a)<0 ? 2 : 3"]
    texts += ["pwl(v(b), 0,0, 0.5,1, 1,4)", "pwl(v(a), 0,0, 0.5,1, 1,4)", "v(b) tc1=0.01"]
    lines = [
        "va a 0 -1.5",
        "vb b 0 0.7",
        ".temp 40",
        *(f"b{n} b{n} 0 v={text}" for n, text in enumerate(texts)),
    ]
    lines += ["e1 e1 0 poly(2) a 0 b 0 1 2 3 4 5 6 7 8", "e2 e2 0 value={v(a)*v(b)}", "e3 e3 0 vol='v(a,b)'"]
    lines += ["e4 e4 0 table {v(a)} = (-4,0) (0,2)", "e5 e5 0 table {v(b)} = (-4,0) (0,2)"]
    circuit, waves = both(tmp_path, mode, lines)
    voltages = [{"a": -1.5, "b": 0.7}.get(name, 0.0) for name in circuit.nodes]
    assert len(circuit.behavioural) == len(texts) + 5
    for source in circuit.behavioural:
        assert value_of(source.formula, voltages) == pytest.approx(waves[f"v({source.name})"][0]), source


@MODES
def test_resistors_and_capacitors_with_models(tmp_path, mode):
    resistors = ["sheet l=10 w=2", "sheet l=10", "100 sheet", "sheet r=50 tc1=0.002", "fixed", "fixed m=4"]
    resistors += ["10 tc=0.01 1e-4", "10 tc1=0.01 temp=80", "10 tc1=0.01 dtemp=5 scale=3", "10 tce=0.5"]
    capacitors = ["plate l=10 w=20", "plate l=10 m=2", "oxide l=30 w=20", "1p plate", "c=2p tc1=0.01 scale=2"]
    lines = [".option scale=1u tnom=20", ".temp 60", ".model fixed r res=70 tc2=1e-5"]
    lines += [".model sheet r rsh=100 dw=0.1u short=0.2u tc1=1m tc2=2u tnom=30"]
    lines += [".model plate c cox=1m capsw=1n narrow=1u tc1=2m", ".model oxide c thick=10n del=0.5u"]
    for n, text in enumerate(resistors):
        lines += [f"r{n} r{n} 0 {text}", f"i{n} 0 r{n} 1"]
    for n, text in enumerate(capacitors):
        lines += [f"c{n} c{n} 0 {text}", f"v{n} c{n} 0 pwl(0 0 1 1)"]
    circuit, waves = both(tmp_path, mode, lines)
    for name, value in by_name(circuit.resistors).items():
        assert value == pytest.approx(waves[f"v({name})"][0]), name
    for name, value in by_name(circuit.capacitors).items():
        assert value == pytest.approx(-waves[f"i(v{name[1:]})"][-1], rel=1e-5, abs=0), name


@MODES
def test_parameter_scopes(tmp_path, mode):
    lines = [".param a=1 g=10", ".param b={a*2}", ".param a=3", "v0 n0 0 {b}"]
    lines += [".subckt s n p=1 q={p*2}", ".param r=5", "v1 n 0 {q+r*100+g*1000}", ".ends"]
    lines += [
        ".subckt inner n",
        "v1 n 0 {passed}",
        ".ends",
        ".subckt outer n passed=7",
        "x1 n inner",
        ".ends",
    ]
    lines += [
        ".subckt hides n g=4",
        "x1 n s p={g}",
        ".ends",
        ".subckt twice n p=1",
        "x1 n s p={2*p}",
        ".ends",
    ]
    calls = ["s", "s p=2 r=6", "outer", "outer passed=8", "hides", "s p=4", "twice p=5", "s p=3 q='p+1'"]
    circuit, waves = both(tmp_path, mode, lines + [f"x{n} n{n} {call}" for n, call in enumerate(calls, 1)])
    sources = circuit.voltage_sources
    assert len(sources) == len(calls) + 1
    for node, value in zip(sources.a, sources.value, strict=True):
        assert value == pytest.approx(waves[f"v({circuit.nodes[node]})"][0]), circuit.nodes[node]


@MODES
def test_bins(tmp_path, mode):
    """Each bin has its own threshold. A second device names the bin that was chosen, and must match."""
    sizes = ["w=0.5 l=1", "w={1.5} l=1", "w=3 l=1 nf=2", "w=2.4 l=1 nf=4", "w=9 l=9", "w=0.1 l=1"][
        : 4 if mode else 6
    ]
    sizes += (
        ["w=1 l=1", "w=2 l=1", "w=4 l=1 nf=2", "w=1.0005 l=1", "w=0.9995 l=1"] if mode else []
    )  # on borders
    edges = {1: "wmin=2u wmax=9u", 2: "wmin=1u wmax=2u", 3: "wmin=0.1u wmax=1u"}
    card = "nmos level=54 version=4.8 toxe=4n vth0=0.{0}"
    lines = [".option scale=1u", "vg g 0 1", *(f".model only{n} {card.format(n)}" for n in edges)]
    lines += [".subckt fet d g w=1 l=1 nf=1", "m1 d g 0 0 n w={w} l={l} nf={nf}"]
    lines += [*(f".model n.{n} {card.format(n)} lmin=0.1u lmax=9u {edges[n]}" for n in edges), ".ends"]
    for n, size in enumerate(sizes):
        lines += [f"x{n} d{n} g fet {size}", f"vd{n} d{n} 0 1"]
        lines += [
            line
            for k in edges
            for line in (f"m{n}_{k} e{n}_{k} g 0 0 only{k} {size}", f"v{n}_{k} e{n}_{k} 0 1")
        ]
    circuit, waves = both(tmp_path, mode, lines)
    fets = circuit.devices["m"]
    cards = {name: fets.types[kind].card.name for name, kind in zip(fets.names, fets.type_index, strict=True)}
    for n, size in enumerate(sizes):
        chosen = cards[f"m.x{n}.m1"][-1]
        assert waves[f"i(vd{n})"][0] == pytest.approx(waves[f"i(v{n}_{chosen})"][0], rel=1e-6), size
