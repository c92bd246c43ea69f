import base64
import json

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.cycles import tree
from ecoepi.web.views.diagram import envelopes
from tests.web import asking


def step(source, view, job, state=None):
    return asking.step({"source": source, "view": view}, job, state)


def test_a_family_taken_one_stride_a_request_is_the_whole_family(monkeypatch):
    monkeypatch.setattr(envelopes, "STEP_SECONDS", -1)
    source = "x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y; b = 1.5"
    model, steps = ecoepi.parse(source), [step(source, "diagram", "envelopes")]
    while steps[-1]["state"]:
        steps.append(step(source, "diagram", "envelopes", steps[-1]["state"]))
    (family,) = ecoepi.continue_cycles(model, "b", model.parameters[0].range)
    values = [row[tree.VALUE] for row in steps[-2]["state"]["rows"][1:]]
    assert values == pytest.approx([point.value for point in family.points[:-1]], rel=1e-9)
    assert family.explanation in json.dumps(steps[-1]["parts"])
    damaged = steps[1]["state"]
    damaged["checkpoint"]["orbit"]["durations"] = [1.0]
    assert "damaged" in step(source, "diagram", "envelopes", damaged)["problem"]


def numbers(sent):
    if isinstance(sent, dict):
        return np.frombuffer(base64.b64decode(sent["bdata"]), sent["dtype"])
    return np.array(sent, float)


def finished(source, job, **scene):
    scene |= {"source": source, "view": "diagram"}
    reply = asking.step(scene, job)
    while reply["state"]:
        reply = asking.step(scene, job, reply["state"])
    figure = reply["figures"]["diagram-plot"]
    traces = {trace["meta"]: trace for trace in figure["data"]}
    return traces, figure["layout"], json.dumps(reply["parts"], ensure_ascii=False)


def test_an_invaders_branch_survives_the_browser_at_every_stride(monkeypatch):
    monkeypatch.setattr(envelopes, "STEP_SECONDS", -1)
    source = "g = m - 0.2 - x^2 - y^2; x' = g*x - y; y' = g*y + x; u' = (x^2 + y^2 - 0.5 - u)*u\n"
    source += "m = 0.5  #: range = 0.1 to 1"
    _, _, words = finished(source, "envelopes")
    _, invaded = ecoepi.continue_cycles(ecoepi.parse(source), "m", (0.1, 1), all_families=True)
    assert "Cycles with the invader, from 0.7" in words
    assert (invaded.points[-1].value, words.count("It leaves the range")) == (1, 2)


def test_the_runs_own_cycle_is_drawn_only_if_no_hopf_point_leads_to_it():
    rates = "x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y\nb = 2.3  #: range = "
    assert finished(rates + "1 to 2.5", "envelopes-run")[0] == {}
    traces, _, words = finished(rates + "2.1 to 2.5", "envelopes-run")
    values = numbers(traces["run-stable cycle"]["x"])
    assert [np.nanmin(values), np.nanmax(values)] == pytest.approx([2.1, 2.5])
    assert "own cycle, at 2.3" in words


def test_the_axis_holds_an_unstable_cycle_however_large():
    source = "g = (x^2 + y^2)/1e4 + m - 1; x' = g*x - y; y' = g*y + x\nm = 0.5  #: range = 0 to 2"
    traces, layout, _ = finished(source, "envelopes")
    heights, (bottom, top) = numbers(traces["unstable cycle"]["y"]), layout["yaxis"]["range"]
    assert bottom < np.nanmin(heights) < -99 < 99 < np.nanmax(heights) < top
