"""A table with named columns. Cells stay text until a column is asked for as numbers or times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import dates, headings, numbers
from ecoepi.formats.tables.questions import Question
from ecoepi.model.definition import LARGEST_VALUE
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline

_SAMPLED_CELLS = 200  # tell what kind a column is
_LONGEST_SHORT_SPAN = 50 * 366  # days; beyond it, years of two digits may have crossed a century
_YEAR_AND_PART = re.compile(r"(?:19|20)\d\d(?:0[1-9]|[1-4]\d|5[0-3])")
_FIGURED_DATE = re.compile(r"\d\d?([-/.]) ?\d\d?\1")


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, list[str]]
    row_numbers: Sequence[int]
    separator: str = ""  # none for a DataFrame
    notes: tuple[str, ...] = ()

    @lazy
    def names(self) -> list[str]:
        return list(self.columns)

    @lazy
    def kinds(self) -> dict[str, str]:
        """For each column "numbers", "dates", "labels" or "empty", by most of its cells."""
        return {name: _kind(cells) for name, cells in self.columns.items()}

    def place(self, name: str, row: int) -> str:
        return f"Row {self.row_numbers[row]} of the column {shorten(name)}"

    def labels(self, name: str) -> list[str]:
        """An empty cell repeats the label above it, as under merged cells."""
        filled, last = [], ""
        for cell in self.columns[name]:
            filled.append(last := cell or last)
        return filled

    def numbers(self, name: str, rows: Sequence[int], decimal: str | None) -> Array:
        """NaN where a value is missing."""
        check_deadline()
        cells, values = self.columns[name], np.full(len(rows), np.nan)
        decimal = decimal or self._decimal_sign(name, rows)
        for position, row in enumerate(rows):
            if numbers.is_missing(cell := cells[row]):
                continue
            value = numbers.read_number(cell, decimal)
            if value is None or not abs(value) <= LARGEST_VALUE:
                raise InputError(
                    f"{self.place(name, row)} holds {shorten(cell)}, which is not a finite number. "
                    "Correct it, or write NA to leave it out."
                )
            values[position] = value
        return values

    @lazy
    def _decimal_signs(self) -> set[str]:
        kept = (name for name, kind in self.kinds.items() if kind == "numbers")
        return numbers.decimal_signs(cell for name in kept for cell in self.columns[name])

    @lazy
    def has_ambiguous_numbers(self) -> bool:
        cells = {c for n, kind in self.kinds.items() if kind == "numbers" for c in self.columns[n]}
        return self.separator != "," and any(map(numbers.is_ambiguous, cells))

    def _decimal_sign(self, name: str, rows: Sequence[int]) -> str:
        cells = self.columns[name]
        unclear = [row for row in rows if numbers.is_ambiguous(cells[row])]
        if not unclear:
            return numbers.POINT
        signs = numbers.decimal_signs(cells) or self._decimal_signs
        if len(signs) == 1:
            return next(iter(signs))
        with_comma = [row for row in unclear if numbers.COMMA in cells[row]]
        # Where points group thousands, fields are not cut by commas, and small counts have none.
        has_whole = any(cell.isdigit() and int(cell[:9]) > 0 for cell in cells)
        may_be_grouped = self.separator == ";" or (self.separator != "," and has_whole)
        if not (with_comma or signs or may_be_grouped):
            return numbers.POINT
        row = (with_comma or unclear)[0]
        answers = {sign: f"{numbers.read_number(cells[row], sign):g}" for sign in ".,"}
        question = f"{self.place(name, row)} holds {cells[row]}, which is ambiguous."
        raise Question(question, "decimal", answers)

    def days(self, name: str, rows: Sequence[int], order: str | None) -> tuple[Array, str]:
        """A column of dates, with NaN where one is missing; and the order that they are in."""
        cells = self.columns[name]
        filled = {cells[row]: row for row in reversed(rows) if not numbers.is_missing(cells[row])}
        figured = sorted(row for cell, row in filled.items() if _FIGURED_DATE.match(cell))
        readings, failures = {}, []
        for each in (order,) if order else dates.ORDERS if figured else dates.ORDERS[:1]:
            check_deadline()
            reading = {cell: dates.read_date(cell, each) for cell in filled}
            if failed := [filled[cell] for cell, day in reading.items() if day is None]:
                failures.append(failed)
            else:
                readings[each] = {cell: day or 0.0 for cell, day in reading.items()}
        if not readings:
            _, row = min((len(failed), min(failed)) for failed in failures)
            raise InputError(
                f"{self.place(name, row)} holds {shorten(cells[row])}, which is not a date "
                "like the others. Write dates as 2021-04-03."
            )
        order = self._only_order(name, readings, figured)
        days = readings[order]
        short = [days[cell] for cell in filled if dates.has_short_year(cell)]
        if short and dates.span(short) > _LONGEST_SHORT_SPAN:
            raise InputError(
                f"The years in the column {shorten(name)} have two digits, "
                "so their century is unclear. Write all four."
            )
        return np.array([days.get(cells[row], np.nan) for row in rows]), order

    def _only_order(self, name: str, readings: dict[str, dict[str, float]], rows: list[int]) -> str:
        if len(readings) > 1 and "year-first" in readings:
            # Days that are misread as years make a series hundreds of times as long.
            spans = {order: dates.span(list(days.values())) for order, days in readings.items()}
            if spans["year-first"] > min(spans.values()):
                del readings["year-first"]
        for row in rows:
            cell = self.columns[name][row]
            answers = {order: dates.date_text(days[cell]) for order, days in readings.items()}
            if len(set(answers.values())) > 1:
                question = f"{self.place(name, row)} holds the date {cell}, which is ambiguous."
                raise Question(question, "dates", answers)
        return next(iter(readings))

    def refuse_run_together_dates(self, name: str) -> None:
        """202012 is followed by 202101, which as numbers are 89 apart."""
        filled = [cell for cell in self.columns[name] if not numbers.is_missing(cell)]
        is_dated = filled and all(map(_YEAR_AND_PART.fullmatch, filled))
        if is_dated and len({cell[:4] for cell in filled}) > 1:
            raise InputError(
                f"{self.place(name, self.columns[name].index(filled[0]))} holds {filled[0]}, which "
                "could be a year with a month or with a week. Write 2021-03, or 2021-W03."
            )

    def column(self, typed: object) -> str:
        return headings.find("column", typed, self.names)


def _kind(cells: list[str]) -> str:
    filled = [cell for cell in cells if not numbers.is_missing(cell)]
    sample = filled[:: len(filled) // _SAMPLED_CELLS + 1]
    if not sample:
        return "empty"
    counted, dated = sum(map(numbers.is_number, sample)), sum(map(dates.looks_like_date, sample))
    if dated == len(sample) or (2 * dated > len(sample) and dated > counted):
        return "dates"
    return "numbers" if 2 * counted >= len(sample) else "labels"
