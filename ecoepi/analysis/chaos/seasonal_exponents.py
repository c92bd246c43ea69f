"""The Lyapunov exponents of a run of a periodic model, across its switches and events."""

import numpy as np

from ecoepi.analysis.chaos.tangents import spectrum_error
from ecoepi.analysis.iterated.interface import Jacobians, PeriodMap, invertible
from ecoepi.analysis.iterated.iteration import on_smaller_face
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.forced import ForcedRun
from ecoepi.analysis.outcomes.runs import judged_by_periods
from ecoepi.analysis.outcomes.sentence import ending_in_words
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.analysis.trajectory.variational import RESOLVED
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.lyapunov import (
    BATCHES,
    Estimate,
    Spectrum,
    batch_steps,
    in_order,
    stretch,
    tilted,
)
from ecoepi.runtime.caches import shared
from ecoepi.wording import cycles as words

# Enough to see which populations stay, and whether the run repeats.
_EFFORT = USUAL._replace(steps=USUAL.steps[:3], forced_steps=USUAL.forced_steps[:3])
_MOST_PERIODS = 300  # in a batch, unless its steps are spent first
_FEWEST_PERIODS = 10
_PARTS_OF_A_STEP = 4  # on average, to resolve fast decay
_NEAR_THE_BLUR = 100.0  # a direction that shrinks to within so many times of it is not measured


def seasonal_tangents(model: Model, parameters: Array, initial: Array) -> "SeasonalTangents | None":
    """None for a model that is not periodic, or a run that does not stay bounded without events."""
    if model.system.is_autonomous:
        return None
    return _tangents(model, tuple(parameters.tolist()), tuple(initial.tolist()))


@shared(8)  # the page asks again for each batch
def _tangents(
    model: Model, parameters: tuple[float, ...], initial: tuple[float, ...]
) -> "SeasonalTangents | None":
    start = solve(model, np.array(parameters, float), np.array(initial), 0.0)
    try:
        run, verdict = judged_by_periods(start, _EFFORT)
    except NotPeriodic:
        return None
    if run.iterates and verdict.fate != Fate.UNBOUNDED:
        end = run.end(verdict)
        # If some die out, the verdict may be that on a run without them.
        ending = verdict.run if isinstance(verdict.run, ForcedRun) else run
        strobe = end.map.problem.map_on(ending.map.face, ending.map.units)
        on_its_face = on_smaller_face(strobe, ending.iteration.points[-1:], verdict.lost)
        return SeasonalTangents(*on_its_face, end.orbit)
    if not model.system.events:
        return None
    raise InputError(words.no_spectrum(ending_in_words(start, run, verdict)))


class SeasonalTangents:
    """As `Tangents`. A run that repeats has its multipliers' logarithms over its period."""

    def __init__(self, strobe: PeriodMap, points: Array, orbit: PeriodicOrbit | None) -> None:
        self.map, self.start, self.orbit = strobe, points[-1], orbit
        self.own, self.absent = strobe.spaces.freedom, strobe.spaces.invaders.shape[1]

    def begin(self) -> Estimate:
        size, own, both = len(self.start), self.own, self.own + self.absent
        frame = np.zeros((size, size))
        frame[:own, :own], frame[own:both, own:both] = tilted(own), tilted(self.absent)
        return Estimate(
            0.0, self.start, frame, np.zeros((BATCHES * bool(self.orbit), 2 * size + 1))
        )

    def next_batch(self, estimate: Estimate) -> Estimate:
        size, spaces = len(self.start), self.map.spaces
        frame, results = estimate.frame.copy(), np.zeros((2, size))
        if self.orbit:
            return Estimate(0.0, self.start, frame, np.zeros((BATCHES + 1, 2 * size + 1)))
        work, count = batch_steps(size), _MOST_PERIODS * self.map.haste**2
        try:
            iterates = self.map.follow(estimate.state, count, work, fewest=_FEWEST_PERIODS)
            jacobians = self.map.jacobians(iterates, _PARTS_OF_A_STEP * iterates.work)
        except SolverFailure as failure:
            raise spectrum_error(failure, estimate.time) from None
        # The basis on the totals is a function of the state, so it is the same in the next batch.
        own, absent = slice(self.own), slice(self.own, self.own + self.absent)
        for block, matrices in (
            (own, self.map.own(jacobians)),
            (absent, spaces.of_invaders(jacobians.matrices)),
        ):
            if matrices.size:
                frame[block, block], results[:, block] = _growth(
                    matrices, frame[block, block], jacobians
                )
        if not np.isfinite(results).all():
            raise InputError(words.no_spectrum(words.not_followed(estimate.time)))
        duration = iterates.count * self.map.period
        sums = np.vstack([estimate.sums, np.append(duration, results)])
        return Estimate(estimate.time + duration, iterates.points[-1], frame, sums)

    def spectrum(self, estimate: Estimate) -> Spectrum:
        if not self.orbit:
            return estimate.spectrum(self.own, self.absent)
        try:
            groups = self.orbit.own, self.orbit.invasion
        except SolverFailure as failure:
            raise spectrum_error(failure, 0.0) from None
        totals = np.zeros(len(self.start) - self.own - self.absent)
        exponents = np.concatenate([*(group.logarithms for group in groups), totals])
        errors = np.concatenate([*(group.errors for group in groups), totals])
        period = self.orbit.period
        return in_order(exponents / period, errors / period, self.own, self.absent)


def _growth(matrices: Array, frame: Array, jacobians: Jacobians) -> tuple[Array, Array]:
    """The frame afterwards; each column's log growth, and how much of that is in doubt."""
    matrices, _ = invertible(matrices, jacobians.blur)
    frame, growth = stretch(matrices, frame)
    is_lost = np.exp(growth) < _NEAR_THE_BLUR * jacobians.blur[:, None]
    if not jacobians.is_resolved:
        is_lost |= growth < -RESOLVED
    return frame, np.array([growth.sum(axis=0), np.abs(growth * is_lost).sum(axis=0)])
