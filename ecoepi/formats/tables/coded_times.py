"""Times in a code: 2020.49 for a week, 0920 for a clock, 1997/98 for a winter, D7 for a day."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ecoepi.formats.tables import dates, durations, headings
from ecoepi.formats.tables.numbers import is_missing

YEAR_MONTH, YEAR_WEEK, CLOCK, NUMBERS = CODES = ("year-month", "year-week", "hhmm", "numbers")
_PARTS_OF_A_YEAR = {YEAR_MONTH: (12, "{}-{:02}"), YEAR_WEEK: (53, "{}-W{:02}")}
_YEAR_AND_PART = re.compile(r"((?:1[6-9]|20)\d\d)(?:[.,](\d\d?)(?:e0)?|(\d\d))")
_HOUR_AND_MINUTE = re.compile(r"([01]?\d|2[0-4])\.?([0-5]\d)")
_SEASON = re.compile(r"((?:1[6-9]|20)\d\d) ?[-–/] ?((?:\d\d){1,2})")
_UNIT_BEFORE = re.compile(r"(d|day|h|hr|hour|w|wk|week|month|year)[ _]?(\d+(?:\.\d+)?)", re.I)
_UNLIKELY = 6  # uneven numbers, none of which ends in 60 to 99

Decoded = dict[str, str]  # each cell, as a date or a clock is usually written


def settled(heading: str, cells: list[str], is_beside_dates: bool) -> Decoded:
    """Empty unless the heading or the cells say what the code is."""
    if named_times := _seasons(_filled(cells)) or _with_unit_before(heading, _filled(cells)):
        return named_times
    said = "".join(headings.words_of(heading))
    if "hhmm" in said and "hhmmss" not in said:
        return _clocks(_filled(cells))
    if not (headings.time_rank(heading) or "yyyy" in said):
        return {}
    found, named = possible(heading, cells), set(headings.words_of(heading))
    if named & headings.WEEK_WORDS or "yyyyww" in said:
        return found.get(YEAR_WEEK, {})
    if named & headings.MONTH_WORDS or "yyyymm" in said:
        return found.get(YEAR_MONTH, {})
    return found.get(CLOCK, {}) if is_beside_dates and _has_leading_zero(cells) else {}


def possible(heading: str, cells: list[str]) -> dict[str, Decoded]:
    """The codes that fit every cell, and that would space the times otherwise than numbers do."""
    filled = _filled(cells)
    found = {code: _parts_of_years(filled, *form) for code, form in _PARTS_OF_A_YEAR.items()}
    if durations.unit_of(heading) in (None, durations.HOURS) and _may_be_clocks(filled):
        found[CLOCK] = _clocks(filled)
    return {code: decoded for code, decoded in found.items() if decoded}


def code_of(answer: str | None) -> str | None:
    """To name a calendar of weeks is to say that these are weeks."""
    return YEAR_WEEK if answer in dates.CALENDARS else answer


def as_clock(text: str) -> str:
    """A start or an end beside coded clocks: 1030 is 10:30, and 10 stays a number of hours."""
    return _clocks([text]).get(text, text) if len(text) > 2 and text.isdigit() else text


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]


def _seasons(cells: list[str]) -> Decoded:
    """2001-02 beside 2002-03 is a winter, and no February. Each counts as its first year."""
    found = [own for cell in cells if (own := _SEASON.fullmatch(cell))]
    are_seasons = all(str(int(own[1]) + 1).endswith(own[2]) for own in found)
    return {own[0]: own[1] for own in found} if are_seasons and len(found) == len(cells) > 1 else {}


def _with_unit_before(heading: str, cells: list[str]) -> Decoded:
    """D0, D7 or "week 2". But T1 and T2 only number the visits."""
    found = [own for cell in cells if (own := _UNIT_BEFORE.fullmatch(cell))]
    is_one_unit = len({own[1].lower() for own in found}) == 1 and len(found) == len(cells) > 1
    return {own[0]: own[2] for own in found} if is_one_unit and headings.time_rank(heading) else {}


def _steps(values: Sequence[int]) -> list[int]:
    return [b - a for a, b in pairwise(values)]


def _parts_of_years(cells: list[str], count: int, form: str) -> Decoded:
    found = [own for cell in cells if (own := _YEAR_AND_PART.fullmatch(cell))]
    if len(found) < max(len(cells), 2):
        return {}
    years, parts = [int(own[1]) for own in found], [own[2] or own[3] for own in found]
    is_linear = len(set(years)) == 1 and all(own[3] for own in found)
    if is_linear or len(set(parts)) == 1:
        return {}
    # 2020.1 is the first as it was typed, but the tenth once it has been stored as a number.
    readings = [
        own
        for own in ([int(part) for part in parts], [int(part.ljust(2, "0")) for part in parts])
        if all(1 <= part <= count for part in own)
    ]
    if not readings:
        return {}

    def length(own: list[int]) -> int:
        return sum(map(abs, _steps([count * y + p for y, p in zip(years, own, strict=True)])))

    closest = min(readings, key=length)
    return dict(zip(cells, map(form.format, years, closest), strict=True))


def _clocks(cells: list[str]) -> Decoded:
    found = {cell: _HOUR_AND_MINUTE.fullmatch(cell.zfill(3)) for cell in cells}
    clocks = {cell: f"{own[1]}:{own[2]}" for cell, own in found.items() if own}
    return clocks if len(clocks) == len(cells) else {}


def _has_leading_zero(cells: list[str]) -> bool:
    return any(re.fullmatch(r"0\d{3}", cell) for cell in cells)


def _may_be_clocks(cells: list[str]) -> bool:
    """0, 100, 200 could be too, but nothing about them suggests it."""
    pairs = sorted(tuple(map(int, clock.split(":"))) for clock in _clocks(cells).values())
    if len({hour for hour, _ in pairs}) < 2:
        return False
    if _has_leading_zero(cells):
        return True
    as_clocks, as_numbers = (set(_steps([n * h + m for h, m in pairs])) for n in (60, 100))
    is_whole = all(cell.isdigit() and len(cell) > 2 for cell in cells)
    is_unlikely = is_whole and sum(minute % 25 > 0 for _, minute in pairs) >= _UNLIKELY
    return is_unlikely or (len(as_clocks) == 1 < len(as_numbers) and min(map(len, cells)) > 2)
