import io
import zipfile
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ecoepi
from ecoepi.analysis.fitting.matching import match
from ecoepi.errors import InputError
from ecoepi.formats.tables import limits
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import Reading
from ecoepi.formats.tables.series import arrange
from ecoepi.formats.tables.sources import open_table

PLAIN = "Day,Hares\n1,1.5\n2,20\n4,3000\n"
EXPECTED = {"Hares": ([0, 1, 3], [1.5, 20, 3000])}


def measurements(data, wanted=(), **reading):
    found = arrange(open_table(data), Reading(**reading), wanted, lambda _: False)
    return found.measurements(list(wanted) or found.names)


def read(data, wanted=(), **reading):
    return {
        one.name + one.experiment: (one.times.tolist(), one.values.tolist())
        for one in measurements(data, wanted, **reading).series
    }


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        f"Lièvres\n{PLAIN}".encode("cp1252"),
        PLAIN.replace("\n", "\r"),
        "Day;Hares\n1;1,5\n2;20\n4;3.000\n",
        "sep=;\nDay;Hares\n1;1,5\n2;20\n4;3 000\n",
        'Day,Hares\n1,1.5\n2,20\n4,"3,000"\n',
        'Day,Hares\n1,"1,5"\n2,20\n4,3e3\n',
        "Day   Hares\n  1     1.5\n  2      20\n  4   3×10³\n",
        "| Day | Hares |\n|---|---|\n| 1 | 1.5 |\n| 2 | 20 |\n| 4 | 3000 |\n",
        "# made by numpy\n# Day Hares\n1 1.5\n2 20\n4 3000\n",
        '"Day" "Hares"\n"1" 1 1.5\n"2" 2 20\n"3" 4 3000\n',
        "Survey,,\nExported,2021-04-03,\n,,\n,Day,Hares\n,(d),(per km²)\n"
        ",1,1.5\n,,\n,2,20\n,4,3000\n",
        "days,#/ml\nDay,Hares\n1,1.5\n2,20\n4,3000\nTotal,3021.5\nCounted by eye\n",
        "Day,Hares\n4,3000\n3,n/a\n1,1.5\n5,#N/A\n2,20\n6,\n7,-\n",
        'Day,Hares,Remark\n1,1.5,"wet,\nand cold"\n2,20\n4,3000,5" of snow\n',
        "Day,1,2,4\nHares,1.5,20,3000\n",
        "Site,Day,Hares\nA,1,1.5\nA,2,20\nA,4,3000\nTotal,7,3021.5\n",
        workbook([["Read me"]], [["Day", "Hares"], [1, 1.5], [], [2, "20"], [4, 3000]]),
        pd.DataFrame({"Hares": [1.5, 20, None, 3000]}, pd.Index([1, 2, 3, 4], name="Day")),
    ],
    ids=range(21),
)
def test_one_table_however_it_was_saved(data):
    assert read(data) == EXPECTED


@pytest.mark.parametrize(
    "dates",
    [
        ("2021-01-30", "2021-02-01"),
        ("30/01/2021", "01/02/2021"),
        ("1/30/21", "2/1/21"),
        ("30.01.2021", "1.2.2021"),
        ("30 Jan 2021", "1. Februar 2021"),
        ("Saturday, January 30th, 2021", "Feb 1 2021"),
        ("20210130", "20210201"),
        ("2021-01-30T12:00:00+01:00", "2021-02-01 11:00 AM"),
        ("44226", "44228"),
    ],
)
def test_dates_count_in_days(dates):
    text = f"Date\tx\n{dates[0]}\t1\n{dates[1]}\t2\n"
    assert read(text)["x"][0] == pytest.approx([0, 2])
    assert np.floor(read(text, start=date(2021, 1, 20))["x"][0]).tolist() == [10, 12]


def test_a_date_may_be_spread_over_columns():
    assert read("Year,Month,x\n2020,Dec,1\n2021,Jan,2\n,Feb,3\n", ["x"])["x"][0] == [0, 31, 62]
    assert read("Date,Time,x\n2021-04-03,6:00,1\n2021-04-03,18:00,2\n")["x"][0] == [0, 0.5]
    assert read("Year,Week,x\n2020,53,1\n2021,1,2\n", ["x"])["x"][0] == [0, 7]


@pytest.mark.parametrize(
    ("text", "place", "answer", "expected"),
    [
        ("t\tx\n0\t850\n1\t1,234\n", "Row 3 .* 1,234", {"decimal": "."}, ([0, 1], [850, 1234])),
        ("t;x\n0;850\n1;1,234\n", "Row 3 .* 1,234", {"decimal": ","}, ([0, 1], [850, 1.234])),
        ("t;x\n0;850\n1;1.234\n", "Row 3 .* 1.234", {"decimal": ","}, ([0, 1], [850, 1234])),
        (
            "t,x\n03/04/2021,1\n04/04/2021,2\n",
            "Row 2 .* 03/04",
            {"dates": "month-first"},
            ([0, 31], [1, 2]),
        ),
        ("n,x\n3,1\n1,2\n", "which column", {"time": "n"}, ([0, 2], [2, 1])),
    ],
)
def test_what_is_ambiguous_is_asked(text, place, answer, expected):
    with pytest.raises(Question, match=place) as caught:
        read(text)
    assert answer[caught.value.option] in caught.value.answers
    assert read(text, **answer) == {"x": expected}


