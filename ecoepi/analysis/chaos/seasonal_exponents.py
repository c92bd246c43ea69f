"""The Lyapunov exponents of a run of a periodic model, across its switches and events."""

import numpy as np

from ecoepi.analysis.iterated.forcing import NotPeriodic, forcing_of
from ecoepi.analysis.iterated.settling import (
    Destiny,
    Motion,
    at_a_whole_period,
    on_smaller_face,
    settle,
    staged,
)
from ecoepi.analysis.iterated.stroboscopic import Jacobians, invertible
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.analysis.trajectory.variational import RESOLVED
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import orthogonalise
from ecoepi.numerics.lyapunov import BATCHES, Estimate, Spectrum, in_order, tilted
from ecoepi.runtime.caches import shared
from ecoepi.wording import cycles as words
from ecoepi.wording.outcomes import cannot_be_followed

_LOOKS = (800, 5000, 25_000)  # in steps, to see which populations stay, and whether it repeats
# A batch holds so many periods or so much work, whichever is less; a step costs the cube of the
# number of variables, so large models get fewer.
_MOST_LAPS, _MOST_WORK, _LEAST_WORK, _WORK_OF_ONE_VARIABLE = 300, 8000, 400, 1e6
_FEWEST_LAPS = 10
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
    values = np.array(parameters, float)
    try:
        forcing = forcing_of(model, values)
    except NotPeriodic:
        return None
    ahead = at_a_whole_period(solve(model, values, np.array(initial), 0.0), forcing)
    destiny = settle(*staged(ahead), _LOOKS) if ahead.stop == stepping.FINISHED else None
    if destiny and destiny.motion not in (Motion.HALTED, Motion.GROWING):
        return SeasonalTangents(destiny)
    if not model.system.events:
        return None
    if destiny is None:
        raise InputError(words.no_spectrum(ahead.ending()[1]))
    time = ahead.end + (destiny.halt.time if destiny.halt else destiny.followed * forcing.period)
    raise InputError(words.no_spectrum(f"{cannot_be_followed(time).capitalize()}."))


class SeasonalTangents:
    """As `Tangents`. A run that repeats has its multipliers' logarithms over its period."""

    def __init__(self, destiny: Destiny) -> None:
        assert destiny.iterates is not None
        self.state = destiny.state
        # A run that has not settled may only be passing through a trough.
        faded = frozenset[int]() if destiny.motion == Motion.UNSETTLED else destiny.faded
        self.map, (self.start,) = on_smaller_face(destiny.map, destiny.iterates.points[-1:], faded)
        self.own, self.absent = self.map.spaces.freedom, self.map.spaces.invaders.shape[1]

    def begin(self) -> Estimate:
        size, own, both = len(self.start), self.own, self.own + self.absent
        frame = np.zeros((size, size))
        frame[:own, :own], frame[own:both, own:both] = tilted(own), tilted(self.absent)
        return Estimate(
            0.0, self.start, frame, np.zeros((BATCHES * bool(self.state), 2 * size + 1))
        )

    def next_batch(self, estimate: Estimate) -> Estimate:
        size, spaces = len(self.start), self.map.spaces
        frame, results = estimate.frame.copy(), np.zeros((2, size))
        if self.state:
            return Estimate(0.0, self.start, frame, np.zeros((BATCHES + 1, 2 * size + 1)))
        work = int(np.clip(_WORK_OF_ONE_VARIABLE / size**3, _LEAST_WORK, _MOST_WORK))
        try:
            laps = self.map.follow(estimate.state, _MOST_LAPS, work, fewest=_FEWEST_LAPS)
            slopes = self.map.slopes(laps, _PARTS_OF_A_STEP * laps.work)
        except SolverFailure:
            raise InputError(words.no_spectrum(words.no_slopes(estimate.time))) from None
        # The basis on the totals is a function of the state, so it is the same in the next batch.
        own, absent = slice(self.own), slice(self.own, self.own + self.absent)
        for block, matrices in (
            (own, self.map.own(slopes)),
            (absent, spaces.of_invaders(slopes.matrices)),
        ):
            if matrices.size:
                frame[block, block], results[:, block] = _growth(
                    matrices, frame[block, block], slopes
                )
        if not np.isfinite(results).all():
            raise InputError(words.no_spectrum(words.no_slopes(estimate.time)))
        duration = laps.count * self.map.period
        sums = np.vstack([estimate.sums, np.append(duration, results)])
        return Estimate(estimate.time + duration, laps.points[-1], frame, sums)

    def spectrum(self, estimate: Estimate) -> Spectrum:
        if not self.state:
            return estimate.spectrum(self.own, self.absent)
        try:
            groups = self.state.own, self.state.invasion
        except SolverFailure:
            raise InputError(words.no_spectrum(words.no_slopes(self.state.period))) from None
        totals = np.zeros(len(self.start) - self.own - self.absent)
        exponents = np.concatenate([*(group.logarithms for group in groups), totals])
        errors = np.concatenate([*(group.errors for group in groups), totals])
        period = self.state.period
        return in_order(exponents / period, errors / period, self.own, self.absent)


def _growth(matrices: Array, frame: Array, slopes: Jacobians) -> tuple[Array, Array]:
    """The frame afterwards; each column's log growth, and how much of that is in doubt."""
    matrices, _ = invertible(matrices, slopes.blur)
    frame, triangles = orthogonalise(matrices, np.ascontiguousarray(frame))
    factors = np.diagonal(triangles, axis1=1, axis2=2)
    growth = np.log(factors)
    is_lost = factors < _NEAR_THE_BLUR * slopes.blur[:, None]
    if not slopes.is_resolved:
        is_lost |= growth < -RESOLVED
    return frame, np.array([growth.sum(axis=0), np.abs(growth * is_lost).sum(axis=0)])
