"""Each counterexample meets its paper's hypotheses and refutes the claim, by a second route."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

import ecoepi
from ecoepi.papers.claim import Counterexample
from ecoepi.papers.library import MODULES
from tests.papers.by_hand import (
    STANDING,
    ali,
    ashine,
    eigenvalues,
    equilibria,
    growth,
    is_at_rest,
    jacobian,
    model_two,
    run,
    slopes,
    themairi,
    two_prey,
    verma,
)

SET_33 = {
    "w1": 0.6, "w2": 0.5, "w3": 0.75, "w4": 0.5, "w5": 0.5, "w6": 0.1, "w7": 0.05, "w8": 0.2,
    "w9": 0.25, "w10": 0.05, "w11": 0.1, "w12": 0.001, "w13": 0.05, "w14": 0.01,
    "e1": 0.7, "e2": 0.4,
}  # fmt: skip
# (model, location, words of the statement) -> a function that asserts the claim's own hypotheses,
# and returns whether the claim is refuted
REFUTATIONS = {}


def refutes(model, *claims):
    def register(function):
        REFUTATIONS.update({(model, *claim): function for claim in claims})
        return function

    return register


def differ(printed, derived):
    return not np.isclose(printed, derived, rtol=1e-6)


@refutes("predator-disease", ("Theorem 2, proof", "multiplier"))
def _(p):
    x, y, z = p.start
    flow = slopes(lambda x, y: np.array(ashine(p, x, y, 0)[:2]) / (x * z), [x, y])
    return differ(-p.a / y, np.trace(flow))


@refutes("predator-disease", ("Equilibria", "E5"))
def _(p):
    x = 1 - p.b * (p.h1 - p.h2) / (p.a * p.alpha)
    point = [x, (p.c * x - p.h2) / p.alpha, (p.h1 - p.b * x) / p.alpha]
    assert min(point) > 0
    return not is_at_rest(ashine, p, point)


@refutes("predator-disease", ("Abstract", "not globally"))
def _(p):
    (point,) = equilibria(ashine, p, [1, 1, 1])
    assert min(p.start) > 0
    starts = [p.start, *np.exp(np.random.default_rng(0).uniform(-6, 2, (5, 3)))]
    return all(np.allclose(np.exp(run(ashine, p, s, 3000).y[:, -1]), point) for s in starts)


def prey_losses(p):
    return p.w7 + p.w10 + p.w11


@refutes("shared-disease", ("Existence of equilibria", "at most three"))
def _(p):
    return len(equilibria(ali, p, [1, 1, 0, 0]) + equilibria(ali, p, [1, 1, 1, 1], 2)) + 1 > 3


@refutes("shared-disease", ("Condition (5)", "B₃"))
def _(p):
    b3 = p.w2 * p.w7 + prey_losses(p) * (1 - p.w2 - p.w6)
    return b3 > 0 and len(equilibria(ali, p, [1, 1, 0, 0], 2)) == 1


@refutes("shared-disease", ("Condition (13)", "(13)"))
def _(p):
    loss = p.w13 + p.w14
    assert p.e2 * p.w4 > loss
    assert p.e1 * p.w3 > p.w12
    assert p.w12 * p.w5 / (p.e1 * p.w3 - p.w12) > p.w5 * loss / (p.e2 * p.w4 - loss)

    def isoclines(x, y, is_printed):
        a, b, c = p.w5 + x, p.w5 + y, y * (p.w1 * x - prey_losses(p)) + p.w2 * x
        d = b * (loss * a - p.e2 * p.w4 * x) + p.w9 * y * a
        g = loss * a - p.e2 * p.w4 * (1 if is_printed else x)
        first = 1 - x - y - p.w1 * y - p.w2 - p.w4 * b * c / d - p.w6 + p.w7 * y / x
        return [
            y * first - p.w3 * b**2 * c * g / (p.w8 * a * d),
            y * (p.w8 * p.w13 * a / (b * g) - p.w8 / b) + p.e1 * p.w3 * x / a - p.w12,
        ]

    (point,) = equilibria(ali, p, [1, 1, 1, 1])
    for is_printed in (True, False):
        rows = slopes(lambda x, y, form=is_printed: isoclines(x, y, form), point[:2])
        assert rows[0].prod() < 0 < rows[1].prod()
    return point[0] < prey_losses(p) / p.w1


@refutes("shared-disease", ("Condition (19)", "E₀"))
def _(p):
    assert max(prey_losses(p), 1 + (p.w2 + p.w6) / prey_losses(p)) < p.w2 + p.w6
    return growth(ali, p, np.zeros(4)) > 0


@refutes("shared-disease", ("Equation (20)", "Jacobian"))
def _(p):
    (point,) = equilibria(ali, p, [1, 1, 0, 0])
    (x, y, _, _), true = point, jacobian(ali, p, point)
    printed = p.e2 * p.w4 * x / (p.w5 + y) - p.w13 - p.w14
    return true[0, 3] < 0 and true[1, 3] < 0 and differ(printed, true[3, 3])


@refutes("shared-disease", ("Equation (32)", "Jacobian"))
def _(p):
    (point,) = equilibria(ali, p, [1, 1, 1, 1])
    (x, y, z, w), true = point, jacobian(ali, p, point)
    r22 = p.w1 * x - prey_losses(p) - p.w5 * (p.w3 * z + w) / (p.w5 + y) ** 2
    r33 = p.e1 * p.w3 * x / (p.w5 + x) - p.w9 * y / (p.w5 + y) - p.w12
    return differ(r22, true[1, 1]) and differ(r33, true[2, 2])


def assert_as_in_the_paper(p, changed=None, low=0, high=np.inf):
    assert {name for name, value in SET_33.items() if getattr(p, name) != value} <= {changed}
    assert p.start in ([0.8, 0.7, 0.6, 0.5], [0.5, 0.3, 0.3, 0.2])
    assert changed is None or low <= getattr(p, changed) <= high


@refutes("shared-disease", ("Figure 2", "(0.4, 0.1, 0.2, 0.3)"))
def _(p):
    assert_as_in_the_paper(p)
    end = np.exp(run(ali, p, p.start, 3e4).y[:, -1])
    return np.allclose(end, [0.001053, 0.001615, 0.3137, 0.00339], rtol=1e-3)


def predators_invade(changed, low, high):
    def is_refuted(p):
        assert_as_in_the_paper(p, changed, low, high)
        (point,) = equilibria(ali, p, [1, 1, 0, 0], 2)
        return np.linalg.eigvals(jacobian(ali, p, point)[2:, 2:]).real.max() > 0

    return is_refuted


for place, words, limits in [
    ("Figure 4", "(0.57, 0.61", ("w3", 0.45, 0.45)),
    ("Numerical analysis", "w₃ ≤", ("w3", 0, 0.45)),
    ("Numerical analysis", "≤ w₆ ≤", ("w6", 0.4, 0.6)),
    ("Numerical analysis", "w₈ ≥", ("w8", 0.6, np.inf)),
    ("Numerical analysis", "w₁₁ ≥", ("w11", 0.3, np.inf)),
    ("Numerical analysis", "e₁ ≤", ("e1", 0, 0.4)),
]:
    refutes("shared-disease", (place, words))(predators_invade(*limits))


@refutes("shared-disease", ("Conclusions, item 3", "no effect"))
def _(p):
    assert_as_in_the_paper(p, "w12")
    return run(ali, p, p.start, 1e4).y[2:, -1].max() < np.log(1e-9)


@refutes("shared-disease", ("Conclusions, item 1", "no periodic"))
def _(p):
    assert_as_in_the_paper(p, "w8")
    (centre,) = equilibria(ali, p, [1, 1, 1, 1])

    def crossing(_, logs):
        return logs[2] - np.log(centre[2])

    crossing.direction = 1
    laps = run(ali, p, p.start, 4e4, events=crossing)
    periods, swing = np.diff(laps.t_events[0][-4:]), np.ptp(laps.y[0, laps.t > 3.9e4])
    return np.allclose(periods, 542.5, rtol=1e-3) and swing > 1


@refutes("infected-prey", ("Section III", "three equilibria"))
def _(p):
    return all(is_at_rest(verma, p, [0, y, 0]) for y in (0.1, 7))


@refutes("infected-prey", ("Section III", "The Jacobian is"))
def _(p):
    _, y, z = p.start
    return differ(p.c * z**2 / (y + z) ** 2 - p.a, jacobian(verma, p, p.start)[2, 2])


@refutes("infected-prey", ("Section III", "coefficient A"))
def _(p):
    assert p.c > p.a
    (point,) = equilibria(verma, p, [1, 1, 1])
    return np.trace(jacobian(verma, p, point)) > 0


@refutes("infected-prey", ("Section IV, text", "a = 0.4"))
def _(p):
    assert (p.a, p.b, p.c, p.k, p.alpha) == (0.4, 0.8, 0.5, 1.5, 1)
    return abs(equilibria(verma, p, [1, 1, 1])[0][0] - 0.2711) > 0.1


@refutes("infected-prey", ("Section IV", "are stable"))
def _(p):
    assert (p.a, p.b, p.c, p.k) == (0.3, 0.8, 0.5, 1.5)
    rows = [SimpleNamespace(**vars(p) | {"alpha": tenths / 10}) for tenths in range(4, 11)]
    return all(growth(verma, row, equilibria(verma, row, [1, 1, 1])[0]) > 0 for row in rows)


@refutes("holling-predator-disease", ("Theorem 1, proof", "nX + Y + Z"))
def _(p):
    """For every μ that the paper could mean."""
    assert min(p.start) > 0
    weights, mu = np.array([p.n, 1, 1]), np.linspace(0, 1, 101)
    left = weights @ themairi(p, *p.start) + mu * (weights @ p.start)
    return (left > p.n * ((1 - p.delta1 + mu) / 2) ** 2).all()


@refutes("holling-predator-disease", ("Section 4 (iii)", "− w)/m)"))
def _(p):
    assert p.c * (1 - p.delta1) / p.w > 1
    return not is_at_rest(themairi, p, [p.w / p.c, 0, (p.c * (1 - p.delta1) - p.w) / p.m])


def quadratic(p, sign):
    """D₁, D₂ and D₃; as printed if `sign` is 1."""
    rest = p.m * (p.c * p.delta2 + p.w * (p.beta * (p.delta2 - p.w) - p.c - p.n))
    term = p.e * p.w * (p.beta * (1 - p.delta1 - p.w / p.c) - 1)
    return (
        p.beta * p.e**2 * (p.m - p.e / p.c),
        p.m * p.e * (p.c + p.n + p.beta * (2 * p.w - p.delta2) - p.c / p.m)
        - p.e**2 * (1 - p.beta * (1 - 2 * p.w / p.c - p.delta1)),
        rest + sign * term - p.e * p.c * (1 - p.delta1),
    )


@refutes("holling-predator-disease", ("Equations (4) and (5)", "quadratic"))
def _(p):
    y = equilibria(themairi, p, [1, 1, 1])[0][1]
    printed, repaired = (np.dot(quadratic(p, sign), [y**2, y, -1]) for sign in (1, -1))
    return abs(printed) > 1e-3 and abs(repaired) < 1e-9


@refutes("holling-predator-disease", ("After (5)", "exactly when"))
def _(p):
    assert p.m * p.c > p.e
    assert min(p.beta * p.delta2, p.beta * p.c * (1 - p.delta1)) > 1 > p.e * p.c * (1 - p.delta1)
    return quadratic(p, 1)[2] < 0 and quadratic(p, -1)[2] < 0


@refutes("holling-predator-disease", ("Equation (6)", "saddle"))
def _(p):
    return growth(themairi, p, [1 - p.delta1, 0, 0]) < 0


def interior_under_theorem_3(p, pick=max):
    (point,) = equilibria(themairi, p, [1, 1, 1])
    mu, level = min(p.delta2, p.w), 1 + p.beta * point[0]
    square, scale = (1 - p.delta1 + mu) ** 2, 4 * mu / p.beta
    assert level > p.n * (p.c * scale + square * (p.n + 1)) / (scale * (p.n * (1 + p.m) - p.c))
    assert level < pick(
        p.n * (p.e * scale - square) / (scale * (p.c + p.e)), p.n * (p.e - p.c) / (p.e - p.n * p.m)
    )
    assert p.c < p.n + p.n * p.m < p.e + p.n
    assert point[0] < p.delta2 / p.c
    return point


@refutes("holling-predator-disease", ("Theorem 3", "globally stable"))
def _(p):
    return growth(themairi, p, interior_under_theorem_3(p)) > 0


@refutes("holling-predator-disease", ("Theorem 3, proof", "negative definite"))
def _(p):
    centre = interior_under_theorem_3(p)
    level, state = 1 + p.beta * centre[0], centre * [1, 1.5, 1.5]
    return np.dot([level, level / p.n, 1] * (1 - centre / state), themairi(p, *state)) > 0


def prey_growth(p):
    return p.a * (1 - p.a / p.k1), p.b * (1 - p.b / p.k2)


@refutes("two-prey", ("Conclusion", "qualitatively stable"))
def _(p):
    x1 = p.d / (2 * p.e1 * p.p1)
    point = [x1, p.d / (2 * p.e2 * p.p2), prey_growth(p)[0] / p.p1]
    assert is_at_rest(two_prey, p, point)
    return np.abs(eigenvalues(two_prey, p, point).real).max() < 1e-12


@refutes("two-prey", ("Section IV B", "E₃"), ("Proposition 4", "E₃"))
def _(p):
    first, second = prey_growth(p)
    y = (p.k1 * p.k2 * (p.b - p.a) - p.k1 * p.b**2 + p.k2 * p.a**2) / (p.k1 * p.k2 * (p.p2 - p.p1))
    assert 0 < first < p.p1 * y
    assert 0 < second < p.p2 * y
    return differ(first / p.p1, second / p.p2)


@refutes("two-prey", ("Section IV C", "Jacobian"))
def _(p):
    return differ(-p.d, jacobian(two_prey, p, p.start)[2, 2])


def unstable_inside_the_circle(rates):
    def is_refuted(p):
        assert np.abs(eigenvalues(rates, p, np.zeros(3))).max() < 1
        return growth(rates, p, np.zeros(3)) > 0

    return is_refuted


refutes("two-prey", ("Theorem 1", "modulus"))(unstable_inside_the_circle(two_prey))
refutes("harvested-prey-disease", ("Theorem 2", "Jury"))(unstable_inside_the_circle(model_two))


@refutes("two-prey", ("Proposition 1", "E₀"))
def _(p):
    assert p.a * p.k1 - p.a**2 < p.k1
    assert p.b * p.k2 - p.b**2 < p.k2
    return growth(two_prey, p, np.zeros(3)) > 0


@refutes("two-prey", ("Proposition 2", "E₁"))
def _(p):
    assert p.p1 * p.k1 * (p.b * (p.k2 - p.b) - 1) < p.a * p.p2 * p.k2 * (p.k1 - p.a)
    return growth(two_prey, p, equilibria(two_prey, p, [1, 0, 1])[0]) > 1e-3


@refutes("two-prey", ("Proposition 3", "E₂"))
def _(p):
    assert p.p2 * p.k2 * (p.a * (p.k1 - p.a) - 1) < p.b * p.p1 * p.k1 * (p.k2 - p.b)
    return growth(two_prey, p, equilibria(two_prey, p, [0, 1, 1])[0]) > 1e-3


def is_no_equilibrium(p, point):
    assert min(point) >= 0
    return not is_at_rest(model_two, p, point)


@refutes("harvested-prey-disease", ("Section IV F", "to the letter"))
def _(p):
    return p.c1 * p.p1 / (1 + p.s * 0) > 0


@refutes("harvested-prey-disease", ("Section IV F", "E₁"), ("Proposition 6", "E₁"))
def _(p):
    assert abs(1 - p.a / p.k + p.c1 * p.p1 * p.h2 / (p.I + p.s * p.h2) - p.h3 - p.d) < 1
    return is_no_equilibrium(p, [p.h2 / p.I, 0, 0])


@refutes("harvested-prey-disease", ("Section IV F", "E₂"), ("Proposition 7", "E₂"))
def _(p):
    assert p.h1 * (p.p1 - 1) < 1
    return is_no_equilibrium(p, [0, 0, (p.a * p.k - p.a**2 - p.h1 * p.k * p.p1) / (p.k * p.p1)])


@refutes("harvested-prey-disease", ("Section IV F", "E₃"), ("Section IV H", "E₃"))
def _(p):
    y = (p.h3 + p.d) / (p.c2 * p.p2)
    z = (p.a * (1 - p.a / p.k) - p.I * y - p.h1) / p.p1
    assert p.h2 > -p.p2 * z
    assert 1 - p.a / p.k - p.I * y - p.h1 - p.p1 * z < 1  # R₂ is 0
    return is_no_equilibrium(p, [0, y, z])


@refutes("harvested-prey-disease", ("Section IV F", "E₄"))
def _(p):
    gain, loss = p.c2 * p.p2 * (p.a * (1 - p.a / p.k) - p.h1), p.h3 + p.d
    top = p.I * p.c1 * p.p1 * p.h2 + (p.I + p.s * p.h2) * (gain + p.I * loss)
    z = top / (p.s * (p.p2 + p.h2) * (p.I * loss - gain - p.I * p.p1 * p.p2 * (p.c1 - p.c2)))
    x = (p.p2 * z + p.h2) / p.I
    y = (loss * (p.I + p.s * x) - p.c1 * p.p1 * p.I * x) / (p.c2 * p.p2 * p.I * (1 + p.s * x))
    return is_no_equilibrium(p, [x, y, z])


@refutes("harvested-prey-disease", ("Section IV G", "Jacobian"))
def _(p):
    (x, _, z), true = p.start, jacobian(model_two, p, p.start)
    square = (1 + p.s * x) ** 2
    return differ(-p.p1 * x / square, true[0, 2]) and differ(p.c1 * p.p2 * z / square, true[2, 0])


@refutes("harvested-prey-disease", ("Proposition 5, proof", "E₀"))
def _(p):
    assert p.a * (1 - p.a / p.k) < 1 + p.h1
    return growth(model_two, p, np.zeros(3)) > 0


@refutes("harvested-prey-disease", ("Section IV H", "coefficients"))
def _(p):
    h = jacobian(model_two, p, equilibria(model_two, p, [1, 1, 1])[0])
    second = h[0, 0] * (h[1, 1] + h[2, 2]) - h[0, 1] * h[1, 0] - h[1, 2] * h[2, 1]
    return differ(second, np.poly(h)[2]) and differ(h[0, 1] * h[1, 0], np.poly(h)[3])


def verify(key, example):
    p = SimpleNamespace(**example.parameters, start=list(example.initial.values()))
    assert min(example.parameters.values()) > 0
    assert STANDING[key[0]](p)
    assert REFUTATIONS[key](p)


@pytest.mark.parametrize("model", MODULES)
def test_every_counterexample_meets_the_hypotheses_and_refutes_its_claim(model):
    used = set()
    for claim in ecoepi.check_claims(ecoepi.load(model)):
        if claim.verdict == "fails" and "(i) to (v)" not in claim.statement:
            place = (model, claim.location)
            (key,) = (k for k in REFUTATIONS if k[:2] == place and k[2] in claim.statement)
            verify(key, claim.counterexample)
            used.add(key)
    assert used == {key for key in REFUTATIONS if key[0] == model}


TWO_STABLE_STATES = {
    "beta": 0.8, "m": 1.9, "delta1": 0.34, "c": 0.78, "n": 0.5, "delta2": 0.67, "w": 0.4, "e": 0.97
}  # fmt: skip


@pytest.mark.parametrize(
    ("key", "parameters"),
    [
        (("holling-predator-disease", "Theorem 3", "globally stable"), TWO_STABLE_STATES),
        (("shared-disease", "Condition (13)", "(13)"), SET_33),
        (("shared-disease", "Numerical analysis", "w₈ ≥"), SET_33 | {"w8": 0.5}),
        (("shared-disease", "Condition (5)", "B₃"), SET_33 | {"e1": 1.2}),
    ],
)
def test_values_outside_the_hypotheses_are_no_counterexample(key, parameters):
    start = dict(zip("xyzw", (0.5, 0.3, 0.3, 0.2), strict=True))
    with pytest.raises(AssertionError):
        verify(key, Counterexample(key[0], parameters, start))


def test_the_chain_of_five_meets_the_conditions_and_is_not_stable():
    (claim,) = (c for c in ecoepi.check_claims(ecoepi.load("two-prey")) if "(v)" in c.statement)
    rows = claim.evidence.replace("−", "-").split("rows (")[1].split(").")[0].split("), (")
    matrix = np.array([row.split(", ") for row in rows], float)
    off_diagonal = matrix - np.diag(np.diag(matrix))
    assert np.diag(matrix).max() <= 0 < -np.trace(matrix)
    assert (off_diagonal * off_diagonal.T <= 0).all()
    assert not np.triu(matrix, 2).any() | np.tril(matrix, -2).any()  # a chain has no long loop
    assert abs(np.linalg.det(matrix)) > 0.5
    assert np.abs(np.linalg.eigvals(matrix) - 1j).min() < 1e-12


def test_theorem_3_also_fails_with_min_for_max():
    p = SimpleNamespace(
        e=4.62, delta1=0.703, delta2=0.69, m=2.14, beta=0.234, c=0.917, n=1.94, w=0.0251
    )
    assert STANDING["holling-predator-disease"](p)
    assert growth(themairi, p, interior_under_theorem_3(p, min)) == pytest.approx(0.0058, abs=1e-4)


def test_the_hopf_points_in_the_corrections_and_the_lesson():
    def leading(a):
        p = SimpleNamespace(a=a, b=0.8, c=0.5, k=1.5, alpha=1)
        return growth(verma, p, equilibria(verma, p, [1, 1, 1])[0])

    assert brentq(leading, 0.035, 0.1) == pytest.approx(0.04692, abs=5e-6)
    assert brentq(leading, 0.1, 0.3) == pytest.approx(0.240759, abs=5e-7)
    assert leading(0.035) > 0 > leading(0.2)
    assert leading(0.3) == pytest.approx(0.038, abs=5e-4)


def test_the_lessons_run_seems_still_and_then_spirals_away():
    p, start = SimpleNamespace(a=0.3, b=0.8, c=0.5, k=1.5, alpha=1), [0.2711, 0.6176, 0.4116]
    early, late = (np.abs(np.exp(run(verma, p, start, end).y).T - start).max() for end in (20, 350))
    assert early < 1e-3
    assert late > 0.2
    _, a1, a2, a3 = np.poly(jacobian(verma, p, equilibria(verma, p, [1, 1, 1])[0]))
    assert [a1 > 0, a1 * a2 > a3, a3 > 0] == [True, False, True]


def test_runs_also_leave_ashines_region_if_its_garbled_clause_is_an_upper_edge():
    p, x = SimpleNamespace(a=1, b=0.8, c=0.6, h1=0.4, h2=0.2, alpha=0.3), 0.5

    def edge(x):
        return p.a / p.b * (1 - x) * x * p.c / p.h2

    across, _, up = ashine(p, x, 0, edge(x))
    assert up > slopes(lambda x: [edge(x)], [x]).item() * across


@pytest.mark.parametrize("start", [(0.1, 3, 0.01), (5, 0.01, 2), (1, 40, 40)])
def test_vermas_runs_keep_to_the_bound_in_our_proof(start):
    p = SimpleNamespace(a=0.6, b=0.3, c=0.9, k=0.7, alpha=0.8)
    x, y, z = np.exp(run(verma, p, start, 40).y)
    ceiling = max(2 * start[0] + start[1], 2 * max(start[0], 1) + 2 / p.k)
    assert (2 * x + y).max() <= ceiling * (1 + 1e-8)
    assert z.max() <= max(start[2], p.c * ceiling / p.a) * (1 + 1e-8)
