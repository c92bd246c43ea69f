"""The Harvest view, and ranges in the Sensitivity view."""

import json

import pytest

from ecoepi.catalog import load_entry, model_ids
from ecoepi.web.scene.links import read_link
from ecoepi.web.views import views_for
from tests.web.asking import Visit, step

RANGES = {"sensitivity_to": "ranges"}


def finished(visit, job):
    """Every reply of the job."""
    replies = [step(visit.scene, job)]
    while replies[-1]["state"] is not None:
        replies.append(step(visit.scene, job, replies[-1]["state"]))
    return replies


def words(reply):
    return json.dumps(reply["parts"], ensure_ascii=False).replace("\u00a0", " ")


def test_the_view_shows_for_just_the_models_with_a_harvest():
    for model in map(load_entry, model_ids()):
        is_shown = "harvest" in [view.id for view in views_for(model)]
        assert is_shown == any(parameter.harvest for parameter in model.parameters), model.id


def test_a_gain_of_ones_own_a_mistake_in_it_and_a_click():
    visit = Visit(model="schaefer-fishery", view="harvest")
    assert "E = 1,000, which yields 16,000" in words(finished(visit, "harvest")[-1])
    key, click = visit.reply["jobs"]["harvest"], visit.reply["figures"]["harvest-plot"]["click"]
    visit.change(do="click", click=click, x=[1234.5, 0, 3000], y=[0, 0, 1])
    assert (visit.scene["parameters"]["E"], visit.reply["jobs"]["harvest"]) == (1234, key)
    visit.change(do="option", name="harvest_gain", text="q*E*Z")
    assert "'Z' is not defined" in visit.text
    assert "harvest" not in visit.reply["jobs"]
    visit.change(do="option", name="harvest_gain", text="(q*B - 8)*E")
    assert "E = 750, which gains 9,000" in words(finished(visit, "harvest")[-1])


def test_the_button_stays_on_the_safe_side_of_a_fold():
    text = "x' = r*x*(1 - x) - h; r = 0.66666; x(0) = 1\nh = 0.1  #: harvest"
    visit = Visit(source=text, view="harvest", options={"range:h": "0,0.3,linear"})
    assert "Set h to 0.1666" in words(finished(visit, "harvest")[-1])


def test_ranges_are_edited_and_kept_in_the_link():
    visit = Visit(model="sir-with-births", view="sensitivity", options=RANGES)
    assert "elasticity-bars" not in visit.reply["figures"]
    visit.change(do="uncertain-remove", name="mu").change(do="uncertain-add", text="I(0)")
    visit.change(do="uncertain-end", name="beta", end="low", text="2")
    visit.change(do="uncertain-scale", name="gamma")
    kept = read_link(visit.reply["link"])[0]["options"]["uncertain_ranges"]
    assert kept == "beta:2:3,gamma:0.188:0.312:log,I(0):0.0075:0.0125"
    key = visit.reply["jobs"]["uncertainty"]
    assert visit.change(parameters={"beta": 0.4}).reply["jobs"]["uncertainty"] == key
    assert visit.change(parameters={"mu": 0.03}).reply["jobs"]["uncertainty"] != key
    visit.change(do="uncertain-end", name="gamma", end="low", text="0")
    assert "starts above 0" in visit.reply["notice"]
    assert visit.scene["options"]["uncertain_ranges"] == kept


def test_the_answer_sharpens_as_it_is_computed(monkeypatch):
    monkeypatch.setattr("ecoepi.web.views.sensitivity.ranges.STEP_SECONDS", 0.0)
    options = RANGES | {"uncertain_ranges": "beta:1:3,gamma:0.23:0.23001"}
    replies = finished(
        Visit(model="sir-with-births", view="sensitivity", options=options), "uncertainty"
    )
    drawn = [reply for reply in replies if reply["figures"]]
    assert len(drawn) > 2
    assert "from 512 samples" in words(drawn[0])
    assert "between 4.2 and 11.8 in 95% of the samples, with median 8; β matters" in words(
        drawn[-1]
    )


@pytest.mark.parametrize("damaged", ["beta:1", "beta:2:1", "zeta:0:1", "beta:nan:1", 5])
def test_damaged_ranges_give_way_to_the_usual_ones(damaged):
    options = RANGES | {"uncertain_ranges": damaged}
    assert "0.188" in Visit(model="sir-with-births", view="sensitivity", options=options).text


def test_a_model_without_steady_states_still_has_ranges():
    visit = Visit(source="x' = a*t; a = 1; x(0) = 0", view="sensitivity")
    visit.change(do="option", name="uncertain_output", text="x")
    assert "changes with time" in visit.text
    visit.change(do="option", name="uncertain_output", text="x(2)")
    reply = step(visit.scene, "uncertainty")
    while not reply["parts"]:
        reply = step(visit.scene, "uncertainty", reply["state"])
    assert "with median 2." in words(reply)
