"""Office Open XML workbooks (ECMA-376), strict or transitional.

Libraries fill the whole rectangle out to the farthest styled cell, and do not tell of hidden rows
or of formulas without values as they stream. So the cells are taken from the XML here.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from zipfile import ZipFile

from ecoepi.formats.tables.workbooks.archive import CLOSE, OPEN, TEXT, elements, events
from ecoepi.formats.tables.workbooks.sheet import Place, Sheet

_DATE, _DURATION = "date", "duration"
_TRUE = ("1", "true")
_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7})")
_LAST_ROW = 1_048_576
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_LONGEST_FORMAT = 255
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")  # of a control character
_BUILT_IN = dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)), _DATE)
_BUILT_IN |= dict.fromkeys((*range(18, 22), 32, 33, 45, 46, 47), _DURATION)


def sheets_of(archive: ZipFile) -> Iterator[Sheet]:
    (book,) = (path for kind, path in _related(archive, "").values() if kind == "officeDocument")
    related = _related(archive, book)
    paths = dict(related.values())
    strings = _strings(archive, paths["sharedStrings"]) if "sharedStrings" in paths else []
    formats = _formats(archive, paths["styles"]) if "styles" in paths else []
    is_1904 = any(own.get("date1904") in _TRUE for own in elements(archive, book, "workbookPr"))
    for own in elements(archive, book, "sheet"):
        kind, path = related.pop(own["id"], ("", ""))
        if kind == "worksheet":
            sheet = Sheet(own["name"], own.get("state", "visible") == "visible")
            _fill(sheet, archive, path, strings, formats, is_1904)
            yield sheet


def _related(archive: ZipFile, path: str) -> dict[str, tuple[str, str]]:
    """By id, the kind and the path of each part that this one refers to. Each is listed once."""
    folder, name = posixpath.split(path)
    parts = {
        posixpath.normpath(posixpath.join(folder, own["Target"])).lstrip("/"): own
        for own in elements(archive, posixpath.join(folder, f"_rels/{name}.rels"), "Relationship")
    }
    present = set(archive.namelist())
    return {
        own["Id"]: (own["Type"].rpartition("/")[2], target)
        for target, own in parts.items()
        if target in present
    }


def _strings(archive: ZipFile, path: str) -> list[str]:
    strings, parts, inside = [], list[str](), set[str]()
    for kind, name, _ in events(archive, path):
        if kind == OPEN:
            inside.add(name)
        elif kind == CLOSE:
            inside.discard(name)
            if name == "si":
                strings.append(_ESCAPE.sub(" ", "".join(parts)))
                parts.clear()
        elif "t" in inside and "rPh" not in inside:  # which holds a guide to pronunciation
            parts.append(name)
    return strings


def _formats(archive: ZipFile, path: str) -> list[str | None]:
    """For each style, whether it shows a number as a date or as a duration."""
    kinds: dict[int, str | None] = dict(_BUILT_IN)
    styles, section = [], ""
    for kind, name, own in events(archive, path):
        if name in ("numFmts", "cellXfs") and kind != TEXT:
            section = name if kind == OPEN else ""
        elif kind == OPEN and (section, name) == ("numFmts", "numFmt"):
            code = _LITERALS.sub("", own["formatCode"][:_LONGEST_FORMAT].lower()).partition(";")[0]
            is_clock = re.search("[hs]|\\[m", code) and not re.search("[dy]", code)
            kinds[int(own["numFmtId"])] = (
                _DURATION if is_clock else _DATE if re.search("[dmy]", code) else None
            )
        elif kind == OPEN and (section, name) == ("cellXfs", "xf"):
            styles.append(int(own.get("numFmtId", 0)))
    return [kinds.get(style) for style in styles]


def _place(address: str) -> Place:
    if not (found := _ADDRESS.fullmatch(address.upper())) or not 0 < int(found[2]) <= _LAST_ROW:
        raise ValueError(address)
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _fill(
    sheet: Sheet, archive: ZipFile, path: str, strings: list[str], formats: list[str | None],
    is_1904: bool,
) -> None:  # fmt: skip
    row = column = -1
    cell, parts, inside, has_formula = dict[str, str](), list[str](), set[str](), False
    for kind, name, own in events(archive, path):
        if kind == TEXT:
            if "c" in inside and ("v" in inside or "t" in inside) and "rPh" not in inside:
                parts.append(name)
        elif kind == OPEN:
            inside.add(name)
            if name == "c":
                row, column = _place(own["r"]) if "r" in own else (row, column + 1)
                cell, parts, has_formula = own, [], False
            elif name == "row":
                row, column = _place(f"A{own.get('r', row + 2)}")[0], -1
                if own.get("hidden") in _TRUE:
                    sheet.hidden_rows.add(row)
            elif name == "f":
                has_formula = True
            elif name == "mergeCell":
                corners = own["ref"].split(":")
                sheet.merged.append((_place(corners[0]), _place(corners[-1])[0]))
        else:
            inside.discard(name)
            if name == "c" and parts:
                style = int(cell.get("s") or 0)
                shown_as = formats[style] if style < len(formats) else None
                value = _value("".join(parts), cell.get("t", "n"), strings, shown_as, is_1904)
                sheet.put((row, column), value)
            elif name == "c" and has_formula and cell.get("t") != "str":
                sheet.without_values.append((row, column))


def _value(text: str, kind: str, strings: list[str], shown_as: str | None, is_1904: bool) -> object:
    if kind == "s":
        return strings[int(text)]
    if kind == "b":
        return text in _TRUE
    if kind != "n" or text.isspace():
        return _ESCAPE.sub(" ", text).removesuffix("T00:00:00")
    number = float(text)
    if shown_as is None:
        return int(text) if text.isdigit() else number
    try:
        elapsed = timedelta(milliseconds=round(number * 86_400_000))
        if shown_as == _DURATION:
            return elapsed
        # Spreadsheets count a 29 February 1900, which never was.
        epoch = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30 + (number < 60))
        return epoch + elapsed
    except (OverflowError, ValueError):
        return number
