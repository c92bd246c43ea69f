"""What the order and the spacing of times show: a count that starts again, a slip, or a gap."""

from typing import NamedTuple

import numpy as np

from ecoepi.formats.tables.durations import DAYS, HOURS, MINUTES, MONTHS, SECONDS, WEEKS
from ecoepi.numerics.arrays import Array

RESTART, REPEAT, SLIP = "restart", "repeat", "slip"
_PERIODS = {
    MONTHS: (12,), WEEKS: (52, 53), DAYS: (7, 30, 31, 28, 29, 365, 366), HOURS: (24, 12),
    MINUTES: (60,), SECONDS: (60,), None: (12, 24, 26, 52, 53, 365, 366),
}  # fmt: skip
_LONGER_MONTH = 3  # days, by which another month of the table may be longer
_EVEN = 0.12  # relative: months differ by as much
_DAYS_A_MONTH = 365.25 / 12
_HALF_A_YEAR = 182  # days
_FEWEST = 5  # rows, among which one can be seen to be out of place
_ROWS_PER_SLIP = 8
_ROWS_PER_FALL = 4  # with more falls than that, the rows are in no order at all


class Doubt(NamedTuple):
    kind: str
    at: int  # the index of the first time that is in doubt
    before: int  # that of the time that it follows
    continued: Array | None = None  # all times, if a count that starts again goes on


def is_shuffled(times: Array) -> bool:
    steps = np.diff(times)
    return bool(min((steps < 0).sum(), (steps > 0).sum()) > max(1, len(times) // _ROWS_PER_FALL))


def is_monotone(times: Array) -> bool:
    steps = np.diff(times)
    return bool((steps >= 0).all() or (steps <= 0).all())


def doubt_about(times: Array, unit: str | None, is_dated: bool) -> Doubt | None:
    """None for times that rise or fall throughout, and for those that were plainly shuffled."""
    steps = np.diff(times)
    if (steps < 0).sum() > (steps > 0).sum():  # the latest row comes first
        if (doubt := doubt_about(times[::-1], unit, is_dated)) is None:
            return None
        last, continued = len(times) - 1, doubt.continued
        turned = None if continued is None else continued[::-1]
        return Doubt(doubt.kind, last - doubt.at, last - doubt.before, turned)
    falls = np.flatnonzero(steps < 0)
    if not len(falls):
        return _lone_repeat(steps)
    index = int(falls[0]) + 1
    runs = np.split(times, falls + 1)
    is_repeated = len(runs[0]) > 1 and all(np.array_equal(run, runs[0]) for run in runs[:-1])
    is_repeated &= 2 * np.isin(runs[-1], runs[0]).sum() > max(len(runs[-1]), 2)
    is_orderly = len(falls) <= max(1, len(times) // _ROWS_PER_FALL)
    if not (is_orderly or is_repeated):
        return None
    continued = None if is_dated else _continued(times, falls.tolist(), _PERIODS.get(unit, ()))
    if is_repeated or len(np.unique(times)) <= len(times) - (steps == 0).sum() - 2:
        return Doubt(REPEAT, index, index - 1, continued)
    is_appended = len(falls) == 1 and len(runs[1]) == 1 and times[-1] not in runs[0]
    if continued is not None and not (is_appended and unit is None):
        return Doubt(RESTART, index, index - 1, continued)
    spacing = np.diff(np.unique(times))
    is_even = np.ptp(spacing) <= _EVEN * spacing.min() and len(spacing) == (steps != 0).sum()
    if len(times) < _FEWEST or is_even or is_appended:
        return None
    # A few shuffled rows often have just one fall, so there the rest must show a regular step.
    is_regular = (np.abs(steps / np.median(steps[steps > 0]) - 1) > _EVEN).sum() <= 2 * len(falls)
    is_plain = is_regular or _ROWS_PER_SLIP * len(falls) <= len(times)
    return Doubt(SLIP, index, index - 1) if is_plain else None


def _lone_repeat(steps: Array) -> Doubt | None:
    """In 1, 2, 2, 4 a time was mistyped: the repeat stands beside a gap in even steps."""
    repeats, usual = np.flatnonzero(steps == 0), np.median(steps) if len(steps) else 0
    if len(steps) + 1 < _FEWEST or not usual or len(repeats) > max(1, len(steps) // 10):
        return None
    is_usual, is_double = (np.abs(steps / usual - k) <= _EVEN for k in (1, 2))
    if (is_usual | is_double | (steps == 0)).all():
        for k in repeats.tolist():
            if is_double[max(k - 1, 0) : k + 2].any():
                return Doubt(SLIP, k + 1, k)
    return None


def _continued(times: Array, falls: list[int], periods: tuple[int, ...]) -> Array | None:
    """With a period added at each fall, if one makes that fall a step like the others."""
    steps = np.diff(times)
    rises = steps[steps > 0]
    if not len(rises) or times.min() < 0:
        return None
    usual, added = np.median(rises), np.zeros(len(times))
    longest = max(3 * usual, rises.max())
    periods = tuple(p for p in periods if times.max() <= p + _LONGER_MONTH * (28 <= p <= 31))
    for fall in falls:
        fitting = [p for p in periods if times[fall] <= p and 0 < steps[fall] + p <= longest]
        if not fitting:
            return None
        added[fall + 1] = min(fitting, key=lambda p: abs(steps[fall] + p - usual))
    return times + np.cumsum(added)


def doubt_about_weeks(days: Array, years: list[int]) -> Doubt | None:
    """For weeks that start again under the same year. `years` are the days in each row's year."""
    moved = days.copy()
    for k in range(1, len(moved)):
        moved[k] += years[k] * (moved[k] < moved[k - 1] - _HALF_A_YEAR)
    steps, changed = np.diff(moved), np.flatnonzero(moved != days)
    if not len(changed) or steps.min() < 0 or steps.max() >= _HALF_A_YEAR:
        return None
    return Doubt(RESTART, int(changed[0]), int(changed[0]) - 1, moved)


def are_even(lengths: Array) -> bool:
    return not len(lengths) or bool(np.ptp(lengths) <= _EVEN * lengths.min())


def periods_covered(lengths: Array) -> Array | None:
    """How many usual steps each is, where steps are even but for some gaps. Otherwise None."""
    if len(lengths) < 2:
        return None
    shortest = lengths[lengths <= (1 + _EVEN) * lengths.min()].mean()
    is_monthly = abs(shortest / _DAYS_A_MONTH - 1) <= _EVEN
    for period in (shortest, *[_DAYS_A_MONTH] * bool(is_monthly)):
        counts = np.round(lengths / period)
        if is_even := np.abs(lengths / period - counts).max() <= _EVEN:
            break
    # A first or last period may be a short one, as where a report began in the middle of a week.
    usual = np.median(lengths)
    if not is_even and 3 * (np.abs(lengths / usual - 1) <= _EVEN).sum() >= 2 * len(lengths):
        counts, is_even = np.maximum(np.round(lengths / usual), 1), True
    return counts if is_even and counts.max() > 1 else None
