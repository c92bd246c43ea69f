"""A table with named columns. Cells stay text until a column is asked for as numbers or times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import dates, durations, headings, numbers, sequence
from ecoepi.formats.tables.questions import Question
from ecoepi.model.definition import LARGEST_VALUE
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import tables as words

FIRST, LAST = EXTRA = ("first", "last")
_SAMPLED_CELLS = 200  # tell what kind a column is
_LONGEST_SHORT_SPAN = 50 * 366  # days; beyond it, years of two digits may have crossed a century
_FIGURED_DATE = re.compile(r"\d\d?([-/.]) ?\d\d?\1")


class Overhang(NamedTuple):
    """Rows have more cells than there are headings."""

    question: str
    shifted: "Table | None"  # without the first cell of each row, if that leaves just enough


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, list[str]]
    row_numbers: Sequence[int]
    separator: str = ""  # none for a DataFrame
    notes: tuple[str, ...] = ()
    parts: dict[str, list[str]] = field(default_factory=dict)  # of times joined from several
    overhang: Overhang | None = None
    coded: tuple[str, ...] = ()  # the columns that were written as 0920 or 2020.49

    def aligned(self, extra: str | None) -> "Table":
        """With each heading over its own cells. `extra` says which cells have none."""
        if self.overhang is None or extra == LAST:
            return self
        question, shifted = self.overhang
        if shifted and extra == FIRST:
            return shifted
        answers = {FIRST: "a first column of row names"} if shifted else {}
        raise Question(question, "extra", answers | {LAST: "a last column with no heading"})

    @lazy
    def names(self) -> list[str]:
        return list(self.columns)

    @lazy
    def kinds(self) -> dict[str, str]:
        """For each column "numbers", "dates", "durations", "labels" or "empty", by most cells."""
        return {name: _kind(cells) for name, cells in self.columns.items()}

    def place(self, name: str, row: int) -> str:
        return f"Row {self.row_numbers[row]} of the column {shorten(name)}"

    def labels(self, name: str) -> list[str]:
        """An empty cell repeats the label above it, as under merged cells."""
        filled, last = [], ""
        for cell in self.columns[name]:
            filled.append(last := cell or last)
        return filled

    def joint_labels(self, names: Sequence[str]) -> list[str]:
        """For each row, its labels in all these columns."""
        joint = map(" / ".join, zip(*map(self.labels, names), strict=True))
        return list(joint) if names else [""] * len(self.row_numbers)

    def unit(self, name: str) -> str | None:
        """In which `times` counts this column; None if the table does not say."""
        if self.kinds[name] == "durations":
            return durations.unit_for(name, self.columns[name])
        return durations.DAYS if self.kinds[name] == "dates" else durations.unit_of(name)

    def times(
        self, name: str, rows: Sequence[int], decimal: str | None, order: str | None
    ) -> tuple[Array, str | None]:
        """NaN where one is missing; and for dates, the order that they are in."""
        if self.kinds[name] == "dates":
            return self.days(name, rows, order)
        if self.kinds[name] == "durations":
            return self._durations(name, rows), None
        return self.numbers(name, rows, decimal), None

    def _durations(self, name: str, rows: Sequence[int]) -> Array:
        check_deadline()
        cells, values = self.columns[name], np.full(len(rows), np.nan)
        unit = durations.unit_for(name, cells)
        for position, row in enumerate(rows):
            if not numbers.is_missing(cell := cells[row]):
                if (value := 0.0 if cell == "0" else durations.read_duration(cell, unit)) is None:
                    raise InputError(
                        f"{self.place(name, row)} holds {shorten(cell)}, which is not a time like "
                        "the others. Write it as 2:30:00."
                    )
                values[position] = value
        return values

    def numbers(self, name: str, rows: Sequence[int], decimal: str | None) -> Array:
        """NaN where a value is missing."""
        check_deadline()
        cells, values = self.columns[name], np.full(len(rows), np.nan)
        decimal = decimal or self._decimal_sign(name, rows)
        for position, row in enumerate(rows):
            if numbers.is_missing(cell := cells[row]):
                continue
            value = numbers.read_number(cell, decimal)
            if value is None and dates.lacks_a_year(cell):
                raise InputError(
                    f"{self.place(name, row)} holds {shorten(cell)}, a date without its year. "
                    "Write dates as 2021-04-03, or open the workbook itself."
                )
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
        weeks = {week: row for cell, row in filled.items() if (week := dates.week_of(cell))}
        if weeks and order not in dates.CALENDARS:
            order = self._calendar(name, weeks)
        elif not weeks and order not in dates.ORDERS:
            order = None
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
        self._refuse_swapped(name, {filled[cell]: day for cell, day in days.items()}, figured)
        short = [days[cell] for cell in filled if dates.has_short_year(cell)]
        if short and dates.span(short) > _LONGEST_SHORT_SPAN:
            raise InputError(
                f"The years in the column {shorten(name)} have two digits, "
                "so their century is unclear. Write all four."
            )
        return np.array([days.get(cells[row], np.nan) for row in rows]), order

    def _refuse_swapped(self, name: str, days: dict[int, float], figured: list[int]) -> None:
        """A spreadsheet takes 01/03 for 3 January, and leaves 15/03 as text. `days` are by row."""
        rows, as_text = sorted(days), set(figured)
        if not 0 < len(figured) < len(rows) or sequence.is_monotone(
            np.array([days[r] for r in rows])
        ):
            return
        turned = [days[r] if r in as_text else dates.with_day_for_month(days[r]) for r in rows]
        if sequence.is_monotone(np.array(turned)):
            row = next(r for r, day in zip(rows, turned, strict=True) if day != days[r])
            raise InputError(words.swapped_dates(self.place(name, row)))

    def _calendar(self, name: str, weeks: dict[tuple[int, int], int]) -> str:
        """ISO weeks and epidemiological (MMWR) weeks have a week 53 in different years."""
        lacking = {
            calendar: [(y, w) for y, w in weeks if w > dates.weeks_in(y, calendar)]
            for calendar in dates.CALENDARS
        }
        possible = [calendar for calendar in dates.CALENDARS if not lacking[calendar]]
        if not possible and len({year for year, _ in weeks}) > 1:
            year, week = min(lacking[dates.ISO_WEEKS])
            raise InputError(words.no_such_week(self.place(name, weeks[year, week]), year, week))
        if len(possible) < 2:
            return (possible or dates.CALENDARS)[0]
        for (year, week), following in pairwise(sorted(weeks)):
            iso, epi = (dates.weeks_in(year, calendar) for calendar in dates.CALENDARS)
            if following == (year + 1, 1) and week == epi < iso:
                question = words.which_weeks(self.place(name, weeks[following]), year)
                raise Question(question, "dates", words.CALENDARS)
        return dates.ISO_WEEKS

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

    def column(self, typed: object) -> str:
        return headings.find("column", typed, self.names)


def _kind(cells: list[str]) -> str:
    check_deadline()
    filled = [cell for cell in cells if not numbers.is_missing(cell)]
    sample = filled[:: len(filled) // _SAMPLED_CELLS + 1]
    if not sample:
        return "empty"
    counted, dated = sum(map(numbers.is_number, sample)), sum(map(dates.looks_like_date, sample))
    if dated == len(sample) or (2 * dated > len(sample) and dated > counted):
        return "dates"
    if 2 * sum(map(durations.is_duration, sample)) > len(sample):
        return "durations"
    return "numbers" if 2 * counted >= len(sample) else "labels"
