"""The backward pass of differential dynamic programming, with bounds on the controls.

V(y) is the least cost from a state onwards. For each interval, last to first, Q(y, u) is its own
cost plus V at its end, to second order. The change δu = d + K δy minimises Q within the bounds,
and gives V at the interval's start. The gradient of V is the costate of Pontryagin's principle.

Sources: Jacobson and Mayne, Differential Dynamic Programming; Tassa, Mansard and Todorov,
Control-limited differential dynamic programming.
"""

import math

import numpy as np

from ecoepi.analysis.harvesting.control.collocation import Intervals, newton_matrix, tabulate
from ecoepi.analysis.harvesting.control.equations import STAGES, Field
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.elimination import solve
from ecoepi.runtime.kernels import kernel

_DIFFERENCE = 1e-6  # relative: the step for second derivatives, from exact first ones
_SWEEPS = 12  # through several controls, to find which are on a bound


@kernel
def backward_pass(
    function: NativeFunction, field: Field, intervals: Intervals, controls: Array, stages: Array,
    pushes: Array, stiffness: Array, damping: float, steps: Array, gains: Array, weights: Array,
    scratch: Array,
) -> float:  # fmt: skip
    """Fills d, K, and the weight of each rate and of the cost in each stage's Hamiltonian.

    Returns the fall in cost that it expects, or NaN if Q has no minimum at this `damping`.
    `pushes` and `stiffness` are the first and second derivatives of a penalty on each end state.
    """
    small, count = field.small, controls.shape[1]
    width = len(small)
    size = width - count
    unknowns = STAGES * size
    # Each stage, and then each stage moved along each coordinate.
    points, times = np.empty((STAGES * (width + 1), width)), np.empty(STAGES * (width + 1))
    tables, moves = np.empty((len(times), size + 1, width + 1)), np.empty(len(times))
    forward, adjoint = np.empty((unknowns, unknowns + width)), np.empty((unknowns, unknowns + 1))
    costate, curvature = np.zeros(size), np.zeros((size, size))
    gradient, hessian = np.empty(width), np.empty((width, width))
    own, carried = np.empty((width, width)), np.empty((width, width))
    room, reduced = np.empty((2, count)), np.empty((count, count + size + 1))
    fall = 0.0
    for k in range(len(controls) - 1, -1, -1):
        kind, h = intervals.kinds[k], intervals.lengths[k]
        method = field.matrices[kind]
        for p in range(len(times)):
            stage, j = p % STAGES, p // STAGES - 1
            times[p] = intervals.begins[k] + field.nodes[kind, stage] * h
            for i in range(width):
                points[p, i] = stages[k, stage, i]
            if j >= 0:
                moves[p] = _DIFFERENCE * (abs(points[p, j]) + small[j] if small[j] else 1.0)
                if j >= size and points[p, j] + 2 * moves[p] > field.high[j - size]:
                    moves[p] = -moves[p]
                points[p, j] += moves[p]
        tabulate(function, field, kind, times, points, tables, scratch)
        for i in range(size):
            costate[i] += pushes[k, i]
            curvature[i, i] += stiffness[k, i]

        # How the stages depend on (y, u), and the multipliers of their equations.
        newton_matrix(method, h, tables, forward)
        for i in range(STAGES):
            for row in range(size):
                place = i * size + row
                for column in range(unknowns):
                    adjoint[place, column] = forward[column, place]
                adjoint[place, -1] = h * method[-1, i] * tables[i, size, 1 + row]
                adjoint[place, -1] += costate[row] if i == STAGES - 1 else 0.0
                for j in range(width):
                    total = 1.0 if j == row else 0.0
                    for stage in range(STAGES if j >= size else 0):
                        total += h * method[i, stage] * tables[stage, row, 1 + j]
                    forward[place, unknowns + j] = total
        solve(forward, unknowns, unknowns)
        solve(adjoint, unknowns, unknowns)

        # The first and second derivatives of Q.
        gradient.fill(0.0)
        hessian.fill(0.0)
        for stage in range(STAGES):
            weights[k, stage, size] = h * method[-1, stage]
            for row in range(size):
                gradient[row] += adjoint[stage * size + row, -1]
                weights[k, stage, row] = 0.0
                for i in range(STAGES):
                    weights[k, stage, row] += h * method[i, stage] * adjoint[i * size + row, -1]
            for j in range(width):
                p = STAGES * (j + 1) + stage
                for i in range(width):
                    total = 0.0
                    for row in range(size + 1):
                        change = tables[p, row, 1 + i] - tables[stage, row, 1 + i]
                        total += weights[k, stage, row] * change
                    own[i, j] = total / moves[p]
                    if stage == STAGES - 1 and max(i, j) < size:
                        own[i, j] += curvature[i, j]
            for i in range(width):
                for j in range(width):
                    total = own[i, j] if j >= size else 0.0
                    for row in range(size):
                        total += own[i, row] * forward[stage * size + row, unknowns + j]
                    carried[i, j] = total
            for i in range(width):
                for j in range(width):
                    total = carried[i, j] if i >= size else 0.0
                    for row in range(size):
                        total += forward[stage * size + row, unknowns + i] * carried[row, j]
                    hessian[i, j] += total / 2
                    hessian[j, i] += total / 2
        for c in range(count):
            pull = 0.0  # of all terms together, so that the damping suits any units and any time
            for stage in range(STAGES):
                for row in range(size + 1):
                    term = weights[k, stage, row] * tables[stage, row, 1 + size + c]
                    gradient[size + c] += term
                    pull += abs(term)
            hessian[size + c, size + c] += damping * pull / (field.high[c] - field.low[c])
            room[0, c] = intervals.lower[k, c] - controls[k, c]
            room[1, c] = intervals.upper[k, c] - controls[k, c]

        if not _minimise_in_box(gradient, hessian, room, reduced, steps[k], gains[k]):
            return math.nan
        for c in range(count):
            slope = gradient[size + c]
            for other in range(count):
                slope += hessian[size + c, size + other] * steps[k, other] / 2
            fall -= slope * steps[k, c]
        for i in range(size):
            costate[i] = gradient[i]
            for c in range(count):
                costate[i] += hessian[i, size + c] * steps[k, c]
            for j in range(size):
                curvature[i, j] = hessian[i, j]
                for c in range(count):
                    curvature[i, j] += hessian[i, size + c] * gains[k, c, j]
    return fall


