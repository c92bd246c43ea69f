"""The Chance switch of Explore, and its lesson."""

import json

import numpy as np
import pytest

import ecoepi
from ecoepi.lessons.reader import lessons
from ecoepi.web.scene.links import read_link
from ecoepi.web.shell.drag import drag_frame
from ecoepi.web.shell.page import plain_json
from ecoepi.web.views.explore.chance import POINTS
from tests.web.asking import Visit, step

ON = {"chance": "on", "chance-size": "4", "chance-seed": "7"}


def prey_runs(traces):
    (values,) = (trace["y"] for trace in traces if trace.get("meta") == "chance-runs:x")
    return np.array(values, float).reshape(3, -1)[:, :-1]


def from_python(scene, runs):
    model, times = ecoepi.load(scene["model"]), np.linspace(0, scene["horizon"], POINTS)
    return ecoepi.simulate_stochastic(model, scene["parameters"], None, times, runs, 7, 4)


def test_nothing_is_computed_or_shown_until_the_switch_is_on():
    visit = Visit(model="rosenzweig-macarthur")
    assert "chance" not in visit.reply["jobs"]
    assert not any(f"{meta}".startswith("chance") for meta in visit.traces("time-series"))
    visit.change(options=ON)
    assert {"chance-runs:x", "chance-band:y"} <= visit.traces("time-series").keys()
    assert "chance-runs" in visit.traces("portrait")
    assert "r*x^2/K" in visit.text


def test_the_job_ends_with_the_band_and_the_answers_of_the_python_call():
    scene = Visit(model="rosenzweig-macarthur", options=ON).scene
    replies = [step(scene, "chance")]
    while replies[-1]["state"]:
        replies.append(step(scene, "chance", replies[-1]["state"]))
    runs, parts = from_python(scene, 1000), replies[-1]["parts"]
    assert len(replies) > 2
    assert parts["further-sentence"]["children"] == runs.sentence
    assert "1,000 runs by Gillespie's exact method; seed 7" in json.dumps(parts)
    traces = replies[-2]["figures"]["time-series"]["data"]
    low, _, high = from_python(scene, 300).band()[:, :, 0]
    assert traces[0]["y"] == [*low, *high[::-1]]
    assert np.array_equal(prey_runs(traces), runs.states[:3, :, 0])


def test_the_seed_stays_in_a_drag_and_travels_in_the_link():
    visit = Visit(model="rosenzweig-macarthur", options=ON)
    frame = drag_frame({"scene": visit.scene, "name": "a", "position": 1.25})
    moved = visit.scene | {"parameters": visit.scene["parameters"] | {"a": 1.25}}
    drawn = prey_runs(plain_json(frame["figures"])["time-series"]["data"])
    assert np.array_equal(drawn, from_python(moved, 3).states[:, :, 0])
    seed = visit.change(do="again").scene["options"]["chance-seed"]
    assert seed != "7"
    assert read_link(visit.reply["link"])[0]["options"]["chance-seed"] == seed


def test_the_size_slider_and_the_file_of_runs():
    visit = Visit(model="rosenzweig-macarthur", horizon=20, options=ON)
    rows = visit.change(do="save-runs").reply["props"]["download"]["data"]["content"].splitlines()
    assert (rows[0], rows[1], len(rows)) == ("\ufeffrun,t,x,y", "0,0.0,1.0,0.5", 1 + 100 * POINTS)
    visit.change(do="slide", name="chance-size", position=200)
    assert visit.scene["options"]["chance-size"] == "1000000"
    assert "tau-leaping" in json.dumps(step(visit.scene, "chance")["parts"])
    assert "x from 1.25 to 1" in visit.change(do="type", name="chance-size", text="1.25").text


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        ("x' = y; y' = -x", {}, "can take y below 0"),
        ("x' = -x", {"chance-size": "0"}, "above 0"),
        ("x' = -x", {"chance-size": ["many"]}, "not a number"),
        ("x' = -x", {"chance-seed": "-3"}, "Press Again"),
    ],
)
def test_where_chance_does_not_apply_the_card_says_why(source, options, reason):
    visit = Visit(source=source, options=ON | options)
    assert reason in visit.text
    assert "x" in visit.traces("time-series")
    assert "chance" not in visit.reply["jobs"]


@pytest.mark.parametrize("state", [{"runs": 5}, {"runs": 5, "summaries": "AAAA"}, {"runs": -1}, 3])
def test_a_damaged_state_is_refused(state):
    assert "damaged" in step({"options": ON}, "chance", state)["problem"]


def test_the_numbers_that_the_lesson_quotes():
    lesson = lessons()["8-chance"]
    one, three, village, town = (
        ecoepi.simulate_stochastic(
            lesson.model,
            s.parameters,
            s.initial,
            [0, s.horizon],
            runs,
            1,
            int(s.options["chance-size"]),
        )
        for s, runs in zip((step.after for step in lesson.steps), (500, 1, 100, 10), strict=True)
    )
    assert one.outbreak.minor.low < 1 / 5 < one.outbreak.minor.high
    assert three.outbreak.branching == pytest.approx(1 / 125, rel=0.02)
    assert village.prospects["disease"].extinction.low > 0.7
    assert town.prospects["disease"].extinction.value == 0
    setting = lesson.steps[-1].after
    curve = ecoepi.simulate(lesson.model, setting.parameters, setting.initial, np.arange(30, 300))
    assert 2 < 200 * curve.states[:, 1].min() < 3
