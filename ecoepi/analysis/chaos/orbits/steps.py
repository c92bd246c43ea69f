"""The orbit diagram of a map, in one compiled loop over the values of the parameter.

A run has settled once it returns to a point while disturbances shrink. Otherwise its largest
exponent, with the error from blocks of steps, shows chaos or leaves it undecided. Where that is 0,
the test of the sentence's judge tells a torus from a slow spiral.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.chaos.orbits.attractors import MOST_PEAKS, Attractor
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.irregular import averages_agree
from ecoepi.analysis.outcomes.periodicity import CAUGHT, return_distances
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.stepping import CEILING
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.logarithms import without_cancellation
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.discrete import next_values
from ecoepi.model.system import System, derivative
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

_FATES = (
    Fate.UNDECIDED, Fate.EQUILIBRIUM, Fate.CYCLE, Fate.CHAOS, Fate.QUASI_PERIODIC, Fate.UNBOUNDED,
    Fate.REACHED_ZERO, Fate.STOPPED,
)  # fmt: skip
_UNDECIDED, _FIXED, _CYCLE, _CHAOS, _TORUS, _UNBOUNDED, _BELOW_ZERO, _STOPPED = range(len(_FATES))
_BLOCK = MOST_PEAKS  # steps
_FEWEST_BLOCKS, _MOST_BLOCKS = 16, 600  # of a run that does not repeat; the first half is transient
_RETURNED = 1e-10  # relative
_DISTINCT = 1e-6  # relative; a run that alternates about a point returns first after two steps
_GONE = 1e-14  # of its typical size
_CLEARLY, _LEAST_CHAOS = 4.0, 0.01  # times its error, and e-folds in a step
_GROWING = 1.5  # times, in eight blocks
_FLAT = 2e-4  # e-folds in a step: no exponent
_ON_A_TORUS = 8192  # steps that are averaged
# A population that died out comes back with this share of its typical size. Otherwise it could
# never return, and every extinction would look like hysteresis.
RESEEDED = 1e-4
NUDGE = 1e-3  # relative; so that a run leaves a state that has turned unstable
SAME_BAND = 0.3  # of the spread of values that never repeat. Samples of one band differ by less


class _Found(NamedTuple):
    """A row for each value."""

    fates: NDArray[np.intp]
    counts: NDArray[np.intp]  # of its points
    points: Array
    exponents: Array
    lasts: Array  # the states at which the runs ended

    @classmethod
    def empty(cls, size: int, variables: int) -> "_Found":
        return cls(
            np.zeros(size, np.intp),
            np.zeros(size, np.intp),
            np.empty((size, _BLOCK)),
            np.empty(size),
            np.empty((size, variables)),
        )

    def attractors(self) -> list[Attractor]:
        rows = zip(
            self.fates.tolist(),
            self.points,
            self.counts.tolist(),
            self.exponents.tolist(),
            strict=True,
        )
        return [
            Attractor(_FATES[fate], own[:count], exponent) for fate, own, count, exponent in rows
        ]


def both_sweeps(
    dynamics: Dynamics, index: int, column: int, values: Array
) -> list[list[Attractor]]:
    """The rising one and the falling one, each by ascending value."""
    rising = _run(dynamics, index, column, values)
    met = _Found._make(np.flip(own, 0).copy() for own in rising)
    falling = _run(dynamics, index, column, values[::-1], met=met)
    return [rising.attractors(), falling.attractors()[::-1]]


def attractor_after(
    before: Attractor | None, dynamics: Dynamics, index: int, column: int
) -> Attractor:
    found = _run(dynamics, index, column, dynamics.parameters[[index]], before and before.last)
    last = list(map(Amount, found.lasts[0].tolist())) if found.counts[0] else None
    return found.attractors()[0]._replace(last=last)


def _run(
    dynamics: Dynamics, index: int, column: int, values: Array, last: list[Amount] | None = None,
    met: _Found | None = None,
) -> _Found:  # fmt: skip
    start, size = dynamics.initial, len(dynamics.initial)
    found, met = _Found.empty(len(values), size), met or _Found.empty(len(values), size)
    function, parameters = _step_and_tangent(dynamics.model.system), dynamics.parameters.copy()
    held = dynamics.held_in(list(map(Amount, start.tolist())))
    is_population = np.array([k in dynamics.populations for k in range(size)])
    is_free = np.array([k not in held for k in range(size)])
    state = state_of(last) if last else np.full(size, np.nan)
    _sweep(
        function, parameters, index, values.copy(), start,
        state, dynamics.sizes, is_population, is_free, column, *found, met.fates,
        met.points, met.exponents,
    )  # fmt: skip
    for place in np.flatnonzero(found.fates == _TORUS).tolist():
        parameters[index], rows = values[place], np.empty((_ON_A_TORUS + 1, 2 * size))
        rows[0] = np.append(found.lasts[place], dynamics.sizes)
        stop, _ = _steps(function, parameters, rows, dynamics.sizes, is_population, _ON_A_TORUS)
        if stop or not _is_a_torus(rows[:, :size] / dynamics.sizes):
            found.fates[place] = _UNDECIDED
    return found


def _is_a_torus(points: Array) -> bool:
    return bool(return_distances(points).min() >= CAUGHT) and averages_agree(points)


@shared()
def _step_and_tangent(system: System) -> NativeFunction:
    """Of a state and a disturbance: both, one step later."""
    values, shifts = (
        next_values(system),
        sympy.symbols(f"d:{len(system.variables)}", cls=sympy.Dummy),
    )
    pairs = list(zip(system.variables, shifts, strict=True))
    moved = [sympy.Add(*(derivative(value, x) * shift for x, shift in pairs)) for value in values]
    outputs = [*map(without_cancellation, values), *moved]
    return NativeFunction(outputs, (*system.variables, *shifts), system.parameters)


@kernel
def _sweep(
    function: NativeFunction, parameters: Array, index: int, values: Array, start: Array,
    state: Array, sizes: Array, is_population: Flags, is_free: Flags, column: int,
    fates: NDArray[np.intp], counts: NDArray[np.intp], points: Array, exponents: Array,
    lasts: Array, met_fates: NDArray[np.intp], met_points: Array, met_exponents: Array,
) -> None:  # fmt: skip
    """`state` is NaN to begin afresh, and is left as the last run ends.

    Chaos that the other sweep has `met`, and that this one is on too, is not measured again.
    """
    size, rows, growths = len(start), np.empty((_BLOCK + 1, 2 * len(start))), np.empty(_MOST_BLOCKS)
    for place in range(len(values)):
        parameters[index] = values[place]
        if (
            place
            and fates[place - 1] == met_fates[place - 1] == met_fates[place] == _CHAOS
            and _are_one_band(points[place - 1], met_points[place - 1])
            and _are_one_band(met_points[place - 1], met_points[place])
        ):
            for k in range(2 * size):
                rows[0, k] = rows[_BLOCK, k]
            if not _steps(function, parameters, rows, sizes, is_population, _BLOCK)[0]:
                fates[place], counts[place], exponents[place] = _CHAOS, _BLOCK, met_exponents[place]
                for k in range(_BLOCK):
                    points[place, k] = rows[_BLOCK - k, column]
                for k in range(size):
                    state[k] = lasts[place, k] = rows[_BLOCK, k]
                continue
        for is_afresh in (math.isnan(state[0]), True):
            for k in range(size):
                value = start[k] if is_afresh else state[k] * (1 + NUDGE * math.cos(1 + k))
                is_lost = is_free[k] and not is_afresh and abs(value) < _GONE * sizes[k]
                rows[0, k] = RESEEDED * sizes[k] if is_lost else value
                rows[0, size + k] = is_free[k] * sizes[k] * (1.1 + math.cos(1 + k))
            fate, count, exponent = _settle(
                function, parameters, rows, sizes, is_population, growths
            )
            if (
                count or is_afresh
            ):  # the last attractor may lie outside the basin of any that is left
                break
        fates[place], counts[place], exponents[place] = fate, count, exponent
        for k in range(count):
            value = rows[_BLOCK - k, column]
            is_gone = fate in (_FIXED, _CYCLE) and abs(value) < _GONE * sizes[column] and count == 1
            points[place, k] = 0.0 if is_gone else value
        for k in range(size):
            state[k] = lasts[place, k] = rows[_BLOCK, k] if count else math.nan


@kernel
def _settle(
    function: NativeFunction, parameters: Array, rows: Array, sizes: Array, is_population: Flags,
    growths: Array,
) -> tuple[int, int, float]:  # fmt: skip
    """From `rows[0]`. Gives the fate, how many of the last rows show it, and the exponent.

    A torus is only proposed.
    """
    size, mean, reach, is_growing = len(sizes), math.nan, 0.0, False
    for block in range(_MOST_BLOCKS):
        stop, growths[block] = _steps(function, parameters, rows, sizes, is_population, _BLOCK)
        if stop:
            return stop, 0, math.nan
        period = _period(rows, sizes, _RETURNED)
        for k in range(2 * size):
            rows[0, k] = rows[_BLOCK, k]
        if period:  # the exponent is taken over whole laps
            laps = _BLOCK // period * period
            period, spare = _period(rows, sizes, _DISTINCT), rows.copy()
            growth = _steps(function, parameters, spare, sizes, is_population, laps)[1]
            if growth <= _FLAT:
                return _FIXED if period == 1 else _CYCLE, max(period, 1), growth
        if (block + 1) % 8:
            continue
        before, reach = reach, np.abs(rows[:, :size] / sizes).max()
        is_growing = reach > _GROWING * before  # it has a positive exponent too
        if block + 1 >= _FEWEST_BLOCKS:
            kept = growths[(block + 1) // 2 : block + 1]
            mean, error = kept.mean(), kept.std() / math.sqrt(len(kept))
            is_lasting = kept[-4:].mean() > 0 and not period and not is_growing
            if is_lasting and mean > max(_LEAST_CHAOS, _CLEARLY * error):
                return _CHAOS, _BLOCK, mean
    if is_growing:
        return _UNDECIDED, 0, mean
    return _TORUS if abs(mean) < _FLAT else _UNDECIDED, _BLOCK, mean


@kernel
def _steps(
    function: NativeFunction, parameters: Array, rows: Array, sizes: Array, is_population: Flags,
    count: int,
) -> tuple[int, float]:  # fmt: skip
    """Gives the fate that stopped them, or 0, and the disturbance's growth in a step."""
    size, growth = len(sizes), 0.0
    _rescaled(rows, 0, sizes)
    for step in range(1, count + 1):
        call_native(function, 0.0, rows[step - 1], parameters, rows, step)
        for k in range(size):
            if not abs(rows[step, k]) < CEILING:
                return _STOPPED if math.isnan(rows[step, k]) else _UNBOUNDED, math.nan
            if is_population[k] and rows[step, k] < 0:
                if rows[step, k] < -_GONE * sizes[k]:
                    return _BELOW_ZERO, math.nan
                rows[step, k] = 0.0
        if step % 8 == 0 or step == count:
            growth += math.log(_rescaled(rows, step, sizes))
    return 0, growth / count


