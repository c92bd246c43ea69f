"""Dates, as days since the start of the calendar."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta

ORDERS = ("day-first", "month-first", "year-first")
ISO_WEEKS, EPI_WEEKS = CALENDARS = ("iso-weeks", "epi-weeks")  # from Monday, and from Sunday
SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
SECONDS_A_DAY = 86_400

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_SHORTEST_MONTH = 3  # letters
_MONTHS = [(k, name) for k, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()]
_BY_OPENING = {  # since every label of a table is tried as a date
    opening: [month for month in _MONTHS if month[1].startswith(opening)]
    for opening in {name[:_SHORTEST_MONTH] for _, name in _MONTHS}
}
_LONGEST_DATE = 60
_FIRST_SHORT_YEAR = 1950  # a year of two digits falls in the century from here
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:t|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?"
    r"\s*(?:z|utc|gmt|([-+])(\d\d):?(\d\d)?)?$"
)
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_MONTHLY = re.compile(r"(\d{4})[-/m](\d\d?)|(\d\d?)[-/](\d{4})")
_COMPACT = re.compile(r"(1[6-9]\d\d|20\d\d)(\d\d)(\d\d)")
_WORDS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)")


def looks_like_date(cell: str) -> bool:
    return any(read_date(cell, order) is not None for order in ORDERS)


def read_date(cell: str, order: str) -> float | None:
    """None for what is no date in this `order`, which matters only for such as 03/04/21."""
    if len(cell) > _LONGEST_DATE:
        return None
    if not cell.isascii():
        cell = re.sub("[年月]", "-", cell).replace("日", "").rstrip("-")
        cell = unicodedata.normalize("NFKD", cell).encode("ascii", "ignore").decode()
    text, seconds = _WEEKDAY.sub("", cell.lower()), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second, half, side, zone_hours, zone_minutes = clock.groups("0")
        hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "pm")
        zone = (60 * int(zone_hours) + int(zone_minutes)) * (-1 if side == "-" else 1)
        text, seconds = (
            text[: clock.start()],
            60 * (60 * hours + int(minute) - zone) + float(second),
        )
    try:
        day = _day(text, order)
    except (ValueError, OverflowError):
        return None
    return None if day is None else day.toordinal() + seconds / SECONDS_A_DAY


def _day(text: str, order: str) -> date | None:
    if found := _FIGURES.fullmatch(text):
        first, _, middle, last = found.groups()
        if len(first) == 4 or (order == "year-first" and len(first) == 2 >= len(last)):
            return date(_year(first), int(middle), int(last))
        if order == "year-first":
            return None
        day, month = (first, middle) if order == "day-first" else (middle, first)
        return date(_year(last), int(month), int(day))
    if found := _COMPACT.fullmatch(text):
        return date(int(found[1]), int(found[2]), int(found[3]))
    if found := _WEEK.fullmatch(text):
        return _first_week(int(found[1]), order) + timedelta(weeks=int(found[2]) - 1)
    if found := _MONTHLY.fullmatch(text):
        return date(int(found[1] or found[4]), int(found[2] or found[3]), 1)
    parts = _WORDS.findall(text)
    figures = [digits for digits, _ in parts if digits]
    words = [word for _, word in parts if word not in ("", "of", "de")]
    if len(words) != 1 or (named := month_number(words[0])) is None:
        return None
    if len(figures) == 1 and len(figures[0]) == 4:
        return date(int(figures[0]), named, 1)
    if len(figures) == 2:
        day, year = figures[::-1] if len(figures[0]) == 4 else figures
        return date(_year(year), named, int(day))
    return None


def _first_week(year: int, calendar: str) -> date:
    """Its first day. In either calendar it is the week that holds 4 January."""
    fourth = date(year, 1, 4)
    return fourth - timedelta((fourth.weekday() + (calendar == EPI_WEEKS)) % 7)


def week_of(cell: str) -> tuple[int, int] | None:
    found = _WEEK.fullmatch(cell.lower())
    return (int(found[1]), int(found[2])) if found and 1 < int(found[1]) < date.max.year else None


def weeks_in(year: int, calendar: str) -> int:
    return (_first_week(year + 1, calendar) - _first_week(year, calendar)).days // 7


def calendar_starting_on(day: float) -> str:
    return EPI_WEEKS if date.fromordinal(int(day)).weekday() else ISO_WEEKS


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    short = _FIRST_SHORT_YEAR + (int(digits) - _FIRST_SHORT_YEAR) % 100
    return int(digits) if len(digits) == 4 else short


def has_short_year(cell: str) -> bool:
    return not re.search(r"\d{4}", cell)


def lacks_a_year(cell: str) -> bool:
    """As 13-Dec does."""
    return bool(re.search("[A-Za-z]", cell) and re.search(r"\d", cell)) and looks_like_date(
        f"{cell} 2000"
    )


def with_day_for_month(days: float) -> float:
    """NaN if the day is past the twelfth."""
    own = date.fromordinal(int(days))
    return date(own.year, own.day, own.month).toordinal() + days % 1 if own.day <= 12 else math.nan


def month_number(word: str) -> int | None:
    months = {
        number
        for number, name in _BY_OPENING.get(word.lower()[:_SHORTEST_MONTH], ())
        if name.startswith(word.lower())
    }
    return months.pop() if len(months) == 1 else None


def date_text(days: float) -> str:
    seconds = round((days - 1) * SECONDS_A_DAY)
    return (datetime.min + timedelta(seconds=seconds)).isoformat(" ").removesuffix(" 00:00:00")


def span(days: Sequence[float]) -> float:
    return max(days) - min(days)
