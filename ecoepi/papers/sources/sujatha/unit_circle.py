"""Both models are judged by the unit circle, which is the test for maps."""

import numpy as np
import sympy

from ecoepi.papers.algebra import Proof, vanishes
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import Check, Observation
from ecoepi.papers.checks import general, lemma
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import Hypothesis
from ecoepi.wording.numbers import eigenvalue_list


def _inside(case: Case) -> list[tuple[str, str]]:
    """The stability and description of each equilibrium whose eigenvalues are all inside."""
    return [
        (
            e.stability,
            f"{point_text(e.vector)} is {e.stability}, with the eigenvalues "
            f"{eigenvalue_list(e.eigenvalues)}",
        )
        for e in case.found
        if e.eigenvalues is not None and np.abs(e.eigenvalues).max() < 1
    ]


def _all_stable(case: Case) -> Observation:
    for stability, is_true in (("unstable", False), ("marginal", None)):
        if detail := dict(_inside(case)).get(stability):
            return is_true, detail
    return True, _inside(case)[0][1]


def unit_circle_theorem(notation: Notation, location: str, statement: str) -> Check:
    def steps() -> list[bool]:
        eigenvalue, t = notation("p") + sympy.I * notation("q"), notation("s")
        mode = sympy.exp(eigenvalue * t)
        return [
            vanishes(mode.diff(t) - eigenvalue * mode),
            vanishes(sympy.Abs(mode) - sympy.exp(notation("p") * t)),
        ]

    given = Hypothesis(
        "some equilibrium has all its eigenvalues inside the unit circle",
        lambda case: bool(_inside(case)),
    )
    return general(notation, location, statement, _all_stable, given=[given]).corrected(
        lemma(
            notation,
            "That is the test for maps. In differential equations the real parts decide: they "
            "must be negative.",
            Proof("a disturbance along an eigenvector has the size exp(t Re λ).", steps),
        )
    )
