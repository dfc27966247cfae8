"""Two inverters in a row, in every format, and ways to look at the circuit that comes out."""

from pathlib import Path

from cosim._parasitics import read_annotated

CELLS = """\
.model n nmos level=1 vto=0.5 kp=200u
.model p pmos level=1 vto=-0.5 kp=100u
.subckt inv A VGND VNB VPB VPWR Y
Mn Y A VGND VNB n w=1u l=1u
Mp Y A VPWR VPB p w=2u l=1u
.ends
"""
BENCH = f"* bench\n{CELLS}Vdd vdd 0 1.8\nVin in 0 pulse(0 1.8 1n .1n .1n 2n 5n)\n.tran 10p 5n\n"
CHAIN = "Xu1 in 0 0 vdd vdd mid inv\nXu2 mid 0 0 vdd vdd out inv\n"
CALLED = f"{BENCH}.subckt chain in out vdd\n{CHAIN}.ends\nXdut in out vdd chain\n"

VERILOG = """\
module chain (in, out);
  input in;
  output out;
  wire mid;
  inv u1 (.A(in), .Y(mid));
  inv u2 (.Y(out), .A(mid));
endmodule
"""

HEADER = """\
*SPEF "IEEE 1481-1998"
*DESIGN "chain"
*DESIGN_FLOW "PIN_CAP NONE"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER [ ]
*T_UNIT 1 NS
*C_UNIT 1 FF
*R_UNIT 1 OHM
*L_UNIT 1 HENRY
"""
SPEF = f"""{HEADER}
*NAME_MAP
*1 mid
*2 u1
*3 u2

*PORTS
in I
out O

*D_NET in 1
*CONN
*P in I
*I *2:A I *D inv
*CAP
1 *2:A 1
*RES
1 in *2:A 10
*END

*D_NET *1 6
*CONN
*I *2:Y O *D inv
*I *3:A I *D inv
*CAP
1 *1:1 2
2 *1:1 out 4
*RES
1 *2:Y *1:1 20
2 *1:1 *3:A 30
*END

*D_NET out 7
*CONN
*P out O
*I *3:Y O *D inv
*CAP
1 out 3
2 out *1:1 4
*RES
1 *3:Y out 40
*END
"""

DSPF = """\
*|DSPF 1.3
*|DESIGN "chain"
*|DIVIDER /
*|DELIMITER :
.SUBCKT chain vdd out
+ in
*|GROUND_NET 0
*|NET in 0.001PF
*|P (in I 0 0.0 0.0)
*|I (u1:A u1 A I 0 1.0 0.0)
Cg1 u1:A 0 1e-15
R1 in u1:A 10 $l=1 $w=0.1 $lvl=3
*|NET mid 0.006PF
*|I (u1:Y u1 Y O 0)
*|I (u2:A u2 A I 0)
*|S (mid:1 2.0 0.0)
Cg2 mid:1 0 2f
C3 mid:1 out 4f
R2 u1:Y mid:1 20
R3 mid:1 u2:A 30
*|NET out 0.007PF
*|P (out O 0)
*|I (u2:Y u2 Y O 0)
Cg4 out 0 3f
R4 u2:Y out 40
.ENDS
"""
INSTANCES = "* Instance Section\nXu1 u1:A 0 0 vdd vdd u1:Y inv\nXu2 u2:A 0 0 vdd vdd u2:Y inv\n.ENDS"

# What all of them mean. The driver of `mid` keeps the net's name.
OHMS = {"in u1:a": 10, "mid mid:1": 20, "mid:1 u2:a": 30, "out u2:y": 40}
FEMTOFARADS = {"0 u1:a": 1, "0 mid:1": 2, "mid:1 out": 4, "0 out": 3}
TRANSISTORS = {
    "m.xu1.mn": "mid u1:a 0 0",
    "m.xu1.mp": "mid u1:a vdd vdd",
    "m.xu2.mn": "u2:y u2:a 0 0",
    "m.xu2.mp": "u2:y u2:a vdd vdd",
}


def write(folder, name, text):
    Path(folder, name).write_text(text, encoding="utf-8")
    return Path(folder, name)


def annotated(folder, deck, parasitics=None, verilog=None, **overrides):
    return read_annotated(
        write(folder, "deck.sp", deck),
        parasitics=parasitics and write(folder, "wires", parasitics),
        verilog=verilog and write(folder, "gates.v", verilog),
        **overrides,
    )


def _short(name):
    return name.replace("xdut.", "")


def _between(circuit, table, unit):
    values = {}
    for a, b, value in zip(table.a, table.b, table.value, strict=True):
        key = " ".join(sorted(_short(circuit.nodes[node]) for node in (a, b)))
        values[key] = round(values.get(key, 0) + value / unit, 9)
    return values


def ohms(circuit):
    return _between(circuit, circuit.resistors, 1)


def femtofarads(circuit):
    return _between(circuit, circuit.capacitors, 1e-15)


def nanohenries(circuit):
    return _between(circuit, circuit.inductors, 1e-9)


def transistors(circuit):
    return {
        _short(name): " ".join(_short(circuit.nodes[node]) for node in nodes)
        for name, nodes in zip(circuit.devices["m"].names, circuit.devices["m"].nodes, strict=True)
    }


def assert_is_the_chain(circuit):
    assert ohms(circuit) == OHMS
    assert femtofarads(circuit) == FEMTOFARADS
    assert transistors(circuit) == TRANSISTORS
