"""One step of Dormand and Prince's explicit Runge-Kutta method of order 8 (DOP853).

    k_i = f(t + c_i h, y + h Σ_j a_ij k_j),  y_new = y + h Σ_i b_i k_i

The error estimate blends embedded ones of orders 5 and 3, and three more stages give a dense output
of order 7. The k_i are the rows of `stages`, of shape (16, n). The coefficients are SciPy's.

Source: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

STAGES = 16  # twelve for the step, the rate at its end, and three for interpolation
END = 12  # the stage at the end of the step, which is also the first of the next one
_ABOVE_ROUNDING = 1e-8  # a squared gap between stages, in units of the error allowed
_THIRD_ORDER_WEIGHT = 0.01  # in the blend, as in the source
_A = np.zeros((STAGES, STAGES))
_A[:END, :END] = DOP853.A
_A[END, :END] = DOP853.B
_A[END + 1 :] = DOP853.A_EXTRA
_C = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_E3 = np.ascontiguousarray(DOP853.E3)  # the weights of the two error estimates
_E5 = np.ascontiguousarray(DOP853.E5)
_D = np.ascontiguousarray(DOP853.D)  # those of the dense output


@kernel
def explicit_step(
    function: NativeFunction,
    parameters: Array,
    t: float,
    h: float,
    y: Array,
    allowed: Array,
    stages: Array,
    y_new: Array,
    argument: Array,
    pieces: Array,
    step: int,
) -> tuple[float, float]:
    """Try a step from `stages[0]`; if its error is at most 1, write `pieces[step]`.

    Returns the error in units of `allowed`, and an estimate of the fastest rate of decay or
    growth nearby (0 where rounding hides it).
    """
    n = len(y)
    error = fastest = 0.0
    for stage in range(1, STAGES):
        if stage == END:
            for i in range(n):
                y_new[i] = argument[i]
        for i in range(n):
            total = 0.0
            for earlier in range(stage):
                total += _A[stage, earlier] * stages[earlier, i]
            argument[i] = y[i] + h * total
        call_native(function, t + _C[stage] * h, argument, parameters, stages, stage)
        if stage != END:
            continue
        fifth_order = third_order = rate_gap = state_gap = 0.0
        for i in range(n):
            e5 = e3 = 0.0
            for earlier in range(END + 1):
                e5 += _E5[earlier] * stages[earlier, i]
                e3 += _E3[earlier] * stages[earlier, i]
            fifth_order += (h * e5 / allowed[i]) ** 2
            third_order += (h * e3 / allowed[i]) ** 2
            # The last two stages are at the same time, so their differences sample the Jacobian.
            rate_gap += ((stages[END, i] - stages[END - 1, i]) / allowed[i]) ** 2
            state_gap += ((argument[i] - y_new[i]) / allowed[i]) ** 2
            y_new[i] = argument[i]
        error = (
            0.0
            if fifth_order == 0
            else fifth_order / math.sqrt(fifth_order + _THIRD_ORDER_WEIGHT * third_order)
        )
        fastest = math.sqrt(rate_gap / state_gap) if state_gap > _ABOVE_ROUNDING else 0.0
        if not error <= 1:
            return error, 0.0

    for i in range(n):
        change = y_new[i] - y[i]
        pieces[step, 0, i] = y[i]
        pieces[step, 1, i] = change
        pieces[step, 2, i] = h * stages[0, i] - change
        pieces[step, 3, i] = 2 * change - h * (stages[0, i] + stages[END, i])
        for row in range(4):
            total = 0.0
            for stage in range(STAGES):
                total += _D[row, stage] * stages[stage, i]
            if not math.isfinite(total):
                return math.nan, 0.0
            pieces[step, 4 + row, i] = h * total
    return error, fastest
