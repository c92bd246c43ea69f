"""R₀ along a cycle of the healthy populations.

It is the number by which new infections must be divided for a few cases neither to grow nor to
fade over one lap. See Wang and Zhao, "Threshold dynamics for compartmental epidemic models in
periodic environments".
"""

import math

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.reproduction.next_generation import generation_matrices, is_proper
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import spectral_radius
from ecoepi.runtime.deadlines import check_deadline

_PARTS = 6  # of each step of the lap
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
# Two exponentials for each part give order 4, and need no commutator, which fast rates would spoil.
_BLENDS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6
_WIDEST = 60.0  # factors of e from 1, beyond which R₀ is 0 or unbounded for all purposes


def along_cycle(model: Model, parameters: Array, cycle: Cycle) -> float:
    """NaN if the method does not apply."""
    # From where the rarest population is at its commonest, as a double may not hold its trough.
    orbit = np.nan_to_num(cycle.states)  # a running total may start anywhere
    alive = orbit.any(axis=0)
    start = orbit[np.abs(orbit[:, alive]).min(axis=1).argmax()]
    lap = solve(model, parameters, start, cycle.period)
    edges = lap.fine_times(_PARTS)
    widths = np.diff(edges)
    states = lap.states_at((edges[:-1, None] + widths[:, None] * _GAUSS).ravel())
    matrices = generation_matrices(model, parameters, states)
    if matrices is None or not is_proper(matrices) or not start[alive].all():
        return math.nan
    paired = matrices.reshape(len(widths), 2, *matrices.shape[1:])
    blended = np.einsum("p,ab,pbkij->kpaij", widths, _BLENDS, paired)
    new, removal = blended.reshape(2, -1, *matrices.shape[2:])
    if not new.any():
        return 0.0

    def growth(logarithm: float) -> float:
        check_deadline()
        return _log_multiplier(new * math.exp(-logarithm) - removal)

    averaged = np.linalg.eigvals(new.sum(axis=0) @ np.linalg.pinv(removal.sum(axis=0)))
    low = high = math.log(np.abs(averaged).max() or 1.0)
    while growth(high) > 0 and high < _WIDEST:
        low, high = high, high + 1
    while growth(low) <= 0 and low > -_WIDEST:
        low, high = low - 1, low
    if high >= _WIDEST or low <= -_WIDEST:
        return math.inf if high >= _WIDEST else 0.0
    return math.exp(brentq(growth, low, high))


def _log_multiplier(exponents: Array) -> float:
    """Of the product of their exponentials, kept within the range of doubles."""
    if exponents.shape[1] == 1:
        return float(exponents.sum())
    shifts = np.linalg.eigvals(exponents).real.max(axis=1)
    factors, total = (
        expm(exponents - shifts[:, None, None] * np.eye(exponents.shape[1])),
        shifts.sum(),
    )
    while len(factors) > 1:
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        sizes = np.abs(factors).max(axis=(1, 2))
        factors, total = factors / sizes[:, None, None], total + np.log(sizes).sum()
    return float(total + np.log(spectral_radius(factors[0])))
