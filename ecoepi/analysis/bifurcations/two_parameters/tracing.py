"""Follow a curve by pseudo-arclength, and search the equilibria along a line for thresholds."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcations.two_parameters.conditions import (
    CROSSING,
    FOLD,
    HOPF,
    INVASION,
    LINE,
    characteristic,
    correct,
    invasion_determinant,
    linearize,
    minor,
    new_scratch,
)
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

# A curve reaches the EDGE, is CLOSED, goes on while the parameters have HALTED, or, if it is a Hopf
# curve, its pair of eigenvalues has TURNED_REAL.
LOST, EDGE, CLOSED, HALTED, TURNED_REAL = range(5)
# After a point's coordinates, a row holds the square of the frequency; and on a line, how the
# parameter moves, the number of unstable directions, and tests that vanish at each threshold.
SQUARE, DRIFT, UNSTABLE, FOLD_TEST, HOPF_TEST, INVASION_TESTS = range(6)
# After its coordinates and SQUARE, a seed holds these.
KIND, DETAIL, IS_SOLVED = range(1, 4)

# Pairs: for a curve, which is drawn, and for a line, which is only searched.
_LONGEST_STEP = 0.5, 1.0
_SHARE_OF_A_RANGE = 0.02, 0.06  # in one step
_SHARPEST_TURN = 0.1, 0.35  # in radians
_HALT = 1e-7, 1e-5  # the parameters' part in a step of at least `_FULL_STEP`
_FULL_STEP, _FIRST_STEP, _SHORTEST_STEP = 0.2, 0.02, 1e-8
MOST_POINTS = 3000
_OVERSHOOT = 1.3  # of the way to where a test would vanish: a dip is never stepped over
_FINEST_DIP = 1e-4  # the shortest step that a test can ask for
_BRACKET = 0.03  # the longest step across a threshold, so that Newton's method reaches it
_FARTHEST = 200.0  # in e-folds; beyond it products of values overflow
_ROUNDING = 1e-9  # of a coordinate that is held on an edge
_AT_THE_EDGE = 1e-5  # the equations may have no value on the edge itself
_BEYOND_A_CHORD = 1e-6  # for the error of the points themselves
_ZERO_PIVOT = 1e-100  # stands for an exact 0 in Routh's table


@kernel
def _distance(first: Array, second: Array, start: int, stop: int) -> float:
    total = 0.0
    for j in range(start, stop):
        total += (first[j] - second[j]) ** 2
    return math.sqrt(total)


@kernel
def _is_on(point: Array, rows: Array, width: int, turn: float) -> bool:
    """Whether it is as near a chord between two rows as an arc that turns by `turn` can be."""
    for k in range(len(rows) - 1):
        along = squared = gap = 0.0
        for j in range(width):
            along += (point[j] - rows[k, j]) * (rows[k + 1, j] - rows[k, j])
            squared += (rows[k + 1, j] - rows[k, j]) ** 2
        share = min(max(along / squared, 0.0), 1.0) if squared > 0 else 0.0
        for j in range(width):
            gap += (point[j] - rows[k, j] - share * (rows[k + 1, j] - rows[k, j])) ** 2
        if math.sqrt(gap) < turn * share * (1 - share) * math.sqrt(squared) + _BEYOND_A_CHORD:
            return True
    return False


@kernel
def lie_on(points: Array, curve: Array) -> NDArray[np.bool_]:
    found = np.zeros(len(points), np.bool_)
    for k in range(len(points)):
        found[k] = _is_on(points[k], curve, curve.shape[1], 2 * _SHARPEST_TURN[0])
    return found


@kernel
def _read_tests(
    function: NativeFunction, frame: Any, point: Array, can_oscillate: bool, row: Array,
    scratch: Any,
) -> None:  # fmt: skip
    matrix, square, table = scratch[3:6]
    width = len(point)
    size = width - 2
    linearize(function, frame, point, scratch)
    row[width + FOLD_TEST], row[width + HOPF_TEST] = minor(matrix, square, size, size), 1.0
    row[width + UNSTABLE] = 0
    for group in range(len(frame[5])):
        row[width + INVASION_TESTS + group] = invasion_determinant(frame, group, scratch)
    if can_oscillate:
        characteristic(matrix, square, table)
        column = table[size]  # becomes the first column of Routh's table
        for k in range(size):
            column[k + 1] = column[k + 1] or _ZERO_PIVOT
            for j in range(k + 2, size, 2):
                column[j] -= column[k] / column[k + 1] * column[j + 1]
            row[width + UNSTABLE] += (column[k] < 0) != (column[k + 1] < 0)
        row[width + HOPF_TEST] = column[size - 1]
        row[width + SQUARE] = column[size] / column[size - 2]


@kernel
def _is_crossed(before: Array, after: Array, width: int, test: int) -> bool:
    if test == HOPF_TEST:  # a neutral saddle changes the test's sign, but not this count
        return abs(before[width + UNSTABLE] - after[width + UNSTABLE]) >= 2
    first, second = before[width + test], after[width + test]
    return first < 0 <= second or second < 0 <= first


@kernel
def _predict(
    frame: Any, row: Array, tangent: Array, step: float, guess: Array, across: Array
) -> float:
    """Returns the step, which is shorter if it stops on an edge. Then `across` holds it there."""
    box, width, edge = frame[4], len(guess), -1
    for axis in range(2):
        j = width - 2 + axis
        ahead = row[j] + step * tangent[j]
        if not box[0, axis] - _ROUNDING <= ahead <= box[1, axis] + _ROUNDING:
            step, edge = (box[int(tangent[j] > 0), axis] - row[j]) / tangent[j], j
    for j in range(width):
        guess[j] = row[j] + step * tangent[j]
        across[j] = tangent[j] if edge < 0 else math.copysign(j == edge, tangent[j])
    return step


@kernel
def _margin(frame: Any, point: Array, width: int, held: int) -> float:
    """How far inside the box it is, by the parameters other than `held`."""
    box, margin = frame[4], np.inf
    for axis in range(2):
        value = point[width - 2 + axis]
        if axis != held:
            margin = min(margin, value - box[0, axis], box[1, axis] - value)
    return margin


@kernel
def _follow(
    function: NativeFunction, frame: Any, kind: int, detail: int, can_oscillate: bool,
    heading: Array, rows: Array, scratch: Any,
) -> tuple[int, int]:  # fmt: skip
    """Fill `rows`, from the guess in the first. Returns their number, and the ending."""
    width, mode = len(heading), int(kind == LINE)
    size, held = width - 2, detail if mode else -1
    work, pair = np.zeros((4, width)), np.zeros(2)
    point, across, tangent, turned = work[0], work[1], work[2], work[3]
    count, step, taken = 0, _FIRST_STEP, 0.0
    for j in range(width):
        point[j], across[j] = rows[0, j], heading[j]
    while count < len(rows):
        last, row = rows[max(count - 1, 0)], rows[count]
        if count:
            taken = _predict(frame, last, tangent, step, point, across)
            if step < _SHORTEST_STEP or taken < _SHORTEST_STEP:
                return count, EDGE if _margin(frame, last, width, held) < _AT_THE_EDGE else LOST
        pair[0], pair[1] = 0.0, last[width + SQUARE]
        is_good = correct(function, frame, kind, detail, point, across, turned, pair, scratch)
        turn = _distance(tangent, turned, 0, width) / _SHARPEST_TURN[mode]
        if count:
            is_good &= turn < 1 and _margin(frame, point, width, held) > -_ROUNDING
            is_good &= _distance(point, last, 0, width) < taken * (1 + _SHARPEST_TURN[mode] ** 2)
        elif not is_good:
            return 0, LOST
        for j in range(width):
            row[j] = point[j]
        row[width + SQUARE], row[width + DRIFT] = pair[1], turned[width - 1 - detail % 2]
        following = taken * min(0.8 / turn, 2.0) if count else step
        if mode and is_good:
            _read_tests(function, frame, point, can_oscillate, row, scratch)
            for test in range(FOLD_TEST, len(row) - width if count else 0):
                if _is_crossed(last, row, width, test) and taken > _BRACKET:
                    is_good = False
                fall = last[width + test] / row[width + test] - 1
                if fall > 0:
                    following = min(following, max(_OVERSHOOT * taken / fall, _FINEST_DIP))
        if not is_good:
            step = taken / 2
            continue
        count, step = count + 1, min(following, _LONGEST_STEP[mode])
        for j in range(width):
            tangent[j] = turned[j]
            if j >= size:
                pace = abs(turned[j]) * scratch[1][j] / frame[4][2, j - size]
                step = min(step, _SHARE_OF_A_RANGE[mode] / pace)
            elif abs(point[j]) > _FARTHEST:
                return count, HALTED
        if kind == HOPF and pair[1] < 0 and count > 1:
            return count, TURNED_REAL
        if taken > _FULL_STEP and _distance(point, last, size, width) < _HALT[mode] * taken:
            return count, HALTED
        if count > 4 and _is_on(rows[0], rows[count - 2 : count], width, _SHARPEST_TURN[mode]):
            for j in range(len(row)):
                row[j] = rows[0, j]
            return count, CLOSED
    return count, LOST


@kernel
def follow(
    function: NativeFunction, frame: Any, kind: int, detail: int, seed: Array, heading: Array
) -> tuple[Array, int]:
    """From a point and its SQUARE, roughly towards `heading`: rows of the same, and the ending."""
    rows = np.empty((MOST_POINTS, len(heading) + DRIFT + 1))
    for j in range(len(heading) + 1):
        rows[0, j] = seed[j]
    count, ending = _follow(
        function, frame, kind, detail, np.bool_(False), heading, rows, new_scratch(frame)
    )
    return rows[:count], ending


@kernel
def between(
    function: NativeFunction, frame: Any, kind: int, detail: int, first: Array, second: Array,
    share: float,
) -> Array:  # fmt: skip
    """The row of a curve at this share of the chord between two others; NaN if none is found."""
    width = len(frame[1])
    row, work, pair = np.empty(width + 1), np.empty((2, width)), np.zeros(2)
    for j in range(width + 1):
        row[j] = first[j] + share * (second[j] - first[j])
    for j in range(width):
        work[0, j] = second[j] - first[j]
    pair[1], scratch = row[width + SQUARE], new_scratch(frame)
    is_found = correct(function, frame, kind, detail, row[:width], work[0], work[1], pair, scratch)
    row[width + SQUARE] = pair[1] if is_found else np.nan
    return row


@kernel
def scan(
    function: NativeFunction, frame: Any, starts: Array, held: int, can_oscillate: bool
) -> Array:
    """Seeds of curves, on the branches through `starts`. These are sorted by the parameter held."""
    width, scratch = starts.shape[1], new_scratch(frame)
    level, columns = width - 2 + held, width + INVASION_TESTS + len(frame[5])
    rows, work, pair = np.empty((4 * MOST_POINTS, columns)), np.zeros((4, width)), np.zeros(2)
    heading, across, point, tangent = work[0], work[1], work[2], work[3]
    across[level] = 1.0
    seeds, used = [0.0][:0], 0
    for number in range(len(starts)):
        if starts[number, level] != starts[number - 1, level] or used > 2 * MOST_POINTS - 2:
            used = 0
        if _is_on(starts[number], rows[:used], width, _SHARPEST_TURN[1]):
            continue
        for side in (1.0, -1.0):
            heading[width - 1 - held], branch = side, rows[used : used + MOST_POINTS]
            for j in range(columns):
                branch[0, j] = starts[number, j] if j < width else 0.0
            count, _ = _follow(
                function, frame, np.int64(LINE), held, can_oscillate, heading, branch, scratch
            )
            used += count + 1
            rows[used - 1, 0] = np.nan  # no chord joins two branches
            for k in range(1, count):
                before, after = branch[k - 1], branch[k]
                for test in range(FOLD_TEST, columns - width):
                    if not _is_crossed(before, after, width, test):
                        continue
                    kind, detail = INVASION, max(test - INVASION_TESTS, 0)
                    if test == HOPF_TEST:
                        kind = HOPF
                    elif test == FOLD_TEST:
                        turns = before[width + DRIFT] * after[width + DRIFT] < 0
                        kind = FOLD if turns else CROSSING
                    share = before[width + test] / (before[width + test] - after[width + test])
                    share = share if 0 <= share <= 1 else 0.5
                    for j in range(width):
                        point[j] = before[j] + share * (after[j] - before[j])
                    pair[0], pair[1] = 0.0, max(before[width + SQUARE], after[width + SQUARE])
                    is_solved = correct(
                        function, frame, kind, detail, point, across, tangent, pair, scratch
                    )
                    is_solved &= _distance(point, before, 0, width) < 2 * _BRACKET
                    for j in range(width):
                        seeds.append(point[j] if is_solved else before[j])
                    for entry in (pair[1], float(kind), float(detail), 1.0 * is_solved):
                        seeds.append(entry)
    return np.array(seeds).reshape(len(seeds) // (width + 4), width + 4)