@kernel
def _rescaled(rows: Array, step: int, sizes: Array) -> float:
    """Brings the disturbance back to length 1, and gives the length that it had."""
    size, length = len(sizes), 0.0
    for k in range(size):
        length = max(length, abs(rows[step, size + k] / sizes[k]))
    is_usable = 0 < length < math.inf  # a slope of exactly 0 leaves nothing of it
    for k in range(size):
        rows[step, size + k] = rows[step, size + k] / length if is_usable else sizes[k]
    return length if length != 0 else 1 / CEILING


@kernel
def _are_one_band(one: Array, other: Array) -> bool:
    gap = max(abs(one.min() - other.min()), abs(one.max() - other.max()))
    return bool(gap < SAME_BAND * min(np.ptp(one), np.ptp(other)))


@kernel
def _period(rows: Array, sizes: Array, tolerance: float) -> int:
    """The fewest steps after which the last row returns, or 0."""
    for lag in range(1, _BLOCK + 1):
        is_back = True
        for k in range(len(sizes)):
            now, before = rows[_BLOCK, k], rows[_BLOCK - lag, k]
            is_gone = max(abs(now), abs(before)) < _GONE * sizes[k]
            is_back = is_back and (is_gone or abs(now - before) <= tolerance * abs(now))
        if is_back:
            return lag
    return 0
