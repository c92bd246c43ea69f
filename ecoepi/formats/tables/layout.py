"""Find the table among a file's rows: its headings, its body, and what stands around them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest

from ecoepi.errors import InputError
from ecoepi.formats.tables import coded_times, dates, headings
from ecoepi.formats.tables.alignment import aligned_rows
from ecoepi.formats.tables.joined_times import joined_times
from ecoepi.formats.tables.limits import MAX_LABEL
from ecoepi.formats.tables.numbers import is_missing
from ecoepi.formats.tables.table import Overhang, Table
from ecoepi.formats.tables.text import SPACES, Row, is_value, split
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import tables as words

BLOCK = "Block"  # the column that is added where tables stand one below another
_SAMPLED_ROWS = 300
_MOST_HEADING_ROWS = 3  # group names, names and units
_COMMENT_SIGN = re.compile(r"^(?:#+|//|%)\s*")


def table_from_text(text: str) -> Table:
    every, separator = split(text)
    rows = [row for row in every if not row.is_comment]
    rows, notes = _without_leading_columns(aligned_rows(rows) if separator == SPACES else rows)
    rows = _upright(rows)
    numeric = _value_columns(rows)
    first = _first_of_the_body(rows, numeric)
    if first is None:
        raise InputError(
            "No table was found. It needs a column of times, a column of values, "
            "and a row of numbers under their headings."
        )
    above, body = rows[:first], rows[first:]
    names, used = _headings(above, numeric)
    if not used:
        names, used = _commented_headings(every, body[0])
    if not used and not all(is_value(c) or is_missing(c) for c in _picked(body[0], numeric)):
        names, used = body[0].cells, [body.pop(0)]  # such as "day, 1, 2, 3"
    titles = [row for row in above if row not in used]
    body, blocks, skipped = _sorted_out(body, numeric, used, titles)
    notes += [] if used else [words.NO_HEADINGS]
    skipped += [row.number for row in every if row.is_comment and row.number > body[0].number]
    if skipped := sorted([row.number for row in titles] + skipped):
        notes.append(words.rows_passed_over(skipped))
    if separator == SPACES and 2 < len(names) <= max(len(row.cells) for row in body):
        short = [row.number for row in body if len(row.cells) < len(names)]
        notes += [words.short_rows(short)] if short else []

    def under_the_headings(skip: int) -> Table:
        cells = (row.cells[skip:] for row in body)
        columns = [list(column) for column in zip_longest(*cells, fillvalue="")]
        columns += [[""] * len(body) for _ in names[len(columns) :]]
        named = list(zip([*names, *[""] * (len(columns) - len(names))], columns, strict=True))
        named += [(BLOCK, blocks)] * (len(set(blocks)) > 1)
        own = notes + [words.ROW_NAMES] * skip
        return assembled(named, [row.number for row in body], separator, own)

    if not used:
        return under_the_headings(0)
    width = len(names) if used[0].is_comment else max(len(names), *(row.width for row in used))
    is_one_wider = all(len(row.cells) == width + 1 for row in body)
    if is_one_wider and _has_row_names(used[0], body, separator):
        return under_the_headings(1)
    wide = next((r for r in body if len(r.cells) > width and is_value(r.cells[width])), None)
    if wide is None:
        return under_the_headings(0)
    question = words.more_cells(wide.number, len(wide.cells), width, separator)
    overhang = Overhang(question, under_the_headings(1) if is_one_wider else None)
    return replace(under_the_headings(0), overhang=overhang)


def assembled(
    named: list[tuple[str, list[str]]], row_numbers: list[int], separator: str, notes: list[str]
) -> Table:
    """Every column gets a name of its own, and those with neither name nor cells are dropped."""
    columns: dict[str, list[str]] = {}
    for position, (heading, cells) in enumerate(named, start=1):
        if heading or any(cells):
            name = stem = heading[:MAX_LABEL] or f"Column {position}"
            copy = 1
            while name in columns:
                name = f"{stem} ({(copy := copy + 1)})"
            columns[name] = [cell[:MAX_LABEL] for cell in cells]
    notes, has_dates = list(notes), any(dates.looks_like_date(own[0]) for own in columns.values())
    coded = []
    for name, cells in columns.items():
        if decoded := coded_times.settled(name, cells, has_dates):
            columns[name] = [decoded.get(cell, cell) for cell in cells]
            coded.append(name)
            notes.append(words.decoded(name, *next(iter(decoded.items()))))
    joined = {name: own for name, own in joined_times(columns).items() if name not in columns}
    columns |= {name: cells for name, (cells, _) in joined.items()}
    parts = {name: own for name, (_, own) in joined.items()}
    return Table(columns, row_numbers, separator, tuple(notes), parts, coded=tuple(coded))


def _picked(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for k in columns]


def _without_leading_columns(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Under headings such as Country, Lat, Long and then dates, a row is named by its words."""
    cells = rows[0].cells if len(rows) > 1 else []
    first = next((k for k, cell in enumerate(cells) if is_value(cell)), 0)
    if not first or len(cells) - first < 3 or not all(map(dates.looks_like_date, cells[first:])):
        return rows, []
    if first == 1 and headings.time_rank(cells[0]) == 2:
        return rows, []
    leading = [_picked(row, list(range(first))) for row in rows[1:]]
    numeric = [k for k in range(first) if any(is_value(own[k]) for own in leading)]
    names = [" ".join(c for k, c in enumerate(own) if c and k not in numeric) for own in leading]
    if not all(names):
        return rows, []
    named = [
        row._replace(cells=[name, *row.cells[first:]])
        for name, row in zip(["date", *names], rows, strict=True)
    ]
    return named, [words.columns_before_dates([cells[k] for k in numeric])] * bool(numeric)


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table whose times run along its first row."""
    full = [row for row in rows if len(row.cells) > 2]
    if len(full) < 2 or headings.time_rank(full[0].cells[0]) < 2:
        return rows
    is_lying = all(map(is_value, full[0].cells[1:])) and not any(
        is_value(row.cells[0]) for row in full
    )
    if not is_lying:
        return rows
    turned = zip_longest(*(row.cells for row in full), fillvalue="")
    return [Row(number, list(cells)) for number, cells in enumerate(turned, start=1)]


def _value_columns(rows: list[Row]) -> list[int]:
    """Those that hold mostly numbers or dates, in the rows that hold any."""
    votes = Counter[int]()
    for row in rows[:: len(rows) // _SAMPLED_ROWS + 1]:
        kinds = {k: is_value(cell) for k, cell in enumerate(row.cells) if not is_missing(cell)}
        if any(kinds.values()) and len(kinds) > 1:
            votes.update({k: 1 if kind else -1 for k, kind in kinds.items()})
    return sorted(k for k, vote in votes.items() if vote >= 0)


def _counts(row: Row, numeric: list[int]) -> tuple[int, int]:
    """Of values and of words, where values belong."""
    cells = [cell for cell in _picked(row, numeric) if not is_missing(cell)]
    values = sum(map(is_value, cells))
    return values, len(cells) - values


def _is_heading(row: Row, numeric: list[int]) -> bool:
    values, texts = _counts(row, numeric)
    return not values and texts >= min(2, len(numeric)) and len(row.cells) > 1


def _first_of_the_body(rows: list[Row], numeric: list[int]) -> int | None:
    """Lines such as "Exported, 2021-04-03" hold values too, but stand above the headings."""
    counts = [_counts(row, numeric) for row in rows[:_SAMPLED_ROWS]]
    valued = [k for k, (values, _) in enumerate(counts) if values]
    clean = next((k for k in valued if counts[k][0] > 1 and not counts[k][1]), None)
    if clean is None:
        clean = next((k for k in valued if len(rows[k].cells) > 1), None)
    if clean is None:
        return None
    heading = max((k for k in range(clean) if _is_heading(rows[k], numeric)), default=None)
    if heading is not None:
        return next(k for k in valued if k > heading)
    return next(k for k in valued if len(rows[k].cells) >= len(rows[clean].cells) or k == clean)


def _headings(above: list[Row], numeric: list[int]) -> tuple[list[str], list[Row]]:
    """The names, and the rows that they, their groups and their units take up."""
    candidates = [row for row in above if _is_heading(row, numeric)][-_MOST_HEADING_ROWS:]
    if not candidates:
        return [], []

    def merit(row: Row) -> tuple[int, int, int]:
        cells = [cell for cell in _picked(row, numeric) if not is_missing(cell)]
        named = sum(not headings.is_unit(c) or headings.time_rank(c) == 2 for c in cells)
        return named, len(cells), -row.number

    best = max(candidates, key=merit)
    names, position = list(best.cells), above.index(best)
    used = [row for row in above[position:] if len(row.cells) > 1]
    groups = above[position - 1] if position else None
    if groups and groups.number == best.number - 1 and sum(map(bool, groups.cells)) > 1:
        used.append(groups)
        repeated, group = {n for n in names if n and names.count(n) > 1}, ""
        names += [""] * (len(groups.cells) - len(names))
        for k, name in enumerate(names):
            own = _picked(groups, [k])[0]
            group = own or group
            if not name:
                names[k] = own
            elif name in repeated and not (headings.is_unit(group) or headings.time_rank(name)):
                names[k] = f"{group} {name}"
    return names, used


def _commented_headings(rows: list[Row], first: Row) -> tuple[list[str], list[Row]]:
    """As numpy.savetxt and gnuplot write them."""
    comments = [row for row in rows if row.is_comment and row.number < first.number]
    for row in reversed(comments[-_MOST_HEADING_ROWS:]):
        opening = _COMMENT_SIGN.sub("", row.cells[0])
        names = [*([opening] if opening else []), *row.cells[1:]]
        if row.cells[0] == "#" and len(row.cells) == len(first.cells):  # it heads a count of rows
            names = row.cells
        if len(names) == len(first.cells) and not all(map(is_value, names)):
            return names, [row]
    return [], []


def _has_row_names(heading: Row, body: list[Row], separator: str) -> bool:
    """R and pandas give their row numbers no heading, and print a blank above them."""
    firsts = [row.cells[0] for row in body]
    if separator == SPACES and all(
        row.indent + len(row.cells[0]) <= heading.indent for row in body
    ):
        return True
    from_0, from_1 = (firsts == [str(k + first) for k in range(len(body))] for first in (0, 1))
    if separator == SPACES and from_0:
        return all(is_value(row.cells[-1]) or is_missing(row.cells[-1]) for row in body)
    return from_1 and separator in (SPACES, "\t")


def _sorted_out(
    rows: list[Row], numeric: list[int], heading_rows: list[Row], titles: list[Row]
) -> tuple[list[Row], list[str], list[int]]:
    """The rows of data, the block that each is in, and the numbers of the other rows."""
    body, blocks, skipped, seen = [], [], [], set[str]()
    title, block = titles[-1].cells[0] if titles else "", None
    own = [row.cells for row in heading_rows]
    openings = Counter(next(filter(None, row.cells), "") for row in rows)
    for row in rows:
        check_deadline()
        filled = [cell for cell in _picked(row, numeric) if not is_missing(cell)]
        opening = next((cell for cell in row.cells if cell), "")
        if row.cells in own:
            block = None
        elif not any(map(is_value, filled)):
            skipped.append(row.number)
            if sum(map(bool, row.cells)) == 1 and not is_missing(opening):
                title, block = opening, None
            elif _is_heading(row, numeric) and own and len(row.cells) == max(map(len, own)):
                _refuse_other_headings(row, rows[-1], numeric)
        elif headings.is_summary(opening) and (
            openings[opening] == 1 or not is_value(_picked(row, numeric)[0])
        ):  # in a long table, "Total" may be the name of a series
            skipped.append(row.number)
        else:
            if block is None:
                block = title if title and title not in seen else str(len(seen) + 1)
                seen.add(block)
            body.append(row)
            blocks.append(block)
    if not body:
        raise InputError("The table has headings, but no rows of numbers under them.")
    return body, blocks, skipped


def _refuse_other_headings(row: Row, last: Row, numeric: list[int]) -> None:
    if row is not last and not all(map(headings.is_unit, _picked(row, numeric))):
        raise InputError(
            f"Row {row.number} starts a second table with other headings. "
            "Give both the same headings, or put them side by side."
        )
