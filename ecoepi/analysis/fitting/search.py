"""The global search, in rounds: screen many points, then descend from the most promising.

Each task is a small dictionary of plain values, and advances by a bounded piece of work.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ecoepi.analysis.fitting.landscape import Landscape, Residuals, descend
from ecoepi.analysis.fitting.likelihood import THRESHOLD
from ecoepi.analysis.fitting.prediction import PRECISE, ROUGH, Accuracy
from ecoepi.numerics.arrays import Array

Task = dict[str, Any]

SAME_COST = 0.02  # two descents that end this close found one optimum
# A curve that swings between the rows must fit this much better than one that does not.
ALIAS_HANDICAP = 10.0
RIVAL_REACH = 2 * THRESHOLD  # an optimum that is worse by more is of no interest
# The search ends after a round that gains nothing, if so many descents agree; else after so many.
CONFIRMATIONS, PATIENCE, MOST_ROUNDS = 4, 3, 8
UNANIMOUS = 0.8  # of the descents: if so many agree, more of their kind would add nothing
_DECADE = math.log(10)
_RADII = ((1.0, 2.0), (0.5, 1.5), (0.5, 1.5))  # in decades, around each centre
_FAR_RADIUS = 12 * _DECADE  # of the look along each value, where the search is in doubt
_MEASURED_RADIUS = 0.15  # times that, for a start that the data show
_TEMPO_RANGE = (-4.0, 1.5)  # e-folds: far enough down to lead from an alias to the slow solution
_STRAYED = 3 * _DECADE  # from both centres: there a value has dropped out, and has no slope
_FIRST_WINDOW, _FIRST_SWINGS, _FEWEST_TIMES = 0.25, 2.0, 4
_SCANNED, _SCAN_RADIUS = 24, 1.1  # points, within a factor of three of the balanced value
_SAME_POINT = 0.05  # in every coordinate
_MOST_POLISHED, _MOST_ALIKE = 8, 4
# Of a descent: how much a step must gain in the cost, and its tether, in units of the noise.
_SETTLED = {ROUGH: 1e-3, PRECISE: 1e-7}
_TETHERS = {ROUGH: 0.02, PRECISE: 1e-3}
_EARLY_PRECISION, _EARLY_TETHER, _EARLY_CALLS = 1e-3, 0.02, 25
_MOST_CALLS = {ROUGH: 200, PRECISE: 600}


class Effort(NamedTuple):
    points: int  # in each screen
    descents: int  # from them
    hops: int  # from near the best so far
    calls: int  # in one piece of a descent
    rounds: int


def effort_for(landscape: Landscape, accuracy: Accuracy = ROUGH) -> Effort:
    """Runs that stop at switches take fifty times as long, so they get fewer and smaller tasks."""
    if landscape.predictor.is_quick(accuracy):
        return Effort(128, 10 + landscape.size, 6, 40, MOST_ROUNDS)
    return Effort(32, 3 + landscape.size // 2, 2, 15, MOST_ROUNDS // 2)


def windows(landscape: Landscape) -> list[float]:
    """Shares of the time. Over one swing a wrong period is no trap, so the data come in slowly."""
    problem = landscape.problem
    times = np.sort(np.concatenate([one.times for one in problem.series]))
    distinct = np.unique(times)
    least = max(times[: landscape.size + 1][-1], distinct[:_FEWEST_TIMES][-1]) / problem.span
    shares = [max(min(_FIRST_WINDOW, _FIRST_SWINGS / landscape.centres.swings), float(least))]
    while shares[-1] < 1:
        shares.append(min(2 * shares[-1], 1.0))
    return shares


def screening(
    landscape: Landscape, seed: int, round_: int, best: Task | None, is_wide: bool = True,
    is_in_doubt: bool = False,
) -> list[Task]:  # fmt: skip
    """Unless `is_wide`, the round looks only around the best optimum. In doubt it looks far."""
    centres = landscape.centres.points
    count = 2 * len(centres) * is_wide
    tasks: list[Task] = [{"kind": "screen", "seed": [seed, round_, k]} for k in range(count)]
    if best is not None:
        tasks.append({"kind": "screen", "seed": [seed, round_, count], "along": best["point"]})
    if is_in_doubt:
        bases = [*centres[1:].tolist(), *([best["point"]] if best else [])]
        tasks += [
            {"kind": "screen", "seed": [seed, round_, count + 1 + k], "far_from": base}
            for k, base in enumerate(bases)
        ]
    return tasks


def screen(landscape: Landscape, task: Task) -> Task:
    """Keeps the points that fit best at first, and those that fit best over all the time."""
    from scipy.stats import qmc  # slow to import

    effort, centres = effort_for(landscape), landscape.centres
    random = np.random.default_rng(task["seed"])
    if "along" in task:
        shifts = np.linspace(*_TEMPO_RANGE, effort.points)[:, None]
        points = np.array(task["along"], float) + shifts * centres.tempo
        points = points[np.abs(shifts[:, 0]) > _SAME_POINT]
    elif "far_from" in task:  # one or two values at a time, since the others may be right
        shape = effort.points, landscape.size
        is_moved = np.zeros(shape, bool)
        is_moved[np.arange(effort.points), random.integers(shape[1], size=(2, shape[0]))] = True
        radii = _FAR_RADIUS * random.random((effort.points, 1))
        points = np.array(task["far_from"], float) + is_moved * radii * random.uniform(-1, 1, shape)
    else:
        which, wide = divmod(task["seed"][-1], 2)
        cube = qmc.Sobol(landscape.size, scramble=False).random(effort.points)
        cube = (cube + random.random(landscape.size)) % 1
        radii = _DECADE * _RADII[which][wide] * np.where(centres.is_measured, _MEASURED_RADIUS, 1)
        points = centres.points[which] + radii * (2 * cube - 1)
    kept = []
    for share in (windows(landscape)[0], 1.0):
        with np.errstate(all="ignore"):
            squares = (landscape.early(share)(points) ** 2).sum(axis=1)
        order = np.argsort(squares)[: effort.descents // 2]
        kept.append(points[order[np.isfinite(squares[order])]].tolist())
    return {"kind": "screen", "done": True, "kept": kept, "is_near": "along" in task}


def descents(
    landscape: Landscape, screens: list[Task], seed: int, round_: int, best: Task | None
) -> list[Task]:
    effort, centres, last = effort_for(landscape), landscape.centres, len(windows(landscape))
    tasks = []
    if round_ == 0:
        tasks.append(descent(landscape.problem.given, last))
        tasks += [descent(point, 0) for point in centres.points]
    far = [task["kept"] for task in screens if not task["is_near"]]
    picks = [
        (kept[late][rank], late)
        for rank in range(effort.descents)
        for late in (0, 1)
        for kept in far
        if rank < len(kept[late])
    ]
    # Those that suit all the time go straight to it, in turn on the common scale and on their own.
    tasks += [
        descent(point, last - k % 2 if late else 0)
        for k, (point, late) in enumerate(picks[: max(effort.descents, len(far))])
    ]
    if best is not None:
        near = [kept[0] for task in screens if task["is_near"] for kept in task["kept"] if kept]
        hops = _hops(landscape, np.array(best["point"]), np.random.default_rng([seed, round_]))
        starts = [*near, *(next(hops) for _ in range(effort.hops))]
        tasks += [descent(p, last * (k % 2)) | {"is_near": True} for k, p in enumerate(starts)]
    return tasks


def recalled(landscape: Landscape, point: Array) -> Array:
    """With the values that have strayed out of all reach back at their balanced size."""
    centres = landscape.centres.points
    has_strayed = (np.abs(point - centres) > _STRAYED).all(axis=0)
    return np.where(has_strayed, centres[1], point)


def _hops(landscape: Landscape, best: Array, random: np.random.Generator) -> Iterator[Array]:
    base, size = recalled(landscape, best), landscape.size
    while True:
        # Rates in a chain can often trade places, and fit nearly as well.
        swapped, pair = base.copy(), random.choice(size, 2)
        swapped[pair] = base[pair[::-1]]
        yield base + random.normal(size=size) * np.where(landscape.centres.is_measured, 0, 1)
        yield np.where(random.random(size) < 1 / 3, landscape.centres.points[1], base)
        yield swapped + random.normal(size=size) * _SAME_POINT


def descent(point: Array | list[float], leg: int, is_precise: bool = False) -> Task:
    return {
        "kind": "descend", "point": list(map(float, point)), "leg": leg, "calls": 0,
        "is_precise": is_precise, "is_near": False,
    }  # fmt: skip


def descend_further(landscape: Landscape, task: Task) -> Task:
    """One leg for each window, and then the likelihood itself until it gains no more."""
    point, shares = np.array(task["point"], float), windows(landscape)
    accuracy = PRECISE if task["is_precise"] else ROUGH
    calls = effort_for(landscape, accuracy).calls
    if task["leg"] < len(shares):
        residuals, calls = landscape.early(shares[task["leg"]]), min(calls, _EARLY_CALLS)
        point = _retimed(landscape, residuals, point)
        point = descend(residuals, point, ROUGH, calls, _EARLY_PRECISION, _EARLY_TETHER).point
        return task | {"point": point.tolist(), "leg": task["leg"] + 1}
    residuals, noise = landscape.residuals_near(point, accuracy)
    precision = _SETTLED[accuracy] / len(landscape.problem.values)
    tether = _TETHERS[accuracy] * noise
    point, has_converged = descend(residuals, point, accuracy, calls, precision, tether)
    cost, used = landscape.cost(point, accuracy), task["calls"] + calls
    if cost == math.inf:
        return task | {"done": True, "cost": None}
    is_settled = task.get("cost", math.inf) - cost < 10 * _SETTLED[accuracy]
    if has_converged and accuracy is ROUGH and not landscape.has_dispersion:
        # Unless the tether, which was set by the misfit before, is what held it.
        is_settled |= 2 * landscape.residuals_near(point, accuracy)[1] > noise
    task = task | {"point": point.tolist(), "cost": cost, "calls": used}
    if is_settled or used >= _MOST_CALLS[accuracy]:
        task |= {"done": True, "is_settled": is_settled, "is_aliased": landscape.is_aliased(point)}
    return task


def _retimed(landscape: Landscape, residuals: Residuals, point: Array) -> Array:
    """No slope leads a jump past a row of the table, so scan the values that place one."""
    for k in landscape.placing_jumps:
        trials = np.tile(point, (_SCANNED + 1, 1))
        shares = (np.arange(_SCANNED) + point.sum() % 1) / _SCANNED  # no two scans are the same
        trials[1:, k] = landscape.centres.points[1, k] + _SCAN_RADIUS * (2 * shares - 1)
        with np.errstate(all="ignore"):
            squares = np.nan_to_num((residuals(trials) ** 2).sum(axis=1), nan=np.inf)
        point = trials[np.argmin(squares)]
    return point


def rank(optimum: Task) -> float:
    return optimum["cost"] + ALIAS_HANDICAP * optimum["is_aliased"]


def ranked(tasks: list[Task]) -> list[Task]:
    """The ends of the descents that have one, best first, without those of no further interest."""
    keys = ("point", "cost", "is_aliased", "is_settled", "is_near")
    found = sorted(({k: t[k] for k in keys} for t in tasks if t["cost"] is not None), key=rank)
    return [each for each in found if each["cost"] <= found[0]["cost"] + RIVAL_REACH]


def confirmations(optima: list[Task]) -> int:
    """How many descents from afar ended at the best."""
    return sum(rank(each) <= rank(optima[0]) + SAME_COST and not each["is_near"] for each in optima)


def polishing(landscape: Landscape, optima: list[Task]) -> list[Task]:
    """The distinct ones. Of the many on one ridge, those nearest to the given values."""
    chosen: list[Task] = []
    for each in by_preference(landscape, optima, SAME_COST):
        alike = [other for other in chosen if abs(rank(other) - rank(each)) < SAME_COST]
        is_known = any(
            np.abs(np.subtract(other["point"], each["point"])).max() < _SAME_POINT
            for other in chosen
        )
        is_known |= each["is_aliased"] and any(
            o["is_aliased"] > chosen[0]["is_aliased"] for o in chosen
        )
        if not is_known and len(alike) < _MOST_ALIKE and len(chosen) < _MOST_POLISHED:
            chosen.append(each)
    return [descent(each["point"], len(windows(landscape)), True) for each in chosen]


def by_preference(landscape: Landscape, optima: list[Task], tie: float) -> list[Task]:
    """Best first; and of those that tie with the best, the nearest to the given values first."""

    def key(optimum: Task) -> tuple[float, float]:
        distance = np.linalg.norm(optimum["point"] - landscape.problem.given)
        return max(rank(optimum), rank(optima[0]) + tie), float(distance)

    return sorted(optima, key=key)
