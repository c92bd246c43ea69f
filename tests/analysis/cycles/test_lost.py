"""A continuation that ends as "lost" gives the true cause."""

from pathlib import Path

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.cycles import families, folds
from ecoepi.analysis.trajectory import failures
from ecoepi.wording.cycles import ENDINGS

BRUSSELATOR = "x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y"


def from_the_zoo(name):
    return ecoepi.parse((Path(__file__).parents[2] / "zoo" / "models" / f"{name}.txt").read_text())


def test_every_failure_has_a_sentence():
    kinds = [kind for kind in vars(failures).values() if isinstance(kind, type)]
    assert {kind.cause for kind in kinds} <= set(ENDINGS)


@pytest.mark.parametrize(
    ("name", "parameter", "ends", "words"),
    [
        ("blowfly-stage-chain", "delta", (0.4, 0.5), "would have negative populations"),
        ("sir-limited-treatment", "beds", (7, 60), "lies on a kink of the rates"),
        ("sir-limited-treatment", "A", (0, 300), "lies on a kink of the rates"),
        ("battle-of-the-sexes", "E", (1, 9), "not isolated, as around a centre"),
    ],
)
def test_a_lost_family_says_why(name, parameter, ends, words):
    family, *_ = ecoepi.continue_cycles(from_the_zoo(name), parameter, ends, all_families=True)
    assert family.ending == "lost"
    assert words in family.explanation


def test_noise_at_a_kink_does_not_lose_a_closed_orbit():
    cycle = ecoepi.find_cycle(from_the_zoo("huisman-weissing-three"))
    assert (cycle.period, cycle.stability) == (pytest.approx(41.406926, rel=1e-7), "stable")


def test_a_family_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(families, "MOST_STEPS", 3)
    (family,) = ecoepi.continue_cycles(ecoepi.parse(BRUSSELATOR), "b", (1.9, 3))
    assert (family.ending, len(family.points)) == ("lost", 4)
    assert "limit on the number of steps" in family.explanation


def test_a_fold_of_cycles_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(folds, "MOST_STEPS", 3)
    model = ecoepi.parse("r = x^2 + y^2; g = a + b*r - r^2; x' = g*x - y; y' = g*y + x")
    found = ecoepi.continue_thresholds(model, ("a", (-1, 1)), ("b", (-1, 1.1)))
    assert (found.curves[-1].endings, found.complete) == (("generalized-hopf", "lost"), False)
    assert "limit on the number of steps" in found.notes[0]


def test_a_centre_among_other_equilibria_of_its_face_has_no_hopf_curves():
    model = from_the_zoo("battle-of-the-sexes")
    found = ecoepi.continue_thresholds(model, ("G", (5, 45)), ("E", (1, 9)))
    assert {curve.kind for curve in found.curves} == {"invasion", "crossing"}
    assert found.complete
    # The rates along the edges x = 0 and y = 1 vanish at G = C and at G = C/2 + E.
    g, e = np.concatenate([curve.values for curve in found.curves]).T
    assert np.minimum(np.abs(g - 20), np.abs(g - 10 - e)).max() < 1e-8
