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


def some(items: Sequence[object]) -> str:
    """The first few, and how many more there are."""
    named = [str(item) for item in items[:_MOST_NAMED]]
    return listed(named + [f"{len(items) - _MOST_NAMED} more"] * (len(items) > _MOST_NAMED))


def _rows(numbers: Sequence[int], one: str, several: str) -> str:
    return f"Row {numbers[0]} {one}" if len(numbers) == 1 else f"Rows {some(numbers)} {several}"


def sheet_taken(name: str, others: Sequence[str]) -> str:
    return f"The sheet {shorten(name)} was read, and not {some([shorten(o) for o in others])}."


def rows_passed_over(numbers: Sequence[int]) -> str:
    return _rows(
        numbers,
        "is a title, a remark or a total, and was passed over.",
        "are titles, remarks or totals, and were passed over.",
    )


def rows_left_out(untimed: Sequence[int], early: Sequence[int]) -> list[str]:
    notes = []
    if untimed:
        notes.append(
            _rows(untimed, "has no time, and is left out.", "have no time, and are left out.")
        )
    if early:
        notes.append(
            _rows(
                early,
                "is before the start, and is left out.",
                "are before the start, and are left out.",
            )
        )
    return notes


def time_assumed(column: str) -> str:
    return f"No heading says time, so the first column, {shorten(column)}, is taken for it."


def several_experiments(column: str, labels: Sequence[str]) -> str:
    return (
        f"Times repeat, and the column {shorten(column)} tells the rows apart: "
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
    return "Your table is too large for the link, and a reload loses it. Save the scene to keep it."


def summary(rows: int, counts: Mapping[str, int]) -> str:
    series = some([f"{count:,} of {shorten(name)}" for name, count in counts.items()])
    return f"{rows:,} rows were read, which give these measurements: {series}."


def how_to_match(variables: Sequence[str]) -> str:
    total = f", a sum such as {' + '.join(variables[:2])}" * (len(variables) > 1)
    return (
        f"No heading names a variable. Type one, such as {variables[0]}{total}, any other "
        f"expression, or new({variables[-1]}) for what is new since the row before."
    )
