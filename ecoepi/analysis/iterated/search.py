"""Look for the periodic states of a model: on each face, and with subharmonics."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.interface import ROUGH_TOLERANCE, Iterates, MapProblem, PeriodMap
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.periodic_states import (
    PeriodicOrbit,
    close,
    onto_the_totals,
)
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.model.infection import infected_classes
from ecoepi.numerics.arrays import Array

_ALL_FACES = 6  # with more populations, only faces that lack one or two, or the disease, or all
_SHORT_RUN = 12  # periods: enough to forget the start's fast parts
_SHORT_WORK = 300  # steps, at the most, for those
_SCATTERED_RUNS = 10  # on each face
_LONG_RUN = 160  # periods, in each of them
_LONG_WORK = 4000  # steps
_SCATTERED_GUESSES = 6  # on each face, for states that no run comes near, such as a threshold
_SPREADS = (0.3, 1.0, 3.0)  # e-folds, in turn
_FAR = 3.0  # e-folds
MOST_PERIODS = 8  # of a subharmonic that is looked for
_MOST_UNSTABLE = 4  # periods; beside chaos, unstable states of higher ones come without end
_NEAR_RETURN = 0.7  # e-folds
_TRIES_OF_A_COUNT = 3
_MOST_EDGES = 6  # pairs of attractors, between which a threshold is looked for
_HALVINGS = 14  # of the line between them
_EDGE_RUN = 30  # periods, from each point on it
_KNOWN = 0.05  # e-folds: a guess so near a state that is known leads to that one
_STEADY = 1e-3  # the share of a move that one ratio to the move before may leave unexplained
_NEUTRAL = 1e-4  # a multiplier so near 1 marks a line of states, of which one is listed


class Search:
    """`found` grows as it goes. It always holds the state that the run approaches, if any."""

    def __init__(self, end: RunEnd) -> None:
        self.problem, self.end = end.map.problem, end
        self.found: list[PeriodicOrbit] = []
        self._centres: list[tuple[PeriodMap, Array]] = []
        self._parted: list[tuple[PeriodicOrbit, PeriodicOrbit]] = []
        self._has_all_simple = False  # of one period
        self._generator = np.random.default_rng(0)
        self._keep(end.orbit, is_certain=True)

    def near_at_hand(self) -> None:
        """The states that one guess on each face leads to, and those between or behind them."""
        self.on_each_face()
        if orbit := self.end.orbit:
            count, points = self.end.periods, orbit.iterates.points
            while count % 2 == 0 and (count := count // 2) > 1:  # those that it doubled from
                self._keep(close(orbit.map, points[:-1:count].mean(axis=0), count))
        self._between_attractors()

    def on_each_face(self) -> None:
        """It comes before any other search."""
        end, problem = self.end, self.problem
        circled = end.orbit.iterates if end.orbit else end.iterates
        own = end.orbit.map if end.orbit else end.map
        known, has_all = problem.known_states()
        for state in known:
            amounts = list(map(Amount, state.tolist()))
            strobe = problem.map_on(problem.face_of(amounts), state)
            self._keep(close(strobe, strobe.point_of(amounts), 1), is_certain=True)
        self._has_all_simple = has_all
        for held in _faces(problem):
            amounts = [Amount(0.0 if k in held else size) for k, size in enumerate(problem.sizes)]
            strobe = problem.map_on(problem.face_of(amounts), problem.sizes)
            typical = onto_the_totals(strobe, strobe.point_of(amounts))
            is_own = circled is not None and held == own.face.held
            iterates = circled if is_own else _tried(strobe, typical, _SHORT_RUN, _SHORT_WORK)
            centre = _mean(strobe, iterates, typical)
            self._centres.append((strobe, centre))
            if has_all or any(
                state.iterates.count == 1 and state.map.face.held == held for state in self.found
            ):
                continue
            for guess in (
                (centre, typical)
                if iterates is None or is_own
                else (_limit(strobe, iterates), centre)
            ):
                if self._keep(close(strobe, guess, 1)):
                    break

    def from_scattered_guesses(self) -> None:
        """Further states of one period."""
        for strobe, centre in self._centres:
            if strobe.spaces.freedom and not self._has_all_simple:
                self._guess_around(strobe, centre)

    def from_above_and_below(self) -> None:
        """Another attractor of one period with the run's populations, as past a tipping point."""
        if not (orbit := self.end.orbit) or orbit.iterates.count > 1:
            return
        strobe, logarithms = orbit.map, sorted(orbit.map.face.logarithms)
        for shift in (_FAR, -_FAR) if logarithms else ():
            start = orbit.iterates.points[0].copy()
            start[logarithms] += shift
            iterates = _tried(strobe, onto_the_totals(strobe, start), _SHORT_RUN, _SHORT_WORK)
            if iterates and not self._is_near_one(strobe, last := iterates.points[-1]):
                self._keep(close(strobe, last, 1, is_for_an_attractor=True))

    def far_afield(self) -> Iterator[None]:
        """From scattered starts. It pauses after each piece of work."""
        for strobe, centre in self._centres:
            if not strobe.spaces.freedom:
                continue
            self._guess_around(strobe, centre)
            yield
            # A map of a line onto itself that keeps the order has no subharmonics.
            is_simple = strobe.spaces.freedom == 1 and self.problem.keeps_order
            runs = []
            for start in self._scattered(strobe, centre, 0 if is_simple else _SCATTERED_RUNS):
                runs.append(_tried(strobe, start, _LONG_RUN, _LONG_WORK))
                yield
            if strobe.face == self.end.map.face:
                runs.append(self.end.iterates)
            for count in range(1, MOST_PERIODS + 1):
                self._from_returns(
                    strobe, [iterates.points for iterates in runs if iterates], count
                )
                yield
        self._between_attractors()

    def _scattered(self, strobe: PeriodMap, centre: Array, count: int) -> Iterator[Array]:
        for spread in np.resize(_SPREADS, count):
            point, shifts = centre.copy(), spread * self._generator.standard_normal(len(centre))
            point[strobe.free] += (shifts * strobe.units)[strobe.free]
            bounded = sorted(self.problem.populations - strobe.face.logarithms)
            point[bounded] = np.abs(point[bounded])
            yield onto_the_totals(strobe, point)

    def _guess_around(self, strobe: PeriodMap, centre: Array) -> None:
        for guess in self._scattered(strobe, centre, _SCATTERED_GUESSES):
            self._keep(close(strobe, guess, 1))

    def _between_attractors(self) -> None:
        simple = (state for state in self.found if state.iterates.count == 1)
        stable = [state for state in simple if state.cycle.stability == Stability.STABLE]
        for pair in islice(combinations(stable, 2), _MOST_EDGES * (not self._has_all_simple)):
            if pair not in self._parted:
                self._parted.append(pair)
                self._on_the_edge(*pair)

    def _on_the_edge(self, *pair: PeriodicOrbit) -> None:
        """A run on the border between two basins lingers at the threshold that parts them."""
        ends = np.array([s.map.coordinates.to_states(s.iterates.points[0]) for s in pair])
        amounts, axis = list(map(Amount, ends.mean(axis=0).tolist())), ends[1] - ends[0]
        strobe = self.problem.map_on(self.problem.face_of(amounts), ends.max(axis=0))
        weights = axis / np.abs(ends).max(axis=0).clip(np.finfo(float).tiny ** 0.25) ** 2
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            start = strobe.coordinates.from_state(ends[0] + (share := (low + high) / 2) * axis)
            if (iterates := _tried(strobe, start, _EDGE_RUN, _LONG_WORK)) is None:
                return
            last = strobe.coordinates.to_states(iterates.points[-1])
            low, high = (low, share) if weights @ (last - ends.mean(axis=0)) > 0 else (share, high)
        assert iterates is not None
        moves = np.abs(strobe.gaps(iterates.points[1:], iterates.points[:-1])).max(axis=1)
        lingers = int(np.argmax(np.append(moves[1:] > moves[:-1], True)))
        self._keep(close(strobe, iterates.points[lingers], 1))

    def _from_returns(self, strobe: PeriodMap, runs: list[Array], count: int) -> None:
        """From where a run is nearer to itself after `count` periods than after any fewer."""
        guesses = []
        for points in (points for points in runs if len(points) > count):
            starts = points[:-count]
            gaps = np.array([
                np.abs(strobe.gaps(points[lag : lag + len(starts)], starts)).max(axis=1)
                for lag in range(1, count + 1)
            ])  # fmt: skip
            scores = gaps[-1] / gaps[:-1].min(axis=0, initial=_NEAR_RETURN).clip(
                np.finfo(float).eps
            )
            scores[gaps[:-1].min(axis=0, initial=np.inf) < _KNOWN] = np.inf
            guesses.append((float(scores.min()), starts[scores.argmin()]))
        tries = 0
        for score, guess in sorted(guesses, key=lambda pair: pair[0]):
            if score < 1 and tries < _TRIES_OF_A_COUNT and not self._is_near_one(strobe, guess):
                self._keep(close(strobe, guess, count))
                tries += 1

    def _is_near_one(self, strobe: PeriodMap, guess: Array) -> bool:
        known = (state.iterates.points for state in self.found if state.map.face == strobe.face)
        return any(np.abs(strobe.gaps(p, guess)).max(axis=1).min() < _KNOWN for p in known)

    def _keep(self, state: PeriodicOrbit | None, is_certain: bool = False) -> bool:
        """Whether it is a state at all."""
        if state is None:
            return False
        if self._has_all_simple and state.iterates.count == 1:
            return True
        if any(other.is_same_as(state) for other in self.found):
            return True
        with suppress(SolverFailure):
            is_wanted = (
                state.iterates.count <= _MOST_UNSTABLE or state.cycle.stability == Stability.STABLE
            )
            is_on_a_line = (np.abs(state.cycle.own_multipliers - 1) < _NEUTRAL).any()
            is_like = (other.map.face.held == state.map.face.held for other in self.found)
            if is_certain or (is_wanted and not (is_on_a_line and any(is_like))):
                self.found.append(state)
        return True


