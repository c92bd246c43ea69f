"""Thin a polyline to the points that keep it within a distance of the original.

Source: Douglas and Peucker, Algorithms for the reduction of the number of points required to
represent a digitized line or its caricature.
"""

import numpy as np
from numpy.typing import NDArray

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

_CHUNK = 512  # keeps the thinning linear in the length of the run


@kernel
def points_needed(points: Array, deviation: float) -> NDArray[np.bool_]:
    """Keep the point farthest from a chord, until none is far. `points` has a row for each axis."""
    size, count = points.shape
    along, distances = np.empty(_CHUNK), np.empty(_CHUNK)
    needed = np.zeros(count, np.bool_)
    needed[0] = True
    first = 0
    while first < count - 1:
        last = first + 1
        while not (needed[last] or last % _CHUNK == 0 or last == count - 1):
            last += 1
        needed[last] = True
        # One axis at a time, so that the compiler can use vector instructions.
        inside, length = last - first - 1, 1e-300
        along[:inside] = distances[:inside] = 0.0
        for axis in range(size):
            start, row = points[axis, first], points[axis, first + 1 : last]
            chord = points[axis, last] - start
            length += chord * chord
            for k in range(inside):
                along[k] += (row[k] - start) * chord
        scale = 1 / length
        for axis in range(size):
            start, row = points[axis, first], points[axis, first + 1 : last]
            chord = points[axis, last] - start
            for k in range(inside):
                distances[k] += (row[k] - start - min(max(along[k] * scale, 0.0), 1.0) * chord) ** 2
        farthest, worst = 0, deviation**2
        for k in range(inside):
            if distances[k] > worst:
                farthest, worst = first + 1 + k, distances[k]
        if farthest:
            needed[farthest] = True
        else:
            first = last
    return needed
