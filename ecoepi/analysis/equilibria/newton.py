"""Newton's method on a face: to polish a known root, follow one, or search where algebra cannot.

A population takes steps relative to its own size, and so keeps its sign. A signed variable takes
them relative to its typical size, and may cross zero.
"""

from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.equilibria.enclosures import EPSILON
from ecoepi.analysis.equilibria.faces import Face
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.logarithms import without_cancellation
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.populations import Indices
from ecoepi.model.state_space import StateSpace
from ecoepi.model.system import System, derivative
from ecoepi.model.totals import free_variables, resting_conditions
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

ITERATIONS = 80  # a double root gains one bit in each, after the way there
LEAST_ERROR = 1e-14  # relative; claimed of no root, whatever its equations' rounding
LARGEST_ERROR = 1e-2  # beyond this, rounding alone makes the rates vanish
NOISY = 1e-10  # with a larger error, as beside a double root, a last step only adds noise
RESIDUAL = 1e-12  # share of its terms to which an equation that took no part must vanish
RANK = 1e-12  # a smaller pivot of the scaled Jacobian is rounding
FARTHEST = 1e60  # times a typical size; beyond it, powers overflow or underflow and mimic roots
UNDERFLOW = 1e-250  # a rate whose terms are this small, such as exp(-x) far out, is not zero
MOST_TURNS = 1.1  # of an angle; beyond that the equilibria mostly repeat, without end
_SHRINK, _GROW = 0.9, 9.0  # a step changes a population by at most a factor of ten
_FAILED = -1.0
_NO_VALUES = np.empty(0)


class Roots(NamedTuple):
    states: Array
    errors: Array  # how far each coordinate may be off
    pivots: Array  # the scaled Jacobian's least: 0 if it is singular, below 0 if there is no root

    def take(self, rows: NDArray[np.bool_]) -> "Roots":
        return Roots(self.states[rows], self.errors[rows], self.pivots[rows])

    def distinct(self) -> Array:
        return self.states[_is_first(self.states, self.errors)]


class FaceEquations:
    """Rates, the sizes of their terms, and slopes, in the variables present on a face."""

    def __init__(self, system: System, face: Face, signed: Indices) -> None:
        self.size, self.present = len(system.variables), np.array(face.present, np.int64)
        self.is_signed = np.array([index in signed for index in range(self.size)])
        populations = set(face.present) - signed
        # Dividing by the variable removes the root on the boundary, which would attract Newton.
        rates = [
            sympy.Add(*(term / x for term in sympy.Add.make_args(rate)))
            if index in populations and index in free_variables(system)
            else rate
            for index, (x, rate) in enumerate(zip(system.variables, face.rates, strict=True))
        ]
        self.can_underflow = np.array([rate.has(sympy.exp) for rate in rates]) & ~self.is_signed
        accurate = [without_cancellation(rate) for rate in rates]
        units = {
            x: 1 if k in signed else x for k, x in enumerate(system.variables) if k in face.present
        }
        slopes = [derivative(rate, x) * unit for rate in rates for x, unit in units.items()]
        waves = (f for rate in rates for f in rate.atoms(sympy.sin, sympy.cos, sympy.tan))
        angles = [f.args[0] for f in waves if f.has(*(system.variables[k] for k in signed))]
        self.angles = (
            NativeFunction(angles, system.variables, system.parameters) if angles else None
        )
        self.function = NativeFunction(
            [*accurate, *map(MAGNITUDE, accurate), *slopes], system.variables, system.parameters
        )

    def turns(self, states: Array, parameters: Array) -> Array:
        """How far round each state is in its largest angle; 0 where no signed variable is one."""
        if self.angles is None:
            return np.zeros(len(states))
        return np.abs(self.angles(states, parameters)).max(axis=1) / (2 * np.pi)

    def solve(
        self, starts: Array, parameters: Array, scales: Array, index: int = 0,
        values: Array = _NO_VALUES,
    ) -> Roots:  # fmt: skip
        """Where each start leads. With `values`, each has its own of the parameter `index`."""
        states = starts.copy()
        errors, pivots = _iterate(
            self.function, self.present, self.is_signed, self.can_underflow, scales,
            parameters.copy(), index, values, states,
        )  # fmt: skip
        if self.angles is not None:
            pivots[self.turns(states, parameters) > MOST_TURNS] = _FAILED
        return Roots(states, errors, pivots)

    def scattered(self, generator: np.random.Generator, count: int, scales: Array) -> Array:
        """Starts over many orders of magnitude around the typical sizes."""
        spreads = np.resize([1.0, 3.0, 1.0, 8.0], count)[:, None]
        normal = generator.standard_normal((count, self.size))
        factors = np.where(self.is_signed, np.sinh(spreads * normal / 2), np.exp(spreads * normal))
        factors[:1, self.is_signed] = 0.0  # a root at the origin is often a multiple one
        starts = np.zeros((count, self.size))
        starts[:, self.present] = (factors * scales)[:, self.present]
        return starts


face_equations = shared()(FaceEquations)


def root_near(space: StateSpace, guess: Array, absent: Indices, scales: Array) -> Array | None:
    """A regular equilibrium. Every variable but those `absent` may reach zero, or cross it."""
    roots = _whole_equations(space.system, absent).solve(guess[None], space.parameters, scales)
    return roots.states[0] if roots.pivots[0] > 0 else None


