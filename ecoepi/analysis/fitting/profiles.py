"""Walk away from the optimum along one quantity, refitting all else, until the data object.

A walk is a task. Each of its points is [distance, rise in cost, reach, *coordinates], where the
reach is how far it lay from the point that its descent began at.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ecoepi.analysis.fitting.landscape import Landscape, descend
from ecoepi.analysis.fitting.likelihood import THRESHOLD
from ecoepi.analysis.fitting.prediction import Accuracy
from ecoepi.analysis.fitting.search import Task, effort_for, recalled
from ecoepi.numerics.arrays import Array

CLOSED, OPEN, UNDECIDED, BETTER = "closed", "open", "undecided", "better"
DISTANCE, RISE, REACH, POINT = 0, 1, 2, slice(3, None)
FAILED = 1e6  # the rise at a point where the run fails
IMPROVEMENT = 0.01  # in the cost: less is no news
FAR = 6 * math.log(10)  # an end is open if the data do not object within six decades
_LEAST_WALK = 5.0  # even from an estimate that is already that far out
_FAR_ENOUGH = FAR / 2  # a walk that is still level when its runs give out here is open too
_EDGE = math.sqrt(THRESHOLD)  # steps are planned in the root of the rise, which is nearly linear
_STRIDE, _FIRST_STEP, _LONGEST_STEP = 0.55, 0.4, 2.5
_ON_THE_EDGE = 0.001  # in that root
_NARROW = 0.004  # of the distance, up to 1: a rise within so little is a jump
_STALE = 8  # a point outside is tried again once an inner one is this many times nearer
_INSIDE_A_BRACKET = 0.05
_SHORT = 0.01  # of the distance: an end that misses a plausible point by less is right
_MOST_TRIES = 80
_PATIENCE = 5  # points that gain no ground
_SETTLED, _TETHER = 2e-4, 1e-3  # as for the descents of the search
_STIFFNESS = 20.0  # of the pull on a derived quantity: a miss by one step is this many residuals
_MOST_OPINIONS = 3  # other optima, to start from again at the edge

Measure = Callable[[Array], Array]  # a value for each row of coordinates; NaN where it has none


class Summit(NamedTuple):
    """The optimum that the walks leave from."""

    point: Array
    cost: float
    noise: float
    accuracy: Accuracy
    others: list[Array]


def walk(slope: Array, covariance: Array, limit: float) -> Task:
    """`slope` is that of the quantity at the optimum, with the sign of the way to go."""
    variance = float(slope @ covariance @ slope)
    return {
        "kind": "walk", "slope": slope.tolist(), "limit": limit, "points": [], "tries": 0,
        "heading": (covariance @ slope / variance).tolist(),
        "first": min(_STRIDE * math.sqrt(variance), _FIRST_STEP),
    }  # fmt: skip


def coordinate_walks(landscape: Landscape, best: Array) -> list[Task]:
    """For each free value, downwards and then upwards."""
    covariance, centres = landscape.covariance(best), landscape.centres.points
    return [
        walk(
            side * axis, covariance, max((side * (centres - best) @ axis).max() + FAR, _LEAST_WALK)
        )
        for axis in np.eye(landscape.size)
        for side in (-1, 1)
    ]


def walk_further(
    landscape: Landscape, summit: Summit, task: Task, measure: Measure | None = None
) -> Task:
    """One more point. Without a `measure`, the quantity is linear in the coordinates."""
    walker = _Walker(landscape, summit, task, measure)
    end = walker.step()
    task = task | {"points": walker.points[1:], "tries": task["tries"] + 1}
    known = task.get("known")  # a plausible point that was found in another way
    if known and end in (CLOSED, UNDECIDED) and known[DISTANCE] > (1 + _SHORT) * walker.edge():
        inside = [p for p in plausible(task) if p[DISTANCE] < known[DISTANCE]]
        return task | {"points": [*inside, known], "known": None, "tries": 0}
    if end is None and task["tries"] >= _MOST_TRIES:
        end = UNDECIDED
    if end == UNDECIDED and walker.is_level_far_out():
        end = OPEN
    return task if end is None else task | {"done": True, "end": end, "edge": walker.edge()}


def plausible(task: Task) -> list[list[float]]:
    return [p for p in task["points"] if _root(p) <= _EDGE + _ON_THE_EDGE]


def _root(point: list[float]) -> float:
    return math.sqrt(max(point[RISE], 0.0))


class _Walker:
    def __init__(
        self, landscape: Landscape, summit: Summit, task: Task, measure: Measure | None
    ) -> None:
        self.landscape, self.summit, self.task, self.measure = landscape, summit, task, measure
        self.slope = np.array(task["slope"], float).reshape(landscape.size)
        self.points: list[list[float]] = [[0.0, 0.0, 0.0, *summit.point.tolist()], *task["points"]]

    def bracket(self) -> tuple[list[list[float]], list[float] | None]:
        """The points before the first that is outside, and that one."""
        count = next((k for k, p in enumerate(self.points) if p[RISE] > THRESHOLD), None)
        return self.points[:count], None if count is None else self.points[count]

    def edge(self) -> float:
        inside, outer = self.bracket()
        inner = inside[-1]
        other = outer or inside[-2:][0]
        if other[RISE] >= FAILED or _root(other) == _root(inner):
            return inner[DISTANCE]
        if outer is None and _root(inner) < _EDGE - _ON_THE_EDGE:
            return inner[DISTANCE]
        share = (_EDGE - _root(inner)) / (_root(other) - _root(inner))
        return inner[DISTANCE] + share * (other[DISTANCE] - inner[DISTANCE])

    def is_level_far_out(self) -> bool:
        inside = self.bracket()[0]
        far = [p for p in inside if p[DISTANCE] >= inside[-1][DISTANCE] - _LONGEST_STEP]
        is_far = inside[-1][DISTANCE] >= self.task["limit"] - _FAR_ENOUGH and len(far) > 1
        return is_far and inside[-1][RISE] - min(p[RISE] for p in far) < IMPROVEMENT

    def step(self) -> str | None:
        inside, outer = self.bracket()
        inner = inside[-1]
        on_edge = [p for p in (inner, outer) if p and abs(_root(p) - _EDGE) < _ON_THE_EDGE]
        if on_edge:
            return self.second_opinion(on_edge[0], inner)
        if outer is None:
            if inner[DISTANCE] >= self.task["limit"]:
                return OPEN
            if self.is_stalled(inside):
                return UNDECIDED
            return self.visit(inner[DISTANCE] + self.next_step(inside), inside)
        width = outer[DISTANCE] - inner[DISTANCE]
        if width < _NARROW * min(outer[DISTANCE], 1.0):
            return UNDECIDED if outer[RISE] >= FAILED else self.second_opinion(outer, inner)
        if _STALE * width < outer[REACH]:  # its descent may have lost the valley
            self.points.remove(outer)
            return self.visit(outer[DISTANCE], inside)
        share = (_EDGE - _root(inner)) / (_root(outer) - _root(inner))
        if _root(outer) > _EDGE + 2 * _STRIDE:  # too far out for a straight line to hold
            share = max(share, 1 / 3)
        share = min(max(share, _INSIDE_A_BRACKET), 1 - _INSIDE_A_BRACKET)
        return self.visit(inner[DISTANCE] + share * width, inside)

    def is_stalled(self, inside: list[list[float]]) -> bool:
        """A derived quantity may have a limit of its own, which no pull takes it past."""
        if self.measure is None or len(inside) <= _PATIENCE:
            return False
        before, last = inside[-_PATIENCE], inside[-1]
        is_level = abs(_root(last) - _root(before)) < _INSIDE_A_BRACKET
        return is_level and last[DISTANCE] - before[DISTANCE] < _NARROW * last[DISTANCE]

    def next_step(self, inside: list[list[float]]) -> float:
        if len(inside) == 1:
            return float(self.task["first"])
        before, inner = inside[-2:]
        last, climb = inner[DISTANCE] - before[DISTANCE], _root(inner) - _root(before)
        longest = min(2 * max(last, inner[REACH]), _LONGEST_STEP)
        wanted = min(_STRIDE, _EDGE - _root(inner))
        return min(longest, last * wanted / climb) if climb > 0 else longest

    def visit(self, distance: float, inside: list[list[float]]) -> str | None:
        inner = inside[-1]
        base, step = np.array(inner[POINT]), distance - inner[DISTANCE]
        heading = np.array(self.task["heading"], float)
        if len(inside) > 1 and (last := inner[DISTANCE] - inside[-2][DISTANCE]) > 0:
            heading = (base - inside[-2][POINT]) / last
        starts = [base + step * heading, base + step * self.slope / (self.slope @ self.slope)]
        start = min(starts, key=lambda point: self.landscape.cost(point, self.summit.accuracy))
        return self.keep(self.refit(start, distance, step))

    def second_opinion(self, edge: list[float], inner: list[float]) -> str | None:
        """A descent that is stuck would make the interval too narrow, so try other starts."""
        own = np.array(edge[POINT])
        starts = [own, self.summit.point, *self.summit.others[:_MOST_OPINIONS]]
        if ((fresh := recalled(self.landscape, own)) != own).any():
            starts.append(fresh)
        if self.measure is not None:
            starts = starts[:1]
        scale = max(edge[REACH], self.task["first"])
        found = min((self.refit(s, edge[DISTANCE], scale) for s in starts), key=lambda p: p[RISE])
        is_no_news = found[RISE] > min(edge[RISE], THRESHOLD + IMPROVEMENT) - 2 * IMPROVEMENT
        if is_no_news or found[DISTANCE] < inner[DISTANCE] - scale:
            return CLOSED
        self.points = [p for p in self.points if p[DISTANCE] < edge[DISTANCE]]
        return self.keep(found)

    def keep(self, point: list[float]) -> str | None:
        self.points = [self.points[0], *sorted([*self.points[1:], point])]
        return BETTER if point[RISE] < -IMPROVEMENT else None

    def refit(self, start: Array, distance: float, reach: float) -> list[float]:
        landscape, summit, slope, measure = self.landscape, self.summit, self.slope, self.measure
        accuracy = summit.accuracy
        calls = effort_for(landscape, accuracy).calls
        precision, basis = _SETTLED / len(landscape.problem.values), None
        if measure is None:
            start = start + (distance - slope @ (start - summit.point)) * slope / (slope @ slope)
            basis = null_space(slope[None]).T
        for _ in range(1 + landscape.has_dispersion):
            own = residuals = landscape.residuals_near(start, accuracy)[0]
            if measure is not None:
                # Wherever the pull leaves it, that point is the best for its own value.
                pull = _STIFFNESS * summit.noise / max(reach, _STRIDE * self.task["first"])

                def residuals(
                    points: Array, own: Callable[..., Array] = own, pull: float = pull
                ) -> Array:
                    return np.column_stack([own(points), pull * (measure(points) - distance)])

            tether = _TETHER * summit.noise
            start = descend(residuals, start, accuracy, calls, precision, tether, basis).point
        rise = min(landscape.cost(start) - summit.cost, FAILED)
        if rise < -IMPROVEMENT and landscape.is_aliased(start) > landscape.is_aliased(summit.point):
            rise = FAILED
        if measure is not None and rise < FAILED:
            reached = float(measure(start[None])[0])
            distance, rise = (reached, rise) if math.isfinite(reached) else (distance, FAILED)
        return [distance, rise, reach, *start.tolist()]
