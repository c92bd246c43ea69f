"""From a table to series of measurements: which column is time, and which rows belong together."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import coded_times, dates, durations, headings, numbers, roles
from ecoepi.formats.tables.audit import Audit, Source
from ecoepi.formats.tables.cells import cell_text
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import Reading
from ecoepi.formats.tables.shorthand import written_out
from ecoepi.formats.tables.table import Table
from ecoepi.numerics.arrays import Array
from ecoepi.wording import tables as words

MAX_EXPERIMENTS = 12
_SERIAL_DAYS = (10_000, 80_000)  # a spreadsheet's numbers for the dates from 1927 to 2119
_A_MOMENT = 1e-8  # days
_FIRST_YEAR = 1500  # from here on, a whole number beside dates is a calendar year


@dataclass(frozen=True, eq=False)
class Series:
    """The measurements of one thing in one experiment, by ascending time."""

    name: str
    experiment: str
    times: Array  # from t = 0
    values: Array
    previous: Array  # the time of the row before, with a value or without; NaN for the first
    column: str
    row_numbers: Sequence[int]

    @property
    def label(self) -> str:
        return f"{self.name} [{self.experiment}]" if self.experiment else self.name

    def place(self, index: int) -> str:
        return f"Row {self.row_numbers[index]} of the column {shorten(self.column)}"


@dataclass(frozen=True, eq=False)
class Measurements:
    series: tuple[Series, ...]
    time: str
    is_dated: bool
    origins: dict[str, float]  # by experiment, t = 0 in the table's time; in days for dates
    treatments: dict[str, dict[str, str]]  # by experiment, its label in each column that names it
    notes: tuple[str, ...]
    unit: str | None
    idle: tuple[str, ...]  # the columns and series that are not used
    gaps: str | None  # as in the reading

    def description(self, series: Sequence[Series]) -> str:
        """One line on how the times of these series were read."""
        ends = [(self.origins[s.experiment] + t, t) for s in series for t in s.times[[0, -1]]]
        first, last = (
            dates.date_text(e) if self.is_dated else f"{e:.10g}" for e, _ in (min(ends), max(ends))
        )
        times = [time for _, time in ends]
        return words.how_time_was_read(self.time, self.unit, first, last, min(times), max(times))

    def moment(self, experiment: str, time: float = 0.0) -> str:
        """A time of the model, as the table would write it."""
        own = self.origins[experiment] + time
        return dates.date_text(own) if self.is_dated else f"{own:.10g}"


@dataclass(frozen=True, eq=False)
class Arrangement:
    """A table with the part that each of its columns plays."""

    table: Table
    reading: Reading
    rows: list[int]  # those that `where` keeps
    time: str
    long: tuple[str, str] | None
    names: list[str]  # of the series on offer

    def measurements(self, wanted: Sequence[str]) -> Measurements:
        table, reading, notes = self.table, self.reading, list(self.table.notes)
        sources = {name: self._source(name) for name in wanted}
        clocks = {clock: self._times(clock) for clock in {s.clock: 0 for s in sources.values()}}
        order = next(iter(clocks.values()))[1]
        taken = {*roles.clocks(table, self.time), *table.parts.get(self.time, ())}
        taken |= {*(s.column for s in sources.values()), *(self.long or ())}
        taken |= {c for c in map(table.column, reading.where) if len(self._levels(c)) == 1}
        times = {name: own for name, (own, _) in clocks.items()}
        account = Audit(table, reading, sources, times, frozenset(taken)).account()
        labels = table.joint_labels(account.treatments)
        found = list(dict.fromkeys(labels[row] for row in self.rows))
        if len(found) > MAX_EXPERIMENTS:
            raise InputError(
                f"There are {len(found)} experiments in {words.columns(account.treatments)}, "
                f"and at most {MAX_EXPERIMENTS} can be fitted together. Choose some with where."
            )
        series, origins = [], {}
        left_out = dict[str, set[int]](untimed=set(), early=set(), late=set(), coded=set())
        for experiment in found:
            own = {
                name: [row for row in rows if labels[row] == experiment]
                for name, (_, _, rows) in sources.items()
            }
            moments = np.concatenate([account.times[n][rows] for n, rows in own.items()])
            if np.isnan(moments).all():
                continue
            moments = moments[~np.isnan(moments)]
            origin = self._moment("start", moments, order, default=float(moments.min()))
            origins[experiment], end = origin, self._moment("end", moments, order, default=np.inf)
            for name, source in sources.items():
                since = account.times[name] - origin
                one = self._series(
                    name, experiment, source.column, own[name], since, end - origin, left_out
                )
                series += [one] if len(one.times) else []
        for name in wanted:
            if not any(one.name == name for one in series):
                until = "" if reading.end is None else ", and up to the end,"
                raise InputError(f"{shorten(name)} has no values at or after t = 0{until} to fit.")
        notes += words.rows_left_out(*(sorted(rows) for rows in left_out.values()))
        if reading.time is None and not roles.rank_as_time(table, self.time):
            notes.append(words.time_assumed(self.time))
        columns = {name: table.labels(name) for name in account.treatments}
        examples = {labels[row]: row for row in self.rows}
        treatments = {e: {n: own[examples[e]] for n, own in columns.items()} for e in origins}
        idle = dict.fromkeys(
            n for n in (*self.names, *account.idle) if n not in (*wanted, *columns)
        )
        return Measurements(
            tuple(series), self.time, order is not None, origins, treatments,
            (*notes, *account.notes), table.unit(self.time), tuple(idle), reading.gaps,
        )  # fmt: skip

    def _levels(self, column: str) -> set[str]:
        labels = self.table.labels(column)
        return {labels[row] for row in self.rows}

    def _source(self, name: str) -> Source:
        if self.long:
            labels = self.table.labels(self.long[0])
            return Source(self.long[1], self.time, [r for r in self.rows if labels[r] == name])
        names, clocks = self.table.names, roles.clocks(self.table, self.time)
        before = [clock for clock in clocks if names.index(clock) < names.index(name)]
        if len(clocks) > 1 and names.index(clocks[-1]) > max(map(names.index, self.names)):
            return Source(name, clocks[len(before)], self.rows)  # times follow their values
        return Source(name, before[-1] if before else self.time, self.rows)

    def _times(self, column: str) -> tuple[Array, str | None]:
        """For every row of the table; and for dates, their order."""
        times, reading = np.full(len(self.table.row_numbers), np.nan), self.reading
        times[self.rows], order = self.table.times(
            column, self.rows, reading.decimal, reading.dates
        )
        return times, order

    def _series(
        self, name: str, experiment: str, column: str, rows: list[int], all_times: Array,
        end: float, left_out: dict[str, set[int]],
    ) -> Series:  # fmt: skip
        left_out["late"].update(self.table.row_numbers[r] for r in rows if all_times[r] > end)
        rows = [row for row in rows if not all_times[row] > end]
        values, times = self.table.numbers(column, rows, self.reading.decimal), all_times[rows]
        numbered, is_code = np.array(self.table.row_numbers)[rows], numbers.are_codes(values)
        has_value = ~np.isnan(values) & ~is_code
        left_out["coded"].update(numbered[is_code].tolist())
        left_out["untimed"].update(numbered[has_value & np.isnan(times)].tolist())
        left_out["early"].update(numbered[has_value & (times < 0)].tolist())
        kept = np.flatnonzero(has_value & (times >= 0))
        kept = kept[np.lexsort((values[kept], times[kept]))]  # so that row order changes nothing
        distinct = np.unique(times[~np.isnan(times)])
        previous = np.append(np.nan, distinct)[np.searchsorted(distinct, times[kept])]
        row_numbers = numbered[kept].tolist()
        return Series(name, experiment, times[kept], values[kept], previous, column, row_numbers)

    def _moment(self, part: str, moments: Array, order: str | None, default: float) -> float:
        """The "start" or the "end", in the table's time. An end takes in its whole day or year."""
        if (given := getattr(self.reading, part)) is None:
            return default
        if isinstance(given, np.datetime64):
            given = given.astype("datetime64[s]")
        text = cell_text(given.item() if isinstance(given, np.generic) else given).strip()
        if self.time in self.table.coded and self.table.kinds[self.time] == "durations":
            text = coded_times.as_clock(text)
        value = numbers.read_number(text, self.reading.decimal or numbers.POINT)
        day = dates.read_date(text, order or self.reading.dates or dates.ORDERS[0])
        if day is not None and part == "end" and ":" not in text:
            day += 1 - _A_MOMENT
        if value is None and (unit := self.table.unit(self.time)):
            value = durations.read_duration(text, unit)
        if order is None and value is not None:
            return value
        if order is None and day and _SERIAL_DAYS[0] < moments.min() < _SERIAL_DAYS[1]:
            return day - dates.SPREADSHEET_EPOCH
        if order is not None and day is not None:
            self._refuse_unclear_date(part, text)
            return day
        if order is not None and text.isdecimal() and _FIRST_YEAR <= int(text[:5]) <= date.max.year:
            if part == "end":
                return date(int(text), 12, 31).toordinal() + 1 - _A_MOMENT
            return date(int(text), 1, 1).toordinal()
        wanted = "a number" if order is None else "a date such as 2021-04-03"
        raise InputError(
            f"{part} must be {wanted}, as in the column {shorten(self.time)}, not {shorten(given)}."
        )

    def _refuse_unclear_date(self, part: str, text: str) -> None:
        """Dates such as 2021-04-03 in the table do not say how 03/04/2021 is meant."""
        cells = [self.table.columns[self.time][row] for row in self.rows]
        readings = {order: dates.read_date(text, order) for order in dates.ORDERS[:2]}
        is_shown = any(len({dates.read_date(c, order) for order in readings}) > 1 for c in cells)
        is_said = self.reading.dates in dates.ORDERS
        if len(set(readings.values()) - {None}) > 1 and not (is_shown or is_said):
            answers = {order: dates.date_text(day or 1) for order, day in readings.items()}
            raise Question(f"The {part} {text} is ambiguous.", "dates", answers)


