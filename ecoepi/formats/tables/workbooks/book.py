"""Open a workbook of any kind, and find the sheets that hold tables."""

import struct
import subprocess
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.formats.tables import limits, roles
from ecoepi.formats.tables.layout import table_from_text
from ecoepi.formats.tables.workbooks import archive, calamine, ods, xls, xlsx
from ecoepi.formats.tables.workbooks.sheet import Sheet
from ecoepi.wording import tables as words

_DAMAGE = (
    ValueError, LookupError, EOFError, OverflowError, RuntimeError, OSError, struct.error,
    zlib.error, zipfile.BadZipFile, ExpatError, subprocess.SubprocessError,
)  # fmt: skip

Wanted = Callable[[str], object]  # true for the name of a series that is to be fitted


class SheetText(NamedTuple):
    name: str
    text: str
    notes: list[str]


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", xls.SIGNATURE))


def sheet_text(
    data: bytes, name: str | None = None, is_wanted: Wanted | None = None
) -> tuple[str, list[str]]:
    """The sheet of this name, or else the likeliest; and notes on how it was read."""
    sheets = _sheets(data)
    if name is not None:
        if (sheet := next((each for each in sheets if each.name == name), None)) is None:
            raise unknown_name("sheet", name, [each.name for each in sheets])
        return sheet.as_text()
    taken = _likeliest_first(sheets, is_wanted)[0]
    others = [each.name for each in sheets if each.is_visible and each.name != taken.name]
    return taken.text, [words.sheet_taken(taken.name, others)] * bool(others) + taken.notes


def sheet_texts(data: bytes, is_wanted: Wanted | None = None) -> list[SheetText]:
    """All that hold a table. The first is the one that `sheet_text` takes."""
    return _likeliest_first(_sheets(data), is_wanted)


def _likeliest_first(sheets: list[Sheet], is_wanted: Wanted | None) -> list[SheetText]:
    """A table with a heading that is wanted goes before one without, such as a list of sites."""
    found = list(_tables(sheets))
    if is_wanted is None or len(found) < 2:
        return found

    def is_other(sheet: SheetText) -> bool:
        table = table_from_text(sheet.text)
        if not roles.has_times_and_values(table):
            return True
        labelled = (table.columns[name] for name, kind in table.kinds.items() if kind == "labels")
        levels = (x for own in labelled for x in list(dict.fromkeys(own))[: roles.MAX_SERIES] if x)
        return not any(map(is_wanted, (*table.names, *levels)))

    return sorted(found, key=is_other)


def _tables(sheets: list[Sheet]) -> Iterator[SheetText]:
    """First those with times and values, and then those with any numbers. There is at least one."""
    doubtful, refusals, has_any = [], [], False
    for sheet in (each for each in sheets if each.is_visible):
        notes: list[str] = []
        try:
            text, notes = sheet.as_text()
            table = table_from_text(text)
        except InputError as error:
            reason = " ".join([f"Sheet {shorten(sheet.name)}: {error}", *notes])
            refusals.append((len(sheet.cells), reason))
            continue
        if roles.has_times_and_values(table):
            has_any = True
            yield SheetText(sheet.name, text, notes)
        else:
            doubtful.append((len(sheet.cells), SheetText(sheet.name, text, notes)))
    # Where the fullest sheet cannot be read, its fault is the true cause, not a sheet of notes.
    size, reason = max(refusals, default=(0, "This workbook has no sheet that is shown."))
    if not has_any and all(count < size for count, _ in doubtful):
        raise InputError(reason)
    yield from (each for _, each in doubtful)


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            "This is not an .xlsx, .ods or .xls workbook, or it is damaged. "
            "Save the table as .xlsx or CSV."
        ) from None


def _sheets(data: bytes) -> list[Sheet]:
    limits.check_bytes(len(data))
    with _damage_refused():
        if data.startswith(xls.SIGNATURE):
            return _with_values(xls.survey(data), data)
        with archive.opened(data) as files:
            if "content.xml" in files.namelist():
                return _with_values(ods.survey(files), data)
            return list(xlsx.sheets_of(files))


def _with_values(sheets: list[Sheet], data: bytes) -> list[Sheet]:
    for sheet, read in zip(sheets, calamine.read(data), strict=True):
        sheet.name, sheet.is_visible = read["name"], read["is_visible"]
        sheet.merged += [(tuple(first), last[0]) for first, last in read["merged"]]
        for place, value in read["cells"].items():
            sheet.put(place, value)
    return sheets
