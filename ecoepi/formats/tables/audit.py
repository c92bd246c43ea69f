"""Check that a reading explains the table. Whatever it leaves unexplained becomes a question.

Every other column is tested as a second time and as a treatment, and every row for its place in
time. What is explained but might surprise becomes a note.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecoepi.errors import InputError
from ecoepi.formats.tables import dates, headings, numbers, roles, sequence
from ecoepi.formats.tables.durations import LENGTHS
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import CONTINUED, POOLED, SORTED, Reading
from ecoepi.formats.tables.table import Table
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import tables as words

_FEWEST_TIMES = 3  # of a treatment that shares none with the others
_OFF_THE_LINE = 0.25  # of a usual step: two columns that differ by less tell the same time
_NEGLIGIBLE = 0.1  # of the shortest step, as the hour of a daily visit may be
_MOSTLY = 0.8
_ROUNDED_UNITS = 0.02  # relative: months and years have no one length


class Source(NamedTuple):
    """Where one series stands in the table."""

    column: str
    clock: str  # the column of its times
    rows: list[int]


class Account(NamedTuple):
    treatments: list[str]  # the columns that tell experiments apart
    times: dict[str, Array]  # by series, for every row of the table
    idle: list[str]  # the columns that play no part
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Audit:
    table: Table
    reading: Reading
    sources: Mapping[str, Source]
    clocks: Mapping[str, Array]  # by column, for every row of the table
    taken: frozenset[str]  # the columns that the reading has given a part

    def account(self) -> Account:
        self._ask_about_other_times()
        treatments = self._treatments()
        repeats = [name for name in self._others if name not in treatments and self._is_unit(name)]
        times, notes = {}, list[str]()
        for name, source in self.sources.items():
            times[name] = self.clocks[source.clock].copy()
            runs = list(self._runs(source, [*treatments, *repeats]))
            is_shuffled = sequence.is_shuffled(times[name][source.rows])
            for rows in runs:
                notes += self._put_in_order(source, rows, times[name], is_shuffled, bool(repeats))
            if any(len(set(times[name][rows].tolist())) < len(rows) for rows in runs):
                notes.append(words.POOLED_ROWS)
        if named := [name for name in repeats if self.table.kinds[name] == "labels"]:
            notes.append(words.pooled_over(named))
        idle = [name for name in self._others if name not in (*treatments, *repeats)]
        return Account(treatments, times, idle, list(dict.fromkeys(notes)))

    @lazy
    def _others(self) -> list[str]:
        table = self.table
        return [
            name
            for name, kind in table.kinds.items()
            if name not in self.taken and name not in table.parts and kind != "empty"
        ]

    @lazy
    def _stamps(self) -> list[tuple[str, int, float]]:
        """The series, row and time of each measurement. Series that share rows count as one."""
        found: dict[tuple[str, tuple[int, ...]], tuple[str, set[int]]] = {}
        times = {clock: own.tolist() for clock, own in self.clocks.items()}
        for name, (column, clock, rows) in self.sources.items():
            check_deadline()
            cells, is_timed = self.table.columns[column], ~np.isnan(self.clocks[clock])
            _, kept = found.setdefault((clock, tuple(rows)), (name, set()))
            kept.update(r for r in rows if is_timed[r] and not numbers.is_missing(cells[r]))
        return [
            (name, row, times[clock][row])
            for (clock, _), (name, kept) in found.items()
            for row in sorted(kept)
        ]

    def _ask_about_other_times(self) -> None:
        if self.reading.time is not None or len(self.clocks) > 1:
            return
        (time,) = self.clocks
        least = 1 if self._is_a_count(time) else roles.rank_as_time(self.table, time) or 1
        # The time of day beside a date is no rival, though the two together may be.
        finer = {part for own in self.table.parts.values() if own[0] == time for part in own[1:]}
        rivals = [
            name
            for name, kind in self.table.kinds.items()
            if name not in self.taken | finer and kind in roles.TIME_KINDS
            if max(roles.rank_as_time(self.table, name), headings.names_a_span(name)) >= least
            if self._is_rival(time, name)
        ]
        if rivals:
            answers = {name: f"the column {name}" for name in (time, *rivals)}
            raise Question(words.several_times(list(answers)), "time", answers)

    def _is_a_count(self, time: str) -> bool:
        """Times such as 1, 2, 3, in no unit, may only number the samples."""
        own = np.unique(self.clocks[time][~np.isnan(self.clocks[time])])
        is_from_the_start = len(own) > 1 and own[0] in (0, 1)
        return self.table.unit(time) is None and is_from_the_start and all(np.diff(own) == 1)

    def _is_rival(self, time: str, name: str) -> bool:
        """Not if it tells the same time in another way, or only a part of it, such as the month."""
        table, rows = self.table, sorted({row for _, row, _ in self._stamps})
        other = None
        with suppress(InputError):
            every = range(len(table.row_numbers))
            other = table.times(name, every, self.reading.decimal, self.reading.dates)[0]
        if other is None or len(rows) < 2:
            return False
        is_given = ~np.isnan(other[rows])
        ours, theirs = self.clocks[time][rows][is_given], other[rows][is_given]
        if 2 * len(ours) < len(rows) or not np.ptp(theirs) or not np.ptp(ours):
            return False
        units, steps = (table.unit(time), table.unit(name)), np.diff(np.unique(ours))
        slack = _OFF_THE_LINE * float(np.median(steps))
        if time in table.parts.get(name, ()):
            return not _agree(ours, theirs, *units, 0, _NEGLIGIBLE * steps.min())
        in_time = theirs[np.lexsort((theirs, ours))]
        is_rising = bool((np.diff(in_time) >= 0).all())
        if len(np.unique(theirs)) < len(np.unique(ours)):
            # A coarser time that rises down the rows must be ours, rounded. Dates say it all.
            is_coarser = all(units) and LENGTHS[str(units[1])] > LENGTHS[str(units[0])]
            is_a_clock = is_coarser and bool((np.diff(theirs) >= 0).all())
            is_dated = table.kinds[time] == "dates"
            return is_a_clock and not is_dated and not _agree(ours, theirs, *units, 1, slack)
        if not (is_rising or (np.diff(theirs) >= 0).all() or table.kinds[name] == "dates"):
            return False
        if all(units):
            return not _agree(ours, theirs, *units, 1, slack)
        if np.isnan(other).sum() > np.isnan(self.clocks[time]).sum() and is_given.all():
            return True  # it ends with the values, and ours is a list that runs on beside them
        is_a_count = units[1] is None and (np.diff(np.unique(theirs)) == 1).all() and is_rising
        if self._is_a_count(time) and np.ptp(theirs - ours) > slack:
            return True
        line = np.polynomial.Polynomial.fit(theirs, ours, 1)(theirs)
        return not is_a_count and np.abs(line - ours).max() > slack

    def _treatments(self) -> list[str]:
        """Times that repeat are replicates, unless a column may say that they are not."""
        given, is_pooled = self.reading.treatments(self.table)
        if is_pooled:
            return given
        found: list[str] = []
        by_name = sorted(self._others, key=lambda name: not headings.names_experiments(name))
        for name in by_name:
            if (
                name not in given
                and not self._is_numbering(name)
                and self._splits(name, given + found)
            ):
                found.append(name)
        if not found:
            return given
        found.sort(key=self.table.names.index)
        labels = self.table.joint_labels(found)
        levels = list(dict.fromkeys(labels[row] for _, row, _ in self._stamps))
        answers = {
            ",".join(given + found): "one fit to all, each with its own start",
            ",".join([*given, POOLED]): "one pooled series" + " in each" * bool(given),
        }
        raise Question(words.several_experiments(found, levels), "experiments", answers, found)

    def _is_unit(self, name: str) -> bool:
        """Whether it names the flasks or plots in which one experiment was repeated."""
        return headings.names_replicates(name) and not headings.names_experiments(name)

    def _is_numbering(self, name: str) -> bool:
        """Plots 1 and 2, or A and B, are replicates. Plots "control" and "warmed" may not be."""
        return self._is_unit(name) and not headings.differ_in_words(set(self.table.labels(name)))

    def _splits(self, name: str, known: Sequence[str]) -> bool:
        """Whether its levels are time courses of their own, within those that are `known`."""
        check_deadline()
        labels, within = self.table.labels(name), self.table.joint_labels(known)
        levels = Counter(labels[row] for _, row, _ in self._stamps)
        if not 1 < len(levels) <= len(self._stamps) / 2:
            return False
        courses = defaultdict[tuple[str, str, str], list[float]](list)
        for series, row, time in self._stamps:
            courses[series, within[row], labels[row]].append(time)
        together = Counter(
            (s, group) for s, group, _ in {(s, within[r], t) for s, r, t in self._stamps}
        )
        distinct, apart = together.total(), sum(len(set(own)) for own in courses.values())
        is_named = headings.names_experiments(name)
        changes = sum(
            a[0] == b[0] and labels[a[1]] != labels[b[1]] for a, b in pairwise(self._stamps)
        )
        is_in_blocks = changes < len(courses)
        # Another measurement also differs between replicates, but by no plan.
        if not (is_named or self.table.kinds[name] == "labels") and not (
            all(_is_planned(own, together[key[:2]]) for key, own in courses.items())
            or (is_in_blocks and min(len(set(own)) for own in courses.values()) >= _FEWEST_TIMES)
        ):
            return False
        # Remarks beside a few rows also differ, but do not account for the repeats.
        if apart - distinct >= max(min(len(self._stamps) / len(levels), distinct) / 2, 1):
            return True
        if min(len(set(own)) for own in courses.values()) < _FEWEST_TIMES:
            return False
        spans = sorted((key[:2], min(own), max(own)) for key, own in courses.items())
        overlap = any(a[0] == b[0] and b[1] < a[2] for a, b in pairwise(spans))
        take_turns = changes >= _MOSTLY * len(self._stamps)
        has_words = is_named or self.table.kinds[name] == "labels"
        return overlap and (is_in_blocks or (has_words and take_turns))

    def _runs(self, source: Source, columns: Sequence[str]) -> Iterator[list[int]]:
        """The timed rows of each flask of each experiment, as they stand in the table."""
        check_deadline()
        labels, times = self.table.joint_labels(columns), self.clocks[source.clock].tolist()
        timed = [row for row in source.rows if times[row] == times[row]]
        if 2 * len({labels[row] for row in timed}) > len(timed):  # each sample has its own number
            labels = self.table.joint_labels([c for c in columns if not self._is_unit(c)])
        runs = defaultdict[str, list[int]](list)
        for row in timed:
            runs[labels[row]].append(row)
        return iter(runs.values())

    def _doubt_about_weeks(self, clock: str, rows: list[int], days: Array) -> sequence.Doubt | None:
        weeks = [own for row in rows if (own := dates.week_of(self.table.columns[clock][row]))]
        if len(weeks) < max(len(rows), 2):
            return None
        calendar = dates.calendar_starting_on(days[0])
        return sequence.doubt_about_weeks(days, [7 * dates.weeks_in(y, calendar) for y, _ in weeks])

    def _put_in_order(
        self, source: Source, rows: list[int], times: Array, is_shuffled: bool, has_units: bool
    ) -> list[str]:
        """Changes `times` where they are to be continued. Returns notes."""
        table, order = self.table, self.reading.order
        is_dated = table.kinds[source.clock] == "dates"
        doubt = sequence.doubt_about(times[rows], table.unit(source.clock), is_dated)
        if is_dated and not is_shuffled and (doubt is None or doubt.kind != sequence.REPEAT):
            doubt = self._doubt_about_weeks(source.clock, rows, times[rows]) or doubt
        if doubt is None or (is_shuffled and doubt.kind == sequence.SLIP):
            return [words.SORTED_ROWS] * (not sequence.is_monotone(times[rows]))
        if order == CONTINUED and doubt.continued is not None:
            times[rows] = doubt.continued
            return [words.continued(source.clock)]
        is_pooled = self.reading.treatments(table)[1]
        are_replicates = is_pooled or (has_units and doubt.kind == sequence.REPEAT)
        if order == SORTED or (are_replicates and doubt.continued is None):
            return []
        before, row = rows[doubt.before], rows[doubt.at]
        cells = table.columns[source.clock]
        answers = {SORTED: words.AS_WRITTEN}
        if doubt.continued is not None:
            time = doubt.continued[doubt.at]
            shown = dates.date_text(time) if is_dated else f"{time:g}"
            answers = {CONTINUED: words.going_on(shown)} | answers
        place = table.place(source.clock, row)
        raise Question(
            words.out_of_order(doubt.kind, place, cells[row], cells[before]), "order", answers
        )


def _agree(
    ours: Array, theirs: Array, unit: str | None, other: str | None, rounded: int, slack: float
) -> bool:
    """Whether two columns differ only by their origin.

    That is to within `slack`, in our unit, or `rounded` times the larger of the two units.
    """
    own, their = LENGTHS.get(unit or "", 1), LENGTHS.get(other or "", 1)
    drift = _ROUNDED_UNITS * own * np.ptp(ours) * (own != their)
    allowed = max(rounded * max(own, their), slack * own) + drift
    return bool(np.ptp(own * ours - their * theirs) < allowed)


def _is_planned(times: list[float], count: int) -> bool:
    """Whether a level has most of the `count` times, and mostly as many rows at each."""
    rows = Counter(times)
    usual = Counter(rows.values()).most_common(1)[0][1]
    return len(rows) > 1 and 2 * len(rows) >= count and usual >= _MOSTLY * len(rows)
