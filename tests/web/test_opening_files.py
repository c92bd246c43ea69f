"""Each file is opened as what it is, and nothing of one model leaks into the next."""

import base64
import json
import re
from pathlib import Path

import pytest

from tests.web.asking import Visit
from tests.web.test_data_view import DECAY, TABLE, finished, opened

LESSON = (Path(__file__).parents[1] / "lessons" / "format-1.toml").read_text(encoding="utf-8")
NOTEBOOK = json.dumps(
    {
        "cells": [
            {
                "cell_type": "code",
                "source": [
                    "from scipy.integrate import solve_ivp\n",
                    "solve_ivp(lambda t, u: [-u[0]], (0, 3), [1])",
                ],
            }
        ]
    }
)
SIR = (
    "S' = -b*S*J\nJ' = b*S*J - g*J\nb = 0.002; g = 0.4\nS(0) = 762\nJ(0) = 2.103  #: not infected\n"
)
CASES = "day,J\n1,3\n2,8\n3,28\n4,75\n5,221\n6,291\n7,255\n8,235\n9,190\n10,126\n"
OLD_LINK = (  # as release 2ce41e1 wrote it
    "v=1&source=eNqrUFewVdDN1qqwVsgGsgz0DAytFSo0DDSBHEMDAwMAeaMG6w&view=data&p.k=0.5075&i.x=100"
    "5&t=5&o.data=Day%3Bx%0A0%3B1010%0A1%3B590%0A2%3B372%0A3%3B219%0A4%3B138%0A5%3B80%0A&o.data"
    "_reading=%7B%22of%22:%22db1f57f64f85%22%7D&o.fit_run=show:967655e7f233&o.range:k=0,1.2,lin"
    "ear&j.fit_history=%5B%5B%22e2d5e58929f7%22,%22Untitled%20model%22,%22k,%20x%280%29%22,47.3"
    "8%5D%5D&end=1"
)


def with_file(name, text, visit=None):
    data = base64.b64encode(text.encode()).decode()
    return (visit or Visit(model="two-prey")).change(do="open-file", name=name, data=data)


def kind_of(scene):
    options = scene["options"]
    found = {"lesson": "lesson_text" in options, "table": "data" in options}
    return next((kind for kind in found if found[kind]), "model" if "source" in scene else None)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.txt", DECAY, "model"),
        ("a", "# decay\ndx/dt = -x", "model"),
        ("a.ode", "par k=1\nx'=-k*x\ndone", "model"),
        ("a.toml", 'format = 1\nequations = "x\' = -x"\n[variables.x]\ninitial = 1', "model"),
        ("a.ipynb", NOTEBOOK, "model"),
        ("a.toml", LESSON, "lesson"),
        ("a.txt", LESSON, "lesson"),
        ("a.txt", TABLE, "table"),
        ("a.dat", "# temp = 20\nt x(T=20)\n0 1\n1 2\n2 4", "table"),
    ],
)
def test_a_file_is_opened_as_what_it_is(name, text, kind):
    visit = with_file(name, text)
    assert kind_of(visit.scene) == kind
    assert (visit.reply["view"] == "data") == (kind == "table")


def test_a_model_with_a_mistake_is_shown_in_the_editor():
    visit = with_file("a.txt", "x' = -x\ny' = (")
    assert (visit.scene["model"], visit.reply["text"]) == ("two-prey", "x' = -x\ny' = (")
    assert "Line 2" in visit.reply["mistake"]


@pytest.mark.parametrize(
    "change",
    [
        {"do": "new"},
        {"do": "pick", "text": "lotka-volterra"},
        {"do": "lesson", "name": "4-hopf"},
        {"do": "open-file", "name": "a.txt", "data": base64.b64encode(b"x' = x").decode()},
    ],
)
def test_another_model_starts_clean_and_undo_brings_the_data_back(change):
    visit = opened(TABLE).change(do="fit")
    finished(visit)
    before = visit.scene
    visit.change(**change)
    assert [name for name in visit.scene["options"] if name.startswith(("data", "fit"))] == []
    assert visit.reply["view"] != "data"
    assert visit.change(do="restore", scene=before).scene["options"] == before["options"]


def test_the_fitting_lesson_leaves_nothing_on_a_model_that_is_typed_over_it():
    visit = Visit().change(do="lesson", name="9-fitting").change(do="open-editor")
    assert visit.change(do="edit", text=DECAY).scene["options"] == {}


def test_a_table_that_matches_nothing_waits_for_its_model():
    visit = with_file("sir.txt", SIR, with_file("cases.csv", CASES))
    assert "curve:J" in visit.traces("data-plot")


def test_undo_brings_back_a_table_that_was_replaced():
    visit = opened(TABLE)
    before, step = visit.scene, visit.reply["step"]
    assert opened("t,x\n0,1\n1,2\n", visit).reply["step"] != step
    assert visit.change(do="restore", scene=before).scene["options"] == before["options"]


def estimates(visit):
    return visit.change(do="save-estimates").reply["props"]["download"]["data"]["content"]


def test_a_mark_or_a_label_keeps_the_fit_and_a_new_term_does_not():
    visit = opened(CASES, Visit(source=SIR, view="data")).change(do="fit")
    finished(visit)
    before = estimates(visit)
    visit.change(do="open-editor").change(do="mark", name="J", **{"as": "infected"})
    text = visit.reply["text"]
    assert re.findall("#.*", text) == ["#: infected", "#: horizon = 9"]
    assert "R0" not in before
    assert estimates(visit) == before
    finished(visit)  # again, for the interval of R₀
    assert estimates(visit).startswith(before.rstrip()[:60])
    assert "R0" in estimates(visit)
    assert "fit" not in visit.reply["jobs"]
    assert "Fits to these data" not in visit.change(do="edit", text=text + "#: title = Flu").text
    assert "R0" in estimates(visit)
    visit.change(do="edit", text=text.replace("- g*J", "- g*J^2"))
    assert "fit" not in visit.reply["jobs"]
    assert visit.change(do="save-estimates").reply["notice"] == "Press Fit first."


def test_a_saved_fit_is_the_same_fit_although_a_fixed_value_has_moved_since():
    visit = opened(TABLE).change(do="tick", name="x(0)").change(do="fit")
    finished(visit)
    before = estimates(visit)
    visit.change(initial={"x": 300}).change(do="save", text="Cells")
    again = with_file("Cells.ecoepi.json", visit.reply["props"]["download"]["data"]["content"])
    finished(again)
    assert (estimates(again), again.scene["initial"]) == (before, {"x": 300})
    assert again.reply["title"] == "Cells"


def test_a_fit_in_a_link_of_an_earlier_release_is_still_shown():
    visit = Visit().change(do="open-link", link=OLD_LINK)
    finished(visit)
    assert estimates(visit).splitlines()[1].startswith("k,0.50")
