import base64

import numpy as np
import pytest

import ecoepi
from ecoepi.web.views.cycles import orbits
from ecoepi.web.views.shared.job_state import Packed
from tests.web.asking import Visit, step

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


@pytest.mark.parametrize("view", ["explore", "why", "cycles"])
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
