"""Runs under a plan, by one step of the three-stage Radau IIA method on each interval.

    Yᵢ = y + h Σⱼ aᵢⱼ f(t + cⱼh, Yⱼ, Uⱼ),    cost = h Σⱼ bⱼ e^(−δ(t + cⱼh)) L(t + cⱼh, Yⱼ, Uⱼ).

It has order 5 and suits stiff equations. On a fixed mesh the cost is a smooth function of the
controls, which an adaptive solver's is not.

Source: Hairer and Wanner, Solving Ordinary Differential Equations II.
"""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.control.equations import STAGES, Field
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.numerics.elimination import eliminate, solve_factorized
from ecoepi.runtime.kernels import kernel

_LEAST_LOGARITHM = -500.0  # below it a population acts on nothing, and must not underflow
_INSIDE = 1e-14  # of a control's range: |u| and √u have no derivative on the bound 0 itself
_NEWTON_STEPS = 25
_CONVERGED = 1e-9  # the last correction, relatively; the error left is far smaller
_SLOW = 0.02  # a correction over the one before, at which the matrix is renewed
_LONGEST_CORRECTION = 3.0  # of a logarithm


class Intervals(NamedTuple):
    """A row for each, instants included."""

    begins: Array
    lengths: Array
    kinds: Integers
    tilts: Array  # each control's rise over the interval, around its mean
    lower: Array  # bounds on that mean
    upper: Array


@kernel
def tabulate(
    function: NativeFunction, field: Field, kind: int, times: Array, points: Array, tables: Array,
    scratch: Array,
) -> None:  # fmt: skip
    """For each point, a row for each rate and for the cost: its value, and then its derivatives.

    `scratch` has two rows, long enough for a point and for the function's outputs.
    """
    slots, small, low, high = field.slots, field.small, field.low, field.high
    size, width, plain = slots.shape[1] - 1, len(small), scratch[1]
    for p in range(len(times)):
        for j in range(width):
            z = points[p, j]
            if j >= size:
                margin = _INSIDE * (high[j - size] - low[j - size])
                z = min(max(z, low[j - size] + margin), high[j - size] - margin)
            plain[j] = z if small[j] else math.exp(max(z, _LEAST_LOGARITHM))
        call_native(function, times[p], plain, field.parameters, scratch, 0)
        for row in range(size + 1):
            if row == size:
                factor = field.sign * math.exp(-field.discount * times[p])
            else:
                factor = 1.0 if small[row] else 1 / plain[row]
            tables[p, row, 0] = factor * scratch[0, slots[kind, row, 0]]
            for j in range(width):
                slope = factor * scratch[0, slots[kind, row, 1 + j]]
                slope = slope if small[j] else slope * plain[j]
                tables[p, row, 1 + j] = slope if math.isfinite(slope) else 0.0  # as on a kink
            if row < size and not small[row]:
                tables[p, row, 1 + row] -= tables[p, row, 0]


@kernel
def newton_matrix(method: Array, h: float, tables: Array, matrix: Array) -> None:
    """I − h A ⊗ ∂f/∂y, in the first columns of `matrix`."""
    size = tables.shape[1] - 1
    for i in range(STAGES):
        for j in range(STAGES):
            for row in range(size):
                for column in range(size):
                    entry = -h * method[i, j] * tables[j, row, 1 + column]
                    matrix[i * size + row, j * size + column] = entry
    for k in range(STAGES * size):
        matrix[k, k] += 1.0


@kernel
def march(
    function: NativeFunction, field: Field, intervals: Intervals, start: Array, guides: Array,
    gains: Array, restart_every: int, controls: Array, stages: Array, costs: Array, scratch: Array,
) -> int:  # fmt: skip
    """Fills `stages`, which hold a guess, and `costs`. Returns the number of intervals passed.

    Each of `controls` is corrected by its gain times the state's distance from its guide, and
    brought within its bounds. Unless `restart_every` is 0, it restarts so often from the guide.
    """
    size, small = len(start), field.small
    y, times = start.copy(), np.empty(STAGES)
    tables = np.empty((STAGES, size + 1, len(small) + 1))
    unknowns = STAGES * size
    matrix, residual = np.empty((unknowns, unknowns)), np.empty(unknowns)
    pivots = np.empty(unknowns, np.int64)
    for k in range(len(costs)):
        kind, h, points = intervals.kinds[k], intervals.lengths[k], stages[k]
        method = field.matrices[kind]
        for i in range(size):
            if restart_every and k % restart_every == 0:
                y[i] = guides[k, i]
            for stage in range(STAGES):
                points[stage, i] += y[i] - guides[k, i]
        for c in range(controls.shape[1]):
            u = controls[k, c]
            for i in range(size):
                u += gains[k, c, i] * (y[i] - guides[k, i])
            controls[k, c] = u = min(max(u, intervals.lower[k, c]), intervals.upper[k, c])
            for stage in range(STAGES):
                share = field.nodes[kind, stage]
                times[stage] = intervals.begins[k] + share * h
                points[stage, size + c] = u + (share - 0.5) * intervals.tilts[k, c]
        before, is_slow, change = math.inf, True, math.inf
        for _ in range(_NEWTON_STEPS):
            tabulate(function, field, kind, times, points, tables, scratch)
            for i in range(STAGES):
                for row in range(size):
                    total = y[row] - points[i, row]
                    for j in range(STAGES):
                        if method[i, j]:
                            total += h * method[i, j] * tables[j, row, 0]
                    residual[i * size + row] = total
            if is_slow:
                newton_matrix(method, h, tables, matrix)
                eliminate(matrix, unknowns, unknowns, pivots)
            solve_factorized(matrix, pivots, residual)
            change = costs[k] = 0.0
            for i in range(STAGES):
                cost = tables[i, size, 0]
                for row in range(size):
                    step = residual[i * size + row]
                    if not small[row] and abs(step) > _LONGEST_CORRECTION * (1 + abs(y[row])):
                        step = math.copysign(_LONGEST_CORRECTION, step)
                    points[i, row] += step
                    cost += tables[i, size, 1 + row] * step
                    scale = abs(points[i, row]) + abs(y[row]) + small[row] if small[row] else 1.0
                    change += abs(step) / scale
                if method[-1, i]:
                    costs[k] += h * method[-1, i] * cost
            if not change > _CONVERGED:
                break
            before, is_slow = change, change > _SLOW * before
        if not (change <= _CONVERGED and math.isfinite(costs[k])):
            return k
        for i in range(size):
            y[i] = points[-1, i]
    return len(costs)
