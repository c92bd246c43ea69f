"""What the plausible values imply: an interval for R₀, and whether the stability verdict holds."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.equilibria.results import Equilibria, find_equilibria
from ecoepi.analysis.fitting import profiles
from ecoepi.analysis.fitting.landscape import Landscape
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.search import Task
from ecoepi.analysis.reproduction.number import reproduction_number
from ecoepi.errors import InputError
from ecoepi.model.infection import infected_classes
from ecoepi.numerics.arrays import Array

Verdict = list[list[str]]  # the equilibria that are not unstable: [name, stability]

_DIFFERENCE = 1e-5  # in coordinates; R₀ and eigenvalues are good to about ten digits
_NO_SLOPE = 1e-6  # of a logarithm, or relative to the largest eigenvalue: rounding
_NOISY_SLOPE = 1e-3  # a periodic R₀ comes from runs, and has fewer digits
_MOST_PROBED = 4  # equilibria, those nearest to a change first
_AT_A_TIME = 6  # points whose equilibria are found in one piece of work


def r0_at(problem: Problem, points: Array) -> Array:
    """NaN where there is none."""
    values = np.full(len(points), np.nan)
    for k, point in enumerate(points):
        with suppress(InputError):
            values[k] = reproduction_number(problem.model, *problem.setting(point))
    return values


def log_r0(problem: Problem, points: Array) -> Array:
    values = r0_at(problem, points)
    return np.log(np.where((values > 0) & (values < math.inf), values, np.nan))


def r0_walks(landscape: Landscape, best: Array, coordinate_walks: list[Task]) -> list[Task]:
    """Downwards and upwards; none if there is no R₀, or no plausible values change it.

    The ends of the values' own profiles show how far it goes at least, even where it has no slope
    at the optimum, as on a bound. A walk that ends short of them is taken up again from there.
    """
    problem = landscape.problem
    if not infected_classes(problem.model) or np.isnan(value := r0_at(problem, best[None])[0]):
        return []
    ends = [end for walk in coordinate_walks for end in profiles.plausible(walk)[-1:]]
    points = np.array([end[profiles.POINT] for end in ends]).reshape(len(ends), len(best))
    reached = r0_at(problem, points)
    is_the_same = bool(np.isclose(reached, value, rtol=_NO_SLOPE, atol=0).all())
    not_found = {"kind": "walk", "done": True, "end": profiles.UNDECIDED, "points": [], "r0": []}
    if not 0 < value < math.inf:
        return [] if is_the_same else [not_found] * 2
    own, beside = math.log(value), log_r0(problem, best + _DIFFERENCE * np.eye(len(best)))
    slope = np.nan_to_num((beside - own) / _DIFFERENCE)
    slope[np.abs(slope) < _NO_SLOPE] = 0.0
    if is_the_same and np.abs(slope).max() < _NOISY_SLOPE:
        return []
    shifts = np.log(np.where((reached > 0) & (reached < math.inf), reached, value)) - own
    if not slope.any():
        if not shifts.any():
            return [not_found] * 2
        move = points[(farthest := np.argmax(np.abs(shifts)))] - best
        slope = shifts[farthest] * move / (move @ move)
    covariance, walks = landscape.covariance(best), []
    for side in (-1, 1):
        walk = profiles.walk(side * slope, covariance, profiles.FAR) | {"r0": [side, own]}
        if len(ends) and side * shifts[(k := int(np.argmax(side * shifts)))] > _NO_SLOPE:
            distance = side * float(shifts[k])
            walk["known"] = [distance, ends[k][profiles.RISE], distance, *points[k].tolist()]
        walks.append(walk)
    return walks


def r0_measure(problem: Problem, task: Task) -> profiles.Measure:
    side, own = task["r0"]
    return lambda points: side * (log_r0(problem, points) - own)


def equilibria_of(problem: Problem, point: Iterable[float]) -> Equilibria | None:
    try:
        return find_equilibria(problem.model, *problem.setting(list(point)))
    except InputError:
        return None


def verdict_of(found: Equilibria | None) -> Verdict | None:
    """None where the numerics cannot decide."""
    if found is None or any(point.stability == Stability.UNDETERMINED for point in found):
        return None
    return sorted([e.name, e.stability.value] for e in found if e.stability != Stability.UNSTABLE)


def stability_walks(landscape: Landscape, best: Array) -> list[Task]:
    """For each equilibrium, the way in which its leading eigenvalue soonest crosses zero."""
    points = np.vstack([best, best + _DIFFERENCE * np.eye(len(best))])
    found = [equilibria_of(landscape.problem, point) for point in points]
    if not found[0] or any(each is None or len(each) != len(found[0]) for each in found):
        return []
    covariance, walks = landscape.covariance(best), []
    for index in range(len(found[0])):
        spectra = [e for each in found if each and (e := each[index].eigenvalues) is not None]
        if len(spectra) < len(points) or not len(spectra[0]):
            continue
        is_a_map = landscape.problem.model.system.is_discrete
        own, *beside = (float(abs(s[0]) - 1 if is_a_map else s[-1].real) for s in spectra)
        slope = (np.array(beside) - own) / _DIFFERENCE
        if (length := np.linalg.norm(slope)) > _NO_SLOPE * np.abs(spectra[0]).max():
            margin = abs(own) / math.sqrt(slope @ covariance @ slope)
            towards = -math.copysign(1, own) * slope / length
            walks.append((margin, profiles.walk(towards, covariance, profiles.FAR)))
    return [walk for _, walk in sorted(walks, key=lambda pair: pair[0])[:_MOST_PROBED]]


def judging(points: list[list[float]]) -> list[Task]:
    return [
        {"kind": "judge", "points": points[k : k + _AT_A_TIME]}
        for k in range(0, len(points), _AT_A_TIME)
    ]


def judge(problem: Problem, task: Task) -> Task:
    verdicts = [verdict_of(equilibria_of(problem, point)) for point in task["points"]]
    return task | {"done": True, "verdicts": verdicts}
