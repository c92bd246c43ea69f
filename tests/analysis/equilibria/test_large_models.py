"""Models of 7 to 16 variables, against closed forms and SciPy."""

import random

import flint
import numpy as np
import pytest
from scipy.optimize import fsolve

import ecoepi
from benchmarks.size.models import TWELVE_CLASSES, competitors, food_chain, stages
from ecoepi.analysis.equilibria import plan
from ecoepi.analysis.equilibria.polynomials import irreducible_factors, ring
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.model.infection import infected_classes
from tests.support import cases, python_rates

TWELVE = ecoepi.parse(TWELVE_CLASSES)


def test_sixteen_stages_have_the_textbook_threshold():
    model = ecoepi.parse(stages(16)[0])
    leaving = 14 * 0.25 + 0.02
    r0 = sum((14 * 0.25 / leaving) ** k for k in range(14)) / leaving
    found = ecoepi.find_equilibria(model)
    assert (found.complete, [point.stability for point in found]) == (True, ["unstable", "stable"])
    assert found[1].state["S"] == pytest.approx(1 / r0)
    assert ecoepi.reproduction_number(model) == pytest.approx(r0)
    (point,) = ecoepi.continue_equilibria(model, "beta", (0.05, 2)).special_points
    assert (point.kind, point.value) == ("transcritical", pytest.approx(1 / r0))


def test_twelve_classes_are_solved_exactly_and_searched_in_a_hurry():
    found = ecoepi.find_equilibria(TWELVE)
    assert (found.complete, [point.name for point in found][-1]) == (True, "endemic")
    rates, late = python_rates(TWELVE, {}), ecoepi.simulate(TWELVE, times=[2e4]).states[0]
    assert found[-1].vector == pytest.approx(fsolve(rates, late, xtol=1e-12), rel=1e-8)
    hurried = equilibria_at(TWELVE, *TWELVE.vectors({}, {}), is_hurried=True)
    assert (hurried.complete, len(hurried)) == (False, len(found))
    assert "numerical search" in hurried.notes[0]
    assert hurried[-1].vector == pytest.approx(found[-1].vector, rel=1e-9)


def test_one_marked_class_of_twelve_gives_the_threshold():
    infected = [TWELVE.variable_names[k] for k in infected_classes(TWELVE)]
    assert infected == ["E1", "E2", "P", "A", "I", "Q", "H"]
    critical = 0.6 / ecoepi.reproduction_number(TWELVE)
    verdicts = [
        ecoepi.find_equilibria(TWELVE, {"beta": critical * factor})[0].stability
        for factor in (0.9999, 1.0001)
    ]
    assert verdicts == ["stable", "unstable"]


def test_a_share_at_its_end_empties_a_class():
    endemic = ecoepi.find_equilibria(TWELVE, {"p": 1})[-1]
    assert set(TWELVE.variable_names) - set(endemic.present) == {"A"}


def test_a_long_food_chain_has_one_equilibrium_for_each_length():
    found = ecoepi.find_equilibria(ecoepi.parse(food_chain(9)[0]))
    assert (found.complete, [len(point.present) for point in found]) == (True, list(range(10)))


def test_too_many_communities_are_admitted_and_the_lasting_one_is_found():
    model = ecoepi.parse(competitors(9)[0].replace("a = 1", "a = 1.4"))
    found, last = ecoepi.find_equilibria(model), ecoepi.simulate(model, times=[1e5]).states[0]
    assert not found.complete
    assert "Too many combinations" in found.notes[0]
    (stable,) = (point for point in found if point.stability == "stable")
    assert 1 < len(stable.present) < 9
    assert stable.vector == pytest.approx(last, abs=1e-8)


def random_network(seed):
    draw, lines = random.Random(seed), []
    for k in range(4):
        a, b = (f"x{draw.choice([j for j in range(4) if j != k])}" for _ in range(2))
        gains = [
            f"x{k}*(2 - x{k})",
            f"p*{a}",
            f"x{k}*{a}",
            f"(1 - p)*{a}*{b}",
            f"{a}/(1 + {b})",
            "q",
        ]
        losses = [f"x{k}", f"x{k}*{b}", f"x{k}^2", f"x{k}*{a}/(x{k} + {a})"]
        lines.append(f"x{k}' = {draw.choice(gains)} - {draw.randint(2, 9)}/7*{draw.choice(losses)}")
    return "\n".join([*lines, f"p = {draw.choice([0.3, 1])}, q = 0.2"])


@pytest.mark.parametrize("seed", range(cases(3)))
def test_ruling_faces_out_by_signs_loses_nothing(seed, monkeypatch):
    def found():
        result = ecoepi.find_equilibria(ecoepi.parse(random_network(seed)))
        return np.array([e.vector for e in result]), [c.variables for c in result.continua]

    points, continua = found()
    monkeypatch.setattr(plan, "FEW_VARIABLES", 0)
    assert found() == (pytest.approx(points), continua)


def test_the_short_way_to_factors_agrees_with_flint():
    a, b, c, d = ring(4).gens()
    parts = [a, 2 * b - 4 * d, flint.fmpq(2, 7) * c - a * b / 3 + 1, (c * c + d) ** 2, b - b + 3]
    for first in parts:
        for product in (first * second * c for second in parts):
            expected = sorted(str(factor) for factor, _ in product.factor()[1])
            assert sorted(map(str, irreducible_factors(product))) == expected
