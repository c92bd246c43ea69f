"""Runs that stay bounded and never repeat: chaos, and motion on a torus."""

import numpy as np

from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.periodicity import CAUGHT, return_distances
from ecoepi.analysis.outcomes.persistence import RARE
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.lyapunov import GrowthRate, smooth_weights

_FEWEST_RETURNS = 24
_WIDER = 2.0  # a range that changes by this factor within a stretch is not yet the attractor's
_STRETCHED = 15.0  # e-folds of a disturbance; shear on a torus or a slow drift gives fewer
_FLAT = 1e-3  # e-folds from one return to the next, of a disturbance on a torus
_FEWEST_ON_A_TORUS = 100  # returns
_SAME_AVERAGE = 1e-5  # of the spread; smoothly weighted averages converge that fast only on a torus


class IrregularMotion:
    """The evidence for chaos adds up from look to look, for as long as the run stays level."""

    def __init__(self, run: FollowedRun) -> None:
        self.run = run
        self._exponent: GrowthRate | None = None

    @property
    def is_promising(self) -> bool:
        """Whether one more look is likely to show chaos."""
        exponent = self._exponent
        return exponent is not None and exponent.value * exponent.duration > _STRETCHED / 3

    def verdict(self) -> Verdict | None:
        run, returns = self.run, self.run.returns()
        earlier, self._exponent = self._exponent, None
        if len(returns) < _FEWEST_RETURNS or not _is_level(run):
            return None
        # A run that has just fallen into a stable rhythm may have had a chaotic transient.
        if return_distances(returns).min() < CAUGHT or not (latest := run.largest_exponent()):
            return None
        goes_on = earlier is not None and latest.value > earlier.value / 2
        self._exponent = exponent = earlier.pooled(latest) if earlier and goes_on else latest
        if exponent.is_positive and exponent.value * exponent.duration > _STRETCHED:
            return Verdict(Fate.CHAOS, run, exponent=exponent.value)
        duration = run.history.times[-1] - run.history.times[run.history.latest]
        if abs(latest.value) * duration < _FLAT * len(returns) and averages_agree(returns):
            return Verdict(Fate.QUASI_PERIODIC, run, exponent=0.0)
        return None


def _is_level(run: FollowedRun) -> bool:
    """A variable that is on its way up or down makes the last stretch a passing phase."""
    history = run.history
    early, late = np.array_split(history.values[history.latest :], 2)
    (early_low, early_high), (late_low, late_high) = (
        (half.min(axis=0), half.max(axis=0)) for half in (early, late)
    )
    slack = np.where(history.is_logarithm, CAUGHT, RARE * history.highest)
    overlap = np.minimum(early_high, late_high) - np.maximum(early_low, late_low)
    whole = np.maximum(early_high, late_high) - np.minimum(early_low, late_low)
    return bool((whole <= _WIDER * overlap + slack)[run.is_counted].all())


def averages_agree(returns: Array) -> bool:
    """Over the two halves of the run. See Das and others, "Quantitative quasiperiodicity"."""
    if len(returns) < _FEWEST_ON_A_TORUS:
        return False
    centred = (returns - returns.mean(axis=0)) / np.ptp(returns, axis=0).max()
    first, second = (
        smooth_weights(np.ones(len(half))) @ np.hstack([half, half**2])
        for half in np.array_split(centred, 2)
    )
    return bool(np.abs(first - second).max() < _SAME_AVERAGE)
