"""Print results as a table, as CSV or as JSON."""

import csv
import json
import sys
from collections.abc import Iterable, Sequence

Cell = str | float | int | None


def print_rows(style: str, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """`style` is "table", with six digits, or "csv", with all of them."""
    if style == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([as_text_cell(cell) for cell in row] for row in (headings, *rows))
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


def print_note(style: str, note: str) -> None:
    """Under a table; beside CSV, on standard error, where it cannot spoil the data."""
    print(note, file=sys.stdout if style == "table" else sys.stderr)


def as_text_cell(cell: Cell) -> Cell:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _shown(cell: Cell) -> str:
    return f"{cell:.6g}" if isinstance(cell, float) else "" if cell is None else str(cell)
