"""One column of times, where a table spreads them over several."""

import re
from datetime import date
from itertools import pairwise

from ecoepi.formats.tables import dates, durations, headings
from ecoepi.formats.tables.durations import DAYS, HOURS, LENGTHS, MINUTES, MONTHS, WEEKS, YEARS
from ecoepi.formats.tables.numbers import POINT, exact_text, is_missing, read_number
from ecoepi.formats.tables.text import is_value

Columns = dict[str, list[str]]
Joined = dict[str, tuple[list[str], list[str]]]  # by name: its cells, and the columns that it joins

_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?")
_IN_A_YEAR = {"quarter": 4, "qtr": 4, "quartal": 4, "biweek": 26, "fortnight": 26}
_DAYS_OF_A_YEAR = range(1, 367)
_CALENDAR_YEARS = range(1500, 2500)


def joined_times(columns: Columns) -> Joined:
    headed = {durations.bare_unit(name): name for name in reversed(columns)}
    found = _whole_dates(columns, headed) | _days_of_the_year(columns, headed)
    dated = {name: own[0] for name, own in found.items()}
    found = found or _parts_of_the_year(columns, headed.get(YEARS))
    found |= _dates_with_clocks(columns)
    return found | _with_finer_parts(columns | dated, headed, found)


def _filled_down(cells: list[str]) -> list[str]:
    last = ""
    return [last := cell or last for cell in cells]


def _whole_dates(columns: Columns, headed: dict[str | None, str]) -> Joined:
    """Where the year has a column, and the month or the week another."""
    year, month, day, week = map(headed.get, (YEARS, MONTHS, DAYS, WEEKS))
    parts = [name for name in ((year, month, day) if month else (year, week)) if name]
    if year is None or len(parts) < 2:
        return {}
    cells = []
    for own, *rest in zip(
        _filled_down(columns[year]), *(columns[p] for p in parts[1:]), strict=True
    ):
        is_given = not any(map(is_missing, rest))
        rest[0] = (
            str(dates.month_number(rest[0]) or rest[0]) if month else f"W{rest[0].lstrip('Ww')}"
        )
        cells.append("-".join([own, *rest]) if is_given else "")
    is_dated = any(cells) and all(map(is_value, filter(None, cells)))
    return {"-".join(parts): (cells, parts)} if is_dated else {}


def _days_of_the_year(columns: Columns, headed: dict[str | None, str]) -> Joined:
    year, day = headed.get(YEARS), headed.get(DAYS)
    if not (year and day) or MONTHS in headed or WEEKS in headed:
        return {}
    pairs = list(zip(_filled_down(columns[year]), columns[day], strict=True))
    if len({own for own, _ in pairs}) < 2 or not all(
        a.isdecimal() and b.isdecimal() and int(a) in _CALENDAR_YEARS and int(b) in _DAYS_OF_A_YEAR
        for a, b in pairs
    ):
        return {}
    # Days of an experiment run on over a new year, and those of separate seasons repeat.
    starts_again = any(a[0] < b[0] and int(a[1]) > int(b[1]) for a, b in pairwise(pairs))
    are_seasons = len({own for _, own in pairs}) < len(set(pairs))
    if headings.DAY_WORDS.issuperset(headings.words_of(day)) and (are_seasons or not starts_again):
        return {}
    cells = [dates.date_text(date(int(a), 1, 1).toordinal() + int(b) - 1) for a, b in pairs]
    return {f"{year}-{day}": (cells, [year, day])}


def _parts_of_the_year(columns: Columns, year: str | None) -> Joined:
    """Quarters or fortnights, which are counted in years."""
    part = next((name for name in columns if name.lower() in _IN_A_YEAR), None)
    if year is None or part is None:
        return {}
    count, years = _IN_A_YEAR[part.lower()], _values(columns[year], YEARS)
    parts = _values([cell.lstrip("Qq") for cell in columns[part]], YEARS)
    if not (years and parts and all(1 <= own <= count for own in parts)):
        return {}
    cells = [exact_text(y + (own - 1) / count, True) for y, own in zip(years, parts, strict=True)]
    return {f"{year} + {part}": (cells, [year, part])}


