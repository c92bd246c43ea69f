"""What a reading leaves unexplained is asked, and what is explained is not."""

import itertools
import pickle
from datetime import date, timedelta

import pandas as pd
import pytest

from ecoepi.errors import InputError
from ecoepi.formats.tables.questions import Question
from tests.formats.tables.test_tables import measurements, read


def table(text):
    return text.replace(" / ", "\n") + "\n"


def times(text, **reading):
    return read(table(text) if isinstance(text, str) else text, ["x"], **reading)["x"][0]


FRAME = pd.DataFrame({"day": [0, 2, 4], "x": [5, 13, 28], "site": "A"})


@pytest.mark.parametrize(
    ("text", "expected", "unit"),
    [
        ("day x / 0 0 5 / 1 2 13 / 2 4 28", [0, 2, 4], "days"),
        (str(FRAME), [0, 2, 4], "days"),
        (str(FRAME.set_axis([3, 17, 20])), [0, 2, 4], "days"),
        (FRAME.to_csv(), [0, 2, 4], "days"),
        ("day\tx / 0\t5\tok / 1\t13\twet / 2\t28\tok", [0, 1, 2], "days"),
        ("day\tx\t / 1\t5\t7 / 2\t13\t7 / 3\t28\t8", [0, 1, 2], "days"),
        ("YEAR,WEEK,x / 2014,52,5 / 2014,53,10 / 2015,1,18", [0, 7, 14], "days"),
        ("MMWR year,MMWR week,x / 2025,53,5 / 2026,1,10", [0, 7], "days"),
        ("Year,Week,x / 2015,53,5 / 2016,1,10", [0, 7], "days"),
        ("Year,Week,x / 2014,52,5 / 2015,1,10", [0, 7], "days"),
        ("year,doy,x / 2020,360,5 / 2020,365,7 / 2021,4,10", [0, 5, 10], "days"),
        ("year,day,x / 2020,10,5 / 2020,40,7 / 2021,70,10", [0, 30, 60], "days"),
        ("day,hour,x / 0,0,5 / 0,12,13 / 1,0,28 / 1,12,51", [0, 0.5, 1, 1.5], "days"),
        ("day,hour,x / 0,0,5 / 0,6,7 / 0,18,13 / 1,0,28", [0, 0.25, 0.75, 1], "days"),
        ("day,time,x / 1,6:00,5 / 1,18:00,13 / 2,6:00,28", [0, 0.5, 1], "days"),
        ("hour,minute,x / 0,0,5 / 0,30,13 / 1,0,28", [0, 0.5, 1], "hours"),
        ("date,hour,x / 2021-03-01,0,5 / 2021-03-01,12,6 / 2021-03-02,0,7", [0, 0.5, 1], "days"),
        ("day,hour,x / 0,0,5 / 0,12,13 / 1,24,28 / 1,36,51", [0, 12, 24, 36], "hours"),
        ("year,quarter,x / 2020,Q3,5 / 2020,Q4,6 / 2021,Q1,7", [0, 0.25, 0.5], "years"),
        ("day,time,x / 0,9:10,5 / 1,9:40,13 / 3,9:15,28", [0, 1, 3], "days"),
        ("day,x / 1,1 / 3,2 / 7,3 / 0,4 / 14,5", [0, 1, 3, 7, 14], "days"),
        ("id,t,x / 1,0,1 / 2,1,2 / 3,2,3 / 4,0,2 / 5,1,3 / 6,2,5", [0, 0, 1, 1, 2, 2], None),
        ("day,sunrise,x / 0,6:10,5 / 1,6:12,13 / 2,6:15,28", [0, 1, 2], "days"),
        ("time,x / 0:00:00,5 / 2:00:00,13 / 26:30:00,28", [0, 2, 26.5], "hours"),
        ("Time (min),x / 0:00,5 / 2:30,13", [0, 2.5], "minutes"),
        ("Time (days),x / 0:00:00,5 / 36:00:00,13", [0, 1.5], "days"),
        ("time,x / 11:00 AM,5 / 1:30 PM,13", [0, 2.5], "hours"),
        (pd.DataFrame({"t": pd.to_timedelta([0, 36], "h"), "x": [1, 2]}), [0, 1.5], "days"),
        ("#,Day,x / 1,0,100 / 2,2,82 / 3,5,61", [0, 2, 5], "days"),
        ("Sample,Day,x / #1,0,100 / #2,2,82 / #3,5,61", [0, 2, 5], "days"),
        ("Site,Day,x / A,0,100 / #A,2,82 / A,5,61 / A,6,50", [0, 5, 6], "days"),
        ("date,week,x / 2020-12-21,52,5 / 2020-12-28,53,6 / 2021-01-04,1,7", [0, 7, 14], "days"),
        ("date,day,x / 2021-03-01,1,5 / 2021-03-04,4,6 / 2021-03-09,9,7", [0, 3, 8], "days"),
        ("day,timepoint,x / 0,1,5 / 1,2,6 / 7,3,7", [0, 1, 7], "days"),
        ("t,x / 8,1 / 5,2 / 3,3 / 1,4 / 0,5", [0, 1, 3, 5, 8], None),
        ("t,x / 0,1 / 1,2 / 4,3 / 9,4 / 12,5 / 2,6", [0, 1, 2, 4, 9, 12], None),
        ("t,x,y / 0,1,7 / 0,2,8 / 1,3,9 / 1,4,8 / 2,5,6 / 2,5,4", [0, 0, 1, 1, 2, 2], None),
    ],
)
def test_what_the_table_explains_is_read_without_a_question(text, expected, unit):
    assert times(text) == pytest.approx(expected)
    assert measurements(table(text) if isinstance(text, str) else text, ["x"]).unit == unit


