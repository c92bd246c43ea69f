"""Open whatever holds a table: a file, its bytes, pasted cells or a DataFrame."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables.cells import cell_text
from ecoepi.formats.tables.layout import assembled, table_from_text
from ecoepi.formats.tables.limits import MAX_BYTES, check_shape
from ecoepi.formats.tables.numbers import is_number
from ecoepi.formats.tables.table import Table
from ecoepi.formats.tables.text import decoded
from ecoepi.formats.tables.workbooks.book import Wanted, is_workbook, sheet_text


def open_table(
    data: object,
    sheet: str | None = None,
    encoding: str | None = None,
    is_wanted: Wanted | None = None,
) -> Table:
    """A string with a line break is the table itself, and any other is a path."""
    if isinstance(data, str) and re.search("[\r\n]", data):
        return table_from_text(data)
    if isinstance(data, str | os.PathLike):
        data = _file_bytes(Path(data).expanduser())
    elif hasattr(data, "read") and not hasattr(data, "columns"):
        data = data.read(MAX_BYTES + 1)
        if isinstance(data, str):
            return table_from_text(data)
    if isinstance(data, bytes):
        text, notes = text_of(data, sheet, encoding, is_wanted)
        table = table_from_text(text)
        return replace(table, notes=(*notes, *table.notes))
    if hasattr(data, "items"):
        return _from_frame(data)
    raise InputError(f"Give the data as a path or a DataFrame, not as {shorten(data)}.")


def text_of(
    data: bytes,
    sheet: str | None = None,
    encoding: str | None = None,
    is_wanted: Wanted | None = None,
) -> tuple[str, list[str]]:
    """The table in a file of any kind as text, with notes on how it was opened."""
    return sheet_text(data, sheet, is_wanted) if is_workbook(data) else decoded(data, encoding)


def _file_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def _from_frame(data: Any) -> Table:
    """Rows are counted from 1. An index that is named, or is no row number, becomes a column."""
    import pandas as pd  # slow to import, and the dashboard never needs it

    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"The data do not form a table: {error}.") from None
    check_shape(*frame.shape)
    if frame.empty:
        raise InputError("The table is empty.")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, column in frame.items():
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        gaps = column.isna().tolist()
        if column.dtype.kind == "m":  # as "1 days 02:00:00", so that it counts in days
            column = column.map(lambda elapsed: str(elapsed).replace("+", ""))
        columns.append([None if gap else v for v, gap in zip(column.tolist(), gaps, strict=True)])
    texts = (value for column in columns for value in column if isinstance(value, str))
    has_typed = any(re.search("[.,]", text) and is_number(text.strip()) for text in texts)
    named = [
        (" ".join(str(name).split()), [cell_text(value, has_typed).strip() for value in column])
        for name, column in zip(frame.columns, columns, strict=True)
    ]
    return assembled(named, list(range(1, len(frame) + 1)), "", [])
