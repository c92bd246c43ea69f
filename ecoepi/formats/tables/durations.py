"""Units of time, and times that are written as on a clock."""

import re

from ecoepi.formats.tables import headings
from ecoepi.formats.tables.headings import vocabulary

YEARS, MONTHS, WEEKS, DAYS, HOURS, MINUTES, SECONDS = (
    "years", "months", "weeks", "days", "hours", "minutes", "seconds",
)  # fmt: skip
LENGTHS = {  # in seconds
    YEARS: 31_557_600, MONTHS: 2_629_800, WEEKS: 604_800, DAYS: 86_400, HOURS: 3600, MINUTES: 60,
    SECONDS: 1,
}  # fmt: skip
_WORDS = {
    YEARS: headings.YEAR_WORDS,
    MONTHS: headings.MONTH_WORDS,
    WEEKS: headings.WEEK_WORDS,
    DAYS: headings.DAY_WORDS | {"dpi", "doy"},
    HOURS: vocabulary("hour hours hr hrs hpi stunde stunden heure heures hora horas"),
    MINUTES: vocabulary("minute minutes mins minuten"),
    SECONDS: vocabulary("second seconds sec secs"),
}
_SYMBOLS = {"d": DAYS, "h": HOURS, "hh": HOURS, "min": MINUTES, "mm": MINUTES, "s": SECONDS}
_QUALIFIERS = vocabulary("mmwr epi epidemiological iso calendar number no of the")
_CLOCK = re.compile(
    r"(-?)(?:(\d{1,6}) days?,? )?(\d{1,7}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?(?: ?([ap]m))?"
    r"|(-?\d{1,6}) days?"
)


def unit_of(heading: str) -> str | None:
    """The first that it names, as in "Day" or "Time (h)"; one in brackets goes first."""
    outside = headings.words_of(headings.without_unit(heading))
    inside = headings.words_of(heading)[len(outside) :]
    is_plural = heading.endswith("(s)") and not headings.TIME_WORDS.issuperset(outside)
    symbols = [] if is_plural else [w for w in (*inside, *outside[1:]) if w in _SYMBOLS]
    for word in (*inside, *outside):
        if unit := next((u for u, own in _WORDS.items() if word in own), None):
            return unit
        if word in symbols:
            return _SYMBOLS[word]
    return None


def bare_unit(heading: str) -> str | None:
    """The unit that a heading is, with no other word: "Hour" or "MMWR week"."""
    found = [word for word in headings.words_of(heading) if word not in _QUALIFIERS]
    if found == ["day", "year"]:
        return DAYS
    return unit_of(found[0]) if len(found) == 1 else None


def is_duration(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.lower()))


def unit_for(heading: str, cells: list[str]) -> str:
    """In which a column of durations is counted: its heading's, or else its cells' largest."""
    return unit_of(heading) or (DAYS if any("day" in cell for cell in cells) else HOURS)


def read_duration(cell: str, unit: str) -> float | None:
    """2:30 is hours and minutes, unless the unit is minutes or seconds."""
    if not (found := _CLOCK.fullmatch(cell.lower())):
        return None
    sign, days, first, second, third, fraction, half, whole_days = found.groups("")
    if whole_days:
        return int(whole_days) * LENGTHS[DAYS] / LENGTHS[unit]
    leading = int(first) % 12 + 12 * (half == "pm") if half else int(first)
    seconds = 60 * leading + int(second)
    if third or half or not (fraction or unit in (MINUTES, SECONDS)):
        seconds = 60 * seconds + int(third or 0)
    clock, side = seconds + float(fraction.replace(",", ".") or 0), -1 if sign else 1
    # In "-1 days, 23:00:00" the sign is that of the days alone.
    total = side * int(days) * LENGTHS[DAYS] + clock if days else side * clock
    return total / LENGTHS[unit]
