"""Tables as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TextIO

from ecoepi.analysis.equilibria.results import Equilibria

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel misreads anything beyond ASCII
Cell = str | float | int | None


def to_csv(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    write_csv(text, headings, rows)
    return text.getvalue()


def write_csv(file: TextIO, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    lines = (map(_inert, row) for row in chain([headings], rows))
    csv.writer(file, lineterminator="\n").writerows(lines)


def _inert(cell: Cell) -> Cell:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def equilibria_table(found: Equilibria) -> tuple[list[str], list[list[Cell]]]:
    """The isolated equilibria, with a column for each real and imaginary part."""
    size = len(found.variables)
    parts = [f"eigenvalue{k + 1}_{part}" for k in range(size) for part in ("real", "imag")]
    rows: list[list[Cell]] = []
    for point in found:
        values = point.eigenvalues
        spectrum = [None] * 2 * size if values is None else values.view(float).tolist()
        rows.append(
            [point.name, *point.state.values(), point.stability.value, point.kind, *spectrum]
        )
    return ["name", *found.variables, "stability", "kind", *parts], rows
