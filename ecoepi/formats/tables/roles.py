"""The part that each column plays: the time, the names of series, their values, or a filter."""

from collections.abc import Callable, Collection, Mapping

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import headings, numbers
from ecoepi.formats.tables.headings import vocabulary
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.table import Table
from ecoepi.formats.tables.workbooks import cell_text

MAX_SERIES = 200  # of a long table
_SERIES_WORDS = vocabulary("species series variable name compartment taxon population")
_VALUE_WORDS = vocabulary("value values count counts n number abundance density individuals")
_MOST_OFFERED = 12  # columns, as answers


def kept_rows(table: Table, where: Mapping[str, object]) -> list[int]:
    rows = list(range(len(table.row_numbers)))
    for typed, wanted in where.items():
        labels = table.labels(column := table.column(typed))
        levels = list(dict.fromkeys(labels[row] for row in rows))
        kept = set()
        for value in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
            number = numbers.read_number(cell_text(value), numbers.POINT)
            same = [x for x in levels if numbers.read_number(x, numbers.POINT) == number]
            if number is None or not same:
                same = [headings.find(f"{column!r} called", cell_text(value), levels)]
            kept.update(same)
        rows = [row for row in rows if labels[row] in kept]
    return rows


def clocks(table: Table, time: str) -> list[str]:
    """The columns with this heading, as where each series has its own times."""
    stem = headings.without_copy_number(time)
    return (
        [n for n in table.names if headings.without_copy_number(n) == stem]
        if stem == time
        else [time]
    )


def time_column(table: Table, taken: Collection[str]) -> str:
    usable = [
        n for n, kind in table.kinds.items() if kind in ("numbers", "dates") and n not in taken
    ]

    def merit(name: str) -> tuple[int, ...]:
        rank, is_dated = headings.time_rank(name), table.kinds[name] == "dates"
        distinct = len(set(table.columns[name]) - {""})
        # A capital T is as often a variable, or a temperature.
        rank = 1 if name == "T" else 2 if is_dated else rank
        is_time = name.lower() in headings.TIME_WORDS
        is_first_of_its_name = headings.without_copy_number(name) == name
        return bool(rank) and distinct > 1, is_first_of_its_name, rank, distinct, is_time, is_dated

    if usable and merit(best := max(usable, key=merit))[0]:
        return best
    unread = [name for name in table.names if headings.time_rank(name) == 2]
    headed = [name for name in usable if not name.startswith(("Column ", "Unnamed"))] or usable
    if unread or not headed:
        if not unread:
            raise InputError("The table has no column of times: of numbers, or of dates.")
        return unread[0]  # reading it names the cell at fault
    first = [numbers.read_number(cell, numbers.POINT) for cell in table.columns[headed[0]]]
    moments = [value for value in first if value is not None]
    if moments != sorted(moments):
        answers = {name: f"the column {name}" for name in usable[:_MOST_OFFERED]}
        raise Question("It is unclear which column holds the times.", "time", answers)
    return headed[0]


def long_columns(
    table: Table, rows: list[int], numeric: list[str], wanted: Collection[str],
    is_known: Callable[[str], bool] | None,
) -> tuple[str, str] | None:  # fmt: skip
    """The column whose labels name the series, if one does, and the column of their values."""

    def merit(column: str) -> tuple[int, bool]:
        labels = table.labels(column)
        levels = list(dict.fromkeys(labels[row] for row in rows))[:MAX_SERIES]
        hits = sum(bool(headings.matches(name, levels)) for name in wanted)
        hits += sum(map(is_known, levels)) if is_known and not wanted else 0
        is_headed = is_known is not None and not wanted and len(levels) > 1
        return hits, is_headed and not _SERIES_WORDS.isdisjoint(headings.words_of(column))

    labelled = [name for name, kind in table.kinds.items() if kind == "labels"]
    if not labelled or not any(merit(column := max(labelled, key=merit))):
        return None
    values = [
        name
        for name in numeric
        if not (headings.names_replicates(name) or headings.names_experiments(name))
        and not (headings.time_rank(name) or name.startswith(("Column ", "Unnamed")))
    ]
    if len(values) > 1:
        values = [n for n in values if " ".join(headings.words_of(n)) in _VALUE_WORDS] or values
    if len(values) > 1 and wanted:
        raise InputError(
            f"The series are named in the column {shorten(column)}, but it is unclear which column "
            f"holds their values. Give long=({column!r}, {values[0]!r}), or another of its kind."
        )
    return (column, values[0]) if len(values) == 1 else None
