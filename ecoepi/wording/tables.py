"""Notes on how a table of data was read."""

from collections.abc import Mapping, Sequence

from ecoepi.errors import shorten
from ecoepi.model.notation import listed

_MOST_NAMED = 6

ASSUMED_ENCODING = (
    "The file is not UTF-8, and was read as Windows-1252. "
    "If its headings look wrong, save it as UTF-8; the numbers are the same either way."
)
NO_HEADINGS = "The table has no headings, so its columns are numbered."
ROW_NAMES = "Each row has one cell more than the headings, and its first is taken for its name."
SORTED_ROWS = "The rows are not in order of time, and were sorted."
POOLED_ROWS = "Rows at the same time are taken for replicates."
AS_WRITTEN = "the times as they are written"
CALENDARS = {
    "epi-weeks": "epidemiological (MMWR) weeks, with none absent",
    "iso-weeks": "ISO weeks, with week 53 absent",
}
CODES = {
    "year-month": "a year with a month",
    "year-week": "a year with a week",
    "hhmm": "hours with minutes",
    "numbers": "plain numbers",
}
BLANK_TIMES = {
    "repeated": "the time above, in each blank cell",
    "missing": "rows with no time, which are left out",
}
GAPS = {
    "missing": "a count of one period, with those before it missing",
    "included": "a count of all since the row before",
}


def some(items: Sequence[object]) -> str:
    """The first few, and how many more there are."""
    named = [str(item) for item in items[:_MOST_NAMED]]
    return listed(named + [f"{len(items) - _MOST_NAMED} more"] * (len(items) > _MOST_NAMED))


def _rows(numbers: Sequence[int], one: str, several: str) -> str:
    return f"Row {numbers[0]} {one}" if len(numbers) == 1 else f"Rows {some(numbers)} {several}"


def sheet_taken(name: str, others: Sequence[str]) -> str:
    return f"The sheet {shorten(name)} was read, and not {some([shorten(o) for o in others])}."


def sheets_not_offered(name: str, others: Sequence[str]) -> str:
    return f"{sheet_taken(name, others)} Not all fit on the page: paste the cells of another."


def rows_passed_over(numbers: Sequence[int]) -> str:
    return _rows(
        numbers,
        "is a title, a remark or a total, and was passed over.",
        "are titles, remarks or totals, and were passed over.",
    )


def rows_left_out(
    untimed: Sequence[int], early: Sequence[int], late: Sequence[int], coded: Sequence[int]
) -> list[str]:
    reasons = (
        (untimed, "has no time", "have no time"),
        (early, "is before the start", "are before the start"),
        (late, "is after the end", "are after the end"),
        (coded, "has a code for a missing value, such as -999", "have codes such as -999"),
    )
    return [
        _rows(rows, f"{one}, and is left out.", f"{several}, and are left out.")
        for rows, one, several in reasons
        if rows
    ]


def about_a_sheet(hidden: Sequence[int], merged: Sequence[str], empty: Sequence[str]) -> list[str]:
    notes = []
    if hidden:
        left_out = _rows(hidden, "is hidden, and is left out.", "are hidden, and are left out.")
        notes.append(f"{left_out} Unhide a row to fit it.")
    if merged:
        notes.append(f"A merged cell counts for each row that it covers: {some(merged)}.")
    if empty:
        notes.append(
            f"A formula with no stored value counts as missing: {some(empty)}. "
            "Open the workbook in a spreadsheet and save it, so that formulas get values."
        )
    return notes


def short_rows(numbers: Sequence[int]) -> str:
    fewer = _rows(numbers, "has fewer cells than headings", "have fewer cells than headings")
    return f"{fewer}, and the last are taken to be missing. If others are, write NA for them."


def more_cells(row: int, cells: int, headings: int, separator: str) -> str:
    mark = {",": "comma", " ": "space"}.get(separator)
    advice = (
        f" If a {mark} in it is part of a number, save the table with semicolons or tabs between "
        "cells."
    )
    return f"Row {row} has {cells} cells under {headings} headings.{advice if mark else ''}"


def columns(names: Sequence[str]) -> str:
    return f"the column{'s' * (len(names) > 1)} {some([shorten(name) for name in names])}"


def several_times(names: Sequence[str]) -> str:
    return (
        f"It is unclear which holds the times: {columns(names)} disagree. "
        "If the time takes several of them, write it as one column of dates."
    )


