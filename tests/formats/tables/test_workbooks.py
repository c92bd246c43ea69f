import io
import random
import struct
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest

from ecoepi.errors import InputError
from ecoepi.formats.tables.sources import open_table
from ecoepi.formats.tables.workbooks.book import sheet_texts
from ecoepi.runtime.deadlines import OutOfTime, deadline
from tests.formats.tables.test_tables import measurements, read, workbook

ROWS = [["Day", "x"], [0, 100], [2, 82], [5, 61.5], [10, 37]]
EXPECTED = {"x": ([0, 2, 5, 10], [100, 82, 61.5, 37])}
WITHOUT_ROW_4 = {"x": ([0, 2, 10], [100, 82, 37])}


def xlsx(rows=ROWS, change=lambda _: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def rewritten(data, *replacements):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements:
        assert any(old in text for text in files.values())
        files = {name: text.replace(old, new) for name, text in files.items()}
    return zipped(files)


def ods(rows=ROWS, hidden=(), after=""):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
            return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    collapsed = ' table:visibility="collapse"'
    body = "".join(
        f"<table:table-row{collapsed * (k in hidden)}>{''.join(map(cell, row))}</table:table-row>"
        for k, row in enumerate(rows)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}{after}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def xls(rows=ROWS, hidden=(), far=None):
    """The least that a BIFF8 workbook in a compound file needs."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<3H", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, start, size):
        about = 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        return struct.pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), *about)

    stream = opening(5) + record(0x85, struct.pack("<IHBB", 40, 0, 4, 0) + b"Data") + record(0x0A)
    stream += opening(0x10)
    stream += b"".join(record(0x208, struct.pack("<H10xI", k, 0x20)) for k in hidden)
    stream += b"".join(cell(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row))
    stream += (cell(*far, 1) if far else b"") + record(0x0A)
    header = struct.pack("<8s16x5H6x9i", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6,
                         0, 1, 1, 0, 4096, -2, 0, -2, 0)  # fmt: skip
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = (header + bytes(4)).ljust(512, b"\xff") + chains.ljust(512, b"\xff")
    return sectors + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0")


def _repeated(rows, columns, cell=""):
    kind = ' office:value-type="float" office:value="1"' * bool(cell)
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}"{kind}/></table:table-row>'
    )


STRICT = (
    ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
    ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
)
STYLED = "".join(f'<row r="{k}"><c r="XFD{k}" s="0"/></row>' for k in range(9, 20_000))
FORMS = {
    "xlsx": xlsx,
    "xls": xls,
    "ods": lambda: ods(after=_repeated(1_048_000, 1024)),
    "strict": lambda: rewritten(xlsx(), *STRICT),
    "far space": lambda: xlsx(change=lambda sheet: sheet.cell(1_000_000, 16_000, " ")),
    "far remark": lambda: xlsx(change=lambda sheet: sheet.cell(3, 300, "check")),
    "styled": lambda: rewritten(xlsx(), ("</sheetData>", STYLED + "</sheetData>")),
    "after metadata": lambda: workbook([["Study", "A"], ["Year", 2020], ["Plots", 3]], ROWS),
    "after wide notes": lambda: workbook([["note"] * 300], ROWS),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_sheet_however_it_was_saved(form):
    assert read(FORMS[form](), ["x"]) == EXPECTED


def _hide(sheet):
    sheet.row_dimensions[4].hidden = True


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (xlsx(change=_hide), "Row 4 is hidden"),
        (xls(hidden=[3]), "Row 4 is hidden"),
        (ods(hidden=[3]), "Row 4 is hidden"),
        (xlsx(change=lambda sheet: sheet.cell(4, 2, "=30+31")), "missing: B4"),
    ],
    ids=["xlsx", "xls", "ods", "formula"],
)
def test_what_is_left_out_of_a_sheet_is_named(data, note):
    assert read(data) == WITHOUT_ROW_4
    assert note in measurements(data).notes[0]


def test_a_merged_time_covers_its_rows():
    data = xlsx(change=lambda sheet: [sheet.merge_cells(cells) for cells in ("A2:A3", "A4:A5")])
    assert read(data) == {"x": ([0, 0, 5, 5], [82, 100, 37, 61.5])}
    assert "A2 and A4" in measurements(data).notes[0]


@pytest.mark.parametrize(
    ("heading", "moments", "expected"),
    [
        ("Time (h)", (timedelta(), timedelta(hours=30)), "in hours, from 0 to 30:"),
        ("Time (min)", (timedelta(), timedelta(hours=2)), "in minutes, from 0 to 120:"),
        ("Time", (time(0, 30), time(2, 30)), "in hours, from 0.5 to 2.5:"),
        ("When", (date(2021, 3, 1), date(2021, 3, 4)), "in days, from 2021-03-01 to 2021-03-04:"),
    ],
)
def test_formatted_times_keep_their_unit(heading, moments, expected):
    found = measurements(xlsx([[heading, "x"], [moments[0], 1], [moments[1], 2]]))
    assert expected in found.description(found.series)


def test_sheets_with_times_come_first_and_any_can_be_named():
    data = workbook([["Plots", 3], ["Sites", 2]], ROWS, [["t", "y"], [0, 1], [1, 2]])
    assert [sheet.name for sheet in sheet_texts(data)] == ["S1", "S2", "S0"]
    assert open_table(data, "S2").names == ["t", "y"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (ods(after=_repeated(1_000_000, 1000, "1")), "as far as ALL1000005"),
        (xls(far=(65_535, 255)), "as far as IV65536"),
        (ods([["a", '<text:s text:c="2000000000"/>']]), "at most 5 MB"),
        (xlsx([["t", "x"], ["=1", "=2"], ["=3", "=4"]]), "no stored value"),
        (workbook([["Plots", 3], ["Sites", 2]], [[1] * 300] * 2), "'S1': .* 200 columns"),
        (xls()[:600], "damaged"),
    ],
    ids=range(6),
)
def test_a_refusal_gives_the_true_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        open_table(data)


def test_a_damaged_workbook_gives_a_table_or_an_input_error():
    chance, refused = random.Random(0), 0
    for whole in (xls(), xlsx(), ods()) * 15:
        data = bytearray(whole)
        for _ in range(12):
            data[chance.randrange(4, min(len(data), 1900))] = chance.randrange(256)
        try:
            assert open_table(bytes(data)).names
        except InputError:
            refused += 1
    assert refused


def test_reading_stops_at_the_deadline():
    with pytest.raises(OutOfTime), deadline(0):
        open_table(xlsx())
