import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecoepi
from ecoepi import continue_thresholds
from ecoepi.analysis.bifurcations.two_parameters.results import stretches
from ecoepi.cli import main
from tests.analysis.bifurcations.two_parameters.test_special_points import BAZYKIN, written

WIDE = ("a", (-1, 1)), ("b", (-1, 1))


def rings(growth, others=""):
    return ecoepi.parse(f"r = x^2 + y^2; g = {growth}; x' = g*x - y; y' = g*y + x; {others}")


def of_kind(found, kind):
    return [curve for curve in found.curves if curve.kind == kind]


def test_a_closed_curve_is_followed_once_round():
    (curve,) = continue_thresholds(rings("0.25 - a^2 - b^2 - r"), *WIDE).curves
    assert (curve.kind, curve.endings) == ("hopf", ("closed", "closed"))
    assert np.hypot(*curve.values.T) == pytest.approx(0.5)
    assert np.linalg.norm(np.diff(curve.values, axis=0), axis=1).sum() == pytest.approx(np.pi, 1e-3)
    assert set(curve.criticality) == {"supercritical"}


def test_two_curves_a_thousandth_apart_are_both_found():
    curves = continue_thresholds(rings("1e-6 - (a - 0.3*b)^2 - r"), *WIDE).curves
    gaps = sorted(float(np.mean(curve.values @ [1, -0.3])) for curve in curves)
    assert gaps == pytest.approx([-1e-3, 1e-3])


def test_a_hopf_curve_is_found_in_a_strip_that_misses_the_lattice():
    model = ecoepi.parse(
        "m = a - 0.53; z' = z*(m*(0.01 - m) - z); z(0) = 1; g = 1e5*z - b - x^2 - y^2;"
        "x' = g*x - y; y' = g*y + x"
    )
    found = continue_thresholds(model, ("a", (0, 1)), ("b", (1, 3)))
    (hopf,) = of_kind(found, "hopf")
    assert hopf.values[:, 1].max() == pytest.approx(2.5, abs=1e-2)


@pytest.mark.parametrize("others", ["", "z' = r - z; u' = u*(r - 0.3 - u); u(0) = 1"])
def test_the_fold_of_cycles_joins_two_generalized_hopf_points(others):
    found = continue_thresholds(rings("a + (0.8 - 2*b^2)*r - r^2", others), *WIDE)
    (fold,), (hopf,) = of_kind(found, "cycle-fold"), of_kind(found, "hopf")
    a, b = fold.values.T
    assert fold.endings == ("generalized-hopf", "generalized-hopf")
    assert sorted(b[[0, -1]]) == pytest.approx([-(0.4**0.5), 0.4**0.5])
    assert a == pytest.approx(-((0.8 - 2 * b**2) ** 2) / 4, abs=1e-6)
    assert fold.periods == pytest.approx(2 * np.pi)
    assert (fold.changes_outcome == ((0.4 - b**2 < 0.3) | (not others))).all()
    names = [name for (_, name), _ in stretches(hopf)]
    assert names == ["supercritical", "subcritical", "supercritical"]


def test_a_fold_of_cycles_is_where_scipy_finds_a_multiplier_of_one():
    model = written(BAZYKIN)
    (fold,) = of_kind(continue_thresholds(model, ("p", (0.94, 1)), ("q", (0, 0.002))), "cycle-fold")
    (p, q), (x, y), period = fold.values[3], fold.states[3], fold.periods[3]

    def rates(_, state):
        x, y, _ = state
        eaten, slope = x / (1 + p * x), (1 + p * x) ** -2
        divergence = eaten - slope * y - 0.02 * x - 2 * q * y
        return x - eaten * y - 0.01 * x**2, eaten * y - y - q * y**2, divergence

    def lap(height):
        def is_back(time, state):
            return state[0] - x if time else -1

        is_back.terminal, is_back.direction = True, -1
        start = [x, height, 0]
        run = solve_ivp(rates, (0, 90), start, "DOP853", events=is_back, rtol=1e-10, atol=1e-10)
        return run.t[-1], *run.y[1:, -1]

    # A return map with a fixed point of slope 1: the divergence integrates to 0 over the cycle.
    height = brentq(lambda height: lap(height)[0] - period, 1.05 * y, 1.065 * y, xtol=1e-8)
    _, back, divergence = lap(height)
    assert (back, divergence) == (pytest.approx(height, rel=1e-7), pytest.approx(0, abs=1e-4))


