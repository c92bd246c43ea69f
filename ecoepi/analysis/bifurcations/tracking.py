"""Follow the roots on a face that algebra cannot solve, by Newton's method."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.equilibria.newton import EPSILON, FaceEquations
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Array
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.runtime.kernels import kernel

ITERATIONS = 60
FRESH_STARTS = 4  # at each value; a root found at any value is handed on to its neighbours
FIRST_STARTS = 100
MAX_ROOTS = 24
LARGEST = 1e70  # beyond this, powers overflow or underflow and mimic roots


class Tracker:
    """The regular roots on one face, at every parameter value tried so far."""

    def __init__(self, equations: FaceEquations, parameters: Array, index: int) -> None:
        self.equations, self.parameters, self.index = equations, parameters.copy(), index
        self.present = np.array(equations.present, np.int64)
        self.generator = np.random.default_rng(0)
        self.values: list[float] = []
        self.roots: dict[float, Array] = {}

    def add(self, values: list[float]) -> set[float]:
        """Solve at new values. Returns them, with any earlier ones that gained a root."""
        count = FRESH_STARTS + FIRST_STARTS // len(values) * (not self.values)
        shape = (len(values), count, len(self.present))
        spreads = np.resize([1.0, 3.0, 1.0, 8.0], count)[:, None]
        starts = np.zeros((*shape[:2], self.equations.size))
        starts[:, :, self.present] = np.exp(spreads * self.generator.standard_normal(shape))
        for value, fresh in zip(values, starts, strict=True):
            place = bisect_left(self.values, value)
            nearby = [self.roots[other] for other in self.values[max(place - 1, 0) : place + 1]]
            self.values.insert(place, value)
            self.roots[value] = self._solve(value, [*nearby, fresh])
        changed, waiting = set(values), list(values)
        while waiting:
            value = waiting.pop()
            place = bisect_left(self.values, value)
            for other in self.values[max(place - 1, 0) : place + 2]:
                known = self.roots[other]
                if other == value or not len(self.roots[value]):
                    continue
                if len(found := self._solve(other, [known, self.roots[value]])) > len(known):
                    self.roots[other] = found
                    changed.add(other)
                    waiting.append(other)
        return changed

    def _solve(self, value: float, starts: list[Array]) -> Array:
        check_deadline()
        self.parameters[self.index] = value
        function = self.equations.function
        return roots_from(function, self.present, self.parameters, np.concatenate(starts))


@kernel
def roots_from(
    function: NativeFunction, present: NDArray[np.int64], parameters: Array, starts: Array
) -> Array:
    """The distinct roots of `FaceEquations` that the starts lead to. Overwrites `starts`."""
    size, order = starts.shape[1], len(present)
    output = np.empty((1, size * (2 + order)))
    work, errors = np.empty((order, 2 * order)), np.empty((len(starts), size))
    count = 0
    for row in range(len(starts)):
        state = starts[row]
        if count == MAX_ROOTS or not _converges(
            function, present, parameters, state, errors[count], output, work
        ):
            continue
        is_new = True
        for other in range(count):
            same = True
            for i in present:
                allowed = 4 * (errors[count, i] + errors[other, i]) * state[i]
                same = same and abs(state[i] - starts[other, i]) <= allowed
            is_new = is_new and not same
        if is_new:
            for i in range(size):
                starts[count, i] = state[i]
            count += 1
    return starts[:count]


@kernel
def polish_all(
    function: NativeFunction,
    present: NDArray[np.int64],
    parameters: Array,
    index: int,
    values: Array,
    states: Array,
    widths: Array,
) -> None:
    """Move each state to its root, unless that lies outside its enclosure's relative width."""
    for row in range(len(states)):
        parameters[index] = values[row]
        roots = roots_from(function, present, parameters, states[row : row + 1].copy())
        is_inside = len(roots) > 0
        for i in range(states.shape[1] if is_inside else 0):
            is_inside &= abs(roots[0, i] - states[row, i]) <= widths[row] * states[row, i]
        for i in range(states.shape[1] if is_inside else 0):
            states[row, i] = roots[0, i]


@kernel
def _converges(
    function: NativeFunction,
    present: NDArray[np.int64],
    parameters: Array,
    state: Array,
    errors: Array,
    output: Array,
    work: Array,
) -> bool:
    """Iterate until the steps are as small as rounding allows; `errors` gets that relative size."""
    size, order = len(state), len(present)
    for _ in range(ITERATIONS):
        call_native(function, 0.0, state, parameters, output, 0)
        for i in range(order):
            for j in range(order):
                work[i, j] = output[0, 2 * size + present[i] * order + j]
                if not (abs(work[i, j]) < np.inf and 1 / LARGEST < state[present[i]] < LARGEST):
                    return False
                work[i, order + j] = 1.0 if i == j else 0.0
        _invert(work)
        settled, shortening = True, 1.0
        for i in range(order):
            step, error = 0.0, 1e-14
            for j in range(order):
                step += work[i, order + j] * output[0, present[j]]
                error += abs(work[i, order + j]) * output[0, size + present[j]] * 4 * EPSILON
            if not abs(step) < 1e12:
                return False
            work[i, 0], errors[present[i]] = step, error
            settled = settled and abs(step) <= error < 1e-2
            shortening = max(shortening, step / 0.9, -step / 9)  # at most a factor of ten
        if settled:
            for i in range(size):  # the absent populations must stay absent
                if state[i] == 0 and not abs(output[0, i]) <= 1e-12 * output[0, size + i]:
                    return False
            return True
        for i in range(order):
            state[present[i]] *= 1 - work[i, 0] / shortening
    return False


@kernel
def _invert(work: Array) -> None:
    """Gauss-Jordan elimination of [A | I]."""
    order = len(work)
    for k in range(order):
        best = k
        for i in range(k + 1, order):
            if abs(work[i, k]) > abs(work[best, k]):
                best = i
        pivot = work[best, k]
        for j in range(2 * order):
            entry = work[best, j] / pivot
            work[best, j] = work[k, j]
            work[k, j] = entry
        for i in range(order):
            factor = work[i, k] if i != k else 0.0
            for j in range(2 * order):
                work[i, j] -= factor * work[k, j]
