"""Print results as a table, as CSV or as JSON."""

import json
import math
import sys
from collections.abc import Iterable, Sequence

from ecoepi.export.tables import Cell as Cell
from ecoepi.export.tables import to_csv


def print_rows(style: str, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """`style` is "table", with six digits, or "csv", with all of them."""
    if style == "csv":
        sys.stdout.write(to_csv(headings, rows))
        return
    body = list(rows)
    texts = [[_shown(cell) for cell in row] for row in (headings, *body)]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    numeric = [any(isinstance(row[k], float | int) for row in body) for k in range(len(headings))]
    for row in texts:
        cells = zip(row, widths, numeric, strict=True)
        print("  ".join(t.rjust(w) if right else t.ljust(w) for t, w, right in cells).rstrip())


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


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
