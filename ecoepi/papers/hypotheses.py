"""What a claim supposes, as conditions that run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ecoepi.papers.case import Case
from ecoepi.papers.formulas import Notation
from ecoepi.wording.claims import formula_text


@dataclass(frozen=True, eq=False)
class Hypothesis:
    text: str  # completes "it assumes that"
    is_met: Callable[[Case], bool]


POSITIVE = Hypothesis("every parameter is positive", lambda case: min(case.parameters.values()) > 0)
POSITIVE_START = Hypothesis(
    "every group is present at the start", lambda case: min(case.initial.values()) > 0
)
NO_NEGATIVE_START = Hypothesis(
    "no group starts below zero", lambda case: min(case.initial.values()) >= 0
)


def condition(formula: str, text: str = "", at: str | None = None) -> Hypothesis:
    """Variables are read at the equilibrium with just those in `at` present, else at the start."""

    def is_met(case: Case) -> bool:
        if at is None:
            return case.truth(formula)
        point = case.with_only(at)
        return point is not None and case.truth(formula, point)

    return Hypothesis(text or formula_text(formula), is_met)


def exists(name: str, present: str) -> Hypothesis:
    return Hypothesis(f"{name} exists", lambda case: case.with_only(present) is not None)


def feasible(point: str) -> Hypothesis:
    def is_met(case: Case) -> bool:
        values = case.point(point)
        return bool(np.isfinite(values).all() and values.min() >= 0)

    return Hypothesis("the point has no negative coordinate", is_met)


def standing(notation: Notation) -> tuple[Hypothesis, ...]:
    return (POSITIVE, *map(condition, notation.assumptions))


def unmet(hypotheses: Iterable[Hypothesis], case: Case) -> Hypothesis | None:
    """The first that is not met. Each may take the earlier ones for granted."""
    return next((hypothesis for hypothesis in hypotheses if not hypothesis.is_met(case)), None)
