"""One step of Dormand and Prince's explicit method of order 8, with SciPy's coefficients."""

import math

import numpy as np
from scipy.integrate import DOP853

from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

STAGES = 16  # twelve for the step, the slope at its end, and three for interpolation
END = 12
_ABOVE_ROUNDING = 1e-8  # a squared gap between stages, in units of the error allowed
_A = np.zeros((STAGES, STAGES))
_A[:END, :END], _A[END, :END], _A[END + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_C = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_E3, _E5, _D = (np.ascontiguousarray(table) for table in (DOP853.E3, DOP853.E5, DOP853.D))


@kernel
def explicit_step(
    function: NativeFunction,
    parameters: Array,
    t: float,
    h: float,
    y: Array,
    allowed: Array,
    slopes: Array,
    y_new: Array,
    scratch: Array,
    pieces: Array,
    step: int,
) -> tuple[float, float]:
    """Try a step from `slopes[0]`; if its error is at most 1, write `pieces[step]`.

    Returns the error in units of `allowed`, and an estimate of the fastest rate of decay or
    growth nearby (0 where rounding hides it).
    """
    n = len(y)
    error = fastest = 0.0
    for stage in range(1, STAGES):
        if stage == END:
            for i in range(n):
                y_new[i] = scratch[i]
        for i in range(n):
            total = 0.0
            for earlier in range(stage):
                total += _A[stage, earlier] * slopes[earlier, i]
            scratch[i] = y[i] + h * total
        call_native(function, t + _C[stage] * h, scratch, parameters, slopes, stage)
        if stage != END:
            continue
        fifth = third = slope_gap = state_gap = 0.0
        for i in range(n):
            e5 = e3 = 0.0
            for earlier in range(END + 1):
                e5 += _E5[earlier] * slopes[earlier, i]
                e3 += _E3[earlier] * slopes[earlier, i]
            fifth += (h * e5 / allowed[i]) ** 2
            third += (h * e3 / allowed[i]) ** 2
            # The last two stages are at the same time, so their differences sample the Jacobian.
            slope_gap += ((slopes[END, i] - slopes[END - 1, i]) / allowed[i]) ** 2
            state_gap += ((scratch[i] - y_new[i]) / allowed[i]) ** 2
            y_new[i] = scratch[i]
        error = 0.0 if fifth == 0 else fifth / math.sqrt(fifth + 0.01 * third)
        fastest = math.sqrt(slope_gap / state_gap) if state_gap > _ABOVE_ROUNDING else 0.0
        if not error <= 1:
            return error, 0.0

    for i in range(n):
        change = y_new[i] - y[i]
        pieces[step, 0, i] = y[i]
        pieces[step, 1, i] = change
        pieces[step, 2, i] = h * slopes[0, i] - change
        pieces[step, 3, i] = 2 * change - h * (slopes[0, i] + slopes[END, i])
        for row in range(4):
            total = 0.0
            for stage in range(STAGES):
                total += _D[row, stage] * slopes[stage, i]
            if not math.isfinite(total):
                return math.nan, 0.0
            pieces[step, 4 + row, i] = h * total
    return error, fastest
