"""The part that each column plays: the time, the names of series, their values, or a filter."""

from collections.abc import Callable, Collection, Mapping

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import headings, numbers
from ecoepi.formats.tables.cells import cell_text
from ecoepi.formats.tables.headings import vocabulary
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.table import Table

TIME_KINDS = ("numbers", "dates", "durations")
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


def rank_as_time(table: Table, name: str) -> int:
    """As `headings.time_rank`, but dates speak for themselves, and clocks nearly so."""
    if name == "T" and table.kinds[name] == "numbers":  # as often a variable, or a temperature
        return 1
    if name in table.parts:
        return 2
    return max(headings.time_rank(name), {"dates": 2, "durations": 1}.get(table.kinds[name], 0))


def has_times_and_values(table: Table) -> bool:
    try:
        time = time_column(table, ())
    except InputError:
        return False
    others = (kind for name, kind in table.kinds.items() if name != time)
    return len(table.row_numbers) > 1 and table.kinds[time] in TIME_KINDS and "numbers" in others


def time_column(table: Table, taken: Collection[str]) -> str:
    apart = {*taken, *(finer for parts in table.parts.values() for finer in parts[1:])}
    apart |= {joined for joined, parts in table.parts.items() if set(parts) & set(taken)}
    usable = [n for n, kind in table.kinds.items() if kind in TIME_KINDS and n not in apart]

    def merit(name: str) -> tuple[int, ...]:
        rank, is_dated = rank_as_time(table, name), table.kinds[name] == "dates"
        distinct = len(set(table.columns[name]) - {""})
        is_time = name.lower() in headings.TIME_WORDS
        is_first_of_its_name = headings.without_copy_number(name) == name
        return bool(rank) and distinct > 1, is_first_of_its_name, rank, distinct, is_time, is_dated

    if usable and merit(best := max(usable, key=merit))[0]:
        return best
    unread = [name for name in table.names if headings.time_rank(name) == 2]
    headed = [n for n in usable if n != "#" and not n.startswith(("Column ", "Unnamed"))] or usable
    if unread or not headed:
        if not unread:
            raise InputError("The table has no column of times: of numbers, or of dates.")
        return unread[0]  # reading it names the cell at fault
    first = [numbers.read_number(cell, numbers.POINT) for cell in table.columns[headed[0]]]
    moments = [value for value in first if value is not None]
    if moments != sorted(moments) or (headings.names_replicates(headed[0]) and len(headed) > 2):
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
