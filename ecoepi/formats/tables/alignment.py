"""Where spaces part the cells, only its place on the line says which column a cell is in."""

from bisect import bisect_left
from itertools import pairwise

from ecoepi.formats.tables.text import Row, is_value, spans_of
from ecoepi.runtime.deadlines import check_deadline

Span = tuple[int, int]


def aligned_rows(rows: list[Row]) -> list[Row]:
    """With blank cells in their places, and the names of a pandas index among the headings."""
    valued = [any(map(is_value, row.cells)) for row in rows]
    if not any(valued):
        return rows
    middle = [k for k, has_value in enumerate(valued) if has_value][sum(valued) // 2]
    first = next((k + 1 for k in range(middle, -1, -1) if not valued[k]), 0)
    body = [k for k in range(first, len(rows)) if valued[k]]
    if not (columns := _columns([rows[k] for k in body])):
        return rows
    rows = list(rows)
    for k in body:
        rows[k] = _with_blanks(rows[k], columns)
    if first > 1 and (names := _with_index_names(rows[first - 2], rows[first - 1], columns)):
        rows[first - 2 : first] = [
            rows[first - 2]._replace(cells=names, width=len(names), indent=0)
        ]
    return rows


def _columns(body: list[Row]) -> list[Span]:
    """What each covers in the fullest rows. Empty unless they stand clear of one another."""
    check_deadline()
    width = max(len(row.cells) for row in body)
    full = [spans_of(row)[:width] for row in body if len(row.cells) == width]
    columns = [(min(a for a, _ in own), max(b for _, b in own)) for own in zip(*full, strict=True)]
    return columns if all(left[1] < right[0] for left, right in pairwise(columns)) else []


def _with_blanks(row: Row, columns: list[Span]) -> Row:
    """Unchanged unless each of its cells stands in a column of its own."""
    if len(row.cells) == len(columns):
        return row
    check_deadline()
    starts, ends = zip(*columns, strict=True)
    cells = list[str]()
    for cell, (start, end) in zip(row.cells, spans_of(row), strict=False):
        column = bisect_left(ends, start + 1)
        if column < len(cells) or bisect_left(starts, end) != column + 1:
            return row
        cells += [""] * (column - len(cells)) + [cell]
    return row._replace(cells=cells)


def _with_index_names(upper: Row, lower: Row, columns: list[Span]) -> list[str]:
    """Headings end where their columns do, and the index is named at the left of the next line."""
    ends, spans = [end for _, end in columns], spans_of(upper)
    is_padded = len(lower.line) == ends[-1]
    lost = max(ends[-1] - spans[-1][1], 0) * is_padded  # a paste may lose its first spaces
    names: dict[int, list[str]] = {}
    reached = {}
    for cell, (start, end) in zip(upper.cells, spans, strict=False):
        if start + lost or not is_padded:  # else it is the name that a pivot gives all columns
            names.setdefault(column := bisect_left(ends, end + lost), []).append(cell)
            reached[column] = end + lost
    levels = len(columns) - len(names)
    if not names or levels < 1 or reached != dict(list(enumerate(ends))[levels:]):
        return []
    index = [" ".join(lower.cells)] if levels == 1 else lower.cells
    if len(index) > levels or spans_of(lower)[-1][1] >= columns[levels][0]:
        return []
    return [*index, *[""] * (levels - len(index)), *map(" ".join, names.values())]
