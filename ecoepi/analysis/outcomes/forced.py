"""The run of a model that is periodic in time, followed from one period to the next."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.equilibria.classifier import Stability, compiled_rates
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.iterated.interface import Iterates, MapProblem, PeriodMap, RunStopped
from ecoepi.analysis.iterated.iteration import Iteration, RunEnd, on_smaller_face
from ecoepi.analysis.iterated.periodic_states import CONSTANT, PeriodicOrbit, close
from ecoepi.analysis.iterated.seasons.forcing import forcing_of
from ecoepi.analysis.iterated.seasons.rhythms import rewritten
from ecoepi.analysis.outcomes.effort import Effort
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.flows import Flow, FlowRun
from ecoepi.analysis.outcomes.history import History
from ecoepi.analysis.outcomes.periodicity import orbits_ahead, repeats_after
from ecoepi.analysis.outcomes.persistence import vanishing
from ecoepi.analysis.outcomes.verdict import FollowedRun, Look, Rest, Verdict
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import TIME
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.lyapunov import GrowthRate, growth_rates
from ecoepi.runtime.caches import shared
from ecoepi.wording import outcomes as words
from ecoepi.wording.communities import state_name
from ecoepi.wording.seasons import no_repeat_yet

# In each look, even if that exceeds its work. Slow convergence and chaos show only over hundreds.
_FEWEST_PERIODS = (8, 32, 128, 400)
_MOST_PERIODS = (64, 256, 512, 8000)  # a run near rest takes hardly any steps, so work is no limit
_NO_EFFECT = 1e-12  # relative; a forcing or an event that changes less is rounding
_PROBES = 7  # states of the run at which its effect is tested


class ForcedRun(FollowedRun):
    dynamics: MapProblem

    def __init__(
        self, problem: MapProblem, amounts: list[Amount], effort: Effort,
        history: History | None = None,
    ) -> None:  # fmt: skip
        """`amounts` are those at a whole period, which `history` leads up to."""
        self.dynamics, self.effort = problem, effort
        self.iteration = Iteration(problem, amounts, effort.tolerance)
        self.iterates: Iterates | None = None  # of the last stretch
        start, is_logarithm = self.iteration.points[0], self.map.coordinates.is_logarithm
        self.history = history or History.at(0.0, start, is_logarithm)
        self._begin = float(self.history.times[-1])

    def restarted(self, amounts: list[Amount]) -> "ForcedRun":
        return ForcedRun(self.dynamics, self.dynamics.onto_totals(amounts), self.effort)

    @property
    def map(self) -> PeriodMap:
        return self.iteration.map

    @property
    def looks(self) -> tuple[int, ...]:
        return self.effort.forced_steps

    @property
    def amounts(self) -> list[Amount]:
        return self.map.amounts_of(self.iteration.points[-1])

    @property
    def held(self) -> Indices:
        return self.map.face.held

    @property
    def phases(self) -> int:
        return 1

    def advance(self, look: Look) -> Verdict | None:
        rank, period = min(look.number, len(_FEWEST_PERIODS) - 1), self.map.period
        try:
            iterates = self.iteration.advance(
                _MOST_PERIODS[rank] * self.map.haste ** (rank > 2),
                look.steps,
                _FEWEST_PERIODS[rank],
            )
        except RunStopped as stopped:
            self.iterates = None
            return self._stopped(stopped)
        begin = self._begin + (self.iteration.followed - iterates.count) * period
        path = iterates.path._replace(begins=iterates.path.begins + begin)
        self.iterates = iterates
        self.history = self.history.extended(path, self.map.coordinates.is_logarithm)
        return None

    def _stopped(self, stopped: RunStopped) -> Verdict:
        time = self._begin + stopped.time
        if stopped.culprit is not None:
            return Verdict(Fate.REACHED_ZERO, self, culprits=(stopped.culprit,), time=time)
        if stopped.stop != stepping.TOO_LARGE:
            return Verdict(Fate.UNDECIDED, self, reason=words.cannot_be_followed(time))
        values = state_of(stopped.last)
        index = int(np.abs(values / self.dynamics.sizes).argmax())
        return Verdict(Fate.UNBOUNDED, self, culprits=(index,), is_rising=bool(values[index] > 0))

    def regular_motions(self, look: Look, is_last: bool) -> Iterator[Verdict]:
        strobe, points = self.map, self.iteration.points
        # A population that only falls through a deep trough is still there.
        for lost in dict.fromkeys([vanishing(self), frozenset[int]()]):
            on_the_face = on_smaller_face(strobe, points, lost)
            for orbit in orbits_ahead(*on_the_face, is_last, self.effort.tolerance):
                yield self._repeating(orbit.map, orbit.iterates, lost, orbit)
        if is_last and (count := repeats_after(strobe, points)):
            yield self._repeating(strobe, strobe.follow(points[-1], count), frozenset(), None)

    def _repeating(
        self, strobe: PeriodMap, iterates: Iterates, lost: Indices,
        orbit: PeriodicOrbit | None,
    ) -> Verdict:  # fmt: skip
        verdict = Verdict(Fate.CYCLE, self, lost, None, iterates.count * strobe.period, orbit=orbit)
        points = strobe.coordinates.to_states(iterates.points)
        states = iterates.path.samples(1)[1][:, strobe.free]
        swings, sizes = np.ptp(states, axis=0), np.abs(states).max(axis=0)
        # The ends of the steps show most swings, and the full extent is slow to find.
        may_be_noise = ~strobe.coordinates.is_logarithm[strobe.free]
        is_steady = swings <= CONSTANT * sizes
        if not (
            orbit.is_constant if orbit and (is_steady | may_be_noise).all() else is_steady.all()
        ):
            return verdict
        # The forcing has nothing left to act on, as when a seasonal disease has died out.
        state = np.where(orbit.extent.any(axis=0), points[0], 0.0) if orbit else points[0]
        state[list(self.dynamics.running_totals)] = 0.0
        return replace(verdict, fate=Fate.EQUILIBRIUM, rest=Rest(state))

    def constant_state(self, verdict: Verdict) -> Equilibrium:
        assert verdict.rest is not None
        model, state, orbit = self.dynamics.model, verdict.rest.state, self.end(verdict).orbit
        try:
            stability = stability_of(orbit.own, orbit.invasion) if orbit else Stability.UNDETERMINED
        except SolverFailure:
            stability = Stability.UNDETERMINED
        values = dict(zip(model.variable_names, state.tolist(), strict=True))
        values |= {model.variable_names[k]: np.nan for k in self.dynamics.running_totals}
        return Equilibrium(state_name(model, state.tolist()), values, None, stability, "constant")

    def end(self, verdict: Verdict) -> RunEnd:
        """With multipliers for all disturbances, also those that break a symmetry of the start."""
        strobe, orbit, problem = self.map, verdict.orbit, self.dynamics.without_symmetry()
        if problem is not self.dynamics:
            strobe = problem.map_on(strobe.face, strobe.units)
            if orbit:
                free = problem.map_on(orbit.map.face, orbit.map.units)
                orbit = close(free, orbit.iterates.points[0], orbit.iterates.count)
        is_in_step = isinstance(verdict.run, ForcedRun) and verdict.period is not None
        count = round((verdict.period or 0) / strobe.period) if is_in_step else 0
        return RunEnd(strobe, self.iterates, orbit, count)

    def returns(self) -> Array:
        assert self.iterates is not None
        return self.map.in_units(self.iterates.points)

    def largest_exponent(self) -> GrowthRate | None:
        if self.iterates is None or not self.map.spaces.freedom:
            return None
        try:
            with np.errstate(all="ignore"):
                growth = self.map.stretching(self.iterates)
        except SolverFailure:
            return None
        return growth_rates(np.full(len(growth), self.map.period), growth[:, None])[0]

    def why_undecided(self) -> str:
        followed = round(self.history.times[-1] / self.map.period)
        return no_repeat_yet(followed, self.dynamics.period_name)

    def unforced(self) -> FlowRun | None:
        problem, points = self.dynamics, self.iteration.points[-_PROBES:]
        if self.iterates is None or problem.model.system.is_discrete:
            return None
        states, parameters = self.map.coordinates.to_states(points), problem.parameters
        system, times = problem.equations, forcing_of(problem.model, parameters).timetable.samples
        rates = np.array([compiled_rates(system)(states, parameters, t) for t in times])
        rates = rates[:, :, self.is_counted]
        if not (np.ptp(rates, axis=0) <= _NO_EFFECT * np.abs(rates).max(axis=(0, 1))).all():
            return None
        for event in system.events:
            changed, values = zip(*event.assignments, strict=True)
            function = compiled(values, system.variables, system.parameters)
            after = np.array([function(states, parameters, t) for t in times])
            if not np.allclose(after, states[:, changed], _NO_EFFECT, 0):
                return None
        steady = frozen(system, float(times[0]))
        flow = Flow.at(problem.model, parameters, problem.initial, steady, states[-1])
        return FlowRun.starting(flow, self.amounts, self.effort)


@shared()
def frozen(system: System, time: float) -> System:
    """The equations as they are at one time, with no events."""
    return rewritten(replace(system, events=()), {TIME: sympy.Rational(time)})