WEEKS = [date(2021, 3, 1) + timedelta(weeks=k) for k in range(4)]
BESIDE = "ending,x,calendar / " + " / ".join(
    f"{week},{value},{WEEKS[0] + timedelta(k)}"
    for week, value, k in itertools.zip_longest(WEEKS, "5689", range(9), fillvalue="")
)
STACKED = "t,x / 0,1 / 1,2 / 2,3 / 0,2 / 1,3 / 2,5"


@pytest.mark.parametrize(
    ("text", "answer", "expected"),
    [
        (BESIDE, {"time": "ending"}, [0, 7, 14, 21]),
        ("week,x,day / 1,5,1 / 2,6,2 / 3,7,3 / ,,4 / ,,5", {"time": "week"}, [0, 1, 2]),
        (
            "onset,report,x / 2021-03-01,2021-03-04,5 / 2021-03-02,2021-03-09,6",
            {"time": "report"},
            [0, 5],
        ),
        ("day,hour,x / 0,0,5 / 1,12,6 / 3,6,7", {"time": "day + hour"}, [0, 1.5, 3.25]),
        ("week,x / 48,5 / 50,13 / 52,28 / 2,51 / 4,74", {"order": "continued"}, [0, 2, 4, 6, 8]),
        ("week,x / 4,74 / 2,51 / 52,28 / 50,13 / 48,5", {"order": "continued"}, [0, 2, 4, 6, 8]),
        ("week,x / 52,5 / 53,13 / 1,28", {"order": "continued"}, [0, 1, 2]),
        ("month,x / 11,5 / 12,13 / 1,28 / 2,51", {"order": "sorted"}, [0, 1, 10, 11]),
        ("time,x / 22:00,5 / 23:30,13 / 1:00,28", {"order": "continued"}, [0, 1.5, 3]),
        ("day,x / 0,1 / 1,2 / 20,3 / 3,4 / 4,5", {"order": "sorted"}, [0, 1, 3, 4, 20]),
        ("day,x / 0,1 / 1,2 / 2,3 / 2,4 / 4,5 / 5,6", {"order": "sorted"}, [0, 1, 2, 2, 4, 5]),
        (STACKED, {"order": "sorted"}, [0, 0, 1, 1, 2, 2]),
        ("Year,Week,x / 2015,52,5 / 2016,1,10", {"dates": "epi-weeks"}, [0, 7]),
        ("Year,Week,x / 2015,52,5 / 2016,1,10", {"dates": "iso-weeks"}, [0, 14]),
        ("day,x / 1,0,5 / 2,2,13 / 3,4,28", {"extra": "first"}, [0, 2, 4]),
        ("day;x / 1;0;5 / 2;2;13 / 3;4;28", {"extra": "last"}, [0, 1, 2]),
    ],
)
def test_what_is_unexplained_is_asked_and_can_be_answered(text, answer, expected):
    with pytest.raises(Question) as caught:
        times(text)
    assert answer[caught.value.option] in caught.value.answers
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert times(text, **answer) == pytest.approx(expected)