def _tried(strobe: PeriodMap, start: Array, count: int, work: int) -> Iterates | None:
    try:
        return strobe.follow(start, count, work, ROUGH_TOLERANCE)
    except SolverFailure:
        return None


def _limit(strobe: PeriodMap, iterates: Iterates) -> Array:
    """The last point, or if the moves shrink at a steady ratio, where they lead (Aitken's Δ²).

    That is exact for susceptibles that only grow back, which Newton's method in logarithms is not.
    """
    last, coordinates = iterates.points[-1], strobe.coordinates
    states = coordinates.to_states(iterates.points[-4:])
    with np.errstate(all="ignore"):
        sizes = np.where(coordinates.is_logarithm, states[-1], strobe.units)
        moves = ((states[1:] - states[:-1]) / sizes).take(strobe.free, 1)
        earlier, later = moves[:-1].ravel(), moves[1:].ravel()
        ratio = earlier @ later / (earlier @ earlier)
        misfit = np.abs(later - ratio * earlier).sum() / np.abs(later).sum()
        if not (len(moves) == 3 and ratio > 0 and misfit < _STEADY * (1 - ratio)):
            return last
        state = states[-1] + (states[-1] - states[-2]) * ratio / (1 - ratio)
    # A population that is heading for zero belongs to another face.
    is_kept = all(state[k] >= states[-1, k] / 2 for k in strobe.problem.populations)
    return coordinates.from_state(state) if is_kept else last


def _mean(strobe: PeriodMap, iterates: Iterates | None, otherwise: Array) -> Array:
    """A run swings about the state of one period, much as it would about an equilibrium."""
    if iterates is None:
        return otherwise
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = strobe.coordinates.from_state(iterates.path.means())
    return np.where(np.isfinite(centre), centre, otherwise)


def _faces(problem: MapProblem) -> list[Indices]:
    populations = problem.populations.difference(problem.running_totals)
    infected = infected_classes(problem.model)
    members = sorted(populations)
    most = len(members) if len(members) <= _ALL_FACES else 2
    subsets = [frozenset(c) for size in range(most + 1) for c in combinations(members, size)]
    subsets += [frozenset(infected), populations]
    faces = dict.fromkeys(map(problem.staying_absent, subsets))
    return sorted(faces, key=len, reverse=True)
