import json

import pytest

import ecoepi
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
    values = [row[envelopes.VALUE] for row in steps[-2]["state"]["rows"][1:]]
    assert values == pytest.approx([point.value for point in family.points[:-1]], rel=1e-9)
    assert family.explanation in json.dumps(steps[-1]["parts"])
    damaged = steps[1]["state"] | {"durations": [1.0]}
    assert "damaged" in step(source, "diagram", "envelopes", damaged)["problem"]
