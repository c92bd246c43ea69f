import base64
import json

import numpy as np
import pytest

import ecoepi
from ecoepi.web.views.cycles import orbits
from ecoepi.web.views.sensitivity import periodic
from ecoepi.web.views.shared import surveys
from ecoepi.web.views.shared.job_state import Packed
from tests.web.asking import Visit, step, ticks_in

BUDWORM = "x' = r*x*(1 - x/10) - x^2/(1 + x^2)\nr = 0.5  #: range = 0.3 to 0.6"


def numbers(array):
    if isinstance(array, dict):
        return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])
    return np.array(array, float)


def test_the_table_lists_periodic_states_and_the_portrait_can_show_one_point_a_period():
    visit = Visit(model="seasonal-sir")
    for words in ("repeat every second year", "R₀ = 17", "Multipliers", "endemic, every year"):
        assert words in visit.text
    assert len(numbers(visit.traces("portrait")["stable"]["x"])) == 2
    dots = visit.change(options={"trace": "periods"}).traces("portrait")["run:0"]
    run = ecoepi.simulate(ecoepi.load("seasonal-sir"), times=range(31))
    assert numbers(dots["y"]) == pytest.approx(run.states[:, 1], rel=1e-5)
    assert "how a period doubles" in visit.change(view="why", options={"selected": "S,I/1#1"}).text


@pytest.mark.parametrize("view", ["explore", "why", "cycles", "sensitivity"])
def test_periods_with_no_common_multiple_are_named(view):
    source = "x' = y*sin(2*pi*t) - x; y' = 1 - y; every T: y = y/2; T = 1.01234"
    visit = Visit(source=source, view=view)
    assert "share no short multiple" in visit.text
    assert not visit.reply.get("problem")


def test_the_orbit_diagram_in_steps_is_that_of_the_one_call(monkeypatch):
    monkeypatch.setattr(orbits, "SIZE", 21)
    monkeypatch.setattr(orbits, "_STEP_SECONDS", 0)
    scene, replies = Visit(source=BUDWORM, view="cycles").scene, []
    while not replies or replies[-1]["state"]:
        replies.append(step(scene, "orbits", replies[-1]["state"] if replies else None))
    traces = {trace["meta"]: trace for trace in replies[-1]["figures"]["orbit-plot"]["data"]}
    diagram = ecoepi.orbit_diagram(ecoepi.parse(BUDWORM), "r", size=21)
    for name in ("rising", "falling"):
        peaks = np.concatenate(getattr(diagram, name).peaks)
        assert numbers(traces[name]["y"])[::3] == pytest.approx(peaks)
    assert replies[-1]["parts"]["orbit-summary"]["children"] == diagram.caption()
    for damage in (
        {"peaks": "AAAA"},
        {"peaks": Packed(1).encode([1.0])},
        {"scales": Packed(1).encode([1e300])},
        {"done": -1},
    ):
        assert "damaged" in step(scene, "orbits", replies[3]["state"] | damage)["problem"]


def replies_of(scene, job):
    replies = [step(scene, job)]
    while replies[-1]["state"] is not None:
        replies.append(step(scene, job, replies[-1]["state"]))
    return replies


def test_what_if_says_how_many_to_vaccinate_also_on_a_worker_that_takes_over():
    scene = Visit(model="pulse-vaccination").change(view="diagram").scene
    last = replies_of(scene, "diagram")[-1]
    answer = json.dumps(last["parts"]["diagram-answer"])
    assert "p (share vaccinated in each pulse) must be above 0.2758" in answer
    surveys.shared_survey.cache_clear()
    behind = step(scene, "diagram", 10**6)
    assert (behind["state"], behind["figures"]) == (10**6, {})
    assert "damaged" in step(scene, "diagram", "fine")["problem"]


def test_the_sliders_of_a_pulsed_model_get_ticks():
    source = "x' = r*x*(1 - x); every 1: x = (1 - p)*x; r = 1\np = 0.2  #: range = 0 to 0.9"
    parts = {}
    for reply in replies_of(Visit(source=source).scene, "thresholds"):
        parts |= reply["parts"]
    for name, value in {"r": -np.log(0.8), "p": 1 - np.exp(-1)}.items():
        (tick,) = ticks_in({"parts": parts}, name)
        assert float(tick["data-at"]) == pytest.approx(value, rel=1e-6)


def test_the_elasticities_in_steps_are_those_of_the_one_call(monkeypatch):
    monkeypatch.setattr(periodic, "STEP_SECONDS", -1)
    replies = replies_of(Visit(model="pulse-vaccination", view="sensitivity").scene, "elasticities")
    assert len(replies) == 5
    found = ecoepi.sensitivities(ecoepi.load("pulse-vaccination"))
    for plot, quantity in (("elasticity-bars", "I"), ("r0-elasticity-bars", "R0")):
        bars = replies[-1]["figures"][plot]["data"][0]
        (expected,) = (each.elasticities for each in found if each.quantity == quantity)
        drawn = dict(zip(bars["customdata"], bars["x"], strict=True))
        assert drawn == pytest.approx(expected, abs=1e-4)


def test_the_regime_map_and_basins_of_a_pulsed_model_come_to_an_end():
    source = "x' = r*x*(1 - x); y' = x - y; every 1: x = (1 - p)*x; r = 3\n"
    source += "p = 0.2  #: range = 0 to 0.3"
    scene = Visit(source=source, view="basins").scene
    assert "cycling every period" in json.dumps(replies_of(scene, "basins")[-1]["parts"])
    first = step(Visit(source=source, view="regimes").scene, "regimes")
    assert first["state"]
    assert not first.get("problem")


@pytest.mark.parametrize("job", ["diagram", "regimes"])
def test_a_job_without_a_common_period_says_so(job):
    source = "x' = a*sin(2*pi*t) - x; every T*sqrt(2): x = x/2; a = 1, T = 1"
    assert "share no short multiple" in step(Visit(source=source, view=job).scene, job)["problem"]
