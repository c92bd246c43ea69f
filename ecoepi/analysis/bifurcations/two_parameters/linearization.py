"""A face's equations and their derivatives at one point, inside the kernels.

With n variables present, a point u has n + 2 coordinates: see `field`.
"""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import (
    EXTRA_COLUMNS,
    RATE_COLUMN,
    TERMS_COLUMN,
    FaceProblem,
)
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel


class Workspace(NamedTuple):
    """Allocated once for a whole curve. `linearize` fills the first six."""

    values: Array  # of all the model's variables, and then of both parameters
    scales: Array  # (n + 2,): the derivative of each value by its coordinate
    outputs: Array  # of the field's function, as one row
    jacobian: Array  # (n, n + 2): of the coordinates' rates, by the variables and both parameters
    rates: Array  # (n,): of the coordinates
    term_sizes: Array  # (n,): of each rate, as the scale of its rounding
    square: Array  # room for a matrix that elimination overwrites
    polynomials: Array  # room for `characteristic_polynomials`
    system: Array  # (n + 2, n + 4): Newton's, with its two right sides


@kernel
def new_workspace(problem: FaceProblem) -> Workspace:
    variables, width = problem.groups.shape[1], len(problem.places)
    return Workspace(
        np.zeros(variables + 2),
        np.zeros(width),
        np.zeros((1, variables * (variables + EXTRA_COLUMNS))),
        np.zeros((width - 2, width)),
        np.zeros(width - 2),
        np.zeros(width - 2),
        np.zeros((variables + 1, variables + 1)),
        np.zeros((variables + 1, variables + 1)),
        np.zeros((width, width + 2)),
    )


@kernel
def linearize(
    function: NativeFunction, problem: FaceProblem, point: Array, work: Workspace
) -> None:
    places, values, scales, outputs = problem.places, work.values, work.scales, work.outputs
    width, variables = len(places), len(values) - 2
    for j in range(width):
        knee, scaled = problem.knees[j], point[j] * problem.units[j]
        value = values[places[j]] = math.exp(scaled) if knee == 0 else knee * math.sinh(scaled)
        scales[j] = problem.units[j] * (value if knee == 0 else knee * math.cosh(scaled))
    call_native(function, 0.0, values, problem.parameters, outputs, 0)
    for i in range(width - 2):
        first = places[i] * (variables + EXTRA_COLUMNS)
        for j in range(width):
            work.jacobian[i, j] = outputs[0, first + places[j]] * scales[j] / scales[i]
        work.rates[i] = outputs[0, first + variables + RATE_COLUMN] / scales[i]
        work.term_sizes[i] = outputs[0, first + variables + TERMS_COLUMN] / scales[i]
        # The scale that divides a rate changes with that variable too.
        work.jacobian[i, i] -= work.rates[i] * values[places[i]] / scales[i]
