"""One value of an orbit diagram, for a model in which time plays no part."""

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.chaos.orbits.visit import MOST_PEAKS, NOISE, TOLERANCE, Visit
from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.analysis.iterated.problem import staying_empty, unread
from ecoepi.analysis.iterated.timed_map import is_timed
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Coordinates, Indices, coordinates_for
from ecoepi.analysis.trajectory.course import Course
from ecoepi.analysis.trajectory.events import Amount, amounts_of, state_of
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.analysis.trajectory.variational import ROUGH, Steps, variational
from ecoepi.model.scales import Scales
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import orthogonalise, perpendiculars
from ecoepi.numerics.lyapunov import smooth_weights, standard_error, tilted
from ecoepi.runtime.deadlines import check_deadline

# The peaks that each stretch after the first aims at. It is run only if the last was inconclusive.
_PEAKS_OF_THE_STRETCHES = (12, 48, 96, 192, 384, 768, 1536)
_CHAOS_FROM = 2  # the first short stretch, and the one after, are left to the transient
_FIRST_STEPS, _GROWTH = 150, 8  # a stretch is at most so many times longer than the last
_ENOUGH_STEPS, _MOST_STEPS = 25_000, 300_000  # in all, and in a stretch
_FAR = 1e8  # natural time scales; a run gets so far within its steps only by coming to rest
_SAME_PEAK = 1e-4  # of the swing, over half a stretch
_SAME_SPLIT = 1e-3  # of the least distance between its branches, which may be slowly opening
_SAME_TOP = 1e-2  # of a variable's range, as samples of it show
_LEAST_SWING = 1e-4  # relative; a smaller one may be a spiral's last turns
_VANISHED = math.log(1e-4)  # of a population's typical size
_SAMPLES = 6  # in each step
_BATCHES, _SIGNIFICANT = 8, 3.0  # standard errors
_STRETCHED = 6.0  # e-folds in the stretch; shear along a cycle gives fewer
_AT_REST = 1e-6  # relative change over the second half of a run that got far
_FAR_OUT = 1e3  # times its typical size
_DEEPEST = -700.0  # e-folds: a run that never repeats and falls so far is collapsing
_NEUTRAL = 1e-9  # of the natural rate: an eigenvalue that is 0 but for rounding


@dataclass(frozen=True, eq=False)
class Flow:
    system: System
    parameters: Array
    populations: Indices
    scales: Scales
    weights: Array  # a row for each conserved total


class _Run:
    """The smooth solver follows it where it can, and else the one that watches for switches."""

    def __init__(self, flow: Flow, amounts: list[Amount]) -> None:
        self.flow, self.amounts, self.stop = flow, amounts, stepping.OUT_OF_STEPS
        zeros = frozenset(k for k, amount in enumerate(amounts) if amount.mantissa == 0)
        self.held = staying_empty(flow.system, zeros) if zeros else zeros
        self.logarithms = frozenset(k for k in flow.populations if amounts[k].mantissa > 0)
        is_placed = flow.populations <= self.logarithms | self.held
        self.is_smooth = is_placed and is_timed(flow.system, self.held)
        self.course: Course | None = None
        self.has_jumped = False

    def stretch(self, steps: int) -> Path | None:
        """None if it cannot go on."""
        check_deadline()
        flow, far = self.flow, _FAR / self.flow.scales.rate
        if self.is_smooth:
            coordinates, flags = self._coordinates(), self._coordinates().is_logarithm
            start = [
                a.logarithm if f else a.value for a, f in zip(self.amounts, flags, strict=True)
            ]
            knots, pieces, last, self.stop = stepping.integrate(
                coordinates.rates, flow.parameters, 0.0, far, np.array(start), flags, TOLERANCE,
                steps,
            )  # fmt: skip
            if self.stop in (stepping.FINISHED, stepping.OUT_OF_STEPS) and len(pieces):
                pairs = zip(last.tolist(), flags, strict=True)
                self.amounts = [Amount(1.0, u) if flag else Amount(u) for u, flag in pairs]
                return Path.of(knots, pieces, flags)
            self.is_smooth = False
        course = self.course or Course(
            flow.system, flow.parameters, flow.populations, 0.0, self.amounts
        )
        self.course, trail = course.followed(course.t + far, steps)
        self.stop, self.has_jumped = self.course.stop, trail.has_jumped
        self.amounts = amounts_of(self.course.field, self.course.y)
        self.logarithms, self.held = self.course.field.logarithms, self.course.field.held
        return (
            Path.along(trail) if self.stop in (stepping.FINISHED, stepping.OUT_OF_STEPS) else None
        )

    def _coordinates(self) -> Coordinates:
        return coordinates_for(self.flow.system, self.logarithms, self.held)


