"""The linear systems of orthogonal collocation, solved by condensation.

Newton's equations on one interval tie its later nodes only to its first node, the period and the
parameters. So those nodes are eliminated interval by interval (`condense`), which leaves a small
system for the first nodes alone (`solve_condensed`). The same blocks multiply to the monodromy
matrix.

Below, n is the number of variables present and N that of the intervals. See `collocation` for the
equations and for the layout of a vector.

Source: Doedel, Keller and Kernévez, Numerical analysis and control of bifurcation problems.
"""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import FaceProblem
from ecoepi.analysis.bifurcations.two_parameters.linearization import linearize, new_workspace
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.elimination import solve
from ecoepi.runtime.kernels import kernel

DEGREE = 4  # of the polynomials, which gives order 8 at the ends of the intervals
GLOBALS = 3  # the unknowns that follow the nodes: the period's logarithm, and both parameters
LOG_PERIOD = -3  # its place in a vector


class GaussRule(NamedTuple):
    """On an interval of length 1. The matrices take its DEGREE + 1 nodes to its Gauss points."""

    values: Array
    derivatives: Array
    weights: Array


class Condensed(NamedTuple):
    """The collocation equations, linearized about an orbit."""

    # (N, DEGREE n, n + GLOBALS + 1): how each interval's later nodes change with its first node and
    # the globals; and in the last column by themselves, as the defects are removed.
    responses: Array
    speeds: Array  # at each interval's first node
    monodromy: Array  # across the flow, so with 0 in place of the trivial multiplier
    log_scale: float  # the logarithm of a factor that is left out of `monodromy`
    divergence: float  # integrated over the orbit
    outputs: Array  # of the field's function at each Gauss point, times the time that it stands for


@kernel
def condense(
    function: NativeFunction, problem: FaceProblem, lengths: Array, vector: Array, rule: GaussRule
) -> Condensed:
    work, count, size = new_workspace(problem), len(lengths), len(problem.places) - 2
    jacobian, rates = work.jacobian, work.rates
    inner, sides = DEGREE * size, size + GLOBALS + 1
    # An interval's system has columns for its later nodes, and then the right sides.
    first_node, period, defect = inner, inner + size, inner + size + GLOBALS
    responses, block = np.zeros((count, inner, sides)), np.zeros((inner, inner + sides))
    flows, speeds = np.zeros((count, size)), np.zeros(count)
    outputs, divergence = np.zeros((count * DEGREE, work.outputs.shape[1])), 0.0
    point = np.zeros(size + 2)
    point[size], point[size + 1] = vector[-2], vector[-1]
    for k in range(count):
        duration = lengths[k] * math.exp(vector[LOG_PERIOD])
        for i in range(size):
            point[i] = vector[k * inner + i]
        linearize(function, problem, point, work)
        for i in range(size):
            flows[k, i], speeds[k] = rates[i], math.hypot(speeds[k], rates[i])
        for g in range(DEGREE):
            for i in range(size):
                point[i] = derivative = 0.0
                for node in range(DEGREE + 1):
                    entry = vector[(k * inner + node * size + i) % (count * inner)]
                    point[i] += rule.values[g, node] * entry
                    derivative += rule.derivatives[g, node] * entry
                block[g * size + i, defect] = -derivative
            linearize(function, problem, point, work)
            weight = duration * rule.weights[g]
            for j in range(outputs.shape[1]):
                outputs[k * DEGREE + g, j] = weight * work.outputs[0, j]
            for i in range(size):
                row = g * size + i
                divergence += weight * jacobian[i, i]
                for j in range(size):
                    for node in range(DEGREE + 1):
                        entry = rule.derivatives[g, node] if i == j else 0.0
                        entry -= duration * jacobian[i, j] * rule.values[g, node]
                        if node == 0:
                            block[row, first_node + j] = -entry
                        else:
                            block[row, (node - 1) * size + j] = entry
                block[row, period] = duration * rates[i]
                block[row, period + 1] = duration * jacobian[i, size]
                block[row, period + 2] = duration * jacobian[i, size + 1]
                block[row, defect] += duration * rates[i]
        solve(block, inner, inner)
        for i in range(inner):
            for j in range(sides):
                responses[k, i, j] = block[i, inner + j]
    monodromy, log_scale = _monodromy_across_the_flow(responses, flows, speeds)
    return Condensed(responses, speeds, monodromy, log_scale, divergence, outputs)


@kernel
def _monodromy_across_the_flow(
    responses: Array, flows: Array, speeds: Array
) -> tuple[Array, float]:
    """The flow's direction is split off at each interval, so that it cannot mask the others."""
    count, size = flows.shape
    last_node = responses.shape[1] - size
    product, moved, log_scale, largest = np.zeros((size, size)), np.zeros(size), 0.0, 1.0
    for j in range(size):
        product[j, j] = 1.0
    for k in range(count):
        following, scale, largest = (k + 1) % count, largest, 0.0
        log_scale += math.log(scale)
        for j in range(size):
            along = 0.0
            for i in range(size):
                moved[i] = 0.0
                for m in range(size):
                    moved[i] += responses[k, last_node + i, m] * product[m, j] / scale
                along += moved[i] * flows[following, i] / speeds[following] ** 2
            for i in range(size):
                product[i, j] = moved[i] - along * flows[following, i]
                largest = max(largest, abs(product[i, j]))
    return product, log_scale


@kernel
def solve_condensed(responses: Array, conditions: Array) -> Array:
    """Three changes, as rows. The first removes the defects, at right angles to all three
    `conditions`. The others keep the equations, and go one unit along the second or the third."""
    count, inner, sides = responses.shape
    size = sides - GLOBALS - 1
    last_node, defect, length = inner - size, sides - 1, count * inner
    # The unknowns are each interval's first node, and then the globals. Right sides follow.
    first_global = count * size
    unknowns = first_global + GLOBALS
    system, changes = np.zeros((unknowns, unknowns + 3)), np.zeros((3, length + GLOBALS))
    for k in range(count):
        for i in range(size):  # each interval ends where the next begins
            system[k * size + i, (k + 1) % count * size + i] = -1.0
        for j in range(sides):
            column = k * size + j if j < size else first_global + j - size
            sign = -1.0 if j == defect else 1.0  # that column is the first right side
            for i in range(size):
                system[k * size + i, column] += sign * responses[k, last_node + i, j]
            for r in range(3):
                for i in range(inner):
                    weight = conditions[r, (k * inner + size + i) % length]
                    system[first_global + r, column] += sign * weight * responses[k, i, j]
    for r in range(3):
        if r > 0:
            system[first_global + r, unknowns + r] = 1.0
        for j in range(GLOBALS):
            system[first_global + r, first_global + j] += conditions[r, length + j]
    solve(system, unknowns, unknowns)
    for r in range(3):
        for j in range(GLOBALS):
            changes[r, length + j] = system[first_global + j, unknowns + r]
        for k in range(count):
            for i in range(inner):
                change = responses[k, i, defect] if r == 0 else 0.0
                for j in range(size + GLOBALS):
                    unknown = k * size + j if j < size else first_global + j - size
                    change += responses[k, i, j] * system[unknown, unknowns + r]
                changes[r, (k * inner + size + i) % length] = change
    return changes
