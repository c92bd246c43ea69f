"""No view opens empty, and what it shows can be taken away."""

import pytest

from ecoepi import load
from ecoepi.analysis.regimes.outcomes import LongRun
from ecoepi.figures.maps import fill_of
from ecoepi.web.scene import Findings, Scene
from tests.web.asking import Visit, step

# Only d changes what happens.
DULL = "x' = r*x*(1 - x) - a*x*y; y' = s*y*(x - d); r = 1; a = 1; s = 1; d = 0.5"


def test_the_diagram_and_the_map_open_along_a_threshold():
    visit = Visit(source=DULL)
    assert visit.change(view="diagram").scene["options"]["diagram_parameter"] == "d"
    assert visit.change(view="regimes").scene["options"]["regimes_x"] == "d"


def test_a_saved_link_keeps_the_axes_that_it_was_saved_with():
    link = Visit(source=DULL, view="diagram").reply["link"]
    assert Visit().change(do="open-link", link=link).scene["options"] == {}


@pytest.mark.parametrize(
    ("scene", "model"),
    [
        ({"model": "holling-predator-disease"}, "holling-predator-disease"),
        ({"source": "x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y; b = 1.5"}, None),
        ({"source": DULL}, "rosenzweig-macarthur"),
    ],
)
def test_a_scene_without_a_cycle_offers_one_with(scene, model):
    visit = Visit(**scene, view="cycles")
    assert "Show me a scene with a cycle" in visit.text
    assert "cycle of period" in visit.change(do="a-cycle").text
    assert visit.scene.get("model") == model


def test_basins_offer_two_outcomes_only_when_there_is_one():
    visit = Visit(source=DULL, view="basins")
    reply = step(visit.scene, "basins")
    assert "Show me" not in str(reply["parts"])
    while reply["state"]:
        reply = step(visit.scene, "basins", reply["state"])
    assert "Show me" in str(reply["parts"])
    found = Findings(Scene.from_json(visit.change(do="two-outcomes").scene)).equilibria
    assert [point.stability for point in found].count("stable") == 2


def test_a_colour_means_the_same_in_every_model():
    everyone, cycle = (LongRun("equilibrium", 7),), (LongRun("cycle", 7),)
    first, second = load("predator-disease"), load("infected-prey")
    assert fill_of(first, everyone) == fill_of(second, everyone) != fill_of(first, cycle)
    assert len({fill_of(first, (LongRun("equilibrium", face),)) for face in (0, 1, 3, 5, 7)}) == 5
