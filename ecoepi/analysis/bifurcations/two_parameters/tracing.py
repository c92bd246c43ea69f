"""Follow a curve of `conditions` by pseudo-arclength, within the box of both parameters.

A step is accepted if Newton's method converges and the tangent has turned little. Along a line of
the lattice the test function of every threshold is read at each point, and steps shorten as one
nears 0, so that `scanning` finds each zero in a short bracket.

Source: Keller, Numerical solution of bifurcation and nonlinear eigenvalue problems.
"""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.conditions import (
    HOPF,
    LINE,
    correct,
    invasion_determinant,
    jacobian_determinant,
    jacobian_polynomial,
)
from ecoepi.analysis.bifurcations.two_parameters.field import FaceProblem
from ecoepi.analysis.bifurcations.two_parameters.linearization import (
    Workspace,
    linearize,
    new_workspace,
)
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arclength import (
    NO_EDGE,
    ON_THE_EDGE,
    distance,
    lies_on,
    step_after_turn,
    step_within,
)
from ecoepi.numerics.arrays import Array, Flags, Integers
from ecoepi.numerics.characteristic import routh_column
from ecoepi.runtime.kernels import kernel

# How a curve ends.
EDGE = 0  # it leaves the box
CLOSED = 1  # it comes back to its start
HALTED = 2  # it goes on in the variables, while the parameters have come to a halt
TURNED_REAL = 3  # the pair of eigenvalues of a Hopf curve is no longer imaginary
NEWTON_FAILED = 4  # on even the shortest step
SHARP_TURN = 5  # likewise: the curve has a corner, or Newton's method lands on another one
STALLED = 6  # steps succeed, but have become too short to make progress
TOO_MANY_POINTS = 7
UNLOCATED = 8  # the pair has turned real, but the Bogdanov-Takens point was not found afterwards

# The columns of `Trace.tests`.
FOLD_TEST = 0  # det J
HOPF_TEST = 1  # the last entry but one of Routh's column: 0 where two eigenvalues cancel
INVASION_TESTS = 2  # from here on, one for each group

MOST_POINTS = 3000  # of one curve, each way from its seed
_FIRST_STEP = 0.02  # in coordinates, as are all steps
_SHORTEST_STEP = 1e-8  # a hundred times the error of a point
_FULL_STEP = 0.2  # only so long a step shows that the parameters have halted
_WANTED_TURN = 0.8  # of the sharpest: steps aim at this, so that few fail
_MOST_GROWTH = 2.0  # of a step over the one before
_FEWEST_IN_A_LOOP = 5  # points, before a curve may count as closed
_OVERSHOOT = 1.3  # of the way to where a test would vanish: a dip is never stepped over
_FINEST_DIP = 1e-4  # the shortest step that a test can ask for
BRACKET = 0.03  # the longest step across a threshold, so that Newton's method reaches it
_FARTHEST = 200.0  # in e-folds; beyond it products of values overflow
_AT_THE_EDGE = 1e-5  # the equations may have no value on the edge itself
_NO_AXIS = -1


class StepLimits(NamedTuple):
    longest: float
    share_of_a_range: float  # the most that a parameter moves in one step
    sharpest_turn: float  # in radians
    halt: float  # the parameters' part in a full step, below which they have halted


DRAWN = StepLimits(0.5, 0.02, 0.1, 1e-7)  # for a curve, which must look smooth
SEARCHED = StepLimits(1.0, 0.06, 0.35, 1e-5)  # for a line, which only brackets thresholds


class Trace(NamedTuple):
    """Room for the points of a curve, one to a row. The last three are filled only on a line."""

    points: Array
    squared_frequencies: Array  # on a line, an estimate that holds near a Hopf point
    parameter_rates: Array  # of the parameter that moves; it changes sign at a fold
    unstable: Integers  # the number of eigenvalues with a positive real part
    tests: Array


@kernel
def new_trace(problem: FaceProblem, length: int) -> Trace:
    return Trace(
        np.empty((length, len(problem.places))),
        np.empty(length),
        np.empty(length),
        np.empty(length, np.int64),
        np.empty((length, INVASION_TESTS + len(problem.groups))),
    )


