"""Printed frames, coded times and blank cells are read as they were meant, or asked about."""

import pandas as pd
import pytest

from ecoepi.errors import InputError
from ecoepi.formats.tables.questions import Question
from tests.formats.tables.test_audit import table, times
from tests.formats.tables.test_tables import measurements, read

FRAME = pd.DataFrame({"day": [0, 2, 4], "x": [5, 13, 28], "y": [9, 8, 7]})
INDEXED = FRAME.set_index("day")
TIBBLE = (
    "# A tibble: 3 × 2 /     day     x /   <dbl> <int> / "
    "1     0     5 / 2     2    13 / 3     4    28"
)
DATA_TABLE = "     day     x /    <num> <num> / 1:     0     5 / 2:     2    13 / 3:     4    28"


def marked(mark, text):
    return "".join(f"{mark} {line}\n" for line in text.splitlines())


def column(heading, cells):
    return "\n".join([f"{heading},x", *(f"{cell},{k}" for k, cell in enumerate(cells.split()))])


@pytest.mark.parametrize(
    "text",
    [
        str(INDEXED),
        str(INDEXED).strip(),
        str(INDEXED[["x"]]),
        str(INDEXED.rename_axis(columns="species")),
        str(INDEXED.rename_axis("Time (h)").rename(columns={"y": "new cases"})),
        str(FRAME.assign(site="A").set_index(["site", "day"])),
        table(TIBBLE),
        table(DATA_TABLE),
        marked("##", str(FRAME)),
        "print(counts)\n" + marked("#>", table(TIBBLE)),
    ],
)
def test_a_printed_frame_is_read(text):
    assert read(text, ["x"]) == {"x": ([0, 2, 4], [5, 13, 28])}


def test_the_outer_level_of_an_index_covers_its_rows():
    frame = pd.concat([FRAME.assign(trt="A"), FRAME.assign(trt="B", x=[1, 2, 3])])
    text = str(frame.set_index(["trt", "day"]))
    assert read(text, ["x"], where={"trt": "B"}) == {"x": ([0, 2, 4], [1, 2, 3])}


@pytest.mark.parametrize(
    "text",
    [
        str(pd.DataFrame({"day": range(80), "x": range(80)})),
        pd.DataFrame([range(30)] * 3).to_string(max_cols=4, show_dimensions=True),
        table(TIBBLE + " / # ℹ 70 more rows"),
        table(DATA_TABLE + " / --- / 80:   160    99"),
    ],
)
def test_a_truncated_frame_is_refused(text):
    with pytest.raises(InputError, match="truncated"):
        read(text)


def test_a_blank_between_spaces_does_not_shift_its_neighbours():
    found = read(table("day    x  temp /   0    5    21 /   2         22 /   4   28    23"))
    assert found == {"x": ([0, 4], [5, 28]), "temp": ([0, 2, 4], [21, 22, 23])}


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("week", "2020.52 2020.53 2021.01", [0, 7, 14]),
        ("week", "202052 202053 202101", [0, 7, 14]),
        ("week", "2020.49 2020.5 2020.51", [0, 7, 14]),
        ("month", "2020.9 2020.10 2020.11", [0, 30, 61]),
        ("month", "2020.09 2020.1 2020.11", [0, 30, 61]),
        ("month", "202011 202012 202101", [0, 30, 61]),
        ("Time (hhmm)", "900 930 1000", [0, 0.5, 1]),
        ("time", "100 150 200 250", [0, 50, 100, 150]),
        ("year", "2020.25 2020.5 2020.75 2021", [0, 0.25, 0.5, 0.75]),
        ("year", "1990.5 1991.5 1992.5", [0, 1, 2]),
    ],
)
def test_a_heading_settles_a_code_and_plain_numbers_stay(heading, cells, expected):
    assert times(column(heading, cells)) == expected


@pytest.mark.parametrize(
    ("cells", "answer", "expected"),
    [
        ("0900 0930 1000", "hhmm", [0, 0.5, 1]),
        ("900 930 1000 1030", "hhmm", [0, 0.5, 1, 1.5]),
        ("9.00 9.30 10.00 10.30", "hhmm", [0, 0.5, 1, 1.5]),
        ("0900 0930 1000", "numbers", [0, 30, 100]),
        ("2020.11 2020.12 2021.01", "year-month", [0, 30, 61]),
        ("201951 201952 202001", "year-week", [0, 7, 14]),
    ],
)
def test_any_other_code_is_asked_about(cells, answer, expected):
    with pytest.raises(Question) as caught:
        times(column("Time", cells))
    assert answer in caught.value.answers
    assert times(column("Time", cells), dates=answer) == expected


def test_an_end_may_be_given_in_the_code_of_its_column():
    assert times(column("Time (hhmm)", "0900 0930 1000"), end=930) == [0, 0.5]


@pytest.mark.parametrize("heading", ["Elapsed", "Age", "Incubation (h)"])
@pytest.mark.parametrize("last", [4, 7])
def test_a_count_of_samples_does_not_hide_the_time(heading, last):
    with pytest.raises(Question) as caught:
        times(f"Time,{heading},x / 1,0,5 / 2,2,6 / 3,{last},7")
    assert set(caught.value.answers) == {"Time", heading}


