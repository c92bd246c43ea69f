"""The defining system of each kind of curve, and Newton's method on it.

For a point u = (x, p₁, p₂) with n + 2 coordinates, and the Jacobian J = ∂f/∂x, a curve is

    f(u) = 0,  g(u) = 0,

with one test function g: a minimally augmented system.

    line       g = the change in one parameter
    fold       g = det J
    Hopf       g = λ₁ + λ₂, for the pair of eigenvalues that is being followed
    invasion   g = the determinant of J's block for one absent group
    crossing   g = det J. There f has rank n - 1, so one of its rows gives way to the condition that
               the parameters' derivative lies in the range of J

Newton's method adds the row normal · Δu = 0. The derivatives of f are exact, and those of g are
forward differences.

Sources: Kuznetsov, Elements of Applied Bifurcation Theory; Govaerts, Numerical Methods for
Bifurcations of Dynamical Equilibria.
"""

import math

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import EXTRA_COLUMNS, FaceProblem
from ecoepi.analysis.bifurcations.two_parameters.linearization import Workspace, linearize
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.characteristic import RootPair, characteristic_polynomials, root_pair_near
from ecoepi.numerics.elimination import determinant, solve
from ecoepi.runtime.kernels import kernel

# The kinds of curve. Two of them come with a number, `detail`.
LINE = 0  # a branch of equilibria, along which the parameter `detail` is held
FOLD = 1
HOPF = 2
INVASION = 3  # the group `detail` neither grows nor declines
CROSSING = 4  # two equilibria of one face pass through each other

_NUDGE = 1e-6  # for the derivatives of g, which steer Newton's method but do not move its root
_CONVERGED = 1e-10  # a last correction, in coordinates
_ON_A_LINE = 1e-6  # will do there, as its points only bracket the thresholds
_NOISY = 1e-7  # will do once the corrections stop shrinking
_ITERATIONS = 9  # after so many, a shorter step is cheaper
_LARGEST_CORRECTION = 2.0  # in coordinates; a larger one heads for another curve
_AT_REST = 1e-7  # share of its terms to which the rate that a crossing leaves out must vanish


@kernel
def _copy_jacobian(jacobian: Array, square: Array) -> int:
    """J, without the parameters' columns. Returns its size."""
    size = len(jacobian)
    for i in range(size):
        for j in range(size):
            square[i, j] = jacobian[i, j]
    return size


@kernel
def jacobian_determinant(jacobian: Array, square: Array) -> float:
    return determinant(square, _copy_jacobian(jacobian, square))


@kernel
def jacobian_polynomial(jacobian: Array, square: Array, polynomials: Array) -> Array:
    """The characteristic polynomial of J, as a row of `polynomials`."""
    size = _copy_jacobian(jacobian, square)
    characteristic_polynomials(square, size, polynomials)
    return polynomials[size]


@kernel
def invasion_determinant(members: Array, outputs: Array, square: Array) -> float:
    """`members` is a row of `FaceProblem.groups`."""
    variables, count = len(members), 0
    while count < variables and members[count] >= 0:
        count += 1
    for i in range(count):
        for j in range(count):
            square[i, j] = outputs[0, members[i] * (variables + EXTRA_COLUMNS) + members[j]]
    return determinant(square, count)


@kernel
def _test_function(
    problem: FaceProblem, kind: int, detail: int, pair: RootPair, work: Workspace
) -> tuple[float, RootPair]:
    """g at the point last linearized; and on a Hopf curve, the pair that `pair` has moved to."""
    if kind == INVASION:
        return invasion_determinant(problem.groups[detail], work.outputs, work.square), pair
    if kind == HOPF:
        polynomial = jacobian_polynomial(work.jacobian, work.square, work.polynomials)
        pair = root_pair_near(polynomial, len(work.jacobian), pair)
        return pair.total, pair
    return jacobian_determinant(work.jacobian, work.square), pair


@kernel
def _largest_minor(jacobian: Array, square: Array) -> tuple[int, int]:
    """The row and the column of J that it leaves out."""
    size, best, largest = len(jacobian), (0, 0), -1.0
    for row in range(size):
        for column in range(size):
            for i in range(size - 1):
                for j in range(size - 1):
                    square[i, j] = jacobian[i if i < row else i + 1, j if j < column else j + 1]
            minor = abs(determinant(square, size - 1))
            if minor > largest:
                best, largest = (row, column), minor
    return best


