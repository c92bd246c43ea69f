"""Invariant planes and running totals, as every analysis is told of them."""

import numpy as np
import pytest

import ecoepi
from ecoepi.model.planes import planes_through
from ecoepi.model.running_totals import running_totals

HAWK_AND_DOVE = "x' = x*(u - m); y' = y*(v - m); u = 2*y - x - 3; v = y - 3; m = (x*u + y*v)/{0}; "
RIVALS = "x' = x*(1 - x - a*y); y' = y*(1 - y - b*x); a = 2; "


def planes(text):
    model = ecoepi.parse(text)
    found = planes_through(model.system, *model.vectors(None, None))
    sums = [(plane.members, str(plane.amount)) for plane in found.sums]
    return sums, [(ratio.follower, ratio.leader, float(ratio.factor)) for ratio in found.ratios]


@pytest.mark.parametrize(
    ("text", "sums", "ratios"),
    [
        (HAWK_AND_DOVE.format(1) + "x(0) = 0.3; y(0) = 0.7", [((0, 1), "1")], []),
        (HAWK_AND_DOVE.format(100) + "x(0) = 30; y(0) = 70", [((0, 1), "100")], []),
        (HAWK_AND_DOVE.format("N") + "N = 7; x(0) = 3; y(0) = 4", [((0, 1), "N")], []),
        (HAWK_AND_DOVE.format(1) + "x(0) = 0.3; y(0) = 0.7001", [], []),
        (HAWK_AND_DOVE.format(1) + "x(0) = 0.3; y(0) = 0.7; every 1: x = x/2", [], []),
        # This plane attracts, so it needs no care.
        ("S' = m - S*I - m*S; I' = S*I - m*I; m = 0.1; S(0) = 0.9; I(0) = 0.1", [], []),
        (RIVALS + "b = 2", [], [(1, 0, 1)]),
        (RIVALS + "b = 3; x(0) = 0.1; y(0) = 0.2", [], [(1, 0, 2)]),
        (RIVALS + "b = 2.001", [], []),
        (RIVALS + "b = 2; at t = 50: x = x/2", [], []),
        (RIVALS.replace("a*y)", "a*y - (t > 50))") + "b = 2", [], []),
        ("x' = x*(1 - y); y' = y*(x - 1); z' = 1 - z; z(0) = 2", [], []),
    ],
)
def test_planes_through_the_start(text, sums, ratios):
    assert planes(text) == (sums, ratios)


def test_a_symmetry_that_breaks_later_is_not_kept():
    model = ecoepi.parse(RIVALS.replace("a*y)", "a*y - (t > 5)/10)") + "b = 2")
    assert ecoepi.simulate(model, times=[200]).states[0] == pytest.approx([0, 1], abs=1e-9)


def test_equal_patches_stay_equal_although_some_classes_start_empty():
    patches = "; ".join(
        f"N{k}' = N{k}*(1 - N{k} - 3*W{3 - k}); W{k}' = N{k} - W{k}; W{k}(0) = 0" for k in (1, 2)
    )
    last = ecoepi.simulate(ecoepi.parse(patches), times=[1e4]).states[0]
    assert last == pytest.approx(np.full(4, 0.25))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x' = x*(1 - x); C' = x", "C"),
        ("x' = x*(1 - x); C' = x; D' = C", "C D"),
        ("x' = x*(1 - x); C' = x - C", ""),
        ("x' = x*(1 - x); C' = x; when C > 1: x = x/2", ""),
        ("x' = x*(1 - x); B' = 0; every 1: B = B + x/2, x = x/2", "B"),
        ("x' = 1; y' = 2", ""),
        ("S' = -S*I; I' = S*I - I/2; R' = I/2", ""),
        ("S' = 1 - S*I - S; I' = S*I - 2*I; R' = I", "R"),
        ("S' = I/2 - S*I; I' = S*I - I/2; C' = S*I; D' = I/2", "C D"),
    ],
)
def test_running_totals(text, names):
    model = ecoepi.parse(text)
    found = running_totals(model.system, model.parameter_vector())
    assert [model.variable_names[index] for index in found] == names.split()
