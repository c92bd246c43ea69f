"""With a running total, every continuation gives what it gives for the model without it."""

import json
import math

import numpy as np
import pytest

import ecoepi
from ecoepi.cli import main
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.views.diagram import view
from tests.web import asking

SIS = "I' = b*I*(1 - I) - g*I; I(0) = 0.1; b = 2; g = 1", "b*I*(1 - I)"
CLOSED_SIR = (
    "S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; S(0) = 0.9; I(0) = 0.1; R(0) = 0; g = 1",
    "I^2",
)
SIRS = (
    "S' = -b*S*I + R; I' = b*S*I - g*I; R' = g*I - R; S(0) = 0.9; I(0) = 0.1; R(0) = 0; g = 1",
    "b*S*I",
)
BACKWARD = "I' = b*I*(1 - I) - I - g*I/(1 + 5*I); I(0) = 0.1; g = 1", "g*I/(1 + 5*I)"
PREDATION = (
    "x' = x*(1 - x/b) - x*y/(1 + x); y' = x*y/(1 + x) - g*y; x(0) = 1; y(0) = 1; b = 3.5; g = 0.5",
    "g*y",
)
BAZYKIN = "x' = x - x*y/(1 + b*x) - 0.01*x^2; y' = x*y/(1 + b*x) - y - g*y^2", "y"
INVADED = (
    "h = b - 0.2 - x^2 - y^2; x' = h*x - y; y' = h*y + x; u' = (x^2 + y^2 - 0.5 - u)*u",
    "u + x^2",
)
NOTE = "C is a running total that acts on nothing, so these results look past it."


def counted(case):
    return f"{case[0]}; C' = {case[1]}; C(0) = 0"


def both(case):
    return ecoepi.parse(case[0]), ecoepi.parse(counted(case))


def assert_alike(point, expected):
    *state, total = point.state.values()
    assert (point.kind, point.explanation) == (expected.kind, expected.explanation)
    assert point.changes_outcome == expected.changes_outcome
    assert state == pytest.approx([*expected.state.values()], rel=1e-5)
    assert math.isnan(total)


@pytest.mark.parametrize("case", [SIS, CLOSED_SIR, SIRS, BACKWARD, PREDATION])
def test_a_diagram_looks_past_a_running_total(case):
    plain, found = (ecoepi.continue_equilibria(model, "b", (0.2, 4)) for model in both(case))
    assert plain.special_points
    for point, expected in zip(found.special_points, plain.special_points, strict=True):
        assert_alike(point, expected)
        assert point.value == pytest.approx(expected.value, rel=1e-9)
    for branch, expected in zip(found.branches, plain.branches, strict=True):
        assert (branch.name, branch.stability) == (expected.name, expected.stability)
        assert np.isnan(branch.states[:, -1]).all()
    assert sorted(found.notes) == sorted([*plain.notes, NOTE])


@pytest.mark.parametrize(
    ("case", "b", "g"),
    [
        (SIRS, (0.2, 4), (0.5, 2)),
        (BACKWARD, (0.2, 4), (0.05, 2)),
        (PREDATION, (0.2, 6), (0.1, 0.8)),
        (BAZYKIN, (0.02, 1), (0.0002, 3.5)),
    ],
)
def test_thresholds_look_past_a_running_total(case, b, g):
    plain, found = (ecoepi.continue_thresholds(model, ("b", b), ("g", g)) for model in both(case))
    assert plain.curves
    for curve, expected in zip(found.curves, plain.curves, strict=True):
        assert (curve.kind, curve.name) == (expected.kind, expected.name)
        assert (curve.endings, curve.explanation) == (expected.endings, expected.explanation)
        assert curve.values[0] == pytest.approx(expected.values[0], rel=1e-4)
        assert np.isnan(curve.states[:, -1]).all()
    points = ([*each.special_points, *each.junctions] for each in (found, plain))
    for point, expected in zip(*points, strict=True):
        assert_alike(point, expected)
        assert point.values == pytest.approx(expected.values, rel=1e-6)
    assert sorted(found.notes) == sorted([*plain.notes, NOTE])