@kernel
def _unfolding(jacobian: Array, square: Array, column: int, normal: Array) -> float:
    """0 where moving the parameters at right angles to `normal` does not part two equilibria."""
    size = _copy_jacobian(jacobian, square)
    for i in range(size):
        square[i, column] = jacobian[i, size] * normal[-1] - jacobian[i, size + 1] * normal[-2]
    return determinant(square, size)


@kernel
def _assemble(
    function: NativeFunction, problem: FaceProblem, kind: int, detail: int, point: Array,
    normal: Array, pair: RootPair, work: Workspace,
) -> tuple[bool, RootPair]:  # fmt: skip
    """Newton's system, with a right side for the correction and one for the tangent.

    Returns whether the rate that it leaves out, if any, vanishes too; and the pair at `point`.
    """
    jacobian, square, system = work.jacobian, work.square, work.system
    width, size = len(point), len(jacobian)
    test_row, normal_row, correction, tangent = size, size + 1, width, width + 1
    linearize(function, problem, point, work)
    for i in range(size):
        for j in range(width):
            system[i, j] = jacobian[i, j]
        system[i, correction], system[i, tangent] = -work.rates[i], 0.0
    for j in range(width):
        system[test_row, j], system[normal_row, j] = 0.0, normal[j]
    system[test_row, correction] = system[test_row, tangent] = system[normal_row, correction] = 0.0
    system[normal_row, tangent] = 1.0
    if kind == LINE:
        system[test_row, size + detail] = 1.0
        return True, pair

    test, pair = _test_function(problem, kind, detail, pair, work)
    system[test_row, correction] = -test
    row, column, unfolding, is_at_rest = 0, 0, 0.0, True
    if kind == CROSSING:  # there one rate says nothing new, and the unfolding takes its place
        row, column = _largest_minor(jacobian, square)
        terms = work.term_sizes[row]
        for j in range(size):
            terms += abs(jacobian[row, j])
        is_at_rest = abs(work.rates[row]) <= _AT_REST * max(terms, _AT_REST)
        unfolding = _unfolding(jacobian, square, column, normal)
        system[row, correction] = -unfolding
    for j in range(width):
        kept, nudge = point[j], _NUDGE / problem.units[j]
        point[j] += nudge
        linearize(function, problem, point, work)
        nudged, _ = _test_function(problem, kind, detail, pair, work)
        system[test_row, j] = (nudged - test) / nudge
        if kind == CROSSING:
            system[row, j] = (_unfolding(jacobian, square, column, normal) - unfolding) / nudge
        point[j] = kept
    return is_at_rest, pair


@kernel
def correct(
    function: NativeFunction, problem: FaceProblem, kind: int, detail: int, point: Array,
    normal: Array, tangent: Array, squared_frequency: float, work: Workspace,
) -> tuple[bool, float]:  # fmt: skip
    """Move `point` onto the curve, at right angles to `normal`, and set its unit `tangent`.

    Returns whether that succeeded, and on a Hopf curve the corrected `squared_frequency`.
    """
    system, width = work.system, len(point)
    pair, last_moved = RootPair(0.0, squared_frequency), np.inf
    for _ in range(_ITERATIONS):
        is_at_rest, pair = _assemble(function, problem, kind, detail, point, normal, pair, work)
        for i in range(width):  # equilibrate the rows, since g has no natural scale
            largest = 0.0
            for j in range(width):
                largest = max(largest, abs(system[i, j]))
            for j in range(width + 2):
                system[i, j] /= largest
        solve(system, width, width)
        moved = length = 0.0
        for i in range(width - 1, -1, -1):
            moved += system[i, width] ** 2
            length += system[i, width + 1] ** 2
        moved, length = math.sqrt(moved), math.sqrt(length)
        if not (moved < _LARGEST_CORRECTION and length < np.inf):
            break
        for i in range(width):
            point[i] += system[i, width]
            tangent[i] = system[i, width + 1] / length
        if moved < (_ON_A_LINE if kind == LINE else _CONVERGED) or last_moved / 2 < moved < _NOISY:
            return is_at_rest, pair.product
        last_moved = moved
    return False, pair.product
