"""One sheet of a workbook, as the cells that hold something."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ecoepi.formats.tables import limits
from ecoepi.formats.tables.cells import cell_text
from ecoepi.formats.tables.numbers import is_number
from ecoepi.formats.tables.text import is_value, joined
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import tables as words

Place = tuple[int, int]  # row and column, from 0
_WIDE = 50  # columns


@dataclass(eq=False)
class Sheet:
    name: str
    is_visible: bool = True
    cells: dict[Place, object] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    merged: list[tuple[Place, int]] = field(default_factory=list)  # first cell, and last row
    without_values: list[Place] = field(default_factory=list)  # formulas that were never computed

    def put(self, place: Place, value: object) -> None:
        if value is not None and not (isinstance(value, str) and (not value or value.isspace())):
            self.cells[place] = value

    def as_text(self) -> tuple[str, list[str]]:
        """With its own row numbers, and notes on what a reader of the text could not see."""
        shown = {p: v for p, v in self.cells.items() if p[0] not in self.hidden_rows}
        columns = _kept_columns(column for _, column in self.cells)
        limits.check_shape(len({row for row, _ in shown}), len(columns))
        strings = (v for v in shown.values() if isinstance(v, str))
        has_typed = any(is_number(s.strip()) and re.search("[.,]", s) for s in strings)
        rows: dict[int, list[str]] = {}
        for (row, column), value in shown.items():
            if row not in rows:
                check_deadline()
                rows[row] = [""] * len(columns)
            rows[row][columns[column]] = cell_text(value, has_typed)
        covered = self._cover(rows, columns, has_typed)
        limits.check_bytes(sum(len(cell) for row in rows.values() for cell in row))
        hidden = sorted({row + 1 for row, _ in self.cells if row in self.hidden_rows})
        notes = words.about_a_sheet(hidden, covered, list(map(address, self.without_values)))
        return joined(rows.get(k, ()) for k in range(max(rows, default=-1) + 1)), notes

    def _cover(
        self, rows: dict[int, list[str]], columns: dict[int, int], has_typed: bool
    ) -> list[str]:
        """Repeat each merged number or date in its rows. Labels are repeated when they are read."""
        covered, reached, bottom = [], dict[int, int](), max(rows, default=0)
        for (first, column), last in sorted(self.merged):
            check_deadline()
            text = cell_text(self.cells.get((first, column)), has_typed)
            if last > first > reached.get(column, -1) and is_value(text.strip()):
                reached[column] = last
                covered.append(address((first, column)))
                for row in range(first + 1, min(last, bottom) + 1):
                    if row in rows:
                        rows[row][columns[column]] = text
        return covered


def _kept_columns(filled: Iterable[int]) -> dict[int, int]:
    """The place of each in the text. In a very wide sheet, the empty ones are closed up."""
    used = sorted(set(filled))
    is_wide = bool(used) and used[-1] >= _WIDE
    return {
        column: k for k, column in enumerate(used if is_wide else range(max(used, default=0) + 1))
    }


def address(place: Place) -> str:
    """As a spreadsheet names it, such as B4."""
    letters, rest = "", place[1] + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"