def test_plots_with_words_are_asked_about_and_others_are_named():
    text = table("Plot,day,x / {0},0,1 / {0},1,2 / {1},0,1 / {1},1,3")
    with pytest.raises(Question, match="'Plot' tells the rows apart"):
        read(text.format("control", "warmed"), ["x"])
    assert "'Plot' are taken to mark" in " ".join(measurements(text.format("P1", "P2")).notes)


def test_a_time_on_the_first_of_its_rows_is_carried_down_or_asked_about():
    assert times("day,rep,x / 0,1,5 / ,2,6 / 2,1,7 / ,2,8") == [0, 0, 2, 2]
    bare = "day,x / 0,5 / ,6 / 2,7 / ,8"
    with pytest.raises(Question, match="blank"):
        times(bare)
    assert times(bare, blanks="repeated") == [0, 0, 2, 2]
    assert times(bare, blanks="missing") == [0, 2]


@pytest.mark.parametrize(
    ("blanks", "order", "expected"),
    [
        ("repeated", "continued", [0, 0, 1, 1, 2, 2, 3, 3]),
        ("repeated", "sorted", [0, 0, 1, 1, 10, 10, 11, 11]),
        ("missing", "continued", [0, 1, 2, 3]),
        ("missing", "sorted", [0, 1, 10, 11]),
    ],
)
def test_blank_times_and_falling_times_are_two_questions(blanks, order, expected):
    text = "month,x / 11,5 / ,6 / 12,7 / ,8 / 1,9 / ,10 / 2,11 / ,12"
    for given, left in (({"order": order}, "blanks"), ({"blanks": blanks}, "order")):
        with pytest.raises(Question) as caught:
            times(text, **given)
        assert caught.value.option == left
    assert times(text, blanks=blanks, order=order) == expected


@pytest.mark.parametrize(
    "weeks",
    [
        [(2018, 51), (2018, 52), (2018, 1), (2018, 2)],
        [(2019, 51), (2019, 52), (2019, 1), (2020, 2)],
        [(2020, 52), (2020, 53), (2020, 1), (2020, 2)],
        [(2018, week % 52 + 1) for week in range(26, 78)],
    ],
)
def test_weeks_that_start_again_under_one_year_can_be_continued(weeks):
    text = " / ".join(["year,week,x", *(f"{year},{week},1" for year, week in weeks)])
    with pytest.raises(Question, match="continued"):
        times(text)
    assert times(text, order="continued") == [7 * k for k in range(len(weeks))]


STAMPS = pd.Timestamp("2021-03-26 12:00") + pd.to_timedelta([0, 1.5, 3], "D")


@pytest.mark.parametrize(
    "text",
    [
        str(pd.DataFrame({"date": STAMPS, "x": [5, 13, 28]})),
        pd.DataFrame({"date": STAMPS, "x": [5, 13, 28]}).to_string(index=False),
        str(pd.DataFrame({"date": STAMPS, "x": [5, 13, 28]}).set_index("date")),
        str(pd.DataFrame({"date": STAMPS, "x": [5, 13, 28]}).set_index("date")["x"]),
        str(pd.DataFrame({"elapsed": STAMPS - STAMPS[0], "x": [5, 13, 28]})),
    ],
)
def test_a_printed_time_with_a_space_in_it_is_one_cell(text):
    (series,) = measurements(text, ["x"]).series
    assert (series.times.tolist(), series.values.tolist()) == ([0, 1.5, 3], [5, 13, 28])


def test_a_date_and_a_clock_with_a_heading_each_stay_two_cells():
    text = "date time x\n2021-03-26 12:00 5\n2021-03-28 00:00 13\n2021-03-29 12:00 28"
    assert times(text, time="date time") == [0, 1.5, 3]


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Season", "2001-02 2002-03 2004-05", [0, 1, 3]),
        ("Winter", "1998/99 1999/00 2000/2001", [0, 1, 2]),
        ("Month", "2001-02 2001-03 2001-04", [0, 28, 59]),
        ("Timepoint", "D0 D7 D15", [0, 7, 15]),
    ],
)
def test_seasons_and_named_days_are_numbers(heading, cells, expected):
    assert times(column(heading, cells)) == expected


def test_dates_along_the_first_row_may_follow_other_columns():
    text = "State,Country,Lat,3/20/20,3/21/20,3/23/20\n,Italy,41.9,1,2,3\nHubei,China,31,4,5,6"
    found = measurements(text, ["Hubei China"])
    assert (found.series[0].times.tolist(), found.series[0].values.tolist()) == (
        [0, 1, 3],
        [4, 5, 6],
    )
    assert "under Lat are not used" in found.notes[0]


def test_a_code_for_a_missing_value_is_left_out_unless_others_are_negative_too():
    found = measurements("day,x\n0,5\n1,-999\n2,7", ["x"])
    assert (found.series[0].values.tolist(), "Row 3 has a code" in found.notes[0]) == ([5, 7], True)
    assert measurements("day,x\n0,5\n1,-99\n2,-7", ["x"]).series[0].values.tolist() == [5, -99, -7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (column("Date", "2021-01-03 2021-08-03 15/03/2021 22/03/2021 2021-05-04"), "changed round"),
        (column("Date", "13-Dec 20-Dec 03-Jan"), "without its year"),
        (
            "day,lake,x\n" + "".join(f"{k},{('Elm', 'Oak')[k % 2]},{k}\n" for k in range(8)),
            "'lake' tells",
        ),
    ],
)
def test_what_cannot_be_read_as_it_stands_is_named(text, words):
    with pytest.raises(InputError, match=words):
        times(text)
