import math
from itertools import pairwise

import numpy as np
import pytest

from ecoepi import InputError, find_equilibria, load, parse
from ecoepi.analysis.bifurcations.diagram import diagram_of
from ecoepi.analysis.continue_equilibria import continue_equilibria
from tests.support import reference, scattered

PP2 = "x' = 3*x*(1 - x) - x*y - q*(1 - exp(-5*x))\ny' = -y + 3*x*y\nq = 0.5"
CHAIN = """x' = x*(1 - x) - 5*x*y/(1 + 3*x)
y' = 5*x*y/(1 + 3*x) - d1*y - 0.1*y*z/(1 + 2*y)
z' = 0.1*y*z/(1 + 2*y) - 0.0125*z
d1 = 0.4"""


def sweep(equations, ends=(-0.9, 1)):
    return continue_equilibria(parse(f"{equations}\np = 1"), "p", ends)


def assert_points(diagram, expected, tolerance=1e-7):
    points = diagram.special_points
    assert [point.kind for point in points] == [kind for kind, _ in expected]
    assert [p.value for p in points] == pytest.approx([v for _, v in expected], abs=tolerance)


@pytest.mark.parametrize("case", reference("bifurcations"), ids=lambda case: case["parameter"])
def test_reference_sweeps_agree_with_nothing_extra(case):
    model = load(case["model"])
    diagram = continue_equilibria(model, case["parameter"], case["range"], case["parameters"])
    assert_points(diagram, [(point["kind"], point["value"]) for point in case["points"]])
    assert diagram.complete


def test_values_published_with_auto():
    diagram = continue_equilibria(parse(PP2), "q", (0, 1))
    published = [
        ("transcritical", 0.6),
        ("hopf", 0.671594),
        ("transcritical", 0.821904),
        ("fold", 0.832929),
    ]
    assert_points(diagram, published, 1e-6)
    assert not diagram.complete
    assert "not known to be complete" in diagram.notes[0]
    assert_points(continue_equilibria(parse(CHAIN), "d1", (0.2, 0.7)), [("hopf", 0.512270)], 1e-6)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("p - (x - 1)^2", [("fold", 0)]),
        ("x*(p - x)", [("transcritical", 0)]),
        ("(x - 1)*(p + 0.7 - x)", [("boundary", -0.7), ("transcritical", 0.3)]),
        ("exp(x)*(x - 1)*(p + 1 - x)", [("transcritical", 0)]),
        ("p*x - x^3", [("pitchfork", 0)]),
        ("p*(x - 2) - (x - 2)^3", [("pitchfork", 0)]),
        ("1e-8 - (x - 2)^2 - (p - 0.3)^2", [("fold", 0.2999), ("fold", 0.3001)]),
        ("x*(1e-8 - (p - 0.3)^2 - x)", [("transcritical", 0.2999), ("transcritical", 0.3001)]),
        ("p - 0.3 + 0.0003*(x - 2) - (x - 2)^3", [("fold", 0.299998), ("fold", 0.300002)]),
        ("x*(p - 0.3 + 0.002*x - x^2)", [("fold", 0.299999), ("transcritical", 0.3)]),
        ("1 - p*x", [("infinity", 0)]),
        ("(p - 0.3)*x", [("degenerate", 0.3)]),
        ("1 - x", []),
    ],
)
def test_points_known_in_closed_form(rate, expected):
    assert_points(sweep(f"x' = {rate} + 0*p"), expected)


@pytest.mark.parametrize(
    ("cubic", "verdict"), [(-1, "supercritical"), (1, "subcritical"), (0, "degenerate")]
)
def test_hopf_normal_form(cubic, verdict):
    u, v = "(x - 5)", "(y - 5)"
    growth = f"(p - 0.3 + ({cubic})*({u}^2 + {v}^2))"
    (point,) = sweep(f"x' = {growth}*{u} - 2*{v}\ny' = 2*{u} + {growth}*{v}").special_points
    assert (point.kind, point.criticality) == ("hopf", verdict)
    assert (point.value, point.frequency) == pytest.approx((0.3, 2))


@pytest.mark.parametrize(("sign", "verdict"), [("-", "supercritical"), ("+", "subcritical")])
def test_quadratic_terms_decide_criticality(sign, verdict):
    # For u' = -v + f, v' = u, the coefficient has the sign of f_uv (f_uu + f_vv).
    equations = f"x' = p*(x - 5) - (y - 5) + (x - 5)^2 {sign} (x - 5)*(y - 5)\ny' = x - 5"
    (point,) = sweep(equations, (-0.5, 0.5)).special_points
    assert point.criticality == verdict


def test_two_hopf_points_inside_one_cell():
    diagram = sweep("x' = (1e-8 - (p - 0.3)^2)*(x - 5) - (y - 5)\ny' = x - 5")
    assert_points(diagram, [("hopf", 0.2999), ("hopf", 0.3001)])


