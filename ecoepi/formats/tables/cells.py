"""Stored values, as the text of a cell that has one reading."""

from datetime import date, time, timedelta

from ecoepi.formats.tables.numbers import exact_text


def cell_text(value: object, is_among_typed: bool = False) -> str:
    if isinstance(value, float):
        return exact_text(value, is_among_typed)
    if isinstance(value, time):
        seconds = value.second + value.microsecond / 1e6
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=round(seconds, 3))
    if isinstance(value, timedelta):
        minutes, rest = divmod(abs(value), timedelta(minutes=1))
        clock = f"{minutes // 60}:{minutes % 60:02}:{rest.total_seconds():09.6f}"
        return "-" * (value < timedelta()) + clock.removesuffix(".000000")
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)