@pytest.mark.parametrize(("case", "ends"), [(PREDATION, (2, 4)), (INVADED, (0.1, 1))])
def test_families_of_cycles_look_past_a_running_total(case, ends):
    plain, found = (ecoepi.continue_cycles(m, "b", ends, all_families=True) for m in both(case))
    assert plain
    for family, expected in zip(found, plain, strict=True):
        assert (family.origin, family.ending) == (expected.origin, expected.ending)
        assert [p.kind for p in family.special_points] == [p.kind for p in expected.special_points]
        last, other = family.points[-1].cycle, expected.points[-1].cycle
        assert last.period == pytest.approx(other.period, rel=1e-7)
        assert last.multipliers == pytest.approx(other.multipliers, rel=1e-5)
        assert last.stability == other.stability
        assert family.to_frame()[["C min", "C max"]].isna().all(axis=None)
        assert np.isnan(last.states[:, -1]).all()
        assert family.notes == (NOTE,)


def test_shooting_holds_a_running_total_out_of_the_orbit():
    expected, cycle = map(ecoepi.find_cycle, both(PREDATION))
    assert cycle.multipliers == pytest.approx(expected.multipliers, rel=1e-6)
    assert np.isnan(cycle.extent["C"]).all()


def test_the_runs_own_cycle_is_continued_past_a_running_total():
    (expected,), (family,) = (
        ecoepi.continue_cycles(model, "b", (3.2, 4), all_families=True) for model in both(PREDATION)
    )
    assert (family.origin, family.beginning, family.ending) == ("run", "range", "range")
    assert family.points[-1].cycle.period == pytest.approx(expected.points[-1].cycle.period)


def test_a_running_total_is_no_axis_of_a_figure():
    diagram = ecoepi.continue_equilibria(ecoepi.parse(counted(PREDATION)), "b", (0.2, 4))
    assert ecoepi.plot(diagram).layout.yaxis.title.text == "y"
    with pytest.raises(ecoepi.InputError, match="C is a running total"):
        ecoepi.plot(diagram, variable="C")


def test_the_page_neither_offers_nor_chooses_a_running_total():
    options = {"diagram_variable": "C", "diagram_parameter": "b"}
    visit = asking.Visit(source=counted(PREDATION), view="diagram", options=options)
    assert visit.reply["figures"]["diagram-plot"]["layout"]["yaxis"]["title"]["text"] == "y"
    scene = Scene.from_json(visit.scene)
    tools = view.update(scene, Findings(scene)).parts["diagram-tools"]
    offered = json.dumps(tools, default=lambda part: part.to_plotly_json())
    assert ('"y"' in offered, '"C"' in offered) == (True, False)
    assert NOTE in json.dumps(asking.step(visit.scene, "diagram")["parts"])
    reply = asking.step(visit.scene, "envelopes")
    while reply["state"]:
        reply = asking.step(visit.scene, "envelopes", reply["state"])
    assert "It leaves the range" in json.dumps(reply["parts"])


def test_commands_give_a_running_total_as_null(tmp_path, capsys):
    (file := tmp_path / "counted.txt").write_text(counted(PREDATION))

    def document(command, *arguments):
        main([command, str(file), *arguments, "--format", "json"])
        return json.loads(capsys.readouterr().out)

    diagram = document("diagram", "b", "--range", "0.2", "4")
    assert diagram["special_points"][0]["state"]["C"] is None
    assert diagram["branches"][0]["states"][0][-1] is None
    assert document("thresholds", "b=0.2:4", "g=0.1:0.8")["curves"][0]["states"][0][-1] is None
    assert document("cycle")["extent"]["C"] == [None, None]
    (family,) = document("cycles", "b", "2", "4")
    assert (family["points"][0]["extent"]["C"], family["notes"]) == ([None, None], [NOTE])