def arrange(
    table: Table, reading: Reading, wanted: Collection[str], is_known: Callable[[str], bool]
) -> Arrangement:
    """`wanted` are series that the user named. `is_known` tells the names of the model's own."""
    table = table.aligned(reading.extra)
    rows = roles.kept_rows(table, reading.where)
    named = {match for name in wanted for match in headings.matches(name, table.names)}
    time = roles.time_column(table, named) if reading.time is None else table.column(reading.time)
    table = written_out(table, time, reading)
    apart = {*roles.clocks(table, time), *map(table.column, reading.where)}
    apart |= {*reading.treatments(table)[0], *table.parts, *table.parts.get(time, ()), "#"}
    offered = [
        name
        for name, kind in table.kinds.items()
        if name in named or (kind == "numbers" and name not in apart)
    ]
    long: tuple[str, str] | None
    if reading.long is not None:
        long = table.column(reading.long[0]), table.column(reading.long[1])
    elif named or any(map(is_known, offered)):
        long = roles.long_columns(table, rows, offered, wanted, None) if not named else None
    else:
        long = roles.long_columns(table, rows, offered, wanted, is_known)
    if long:
        labels = table.labels(long[0])
        offered = list(dict.fromkeys(labels[row] for row in rows))
        if len(offered) > roles.MAX_SERIES:
            raise InputError(f"The column {shorten(long[0])} names over {roles.MAX_SERIES} series.")
    if not offered:
        raise InputError(f"The table has no column of numbers beside {shorten(time)}.")
    return Arrangement(table, reading, rows, time, long, offered)