def visit_unforced(flow: Flow, start: list[Amount], column: int) -> Visit:
    run, steps, spent = _Run(flow, start), _FIRST_STEPS, 0
    absent = run.held
    for number, wanted in enumerate((*_PEAKS_OF_THE_STRETCHES, 0)):
        if (path := run.stretch(steps)) is None:
            return Visit(Fate.UNBOUNDED if run.stop == stepping.TOO_LARGE else Fate.STOPPED)
        if run.stop == stepping.FINISHED:
            return _at_rest(run, path, column, absent)
        spent += steps
        view = _View(run, path, column)
        if visit := view.repeating():
            return visit
        is_last = not wanted or (number >= _CHAOS_FROM and spent > _ENOUGH_STEPS)
        if is_last or (number >= _CHAOS_FROM and view.is_level and not view.is_collapsing):
            if view.is_collapsing:
                return Visit(Fate.UNDECIDED)
            exponent, is_chaotic = _exponent(run, path)
            is_chaotic = is_chaotic and view.is_level
            if is_chaotic or is_last:
                fate = Fate.CHAOS if is_chaotic else Fate.UNDECIDED
                return view.visit(fate, view.shown[-MOST_PEAKS:], exponent, view.faded)
        pace = steps / max(len(view.heights), 1)
        steps = int(np.clip(pace * wanted, steps, min(_GROWTH * steps, _MOST_STEPS)))
    raise AssertionError("the last stretch always gives a verdict")