@shared()
def _whole_equations(system: System, absent: Indices) -> FaceEquations:
    present = tuple(index for index in range(len(system.variables)) if index not in absent)
    rates = tuple(system.at_zero(rate, absent) for rate in resting_conditions(system))
    return FaceEquations(system, Face(present, rates), frozenset(present))


@kernel
def _iterate(
    function: NativeFunction, present: Integers, is_signed: NDArray[np.bool_],
    can_underflow: NDArray[np.bool_], scales: Array, parameters: Array, index: int, values: Array,
    states: Array,
) -> tuple[Array, Array]:  # fmt: skip
    count, size = states.shape
    order = len(present)
    errors, pivots = np.zeros((count, size)), np.full(count, _FAILED)
    output, work = np.empty((1, size * (2 + order))), np.empty((size, order + size))
    units, steps, bounds, widest = (
        np.empty(order),
        np.empty(order),
        np.empty(order),
        np.empty(order),
    )
    weights, pivot_rows = np.empty(size), np.empty(order, np.int64)
    for row in range(count):
        state = states[row]
        if len(values):
            parameters[index] = values[row]
        for _ in range(ITERATIONS):
            call_native(function, 0.0, state, parameters, output, 0)
            is_usable = is_solved = True
            for j in range(order):
                k = present[j]
                units[j] = max(abs(state[k]), scales[k]) if is_signed[k] else state[k]
                is_usable &= scales[k] / FARTHEST < abs(units[j]) < scales[k] * FARTHEST
                widest[j] = 0.0
            for i in range(size):
                reach = 0.0
                for j in range(order):
                    work[i, j] = output[0, 2 * size + i * order + j]
                    work[i, j] *= units[j] if is_signed[present[j]] else 1.0
                    reach += abs(work[i, j])
                terms = output[0, size + i]
                is_usable &= reach + terms < np.inf and not (can_underflow[i] and terms < UNDERFLOW)
                weights[i] = 1 / max(reach, terms) if reach + terms > 0 else 1.0
                is_solved &= abs(output[0, i]) * weights[i] <= RESIDUAL
                for j in range(order):
                    widest[j] = max(widest[j], abs(work[i, j]) * weights[i])
            if not is_usable:
                break
            for i in range(size):
                for j in range(order):
                    work[i, j] *= weights[i] / widest[j] if widest[j] > 0 else 0.0
                for j in range(size):
                    work[i, order + j] = weights[i] if i == j else 0.0
            least = _eliminate(work, pivot_rows)

            is_settled, shortening = True, 1.0
            for j in range(order):
                steps[j], bounds[j] = 0.0, LEAST_ERROR
                for i in range(size if pivot_rows[j] >= 0 else 0):
                    entry = work[pivot_rows[j], order + i] / widest[j]
                    steps[j] += entry * output[0, i]
                    bounds[j] += abs(entry) * output[0, size + i] * 4 * EPSILON
                is_usable &= abs(steps[j]) < np.inf
                is_settled &= abs(steps[j]) <= bounds[j] < LARGEST_ERROR
                shortening = max(shortening, steps[j] / _SHRINK, -steps[j] / _GROW)
                if is_signed[present[j]]:
                    shortening = max(shortening, abs(steps[j]) / 2)
            if not is_usable:
                break
            for j in range(order):
                k = present[j]
                if not is_settled or bounds[j] < NOISY:
                    state[k] -= units[j] * steps[j] / shortening
                errors[row, k] = bounds[j] * abs(units[j])
                if is_settled and abs(state[k]) <= errors[row, k]:
                    state[k] = 0.0
            if is_settled:
                pivots[row] = least if is_solved else _FAILED
                break
    return errors, pivots


@kernel
def _eliminate(work: Array, pivot_rows: Integers) -> float:
    """Gauss-Jordan with full pivoting, which copes with spare equations and with too few.

    Each unknown gets the row that gives it, or -1. Returns the least pivot.
    """
    least, used = 1.0, 0
    pivot_rows[:] = -1
    for _ in range(len(pivot_rows)):
        best, row, column = RANK, -1, -1
        for i in range(len(work)):
            for j in range(len(pivot_rows)):
                if not used >> i & 1 and pivot_rows[j] < 0 and abs(work[i, j]) > best:
                    best, row, column = abs(work[i, j]), i, j
        if row < 0:
            return 0.0
        least, used, pivot_rows[column] = min(least, best), used | 1 << row, row
        pivot = work[row, column]
        for j in range(work.shape[1]):
            work[row, j] /= pivot
        for i in range(len(work)):
            factor = work[i, column]
            for j in range(work.shape[1] if i != row and factor != 0 else 0):
                work[i, j] -= factor * work[row, j]
    return least


@kernel
def _is_first(states: Array, errors: Array) -> NDArray[np.bool_]:
    """Whether each root differs from all earlier ones by clearly more than their errors."""
    is_first = np.ones(len(states), np.bool_)
    for row in range(len(states)):
        for other in range(row):
            is_same = is_first[other]
            for i in range(states.shape[1] if is_same else 0):
                allowed = 4 * (errors[row, i] + errors[other, i])
                is_same &= abs(states[row, i] - states[other, i]) <= allowed
            if is_same:
                is_first[row] = False
                break
    return is_first
