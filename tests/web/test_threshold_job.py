import json

import pytest

from ecoepi.web.views.regimes import thresholds
from tests.web import asking

SOURCE = """r = x^2 + y^2; g = a + (b - 0.123456789)*r - r^2; x' = g*x - y; y' = g*y + x
a = 0.5  #: range = -1 to 1
b = 0.5  #: range = -1 to 1"""
SCENE = {"source": SOURCE, "view": "regimes", "options": {"regimes_x": "a", "regimes_y": "b"}}


def steps():
    replies = [asking.step(SCENE, "regimes-curves")]
    while replies[-1]["state"]:
        replies.append(asking.step(SCENE, "regimes-curves", replies[-1]["state"]))
    return replies


def test_curves_are_the_same_in_one_step_and_in_many(monkeypatch):
    monkeypatch.setattr(thresholds, "STEP_SECONDS", 1e9)
    whole = steps()
    monkeypatch.setattr(thresholds, "STEP_SECONDS", -1)
    monkeypatch.setattr(thresholds, "_FACES_IN_A_STEP", 1)
    thresholds._searched.cache_clear()
    pieced = steps()
    assert len(whole) == 2 < len(pieced)
    assert pieced[-1]["figures"] == whole[-1]["figures"] != whole[0]["figures"]
    traces = [trace["meta"] for trace in whole[-1]["figures"]["regimes-plot"]["data"]]
    assert traces == ["cycle-fold", "supercritical", "subcritical", "special-points"]
    assert "starting with a jump" in json.dumps(whole[-1]["parts"])
    checkpoint = pieced[4]["state"]["checkpoint"]
    for damage in (
        {"checkpoint": checkpoint | {"lengths": [0.5, -0.5]}},
        {"checkpoint": checkpoint | {"lengths": [0.5, 0.5]}},
        {"folds": [3]},
        {"cycles": [[1]]},
        {"cycles": [[[1], 1, 0]]},
        {"rounds": -1},
    ):
        reply = asking.step(SCENE, "regimes-curves", pieced[4]["state"] | damage)
        assert "damaged" in reply["problem"]


@pytest.mark.parametrize(("b", "expected"), [(0.14, (0, 0.123456789)), (0.3, (0.01, 0.3))])
def test_a_click_on_a_special_point_goes_exactly_there(b, expected):
    click = {"x": ["parameters", "a"], "y": ["parameters", "b"]}
    visit = asking.Visit(**SCENE).change(do="click", click=click, x=[0.01, -1, 1], y=[b, -1, 1])
    assert (*visit.scene["parameters"].values(),) == pytest.approx(expected, abs=1e-8)