def out_of_order(kind: str, place: str, cell: str, before: str) -> str:
    cause = {
        "restart": "The count may start again there, as weeks do in a new year.",
        "repeat": "The times start again there, and no column says why. If these rows are another "
        "experiment, add a column that names it; as they are written, they are replicates.",
        "slip": "One of the two may be mistyped.",
    }
    return f"{place} holds {cell}, after {before}. {cause[kind]}"


def going_on(time: str) -> str:
    return f"a count that goes on, with {time} there"


def continued(column: str) -> str:
    return f"Where the column {shorten(column)} starts again, its count was continued."


def no_such_week(place: str, year: int, week: int) -> str:
    return (
        f"{place} is week {week} of {year}, and neither ISO weeks nor epidemiological weeks "
        "account for all the weeks of this table. Give the date on which each begins."
    )


def which_weeks(place: str, year: int) -> str:
    return f"{place} follows week 52 of {year}, a year that has 53 weeks in only one calendar."


def gap(place: str, periods: int) -> str:
    return (
        f"{place} comes {periods} periods after the row before, where others come after one. "
        "It is unclear how long it counts new cases for."
    )


def no_period(series: str) -> str:
    return (
        f"The steps between the rows of {shorten(series)} are not multiples of the shortest, so it "
        "is unclear which counts are missing. Add a row with NA for each."
    )


def truncated(row: int) -> str:
    return (
        f"Row {row} shows that this table was truncated when it was printed. "
        "Save all of it as CSV, with to_csv in pandas or write.csv in R."
    )


def coded(place: str, cell: str, codes: Sequence[str]) -> str:
    meanings = " or ".join(CODES[code] for code in codes).replace("or a year ", "or ")
    return f"{place} holds {cell}, which could be {meanings}."


def decoded(column: str, cell: str, meaning: str) -> str:
    return f"In the column {shorten(column)}, {cell} is read as {meaning}, and the rest likewise."


def swapped_dates(place: str) -> str:
    return (
        f"{place} is out of order, but not with its day and month changed round. A spreadsheet "
        "does that to the dates that it can read its own way. Write all dates as 2021-04-03."
    )


def columns_before_dates(names: Sequence[str]) -> str:
    return f"The dates run along the first row. The numbers under {some(names)} are not used."


def blank_times(place: str) -> str:
    return f"{place} is blank, as are those under most times. They may repeat the time above."


def carried_down(column: str) -> str:
    return f"A blank cell in the column {shorten(column)} is taken to repeat the time above it."


def pooled_over(names: Sequence[str]) -> str:
    return f"The labels in {columns(names)} are taken to mark replicates, which are pooled."


def how_time_was_read(
    column: str, unit: str | None, first: str, last: str, earliest: float, latest: float
) -> str:
    counted = f"in {unit}" if unit else "in its own unit"
    return (
        f"Time is the column {shorten(column)}, {counted}, from {first} to {last}: "
        f"t = {earliest:.6g} to {latest:.6g}."
    )


def time_assumed(column: str) -> str:
    return f"No heading says time, so the first column, {shorten(column)}, is taken for it."


def several_experiments(names: Sequence[str], labels: Sequence[str]) -> str:
    tell = "tells" if len(names) == 1 else "tell"
    return (
        f"Times repeat or overlap, and {columns(names)} {tell} the rows apart: "
        f"{some([shorten(label) for label in labels])}. "
        "Keep the rows of one, or say whether these are experiments or replicates."
    )


INVITATION = (
    "A table needs a column of times or dates, and a column of values. The server keeps none of it."
)
LEFT_OUT = "The table of this scene was too large for its link. Open its file again to go on."


def sharing(is_example: bool, travels: bool) -> str:
    if is_example:
        return ""
    if travels:
        return "Your table travels in the link, so sharing the link shares the data."
    return "Your table is too large for the link. To pass it on, use Save."


def summary(rows: int, counts: Mapping[str, int]) -> str:
    series = some([f"{count:,} of {shorten(name)}" for name, count in counts.items()])
    return f"{rows:,} rows were read, which give these measurements: {series}."


HOW_TO_MATCH = "No heading names a variable of this model. Choose what each series measures."


def formulas(variables: Sequence[str]) -> str:
    return (
        f"Type any expression, such as 0.3*{variables[0]}. new({variables[-1]}) is what is new "
        f"since the row before, and {variables[-1]}(t - 3) a lag."
    )
