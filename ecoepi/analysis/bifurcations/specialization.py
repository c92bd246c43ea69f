"""The prepared polynomials of a model, with all parameters but one multiplied out."""

from itertools import pairwise

import numpy as np

from ecoepi.analysis.equilibria.enclosures import Program
from ecoepi.analysis.equilibria.plan import Plan
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.runtime.caches import shared

_SAFE = 1e200  # merged coefficients beyond this could overflow, so the terms then stay apart


@shared()
def _merged(plan: Plan, size: int, index: int, one: int) -> tuple[Program, Integers]:
    """A program whose terms stand for groups of the plan's terms, and the group of each.

    Terms of opposite sign stay apart, so nothing cancels. The solver allows for rounding by
    counting a term's factors, so the parameters that go are replaced by the factor `one`.
    """
    program, kept = plan.program, {*range(size), size + index}
    factors, signs = program.factors.tolist(), (program.term_coefficients > 0).tolist()
    terms = [factors[start:stop] for start, stop in pairwise(program.factor_starts.tolist())]
    groups: list[int] = []
    merged: list[list[int]] = []
    starts = [0]
    for start, stop in pairwise(program.polynomial_starts.tolist()):
        places: dict[tuple[object, ...], int] = {}
        for term, sign in zip(terms[start:stop], signs[start:stop], strict=True):
            rest = [factor for factor in term if factor in kept]
            place = places.setdefault((sign, *rest), len(merged))
            if place == len(merged):
                merged.append([*rest, one])
            merged[place] += [one] * (len(term) + 2 - len(merged[place]))
            groups.append(place)
        starts.append(len(merged))
    shape = program._replace(
        polynomial_starts=np.array(starts, np.int64),
        factor_starts=np.cumsum([0, *map(len, merged)], dtype=np.int64),
        factors=np.array([factor for term in merged for factor in term], np.int64),
    )
    return shape, np.array(groups, np.int64)


def specialize(plan: Plan, size: int, parameters: Array, index: int) -> Program:
    """Far fewer terms for each slice. The result expects a 1 after the last parameter."""
    program, values = plan.program, np.r_[np.ones(size), np.abs(parameters), 1.0]
    values[size + index] = 1.0
    shape, groups = _merged(plan, size, index, len(values) - 1)
    starts = program.factor_starts
    products = np.multiply.reduceat(np.r_[values[program.factors], 1.0], starts)[:-1]
    terms = np.where(starts[1:] > starts[:-1], products, 1.0) * program.term_coefficients
    if not (len(terms) and 1 / _SAFE < np.abs(terms).min() <= np.abs(terms).max() < _SAFE):
        return program
    return shape._replace(term_coefficients=np.bincount(groups, terms).astype(float))
