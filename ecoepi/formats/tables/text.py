"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables.dates import looks_like_date
from ecoepi.formats.tables.durations import is_duration
from ecoepi.formats.tables.limits import MAX_COLUMNS, check_bytes, check_shape
from ecoepi.formats.tables.numbers import is_missing, is_number
from ecoepi.formats.tables.printouts import INNER_SPACE, plain_lines
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import tables as words

SPACES = " "  # as a separator: any run of spaces
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # where two do equally well, the earlier is taken
_SAMPLED_LINES = 300
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
}
_COMMENT = re.compile(r"""\s*"?(?:#|//|%\s|```)""")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u202a-\u202e\u2060\x00-\x08\x0e-\x1f]")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]
    is_comment: bool = False
    width: int = 0  # with the empty cells at its end
    indent: int = 0
    line: str = ""


def decoded(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    check_bytes(len(data))
    for opening, kind in _FOREIGN.items():
        if data.startswith(opening):
            raise InputError(f"This is {kind}. Save the table as .xlsx or CSV.")
    declared = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if declared is None and b"\0" in data:
        even, odd = (data[offset::2].count(0) for offset in (0, 1))
        if max(even, odd) < len(data) / 4:  # in UTF-16, every digit has a zero byte
            raise InputError("This is not a table of text. Save it as .xlsx or CSV.")
        declared = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(declared or "utf-8"), []
    except (LookupError, TypeError):
        raise InputError(f"There is no encoding {shorten(encoding)}. Try cp1252.") from None
    except UnicodeError:
        if declared:
            raise InputError(f"This is not {declared} text. Save the table as UTF-8.") from None
    return data.decode("cp1252", "replace"), [words.ASSUMED_ENCODING]


def split(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator."""
    check_bytes(len(text))
    lines = _INVISIBLE.sub("", re.sub(r"\r\n?", "\n", text)).split("\n")
    check_shape(len(_filled(lines)), 1)
    filled = _filled(lines := plain_lines(lines))
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        lines[0], separator = "", declared[1]
    else:
        sample = [line for line in filled if not _COMMENT.match(line)][:_SAMPLED_LINES]
        if sum(bool(re.search(r"\d", line)) for line in sample) < 2:  # as under names like #1
            sample = filled[:_SAMPLED_LINES]
        separator = max(SEPARATORS, key=lambda candidate: _score(sample, candidate))
    rows, width = [], 0
    for row in _rows(lines, separator):
        while row.cells and not row.cells[-1]:
            row.cells.pop()
        if row.cells:
            rows.append(row)
            width = max(width, 0 if row.is_comment else len(row.cells))
            check_shape(len(rows), width)
    rows = _without_false_comments(rows)
    check_shape(len(rows), max((len(row.cells) for row in rows if not row.is_comment), default=0))
    return rows, separator


def _filled(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip(' \t,;|"')]


def spans_of(row: Row) -> list[tuple[int, int]]:
    """Where each cell begins and ends, in a row that is parted by spaces."""
    return [found.span() for found in _SPACED_CELL.finditer(row.line.expandtabs())]


def _without_false_comments(rows: list[Row]) -> list[Row]:
    """# is also the sign for "number": as a heading, and in the names of samples such as #1."""
    if not any(row.is_comment for row in rows):
        return rows
    data = [r for r in rows if not r.is_comment and sum(map(is_value, r.cells[:MAX_COLUMNS])) > 1]
    is_labelled = not any(is_value(row.cells[0]) for row in data)

    def is_a_sample(row: Row) -> bool:
        is_named = not data or (is_labelled and re.fullmatch(r"# ?\d+\w?", row.cells[0]))
        has_values = sum(map(is_value, row.cells[1:MAX_COLUMNS])) > 1
        return bool(is_named) and row.cells[0].startswith("#") and has_values

    return [r._replace(is_comment=False) if r.is_comment and is_a_sample(r) else r for r in rows]


def joined(rows: Iterable[Sequence[str]]) -> str:
    """Cells as text that `split` reads back, with the same row numbers."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [" ".join(cell.split()) for cell in row] for row in rows
    )
    return text.getvalue()


def is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell) or is_duration(cell)


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines it cuts into equally many clean cells, and how many lines it cuts."""
    widths, clean = Counter[int](), Counter[int]()
    others = [other for other in SEPARATORS if other not in (separator, SPACES)]
    for line in lines:
        check_deadline()
        try:
            cells = list(islice(_cells(line, separator), MAX_COLUMNS))
        except csv.Error:
            continue
        texts = [cell for cell in cells if not (is_missing(cell) or is_value(cell))]
        is_torn = '"' not in line and any(
            re.search(rf"\d{re.escape(other)}|{re.escape(other)}\d", cell)
            for cell in texts
            for other in others
        )
        if len(cells) > 1:
            widths[len(cells)] += 1
            clean[len(cells)] += len(texts) < len(cells) and not is_torn
    return sum(clean.values()), max(widths.values(), default=0)


def _cells(line: str, separator: str) -> Iterator[str]:
    if separator == SPACES:
        spaced = (found[1] or found[2] or "" for found in _SPACED_CELL.finditer(line))
        return (cell.replace(INNER_SPACE, " ") for cell in spaced)
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return (" ".join(cell.split()) for cell in cells)


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    # A quote that opens a cell and is not closed on its line: the cell holds a line break.
    mark = re.escape(separator)
    cell = rf'(?:[^\S{mark}]*+"(?:[^"]|"")*"[^{mark}"]*|[^{mark}"]*)'
    unclosed = re.compile(rf'(?>{cell}{mark})*+ *"(?:[^"]|"")*+')
    for number, line in numbered:
        if not line.strip() or (not line.strip("-=+|: ") and ("---" in line or "===" in line)):
            continue  # such as the rule under the heading of a Markdown table
        check_deadline()
        is_comment = bool(_COMMENT.match(line))
        if line.count('"') % 2 and not is_comment and unclosed.fullmatch(line):
            parts = [line]
            for _, further in numbered:
                parts.append(further)
                if further.count('"') % 2:
                    break
            else:
                raise InputError(f'Row {number} opens a quotation mark (") that is never closed.')
            line = " ".join(parts)
        try:
            cells = list(_cells(line, separator))
        except csv.Error:
            raise InputError(f"Row {number} has a cell that is far too long.") from None
        is_comment &= not (cells and cells[0] and is_missing(cells[0]))
        yield Row(number, cells, is_comment, len(cells), len(line) - len(line.lstrip(" ")), line)
