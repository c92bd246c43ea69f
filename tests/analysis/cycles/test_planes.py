"""On an invariant plane, results are those of the model with one variable eliminated by hand."""

import numpy as np
import pytest

import ecoepi

# Every payoff is lowered by c. That changes nothing on the simplex, and makes it repel.
GAME = """u1 = y*a - z - c; u2 = z*a - x - c; u3 = x*a - y - c; u = x*u1 + y*u2 + z*u3
x' = x*(u1 - u) + m*(y + z - 2*x); y' = y*(u2 - u) + m*(x + z - 2*y)
a = 0.5; c = 2; m = 0.02; x(0) = 0.5; y(0) = 0.3
"""
GAMES = GAME + "z' = z*(u3 - u) + m*(x + y - 2*z); z(0) = 0.2", GAME + "z = 1 - x - y"
HYPERCYCLE = """u = v*(k*z - c) + w*(v - c) + x*(w - c) + y*(x - c) + z*(y - c)
v' = v*(k*z - c - u); w' = w*(v - c - u); x' = x*(w - c - u); y' = y*(x - c - u)
k = 1; c = 1; v(0) = 0.4; w(0) = 0.2; x(0) = 0.2; y(0) = 0.1
"""
HYPERCYCLES = HYPERCYCLE + "z' = z*(y - c - u); z(0) = 0.1", HYPERCYCLE + "z = 1 - v - w - x - y"


def assert_alike(cycle, expected):
    assert cycle.period == pytest.approx(expected.period, rel=1e-6)
    assert cycle.multipliers == pytest.approx(expected.multipliers, rel=1e-4, abs=1e-7)
    assert cycle.stability == expected.stability == "stable"
    assert cycle.states.sum(axis=1) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("texts", [GAMES, HYPERCYCLES])
def test_a_cycle_on_a_repelling_simplex_has_no_multiplier_across_it(texts):
    assert_alike(*(ecoepi.find_cycle(ecoepi.parse(text)) for text in texts))


@pytest.mark.parametrize(
    ("texts", "name", "ends"), [(GAMES, "m", (0.01, 0.05)), (HYPERCYCLES, "k", (0.8, 1.2))]
)
def test_cycles_are_continued_on_a_repelling_simplex(texts, name, ends):
    (family,), (expected,) = (
        ecoepi.continue_cycles(ecoepi.parse(text), name, ends, all_families=True) for text in texts
    )
    assert (family.origin, family.ending) == (expected.origin, "range")
    assert_alike(family.points[-1].cycle, expected.points[-1].cycle)
    assert "= 1, and the equations keep it so" in family.caption()


def test_the_plane_follows_a_whole_that_is_the_swept_parameter():
    rates = (
        f"{a}' = {a}*(u{k} - u) + m*({b} + {c} - 2*{a})"
        for k, (a, b, c) in enumerate(["xyz", "yzx", "zxy"])
    )
    payoffs = "u0 = y/2 - z - 2; u1 = z/2 - x - 2; u2 = x/2 - y - 2; u = (x*u0 + y*u1 + z*u2)/N"
    start = "N = 1; m = 0.02; x(0) = N/2; y(0) = N/4; z(0) = N/4"
    (family,) = ecoepi.continue_cycles(
        ecoepi.parse("\n".join([payoffs, *rates, start])), "N", (0.5, 1.2)
    )
    assert (family.hopf.value, family.ending) == (pytest.approx(36 * 0.02), "range")
    for point in family.points:
        assert point.cycle.states.sum(axis=1) == pytest.approx(point.value, abs=1e-7)
        assert len(point.cycle.multipliers) == 2


def test_the_hopf_curve_on_a_repelling_simplex():
    found = ecoepi.continue_thresholds(
        ecoepi.parse(GAMES[0]), ("a", (0.2, 0.9)), ("m", (0.01, 0.1))
    )
    (curve,) = found.curves
    a, m = curve.values.T
    assert m == pytest.approx((1 - a) / 18, rel=1e-8)  # the trace at the centre is (1 - a)/3 - 6m
    assert curve.changes_outcome.all()
    assert (set(curve.criticality), found.complete) == ({"supercritical"}, True)


def test_no_threshold_is_found_where_the_simplex_turns_from_attracting_to_repelling():
    model = ecoepi.parse(GAMES[0])
    found = ecoepi.continue_thresholds(model, ("c", (-3, 30)), ("m", (0.01, 0.1)))
    assert [curve.kind for curve in found.curves] == ["hopf"]
    assert ecoepi.continue_equilibria(model, "c", (-3, 30)).special_points == []


def test_multipliers_across_a_plane_of_symmetry_count():
    one = "x' = x*(1 - (x + {})/4) - x*p/(1 + x + {}); p' = (x + {})*p/(1 + x + {}) - p/2"
    twins = ecoepi.parse(
        one.format(*"yyyy") + " ; x(0) = 0.5; y(0) = 0.5; p(0) = 1\n"
        "y' = y*(1 - (x + y)/4) - y*p/(1 + x + y) + 0.05*y*(y - x)"
    )
    merged = ecoepi.find_cycle(ecoepi.parse(one.format(*"xxxx") + "; x(0) = 0.5; p(0) = 1"))
    cycle = ecoepi.find_cycle(twins)
    assert cycle.period == pytest.approx(merged.period, rel=1e-7)
    assert cycle.multipliers[1:] == pytest.approx(merged.multipliers, rel=1e-5)
    # log(y/x) grows at the rate 0.05 x, and the predator's equation does not see it.
    run = ecoepi.simulate(twins, times=np.linspace(1000, 1000 + cycle.period, 2001))
    growth = np.exp(0.05 * run.states[:-1, 0].mean() * cycle.period)
    assert (cycle.multipliers[0], cycle.stability) == (pytest.approx(growth, rel=1e-5), "unstable")