class _View:
    """One stretch. Its rhythm is read from the shown variable, or else from another."""

    def __init__(self, run: _Run, path: Path, column: int) -> None:
        self.run, self.path, self.column = run, path, column
        flags = path.logarithms[:1] if run.is_smooth else path.logarithms
        self.is_logarithm = is_logarithm = np.asarray(flags.all(axis=0))
        # NumPy reduces ten times faster along an array's own order.
        early, late = np.array_split(
            np.asfortranarray(self._raw(path.pieces[:, 0], path.logarithms)), 2
        )
        top, self.floor = late.max(axis=0), np.log(run.flow.scales.variables) + _VANISHED
        is_fading = is_logarithm & (top < self.floor) & (top < early.max(axis=0))
        self.faded = frozenset(np.flatnonzero(is_fading).tolist())
        self.counted = ~is_fading
        self.counted[[k for k in unread(run.flow.system) if not run.flow.weights[:, k].any()]] = (
            False
        )
        middle = (early.max(axis=0) + early.min(axis=0)) / 2, (top + late.min(axis=0)) / 2
        slack = _LEAST_SWING * np.where(is_logarithm, 1.0, np.abs(top))
        are_level = (top >= middle[0] - slack) & (early.max(axis=0) >= middle[1] - slack)
        self.is_level = bool(are_level[self.counted].all())
        depths = (early.min(axis=0), late.min(axis=0))
        is_deepening = is_logarithm & (depths[1] < np.minimum(_DEEPEST, depths[0]))
        self.is_collapsing = bool(is_deepening.any() and not is_fading[is_deepening].all())
        sizes = np.where(is_logarithm, 1.0, np.abs(late).max(axis=0).clip(np.finfo(float).tiny))
        swings = np.ptp(late, axis=0) / sizes * self.counted
        self.pacer = column if swings[column] > _LEAST_SWING else int(swings.argmax())
        self.heights, self.places = path.peaks(self.pacer, NOISE)
        low = late[:, self.pacer].min()
        self.lowest = math.exp(low) if is_logarithm[self.pacer] else low

    def _raw(self, values: Array, flags: np.ndarray) -> Array:
        """As logarithms for the variables that have one throughout."""
        if self.run.is_smooth:
            return values
        return np.exp(values, out=values.copy(), where=flags & ~self.is_logarithm)

    @property
    def shown(self) -> Array:
        return self.heights if self.pacer == self.column else self.path.peaks(self.column, NOISE)[0]

    def visit(self, fate: Fate, peaks: Array, exponent: float, faded: Indices) -> Visit:
        if self.column in faded or not len(peaks):
            peaks = np.array([self.run.amounts[self.column].value * (self.column not in faded)])
        return Visit(fate, peaks, exponent, self.run.amounts, faded)

    def repeating(self) -> Visit | None:
        heights = self.heights
        if len(heights) < 4 or (swing := heights[-4:].max() - self.lowest) < _LEAST_SWING * abs(
            heights[-1]
        ):
            return None
        most = min(len(heights) // 3, MOST_PEAKS)
        recent = np.arange(len(heights) - most, len(heights))
        gaps = np.abs(heights[recent] - heights[recent - np.arange(1, most + 1)[:, None]]).max(
            axis=1
        )
        splits = np.minimum.accumulate(np.append(np.inf, gaps[:-1]))
        allowed = (
            np.minimum(_SAME_PEAK * swing, _SAME_SPLIT * splits)
            + NOISE * np.abs(heights[-most:]).max()
        )
        if not (gaps < allowed).any():
            return None
        count = int(np.argmax(gaps < allowed)) + 1
        lag = max(len(heights) // 2 // count, 1) * count
        if np.abs(heights[-count:] - heights[-count - lag : -lag]).max() > allowed[count - 1]:
            return None
        laps = [self.places[[-1 - back - count, -1 - back]] for back in (lag, 0)]
        if not self._others_repeat(laps):
            return None
        if self.pacer == self.column:
            return self.visit(Fate.CYCLE, heights[-count:], 0.0, self.faded)
        peaks, places = self.path.peaks(self.column, NOISE)
        if not (self.counted[self.column] or self.column in self.faded):
            return Visit(Fate.UNBOUNDED)
        return self.visit(
            Fate.CYCLE, peaks[(places >= laps[1][0]) & (places < laps[1][1])], 0.0, self.faded
        )

    def _others_repeat(self, laps: list[Array]) -> bool:
        """A population that is slowly invading or leaving does not show in another's peaks."""
        tops, ranges = [], np.zeros(len(self.counted))
        for begin, end in laps:
            steps = np.arange(int(begin), min(math.ceil(end), len(self.path.pieces)))
            values = self.path.raw_samples(_SAMPLES, steps)
            values = self._raw(values, np.repeat(self.path.logarithms[steps], _SAMPLES + 1, axis=0))
            values = np.asfortranarray(values)
            tops.append(values.max(axis=0))
            ranges = np.ptp(values, axis=0)
        sizes = np.where(self.is_logarithm, 1.0, np.abs(tops[1]))
        is_same = np.abs(tops[1] - tops[0]) <= _SAME_TOP * ranges + _SAME_PEAK * sizes
        return bool(is_same[self.counted].all())


def _at_rest(run: _Run, path: Path, column: int, absent: Indices) -> Visit:
    flow, state = run.flow, state_of(run.amounts)
    times, states = path.samples(1)
    earlier = np.array([np.interp((times[0] + times[-1]) / 2, times, own) for own in states.T])
    floor = math.exp(_VANISHED) * flow.scales.variables
    faded = frozenset(
        k for k in flow.populations - absent if state[k] <= min(floor[k], earlier[k] / 2)
    )
    # One that is climbing out of a trough below the smallest double has not died out.
    if (path.logarithms[-1] & (path.pieces[-1, 1] > 0))[list(faded)].any():
        return Visit(Fate.UNDECIDED)
    state[list(faded)] = 0.0
    is_moving = np.abs(state - earlier) > _AT_REST * np.maximum(np.abs(state), floor)
    is_moving[[*faded, *(k for k in unread(flow.system) if k != column)]] = False
    if is_moving.any():
        is_far = np.abs(state) > np.maximum(np.abs(earlier), _FAR_OUT * flow.scales.variables)
        return Visit(Fate.UNBOUNDED if is_far[is_moving].any() else Fate.UNDECIDED)
    is_sliding = run.course and run.course.mode and run.course.mode.slides
    exponent = math.nan if is_sliding else _leading_rate(flow, state, absent)
    # On a line of equilibria the past would add up from value to value, so each begins afresh.
    last = None if abs(exponent) < _NEUTRAL * flow.scales.rate else run.amounts
    return Visit(Fate.EQUILIBRIUM, state[[column]], exponent, last, faded)


def _leading_rate(flow: Flow, state: Array, absent: Indices) -> float:
    (linear,) = linearize(flow.system, flow.parameters, state[None])
    kept, sizes = [k for k in range(len(state)) if k not in absent], flow.scales.variables
    if linear is None or not kept:
        return math.nan
    jacobian = (linear[0] * sizes / sizes[:, None])[np.ix_(kept, kept)]
    spaces = subspaces(flow.weights, absent, sizes)
    (basis,) = perpendiculars((flow.weights * sizes)[np.ix_(spaces.totals, kept)][None])
    return float(max(np.linalg.eigvals(basis.T @ jacobian @ basis).real, default=0.0))


def _exponent(run: _Run, path: Path) -> tuple[float, bool]:
    """The largest, and whether it is clearly positive. That of a total, 0, does no harm here."""
    flow, flags = run.flow, path.logarithms[-1]
    if run.has_jumped or (path.logarithms != flags).any():
        return math.nan, False
    units = np.where(flags, 1.0, flow.scales.variables)
    moving = [k for k in range(len(units)) if k not in run.held]
    try:
        equations = variational(flow.system, run.logarithms, run.held, True)
        matrices = equations.along(flow.parameters, Steps(*path[:3]), units, None, ROUGH).matrices
    except SolverFailure:
        return math.nan, False
    start = np.zeros((len(units), 1))
    start[moving] = tilted(len(moving))[:, :1]
    growth = np.log(orthogonalise(matrices, start)[1][:, 0, 0])
    times = np.append(0, np.cumsum(path.lengths))
    weights = smooth_weights((times[1:] - path.lengths / 2) / times[-1])
    exponent = float(weights @ growth / (weights @ path.lengths))
    edges = np.linspace(0, times[-1], _BATCHES + 2)[1:]
    rates = np.diff(np.interp(edges, times, np.append(0, np.cumsum(growth)))) / np.diff(edges)
    is_clear = exponent > _SIGNIFICANT * standard_error(rates) and exponent * times[-1] > _STRETCHED
    return exponent, bool(is_clear)
