"""Print results as a table, as CSV or as JSON."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice

from ecoepi.export.tables import Cell as Cell
from ecoepi.export.tables import write_csv

_CHUNKS_AT_A_TIME = 100_000  # so a usual document is written whole, or not at all


def print_rows(style: str, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """`style` is "table", with six digits, or "csv", with all of them."""
    body = list(rows)
    stream_rows(style, lambda: (headings, body))


def stream_rows(
    style: str, table: Callable[[], tuple[Sequence[str], Iterable[Sequence[Cell]]]]
) -> None:
    """For more rows than memory should hold. Columns are measured in a first pass over `table`."""
    headings, rows = table()
    if style == "csv":
        write_csv(sys.stdout, headings, rows)
        return
    widths, numeric = list(map(len, headings)), [False] * len(headings)
    for row in rows:
        for k, cell in enumerate(row):
            widths[k] = max(widths[k], len(_shown(cell)))
            numeric[k] |= isinstance(cell, float | int)
    for row in chain([headings], table()[1]):
        cells = zip(map(_shown, row), widths, numeric, strict=True)
        print("  ".join(t.rjust(w) if right else t.ljust(w) for t, w, right in cells).rstrip())


def print_json(document: object) -> None:
    """An array becomes a list only as it is written."""
    encoder = json.JSONEncoder(
        indent=2, allow_nan=False, default=lambda array: finite_or_null(array.tolist())
    )
    chunks = encoder.iterencode(document)
    while text := "".join(islice(chunks, _CHUNKS_AT_A_TIME)):
        sys.stdout.write(text)
    print()


def finite_or_null(document: object) -> object:
    """JSON has no infinity, and no NaN for a running total."""
    if isinstance(document, dict):
        return {key: finite_or_null(value) for key, value in document.items()}
    if isinstance(document, list | tuple):
        return [finite_or_null(value) for value in document]
    return None if isinstance(document, float) and not math.isfinite(document) else document


def print_note(style: str, note: str) -> None:
    """Under a table; beside CSV, on standard error, where it cannot spoil the data."""
    print(note, file=sys.stdout if style == "table" else sys.stderr)


def _shown(cell: Cell) -> str:
    return f"{cell:.6g}" if isinstance(cell, float) else "" if cell is None else str(cell)
