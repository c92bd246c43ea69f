"""Follow many runs in compiled code, each only until a stable equilibrium has caught it.

This is the judge's own test for a listed equilibrium, with its thresholds. It gives no other
verdict: every run that it does not catch goes to the judge.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.outcomes.flows import FAR
from ecoepi.analysis.outcomes.persistence import RARE
from ecoepi.analysis.outcomes.rest import CONVERGED
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Coordinates
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.planes import WORTH_A_CHECK
from ecoepi.model.state_space import StateSpace
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

NOT_CAUGHT = -1
TOLERANCE = 1e-6  # enough to tell which way a run goes, a cell's width from the watershed
# Steps between looks. The long stretches let the stiff method carry a slow approach.
_STRETCHES = (30, 12, 12, 12, 12, 12, 20, 20, 60, 60, 100, 100, 200, 200, 300)


def converged_targets(
    space: StateSpace,
    coordinates: Coordinates,
    parameters: Array,
    starts: Array,
    targets: Array,
    owners: NDArray[np.int64],
) -> NDArray[np.int64]:
    """For each row of `parameters` and `starts`, the row of `targets` that catches its run.

    Run k may be caught by the targets from `owners[k, 0]` up to `owners[k, 1]`.
    """
    function, logarithm = coordinates.rates, coordinates.is_logarithm
    floors = np.where(space.initial == 0, space.scales.variables, 0.0)
    floors[list(space.running_totals)] = np.inf
    end = FAR / space.scales.rate
    return np.asarray(
        _converged(function, parameters, starts, logarithm, targets, owners, floors, end)
    )


@kernel
def _converged(
    function: NativeFunction,
    parameters: Array,
    starts: Array,
    is_logarithm: NDArray[np.bool_],
    targets: Array,
    owners: NDArray[np.int64],
    floors: Array,
    end: float,
) -> NDArray[np.int64]:
    caught = np.full(len(starts), NOT_CAUGHT)
    for run in range(len(starts)):
        t, y, near = 0.0, starts[run].copy(), NOT_CAUGHT
        if _may_be_symmetric(function, parameters[run], y, is_logarithm):
            continue
        for steps in _STRETCHES:
            if owners[run, 1] == owners[run, 0]:
                break
            knots, _pieces, y, stop = stepping.integrate(
                function, parameters[run], t, end, y, is_logarithm, TOLERANCE, steps,
                np.zeros(1), None,
            )  # fmt: skip
            t, before, near = knots[-1], near, NOT_CAUGHT
            for target in range(owners[run, 0], owners[run, 1]):
                if _is_near(y, starts[run], floors, is_logarithm, targets[target]):
                    near = target
            # Twice in a row, so that a run that only passes by does not count.
            if near != NOT_CAUGHT and (near == before or stop == stepping.FINISHED):
                caught[run] = near
            if caught[run] != NOT_CAUGHT or stop != stepping.OUT_OF_STEPS:
                break
    return caught


@kernel
def _may_be_symmetric(
    function: NativeFunction, parameters: Array, y: Array, is_logarithm: NDArray[np.bool_]
) -> bool:
    """Whether two variables grow alike per head. Rounding might then decide a run here."""
    rates = np.empty((1, len(y)))
    call_native(function, 0.0, y, parameters, rates, 0)
    per_head = np.where(is_logarithm, rates[0], rates[0] / y)  # NaN for one that is held at zero
    for i in range(len(y)):
        for j in range(i):
            if abs(per_head[i] - per_head[j]) <= WORTH_A_CHECK * abs(per_head[i]) < math.inf:
                return True
    return False


@kernel
def _is_near(
    y: Array, start: Array, floors: Array, is_logarithm: NDArray[np.bool_], target: Array
) -> bool:
    for i in range(len(y)):
        value, first = (math.exp(y[i]), math.exp(start[i])) if is_logarithm[i] else (y[i], start[i])
        allowed = CONVERGED * abs(target[i]) if target[i] else RARE * max(abs(first), floors[i])
        if not abs(value - target[i]) <= allowed:
            return False
    return True
