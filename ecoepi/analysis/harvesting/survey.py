"""Go over the range of a harvest, and close in on its best level.

The bifurcation diagram says where stable states change. Levels are laid between those places and
just beside them, and further ones wherever neighbours differ. The best few are then refined by
golden-section search (Kiefer, "Sequential minimax search for a maximum"). It needs no slope, so it
finds a maximum at a kink, or at the edge of a fold, as surely as a smooth one.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.diagram import diagram_of
from ecoepi.analysis.bifurcations.results import Diagram, SpecialPoint
from ecoepi.analysis.continue_periodic_states import survey_over
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.harvesting.attractors import (
    IRREGULAR,
    Attractor,
    Found,
    Guess,
    Harvesting,
    Level,
)
from ecoepi.analysis.iterated.continuation.describing import described
from ecoepi.analysis.iterated.continuation.equation import ParameterRange
from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram
from ecoepi.analysis.iterated.continuation.survey import QUICK
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.errors import InputError
from ecoepi.numerics.arrays import Array

_CELLS = 40  # over the whole range
_FEWEST_CELLS = 6  # between two bifurcations
_MOST_LEVELS = 220
_OFF_CENTRE = 0.0371  # of a cell: a round value could be one at which two rates balance
_BESIDE = 2e-3  # of a stretch. Nearer to a bifurcation a run is too slow to be judged
_FINEST = 1e-3  # of its value: how closely runs locate a change
_BESIDE_ZERO = 0.02  # of the range, in place of that value: much changes at 0 alone
_TOWARDS_ZERO = 0.03  # so such a change is looked for there first, and not by halves
_AT_THE_EDGE = 1e-4  # of the gap beside a bifurcation, to draw a branch up to it
_STEEP = 0.08  # of the whole span of gains: a larger step between neighbours is looked into
_LARGE = 0.75  # the quantile of a variable's means that is its size
_APART = 0.12  # of a variable's size: attractors that differ by more are not one branch
_PEAKS = 3  # that are refined
_PROMISING = 0.2  # of the span of gains, below the best so far
_NARROWEST = 1e-10  # of the first bracket's values
_PLATEAU = 3  # levels that gain the same
_LEAST_STEP = 1e-6  # relative, in finding its beginning
_GOLDEN = (3 - math.sqrt(5)) / 2
_PATIENCE = 2.0  # seconds of exact arithmetic, for the diagram
_ROUND_DIGITS = (4, 6)  # a best value that is as good with so few is given so
_SHARES = (0.15, 0.65, 0.85)  # of the work: after the diagram, the first levels, and all levels

Tasks = list[tuple[float, list[Guess]]]


class HarvestSurvey:
    """`levels` have had their runs. `probes` hold only what carries on from the levels beside."""

    def __init__(self, problem: Harvesting, low: float, high: float, is_log: bool = False) -> None:
        self.problem, self.low, self.high, self.is_log = problem, low, high, is_log and low > 0
        self.diagram: Diagram | None = None
        self.points: list[SpecialPoint] = []
        self.levels: list[Level] = []
        self.probes: list[Level] = []
        self.best: Level | None = None
        self.fraction = 0.0

    def steps(self, share_out: Callable[[Tasks], Iterable[Level]] | None = None) -> Iterator[None]:
        """It pauses after each piece of work. `share_out` computes the first levels, in order."""
        yield from self._find_bifurcations()
        tasks = [(value, self._guesses(value)) for value in self._first_values()]
        for level in share_out(tasks) if share_out else (self.problem.level(*t) for t in tasks):
            self.levels.append(level)
            self.fraction = float(np.interp(len(self.levels), (0, len(tasks)), _SHARES[:2]))
            yield
        yield from self._carry_over()
        yield from self._fill_in()
        self.fraction = _SHARES[2]
        yield from self._smooth()
        yield from self._maximize()
        self.fraction = 1.0

    def _find_bifurcations(self) -> Iterator[None]:
        own, ends = self.problem, (self.low, self.high)
        model, name = own.model, own.model.parameter_names[own.index]
        with suppress(InputError):  # as with events; then the levels alone show the changes
            if is_iterated(model):
                span = ParameterRange(model, own.parameters, own.initial, own.index, *ends)
                survey = survey_over(span, QUICK)
                steps = survey.steps()
                while _advanced(steps):
                    self.fraction = _SHARES[0] * survey.fraction
                    yield
                self.diagram = described(survey)
            else:
                self.diagram = diagram_of(
                    model, own.parameters, name, *ends, patience=_PATIENCE, initial=own.initial
                )
        for point in self.diagram.special_points if self.diagram else ():
            last = self.points[-1].value if self.points else self.low
            is_apart = min(point.value - last, self.high - point.value) > 1e-7 * abs(point.value)
            if point.changes_outcome and is_apart:
                self.points.append(point)
        yield

    def _first_values(self) -> list[float]:
        to_axis, back = (np.log, np.exp) if self.is_log else (np.asarray, np.asarray)
        ends = to_axis([self.low, *(point.value for point in self.points), self.high])
        lengths, places = np.diff(ends), list[float]()
        for begin, length in zip(ends, lengths, strict=False):
            count = max(round(_CELLS * length / lengths.sum()), _FEWEST_CELLS)
            places += [*(begin + length * (np.arange(1, count) + _OFF_CENTRE) / count)]
        for place, pair in zip(ends[1:-1], pairwise(lengths), strict=True):
            places += [place - _BESIDE * min(pair), place + _BESIDE * min(pair)]
        return sorted([self.low, *back(places).tolist(), self.high])

    def _guesses(self, value: float) -> list[Guess]:
        """From the stable branches of a diagram of periodic states."""
        found = []
        for branch in self.diagram.branches if isinstance(self.diagram, PeriodicDiagram) else ():
            row = int(np.searchsorted(branch.values, value).clip(1, len(branch.values) - 1))
            is_inside = branch.values[0] <= value <= branch.values[-1]
            if is_inside and Stability.STABLE in branch.stability[row - 1 : row + 1]:
                columns = np.nan_to_num(branch.states).T
                point = [Amount(float(np.interp(value, branch.values, own))) for own in columns]
                found.append(Guess(point, branch.periods))
        return found

    def _carry_over(self) -> Iterator[None]:
        """What only one level has found may also exist at the next, out of reach of the start."""
        count = len(self.levels)
        for source, target in (*pairwise(range(count)), *pairwise(reversed(range(count)))):
            level = self.levels[target]
            missing = [
                own
                for own in self.levels[source].attractors
                if own.found in (Found.CLOSED, Found.CARRIED)
                and not any(_may_continue(own, other) for other in level.attractors)
            ]
            if missing and not self.point_between(self.levels[source], level):
                more = self.problem.level(level.value, (), missing, from_the_start=False)
                self.levels[target] = level.including(more.attractors)
                yield

    def _fill_in(self) -> Iterator[None]:
        while len(self.levels) < _MOST_LEVELS:
            sizes, span = self.sizes, self.span_of_gains
            pairs = [p for p in pairwise(self.levels) if self._needs_more(*p, sizes, span)]
            for pair in pairs[: _MOST_LEVELS - len(self.levels)]:
                low, high = (level.value for level in pair)
                is_at_zero = low == 0 and kinds_at(pair[0]) != kinds_at(pair[1])
                value = _TOWARDS_ZERO * high if is_at_zero else (low + high) / 2
                level = self.problem.level(value, self._guesses(value), _distinct(pair))
                insort(self.levels, level, key=lambda own: own.value)
                self.fraction += (_SHARES[2] - self.fraction) / 10
                yield
            if not pairs:
                return

    def _needs_more(self, one: Level, other: Level, sizes: Array, span: float) -> bool:
        if self.is_narrow(one, other):
            return False
        if not (one.attractors and other.attractors):
            # Towards an undecided stretch each run is slower than the last, and no wiser.
            ends = {None if own.attractors else own.ending for own in (one, other)}
            return len(ends) > 1 and Fate.UNDECIDED not in ends
        if kinds_at(one) != kinds_at(other):
            return True
        a, b = one.leading, other.leading
        if a is None or b is None:
            return a is not b
        is_steep = abs(a.gain - b.gain) > _STEEP * span + 4 * (a.error + b.error)
        return is_steep or successor(a, other, sizes) is None

    def is_narrow(self, one: Level, other: Level) -> bool:
        """Whether no level is to be put between these neighbours."""
        least = (_FINEST if one.value and other.value else _BESIDE_ZERO) * (self.high - self.low)
        size = max(abs(one.value), abs(other.value), least)
        width = _FINEST * min(size, self.high - self.low)
        return abs(other.value - one.value) <= width or bool(self.point_between(one, other))

    def point_between(self, one: Level, other: Level) -> SpecialPoint | None:
        low, high = sorted((one.value, other.value))
        return next((point for point in self.points if low < point.value < high), None)

    @property
    def sizes(self) -> Array:
        """A large mean of each variable. Not the largest, since a branch may shoot off."""
        means = [own.means for level in self.levels for own in level.attractors]
        columns = np.abs(means).reshape(-1, len(self.problem.initial)).T
        return np.array([np.quantile(c[c > 0], _LARGE) if c.any() else 1.0 for c in columns])

    @property
    def span_of_gains(self) -> float:
        gains = [level.gain for level in self.levels if level.leading]
        return max(gains) - min(gains) if gains else 0.0

    def _smooth(self) -> Iterator[None]:
        """Up to each bifurcation, and half-way between levels whose states need no run."""
        for pair in pairwise(self.levels):
            places = []
            if point := self.point_between(*pair):
                places = [
                    (own, point.value + _AT_THE_EDGE * (own.value - point.value)) for own in pair
                ]
            elif pair[0].gain != pair[1].gain and all(
                own.found == Found.LISTED for level in pair for own in level.attractors
            ):
                places = [(pair[0], (pair[0].value + pair[1].value) / 2)]
            for level, value in places:
                probe = self._probe(value)
                if level.leading and probe.leading and probe.leading.kind == level.leading.kind:
                    self.probes.append(probe)
                yield

    def _probe(self, value: float) -> Level:
        place = max(bisect_left(self.levels, value, key=lambda own: own.value), 1)
        pair = self.levels[place - 1 : place + 1]
        if point := self.point_between(*pair):
            # A cycle that is born there is too slow to run, and gains what its equilibrium does.
            side = pair[value > point.value]
            is_born = point.kind in ("hopf", "torus", "period-doubling")
            beside = [a for a in side.attractors if not (is_born and a.found == Found.CARRIED)]
        else:
            beside = _distinct(pair)
        return self.problem.level(value, self._guesses(value), beside, from_the_start=False)

    def _maximize(self) -> Iterator[None]:
        known = sorted([*self.levels, *self.probes], key=lambda level: level.value)
        gains = [-np.inf, *(level.gain for level in known), -np.inf]
        peaks = [k for k in range(len(known)) if gains[k] < gains[k + 1] >= gains[k + 2]]
        least = max(gains) - _PROMISING * self.span_of_gains
        for k in sorted(peaks, key=lambda k: -known[k].gain)[:_PEAKS]:
            if known[k].gain < least:
                break
            bracket = [known[max(k - 1, 0)], known[k], known[min(k + 1, len(known) - 1)]]
            yield from self._narrow(bracket)
            if self.best is None or _is_better(bracket[1], self.best):
                self.best = bracket[1]
        if self.best:
            yield from self._to_the_least(self.best)
            self.best = self._completed(self._rounded(self.best))

    def as_good_as(self, best: Level) -> list[Level]:
        """The levels of a plateau, if it lies on one."""
        tied = [level for level in self.levels if level.leading and not _is_better(best, level)]
        is_exact = best.leading is not None and best.leading.kind.fate not in IRREGULAR
        return tied if is_exact and len(tied) >= _PLATEAU else []

    def _to_the_least(self, best: Level) -> Iterator[None]:
        """Of equally good levels the lowest is best. Bisection finds where the plateau begins."""
        if not (tied := self.as_good_as(best)):
            return
        self.best = high = tied[0]
        low = self.levels[max(self.levels.index(high) - 1, 0)].value
        while high.value - low > _LEAST_STEP * abs(tied[0].value):
            if _is_better(best, probe := self._probe((low + high.value) / 2)):
                low = probe.value
            else:
                self.best = high = probe
            yield

    def _narrow(self, bracket: list[Level]) -> Iterator[None]:
        """In place. The middle one is always the best, and may be an end of the range."""
        narrowest = _NARROWEST * max(abs(bracket[0].value), abs(bracket[2].value))
        while bracket[2].value - bracket[0].value > narrowest:
            left, middle, right = bracket
            if not any(_is_better(middle, end) for end in (left, right)):
                return  # its errors hide any further gain
            side = 2 if right.value - middle.value > middle.value - left.value else 0
            probe = self._probe(middle.value + _GOLDEN * (bracket[side].value - middle.value))
            is_an_end = middle.value in (self.low, self.high)
            if _is_better(probe, middle) if is_an_end else probe.gain > middle.gain:
                bracket[1], bracket[2 - side] = probe, middle
            else:
                bracket[side] = probe
            self.fraction += (1 - self.fraction) / 30
            yield

    def _rounded(self, best: Level) -> Level:
        for value in (float(f"{best.value:.{digits}g}") for digits in _ROUND_DIGITS):
            if value == best.value:
                break
            if self.low <= value <= self.high and not _is_better(best, near := self._probe(value)):
                return near
        return best

    def _completed(self, best: Level) -> Level:
        """With the run from the start, where that can be judged."""
        if best in self.levels:
            return best
        place = bisect_left(self.levels, best.value, key=lambda own: own.value)
        if self.point_between(*self.levels[max(place, 1) - 1 :][:2]):
            return best
        whole = self.problem.level(best.value, self._guesses(best.value))
        return Level(best.value, best.attractors, whole.ending).including(whole.attractors)


def successor(own: Attractor, level: Level, sizes: Array) -> Attractor | None:
    """What an attractor has become at a level nearby. None if nothing there is like it."""

    def distance(other: Attractor) -> float:
        return float((np.abs(other.means - own.means) / np.maximum(sizes, own.means)).max())

    nearest = min(level.attractors, key=distance, default=None)
    if nearest is None:
        return None
    # The means over chaos differ much from those over the cycles in its windows.
    is_rough = own.kind.fate in IRREGULAR or nearest.kind.fate in IRREGULAR
    is_kept = is_rough and own.kind.face == nearest.kind.face and own.swings == nearest.swings
    return nearest if is_kept or distance(nearest) < _APART else None


def _advanced(steps: Iterator[Any]) -> bool:
    """NumPy's settings must not stay changed while a generator is paused."""
    with np.errstate(all="ignore"):
        return next(steps, StopIteration) is not StopIteration


def _is_better(one: Level, other: Level) -> bool:
    """By more than their errors."""
    errors = sum(level.leading.error for level in (one, other) if level.leading)
    return one.gain > other.gain + errors


def kinds_at(level: Level) -> list[tuple[int, bool]]:
    """For each attractor, who is present and whether they swing."""
    return sorted((own.kind.face, own.swings) for own in level.attractors)


def _may_continue(own: Attractor, other: Attractor) -> bool:
    return (own.kind.face, own.swings) == (other.kind.face, other.swings)


def _distinct(levels: Iterable[Level]) -> list[Attractor]:
    """Their attractors, without those of the second that seem to continue one of the first."""
    first, second = (level.attractors for level in levels)
    return [*first, *(b for b in second if not any(_may_continue(a, b) for a in first))]
