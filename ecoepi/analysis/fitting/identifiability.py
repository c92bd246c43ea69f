"""Which combinations of values the data determine, where they do not determine each one.

The evidence is the profiles: the moves along which the fit stayed level.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.sparse.csgraph import connected_components

from ecoepi.analysis.fitting import profiles
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.profiles import DISTANCE, OPEN, POINT, RISE
from ecoepi.analysis.fitting.search import Task
from ecoepi.analysis.fitting.unknowns import values_at
from ecoepi.numerics.arrays import Array

_LEVEL = 1e-3  # in the cost
_LONG_MOVE = 0.3  # in coordinates: no determined value goes so far while the fit stays level
_ALONG = 0.1  # of a move's largest part: less is not part of it
_NO_DIRECTION = 0.02  # a singular value of the moves, each of length 1, that is only their error
_NEARLY = 0.03  # the most that a power or a weight is rounded by


@dataclass(frozen=True)
class Combination:
    weights: dict[str, float]  # the powers in a product, or the factors in a sum
    is_sum: bool
    value: float


@dataclass(frozen=True)
class Ridge:
    """Values that can change together at no cost, and what stays fixed as they do."""

    names: tuple[str, ...]
    determined: tuple[Combination, ...]  # none if it is neither a product nor a sum


def ridges_of(problem: Problem, best: Array, walks: list[Task]) -> list[Ridge]:
    pairs = [pair for walk in walks for pair in _level_stretches(best, walk)]
    if not pairs:
        return []
    begins, ends = np.array(pairs).transpose(1, 0, 2)
    moves = ends - begins
    takes_part = np.abs(moves) > _ALONG * np.abs(moves).max(axis=1, keepdims=True)
    _, groups = connected_components(takes_part.T @ takes_part)
    ridges = []
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        own = takes_part[:, members].any(axis=1)
        if len(members) > 1:
            found = _combinations(problem, best, members, begins[own], ends[own])
            ridges.append(Ridge(tuple(problem.names[k] for k in members), found))
    return ridges


def _level_stretches(best: Array, walk: Task) -> list[tuple[Array, Array]]:
    """From the optimum along an exact ridge; or far out on one that the fit only tends to."""
    inside = profiles.plausible(walk)
    level = [p for p in inside if p[RISE] < _LEVEL and p[DISTANCE] > _LONG_MOVE]
    is_exact = bool(level) and all(p[RISE] < _LEVEL for p in inside[: inside.index(level[-1])])
    if is_exact and (walk["end"] != OPEN or level[-1] is inside[-1]):
        return [(best, np.array(point[POINT])) for point in (level[0], level[-1])]
    if walk["end"] == OPEN and len(inside) > 1:
        return [(np.array(inside[-2][POINT]), np.array(inside[-1][POINT]))]
    return []


def _combinations(
    problem: Problem, best: Array, members: np.ndarray, begins: Array, ends: Array
) -> tuple[Combination, ...]:
    unknowns = problem.unknowns
    own, before, after = (values_at(unknowns, p)[:, members] for p in (best[None], begins, ends))
    names = [problem.names[k] for k in members]

    def named(weights: Array) -> dict[str, float]:
        return {name: w for name, w in zip(names, weights.tolist(), strict=True) if w}

    if (before * after > 0).all() and (own > 0).all():
        powers = _unchanged(np.log(after / before), steps=2)
        if powers:
            return tuple(Combination(named(p), False, float(np.prod(own**p))) for p in powers)
    sums = _unchanged(after - before, steps=1)
    return tuple(Combination(named(w), True, float(own[0] @ w)) for w in sums)


def _unchanged(moves: Array, steps: int) -> list[Array]:
    """Simple weights w with moves @ w = 0, in multiples of 1/`steps`."""
    lengths = np.linalg.norm(moves, axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(moves / np.where(lengths > 0, lengths, 1))
    still = axes[int((sizes > _NO_DIRECTION * sizes[0]).sum()) :]
    if not len(still):
        return []
    leading = np.sort(qr(still.round(2), mode="r", pivoting=True)[1][: len(still)])
    reduced = np.linalg.solve(still[:, leading], still)
    rounded = (reduced * steps).round() / steps
    found = [
        row * np.sign(row[np.flatnonzero(row)[0]]) * (2 if (row % 1).any() else 1)
        for row, exact in zip(rounded, reduced, strict=True)
        if np.abs(row - exact).max() < _NEARLY and np.count_nonzero(row) > 1
    ]
    return found if len(found) == len(still) else []
