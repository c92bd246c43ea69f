import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.equilibria.locate import locate
from ecoepi.model.state_space import state_space
from tests.support import reference

CASES = reference("equilibria")
every_case = pytest.mark.parametrize(
    "case", CASES, ids=[f"{k}-{case['model']}" for k, case in enumerate(CASES)]
)


def states(text, **parameters):
    found = ecoepi.find_equilibria(ecoepi.parse(text), parameters)
    assert found.complete
    return [list(point.state.values()) for point in found]


@every_case
def test_agrees_with_the_reference(case):
    found = ecoepi.find_equilibria(ecoepi.load(case["model"]), case["parameters"])
    assert found.complete
    assert len(found) == len(case["equilibria"])
    assert [list(continuum.variables) for continuum in found.continua] == case["continua"]
    for expected in case["equilibria"]:
        (point,) = (
            p for p in found if p.state == pytest.approx(expected["state"], rel=1e-8, abs=0)
        )
        if expected["eigenvalues"] is None:
            assert point.eigenvalues is None
            continue
        values = [complex(*pair) for pair in expected["eigenvalues"]]
        assert_allclose(point.eigenvalues, values, rtol=1e-8, atol=0)
        sign = np.sign(max(value.real for value in values))
        assert point.stability == {-1: "stable", 0: "marginal", 1: "unstable"}[sign]


@every_case
def test_the_exact_solver_alone_agrees_too(case):
    model = ecoepi.load(case["model"])
    parameters = model.parameter_vector(case["parameters"])
    found = locate(state_space(model, parameters, None), exact_only=True)
    expected = [[e["state"][name] for name in model.variable_names] for e in case["equilibria"]]
    assert_allclose(sorted(map(list, found.points)), sorted(expected), rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("harvest", "expected"),
    [(0.25, [[0.5]]), (0.25 + 1e-15, []), (0.25 - 1e-14, [[0.5 - 1e-7], [0.5 + 1e-7]])],
)
def test_at_and_beside_a_fold(harvest, expected):
    found = states("x' = x*(1 - x) - h; h = 0.1", h=harvest)
    assert len(found) == len(expected)
    assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(("alpha", "count"), [(0.48, 4), (0.48 - 1e-13, 5), (0.24 + 1e-13, 5)])
def test_at_and_beside_a_transcritical_point(alpha, count):
    assert len(ecoepi.find_equilibria(ecoepi.load("predator-disease"), {"alpha": alpha})) == count


def test_a_third_is_read_as_a_third():
    assert states("x' = x*(1 - 3*h - x); h = 1", h=1 / 3) == [[0]]


def test_roots_many_orders_apart():
    found = states("x' = (x - a)*(x - 1)*(x - 1/a); a = 1e-9")
    assert_allclose(found, [[1e-9], [1], [1e9]], rtol=1e-12)


def test_a_tower_of_irrational_roots():
    found = states("x' = 2 - x^2; y' = x - y^2; z' = (z^2 - 2)*(z - y)")
    r = 2**0.5
    assert_allclose(found, [[r, r**0.5, r**0.5], [r, r**0.5, r]], rtol=1e-12)


def test_a_root_of_a_denominator_is_no_equilibrium():
    found = np.array(states("x' = (x^2 - 2)/(x - y); y' = (y^2 - 2)/(x - y)"))
    assert found == pytest.approx(2**0.5 * np.array([[-1, 1], [1, -1]]))


def test_one_real_point_of_a_complex_curve_is_isolated():
    model = ecoepi.parse("x' = (x - 1)^2 + (y - 2)^2; y' = 2*((x - 1)^2 + (y - 2)^2)")
    found = ecoepi.find_equilibria(model)
    assert ([point.state for point in found], found.continua) == ([{"x": 1, "y": 2}], [])


def test_a_small_circle_of_equilibria_is_found_with_no_stray_points():
    model = ecoepi.parse("f = (x - 5)^2 + (y - 7)^2 - 1e-6; x' = f; y' = x*f")
    found = ecoepi.find_equilibria(model)
    (circle,) = found.continua
    assert (len(found), circle.dimension) == (0, 1)
    assert np.hypot(circle.example["x"] - 5, circle.example["y"] - 7) == pytest.approx(1e-3)


def test_a_point_beside_a_line_on_the_same_face_is_kept():
    found = ecoepi.find_equilibria(ecoepi.parse("x' = (x - y)*(x - 1); y' = (x - y)*(y - 2)"))
    assert {"x": 1, "y": 2} in [point.state for point in found]
    assert [continuum.variables for continuum in found.continua] == [("x", "y")]


@pytest.mark.parametrize(("p2", "lines"), [(0.8, 1), (0.8000000001, 0)])
def test_a_line_that_needs_an_exact_coincidence(p2, lines):
    parameters = {"a": 1, "k1": 2, "p1": 0.5, "b": 1, "k2": 5, "p2": p2}
    found = ecoepi.find_equilibria(ecoepi.load("two-prey-printed"), parameters)
    assert len(found.continua) == lines
    for continuum in found.continua:
        x1, x2, y = np.vstack(continuum.lines(np.full(3, 2.0))).T
        assert_allclose([0.25 * x1 + 0.32 * x2, y], [np.full(len(y), 0.3), np.ones(len(y))])


def test_with_every_rate_at_zero_every_face_is_a_continuum():
    model = ecoepi.load("predator-disease")
    found = ecoepi.find_equilibria(model, dict.fromkeys(model.parameter_names, 0))
    assert [continuum.dimension for continuum in found.continua] == [1, 1, 1, 2, 2, 2, 3]
    assert [point.stability for point in found] == ["marginal"]


def test_a_model_that_is_not_rational_is_not_called_complete():
    found = ecoepi.find_equilibria(ecoepi.parse("x' = x*(exp(-x) - 0.5)"))
    assert_allclose([point.state["x"] for point in found], [0, np.log(2)])
    assert not found.complete
    assert "may miss" in " ".join(found.notes)


def test_a_rate_that_only_tends_to_zero_is_no_equilibrium():
    found = ecoepi.find_equilibria(ecoepi.parse("x' = exp(-x)"))
    assert (len(found), found.continua) == (0, [])


def test_the_frame_has_one_row_for_each():
    frame = ecoepi.find_equilibria(ecoepi.load("predator-disease")).to_frame()
    assert list(frame.columns) == ["name", "x", "y", "z", "stability", "kind", "eigenvalues"]
    assert frame["name"].tolist() == [
        "extinction", "prey only", "all predators infected", "disease-free", "coexistence",
    ]  # fmt: skip
