"""Search the branches of equilibria along the lattice's lines for the seeds of curves.

Each branch is traced with one parameter held. Where a test function changes sign, the point is
corrected onto the curve of that kind, with the same parameter held.
"""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.conditions import (
    CROSSING,
    FOLD,
    HOPF,
    INVASION,
    LINE,
    correct,
)
from ecoepi.analysis.bifurcations.two_parameters.field import FaceProblem
from ecoepi.analysis.bifurcations.two_parameters.linearization import new_workspace
from ecoepi.analysis.bifurcations.two_parameters.tracing import (
    BRACKET,
    FOLD_TEST,
    HOPF_TEST,
    INVASION_TESTS,
    MOST_POINTS,
    SEARCHED,
    is_crossed,
    new_trace,
    trace_from,
)
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arclength import distance, lies_on
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

_ROOM_FOR_A_BRANCH = 2 * (MOST_POINTS + 1)  # both ways from its start, each with a gap after it
_ROOM = 4 * MOST_POINTS  # for the branches of one line


class SignChange(NamedTuple):
    """A threshold that a line crosses."""

    kind: int
    detail: int
    row: Array  # as a `Curve` has it
    held: int  # the parameter that the line holds
    is_solved: bool  # otherwise `row` is only the last point before the threshold


@kernel
def scan(
    function: NativeFunction, problem: FaceProblem, starts: Array, held: int, can_oscillate: bool
) -> list[SignChange]:
    """On the branches through the equilibria `starts`, which are sorted by the parameter `held`."""
    width, work, trace = starts.shape[1], new_workspace(problem), new_trace(problem, _ROOM)
    points, squares, tests = trace.points, trace.squared_frequencies, trace.tests
    held_column, moving_column = width - 2 + held, width - 1 - held
    heading, normal, tangent = np.zeros(width), np.zeros(width), np.zeros(width)
    normal[held_column] = 1.0
    found, used = [], 0
    for number in range(len(starts)):
        is_new_line = starts[number, held_column] != starts[number - 1, held_column]
        if is_new_line or used > _ROOM - _ROOM_FOR_A_BRANCH:
            used = 0
        if lies_on(starts[number], points[:used], width, SEARCHED.sharpest_turn):
            continue
        for side in (1.0, -1.0):
            first = np.int64(used)  # for the type, as in `follow`
            heading[moving_column], squares[first] = side, 0.0
            for j in range(width):
                points[first, j] = starts[number, j]
            end, _ = trace_from(
                function, problem, np.int64(LINE), held, can_oscillate, heading, trace, first, work
            )
            points[end, 0], used = np.nan, end + 1  # no chord joins two branches
            for k in range(first + 1, end):
                for test in range(tests.shape[1]):
                    if not is_crossed(tests, trace.unstable, k, test):
                        continue
                    turns_back = trace.parameter_rates[k - 1] * trace.parameter_rates[k] < 0
                    kind, detail = _kind_of(test, turns_back)
                    share = tests[k - 1, test] / (tests[k - 1, test] - tests[k, test])
                    share = share if 0 <= share <= 1 else 0.5
                    row, before = np.empty(width + 1), points[k - 1]
                    for j in range(width):
                        row[j] = before[j] + share * (points[k, j] - before[j])
                    is_solved, row[width] = correct(
                        function, problem, kind, detail, row[:width], normal, tangent,
                        max(squares[k - 1], squares[k]), work,
                    )  # fmt: skip
                    if not (is_solved and distance(row, before, 0, width) < 2 * BRACKET):
                        is_solved = False
                        for j in range(width):
                            row[j] = before[j]
                    if kind == HOPF and not row[width] > 0:  # a neutral saddle
                        is_solved = False
                    found.append(SignChange(kind, detail, row, held, is_solved))
    return found


@kernel
def _kind_of(test: int, turns_back: bool) -> tuple[int, int]:
    """Of the curve on which that test vanishes, with its detail."""
    if test == FOLD_TEST:
        return FOLD if turns_back else CROSSING, 0
    if test == HOPF_TEST:
        return HOPF, 0
    return INVASION, test - INVASION_TESTS
