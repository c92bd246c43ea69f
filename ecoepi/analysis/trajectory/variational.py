"""How small disturbances of a run evolve: the variational equations δ' = J(x(t)) δ.

`Variational.run` integrates x alone, and `Variational.along` then gives the matrix that takes δ
across each of its steps (see `transfers`).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Coordinates, Indices, coordinates_for
from ecoepi.analysis.trajectory.failures import (
    DisturbanceOverflow,
    IntegrationFailed,
    MetSwitch,
    NoJacobian,
)
from ecoepi.analysis.trajectory.solution import TOLERANCE
from ecoepi.analysis.trajectory.transfers import Tableau, radau, transfer_matrices
from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.symbolic import JUMPS, Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import products
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline

Counts = NDArray[np.int64]

MAX_STEPS = 4000  # for one stretch
PRECISE = radau(5)  # of order 9, to match the run: for multipliers
ROUGH = radau(3)  # of order 5: enough for exponents, which are averages
# Over this many e-folds the precise method errs by 1e-6, and by far less over fewer.
RESOLVED = 2.0
# A run this close to a switch, relative to the terms of its condition, may be sliding along it.
_ON_A_SWITCH = sympy.Float(1e-6)
_ABOVE_ZERO = sympy.Float(1e-300)  # so that a population held at 0 is on a switch at 0


class Steps(NamedTuple):
    """A row for each step of a run."""

    begins: Array
    lengths: Array
    pieces: Array  # its dense output


class Transfers(NamedTuple):
    """A row for each step, or part of a step."""

    matrices: Array  # take a disturbance, in the units given, from its beginning to its end
    states: Array  # at its end
    diagonals: Array  # the Jacobian's diagonal, integrated over it
    folds: Array  # the e-folds of the fastest mode, roughly


def parts_within(folds: Array, budget: int) -> Counts:
    """Into how many parts to cut each step, so as to resolve it with at most `budget` more."""
    extra = np.floor(folds / RESOLVED)
    return 1 + (extra * min(1.0, budget / max(extra.sum(), 1))).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Variational:
    coordinates: Coordinates
    function: NativeFunction
    columns: int  # of the matrix of disturbances; one more than the variables with a parameter

    def run(
        self, parameters: Array, begin: float, end: float, state: Array, max_steps: int = MAX_STEPS
    ) -> tuple[Steps, Array]:
        """The steps of the undisturbed run, and its last state."""
        knots, pieces, last, stop = stepping.integrate(
            self.coordinates.rates, parameters, float(begin), float(end), state,
            self.coordinates.is_logarithm, TOLERANCE, max_steps, np.zeros(1), None,
        )  # fmt: skip
        if stop != stepping.FINISHED or not len(pieces):
            raise IntegrationFailed
        return Steps(knots[:-1], knots[1:] - knots[:-1], pieces), last

    def along(
        self,
        parameters: Array,
        steps: Steps,
        units: Array,
        parts: Counts | None = None,
        method: Tableau = PRECISE,
    ) -> Transfers:
        """The transfer matrices of `steps`, each of which is first cut into its `parts`."""
        check_deadline()
        parts = np.ones(len(steps.pieces), np.int64) if parts is None else parts
        matrices, states, diagonals, folds, is_switched = transfer_matrices(
            self.function, self.function.size, parameters, *steps, parts, units, *method
        )
        if is_switched:
            raise MetSwitch
        if not np.isfinite(matrices).all():
            raise NoJacobian
        return Transfers(matrices, states, diagonals, folds)

    def advance(
        self, parameters: Array, begin: float, end: float, state: Array, disturbances: Array
    ) -> tuple[Array, Array, Array]:
        """The last state and disturbances, and the state's piece for each step."""
        steps, last = self.run(parameters, begin, end, state)
        units, size = np.ones(self.columns), len(state)
        parts = parts_within(self.along(parameters, steps, units).folds, MAX_STEPS)
        matrices = self.along(parameters, steps, units, parts).matrices
        whole = products(matrices, np.zeros(len(matrices), bool), np.inf)[0][-1]
        if not np.isfinite(whole).all():
            raise DisturbanceOverflow
        moved = whole[:size, :size] @ disturbances
        if self.columns > size:
            moved[:, -1] += whole[:size, -1]
        return last, moved, steps.pieces


@shared()
def variational(
    system: System, logarithms: Indices, held: Indices, relative: bool, parameter: int | None = None
) -> Variational:
    """With `relative`, a population's disturbance is one of its logarithm.

    Populations that are `held` at zero are disturbed too, which gives their invasion. Events are
    not seen here: callers must refuse them.
    """
    variables = system.variables
    form, plain = LogForm([variables[k] for k in logarithms]), sympy.Dummy()
    scaled = [x if relative and k in logarithms else sympy.S.One for k, x in enumerate(variables)]
    rates = [
        sympy.Add(*(term / unit for term in sympy.Add.make_args(rate)))
        for rate, unit in zip(system.rates, scaled, strict=True)
    ]

    def value(expression: Expr, unit: Expr = 1) -> Expr:
        entry = system.at_zero(expression, held)
        if is_undefined(entry):
            return sympy.nan
        return form.rate(plain, sympy.Add(*(term * unit for term in sympy.Add.make_args(entry))))

    columns = list(zip(variables, scaled, strict=True))
    if parameter is not None:  # the last column is the response to the parameter
        columns.append((system.parameters[parameter], 1))
    outputs = [value(derivative(rate, x), unit) for rate in rates for x, unit in columns]
    for jump in state_jumps(system):
        level = value(jump.args[0])
        margin = _ON_A_SWITCH * MAGNITUDE(level) + _ABOVE_ZERO
        outputs += [jump.func(level + side * margin, evaluate=False) for side in (-1, 1)]
    function = NativeFunction(outputs, variables, system.parameters)
    return Variational(coordinates_for(system, logarithms, held), function, len(columns))


@shared()
def state_jumps(system: System) -> tuple[Expr, ...]:
    """The steps that a variable sets off itself, and not only by way of another step."""
    jumps = {jump for rate in system.rates for jump in rate.atoms(*JUMPS)}
    hidden = {jump: sympy.Dummy() for jump in jumps}
    direct = (jump for jump in jumps if jump.args[0].xreplace(hidden).has(*system.variables))
    return tuple(sorted(direct, key=sympy.default_sort_key))
