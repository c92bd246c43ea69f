"""How large a table may be. Each limit is checked before the work that it bounds."""

from ecoepi.errors import InputError

MAX_BYTES = 5_000_000
MAX_UNPACKED_BYTES = 30_000_000  # of a workbook; its XML takes about 50 bytes a cell
MAX_ROWS = 50_000
MAX_COLUMNS = 200
MAX_CELLS = 500_000
MAX_AREA = 4_000_000  # cells, full or empty, out to the farthest full ones of an .xls or .ods
MAX_LABEL = 200  # characters of a heading or a label; the rest is cut off


def check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise InputError(
            f"A table may hold at most {MAX_BYTES // 1_000_000} MB. "
            "Save only the rows and columns that you want to fit."
        )


def check_shape(rows: int, columns: int) -> None:
    limits = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")
    for count, limit, what in (*limits, (rows * columns, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(
                f"A table may have at most {limit:,} {what}, and this one has more. "
                "Save only the rows and columns that you want to fit."
            )


def check_area(count: int, corner: str) -> None:
    if count > MAX_AREA:
        raise InputError(
            f"The cells of this workbook reach as far as {corner}, which is too large an area. "
            "Delete what stands so far out, or save it as .xlsx."
        )
