"""Endings and special points, against closed forms and against SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.cycles import families
from ecoepi.analysis.cycles.floquet import lone_multiplier, multipliers_of, stability_of
from tests.support import python_rates

# The unit circle and those inside it, of radius² m, turn at the rate w - y.
CIRCLES = "g = m - x^2 - y^2; x' = g*x - (w - y)*y; y' = g*y + (w - y)*x; w = 1"
RING = "g = m - x^2 - y^2; x' = g*x - y; y' = g*y + x; x(0) = 0.5; y(0) = 0; "


def only_family(text, *sweep):
    (family,) = ecoepi.continue_cycles(ecoepi.parse(text), *sweep)
    return family


def test_a_plane_flow_under_harvest_has_no_special_point():
    family = only_family(
        "x' = x*(1 - x/K) - x*y/(h + x) - q; y' = y*(x/(h + x) - 0.5); K = 2e7; h = 1e7; q = 1e4",
        "K",
        (2e7, 4e7),
    )
    assert (family.ending, family.special_points, family.points[-1].value) == ("range", [], 4e7)
    assert family.points[-1].cycle.period == pytest.approx(18.517516, rel=1e-7)


def test_a_canard_explosion_is_followed_through():
    family = only_family("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y; a = 0.1", "b", (0.5, 1.5))
    assert (family.ending, family.special_points) == ("range", [])
    assert family.points[-1].cycle.period == pytest.approx(313.119, rel=2e-6)
    assert {point.cycle.stability for point in family.points} == {"stable"}


def test_the_folds_inside_the_canards_of_fitzhugh_nagumo_mirror_each_other():
    family = only_family("v' = v - v^3/3 - w + c; w' = 0.08*(v + 0.7 - 0.8*w)", "c", (0, 2))
    low, high = family.special_points
    assert (low.kind, high.kind, family.ending) == ("fold", "fold", "hopf")
    assert low.value + high.value == pytest.approx(2 * 0.7 / 0.8, abs=1e-8)
    assert low.cycle.period == pytest.approx(high.cycle.period, rel=1e-4)


def test_merging_with_the_disease_free_cycle_is_located():
    family = only_family(
        "S' = 2*S*(1 - (S + I)/20) - b*S*I - S*P/(2 + S); I' = b*S*I - 0.1*I*P - 0.5*I;"
        "P' = S*P/(2 + S) + 0.05*I*P - 0.5*P; b = 0.15",
        "b",
        (0.02, 1),
    )
    last = family.points[-1]
    assert (family.ending, last.cycle.extent["I"]) == ("boundary", (0, 0))
    assert last.value == pytest.approx(0.104024, abs=5e-7)
    assert last.cycle.period == pytest.approx(28.129, abs=5e-4)


def test_a_loop_is_where_the_saddles_own_orbit_comes_back():
    text = "x' = y; y' = b - x + x^2 - x*y"
    family = only_family(text, "b", (-1, 0.2))

    def escapes(b):
        saddle, rates = 0.5 + (0.25 - b) ** 0.5, python_rates(ecoepi.parse(text), {"b": b})
        start = [saddle - 1e-7, -1e-7]
        beyond = lambda _, state: state[0] - saddle - 1  # noqa: E731
        beyond.terminal = True
        run = solve_ivp(
            lambda _, z: rates(z), (0, 60), start, "DOP853", events=beyond, rtol=1e-9, atol=1e-12
        )
        return run.status == 1

    end = family.points[-1].value
    assert (family.ending, escapes(end - 1e-6), escapes(end + 1e-6)) == ("loop", True, False)


def test_a_saddle_node_on_the_cycle_is_no_loop():
    family = only_family(CIRCLES, "m", (-1, 2))
    assert family.ending == "saddle-node"
    assert family.points[-1].value == pytest.approx(1, abs=1e-4)
    for point in family.points:
        assert 2 * np.pi / point.cycle.period == pytest.approx((1 - point.value) ** 0.5, abs=2e-6)


def test_deep_crashes_alone_are_no_collapse():
    family = only_family("x' = x*(1 - x/K) - x*y/(1 + x); y' = y*(x/(1 + x) - 0.5)", "K", (1, 80))
    assert family.ending == "range"
    assert family.points[-1].cycle.extent["x"][0] < 1e-50


@pytest.mark.parametrize(
    ("others", "kind"),
    [
        ("u' = (x^2 + y^2 - 0.5)*u - 0.3*v; v' = (x^2 + y^2 - 0.5)*v + 0.3*u", "torus"),
        ("u' = (x^2 + y^2 - 0.5)*u - u^3; u(0) = -1", "branch-point"),
        ("u' = (x^2 + y^2 - 0.5)*u - u^2; u(0) = 1", "invasion"),
    ],
)
def test_special_points_with_a_closed_form(others, kind):
    found = ecoepi.continue_cycles(ecoepi.parse(RING + others), "m", (-0.1, 0.6))
    (point,) = found[0].special_points
    assert (point.kind, point.value) == (kind, pytest.approx(0.5, abs=1e-6))


def test_a_family_that_runs_out_of_work_says_so_at_the_same_place(monkeypatch):
    monkeypatch.setattr(families, "MOST_WORK", 5000)
    first, again = (only_family(CIRCLES, "m", (-1, 2)) for _ in range(2))
    assert first.ending == "lost"
    assert first.explanation.endswith("it reached the limit on the work spent on one family.")
    assert [p.value for p in first.points] == [p.value for p in again.points]


def test_a_bursting_family_in_five_variables_is_given_up_without_a_story():
    model = ecoepi.parse(
        "S' = 1.5*S/(1 + 0.2*(P + Q)) - 0.1*S - S*(S + I + E)/4 - f - 0.8*S*P/(1 + S)\n"
        "E' = f - 0.7*E; I' = 0.6*E - 0.4*I - 0.3*I*P; f = 0.8*S*I/(1 + 0.1*I); l = 0.4\n"
        "P' = 0.48*S*P/(1 + S) + 0.18*I*P - l*P*Q - 0.25*P; Q' = l*P*Q - 0.2*Q - 0.1*Q/(1 + Q)"
    )
    found = ecoepi.continue_cycles(model, "l", (0.05, 1))
    assert [family.ending for family in found] == ["boundary", "lost", "boundary", "range"]
    assert found[1].hopf.value == pytest.approx(0.1594, abs=1e-4)


def test_a_huge_multiplier_does_not_drown_the_others():
    turns = [np.linalg.qr(m)[0] for m in np.random.default_rng(1).standard_normal((41, 3, 3))]
    factors = [np.diag([10.0, 0.99, 0.1])] * 41
    factors[0] = factors[0] * [1, -1, 1]
    matrices = [turns[(k + 1) % 41] @ factors[k] @ turns[k].T for k in range(41)]
    values = multipliers_of(np.array(matrices), 0).values
    assert values == pytest.approx([1e41, -(0.99**41), 1e-41], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("logarithm", "error", "verdict"),
    [
        (-0.1, 0.01, "stable"),
        (0.1, 0.01, "unstable"),
        (0.1, 0.2, "undetermined"),
        (1e-6, 0, "marginal"),
    ],
)
def test_a_multiplier_decides_only_beyond_its_error(logarithm, error, verdict):
    assert stability_of(lone_multiplier(logarithm, error), lone_multiplier(-50, 20)) == verdict
