"""Step control for pseudo-arclength continuation of a curve F(u) = 0.

From a point u with the unit tangent v, a step of length s predicts u + s v, and Newton's method
corrects that at right angles to v. What F is, and how the corrector's linear systems are solved, is
the caller's matter. A step that fails is halved; these rules choose the others.

Source: Allgower and Georg, Numerical Continuation Methods.
"""

import math

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

NO_EDGE = -1
ON_THE_EDGE = 1e-9  # the rounding of a coordinate that is held on an edge
_BEYOND_A_CHORD = 1e-6  # for the error of the points themselves
_GROWTH_BY_ITERATIONS = (1.6, 1.6, 1.6, 1.6, 1.3, 1.0, 1.0, 0.8)  # aims at five or six


def step_after_iterations(step: float, iterations: int) -> float:
    """The next step, by the iterations that the corrector took on this one."""
    return step * _GROWTH_BY_ITERATIONS[min(iterations, len(_GROWTH_BY_ITERATIONS) - 1)]


@kernel
def step_after_turn(step: float, turn: float, wanted_turn: float, most_growth: float) -> float:
    """The next step, by the angle through which the tangent turned on this one."""
    return step * min(wanted_turn / turn, most_growth)


@kernel
def step_within(point: Array, tangent: Array, step: float, box: Array) -> tuple[float, int]:
    """`step`, or the shorter one that ends on an edge; and the coordinate of that edge, if any.

    `box` bounds the last coordinates, with a row of their lowest values and one of their highest.
    """
    edge, first = NO_EDGE, len(tangent) - box.shape[1]
    for j in range(first, len(tangent)):
        low, high = box[0, j - first], box[1, j - first]
        if not low - ON_THE_EDGE <= point[j] + step * tangent[j] <= high + ON_THE_EDGE:
            step, edge = ((high if tangent[j] > 0 else low) - point[j]) / tangent[j], j
    return step, edge


@kernel
def distance(first: Array, second: Array, start: int, stop: int) -> float:
    """Between two points, in the coordinates from `start` up to `stop`."""
    total = 0.0
    for j in range(start, stop):
        total += (first[j] - second[j]) ** 2
    return math.sqrt(total)


@kernel
def lies_on(point: Array, rows: Array, width: int, turn: float) -> bool:
    """Whether it is as near a chord between two rows as an arc that turns by `turn` can be.

    Only the first `width` columns are coordinates.
    """
    for k in range(len(rows) - 1):
        along = squared = gap = 0.0
        for j in range(width):
            along += (point[j] - rows[k, j]) * (rows[k + 1, j] - rows[k, j])
            squared += (rows[k + 1, j] - rows[k, j]) ** 2
        share = min(max(along / squared, 0.0), 1.0) if squared > 0 else 0.0
        for j in range(width):
            gap += (point[j] - rows[k, j] - share * (rows[k + 1, j] - rows[k, j])) ** 2
        if math.sqrt(gap) < turn * share * (1 - share) * math.sqrt(squared) + _BEYOND_A_CHORD:
            return True
    return False
