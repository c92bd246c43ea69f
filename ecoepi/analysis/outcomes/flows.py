"""The run of a model in which time plays no part, or no longer does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.cycles.attractor import closed_orbit, orbit_ahead
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.cycles.recurrence import (
    Recurrence,
    Section,
    find_recurrence,
    poincare_section,
)
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, equilibria_at
from ecoepi.analysis.outcomes.effort import Effort
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.history import History
from ecoepi.analysis.outcomes.persistence import RARE, are_rare
from ecoepi.analysis.outcomes.rest import Approach, fastest_growth, slowest_swing
from ecoepi.analysis.outcomes.trends import growing
from ecoepi.analysis.outcomes.verdict import FollowedRun, Look, Rest, Verdict
from ecoepi.analysis.stability.dulac import dulac_planes
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dynamics import Dynamics, planes_of
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import Solution, Status, standing_at
from ecoepi.analysis.trajectory.variational import ROUGH, Steps, variational
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.lyapunov import GrowthRate, growth_rates, stretch, tilted
from ecoepi.runtime.caches import lazy, shared
from ecoepi.wording import outcomes as words

FAR = 1e8  # natural time scales; a run gets so far within its steps only by coming to rest
_FARTHER = 1e4  # times that, for a run that gets there and has still not shown its end
_EXPONENT_STEPS = 30_000  # the most that disturbances are followed for
_IMPERCEPTIBLE = 10.0  # times the closure of a cycle: the change in a spiral's swing over a turn
_NEUTRAL = 1e-4  # an orbit whose multiplier is this near 1 could be a slow spiral
_KEPT_UP_BY_ERRORS = 300.0  # times the root of the tolerance: the largest relative swing that is
_SHRINKING = 0.9  # of a swing, over a stretch: the run may be spiralling in
_SWINGS = 6  # returns to the section, in a run that is said to keep swinging


@dataclass(frozen=True, eq=False)
class Flow:
    dynamics: Dynamics
    listed: Equilibria | None = None  # where the caller has them already

    @classmethod
    def at(
        cls, model: Model, parameters: Array, initial: Array, equations: System, state: Array,
        listed: Equilibria | None = None,
    ) -> "Flow":  # fmt: skip
        """`equations` are those that the model has in the end. They are free of time."""
        planes = planes_of(model, parameters, initial)  # an event may have left those of the rates
        if not model.system.is_autonomous:
            model = with_system(model, equations)
        return cls(Dynamics.of(model, parameters, initial, equations, state, planes), listed)

    @lazy
    def equilibria(self) -> Equilibria:
        """Of the rates alone. The run shows whether an event leaves it at one."""
        if self.listed is not None:
            return self.listed
        dynamics, model = self.dynamics, self.dynamics.model
        start = dynamics.initial
        if dynamics.state is not start:
            start = state_of(dynamics.onto_totals(list(map(Amount, dynamics.state.tolist()))))
        return equilibria_at(_without_events(model), dynamics.parameters, start)


@shared()
def with_system(model: Model, system: System) -> Model:
    return replace(model, system=system)


@shared()
def _without_events(model: Model) -> Model:
    return replace(model, system=replace(model.system, events=())) if model.system.events else model


class FlowRun(FollowedRun):
    def __init__(
        self, flow: Flow, solution: Solution, effort: Effort, history: History | None = None
    ) -> None:
        """It goes on from the end of `solution`, which `history` leads up to."""
        self.flow, self.dynamics, self.effort = flow, flow.dynamics, effort
        self.stretch, self.history = solution, history or history_of(solution)
        self._far = max(FAR / self.dynamics.scales.rate, 1e3 * solution.end)
        self._farthest = _FARTHER * self._far
        self._section: Section | None = None
        self._has_failed = False

    @classmethod
    def starting(cls, flow: Flow, amounts: list[Amount], effort: Effort) -> "FlowRun":
        start = standing_at(flow.dynamics, amounts, 0.0, effort.tolerance)
        return cls(flow, start, effort)

    def restarted(self, amounts: list[Amount]) -> "FlowRun":
        return self.starting(self.flow, self.dynamics.onto_totals(amounts), self.effort)

    @property
    def looks(self) -> tuple[int, ...]:
        return self.effort.steps

    @property
    def amounts(self) -> list[Amount]:
        return self.stretch.amounts

    @property
    def held(self) -> Indices:
        held = self.stretch.coordinates.held
        return held & self.dynamics.held_in(self.amounts) if self.dynamics.system.events else held

    @property
    def phases(self) -> int:
        return 0

    def advance(self, look: Look) -> Verdict | None:
        ahead = self.stretch.continued(self._far, look.steps)
        self.can_go_on = ahead.stop == stepping.OUT_OF_STEPS
        if ahead.stop == stepping.FINISHED and self._far < self._farthest:
            self._far, self.can_go_on = self._farthest, True
        self._has_failed = ahead.stop not in (stepping.FINISHED, stepping.OUT_OF_STEPS)
        if len(ahead.pieces):
            self.stretch, self._section = ahead, None
            self.history = self.history.extended(ahead.path, ahead.coordinates.is_logarithm)
        if verdict := sudden_end(self, ahead):
            return verdict
        if not len(self.stretch.pieces):
            return Verdict(Fate.UNDECIDED, self, reason=self.why_undecided())
        return None

    @property
    def section(self) -> Section:
        if self._section is None:
            self._section = poincare_section(self.path, self.history.is_logarithm, self.is_counted)
        return self._section

    @property
    def _sizes(self) -> Array:
        """What a change in each coordinate is measured against."""
        section, history = self.section, self.history
        plain = np.maximum(np.maximum(-section.low, section.high), RARE * history.highest)
        return np.where(history.is_logarithm, 1.0, plain.clip(np.finfo(float).tiny))

    def regular_motions(self, look: Look, is_last: bool) -> Iterator[Verdict]:
        # A small cycle would have used up the steps, so a run that got far is at rest, if anywhere.
        has_got_far = self.stretch.stop == stepping.FINISHED and not self._has_failed
        if has_got_far:
            yield from map(self._at_rest, self._resting_places())
        if recurrence := self._recurrence():
            yield self._cycling(recurrence)
            return
        is_thorough = self.effort.is_thorough
        if not has_got_far and (is_thorough or is_last):
            yield from map(self._at_rest, self._resting_places())
        is_worth_a_try = look.number > 0 and (is_thorough or is_last) and self._is_shrinking()
        if is_worth_a_try and (rest := self._approach().spiral(self.flow.equilibria)):
            yield self._at_rest(rest)
        if look.number > 0 and is_thorough and (verdict := self._closing_in()):
            yield verdict
        if is_last and self.is_counted.sum() == 2 and (verdict := self._only_way_out()):
            yield verdict

    def _approach(self) -> Approach:
        return Approach(self.dynamics, self.stretch, self.history.highest)

    def _resting_places(self) -> Iterator[Rest]:
        approach = self._approach()
        if not self.effort.is_thorough and (rest := approach.plain()):
            yield rest
        yield from approach.listed(self.flow.equilibria)
        if rest := approach.unlisted(self.flow.equilibria):
            yield rest

    def _at_rest(self, rest: Rest) -> Verdict:
        zeros = frozenset(k for k in self.dynamics.populations if rest.state[k] == 0)
        lost = (zeros - self.held).difference(self.dynamics.running_totals)
        return Verdict(Fate.EQUILIBRIUM, self, lost, rest)

    def _is_shrinking(self) -> bool:
        first, *_, last = np.array_split(self.history.values[self.history.latest :], 4)
        return len(last) > 0 and bool((np.ptp(last, 0) < _SHRINKING * np.ptp(first, 0)).any())

    def _recurrence(self) -> Recurrence | None:
        is_rare = are_rare(self, self.section.high) & self.history.is_logarithm
        closure, tolerance = self.effort.closure, self.effort.tolerance
        return find_recurrence(
            self.section, self._sizes, self.is_counted, is_rare, closure, tolerance
        )

    def _cycling(self, recurrence: Recurrence) -> Verdict:
        """The sentence must not see a cycle where the table sees a focus, however weak."""
        lost = frozenset(np.flatnonzero(recurrence.declining).tolist())
        verdict = Verdict(Fate.CYCLE, self, lost, period=recurrence.period)
        if focus := self._focus_within_the_noise(verdict):
            cycle = self.solved_cycle(verdict)
            is_real = cycle and stability_of(cycle.own) == Stability.STABLE
            return replace(verdict, cycle=cycle) if is_real else self._settling_at(focus)
        if not (focus := self._slow_focus(verdict)):
            return verdict
        cycle = self.solved_cycle(verdict)
        if cycle and (abs(abs(cycle.own_multipliers) - 1) > _NEUTRAL).all():
            return replace(verdict, cycle=cycle)
        if focus.stability == "stable" and self._has_no_cycles(focus):
            return self._settling_at(focus)
        return Verdict(Fate.UNDECIDED, self, reason=words.too_slow_a_spiral(focus.stability))

    def _settling_at(self, focus: Equilibrium) -> Verdict:
        growth = fastest_growth(self.dynamics, focus.vector, self.held)
        return self._at_rest(Rest(focus.vector, growth, focus))

    def _encircled(self) -> list[Equilibrium]:
        """The equilibria within the range of the last stretch."""
        to_states, section = self.stretch.coordinates.to_states, self.section
        low, high = (to_states(ends)[self.is_counted] for ends in (section.low, section.high))
        inside = ((point, point.vector[self.is_counted]) for point in self.flow.equilibria)
        return [point for point, x in inside if ((low <= x) & (x <= high)).all()]

    def _focus_within_the_noise(self, cycling: Verdict) -> Equilibrium | None:
        """At a rough tolerance, the errors of long steps keep a small spiral from closing in."""
        swings = ((self.section.high - self.section.low) / self._sizes)[cycling.is_present]
        is_small = swings.max() < _KEPT_UP_BY_ERRORS * np.sqrt(self.effort.tolerance)
        if not is_small or self.dynamics.equations.events:
            return None
        last = state_of(self.amounts)[cycling.is_present]
        for point in self.flow.equilibria:
            is_near = np.allclose(point.vector[cycling.is_present], last, 2 * swings.max(), 0)
            if is_near and fastest_growth(self.dynamics, point.vector, self.held) < 0:
                return point
        return None

    def _only_way_out(self) -> Verdict | None:
        """A plane run that circles one stable focus, where no cycle can be, ends there."""
        if len(self.section.times) < _SWINGS or self.dynamics.equations.events:
            return None
        match self._encircled():
            case [focus] if focus.stability == Stability.STABLE and self._has_no_cycles(focus):
                return self._settling_at(focus)
        return None

    def _slow_focus(self, cycling: Verdict) -> Equilibrium | None:
        """One around which a spiral closes in or opens so slowly that it passes for a cycle."""
        assert cycling.period is not None
        if self.dynamics.equations.events:
            return None
        slowest = _IMPERCEPTIBLE * self.effort.closure / cycling.period
        for point in self.flow.equilibria:
            is_inside = (point.vector != 0).tolist() == cycling.is_present
            if is_inside and (swing := slowest_swing(point)) and 0 < abs(swing.real) < slowest:
                return point
        return None

    def _has_no_cycles(self, point: Equilibrium) -> bool:
        """By Dulac's criterion, in the plane of the two populations at `point`."""
        plane = tuple(np.flatnonzero(point.vector > 0).tolist())
        if len(plane) != 2 or not self.history.is_logarithm[list(plane)].all():
            return False
        results = dulac_planes(self.dynamics.model.system, self.dynamics.parameters)
        return any(result.plane == plane and result.rules_out_cycles for result in results)

    def solved_cycle(self, cycling: Verdict) -> Cycle | None:
        """None if the orbit has no multipliers to be had."""
        assert cycling.period is not None
        return cycling.cycle or closed_orbit(self.stretch, cycling.period, cycling.lost)

    def _closing_in(self) -> Verdict | None:
        if not (cycle := orbit_ahead(self.stretch, self.section, self.is_counted)):
            return None
        extents = enumerate(cycle.extent.values())
        lost = frozenset(k for k, ends in extents if self.is_counted[k] and not any(ends))
        return Verdict(Fate.CYCLE, self, lost, period=cycle.period, cycle=cycle)

    def returns(self) -> Array:
        section = self.section
        swings = np.maximum(section.high - section.low, RARE * self._sizes)
        return np.asarray((section.points / swings)[:, self.is_counted])

    def largest_exponent(self) -> GrowthRate | None:
        """Benettin's method: one disturbance is carried along, and its growth is averaged."""
        dynamics, is_logarithm = self.dynamics, self.history.is_logarithm
        begins, lengths, pieces, flags = self.path.last(_EXPONENT_STEPS)
        if self.stretch.has_jumped or (flags != is_logarithm).any():
            return None
        logarithms = frozenset(np.flatnonzero(is_logarithm).tolist())
        equations = variational(dynamics.system, logarithms, self.stretch.coordinates.held, True)
        steps, units = Steps(begins, lengths, pieces), np.where(is_logarithm, 1.0, dynamics.sizes)
        try:
            matrices = equations.along(dynamics.parameters, steps, units, None, ROUGH).matrices
        except SolverFailure:
            return None
        # Absent populations are not disturbed, so a positive value is never an invasion.
        disturbance = tilted(len(units))[:, :1] * self.is_counted[:, None]
        return growth_rates(lengths, stretch(matrices, disturbance)[1])[0]

    def landmarks(self) -> list[Array]:
        return [point.vector for point in self.flow.equilibria]

    def why_undecided(self) -> str:
        if self._has_failed or not self.history.paths:
            return words.cannot_be_followed(self.stretch.end)
        if len(self.section.times) < _SWINGS:
            return words.NO_PATTERN
        return words.SWINGS_ACROSS_JUMPS if self.stretch.has_jumped else words.KEEPS_SWINGING


def history_of(solution: Solution) -> History:
    is_logarithm = solution.coordinates.is_logarithm
    if not len(solution.pieces):
        return History.at(solution.end, solution.last, is_logarithm)
    start = History.at(solution.knots[0], solution.raw_at(solution.knots[:1])[0], is_logarithm)
    return start.extended(solution.path, is_logarithm)


def sudden_end(run: FollowedRun, ahead: Solution) -> Verdict | None:
    """If a variable races to infinity, or a population to zero."""
    if ahead.ending()[0] not in (Status.BLOW_UP, Status.REACHED_ZERO):
        return None
    index, grows = ahead.runaway() or (0, True)
    if not grows:
        return Verdict(Fate.REACHED_ZERO, run, culprits=(index,), time=ahead.end)
    growers = growing(run)
    culprits = growers if index in growers else (index,)
    return Verdict(Fate.UNBOUNDED, run, culprits=culprits, is_rising=bool(ahead.last[index] > 0))