@kernel
def _read_tests(
    problem: FaceProblem, can_oscillate: bool, work: Workspace, trace: Trace, k: int
) -> None:
    """Into row `k`, from the point last linearized."""
    tests, size = trace.tests, len(work.jacobian)
    tests[k, FOLD_TEST] = jacobian_determinant(work.jacobian, work.square)
    tests[k, HOPF_TEST], trace.unstable[k] = 1.0, 0
    for group in range(len(problem.groups)):
        tests[k, INVASION_TESTS + group] = invasion_determinant(
            problem.groups[group], work.outputs, work.square
        )
    if can_oscillate:
        column = jacobian_polynomial(work.jacobian, work.square, work.polynomials)
        trace.unstable[k] = routh_column(column, size)
        tests[k, HOPF_TEST] = column[size - 1]
        trace.squared_frequencies[k] = column[size] / column[size - 2]


@kernel
def is_crossed(tests: Array, unstable: Integers, k: int, test: int) -> bool:
    """Whether that threshold lies between rows `k - 1` and `k` of a trace."""
    if test == HOPF_TEST:  # a neutral saddle changes the test's sign, but not this count
        return abs(unstable[k - 1] - unstable[k]) >= 2
    before, after = tests[k - 1, test], tests[k, test]
    return before < 0 <= after or after < 0 <= before


@kernel
def _margin(box: Array, point: Array, held: int) -> float:
    """How far inside the box it is, by the parameters other than `held`."""
    margin = np.inf
    for axis in range(2):
        value = point[len(point) - 2 + axis]
        if axis != held:
            margin = min(margin, value - box[0, axis], box[1, axis] - value)
    return margin


@kernel
def _predict(
    box: Array, last: Array, tangent: Array, step: float, guess: Array, normal: Array
) -> float:
    """Returns the step, which is shorter if it stops on an edge. Then `normal` holds it there."""
    step, edge = step_within(last, tangent, step, box)
    for j in range(len(guess)):
        guess[j] = last[j] + step * tangent[j]
        normal[j] = tangent[j] if edge == NO_EDGE else 0.0
    if edge != NO_EDGE:
        normal[edge] = math.copysign(1.0, tangent[edge])
    return step


@kernel
def trace_from(
    function: NativeFunction, problem: FaceProblem, kind: int, detail: int, can_oscillate: bool,
    heading: Array, trace: Trace, first: int, work: Workspace,
) -> tuple[int, int]:  # fmt: skip
    """Fill `trace` from the guess in its row `first`. Returns the row after the last, and the
    ending."""
    points, squares, tests, box = trace.points, trace.squared_frequencies, trace.tests, problem.box
    width, size = len(heading), len(heading) - 2
    limits, held = (SEARCHED, detail) if kind == LINE else (DRAWN, _NO_AXIS)
    point, normal = points[first].copy(), heading.copy()
    tangent, new_tangent = np.zeros(width), np.zeros(width)
    k, step, taken, failure = first, _FIRST_STEP, 0.0, STALLED
    while k < first + MOST_POINTS:
        is_first, before = k == first, max(k - 1, first)
        last = points[before]
        if not is_first:
            taken = _predict(box, last, tangent, step, point, normal)
            if step < _SHORTEST_STEP or taken < _SHORTEST_STEP:
                return k, EDGE if _margin(box, last, held) < _AT_THE_EDGE else failure
        has_converged, squares[k] = correct(
            function, problem, kind, detail, point, normal, new_tangent, squares[before], work
        )
        if not has_converged:
            if is_first:
                return k, NEWTON_FAILED
            step, failure = taken / 2, NEWTON_FAILED
            continue
        if not is_first:
            turn = distance(tangent, new_tangent, 0, width) / limits.sharpest_turn
            longest_chord = taken * (1 + limits.sharpest_turn**2)
            is_inside = _margin(box, point, held) > -ON_THE_EDGE
            if not (turn < 1 and is_inside and distance(point, last, 0, width) < longest_chord):
                step, failure = taken / 2, SHARP_TURN
                continue
            step = step_after_turn(taken, turn, _WANTED_TURN, _MOST_GROWTH)

        if kind == LINE:
            trace.parameter_rates[k] = new_tangent[width - 1 - held]
            linearize(function, problem, point, work)
            _read_tests(problem, can_oscillate, work, trace, k)
        if kind == LINE and not is_first:
            has_crossed = False
            for test in range(tests.shape[1]):
                has_crossed = has_crossed or is_crossed(tests, trace.unstable, k, test)
                fall = tests[before, test] / tests[k, test] - 1
                if fall > 0:
                    step = min(step, max(_OVERSHOOT * taken / fall, _FINEST_DIP))
            if has_crossed and taken > BRACKET:
                step = taken / 2
                continue

        for j in range(width):
            points[k, j], tangent[j] = point[j], new_tangent[j]
        k, step, failure = k + 1, min(step, limits.longest), STALLED
        for axis in range(2):
            pace = abs(tangent[size + axis]) * work.scales[size + axis] / problem.widths[axis]
            step = min(step, limits.share_of_a_range / pace)
        for j in range(size):
            if abs(point[j]) > _FARTHEST:
                return k, HALTED
        if kind == HOPF and squares[k - 1] < 0 and not is_first:
            return k, TURNED_REAL
        if taken > _FULL_STEP and distance(point, last, size, width) < limits.halt * taken:
            return k, HALTED
        if k - first >= _FEWEST_IN_A_LOOP and lies_on(
            points[first], points[k - 2 : k], width, limits.sharpest_turn
        ):
            _copy_row(trace, first, k - 1)
            return k, CLOSED
    return k, TOO_MANY_POINTS


