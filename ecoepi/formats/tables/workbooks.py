"""The sheets of an .xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from datetime import date, timedelta
from typing import Any

from ecoepi.errors import InputError, unknown_name
from ecoepi.formats.tables import limits
from ecoepi.formats.tables.numbers import exact_text, is_number
from ecoepi.formats.tables.text import joined
from ecoepi.runtime.deadlines import OutOfTime, check_deadline
from ecoepi.wording import tables as words

_LAST_ROW = 1_048_576  # of any sheet
_FEWEST_ROWS = 2  # that hold two values, on a sheet with a table


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheet_text(data: bytes, sheet: str | None = None) -> tuple[str, list[str]]:
    """The sheet of this name, or else the first with a table; and a note if there are others."""
    limits.check_bytes(len(data))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return _sheet_text(data, sheet)
    except (InputError, OutOfTime):
        raise
    except Exception:  # openpyxl passes on whatever its ZIP and XML readers raise
        raise InputError(
            "This is not an .xlsx workbook, or it is damaged. Save the table as .xlsx or CSV."
        ) from None


def _sheet_text(data: bytes, sheet: str | None) -> tuple[str, list[str]]:
    # zipfile never unpacks more than the size that an entry declares.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"This workbook unpacks to more than {limits.MAX_UNPACKED_BYTES // 1_000_000} MB. "
                "Copy the table to a new workbook, or save it as CSV."
            )
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = {each.title: each for each in book.worksheets}
    if sheet is not None:
        if sheet not in sheets:
            raise unknown_name("sheet", sheet, sheets)
        return joined(_cells(sheets[sheet])), []
    shown = [name for name, each in sheets.items() if each.sheet_state == "visible"]
    for name in shown:
        rows = _cells(sheets[name])
        if sum(len(row) > 1 and any(map(is_number, row)) for row in rows) >= _FEWEST_ROWS:
            others = [other for other in shown if other != name]
            return joined(rows), [words.sheet_taken(name, others)] if others else []
    raise InputError(
        "No sheet of this workbook has a table of numbers. "
        "If they are formulas, open it in a spreadsheet and save it, so that they get values."
    )


def _cells(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # the declared size may be wrong, or the whole grid
    rows: dict[int, tuple[Any, ...]] = {}
    width = 0
    for index, row in zip(range(_LAST_ROW), sheet.iter_rows(values_only=True), strict=False):
        if row.count(None) < len(row):
            check_deadline()
            filled = max(k for k, value in enumerate(row) if value is not None) + 1
            rows[index], width = row[:filled], max(width, filled)
            limits.check_shape(index + 1, width)
    texts = (value for row in rows.values() for value in row if isinstance(value, str))
    has_typed = any(re.search("[.,]", text) and is_number(text.strip()) for text in texts)
    return [
        [cell_text(value, has_typed) for value in rows.get(index, ())]
        for index in range(max(rows, default=-1) + 1)
    ]


def cell_text(value: object, is_among_typed: bool = False) -> str:
    if isinstance(value, float):
        return exact_text(value, is_among_typed)
    if isinstance(value, timedelta):
        return exact_text(value / timedelta(days=1), is_among_typed)
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)