def test_neutral_saddle_is_not_a_hopf_point():
    assert sweep("x' = p*(x - 5) + (y - 5)\ny' = x - 5").special_points == []


def test_centres_and_lines_are_said_to_be_so():
    centre = sweep("x' = x*(p - y)\ny' = y*(x - 1)", (0, 2))
    assert centre.special_points == []
    assert set(centre.branches[-1].stability) == {"marginal"}
    assert "centre" in centre.notes[0]
    diagram = continue_equilibria(load("infected-prey"), "a", (0.3, 1))
    assert_points(diagram, [("boundary", 0.5)])
    assert "form a line" in diagram.notes[0]
    assert set(diagram.branches[0].stability) == {"unstable"}  # though it has no Jacobian


def test_threshold_far_below_the_width_of_the_range():
    (point,) = sweep("x' = x*(1e7*p - 1 - x)", (0, 10)).special_points
    assert point.value == pytest.approx(1e-7, rel=1e-9)


def test_fold_just_beside_an_invasion_threshold():
    diagram = sweep("x' = x*(p - 0.3 + 0.0006*x - x^2)")
    assert_points(diagram, [("fold", 0.29999991), ("transcritical", 0.3)], 1e-9)


def test_underflow_makes_no_branches():
    diagram = sweep("x' = 0.5*x*(1 - x/10) - x^p/(1 + x^p)", (1.5, 4))
    assert (len(diagram.branches), diagram.special_points) == (4, [])


def test_words_states_and_branches():
    diagram = continue_equilibria(load("predator-disease"), "alpha", (0, 1))
    invasion = diagram.special_points[0]
    assert invasion.explanation.startswith("The disease can invade above α = 0.24.")
    assert invasion.state == pytest.approx({"x": 1 / 3, "y": 0, "z": 5 / 6})
    frame = diagram.to_frame()
    stable = frame[(frame.name == "disease-free") & (frame.stability == "stable")]
    assert stable.alpha.max() == pytest.approx(0.24, abs=1e-6)


def census(model, parameters):
    return sorted(
        (e.present, -1 if e.eigenvalues is None else int((e.eigenvalues.real > 0).sum()))
        for e in find_equilibria(model, parameters)
    )


@pytest.mark.parametrize(
    "name",
    [
        "predator-disease",
        "shared-disease",
        "infected-prey",
        "holling-predator-disease",
        "two-prey",
        "two-prey-printed",
        "harvested-prey-disease",
    ],
)
def test_points_are_exactly_where_the_equilibria_change(name):
    model, generator, seen = load(name), np.random.default_rng(4), 0
    for parameter in model.parameters:
        given = scattered(model, generator, 0.5)
        diagram = continue_equilibria(model, parameter.name, parameter.range, given)
        places = [point.value for point in diagram.special_points]
        flanks = [value * (1 + shift) for value in places for shift in (-1e-5, 1e-5)]
        values = sorted([*generator.uniform(*parameter.range, 15), *flanks])
        counts = [census(model, given | {parameter.name: value}) for value in values]
        for (low, before), (high, after) in pairwise(zip(values, counts, strict=True)):
            assert (before != after) == any(low < value < high for value in places), parameter.name
        seen += len(places)
    assert seen > 2


def test_giving_up_on_exact_arithmetic_is_admitted():
    model = load("shared-disease")  # with w8 this small, doubles cannot decide the interior
    parameters = model.parameter_vector({"w12": 0.1})
    diagram = diagram_of(model, parameters, "w8", 0, 1, patience=-1)
    assert not diagram.complete
    assert "took too long" in diagram.notes[0]


@pytest.mark.parametrize(
    ("parameter", "ends", "message"),
    [
        ("alpa", (0, 1), "Did you mean 'alpha'"),
        ("alpha", (1, 0), "lower value"),
        ("alpha", (1, 1), "lower value"),
        ("alpha", 1, r"\(low, high\)"),
        ("alpha", "01", r"\(low, high\)"),
        ("alpha", (0, math.inf), "finite"),
        ("alpha", (-1, 1), "cannot be negative"),
    ],
)
def test_bad_input(parameter, ends, message):
    with pytest.raises(InputError, match=message):
        continue_equilibria(load("predator-disease"), parameter, ends)


def test_time_dependent_equations_are_refused():
    with pytest.raises(InputError, match="depend on the time"):
        sweep("x' = p*sin(t) - x")


def test_a_fold_is_drawn_round():
    for branch in sweep("x' = p - 0.3 - (x - 2)^2", (0, 1)).branches:
        x = np.sort(branch.states[:, 0])
        assert (np.diff(x) ** 2 / 4).max() < 2e-4  # how far a chord strays from the parabola