def test_stored_numbers_are_never_ambiguous_and_settle_nothing_typed():
    days = [date(2021, 3, 4) + timedelta(k) for k in range(2)]
    rows = [["Date", "x"], [days[0], 1.234], [days[1], 5]]
    assert read(workbook(rows)) == read(pd.DataFrame(rows[1:], columns=rows[0]))
    assert read(workbook(rows)) == {"x": ([0, 1], [1.234, 5])}
    with pytest.raises(Question, match="1,234"):
        read(workbook([["t", "x"], [0, 0.5], [1, "1,234"]]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("t,x\n0,about 3\n1,4\n2,5\n", "Row 2 of the column 'x' holds 'about 3'"),
        ("t,x\n0,1\n1,<5\n2,5\n", "Row 3 of the column 'x' holds '<5'"),
        ("t,x\n0,1\n1,inf\n2,5\n", "Row 3"),
        ("t,x\n0,1,5\n1,2,5\n", "Row 2 has 3 cells under 2 headings"),
        ("t,x\n2021-02-27,1\n2021-02-28,1\n2021-02-30,2\n", "Row 4 .* not a date"),
        ("t,x\n202012,1\n202101,2\n", "month or with a week"),
        ("t,x\n0,1\n1,2\nt,y\n0,1\n1,2\n", "Row 4 starts a second table"),
        ('t,x\n0,"1\n1,2\n', "Row 2 opens a quotation"),
        ("t,x\n", "No table"),
        (b"", "No table"),
        (b"\xd0\xcf\x11\xe0....", r"\.xls workbook"),
        (b"PK\x03\x04 broken", "damaged"),
        ("no such file.csv", "Cannot read"),
        (3, "path or a DataFrame"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_tables_past_the_limits_are_refused():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (limits.MAX_UNPACKED_BYTES + 1))
    for data, message in (
        (packed.getvalue(), "unpacks to more than 30 MB"),
        (b"1" * (limits.MAX_BYTES + 1), "5 MB"),
        ("t,x\n" + "1,2\n" * limits.MAX_ROWS, "50,000 rows"),
        (("1," * 300 + "\n") * 2, "200 columns"),
    ):
        with pytest.raises(InputError, match=message):
            open_table(data)


def test_each_series_may_have_its_own_times():
    expected = {"a": ([0, 1], [5, 6]), "b": ([0.5, 2], [7, 8])}
    assert read("time,a,time,b\n0,5,0.5,7\n1,6,2,8\n") == expected
    assert read("a,time,b,time\n5,0,7,0.5\n6,1,8,2\n") == expected


LONG = "Treatment,Species,Day,Count\n" + "".join(
    f"{treatment},{species},{day + shift},{value + day}\n"
    for treatment, shift in (("Warm", 0), ("Cold", 1))
    for species, value in (("hare", 10), ("lynx", 20))
    for day in range(3)
)


def test_a_long_table_is_recognised_and_its_experiments_are_never_pooled_unasked():
    with pytest.raises(Question, match="'Treatment' tells the rows apart: 'Warm' and 'Cold'"):
        read(LONG, ["lynx"])
    own = ([0, 1, 2], [20, 21, 22])
    assert read(LONG, ["lynx"], where={"treatment": "cold"}) == {"lynx": own}
    assert read(LONG, ["lynx"], experiments="Treatment") == {"lynxWarm": own, "lynxCold": own}
    assert read(LONG, ["lynx"], experiments="replicates")["lynx"][0] == [0, 1, 1, 2, 2, 3]
    flasks = LONG.replace("Treatment", "Flask")
    with pytest.raises(Question, match="'Flask' tells the rows apart"):
        read(flasks, ["lynx"])
    assert len(read(flasks.replace("Warm", "A").replace("Cold", "B"), ["lynx"])["lynx"][0]) == 6


def test_tables_below_one_another_are_experiments():
    text = "Warm\nt,x\n0,1\n1,2\n\nCold\nt,x\n0,3\n1,4\n"
    assert read(text, experiments="Block") == {"xWarm": ([0, 1], [1, 2]), "xCold": ([0, 1], [3, 4])}


def test_every_row_that_is_left_out_is_named():
    notes = measurements("t,x\n0,1\n1,2\n#2,9\nNA,3\n3,4\nMean,2\n", start=1).notes
    assert [note.split(" and ")[0][:12] for note in notes] == [
        "Rows 4",
        "Row 5 has no",
        "Row 2 is bef",
    ]


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("x", "x"),
        ("Lynx (thousands)", "y"),
        ("Number of hares", "x + z"),
        ("Sick hares", "z"),
        ("Predators", "y"),
        ("X rep 2", "x"),
        ("New cases", "new cases"),
        ("Temperature", None),
    ],
)
def test_columns_match_by_name_or_meaning(heading, expected):
    model = ecoepi.parse(
        "x' = -x; y' = -y; z' = -z\n"
        "x(0) = 1 #: healthy | role = prey | species = hares\n"
        "z(0) = 1 #: role = prey | species = hares | infected\n"
        "y(0) = 1 #: lynx | role = predator"
    )
    assert match(model, heading) == expected


@pytest.mark.parametrize("blank", " \t")
def test_a_long_run_of_blanks_is_scanned_once(blank):
    text = f't{blank}x\n0{blank}1\n1{blank}2\na{blank * 900_000}"\n'
    with pytest.raises(InputError, match="Row 4 opens a quotation"):
        open_table(text)
