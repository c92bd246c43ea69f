"""Read the values of an .xls or .ods workbook with python-calamine, as a program of its own.

A damaged file can make the library abort, which must not end the server. This module imports
nothing of ecoepi, so it starts in a moment.
"""

import io
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import Any

_SECONDS = 20
_MEMORY = 1 << 30  # bytes


def read(data: bytes) -> list[dict[str, Any]]:
    """For each sheet its "name", "is_visible", "cells" by place, and "merged" ranges."""
    # -P keeps this folder off the path, where its modules would hide Python's own.
    command = [sys.executable, "-P", __file__]
    done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True)
    sheets: list[dict[str, Any]] = pickle.loads(done.stdout)
    return sheets


def _main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), []
    for about in book.sheets_metadata:
        cells, merged = {}, None
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
            cells = {(r, c): v for r, row in enumerate(rows) for c, v in enumerate(row) if v != ""}
        is_visible = about.visible == SheetVisibleEnum.Visible
        sheets.append(
            {"name": about.name, "is_visible": is_visible, "cells": cells, "merged": merged or []}
        )
    sys.stdout.buffer.write(pickle.dumps(sheets))


if __name__ == "__main__":
    _main()
