"""Follow the stroboscopic map until there is firm evidence of where it leads."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.forcing import Forcing, forcing_of
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit, close, map_on
from ecoepi.analysis.iterated.problem import Face, PeriodicProblem, staying_empty
from ecoepi.analysis.iterated.stroboscopic import Iterates, LeftTheFace, RunStopped, StroboscopicMap
from ecoepi.analysis.iterated.watched_map import LATE
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import MAX_STEPS, Solution, solve
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.lyapunov import smooth_weights

MOST_PERIODS = 64  # of the forcing, in one of a state
# In each look, even if that exceeds its work. Slow convergence and chaos show only over hundreds.
_FEWEST_LAPS = (8, 32, 128, 400)
_MOST_LAPS = (64, 256, 512, 8000)  # a run near rest takes hardly any steps, so work is no limit
_ATTEMPTS = 3  # of Newton's method in one look
# Distances are in the map's units, which for a population are e-folds.
_WORTH_A_TRY = 1.0
_CLOSER = 0.5  # than after any fewer periods
_CLOSING = 0.9  # times as far as half the run before
_CAUGHT = 1e-3  # by a stable state that it is closing in on
_ON_IT = 1e-7  # as near as the solver's errors allow
_LINEAR = 0.2  # the share of its motion that the state's slopes may leave unexplained
_WITNESSES = 6  # laps over which they must do so
_VANISHED = math.log(1e-4)  # of a population's own peak
_STEADY = 1e-3  # relative change in a rate of decline
_BATCHES, _FEWEST_TO_JUDGE = 8, 100  # for an exponent, and the periods in all of them
_SIGNIFICANT = 3.0  # standard errors
_STRETCHED = 15.0  # e-folds; shear on a torus or a slow drift gives fewer
_SAME_AVERAGE = 1e-5  # of the spread; smoothly weighted averages converge that fast only on a torus
_FLAT = 1e-3  # e-folds in a period, of a disturbance on a torus
_FAR_OUT = math.log(1e3)  # beyond the typical size
_KEEPS_GROWING = 0.5  # e-folds from one look to the next, which is some times longer
_HARDLY_ABATING = 0.6  # of the gain before


class Motion(Enum):
    PERIODIC = auto()
    CHAOTIC = auto()
    QUASI_PERIODIC = auto()
    GROWING = auto()
    HALTED = auto()
    UNSETTLED = auto()


@dataclass(frozen=True, eq=False)
class Destiny:
    motion: Motion
    map: StroboscopicMap
    iterates: Iterates | None  # the last that were followed; None if the run halted
    followed: int  # periods in all
    faded: Indices = frozenset()
    count: int = 0  # of the periods after which it repeats
    state: PeriodicOrbit | None = None  # where that could be solved for
    exponent: float = math.nan  # the largest, if it does not repeat
    grower: int = 0
    halt: RunStopped | None = None

    @property
    def present(self) -> list[bool]:
        gone = self.map.face.held | self.faded
        return [k not in gone for k in range(len(self.map.units))]


def at_a_whole_period(solution: Solution, forcing: Forcing) -> Solution:
    """The run, continued to where the model is periodic and all that will leave zero has."""
    period = forcing.period
    count = max(math.ceil(solution.end / period), math.ceil(forcing.begin / period) + 1)
    return solution.continued(count * period * (1 + LATE), MAX_STEPS)


def staged(solution: Solution) -> tuple[PeriodicProblem, list[Amount]]:
    """For a run that ends at a whole period."""
    amounts = last_amounts(solution)
    problem = PeriodicProblem.of(
        solution.model, solution.parameters, solution.initial, state_of(amounts)
    )
    return problem, amounts


def destiny_from(model: Model, parameters: Array, initial: Array, looks: Sequence[int]) -> Destiny:
    """Raises `NotPeriodic`."""
    forcing = forcing_of(model, parameters)
    ahead = at_a_whole_period(solve(model, parameters, initial, 0.0), forcing)
    if ahead.stop == stepping.FINISHED:
        return settle(*staged(ahead), looks)
    run = Pursuit(
        PeriodicProblem.of(model, parameters, initial, initial), list(map(Amount, initial.tolist()))
    )
    halt = RunStopped(ahead.stop, ahead.end, last_amounts(ahead), None)
    return Destiny(Motion.HALTED, run.map, None, 0, halt=halt)


def last_amounts(solution: Solution) -> list[Amount]:
    pairs = zip(solution.last.tolist(), solution.coordinates.is_logarithm, strict=True)
    return [Amount(1.0, value) if is_logarithm else Amount(value) for value, is_logarithm in pairs]


class Pursuit:
    """One run of the map. It changes to the solver and the coordinates that the run needs."""

    def __init__(
        self, problem: PeriodicProblem, amounts: list[Amount], tolerance: float = stepping.TOLERANCE
    ) -> None:
        self.problem, self.tolerance, self.followed = problem, tolerance, 0
        self._plain: Indices = frozenset()
        self._is_watched = False
        self._begin(amounts)

    def _begin(self, amounts: list[Amount]) -> None:
        face = self.problem.face_of(amounts, self._plain)
        self.map = map_on(self.problem, face, state_of(amounts), self._is_watched)
        self.points = self.map.point_of(amounts)[None]  # all since the coordinates last changed

    def advance(self, count: int, work: float = math.inf, fewest: int = 1) -> Iterates:
        """Raises `RunStopped`."""
        while True:
            try:
                laps = self.map.follow(self.points[-1], count, work, self.tolerance, fewest)
                break
            except RunStopped as halt:
                halt.time += self.followed * self.map.period
                raise
            except LeftTheFace as left:
                self._plain |= {k for k, amount in enumerate(left.amounts) if not amount.mantissa}
                self.followed += left.iterates
                self._begin(left.amounts)
            except SolverFailure:
                self._is_watched = True
                self._begin(self.map.amounts_of(self.points[-1]))
        self.points = np.vstack([self.points, laps.points[1:]])
        self.followed += laps.count
        return laps


def settle(
    problem: PeriodicProblem,
    amounts: list[Amount],
    looks: Sequence[int],
    tolerance: float = stepping.TOLERANCE,
) -> Destiny:
    """Each of `looks` is the work of a longer one, taken only if the last was inconclusive."""
    run, tops = Pursuit(problem, amounts, tolerance), []
    start = np.log(np.maximum(np.abs(state_of(amounts)), problem.sizes))
    for look, work in enumerate(looks):
        rank = min(look, len(_FEWEST_LAPS) - 1)
        try:
            laps = run.advance(_MOST_LAPS[rank], work, _FEWEST_LAPS[rank])
        except RunStopped as halt:
            return Destiny(Motion.HALTED, run.map, None, run.followed, halt=halt)
        strobe, is_last = run.map, look == len(looks) - 1
        faded = _fading(strobe, run.points, start)
        known = strobe, laps, run.followed
        # A population that only falls through a deep trough has not faded.
        for gone in dict.fromkeys([faded, frozenset[int]()]):
            if state := _state_ahead(strobe, run.points, gone, is_last, tolerance):
                return Destiny(Motion.PERIODIC, *known, gone, state.iterates.count, state)
        if look > 1 and (found := _never_repeating(strobe, laps, faded)):
            return Destiny(found[0], *known, faded, exponent=found[1])
        tops.append(strobe.sizes_of(laps.points).max(axis=0))
    if count := _repeats_after(strobe, run.points, faded):
        return Destiny(Motion.PERIODIC, *known, faded, count)
    if (grower := _growing(strobe, np.array(tops))) is not None:
        return Destiny(Motion.GROWING, *known, grower=grower)
    return Destiny(Motion.UNSETTLED, *known, faded)


def _fading(strobe: StroboscopicMap, points: Array, start: Array) -> Indices:
    """The variables that are next to nothing and still falling, and that nothing else feeds."""
    sizes, held = strobe.sizes_of(points), strobe.face.held
    quarter = max(len(sizes) // 4, 1)
    before, late = sizes[-2 * quarter : -quarter].max(axis=0), sizes[-quarter:].max(axis=0)
    is_falling = (late < before) | (points[-1] == 0)
    is_tiny = late < np.maximum(sizes.max(axis=0), start) + _VANISHED
    found = frozenset(np.flatnonzero(is_falling & is_tiny).tolist()) - set(
        strobe.problem.running_totals
    )
    return staying_empty(strobe.problem.system, held | found) - held if found else found


def on_smaller_face(
    strobe: StroboscopicMap, points: Array, faded: Indices
) -> tuple[StroboscopicMap, Array]:
    if not faded:
        return strobe, points
    face = Face(strobe.face.logarithms - faded, strobe.face.held | faded)
    points = points.copy()
    points[:, list(faded)] = 0.0
    return map_on(
        strobe.problem, face, np.where(strobe.coordinates.is_logarithm, 0, points[-1])
    ), points


def _returns(strobe: StroboscopicMap, points: Array, ago: int = 0) -> Array:
    """For 1, 2, ... periods, how far the last points are from those so many before.

    With `ago`, it is as it was that many periods back, which may be up to half of all.
    """
    most = max(min(MOST_PERIODS, (len(points) - 1) // 4), 1)
    recent = np.arange(len(points) - most, len(points)) - min(ago, len(points) - 2 * most)
    gaps = strobe.gaps(points[recent], points[recent - np.arange(1, most + 1)[:, None]])
    return np.asarray(np.abs(gaps).max(axis=(1, 2), initial=0))


def _likely_counts(returns: Array) -> Iterator[int]:
    best = math.inf
    for count, gap in enumerate(returns.tolist(), start=1):
        if gap < min(_CLOSER * best, _WORTH_A_TRY):
            yield count
        if (best := min(best, gap)) < _ON_IT:
            return


def _state_ahead(
    whole: StroboscopicMap, points: Array, faded: Indices, is_last: bool, tolerance: float
) -> PeriodicOrbit | None:
    strobe, points = on_smaller_face(whole, points, faded)
    returns, earlier = _returns(strobe, points), _returns(strobe, points, len(points) // 2)
    # On a torus or in chaos a run keeps returning about as near, and there is no state to find.
    is_closing = (returns < _CLOSING * earlier) | (returns < _CAUGHT)
    is_closing[0] = True
    counts = [count for count in _likely_counts(returns) if is_closing[count - 1]]
    for count in counts[:1] + counts[1:][1 - _ATTEMPTS :]:
        state = close(strobe, points[-1], count, tolerance, is_for_an_attractor=True)
        try:
            if state and _is_caught(state, points, faded, is_last):
                return state
        except SolverFailure:  # it has no slopes
            continue
    return None


def _is_caught(state: PeriodicOrbit, points: Array, faded: Indices, is_last: bool) -> bool:
    strobe, count = state.map, state.iterates.count
    phases = state.iterates.points[:-1]
    phase = int(np.abs(strobe.gaps(phases, points[-1])).max(axis=1, initial=0).argmin())
    # The slopes are those at the state's first point, so take the run where it passes that.
    last = len(points) - 1 - phase
    offsets = strobe.gaps(points[last::-count][: _WITNESSES + 1][::-1], phases[0])
    distances = np.abs(offsets).max(axis=1, initial=0)
    if not (distances[-1] < _CAUGHT or _approaches_linearly(state, offsets)):
        return False
    if faded and stability_of(state.invasion_by(sorted(faded))) != Stability.STABLE:
        return False
    verdict = state.own_stability
    if verdict == Stability.STABLE:
        return True
    return bool(distances.max() < _ON_IT and (is_last or verdict == Stability.MARGINAL))


def _approaches_linearly(state: PeriodicOrbit, offsets: Array) -> bool:
    """Whether the state's own slopes account for the run's last laps, so nothing lies between."""
    jacobian = state.jacobian
    if len(offsets) < 3 or not np.abs(offsets[-1]).max() < _WORTH_A_TRY:
        return False
    rates, vectors = np.linalg.eig(jacobian)
    modes = offsets @ np.linalg.pinv(vectors).T
    before, predicted, after = modes[:-1], modes[:-1] * rates, modes[1:]
    misfit, motion = (np.linalg.norm(predicted - other, axis=1) for other in (after, before))
    size, expected, seen = (np.linalg.norm(m, axis=1) for m in (before, predicted, after))
    return bool((misfit < _LINEAR * motion).all() and (seen < (size + expected) / 2).all())


def _repeats_after(whole: StroboscopicMap, points: Array, faded: Indices) -> int:
    """For a run that closes on itself although no state could be solved for. Else 0."""
    returns = _returns(*on_smaller_face(whole, points, faded))
    if not returns.min() < _ON_IT:
        return 0
    count = int(np.argmax(returns < _ON_IT)) + 1
    first, second = np.diff(whole.sizes_of(points[::-count][:3][::-1])[:, list(faded)], axis=0)
    return count if (np.abs(first - second) <= -_STEADY * second).all() else 0


def largest_exponent(strobe: StroboscopicMap, laps: Iterates) -> tuple[float, float]:
    """For each period, with its standard error. NaN if there is none."""
    if not strobe.spaces.freedom or laps.count <= _BATCHES:
        return math.nan, math.nan
    try:
        with np.errstate(all="ignore"):
            growth = strobe.stretching(laps)
    except SolverFailure:
        return math.nan, math.nan
    batches = [part.mean() for part in np.array_split(growth, _BATCHES + 1)[1:]]
    error = float(np.std(batches, ddof=1)) / math.sqrt(_BATCHES)
    return float(_weights(len(growth)) @ growth), error


def _never_repeating(
    strobe: StroboscopicMap, laps: Iterates, faded: Indices
) -> tuple[Motion, float] | None:
    """With the largest exponent, for each unit of time."""
    kept = [k for k in strobe.free if k not in faded]
    values = (laps.points / strobe.units)[:, kept]
    early, late = np.array_split(values, 2)
    # One that is on its way up or down makes this a passing phase.
    is_level = (late.max(axis=0) >= np.median(early, axis=0) - _CAUGHT) & (
        early.max(axis=0) >= np.median(late, axis=0) - _CAUGHT
    )
    nearest = np.abs(values[:-1] - values[-1]).max(axis=1, initial=0)[-MOST_PERIODS:].min()
    if not is_level.all() or nearest < _ON_IT or laps.count < _FEWEST_TO_JUDGE:
        return None
    exponent, error = largest_exponent(strobe, laps)
    if exponent > _SIGNIFICANT * error and exponent * laps.count > _STRETCHED:
        # A run that has just fallen into a stable rhythm had a chaotic transient.
        has_locked = _returns(strobe, laps.points).min() < _CAUGHT and not faded
        return None if has_locked else (Motion.CHAOTIC, exponent / strobe.period)
    centred = (values - values.mean(axis=0)) / np.ptp(values, axis=0).max()
    first, second = (
        _weights(len(half)) @ np.hstack([half, half**2]) for half in np.array_split(centred, 2)
    )
    is_torus = np.abs(first - second).max() < _SAME_AVERAGE and abs(exponent) < _FLAT
    is_wide = np.ptp(values, axis=0).max() > _CAUGHT
    return (Motion.QUASI_PERIODIC, 0.0) if is_torus and is_wide else None


def _weights(count: int) -> Array:
    weights = smooth_weights((np.arange(count) + 0.5) / count)
    return np.asarray(weights / weights.sum())


def _growing(strobe: StroboscopicMap, tops: Array) -> int | None:
    if len(tops) < 3:
        return None
    before, last = np.diff(tops[-3:], axis=0)
    grows = (tops[-1] > np.log(strobe.problem.sizes) + _FAR_OUT) & (before > _KEEPS_GROWING)
    grows &= last > _HARDLY_ABATING * before
    return next((k for k in strobe.free if grows[k]), None)
