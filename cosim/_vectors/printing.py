"""The layouts of `print` and `.print`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from time import strftime
from typing import Literal

import numpy as np

from cosim._plots import Plot, Vector
from cosim._vectors.variables import NONE_SET, Variables, is_set, whole

Named = Sequence[tuple[str, Vector]]
TAB, COLUMN = 8, 16  # characters
MOST_DIGITS, MOST_WIDTH = 50, 1_000_000


def number_text(value: float, digits: int = 6) -> str:
    """A minus sign takes the place of the last digit."""
    return f"{value:.{digits - (value < 0)}e}"


def _texts(vector: Vector, variables: Variables, comma: str) -> list[str]:
    digits = whole(variables, "numdgt", 6, 1, MOST_DIGITS)
    digits = digits if digits > 1 else 6
    parts = [vector.values.real, vector.values.imag] if np.iscomplexobj(vector.values) else [vector.values]
    columns = ([number_text(value, digits) for value in part.tolist()] for part in parts)
    return list(map(comma.join, zip(*columns, strict=True)))


def _line(name: str, vector: Vector, variables: Variables) -> str:
    texts = _texts(vector, variables, ",")
    if len(texts) == 1:
        return f"{name} = {texts[0]}\n"
    width, used, pieces = whole(variables, "width", 80, 60, MOST_WIDTH), 10, []
    for text in texts:
        used = -(-(used + len(text)) // TAB) * TAB + 1
        pieces.append(f"{text}\n\t" if used > width else f"{text}\t")
        used = TAB + 1 if used > width else used
    return f"{name} = (  {''.join(pieces)})\n"


def _tables(named: Named, plot: Plot, variables: Variables, width: int) -> Iterator[Named]:
    """The columns of each table: the scale, and as many vectors as fit."""

    def room(name: str, vector: Vector) -> int:
        complex_ = np.iscomplexobj(vector.values) or (name == "frequency" and plot.analysis == "ac")
        return COLUMN * (1 + complex_)

    derived = plot.heading.endswith(
        ("(linearized)", "(cut out)", "Spectrum")
    )  # whose scale ngspice leaves out
    scale = None if derived or is_set(variables, "noprintscale") else plot.scale
    left = list(named)
    while left:
        if scale and scale != left[0][0]:
            left.insert(0, (scale, plot.vectors[scale]))
        ends = TAB + np.cumsum([room(*column) for column in left[: width // COLUMN + 2]])
        count = max(int((ends <= width).sum()), 2)
        yield left[:count]
        del left[:count]


def _rows(columns: Named, variables: Variables) -> tuple[str, list[str]]:
    """A table's heading and its rows."""
    heading, cells = "Index   ", []
    points = max(len(vector.values) for _, vector in columns)
    for name, vector in columns:
        if name == "frequency" and not vector.values.imag.any():
            vector = Vector(vector.values.real)
        room = COLUMN * (1 + np.iscomplexobj(vector.values))
        heading += name[: room - 1].ljust(room)
        texts = [f"{text}\t" for text in _texts(vector, variables, ",\t")]
        cells.append(texts + ["\t" * (room // TAB)] * (points - len(texts)))
    return heading, [f"{index}\t{''.join(row)}\n" for index, row in enumerate(zip(*cells, strict=True))]


def _pages(named: Named, plot: Plot, variables: Variables) -> str:
    width = whole(variables, "width", 80, 40, MOST_WIDTH)
    height = whole(variables, "height", 60, 20, 2**31)
    nopage = is_set(variables, "nopage")
    unbroken = nopage or is_set(variables, "nobreak")
    rule, margin = "-" * width + "\n", " " * ((width - len(plot.title)) // 2)
    title = f"{margin}{plot.title}\n{margin}{plot.heading}  {strftime('%a %b %e %H:%M:%S  %Y')}\n"
    tables: list[str] = []
    for columns in _tables(named, plot, variables, width):
        heading, rows = _rows(columns, variables)
        if not unbroken:
            for index in range(height - 5, len(rows), height - 2):  # a page's other lines are headings
                rows[index] = f"\f\n{heading}\n{rule}{rows[index]}"
        tables.append(f"{'' if nopage and tables else title}{rule}{heading}\n{rule}{''.join(rows)}")
    return ("\n" if unbroken else "\f\n").join(tables)


def print_text(named: Named, plot: Plot, variables: Variables, mode: Literal["col", "line"] | None) -> str:
    """Without a `mode`, single values are printed in lines, and anything longer in columns."""
    if mode is None:
        name, points = next(((name, len(v.values)) for name, v in named if len(v.values) > 1), ("", 0))
        along = plot.scale is None or points == len(plot.vectors[plot.scale].values)
        mode = "col" if points and (along or not name.startswith("@")) else "line"  # as for @v1[pulse]
    if mode == "col":
        return _pages(named, plot, variables)
    return "".join(_line(name.lower(), vector, variables) for name, vector in named)


def listing_text(plot: Plot, named: Named, variables: Variables = NONE_SET) -> str:
    """The table of a `.print` card, which calls `i(v1)` by its other name."""
    named = [(f"{name[2:-1]}#branch" if name.startswith("i(") else name, vector) for name, vector in named]
    return _pages(named, plot, variables) + "\n"
