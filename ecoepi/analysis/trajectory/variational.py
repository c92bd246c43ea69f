"""A run together with how small disturbances of it evolve."""

from dataclasses import dataclass

import numpy as np
import sympy

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Coordinates, Indices, coordinates_for
from ecoepi.analysis.trajectory.solution import TOLERANCE
from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Array
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline

MAX_STEPS = 4000  # for one stretch
# Disturbances may start this small, to leave them room to grow under the integrator's ceiling.
SEED = 2.0**-13


class Lost(Exception):
    """The stretch could not be integrated, or a disturbance grew too much over it."""


@dataclass(frozen=True, eq=False)
class Variational:
    coordinates: Coordinates
    function: NativeFunction
    columns: int  # of the matrix of disturbances; one more than the variables with a parameter

    def advance(
        self, parameters: Array, begin: float, end: float, state: Array, disturbances: Array
    ) -> tuple[Array, Array, Array]:
        """The last state and disturbances, and the state's piece for each step."""
        check_deadline()
        size = len(state)
        # Treated like logarithms, the disturbances get an absolute tolerance and a ceiling.
        absolute = np.append(self.coordinates.is_logarithm, np.ones(disturbances.size, bool))
        _, pieces, last, stop = stepping.integrate(
            self.function, parameters, float(begin), float(end),
            np.append(state, disturbances), absolute, TOLERANCE, MAX_STEPS,
        )  # fmt: skip
        if stop != stepping.FINISHED or not len(pieces):
            raise Lost
        return (
            last[:size],
            last[size:].reshape(size, self.columns),
            np.ascontiguousarray(pieces[:, :, :size]),
        )


@shared()
def variational(
    system: System, logarithms: Indices, held: Indices, relative: bool, parameter: int | None = None
) -> Variational:
    """With `relative`, a population's disturbance is one of its logarithm.

    Populations that are `held` at zero are disturbed too, which gives their invasion.
    """
    variables, size = system.variables, len(system.variables)
    form, plain = LogForm([variables[k] for k in logarithms]), sympy.Dummy()
    scaled = [x if relative and k in logarithms else sympy.S.One for k, x in enumerate(variables)]
    rates = [
        sympy.Add(*(term / unit for term in sympy.Add.make_args(rate)))
        for rate, unit in zip(system.rates, scaled, strict=True)
    ]

    def slope(rate: Expr, symbol: Expr, unit: Expr) -> Expr:
        entry = system.at_zero(derivative(rate, symbol), held)
        if is_undefined(entry):
            return sympy.nan
        return form.rate(plain, sympy.Add(*(term * unit for term in sympy.Add.make_args(entry))))

    columns = size + (parameter is not None)
    matrix = [[sympy.Dummy() for _ in range(columns)] for _ in range(size)]
    equations = [
        sympy.S.Zero if k in held else form.rate(variables[k], system.at_zero(rate, held))
        for k, rate in enumerate(system.rates)
    ]
    for rate in rates:
        row = [slope(rate, x, unit) for x, unit in zip(variables, scaled, strict=True)]
        equations += [
            sympy.Add(*(entry * line[column] for entry, line in zip(row, matrix, strict=True)))
            for column in range(columns)
        ]
        if parameter is not None:  # the last column is the response to the parameter
            equations[-1] += slope(rate, system.parameters[parameter], 1) * sympy.Rational(SEED)
    state = [*variables, *(entry for line in matrix for entry in line)]
    function = NativeFunction(equations, state, system.parameters)
    return Variational(coordinates_for(system, logarithms, held), function, columns)
