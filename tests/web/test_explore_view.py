import pytest

from ecoepi import load
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.views.explore.portrait import Portrait


def portrait(name, scenario, **parameters):
    given = load(name).scenario(scenario)
    values = {"parameters": {**given.parameters, **parameters}, "initial": dict(given.initial)}
    scene = Scene.from_json({"model": name, "scenario": scenario, **values})
    return Portrait(scene, Findings(scene))


@pytest.mark.parametrize(
    ("name", "scenario", "columns", "row"),
    [
        ("holling-predator-disease", "Boom and bust", [0, 1], "all predators infected"),
        ("two-prey-printed", "Endless cycles", [1, 2], "without first prey"),
        ("predator-disease", "Coexistence", [0, 2], "coexistence"),
    ],
)
def test_a_scenario_opens_on_the_plane_and_row_of_its_cycle(name, scenario, columns, row):
    shown = portrait(name, scenario)
    assert shown.columns == columns
    assert shown.findings.selected.label == row


def test_the_axes_hold_still_when_a_slider_ends_the_cycle():
    assert portrait("holling-predator-disease", "Boom and bust", delta2=0.9).columns == [0, 1]


def test_the_caption_says_when_a_whole_plane_is_a_nullcline():
    options = {"portrait": "2d", "selected": "x,y,z#1"}
    scene = Scene.from_json({"model": "hastings-powell", "options": options})
    assert "the rate of z is 0 throughout" in Portrait(scene, Findings(scene)).caption()
    assert "throughout" not in portrait("predator-disease", "Coexistence").caption()
