"""Survey an Excel 97–2003 workbook: how far its cells reach, and which rows are hidden.

The container is Microsoft's Compound File Binary format [MS-CFB], and the records are [MS-XLS].
"""

import struct
from collections.abc import Iterator, Sequence

from ecoepi.errors import InputError
from ecoepi.formats.tables import limits
from ecoepi.formats.tables.workbooks.sheet import Sheet, address
from ecoepi.runtime.deadlines import check_deadline

SIGNATURE = b"\xd0\xcf\x11\xe0"
PASSWORD = "This workbook has a password. Save it without one."
_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128  # bytes
_SHEET, _END, _ROW, _PASSWORD, _SEVERAL_NUMBERS = 0x85, 0x0A, 0x208, 0x2F, 0xBD
_CELLS = {0x06, 0xFD, 0x203, 0x204, 0x205, 0x27E, 0xD6, _SEVERAL_NUMBERS}
_HIDDEN = 0x20  # among a row's flags


def survey(data: bytes) -> list[Sheet]:
    """Its sheets in their order, without names or values."""
    stream, starts = _workbook_stream(data), []
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise InputError(PASSWORD)
        if kind == _SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
    sheets, area, unread = [], 0, len(stream)
    for start in starts:
        sheet, height, width = Sheet(""), 0, 0
        for kind, body in _records(stream, start):
            if (unread := unread - 4 - len(body)) < 0:
                raise ValueError("sheets overlap")
            if kind == _ROW and body[12] & _HIDDEN:
                sheet.hidden_rows.add(int.from_bytes(body[:2], "little"))
            elif kind in _CELLS:
                row, column = struct.unpack_from("<HH", body)
                if kind == _SEVERAL_NUMBERS:
                    column = int.from_bytes(body[-2:], "little")
                height, width = max(height, row + 1), max(width, column + 1)
        area += height * width
        limits.check_area(area, address((height - 1, width - 1)))
        sheets.append(sheet)
    return sheets


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    while position + 4 <= len(stream):
        check_deadline()
        kind, length = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        yield kind, stream[position + 4 : (position := position + 4 + length)]


def _workbook_stream(data: bytes) -> bytes:
    size = 1 << {9: 9, 12: 12}[data[30]]
    sectors = data[size:]
    # The header lists enough of the allocation table for 7 MB, which is more than is allowed.
    listed = (k for k in _numbers(data[76:512]) if k <= _LAST_SECTOR)
    table = _numbers(b"".join(sectors[k * size : (k + 1) * size] for k in listed))
    first_entry, _, _, first_small = struct.unpack_from("<4I", data, 48)
    directory = _chain(sectors, size, table, first_entry)
    entries = {
        directory[k : k + 64].decode("utf-16-le", "replace").partition("\0")[0].lower(): k
        for k in range(0, len(directory), _ENTRY)
    }
    if "encryptedpackage" in entries:
        raise InputError(PASSWORD)
    entry = entries["workbook" if "workbook" in entries else "book"]
    start, length = struct.unpack_from("<II", directory, entry + 116)
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, table, start)[:length]
    small = _chain(sectors, size, table, struct.unpack_from("<I", directory, 116)[0])
    small_table = _numbers(_chain(sectors, size, table, first_small))
    return _chain(small, _SMALL_SECTOR, small_table, start)[:length]


def _numbers(data: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(sectors: bytes, size: int, following: Sequence[int], sector: int) -> bytes:
    parts: dict[int, bytes] = {}
    while sector <= _LAST_SECTOR:
        if sector in parts:
            raise ValueError("a chain of sectors runs in a circle")
        parts[sector] = sectors[sector * size : (sector + 1) * size]
        sector = following[sector]
    return b"".join(parts.values())