def test_a_group_invades_where_its_reproduction_number_is_one():
    model = ecoepi.parse(
        "S' = 0.1*(N - S) - b*S*I; E' = b*S*I - 0.6*E; I' = 0.5*E - g*I; N = 2e6; b = 1e-6; g = 1"
    )
    (curve,) = continue_thresholds(model, ("b", (0, 2e-6)), ("g", (0.1, 3))).curves
    b, g = curve.values.T
    assert b * 2e6 * 0.5 / (0.6 * g) == pytest.approx(1)
    assert (curve.kind, curve.endings) == ("invasion", ("range", "range"))
    assert curve.changes_outcome.all()


def test_a_total_follows_the_parameter_in_its_start():
    model = ecoepi.parse("S' = I - b*S*I; I' = b*S*I - I; S(0) = N - 1; I(0) = 1; N = 9; b = 1")
    (curve,) = continue_thresholds(model, ("b", (0, 1)), ("N", (2, 20))).curves
    assert curve.values.prod(axis=1) == pytest.approx(1)


def test_two_equilibria_that_cross_within_a_face_make_no_fold():
    model = ecoepi.parse("x' = x*(x - A)*(1 - x/K)")
    (curve,) = continue_thresholds(model, ("A", (0, 2)), ("K", (0.5, 3))).curves
    assert curve.kind == "crossing"
    assert curve.values[:, 0] == pytest.approx(curve.values[:, 1])


@pytest.mark.parametrize(
    ("text", "words", "complete"),
    [
        ("x' = x*(a - y); y' = y*(x - b)", "centre throughout", True),
        ("x' = x*(a*exp(-x) - b)", "numerical search", False),
        ("x' = a - b*x - min(x^2, 1)*(2 - x/2)", "not known to be complete", False),
    ],
)
def test_what_is_left_out_is_said(text, words, complete):
    found = continue_thresholds(ecoepi.parse(text), ("a", (0, 2)), ("b", (0, 2)))
    assert (words in " ".join(found.notes), found.complete) == (True, complete)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ("b", "two different"),
        ("c", "no parameter"),
        (("a", (1, 0)), "low to high"),
        (("a", (1, 1 + 1e-12)), "clearly higher"),
        (("a", 0, 1), "as a name"),
        (3, "as a name"),
    ],
)
def test_bad_axes_are_named(x, words):
    with pytest.raises(ecoepi.InputError, match=words):
        continue_thresholds(rings("a + b*r"), x, "b")


def test_a_forced_model_is_refused():
    with pytest.raises(ecoepi.InputError, match="equilibria do not apply"):
        continue_thresholds(ecoepi.parse("x' = a*sin(t) - b*x"), "a", "b")


def test_tables_and_the_command(tmp_path, capsys):
    text = "x' = y; y' = a + b*x + x^2 - x*y; x(0) = -1"
    found = continue_thresholds(ecoepi.parse(text), *WIDE)
    assert set(found.to_frame()["kind"]) == {"fold", "hopf"}
    assert "bogdanov-takens" in found._repr_html_()
    drawn = {trace.meta: trace for trace in ecoepi.plot(found).data}
    assert (drawn["supercritical"].name, drawn["special-points"].text) == (
        "Hopf, supercritical",
        ("1 BT",),
    )
    (tmp_path / "m.txt").write_text(text)
    command = ["thresholds", str(tmp_path / "m.txt"), "a=-1:1", "b=-1:1"]
    main([*command, "--format", "json"])
    document = json.loads(capsys.readouterr().out)
    assert document["special_points"][0]["values"] == {"a": 0, "b": 0}
    main([*command, "--curves", "--format", "csv"])
    assert len(capsys.readouterr().out.splitlines()) == len(found.to_frame()) + 1
    main(command)
    assert "slow to a halt" in capsys.readouterr().out