def _dates_with_clocks(columns: Columns) -> Joined:
    """Where the time of day stands beside the date."""
    for (day, days), (clock, clocks) in pairwise(columns.items()):
        if all(map(_CLOCK.fullmatch, clocks)) and dates.looks_like_date(days[0]):
            cells = list(map(" ".join, zip(_filled_down(days), clocks, strict=True)))
            return {f"{day} {clock}": (cells, [day, clock])}
    return {}


def _with_finer_parts(columns: Columns, headed: dict[str | None, str], known: Joined) -> Joined:
    """Weeks and days, days and hours, hours and minutes; or a date or a day, and a clock."""
    if any(dates.looks_like_date(cells[0]) and ":" in cells[0] for cells, _ in known.values()):
        return {}
    timed = (name for name in columns if headings.time_rank(name))
    clock = next((name for name in timed if all(map(_CLOCK.fullmatch, columns[name]))), None)
    units = [unit for unit in (WEEKS, DAYS, HOURS, MINUTES) if unit in headed]
    parts = {unit: headed[unit] for unit in units} | ({HOURS: clock} if clock else {})
    dated = [name for name, cells in columns.items() if dates.looks_like_date(cells[0])]
    if dated:
        return _dates_with_hours(columns, dated[-1], parts, known)
    values = {unit: _values(columns[name], unit) for unit, name in parts.items()}
    chain = [u for u in LENGTHS if len(set(values.get(u, ()))) > 1]
    if len(chain) < 2 or not all(_is_part_of(values, *pair) for pair in pairwise(chain)):
        return {}
    if not columns[parts[chain[0]]][-1] and values[chain[-1]] == sorted(values[chain[-1]]):
        return {}  # a longer list that stands beside the other
    shares = [[v * LENGTHS[unit] / LENGTHS[chain[0]] for v in values[unit]] for unit in chain]
    names = [parts[unit] for unit in chain]
    cells = [exact_text(sum(row), True) for row in zip(*shares, strict=True)]
    return {" + ".join(names): (cells, names)}


def _dates_with_hours(columns: Columns, day: str, parts: dict[str, str], known: Joined) -> Joined:
    hours = _values(columns[parts[HOURS]], HOURS) if HOURS in parts else []
    minutes = _values(columns[parts[MINUTES]], MINUTES) if MINUTES in parts else []
    both_vary = len(set(hours)) > 1 and len(set(columns[day]) - {""}) > 1
    if ":" in columns[day][0] or not both_vary or not all(0 <= hour < 24 for hour in hours):
        return {}
    names = [day, parts[HOURS], *([parts[MINUTES]] if minutes else [])]
    totals = (round(60 * h + m) for h, m in zip(hours, minutes or [0] * len(hours), strict=True))
    clocks = (f"{total // 60}:{total % 60:02}" for total in totals)
    cells = list(map(" ".join, zip(_filled_down(columns[day]), clocks, strict=True)))
    return {" ".join(names): (cells, names + (known[day][1] if day in known else []))}


def _values(cells: list[str], unit: str) -> list[float]:
    """Empty unless all are numbers or clocks."""
    read = [
        durations.read_duration(cell, unit) if ":" in cell else read_number(cell, POINT)
        for cell in _filled_down(cells)
    ]
    values = [value for value in read if value is not None and abs(value) < 1e15]
    return values if len(values) == len(read) else []


def _is_part_of(values: dict[str, list[float]], coarse: str, fine: str) -> bool:
    """Not so for hours that run on past a day, and say the same as the days beside them."""
    ratio, own = LENGTHS[coarse] / LENGTHS[fine], values[fine]
    is_within = min(own) >= 0 and (max(own) < ratio or (max(own) == ratio and own != sorted(own)))
    return is_within and all(value.is_integer() for value in values[coarse])
