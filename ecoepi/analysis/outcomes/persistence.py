"""Whether a population persists, by its long-run growth rate when rare.

How small it looks raises a suspicion, and no more. It dies out if r = lim (1/t) log x(t) is
negative for a trace of it, on whatever the others do without it. See Schreiber, "Criteria for Cʳ
robust permanence", and Metz, Nisbet and Geritz, "How should we define 'fitness' for general
ecological scenarios?". At an equilibrium r is an eigenvalue, and on a cycle a Floquet exponent.
Elsewhere it is measured here, along a run.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecoepi.analysis.outcomes.fates import LASTING
from ecoepi.analysis.outcomes.verdict import FollowedRun, Look, Verdict
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dynamics import staying_empty
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.numerics.lyapunov import GrowthRate, growth_rates

RARE = 1e-4  # of a population's own peak, or of its typical size
_TRACE = -300.0  # e-folds below its typical size, at which a population acts on nothing
_WIDEST_MIX = 30.0  # e-folds between the classes of one trace
# One that is not yet rare must also decline at these shares of its size. Else it may be heading for
# a lower level, above an Allee threshold.
_SMALLER = (1 / 2, 1 / 8)
_INTERVALS = 72  # into which a stretch is cut, to compare the changes of several populations


def are_rare(run: FollowedRun, sizes: Array) -> Flags:
    """`sizes` are logarithms."""
    return sizes < np.log(RARE * np.maximum(run.history.highest, run.dynamics.sizes))


def vanishing(run: FollowedRun) -> Indices:
    """The variables whose peaks are next to nothing and still falling, and that no other feeds."""
    sizes = run.history.sizes[run.history.latest :]
    quarter = max(len(sizes) // 4, 1)
    before, late = sizes[-2 * quarter : -quarter].max(axis=0), sizes[-quarter:].max(axis=0)
    is_falling = (late < before) | ~run.history.values[-quarter:].any(axis=0)
    return _unfed(run, is_falling & are_rare(run, late))


def _unfed(run: FollowedRun, is_suspect: Flags) -> Indices:
    suspects = frozenset(np.flatnonzero(is_suspect & run.is_counted).tolist())
    if not suspects:
        return suspects
    return staying_empty(run.dynamics.equations, run.held | suspects) - run.held


class Inquiry:
    """Tries the populations that decline in a run that does not repeat."""

    def __init__(self, run: FollowedRun, judge: Callable[[FollowedRun], Verdict]) -> None:
        self.run, self.judge = run, judge
        self.in_doubt: Indices = frozenset()  # they decline, and may or may not come back
        self._without: dict[Indices, Verdict] = {}
        self._can_invade: set[Indices] = set()

    def extinction(self, look: Look) -> Verdict | None:
        """The verdict on the others, if some populations are shown to die out."""
        run, suspects, self.in_doubt = self.run, _declining(self.run), frozenset()
        while suspects and suspects not in self._can_invade:
            others = self._others(suspects)
            if others.fate not in LASTING:  # nothing shows that they die, or that they could
                return None
            rates = _rates_when_rare(run, others, suspects, look)
            if all(rate.is_negative for rate in rates.values()):
                if _is_on_the_way(run, suspects, look):
                    return replace(others, lost=others.lost | suspects)
                self.in_doubt = suspects
                return None
            invaders = {k for k, rate in rates.items() if rate.is_positive}
            if not invaders:
                self.in_doubt = suspects
                return None
            is_left = np.isin(range(len(run.amounts)), list(suspects - invaders))
            if not (left := _unfed(run, is_left)):
                self._can_invade.add(suspects)
            suspects = left
        return None

    def _others(self, absent: Indices) -> Verdict:
        if absent not in self._without:
            amounts = [Amount(0.0) if k in absent else a for k, a in enumerate(self.run.amounts)]
            self._without[absent] = self.judge(self.run.restarted(amounts))
        return self._without[absent]


def _declining(run: FollowedRun) -> Indices:
    has_logarithm = run.history.is_logarithm & run.is_counted
    populations, changes = np.flatnonzero(has_logarithm).tolist(), _Changes(run)
    is_suspect = np.array([rate.is_negative for rate in changes.trends()])
    is_suspect[list(vanishing(run))] = True
    if suspects := _unfed(run, is_suspect & has_logarithm):
        return suspects
    # A slow loss to a close competitor shows only beside that one.
    rates = changes.trends_beside(populations, populations)
    falling = [k for k, rate in rates.items() if rate.is_negative]
    falling.sort(key=lambda k: rates[k].error / -rates[k].value)
    alone = (_unfed(run, np.arange(len(has_logarithm)) == k) for k in falling)
    return next(alone, frozenset())


class _Changes:
    """Those of each variable's logarithm, over equal intervals of the last stretch."""

    def __init__(self, run: FollowedRun) -> None:
        history = run.history
        times, sizes = history.times[history.latest :], history.sizes[history.latest :]
        edges = np.linspace(times[0], times[-1], _INTERVALS + 1)
        self.durations, self.solver_error = np.diff(edges), len(times) * run.effort.tolerance
        self.changes = np.diff([np.interp(edges, times, column) for column in sizes.T]).T

    def trends(self) -> list[GrowthRate]:
        return growth_rates(self.durations, self.changes)

    def trends_beside(self, group: list[int], residents: list[int]) -> dict[int, GrowthRate]:
        """The growth rate of each of `group`, less the swings that it shares with other residents.

        A resident's logarithm has no trend, so it serves as a control variate.
        """
        swings, residuals = self.changes - self.changes.mean(axis=0), self.changes[:, group]
        for column, k in enumerate(group):
            others = [j for j in residents if j != k]
            weights = np.linalg.lstsq(swings[:, others], swings[:, k])[0]
            residuals[:, column] -= self.changes[:, others] @ weights
        rates = growth_rates(self.durations, residuals, self.solver_error)
        return dict(zip(group, rates, strict=True))


