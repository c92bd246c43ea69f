"""Where a multiplier crosses the unit circle along a family. Only accurate ones may say so.

Each kind has a test function of the non-trivial multipliers m, which changes sign at the point:

    fold             Π (m_i - 1)
    period doubling  Π (m_i + 1)
    torus            Π (m_i m_j - 1), over i < j
    invasion         Π (m_i - 1), over the multipliers of the absent populations

Its zero is located along the step by Brent's method. The multiplier itself must then confirm it,
since the third test also vanishes at a neutral saddle cycle.

Source: Kuznetsov, Elements of Applied Bifurcation Theory.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.arclength import FamilyPoint, step_from
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import Multipliers
from ecoepi.analysis.cycles.shooting import Shooting
from ecoepi.analysis.trajectory.failures import (
    NewtonFailed,
    SolverFailure,
)
from ecoepi.numerics.arrays import Array, Eigenvalues

NEGLIGIBLE_RATE = 1e-6  # a parameter that drifts more slowly along the family is lost in rounding
_CONFIRMED = 0.01  # at the point, the multiplier must be known to be this close to its place
_LOCATED = 1e-8  # in distance along the family
_MOST_TRIALS = 30  # each solves for a cycle


class _TestFunction(NamedTuple):
    group: Callable[[Cycle], Multipliers]
    factors: Callable[[Eigenvalues], Eigenvalues]  # one of them passes through zero at the point
    misses: Callable[[Eigenvalues], Array]  # how far each multiplier is from its place there

    def __call__(self, point: FamilyPoint) -> float:
        factors = self.factors(self.group(point.cycle).values)
        return float(np.prod(factors / (1 + np.abs(factors))).real)

    def confirms(self, point: FamilyPoint) -> bool:
        group = self.group(point.cycle)
        return bool((self.misses(group.values) + group.errors < _CONFIRMED).any())


def _pairs(values: Eigenvalues) -> Eigenvalues:
    return np.asarray(np.outer(values, values)[np.triu_indices(len(values), 1)] - 1)


def _off_the_circle(values: Eigenvalues) -> Array:
    return np.where(values.imag != 0, np.abs(np.abs(values) - 1), np.inf)


_TESTS = {
    "fold": _TestFunction(lambda cycle: cycle.own, lambda m: m - 1, lambda m: np.abs(m - 1)),
    "period-doubling": _TestFunction(
        lambda cycle: cycle.own, lambda m: m + 1, lambda m: np.abs(m + 1)
    ),
    "torus": _TestFunction(lambda cycle: cycle.own, _pairs, _off_the_circle),
    "invasion": _TestFunction(
        lambda cycle: cycle.invasion, lambda m: m - 1, lambda m: np.abs(m - 1)
    ),
}


def special_points(
    shooting: Shooting, before: FamilyPoint, after: FamilyPoint, reach: float
) -> list[tuple[str, FamilyPoint]]:
    """Those within one step, of length `reach`, in their order along it."""
    found = []
    for kind, test in _TESTS.items():
        ends = [test.group(point.cycle) for point in (before, after)]
        outside = [(end.logarithms > 0).sum() for end in ends]
        if not all(end.are_placed for end in ends) or (kind == "torus" and np.ptp(outside) == 0):
            continue
        if test(before) * test(after) < 0:
            distance, point = _locate(shooting, before, after, reach, test)
            if test.confirms(point):
                goes_on = (
                    before.parameter_rate * after.parameter_rate > NEGLIGIBLE_RATE**2
                    and shooting.spaces.freedom > 2
                )
                found.append(
                    (distance, "branch-point" if kind == "fold" and goes_on else kind, point)
                )
    return [(kind, point) for _, kind, point in sorted(found, key=lambda item: item[0])]


def _locate(
    shooting: Shooting, before: FamilyPoint, after: FamilyPoint, reach: float, test: _TestFunction
) -> tuple[float, FamilyPoint]:
    from scipy.optimize import brentq  # slow to import

    solved = {0.0: before, reach: after}

    def at(distance: float) -> float:
        if distance not in solved:
            solved[distance] = step_from(shooting, before, distance)
        return test(solved[distance])

    # At a branch point Newton's method is singular, so it only gets near.
    with suppress(SolverFailure):
        root = brentq(at, 0.0, reach, xtol=_LOCATED, maxiter=_MOST_TRIALS, disp=False)
        at(root)
        return root, solved[root]
    nearest = min(solved.items(), key=lambda item: abs(test(item[1])))
    if not test.confirms(nearest[1]):
        raise NewtonFailed
    return nearest
