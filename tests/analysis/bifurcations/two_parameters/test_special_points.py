"""Against values solved for in 40 digits, published values, closed forms and brute force."""

import re

import numpy as np
import pytest

import ecoepi
from ecoepi import continue_thresholds
from tests.analysis.bifurcations.two_parameters import brute_force
from tests.support import cases

BAZYKIN = {"x": "x - x*y/(1 + p*x) - 0.01*x^2", "y": "-y + x*y/(1 + p*x) - q*y^2"}
BAZYKIN_POINTS = [
    ("bogdanov-takens", 0.4536243, 0.1751276),
    ("bogdanov-takens", 0.8607045, 0.006058794),
    ("cusp", 0.08876731, 2.802361),
    ("cusp", 0.9012327, 0.003568419),
    ("generalized-hopf", 0.9566232, 0.0009504482),
]
TREATED = "(10 + (p - 10)*q/(y + q))*y"
HOSPITAL_BEDS = {
    "x": "20 - 0.1*x - 11.5*x*y/(x + y + z)",
    "y": f"11.5*x*y/(x + y + z) - 1.1*y - {TREATED}",
    "z": f"{TREATED} - 0.1*z",
}
REFERENCE = {
    "Bazykin": (BAZYKIN, (0.02, 1), (0.0002, 3.5), BAZYKIN_POINTS),
    "hospital beds": (
        HOSPITAL_BEDS,
        (10.405, 10.6),
        (0.005, 0.1),
        [("bogdanov-takens", 10.45082, 0.03323855), ("generalized-hopf", 10.42789, 0.0254877)],
    ),
    "budworm": (
        {"x": "p*x*(1 - x/q) - x^2/(1 + x^2)"},
        (0.1, 1),
        (2, 20),
        [("cusp", 3 * 3**0.5 / 8, 3 * 3**0.5)],
    ),
}


def written(rates, units=None):
    units = units or dict.fromkeys("xyzpqt", 1)
    lines = (
        f"{x}' = {units[x]}/{units['t']}*("
        + re.sub(r"\b[xyzpq]\b", lambda name: f"({name[0]}/{units[name[0]]})", rate)
        + ")"
        for x, rate in rates.items()
    )
    return ecoepi.parse("\n".join(lines))


def assert_points(points, expected, units=(1, 1)):
    assert [point.kind for point in points] == [kind for kind, *_ in expected]
    found = np.reshape([list(point.values.values()) for point in points], (-1, 2)) / units
    assert found == pytest.approx(np.reshape([at for _, *at in expected], (-1, 2)), rel=1e-6)


@pytest.mark.parametrize("seed", range(cases(2)))
@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_points_in_any_units(name, seed):
    rates, across, up, expected = REFERENCE[name]
    sizes = 10 ** np.random.default_rng(seed).uniform(-6, 8, 6) if seed else np.ones(6)
    units = {key: float(f"{size:.2g}") for key, size in zip("xyzpqt", sizes, strict=True)}
    x, y = ("p", np.array(across) * units["p"]), ("q", np.array(up) * units["q"])
    found = continue_thresholds(written(rates, units), x, y)
    assert_points(found.special_points, expected, (units["p"], units["q"]))
    assert (found.complete, found.notes) == (True, ())


@pytest.mark.parametrize(
    ("across", "up", "rows"),
    [
        ((0, 1), (0, 3), [0, 1, 2, 3, 4]),
        ((0.85, 0.902), (0.003, 0.007), [1, 3]),
        ((0.5, 0.8), (0, 1), []),
    ],
)
def test_the_ranges_only_select_among_the_points(across, up, rows):
    found = continue_thresholds(written(BAZYKIN), ("p", across), ("q", up))
    assert_points(found.special_points, [BAZYKIN_POINTS[row] for row in rows])


def test_a_zero_hopf_point_close_beside_a_cusp_agrees_with_brute_force():
    model = written(
        {
            "x": "x*(p - x) - x*y/(1 + 0.466*x) - 0.2*x*z",
            "y": "x*y/(1 + 0.466*x) - y*z/(1 + 0.727*y) - 0.3*y",
            "z": "0.05*x*z + 0.7*y*z/(1 + 0.727*y) - q*z - 0.02*z^2",
        }
    )
    x, y = ("p", (2, 5.5)), ("q", (0.5, 1))
    expected = brute_force.special_points(model, x, y, starts=60)
    assert [kind for kind, *_ in expected] == ["cusp", "generalized-hopf", "zero-hopf"]
    assert_points(continue_thresholds(model, x, y).special_points, expected)


