import base64
import json
from pathlib import Path

import numpy as np
import pytest

from ecoepi.lessons.reader import lessons
from ecoepi.web.scene.links import table_note
from ecoepi.web.shell.drag import drag_frame
from tests.formats.tables.test_tables import workbook
from tests.web.asking import Visit, step

DECAY = "x' = -k*x; k = 0.01; x(0) = 1000"
TABLE = "Day;x\n0;1010\n1;590\n2;372\n3;219\n4;138\n5;80\n"
STORED = Path(__file__).parent / "scene-format-1.json"


def opened(data, visit=None):
    data = data.encode() if isinstance(data, str) else data
    visit = visit or Visit(source=DECAY, view="data")
    return visit.change(do="open-file", name="t.csv", data=base64.b64encode(data).decode())


def finished(visit):
    """Runs the fit's job as the page does, and gives its steps."""
    steps = [step(visit.scene, "fit")]
    while steps[-1].get("state"):
        steps.append(step(visit.scene, "fit", steps[-1]["state"]))
    visit.change(**steps[-1]["change"])
    return steps


def download(visit, action, **more):
    return visit.change(do=action, **more).reply["props"]["download"]["data"]["content"]


def test_points_lie_under_a_curve_that_follows_the_drag():
    visit = opened(TABLE)
    assert visit.traces("data-plot")["data:x"]["y"] == [1010, 590, 372, 219, 138, 80]
    assert "sharing the link shares the data" in visit.text
    assert "shares the data" in table_note("#" + visit.reply["link"])
    assert visit.scene["horizon"] == 5
    frame = drag_frame({"scene": visit.scene, "name": "k", "position": 0.02})
    curve = frame["figures"]["data-plot"].data[0]
    assert curve["y"] == pytest.approx(1000 * np.exp(-0.02 * curve["x"]))


def test_a_fit_lands_in_one_change_and_is_compared_with_the_last():
    visit = opened(TABLE).change(do="fit")
    finished(visit)
    assert visit.scene["parameters"]["k"] == pytest.approx(0.508, abs=0.005)
    assert visit.scene["options"]["range:k"] == "0,1.2,linear"
    assert "fit" not in visit.reply["jobs"]
    assert {"profile:k", "profile:x(0)"} <= visit.traces("fit-profiles").keys()
    assert download(visit, "save-estimates").splitlines()[1].startswith("k,0.5")
    assert "maximum likelihood" in download(visit, "save-methods")
    finished(visit.change(do="tick", name="x(0)").change(do="fit"))
    assert "Fits to these data" in visit.text
    finished(visit.change(options={"fit_error": "poisson"}).change(do="fit"))
    assert "Fits to these data" not in visit.text


def test_a_link_computes_its_fit_again_and_leaves_the_sliders():
    visit = opened(TABLE).change(do="fit")
    finished(visit)
    link = visit.change(parameters={"k": 0.3}).reply["link"]
    assert len(link) < 700
    again = Visit().change(do="open-link", link=link)
    finished(again)
    assert again.scene["parameters"]["k"] == 0.3
    assert "The sliders have moved" in again.text


def test_a_question_is_answered_on_the_page_and_outlasts_the_model():
    visit = opened("Day;x\n0;1,010\n1;590\n")
    assert "Read it as 1010" in visit.text
    visit.change(do="read", part="decimal", text=".")
    visit.change(do="pick", text="lotka-volterra", takes_data=True)
    assert visit.traces("data-plot")["data:x"]["y"] == [1010, 590]
    visit.change(do="measure", name="x", text="x + q")
    assert "'q' is not defined" in visit.text


def test_blank_times_and_falling_times_are_answered_apart():
    visit = opened("month,x\n11,5\n,6\n12,7\n,8\n1,9\n,10\n2,11\n,12\n")
    assert "Read it as the time above" in visit.text
    visit.change(do="read", part="blanks", text="missing")
    visit.change(do="read", part="order", text="continued")
    assert visit.traces("data-plot")["data:x"]["y"] == [5, 7, 9, 11]
    assert "Blank times" in visit.text
    assert "Falling times" in visit.text


def test_a_file_that_is_no_table_changes_nothing():
    visit = opened(b"%PDF-1.4", opened(TABLE))
    assert "This is a PDF" in visit.reply["notice"]
    assert visit.scene["options"]["data"] == TABLE


def test_a_large_table_stays_out_of_the_link_and_in_the_file():
    values = np.random.default_rng(0).random(3000)
    table = "t,x\n" + "".join(f"{k},{value}\n" for k, value in enumerate(values))
    visit = opened(table).change(do="read", part="start", text="7")
    assert len(visit.reply["link"]) < 700
    from_link = Visit().change(do="open-link", link=visit.reply["link"])
    assert "too large for its link" in from_link.text
    options = visit.scene["options"]
    from_file = opened(download(visit, "save", text="Mine"), Visit(view="data"))
    for other, name in ((from_file, {"name": "Mine"}), (opened(table, from_link), {})):
        assert other.scene["options"] == options | name
        assert other.scene["source"] == DECAY


