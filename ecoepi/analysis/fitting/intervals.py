"""Read intervals and rival optima off the finished walks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.fitting import profiles
from ecoepi.analysis.fitting.likelihood import THRESHOLD
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.profiles import CLOSED, DISTANCE, FAILED, OPEN, RISE, UNDECIDED
from ecoepi.analysis.fitting.search import RIVAL_REACH, SAME_COST, Task
from ecoepi.numerics.arrays import Array

BOUND = "bound"
_BARRIER = 0.05  # in the cost: a lower ridge between two optima does not part them
_DISTINCT = 0.05  # in coordinates


@dataclass(frozen=True, eq=False)
class Profile:
    """How much worse the best fit gets while one quantity is held at each of `values`."""

    estimate: float
    interval: tuple[float, float]  # an open end is the quantity's limit, and an undecided one NaN
    ends: tuple[str, str]  # "closed", "open", or "undecided" where it was not found
    values: Array  # ascending
    rises: Array  # in −2 log L; the interval is where they are below 3.84
    has_bounds: tuple[bool, bool] = (False, False)  # that the user set, below and above

    @property
    def named_ends(self) -> list[str]:
        """As `ends`, but "bound" for one that is open only as far as the user's own bound."""
        pairs = zip(self.ends, self.has_bounds, strict=True)
        return [BOUND if end == OPEN and has_bound else end for end, has_bound in pairs]


@dataclass(frozen=True, eq=False)
class Rival:
    """Another optimum, in a valley of its own."""

    estimates: dict[str, float]
    rise: float  # in −2 log L above the best; an alias may be below it
    is_alias: bool  # its curve swings between the rows of the table
    differing: tuple[str, ...]


def profile_from(
    walks: list[Task], value_at: Callable[[float], float], limits: tuple[float, float]
) -> Profile:
    """`value_at` takes a signed distance from the optimum."""
    ends = [walk["end"] if walk["end"] in (CLOSED, OPEN) else UNDECIDED for walk in walks]
    low, high = (
        value_at(side * walk["edge"]) if end == CLOSED else limit if end == OPEN else math.nan
        for side, walk, end, limit in zip((-1, 1), walks, ends, limits, strict=True)
    )
    distances, rises = _both_ways(walks)
    values = np.array([value_at(distance) for distance in distances[rises < FAILED].tolist()])
    return Profile(value_at(0.0), (low, high), (ends[0], ends[1]), values, rises[rises < FAILED])


def without_interval(estimate: float) -> Profile:
    nowhere = math.nan, math.nan
    return Profile(estimate, nowhere, (UNDECIDED, UNDECIDED), np.array([estimate]), np.zeros(1))


def _both_ways(walks: list[Task]) -> Array:
    rows = [
        (side * point[DISTANCE], point[RISE])
        for side, walk in zip((-1, 1), walks, strict=True)
        for point in walk["points"]
    ]
    return np.array(sorted([(0.0, 0.0), *rows])).T


def profiles_of(problem: Problem, best: Array, walks: list[Task]) -> dict[str, Profile]:
    def one(k: int) -> Profile:
        unknown = problem.unknowns[k]
        limits = unknown.low, unknown.high
        profile = profile_from(
            walks[2 * k : 2 * k + 2], lambda d: float(unknown.value(best[k] + d)), limits
        )
        return replace(profile, has_bounds=unknown.has_bounds)

    return {name: one(k) for k, name in enumerate(problem.names)}


def r0_profile(value: float, walks: list[Task]) -> Profile:
    if not walks:
        return Profile(value, (value, value), (CLOSED, CLOSED), np.array([value]), np.zeros(1))
    if not 0 < value < math.inf:
        return without_interval(value)
    return profile_from(walks, lambda distance: value * math.exp(distance), (0.0, math.inf))


def rivals_of(problem: Problem, optima: list[Task], walks: list[Task]) -> list[Rival]:
    best, kept, rivals = optima[0], list[Task](), []
    for other in optima[1:]:
        rise, moves = other["cost"] - best["cost"], np.subtract(other["point"], best["point"])
        parted = [
            k
            for k, move in enumerate(moves)
            if _is_parted(walks[2 * k + int(move > 0)], abs(move), rise)
        ]
        is_known = any(
            abs(known["cost"] - other["cost"]) < SAME_COST
            and np.abs(np.subtract(known["point"], other["point"])[parted]).max(initial=0)
            < _DISTINCT
            for known in kept
        )
        is_alias = other["is_aliased"] > best["is_aliased"]
        if parted and other["is_settled"] and rise <= RIVAL_REACH and not is_known:
            kept.append(other)
            differing = tuple(problem.names[k] for k in parted)
            rivals.append(Rival(problem.named(other["point"]), rise, is_alias, differing))
    return rivals


def _is_parted(walk: Task, distance: float, rise: float) -> bool:
    """Whether a point lies beyond the end of a walk, or behind a ridge on it."""
    if walk["end"] == CLOSED and distance > walk["edge"]:
        return True
    on_the_way = [p[RISE] for p in profiles.plausible(walk) if p[DISTANCE] < distance]
    return rise < THRESHOLD and max(on_the_way, default=0.0) > rise + _BARRIER