def _trends(trial: FollowedRun, group: Indices, look: Look) -> dict[int, GrowthRate]:
    """Over the next stretch of `trial`. They have no sign if it cannot be followed."""
    if trial.advance(look) or not trial.history.is_logarithm[list(group)].all():
        return dict.fromkeys(group, GrowthRate(0.0, math.inf, 0.0))
    others = np.flatnonzero(trial.history.is_logarithm & trial.is_counted).tolist()
    changes = _Changes(trial)
    plain = changes.trends()
    residents = [k for k in others if k not in group and not plain[k].has_sign]
    refined = changes.trends_beside(sorted(group), residents)
    return {k: plain[k] if plain[k].has_sign else refined[k] for k in group}


def _rates_when_rare(
    run: FollowedRun, others: Verdict, group: Indices, look: Look
) -> dict[int, GrowthRate]:
    """A trace of `group`, in its present mix, is put on the attractor of the others."""
    typical, members = np.log(run.dynamics.sizes), sorted(group)
    sizes = run.history.sizes[-1] - typical
    mix = np.maximum(sizes - sizes[members].max(), -_WIDEST_MIX)
    amounts = [
        Amount(1.0, typical[k] + _TRACE + mix[k]) if k in group else
        Amount(0.0) if k in others.lost else amount
        for k, amount in enumerate(others.run.amounts)
    ]  # fmt: skip
    trial = run.restarted(amounts)
    rates = _trends(trial, group, look)
    has_come_back = trial.history.sizes.max(axis=0) - typical > _TRACE / 10
    certain = GrowthRate(math.inf, 0.0, 0.0)
    return {k: certain if has_come_back[k] else rate for k, rate in rates.items()}


def _is_on_the_way(run: FollowedRun, group: Indices, look: Look) -> bool:
    """Whether populations that cannot invade are in fact bound for zero."""
    if group <= vanishing(run):
        return True
    for share in _SMALLER:
        amounts = [
            Amount(share * amount.mantissa, amount.scale) if k in group else amount
            for k, amount in enumerate(run.amounts)
        ]
        if not all(
            rate.is_negative for rate in _trends(run.restarted(amounts), group, look).values()
        ):
            return False
    return True