def test_a_stored_scene_opens_whole():
    visit = opened(STORED.read_bytes(), Visit(view="data"))
    points = visit.traces("data-plot")["data:Zellen"]
    assert (points["x"], points["y"]) == ([1, 2, 3], [1010, 590, 372])
    assert (visit.scene["parameters"], visit.scene["options"]["fit_free"]) == ({"k": 0.4}, "k")


def test_headings_stay_text_in_figures():
    visit = opened("t,<b>%{x}</b>\n0,5\n1,3\n2,2\n")
    figure = visit.reply["figures"]["data-plot"]
    shown = json.dumps([figure["layout"], [trace["name"] for trace in figure["data"]]])
    assert "&lt;b&gt;" in shown
    assert "<b>" not in shown


@pytest.mark.parametrize("point", [[1.0], [1.0, 2.0, 3.0], "a", None])
def test_a_damaged_state_is_refused(point):
    task = {"kind": "descend", "point": point, "leg": 0, "is_precise": False}
    state = {"stage": "descend", "tasks": [task]}
    assert "damaged" in step(opened(TABLE).change(do="fit").scene, "fit", state)["problem"]


def test_the_lesson_ends_with_a_ratio_and_an_r0_that_is_still_determined():
    visit = Visit().change(do="lesson", name="9-fitting")
    for _ in range(2 * len(lessons()["9-fitting"].steps) - 1):
        visit.change(do="lesson-step", by=1)
    steps = finished(visit)
    assert any("best:In bed" in json.dumps(one["figures"]) for one in steps)
    assert "only the ratio of β to N" in visit.text
    assert "It is above 1 throughout" in visit.text
    assert "open" not in download(visit, "save-estimates").splitlines()[-1]


def test_a_sheet_is_chosen_and_the_others_stay_out_of_the_link():
    first, second = ([["Day", "x"], [0, start], [1, 5], [2, 3]] for start in (9, 777))
    visit = opened(workbook([["Plots", 3], ["Sites", 2]], first, second))
    assert visit.traces("data-plot")["data:x"]["y"] == [9, 5, 3]
    assert "Time is the column 'Day', in days, from 0 to 2" in visit.text
    assert "data_sheets" not in visit.reply["link"]
    visit.change(do="sheet", text="S2")
    assert visit.traces("data-plot")["data:x"]["y"] == [777, 5, 3]
    assert "data_sheets" not in opened(TABLE, visit).scene["options"]


def test_crossed_treatments_are_chosen_one_after_another():
    rows = [f"{s},{c},{t},{c - t}\n" for s in "AB" for c in (10, 20) for t in range(3)]
    visit = opened("strain,temp,day,x\n" + "".join(rows))
    assert "Only strain B" in visit.text
    assert "Only temp 20" in visit.change(do="read", part="keep:strain", text="B").text
    visit.change(do="read", part="keep:temp", text="20")
    assert visit.traces("data-plot")["data:x"]["y"] == [20, 19, 18]


def test_bounds_and_an_end_travel_in_the_link_and_a_failed_fit_moves_no_slider():
    visit = opened(TABLE).change(do="read", part="end", text="4")
    finished(visit.change(do="bound", name="k", end="high", text="0,4").change(do="fit"))
    again = Visit().change(do="open-link", link=visit.reply["link"])
    finished(again)
    assert again.scene["parameters"]["k"] == pytest.approx(0.4, rel=1e-3)
    assert download(again, "save-estimates").startswith("\ufeffname,")
    assert "fitted to 5 measurements" in download(again, "save-methods")
    assert (
        "must be a number"
        in visit.change(do="bound", name="k", end="low", text="a").reply["notice"]
    )
    visit.change(do="bound", name="k", end="high", text="")
    finished(visit.change(do="bound", name="k", end="low", text="30").change(do="fit"))
    assert "The search failed" in visit.text
    assert visit.scene["parameters"]["k"] == pytest.approx(0.4, rel=1e-3)


def test_cases_are_asked_about_and_may_lag():
    source = "S' = -b*S*I; I' = b*S*I - I; b = 0.01; S(0) = 500; I(0) = 1"
    visit = opened("day,cases\n0,1\n1,4\n2,9\n3,7\n", Visit(source=source, view="data"))
    assert "A running total" in visit.text
    visit.change(do="measure", name="cases", text="2*I(t - 1)")
    curve = visit.traces("data-plot")["curve:cases"]
    assert visit.traces("data-plot")["data:cases"]["x"] == [1, 2, 3]
    assert curve["y"][0] == 2