@pytest.mark.parametrize("second", ["dose", "temp"])
def test_crossed_treatments_are_asked_about_until_all_are_settled(second):
    rows = itertools.product("AB", (10, 20), (1, 2, 3), range(4))
    text = f"strain,{second},replicate,day,x\n" + "".join(
        f"{strain},{level},{flask},{day},{level + day}\n" for strain, level, flask, day in rows
    )
    for said, left in (
        ({}, ("strain", second)),
        ({"where": {"strain": "A"}}, (second,)),
        ({"experiments": "strain"}, (second,)),
    ):
        with pytest.raises(Question) as caught:
            read(text, ["x"], **said)
        assert caught.value.columns == left
    apart = read(text, ["x"], experiments=["strain", second])
    assert apart == read(text, ["x"], experiments=f"strain,{second}")
    assert list(apart) == ["xA / 10", "xA / 20", "xB / 10", "xB / 20"]
    assert apart["xB / 20"][1] == [20] * 3 + [21] * 3 + [22] * 3 + [23] * 3
    assert list(read(text, ["x"], experiments="strain,replicates")) == ["xA", "xB"]


def test_treatments_that_were_sampled_on_different_days_are_not_pooled():
    with pytest.raises(Question, match="'food' tells the rows apart"):
        times("food,day,x / a,0,1 / a,2,2 / a,4,3 / b,1,7 / b,3,8 / b,5,9")


def test_a_month_beside_its_days_is_not_dropped():
    with pytest.raises(Question, match="one column of dates"):
        times("month,day,x / 3,10,1 / 3,25,2 / 4,2,3 / 4,20,5")


def test_a_week_that_no_calendar_has_is_refused():
    with pytest.raises(InputError, match="week 53 of 2018"):
        times("Year,Week,x / 2018,52,1 / 2018,53,2 / 2019,1,3")


def test_the_end_takes_in_its_whole_day_and_the_line_gives_the_span():
    text = table("t,x / 2021-03-01,1 / 2021-03-02 18:00,2 / 2021-03-03,soon / 2021-03-04,4")
    found = measurements(text, end="2021-03-02")
    assert found.series[0].times.tolist() == [0, 1.75]
    assert found.notes == ("Rows 4 and 5 are after the end, and are left out.",)
    assert found.description(found.series) == (
        "Time is the column 't', in days, from 2021-03-01 to 2021-03-02 18:00:00: t = 0 to 1.75."
    )


def test_the_time_of_day_beside_a_date_is_no_other_time():
    visits = "date,time,x / 2021-03-21,{},1 / 2021-03-22,{},2 / 2021-03-23,{},3"
    assert list(times(visits.format("9:10", "9:20", "9:30"))) == [0, 1, 2]
    with pytest.raises(Question) as asked:
        times(visits.format("6:00", "12:00", "18:00"))
    assert list(asked.value.answers) == ["date", "date time"]