@kernel
def _minimise_in_box(
    gradient: Array, hessian: Array, room: Array, reduced: Array, step: Array, gain: Array
) -> bool:
    """Coordinate descent finds the controls on a bound, and Newton's method sets the others."""
    count, size = gain.shape
    step.fill(0.0)
    for _ in range(_SWEEPS if count > 1 else 1):
        for c in range(count):
            slope, bend = gradient[size + c], hessian[size + c, size + c]
            for other in range(count):
                slope += hessian[size + c, size + other] * step[other]
            if slope:
                wanted = step[c] - slope / bend if bend > 0 else -slope * math.inf
                step[c] = min(max(wanted, room[0, c]), room[1, c])
    reduced.fill(0.0)
    for c in range(count):
        if room[0, c] < step[c] < room[1, c] and hessian[size + c, size + c] > 0:
            for j in range(count):
                reduced[c, j] = hessian[size + c, size + j]
            for j in range(size):
                reduced[c, count + j] = -hessian[size + c, j]
            reduced[c, -1] = -gradient[size + c]
        else:
            reduced[c, c], reduced[c, -1] = 1.0, step[c]
    # Without exchanges of rows, the pivots are positive just if the free controls have a minimum.
    for c in range(count):
        if not reduced[c, c] > 0:
            return False
        for other in range(count):
            factor = reduced[other, c] / reduced[c, c] if other != c else 0.0
            for j in range(count + size + 1):
                reduced[other, j] -= factor * reduced[c, j]
    is_inside = True
    for c in range(count):
        is_inside &= room[0, c] <= reduced[c, -1] / reduced[c, c] <= room[1, c]
        for j in range(size):
            gain[c, j] = reduced[c, count + j] / reduced[c, c]
    for c in range(count if is_inside else 0):
        step[c] = reduced[c, -1] / reduced[c, c]
    return True
