"""From a table to series of measurements: which column is time, and which rows belong together."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import dates, headings, numbers, roles
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.table import Table
from ecoepi.formats.tables.workbooks import cell_text
from ecoepi.numerics.arrays import Array
from ecoepi.wording import tables as words

POOLED = "replicates"  # as `experiments`: rows at one time repeat one experiment
MAX_EXPERIMENTS = 12
_SERIAL_DAYS = (10_000, 80_000)  # a spreadsheet's numbers for the dates from 1927 to 2119
_FIRST_YEAR = 1500  # from here on, a whole number beside dates is a calendar year


@dataclass(frozen=True)
class Reading:
    """What the user has said about a table. Whatever is None is worked out, or asked."""

    time: str | None = None
    start: object = None
    where: Mapping[str, object] = field(default_factory=dict)
    long: tuple[str, str] | None = None  # the column of series names, and that of their values
    experiments: str | None = None
    decimal: str | None = None
    dates: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("decimal", (".", ",")), ("dates", dates.ORDERS)):
            if getattr(self, name) not in (None, *choices):
                wanted = " or ".join(f'"{choice}"' for choice in choices)
                raise InputError(f"{name} must be {wanted}, not {shorten(getattr(self, name))}.")
        if not isinstance(self.where, Mapping):
            raise InputError('Give where as a mapping, such as {"Treatment": "Mixture"}.')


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
    experiments: str | None  # the column that tells them apart
    notes: tuple[str, ...]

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
        table, notes = self.table, list(self.table.notes)
        sources = {name: self._source(name) for name in wanted}
        clocks = {clock: self._times(clock) for _, clock, _ in sources.values()}
        is_dated = next(iter(clocks.values()))[1] is not None
        split = self._experiment_column(sources, {c: times for c, (times, _) in clocks.items()})
        labels = np.array(table.labels(split) if split else [""] * len(table.row_numbers))
        found = list(dict.fromkeys(labels[self.rows].tolist()))
        if len(found) > MAX_EXPERIMENTS:
            raise InputError(
                f"The column {shorten(split)} names {len(found)} experiments, "
                f"and at most {MAX_EXPERIMENTS} can be fitted together. Choose some with where."
            )
        series, origins, left_out = [], {}, dict[str, set[int]](untimed=set(), early=set())
        for experiment in found:
            own = {
                name: [row for row in rows if labels[row] == experiment]
                for name, (_, _, rows) in sources.items()
            }
            moments = np.concatenate([clocks[sources[n][1]][0][rows] for n, rows in own.items()])
            if np.isnan(moments).all():
                continue
            order = next(iter(clocks.values()))[1]
            origins[experiment] = origin = self._origin(moments[~np.isnan(moments)], order)
            for name, (column, clock, _) in sources.items():
                times = clocks[clock][0] - origin
                one = self._series(name, experiment, column, own[name], times, left_out)
                series += [one] if len(one.times) else []
        for name in wanted:
            if not any(one.name == name for one in series):
                raise InputError(f"{shorten(name)} has no values at or after t = 0 to fit.")
        notes += words.rows_left_out(*(sorted(rows) for rows in left_out.values()))
        if self.reading.time is None and not (is_dated or headings.time_rank(self.time)):
            notes.append(words.time_assumed(self.time))
        return Measurements(tuple(series), self.time, is_dated, origins, split, tuple(notes))

    def _source(self, name: str) -> tuple[str, str, list[int]]:
        """Its column of values, its column of times, and its rows."""
        if self.long:
            labels = self.table.labels(self.long[0])
            return self.long[1], self.time, [row for row in self.rows if labels[row] == name]
        names, clocks = self.table.names, roles.clocks(self.table, self.time)
        before = [clock for clock in clocks if names.index(clock) < names.index(name)]
        if names.index(clocks[-1]) > max(map(names.index, self.names)):  # times follow values
            return name, clocks[len(before)], self.rows
        return name, before[-1] if before else self.time, self.rows

    def _times(self, column: str) -> tuple[Array, str | None]:
        """For every row of the table; and for dates, their order."""
        times, order = np.full(len(self.table.row_numbers), np.nan), None
        if self.table.kinds[column] == "dates":
            times[self.rows], order = self.table.days(column, self.rows, self.reading.dates)
        else:
            self.table.refuse_run_together_dates(column)
            times[self.rows] = self.table.numbers(column, self.rows, self.reading.decimal)
        return times, order

    def _series(
        self, name: str, experiment: str, column: str, rows: list[int], all_times: Array,
        left_out: dict[str, set[int]],
    ) -> Series:  # fmt: skip
        values, times = self.table.numbers(column, rows, self.reading.decimal), all_times[rows]
        numbered, has_value = np.array(self.table.row_numbers)[rows], ~np.isnan(values)
        left_out["untimed"].update(numbered[has_value & np.isnan(times)].tolist())
        left_out["early"].update(numbered[has_value & (times < 0)].tolist())
        kept = np.flatnonzero(has_value & (times >= 0))
        kept = kept[np.lexsort((values[kept], times[kept]))]  # so that row order changes nothing
        distinct = np.unique(times[~np.isnan(times)])
        previous = np.append(np.nan, distinct)[np.searchsorted(distinct, times[kept])]
        row_numbers = numbered[kept].tolist()
        return Series(name, experiment, times[kept], values[kept], previous, column, row_numbers)

    def _origin(self, moments: Array, order: str | None) -> float:
        start = self.reading.start
        if start is None:
            return float(moments.min())
        text = cell_text(start.item() if isinstance(start, np.number) else start).strip()
        value = numbers.read_number(text, self.reading.decimal or numbers.POINT)
        day = dates.read_date(text, order or self.reading.dates or dates.ORDERS[0])
        if order is None and value is not None:
            return value
        if order is None and day and _SERIAL_DAYS[0] < moments.min() < _SERIAL_DAYS[1]:
            return day - dates.SPREADSHEET_EPOCH
        if order is not None and day is not None:
            self._refuse_unclear_start(text)
            return day
        if order is not None and text.isdigit() and _FIRST_YEAR <= int(text) <= date.max.year:
            return date(int(text), 1, 1).toordinal()
        wanted = "a number" if order is None else "a date such as 2021-04-03"
        raise InputError(
            f"start must be {wanted}, as in the column {shorten(self.time)}, not {shorten(start)}."
        )

    def _refuse_unclear_start(self, text: str) -> None:
        """Dates such as 2021-04-03 in the table do not say how 03/04/2021 is meant."""
        cells = [self.table.columns[self.time][row] for row in self.rows]
        readings = {order: dates.read_date(text, order) for order in dates.ORDERS[:2]}
        is_shown = any(len({dates.read_date(c, order) for order in readings}) > 1 for c in cells)
        if len(set(readings.values()) - {None}) > 1 and not (is_shown or self.reading.dates):
            answers = {order: dates.date_text(day or 1) for order, day in readings.items()}
            raise Question(f"The start {text} is ambiguous.", "dates", answers)

    def _experiment_column(
        self, sources: Mapping[str, tuple[str, str, list[int]]], clocks: Mapping[str, Array]
    ) -> str | None:
        """Times that repeat are replicates, unless a column may say that they are not."""
        table, given = self.table, self.reading.experiments
        if given is not None:
            return None if given == POOLED and given not in table.names else table.column(given)
        stamps = {
            (name, row): time
            for name, (column, clock, rows) in sources.items()
            for row, time in zip(rows, clocks[clock][rows].tolist(), strict=True)
            if time == time and not numbers.is_missing(table.columns[column][row])
        }
        distinct = len({(name, time) for (name, _), time in stamps.items()})
        taken = {self.time, *(column for column, _, _ in sources.values()), *(self.long or ())}
        for column in table.names:
            is_named = headings.names_experiments(column)
            may_split = is_named or (table.kinds[column] == "labels" and distinct < len(stamps))
            if column in taken or not may_split or headings.names_replicates(column):
                continue
            labels = table.labels(column)
            levels = Counter(labels[row] for _, row in stamps)
            apart = len({(name, time, labels[row]) for (name, row), time in stamps.items()})
            # Remarks beside a few rows also differ, but do not account for the repeats.
            if apart - distinct >= max(len(stamps) / (2 * len(levels)), 1) and (
                len(levels) <= len(stamps) / 2
            ):
                raise Question(
                    words.several_experiments(column, list(levels)),
                    "experiments",
                    {
                        column: "one fit to all, each with its own start",
                        POOLED: "one pooled series",
                    },
                )
        return None


def arrange(
    table: Table, reading: Reading, wanted: Collection[str], is_known: Callable[[str], bool]
) -> Arrangement:
    """`wanted` are series that the user named. `is_known` tells the names of the model's own."""
    rows = roles.kept_rows(table, reading.where)
    named = {match for name in wanted for match in headings.matches(name, table.names)}
    time = roles.time_column(table, named) if reading.time is None else table.column(reading.time)
    apart = {*roles.clocks(table, time), *map(table.column, reading.where)}
    apart |= set(headings.matches(reading.experiments or "", table.names))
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
