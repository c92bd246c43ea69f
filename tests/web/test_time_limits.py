"""Every piece of work ends. The limits are set to nothing here, so no test depends on speed."""

import json

import pytest

from ecoepi.runtime.algebra import share_sympy
from ecoepi.web.server import answers
from ecoepi.web.shell import ticks
from ecoepi.web.shell.replies import page_update
from ecoepi.web.views.shared import outcome_map
from tests.web import asking

CYCLING = {"model": "holling-predator-disease", "parameters": {"delta2": 0.1013}}


def step(view, job, state=None, **scene):
    return asking.step(CYCLING | scene | {"view": view}, job, state)


@pytest.mark.parametrize(
    ("view", "job"),
    [
        ("diagram", "diagram"),
        ("diagram", "envelopes"),
        ("cycles", "lyapunov"),
        ("regimes", "regimes"),
        ("regimes", "regimes-answer"),
        ("regimes", "regimes-curves"),
        ("basins", "basins"),
    ],
)
def test_a_job_past_the_limit_stops_and_says_so(monkeypatch, view, job):
    scene = {"parameters": {"delta2": 0.1013, "e": 0.3 + len(job) / 1000}}  # in no cache
    with monkeypatch.context() as patch:
        patch.setattr(answers, "REQUEST_SECONDS", -1)
        assert step(view, job, **scene)["problem"] == answers.TOO_SLOW
    assert "problem" not in step(view, job, **scene)


def test_sliders_without_computed_ticks_are_marked(monkeypatch):
    monkeypatch.setattr(ticks, "SLIDER_SECONDS", -1)
    reply = step("explore", "thresholds", parameters={"m": 0.7123, "w": 0.2123})
    assert reply["state"] is None
    marks = [asking.ticks_in(reply, name.removeprefix("ticks-")) for name in reply["parts"]]
    assert [tick["children"] for (tick,) in marks] == ["?"] * 8


def test_cells_that_a_band_has_no_time_for_are_undecided(monkeypatch):
    assert "cycling" in json.dumps(step("basins", "basins")["parts"])
    monkeypatch.setattr(outcome_map, "FOR_FLOWS", outcome_map.FOR_FLOWS._replace(seconds=-1))
    legend = json.dumps(step("basins", "basins")["parts"])
    assert "undecided" in legend
    assert "cycling" not in legend


def test_doubt_about_one_band_stays_with_the_map():
    first = step("regimes", "regimes")["state"]
    for complete in (True, False):
        legend = step("regimes", "regimes", first | {"complete": complete})["parts"]
        assert ("not known to be complete" in json.dumps(legend)) != complete


def test_a_model_that_sympy_would_never_finish_reading_is_refused(monkeypatch):
    share_sympy()
    monkeypatch.setattr(answers, "REQUEST_SECONDS", 0.2)
    rate = "x"
    for level in range(11):
        rate = f"(y + {level + 2}*tanh({rate}*y + 1)/(1 + x))"
    scene = {"source": f"x' = x*(1 - {rate}); y' = -y"}
    assert answers.answer(page_update, {"change": scene}).get("problem") == answers.TOO_SLOW