@kernel
def _copy_row(trace: Trace, source: int, target: int) -> None:
    for j in range(trace.points.shape[1]):
        trace.points[target, j] = trace.points[source, j]
    for test in range(trace.tests.shape[1]):
        trace.tests[target, test] = trace.tests[source, test]
    trace.squared_frequencies[target] = trace.squared_frequencies[source]
    trace.parameter_rates[target] = trace.parameter_rates[source]
    trace.unstable[target] = trace.unstable[source]


@kernel
def follow(
    function: NativeFunction, problem: FaceProblem, kind: int, detail: int, seed: Array,
    heading: Array,
) -> tuple[Array, int]:  # fmt: skip
    """From the row `seed`, roughly towards `heading`: the rows of a `Curve`, and the ending."""
    width, trace = len(heading), new_trace(problem, MOST_POINTS)
    for j in range(width):
        trace.points[0, j] = seed[j]
    trace.squared_frequencies[0] = seed[width]
    # NumPy's types, because Numba would compile `trace_from` a second time for plain constants.
    count, ending = trace_from(
        function, problem, kind, detail, np.bool_(False), heading, trace, np.int64(0),
        new_workspace(problem),
    )  # fmt: skip
    rows = np.empty((count, width + 1))
    for k in range(count):
        for j in range(width):
            rows[k, j] = trace.points[k, j]
        rows[k, width] = trace.squared_frequencies[k]
    return rows, ending


@kernel
def between(
    function: NativeFunction, problem: FaceProblem, kind: int, detail: int, first: Array,
    second: Array, share: float,
) -> Array:  # fmt: skip
    """The row of a curve at this share of the chord between two others; NaN if none is found."""
    width = len(problem.places)
    row, chord, tangent = np.empty(width + 1), np.empty(width), np.empty(width)
    for j in range(width + 1):
        row[j] = first[j] + share * (second[j] - first[j])
    for j in range(width):
        chord[j] = second[j] - first[j]
    is_found, square = correct(
        function, problem, kind, detail, row[:width], chord, tangent, row[width],
        new_workspace(problem),
    )  # fmt: skip
    row[width] = square if is_found else np.nan
    return row


@kernel
def lie_on(points: Array, curve: Array) -> Flags:
    """Which of `points` lie on the curve through the points `curve`."""
    found = np.zeros(len(points), np.bool_)
    for k in range(len(points)):
        found[k] = lies_on(points[k], curve, curve.shape[1], 2 * DRAWN.sharpest_turn)
    return found
