"""The layouts of `wrdata`, `show` and `.op`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import zip_longest

import numpy as np

from cosim._errors import InputError
from cosim._plots import Plot
from cosim._vectors.printing import MOST_DIGITS, Named, number_text
from cosim._vectors.variables import Variables, is_set, whole

DEVICES_ABREAST = 3
_FAMILIES = {
    "b": "ASRC: Arbitrary Source ",
    "c": "Capacitor: Fixed capacitor",
    "d": "Diode: Junction Diode model",
    "e": "VCVS: Voltage controlled voltage source",
    "f": "CCCS: Current controlled current source",
    "g": "VCCS: Voltage controlled current source",
    "h": "CCVS: Linear current controlled current source",
    "i": "Isource: Independent current source",
    "l": "Inductor: Fixed inductor",
    "m": "MOS: MOSFET",
    "q": "BJT: Bipolar Junction Transistor",
    "r": "Resistor: Simple linear resistor",
    "v": "Vsource: Independent voltage source",
}


def wrdata_text(named: Named, scales: Named, variables: Variables) -> str:
    """Columns of numbers: each vector after its scale, and cut or continued to that one's length."""
    single = is_set(variables, "wr_singlescale")
    if single and len({len(scale.values) for _, scale in scales}) > 1:
        raise InputError("the vectors have scales of different lengths; unset wr_singlescale")
    columns: list[tuple[str, list[float]]] = []
    for (name, vector), (scale_name, scale) in zip(named, scales, strict=True):
        if not len(vector.values):
            raise InputError(f"'{name}' has no points to write")
        if not (single and columns):
            columns.append((scale_name, scale.values.real.tolist()))
        values = vector.values.take(np.arange(len(scale.values)), mode="clip")
        parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
        columns += [(name, part.tolist()) for part in parts]
    digits = whole(variables, "numdgt", 0, 0, MOST_DIGITS) or 8
    cells = (map(f"% .{digits}e ".__mod__, values) for _, values in columns)
    rows = list(map("".join, zip_longest(*cells, fillvalue=" " * (digits + 8))))
    if is_set(variables, "wr_vecnames"):
        layout = "{} " if is_set(variables, "wr_onespace") else f" {{:{digits + 7}}}"
        rows.insert(0, "".join(layout.format(name) for name, _ in columns))
    return "".join(f"{row}\n" for row in rows)


def show_text(elements: Iterable[tuple[str, str, Mapping[str, float]]]) -> str:
    """A column for each element, from its name, its model's and its quantities. Like ones stand together."""
    families: dict[tuple[str, ...], list[list[str]]] = {}
    for name, model, quantities in elements:
        column = [name, model, *(f"{value:g}" for value in quantities.values())]
        families.setdefault((name[:1], "device", "model", *quantities), []).append(column)
    lines = []
    for (letter, *labels), columns in sorted(families.items()):
        for first in range(0, len(columns), DEVICES_ABREAST):
            lines.append(f" {_FAMILIES.get(letter, letter.upper())}")
            for label, *cells in zip(labels, *columns[first : first + DEVICES_ABREAST], strict=True):
                lines.append(f"{label:>11.11}" + "".join(f" {cell:>21.21}" for cell in cells))
            lines.append("")
    return "".join(f"{line}\n" for line in lines)


def operating_point_text(plot: Plot) -> str:
    """The node voltages and source currents, the last of the circuit first."""

    def row(left: str, right: str) -> str:
        return f"\t{left:30}{right:>15}\n"

    def rows(kind: str) -> str:
        return "".join(
            row(f"V({name})" if name[0].isdigit() else name, number_text(vector.values[0].real))
            for name, vector in reversed(plot.vectors.items())
            if vector.kind == kind and not (kind == "voltage" and name.startswith("@"))
        )

    return (
        f"{row('Node', 'Voltage')}{row('----', '-------')}\t----\t-------\n{rows('voltage')}"
        f"\n\tSource\tCurrent\n\t------\t-------\n\n{rows('current')}\n"
    )
