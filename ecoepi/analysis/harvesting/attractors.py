"""The attractors at one level of a harvest, each with its long-run gain.

Stable equilibria and periodic states are solved for. Whatever else attracts is found by runs, on
which the one judge of `outcomes` gives its verdict.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.chaos.orbits import attractors as swept
from ecoepi.analysis.chaos.orbits.sweep import Sweep, stirred
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.harvesting.gains import Gain, Mean
from ecoepi.analysis.harvesting.removal import removal
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit, close
from ecoepi.analysis.outcomes.effort import MAPPING
from ecoepi.analysis.outcomes.fates import LASTING, Fate
from ecoepi.analysis.outcomes.flows import FlowRun
from ecoepi.analysis.outcomes.forced import ForcedRun
from ecoepi.analysis.outcomes.judge import verdict_on
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.analysis.regimes.outcomes import LongRun, bits
from ecoepi.analysis.regimes.periodic import kind_of
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dense_output import piece_value
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount, Occurrence, state_of
from ecoepi.analysis.trajectory.failures import IntegrationFailed, SolverFailure
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.solution import MAX_STEPS, standing_at
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

IRREGULAR = (Fate.CHAOS, Fate.QUASI_PERIODIC)
_LATE_STEPS = 8  # at the least, of which the longest is taken
_NUDGE = 0.01  # relative; it takes a run off an unstable state
# Relative differences of the means, within which two finds are one attractor.
_SAME, _SAME_IF_IRREGULAR = 1e-3, 0.2
# Relative errors of a gain: at rest, on a state that is solved for, and over a lap of a run.
_ROUNDING, _SOLVED, _LAPPED = 1e-14, 1e-9, 1e-6


class Found(Enum):
    """How an attractor is found again at a level nearby."""

    LISTED = "among the equilibria"
    CLOSED = "by Newton's method"
    CARRIED = "by a run from it"
    NEUTRAL = "by the run from the start, since states beside it may stay where they are"


class Attractor(NamedTuple):
    kind: LongRun
    gain: float  # NaN where the formula has no value
    error: float
    means: Array  # with 0 for a running total
    point: list[Amount]  # on it
    found: Found
    is_reached: bool = False  # by the run from the start

    @property
    def swings(self) -> bool:
        """By itself, and not just with the seasons."""
        return self.kind.fate != Fate.EQUILIBRIUM and self.kind.periods != 1

    def is_same_as(self, other: "Attractor") -> bool:
        if (self.kind.face, self.swings) != (other.kind.face, other.swings):
            return False
        is_irregular = self.kind.fate in IRREGULAR or other.kind.fate in IRREGULAR
        sizes = np.maximum(np.abs(self.means), np.abs(other.means))
        if self.swings:  # the mean of a variable of both signs may be all error
            sizes = np.maximum(sizes, np.abs([amount.value for amount in self.point]))
        share = _SAME_IF_IRREGULAR if is_irregular else _SAME
        return bool((np.abs(self.means - other.means) <= share * sizes).all())


class Guess(NamedTuple):
    """Of a periodic state."""

    point: list[Amount]
    periods: int


@dataclass(frozen=True, eq=False)
class Level:
    value: float
    attractors: tuple[Attractor, ...] = ()
    ending: Fate | None = None  # of the run from the start, if it ends on none of them
    culprits: tuple[int, ...] = ()  # the variables that crash or grow in that ending
    seeded: Indices = frozenset()  # the populations that the start lacks, and gets a trace of
    reason: str = ""  # why the equations refuse this value

    @property
    def leading(self) -> Attractor | None:
        """That with the largest gain. Of equals, the one with most populations."""
        valued = (own for own in self.attractors if np.isfinite(own.gain))
        return max(valued, key=lambda own: (own.gain, own.kind.face.bit_count()), default=None)

    @property
    def gain(self) -> float:
        return leading.gain if (leading := self.leading) else -np.inf

    @property
    def has_crashed(self) -> bool:
        return not self.attractors and self.ending in (Fate.REACHED_ZERO, Fate.COLLAPSE)

    def including(self, found: Iterable[Attractor]) -> "Level":
        kept = list(self.attractors)
        for new in found:
            k = next((k for k, own in enumerate(kept) if own.is_same_as(new)), None)
            if k is None:
                kept.append(new)
            elif new.is_reached:
                kept[k] = kept[k]._replace(is_reached=True)
        return replace(self, attractors=tuple(kept))


@dataclass(frozen=True, eq=False)
class Harvesting:
    """A model, and which of its parameters is to gain what."""

    model: Model
    parameters: Array
    initial: Array
    index: int
    gain: Gain

    def level(
        self, value: float, guesses: Sequence[Guess] = (), beside: Sequence[Attractor] = (),
        from_the_start: bool = True,
    ) -> Level:  # fmt: skip
        """`beside` are attractors of levels nearby, which may have carried on to this one."""
        sweep = Sweep(self.model, self.parameters, self.initial, self.index, 0, effort=MAPPING)
        parameters = sweep.parameters_at(value)
        try:
            with np.errstate(all="ignore"):
                start = sweep.start_at(parameters)
                run = sweep.run_from(parameters, start, is_carried=False)
                if run and run.dynamics.planes.is_at_rest:  # it would stay there, stable or not
                    free = run.dynamics.without_symmetry()
                    start = state_of(free.onto_totals(_stirred(free, run.amounts, _NUDGE)))
                    run = sweep.run_from(parameters, start, is_carried=False)
                level = Level(value, ending=None if run else Fate.STOPPED)
                # If the start fails at once, other states may still attract.
                run = run or sweep.run_from(parameters, start, is_carried=True)
                return self._level(level, run, guesses, beside, from_the_start) if run else level
        except InputError as refusal:
            return Level(value, ending=Fate.STOPPED, reason=str(refusal))

    def _level(
        self, level: Level, run: FollowedRun, guesses: Sequence[Guess],
        beside: Sequence[Attractor], from_the_start: bool,
    ) -> Level:  # fmt: skip
        closed = [Guess(a.point, a.kind.periods or 1) for a in beside if a.found == Found.CLOSED]
        level = level.including(filter(self._has_stock, self._solved(run, [*guesses, *closed])))
        starts = [own.point for own in beside if own.found == Found.CARRIED]
        if from_the_start or any(own.found == Found.NEUTRAL for own in beside):
            level = self._with_the_start(level, run)
        if from_the_start and not starts and not any(own.swings for own in level.attractors):
            starts = _unstable_foci(run)
        for point in starts:
            own = self._ending(verdict_on(run.restarted(_stirred(run.dynamics, point, _NUDGE))))
            if isinstance(own, Attractor) and own.found != Found.NEUTRAL:
                level = level.including([own])
        return level

    def _with_the_start(self, level: Level, run: FollowedRun) -> Level:
        if seeded := _absent(run.dynamics, run.amounts):
            run, level = (
                run.restarted(_stirred(run.dynamics, run.amounts, 0.0)),
                replace(level, seeded=seeded),
            )
        verdict = verdict_on(run)
        if isinstance(own := self._ending(verdict), Attractor):
            return level.including([own._replace(is_reached=level.ending is None)])
        return replace(level, ending=own, culprits=verdict.culprits)

    def _solved(self, run: FollowedRun, guesses: Sequence[Guess]) -> Iterator[Attractor]:
        if isinstance(run, FlowRun) and not run.dynamics.equations.events:
            for point in run.flow.equilibria:
                if point.stability == Stability.STABLE:
                    yield self._at_rest(run.dynamics, point.vector, Found.LISTED)
        if not isinstance(run, ForcedRun):
            return
        for amounts, periods in guesses:
            problem = run.dynamics.without_symmetry()
            state = np.array([amount.value for amount in amounts])
            strobe = problem.map_on(problem.face_of(amounts), state)
            with suppress(SolverFailure):
                orbit = close(strobe, strobe.point_of(amounts), periods)
                if orbit and orbit.cycle.stability == Stability.STABLE:
                    yield self._periodic(orbit, Found.CLOSED)

    def _ending(self, verdict: Verdict) -> Attractor | Fate:
        if verdict.fate not in LASTING:
            is_falling = verdict.fate == Fate.UNBOUNDED and not verdict.is_rising
            return Fate.REACHED_ZERO if is_falling else verdict.fate
        try:
            own = self._attractor(verdict)
        except SolverFailure:
            own = None
        return Fate.UNDECIDED if own is None else own if self._has_stock(own) else Fate.REACHED_ZERO

    def _has_stock(self, own: Attractor) -> bool:
        """A quota may take more than there is, and the equations then settle below zero."""
        sources, variables = removal(self.model, self.index).sources, self.model.variables
        return not any(own.means[k] < 0 <= variables[k].range[0] for k in sources)

    def _attractor(self, verdict: Verdict) -> Attractor | None:
        """None for a state that repels, on which only an exact start stays."""
        run, rest, dynamics = verdict.run, verdict.rest, verdict.run.dynamics
        if orbit := verdict.orbit:
            return _unless_unstable(self._periodic(orbit, Found.CLOSED), orbit.cycle.stability)
        if rest and isinstance(run, FlowRun):
            own = self._at_rest(dynamics, rest.state, Found.CARRIED, rest.is_on_a_switch)
            if rest.point is None or rest.is_on_a_switch:
                return own
            if (
                rest.point.eigenvalues is None
            ):  # at 0/0, it can draw in a whole sector and repel others
                return own._replace(found=Found.NEUTRAL)
            return _unless_unstable(own, rest.point.stability)
        path, stability = run.path, Stability.STABLE
        point, period = _midway(path), verdict.period
        if verdict.fate == Fate.CYCLE and isinstance(run, FlowRun):
            if cycle := run.solved_cycle(verdict):
                states = np.nan_to_num(cycle.states)
                # In a deep trough a population is too small for a plain number.
                rarest = np.abs(states / dynamics.sizes)[:, states.any(axis=0)].min(axis=1)
                point = 0.0, list(map(Amount, states[rarest.argmax()].tolist()))
                period, stability = cycle.period, cycle.stability
            elif dynamics.equations.is_plain:  # as around a centre
                stability = Stability.MARGINAL
        if dynamics.model.system.is_discrete:
            mean = self._mean(
                dynamics, path.last(round(period)) if period else path, verdict.absent
            )
        else:
            lap = (*point, period or path.lengths.sum()) if period or self.gain.pulses else None
            mean = self._mean(dynamics, path, verdict.absent, lap)
        periods = round(period / run.map.period) if period and isinstance(run, ForcedRun) else 0
        kind = LongRun(verdict.fate, bits(verdict.is_present), periods=periods)
        error = _LAPPED * abs(mean.gain) if period else mean.error
        last = [Amount(0.0) if k in verdict.absent else a for k, a in enumerate(run.amounts)]
        own = Attractor(kind, mean.gain, error, mean.state, last, Found.CARRIED)
        return _unless_unstable(own, stability)

    def _at_rest(
        self, dynamics: Dynamics, state: Array, found: Found, is_on_a_switch: bool = False
    ) -> Attractor:
        kind = LongRun(Fate.EQUILIBRIUM, bits(state != 0), 0, bits(state < 0), is_on_a_switch)
        measure = self.gain.on_a_switch if is_on_a_switch else self.gain.at
        gain = measure(self.model.system, dynamics.parameters, state)
        point = list(map(Amount, state.tolist()))
        error = (_ROUNDING if found == Found.LISTED else _SOLVED) * abs(gain)
        return Attractor(kind, gain, error, state, point, found)

    def _periodic(self, orbit: PeriodicOrbit, found: Found) -> Attractor:
        strobe, path, kind = orbit.map, orbit.iterates.path, kind_of(orbit)
        absent = frozenset(np.flatnonzero(~orbit.extent.any(axis=0)).tolist())
        lap = (*_midway(path), orbit.period) if self.gain.pulses else None
        mean = self._mean(strobe.problem, path, absent, lap)
        point = strobe.amounts_of(orbit.iterates.points[0])
        return Attractor(kind, mean.gain, _SOLVED * abs(mean.gain), mean.state, point, found)

    def _mean(
        self, dynamics: Dynamics, path: Path, absent: Indices,
        lap: tuple[float, list[Amount], float] | None = None,
    ) -> Mean:  # fmt: skip
        """Along `path`, or along a new run with the time, the state and the length `lap`."""
        events: tuple[Occurrence, ...] = ()
        if lap:
            time, amounts, length = lap
            run = standing_at(dynamics, amounts, time).continued(time + length, MAX_STEPS)
            if run.stop != stepping.FINISHED:
                raise IntegrationFailed
            path, events = run.path, run.events
        absent = absent.union(dynamics.running_totals)
        return self.gain.along(self.model.system, dynamics.parameters, path, events, absent)


def _unless_unstable(own: Attractor, stability: Stability) -> Attractor | None:
    if stability == Stability.UNSTABLE:
        return None
    return own if stability == Stability.STABLE else own._replace(found=Found.NEUTRAL)


def _midway(path: Path) -> tuple[float, list[Amount]]:
    """The time and the state in the middle of a late, long step, and so clear of any event."""
    late = path.last(max(len(path.lengths) // 10, _LATE_STEPS))
    step = int(late.lengths.argmax())
    values = (piece_value(late.pieces, step, k, 0.5) for k in range(late.pieces.shape[2]))
    pairs = zip(values, late.logarithms[step].tolist(), strict=True)
    amounts = [Amount(1.0, u) if is_logarithm else Amount(u) for u, is_logarithm in pairs]
    return float(late.begins[step] + late.lengths[step] / 2), amounts


def _absent(dynamics: Dynamics, amounts: list[Amount]) -> Indices:
    """Without a tally, or one that stands still since there is no harvest to count."""
    system = dynamics.equations
    absent = (dynamics.held_in(amounts) & dynamics.populations).difference(dynamics.running_totals)
    return frozenset(k for k in absent if system.events or system.rates[k] != 0)


def _stirred(dynamics: Dynamics, point: list[Amount], nudge: float) -> list[Amount]:
    """With a trace of each absent population, so that a run ends where none can invade."""
    before = swept.Attractor(Fate.UNDECIDED, last=point, lost=_absent(dynamics, point))
    return stirred(before, dynamics, nudge)


def _unstable_foci(run: FollowedRun) -> list[list[Amount]]:
    """A cycle that the start does not lead to mostly surrounds one of these."""
    if not isinstance(run, FlowRun):
        return []
    return [
        list(map(Amount, point.vector.tolist()))
        for point in run.flow.equilibria
        if point.eigenvalues is not None
        and len(point.eigenvalues)
        and point.eigenvalues[-1].real > 0
        and point.eigenvalues[-1].imag != 0
    ]
