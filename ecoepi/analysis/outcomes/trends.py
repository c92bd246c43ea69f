"""Runs that never level off: ever deeper swings, and growth without bound."""

from itertools import pairwise

import numpy as np

from ecoepi.analysis.outcomes.history import History
from ecoepi.analysis.outcomes.verdict import FollowedRun
from ecoepi.numerics.arrays import Array

# Depths are in factors of e below a population's peak.
_RECOVERED = 20.0
_DEEP = 100.0
_BEYOND_ANY_PARAMETER = 750.0  # past the smallest double, so no term can still put a floor under it
_PLUNGE = 2.0  # times the depth before
_STILL_DEEPENING = 0.02  # share of the depth; a smaller gain could be a cycle settling
_SAME_PEAK = 0.1  # e-folds
# Of the last gain in depth, to the one before. A sum of gains that shrink faster could be finite.
_UNABATED = 0.95
_HARDLY_ABATING = 0.6
_GROUPS = 4  # of crashes, whose depths are compared
_FAR_OUT = 1e3  # times the largest equilibrium, start or typical size
_KEEPS_GROWING = 0.25  # of its logarithm, while the time doubles


class _Crashes:
    """The troughs from which one population has recovered, and the one that it may be in."""

    def __init__(self, sizes: Array) -> None:
        peak = sizes[len(sizes) // 2 :].max()
        level = peak - _RECOVERED
        self.recoveries = np.flatnonzero((sizes[:-1] < level) & (sizes[1:] >= level))
        self.depths = peak - np.minimum.reduceat(sizes, np.append(0, self.recoveries + 1))

    def plunge(self) -> bool:
        """For swings that deepen fast. Deep and shallow ones may alternate, so thirds count too."""
        thirds = np.array([part.max(initial=0) for part in np.array_split(self.depths, 3)])
        return _plunges(self.depths) or _plunges(thirds)

    def deepen(self) -> bool:
        """Whether it is among those that collapse, once another is shown to."""
        early, late = np.array_split(self.depths, 2)
        is_deeper = late.max(initial=0) > max(early.max() * (1 + _STILL_DEEPENING), _RECOVERED)
        return len(self.recoveries) > 1 and bool(is_deeper)

    def deepen_steadily(self, history: History, is_last: bool) -> bool:
        count = max(len(self.recoveries) // (_GROUPS + 2), 1)
        if len(self.recoveries) <= _GROUPS * count:
            return False
        groups = self.depths[:-1][-_GROUPS * count :].reshape(_GROUPS, count)
        depths = groups.max(axis=1)
        gains = np.diff(depths)
        # The deepest troughs of chaos can deepen by chance, but hardly the usual ones with them.
        is_general = (np.diff(groups.mean(axis=1)) > 0).all() and depths[-1] >= self.depths[
            :-1
        ].max()
        if not (is_general and (gains > _STILL_DEEPENING * depths[1:]).all()):
            return False
        # While peaks still grow, some limit may yet come into play.
        edges = self.recoveries[::-count][: _GROUPS + 1][::-1]
        peaks = [history.sizes[a:b].max(axis=0) for a, b in pairwise(edges)]
        is_bounded = (peaks[-1] < np.max(peaks[:-1], axis=0) + _SAME_PEAK).all()
        is_unabated = (gains[1:] >= _UNABATED * gains[:-1]).all()
        if is_bounded and is_unabated and depths[-1] > _BEYOND_ANY_PARAMETER:
            return True
        return bool(
            is_last and depths[-1] > _DEEP and gains[-1] >= _HARDLY_ABATING * gains[:-1].mean()
        )


def _plunges(depths: Array) -> bool:
    """The last may not be over yet."""
    if len(depths) > 1 and depths[-1] < _PLUNGE * depths[-2]:
        depths = depths[:-1]
    last = depths[-3:]
    is_deep = len(last) == 3 and last[1] > _DEEP and last[2] > _BEYOND_ANY_PARAMETER
    return is_deep and all(last[1:] > _PLUNGE * last[:-1]) and last[1] >= depths[:-1].max()


def collapsing(run: FollowedRun, is_last: bool) -> tuple[int, ...]:
    """The populations that recover again and again, each time from nearer to zero.

    The run is then nearing a heteroclinic cycle on the boundary, as in May and Leonard, "Nonlinear
    aspects of competition between three species".
    """
    history = run.history
    is_deep = history.sizes.min(axis=0) < history.sizes.max(axis=0) - _RECOVERED
    suspects = np.flatnonzero(history.is_logarithm & run.is_counted & is_deep).tolist()
    crashes = {k: _Crashes(history.sizes[:, k]) for k in suspects}
    shown = {
        k
        for k, own in crashes.items()
        if (is_last and own.plunge()) or own.deepen_steadily(history, is_last)
    }
    return tuple(k for k, own in crashes.items() if k in shown or own.deepen()) if shown else ()


def growing(run: FollowedRun) -> tuple[int, ...]:
    """The variables that do not level off, if one has left every equilibrium far behind."""
    history, dynamics = run.history, run.dynamics
    known = np.maximum(np.abs(dynamics.initial), dynamics.sizes)
    if not (run.is_counted & (history.highest > _FAR_OUT * known)).any():
        return ()
    marks = history.times[-1] * np.array([0.125, 0.25, 0.5, 1])
    # Steady growth takes such long steps that a doubling of the time may hold none.
    values = np.array([np.interp(marks[1:], history.times, column) for column in history.values.T])
    tops = History(marks[1:], values.T, history.is_logarithm).sizes.copy()
    rows = pairwise(np.searchsorted(history.times, marks))
    for top, (first, last) in zip(tops, rows, strict=True):
        np.maximum(top, history.sizes[first:last].max(axis=0, initial=-np.inf), out=top)
    gains = np.diff(tops, axis=0)
    grows = (gains > _KEEPS_GROWING).all(axis=0) & (gains[1] > _HARDLY_ABATING * gains[0])
    if not (grows := grows & run.is_counted).any():
        return ()
    beyond = tops[-1] - np.log(np.abs([known, *run.landmarks()]).max(axis=0))
    if not (is_far_out := grows & (beyond > np.log(_FAR_OUT))).any():
        return ()
    is_rising = (history.values[-1] > 0) | history.is_logarithm
    goes_along = is_rising == is_rising[np.argmax(np.where(is_far_out, gains[1], 0))]
    return tuple(np.flatnonzero(grows & goes_along & (beyond > 0)).tolist())