def test_points_on_a_face_are_those_of_the_model_without_the_absent():
    model = written({**BAZYKIN, "z": "z*(0.1*y - 1 - z)"})
    found = continue_thresholds(model, ("p", (0.3, 0.89)), ("q", (0.005, 1)))
    on_the_face = [point for point in found.special_points if point.state["z"] == 0]
    assert_points(on_the_face, BAZYKIN_POINTS[:2])
    assert [point.changes_outcome for point in on_the_face] == [True, False]  # z invades at y > 10
    assert "runs do not show this" in on_the_face[1].explanation


def test_a_conserved_total_gives_the_points_of_the_reduced_model():
    flows = "; new = b*S*I/1000; healed = 0.1*I + 0.3*I/(1 + a*I); I' = new - healed - 0.01*I"
    flows += "; R' = healed - 0.03*R"
    whole = "S' = 0.01*I + 0.03*R - new; S(0) = 990; I(0) = 10; R(0) = 0" + flows
    reduced = ecoepi.parse("S = 1000 - I - R" + flows)
    x, y = ("b", (0.1, 1)), ("a", (0, 0.1))
    found = continue_thresholds(ecoepi.parse(whole), x, y)
    expected = brute_force.special_points(reduced, x, y, starts=60)
    assert len(expected) == 2
    assert_points(found.special_points, expected)
    assert [sum(point.state.values()) for point in found.special_points] == pytest.approx([1e3] * 2)
    assert "S + I + R = 1000" in found.notes[0]
    # By the centre manifold, the invasion turns backward where 0.3 a = b (1 + 0.4/0.03) / 1000.
    assert_points(found.junctions, [("backward-invasion", 0.41, 0.41 * (1 + 0.4 / 0.03) / 300)])


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("x' = y; y' = a + b*x + x^2 - x*y; x(0) = -1", "bogdanov-takens"),
        ("x' = y; y' = a*x + b*y - x^3 - x^2*y; x(0) = -1", "bogdanov-takens"),
        ("x' = a + b*x - x^3; x(0) = -1", "cusp"),
        ("g = a + z - x^2 - y^2; x' = g*x - y; y' = g*y + x; z' = b - z^2", "zero-hopf"),
    ],
)
def test_normal_forms_have_their_point_at_zero(text, kind):
    found = continue_thresholds(ecoepi.parse(text), ("a", (-1, 1)), ("b", (-1, 1.5)))
    assert [(p.kind, p.values) for p in found.special_points] == [(kind, {"a": 0, "b": 0})]


@pytest.mark.parametrize(
    "text",
    [
        "x' = y; y' = a + b*x - x^2; x(0) = -1",  # conservative: the trace is 0 all along the fold
        "x' = x*(a + b*x - x^2); x(0) = -1",  # the fold passes through a crossing
        "x' = x*(a + b*x^2 - x^4); x(0) = -1",  # and through a pitchfork
        "x' = a*x - (2 + b)*y; y' = a*y + x",  # linear: the Lyapunov coefficient is 0 all along
        "x' = a*x + y; y' = x + b*y + x^2 + 2*x; x(0) = -1",  # neutral saddles
    ],
)
def test_look_alikes_are_not_reported(text):
    found = continue_thresholds(ecoepi.parse(text), ("a", (-1, 1)), ("b", (-1, 1.5)))
    assert found.curves or "a*x + y" in text
    assert found.special_points == []


@pytest.mark.parametrize(
    ("sign", "words"), [("-", "two equilibria compete"), ("+", "two unstable")]
)
def test_a_cusp_says_which_of_its_equilibria_are_stable(sign, words):
    model = ecoepi.parse(f"x' = a + b*x {sign} x^3; y' = x^2 - y; x(0) = -1")
    (cusp,) = continue_thresholds(model, ("a", (-1, 1)), ("b", (-1, 1))).special_points
    assert words in cusp.explanation
