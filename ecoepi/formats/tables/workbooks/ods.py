"""Survey an OpenDocument workbook: how far its cells reach, and which rows are hidden or merged."""

from zipfile import ZipFile

from ecoepi.formats.tables import limits
from ecoepi.formats.tables.workbooks.archive import CLOSE, OPEN, TEXT, events
from ecoepi.formats.tables.workbooks.sheet import Sheet, address

_CELLS = ("table-cell", "covered-table-cell")
_VALUES = {"value", "string-value", "date-value", "time-value", "boolean-value", "value-type"}


def survey(archive: ZipFile) -> list[Sheet]:
    """Its sheets, without their values. One attribute can repeat a cell a million times."""
    sheets: list[Sheet] = []
    row = column = rows = columns = height = width = area = characters = copies = 0
    is_hidden = False
    for kind, name, own in events(archive, "content.xml"):
        if kind == TEXT:
            characters += copies * len(name)
        elif kind == OPEN and name == "table":
            sheets.append(Sheet(own.get("name", "")))
            area, row, height, width = area + height * width, 0, 0, 0
        elif kind == OPEN and name == "table-row":
            rows, column = _count(own, "number-rows-repeated"), 0
            is_hidden = own.get("visibility", "visible") != "visible"
        elif kind == OPEN and name in _CELLS:
            columns, copies = _count(own, "number-columns-repeated"), 1
            if "formula" in own or not _VALUES.isdisjoint(own):
                height, width, copies = row + rows, max(width, column + columns), rows * columns
                limits.check_area(area + height * width, address((height - 1, width - 1)))
                characters += copies * sum(map(len, own.values()))
                sheets[-1].hidden_rows.update(range(row, height) if is_hidden else ())
                if (spanned := _count(own, "number-rows-spanned")) > 1:
                    last = row + min(spanned, limits.MAX_ROWS) - 1
                    sheets[-1].merged.append(((row, column), last))
                if _VALUES.isdisjoint(own):
                    sheets[-1].without_values.append((row, column))
        elif kind == OPEN and name == "s":  # a run of spaces
            characters += copies * _count(own, "c")
        elif kind == CLOSE and name in _CELLS:
            column, copies = column + columns, 0
        elif kind == CLOSE and name == "table-row":
            row += rows
        if characters > limits.MAX_UNPACKED_BYTES:
            limits.check_bytes(characters)
    return sheets


def _count(attributes: dict[str, str], name: str) -> int:
    if (count := int(attributes.get(name, 1))) < 1:
        raise ValueError(name)
    return count
