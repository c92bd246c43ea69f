"""What the views say about models that users type."""

import pytest

from tests.typed import CYCLING_HOSTS, FITZHUGH, HARVESTED, SEIR, SIS
from tests.web.asking import Visit, step, ticks_in

MARK = "#: infected"


def shown(source, view, **scene):
    visit = Visit(source=source, view=view, **scene)
    return visit.text, visit.reply


def ticks(source, **scene):
    reply = step({"source": source, **scene}, "thresholds")
    return [float(tick["data-at"]) for tick in ticks_in(reply, "b")]


def test_the_ticks_move_with_the_total():
    assert ticks(SIS) == pytest.approx([1])
    assert ticks(SIS, initial={"S": 1.9}) == pytest.approx([0.5])
    jobs = [shown(SIS, "diagram", initial={"S": value})[1]["jobs"] for value in (0.9, 1.9)]
    assert all(jobs[0][name] != jobs[1][name] for name in ("thresholds", "diagram"))


def test_without_a_total_the_start_does_not_restart_the_diagram():
    first, second = (shown(FITZHUGH, "diagram", initial={"v": v})[1]["jobs"] for v in (1, 2))
    assert [name for name in first if first[name] != second[name]] == ["envelopes-run"]


def test_the_working_names_the_total_and_the_inferred_class():
    text, _ = shown(SEIR.replace("; I(0) = 1;", f"\nI(0) = 1 {MARK}\n"), "why")
    assert "E is not marked, but carries infection too" in text
    assert "S is eliminated, since S + E + I + R cannot change" in text
    assert "4.721" in text


def test_r0_is_shown_along_the_cycle_that_the_healthy_reach():
    text, _ = shown(f"{CYCLING_HOSTS}\nI(0) = 1 {MARK}", "why")
    assert "the cycle of the healthy, with period 28.13" in text
    assert "a few cases die out" not in text
    assert "cases would fade, but the healthy do not stay here" in text


def test_a_vector_is_one_of_two_steps():
    source = f"x' = 1.5*y*(1 - x) - 0.05*x; y' = 0.15*x*(1 - y) - 0.1*y\nx(0) = 0.1 {MARK}"
    text, _ = shown(source, "why")
    assert "6.708" in text
    assert "one case causes 45" in text


def test_an_epidemic_without_births_has_elasticities():
    source = f"S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; b = 2, g = 1; R(0) = 0\nI(0) = 0.1 {MARK}"
    bars = shown(source, "sensitivity")[1]["figures"]["r0-elasticity-bars"]["data"][0]
    assert dict(zip(bars["customdata"], bars["x"], strict=True)) == {"b": 1, "g": -1}


def test_one_variable_has_a_phase_line():
    traces = {
        trace["meta"]: trace
        for trace in shown(HARVESTED, "explore")[1]["figures"]["portrait"]["data"]
    }
    low, high = 50 - 1500**0.5, 50 + 1500**0.5
    assert (traces["unstable"]["x"], traces["stable"]["x"]) == (
        pytest.approx([low]),
        pytest.approx([high]),
    )
    arrows = traces["field"]
    assert [s == "triangle-right" for s in arrows["marker"]["symbol"]] == [
        low < x < high for x in arrows["x"]
    ]


def test_a_diagram_shows_its_negative_branch():
    reply = step({"source": FITZHUGH, "view": "diagram"}, "diagram", "fine")
    assert reply["figures"]["diagram-plot"]["layout"]["yaxis"]["range"][0] < -0.6
