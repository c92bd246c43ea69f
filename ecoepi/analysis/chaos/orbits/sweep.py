"""Go through the values of a parameter, each from where the run at the last one ended."""

from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.chaos.orbits.attractors import Attractor, attractor_of
from ecoepi.analysis.chaos.orbits.steps import NUDGE, RESEEDED, SAME_BAND, attractor_after
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of, is_iterated
from ecoepi.analysis.iterated.seasons.problem import at_a_whole_period
from ecoepi.analysis.iterated.seasons.rhythms import rhythms_of
from ecoepi.analysis.iterated.suppliers import problem_at
from ecoepi.analysis.outcomes.effort import SWEEPING, Effort
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.flows import Flow, FlowRun
from ecoepi.analysis.outcomes.forced import ForcedRun
from ecoepi.analysis.outcomes.judge import verdict_on
from ecoepi.analysis.outcomes.runs import eventual_flow
from ecoepi.analysis.outcomes.verdict import FollowedRun
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.model.scales import natural_scales
from ecoepi.model.state_space import with_formulas
from ecoepi.model.totals import conserved_totals
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.wording import orbits as words
from ecoepi.wording.seasons import NOT_PERIODIC

_KICK = 0.05  # relative; to test whether a cycle attracts
_RETURNED = 1e-3  # relative; how near the run must then come to it again
_LIFT_OFF = 1e-2  # natural time scales, in which a population that starts at 0 leaves it

_SAME_PEAKS = 0.01  # relative, from one value to the next; a jump to another cycle moves them more
_QUANTILES = (0.05, 0.95)  # at which two bands of peaks are compared

Attractors = list[
    list[Attractor | None]
]  # of the rising sweep and the falling one, by ascending value


@dataclass(frozen=True, eq=False)
class Sweep:
    model: Model
    parameters: Array
    initial: Array
    index: int  # of the parameter
    column: int  # of the variable
    once_per_period: bool = False
    effort: Effort = SWEEPING

    @lazy
    def is_forced(self) -> bool:
        return is_iterated(self.model)

    @lazy
    def _formulas(self) -> tuple[tuple[int, object], ...]:
        return self.model.formulas_in(self.parameters, self.initial)

    def steps_at(self, value: float) -> Dynamics | None:
        """For a map that `steps` can sweep: no total or start follows the parameter."""
        if not is_timeless_map(self.model) or self._formulas:
            return None
        problem = problem_at(self.model, self.parameters_at(value), self.initial, self.initial)
        return None if len(problem.weights) else problem

    def refuse_if_impossible(self, values: Array) -> None:
        """Single values at which the forcing has no period only leave gaps."""
        if self.once_per_period and not self.is_forced:
            raise InputError(words.NO_PERIOD_TO_SAMPLE)
        if not self.is_forced:
            if not rhythms_of(self.model.system, self.parameters).is_periodic:
                raise InputError(words.no_diagram(NOT_PERIODIC))
            return
        reasons = []
        for value in values.tolist():
            try:
                forcing_of(self.model, self.parameters_at(value))
                return
            except InputError as refusal:
                reasons.append(refusal.reason if isinstance(refusal, NotPeriodic) else "")
        if reason := reasons[len(reasons) // 2]:
            raise InputError(words.no_diagram(reason))

    def take_turn(self, values: Array, attractors: Attractors, turn: int) -> None:
        """The sweeps take turns, the rising one first. Each fills its own list of `attractors`.

        Once they have passed each other, one that is on the attractor that the other followed
        through the next value would only do that work again.
        """
        (step, side), size = divmod(turn, 2), len(values)
        own, other = attractors[side], attractors[1 - side]
        place, last = (size - 1 - step, size - step) if side else (step, step - 1)
        before = own[last] if step else None
        has_passed = size - step < step + side
        if has_passed and _are_alike(before, other[last]) and _are_alike(other[last], other[place]):
            own[place] = other[place]
        else:
            own[place] = self._attractor_at(float(values[place]), before)

    def _attractor_at(self, value: float, before: Attractor | None) -> Attractor:
        """`before` is that of the last value, if there was one."""
        parameters = self.parameters_at(value)
        try:
            if dynamics := self.steps_at(value):
                return attractor_after(before, dynamics, self.index, self.column)
            start = self.start_at(parameters)
            with np.errstate(all="ignore"):
                carried = before if before and before.last else None
                attractor = self._attractor(parameters, start, carried)
                # The last attractor may lie outside the basin of any that is left.
                if attractor.last is None and carried:
                    attractor = self._attractor(parameters, start, None)
                return attractor
        except InputError:  # no period, or no event time, at this one value
            return Attractor(Fate.STOPPED)

    def parameters_at(self, value: float) -> Array:
        parameters = self.parameters.copy()
        parameters[self.index] = value
        return parameters

    def start_at(self, parameters: Array) -> Array:
        return with_formulas(self.model, self._formulas, parameters, self.initial)

    def _attractor(self, parameters: Array, start: Array, before: Attractor | None) -> Attractor:
        run = self.run_from(parameters, start, before is not None)
        if run is None:
            return Attractor(Fate.STOPPED)
        if before is not None and not run.dynamics.planes.is_at_rest:
            run = run.restarted(stirred(before, run.dynamics, NUDGE))
        found = attractor_of(
            verdict_on(run), self.column, self.once_per_period or is_timeless_map(self.model)
        )
        is_new_cycle = found.fate == Fate.CYCLE and (before is None or before.fate != Fate.CYCLE)
        if is_new_cycle and found.last and isinstance(run, FlowRun):
            kicked = verdict_on(run.restarted(stirred(found, run.dynamics, _KICK)))
            again = attractor_of(kicked, self.column, self.once_per_period)
            # Around a centre no cycle attracts, so each value must begin afresh.
            if again.fate == Fate.CYCLE and not np.isclose(
                again.peaks.max(), found.peaks.max(), _RETURNED, 0
            ):
                return found._replace(last=None)
        return found

    def run_from(self, parameters: Array, start: Array, is_carried: bool) -> FollowedRun | None:
        """From the start, past all that happens only once. None if it does not get so far."""
        model, eventual = self.model, eventual_flow(self.model, parameters)
        amounts = list(map(Amount, start.tolist()))
        equations = eventual[0] if eventual else forcing_of(model, parameters).system
        # A run that is carried over needs only the totals, which are mostly those of the start.
        has_totals = not model.system.is_autonomous and conserved_totals(equations, parameters)
        if has_totals or not is_carried:
            lift_off = _LIFT_OFF / natural_scales(model, parameters, start).rate
            ahead = solve(model, parameters, start, eventual[1] + lift_off if eventual else 0.0)
            ahead = ahead if eventual else at_a_whole_period(ahead, forcing_of(model, parameters))
            if ahead.stop != stepping.FINISHED:
                return None
            amounts = ahead.amounts
        state = start if model.system.is_autonomous else state_of(amounts)
        if eventual:
            flow = Flow.at(model, parameters, start, equations, state)
            return FlowRun.starting(flow, amounts, self.effort)
        return ForcedRun(problem_at(model, parameters, start, state), amounts, self.effort)


def _are_alike(one: Attractor | None, other: Attractor | None) -> bool:
    """Whether they are surely one attractor. A state of rest is quick to find again."""
    if not (one and other) or (one.fate, one.lost) != (other.fate, other.lost):
        return False
    a, b = np.sort(one.peaks), np.sort(other.peaks)
    if one.fate == Fate.CYCLE:
        return len(a) == len(b) and bool((np.abs(a - b) < _SAME_PEAKS * np.abs(a)).all())
    if one.fate in (Fate.CHAOS, Fate.QUASI_PERIODIC) and len(a) and len(b):
        gaps = np.quantile(a, _QUANTILES) - np.quantile(b, _QUANTILES)
        return bool(np.abs(gaps).max() < SAME_BAND * min(np.ptp(a), np.ptp(b)))
    return False


def stirred(before: Attractor, dynamics: Dynamics, share: float) -> list[Amount]:
    system, sizes = dynamics.equations, dynamics.sizes
    assert before.last is not None
    nudges = share * np.cos(1 + np.arange(len(sizes)))  # unlike each other, so in no one direction
    nudges *= [
        system.is_discrete or rate.has(*system.variables) for rate in system.rates
    ]  # a flag stays exact
    return [
        Amount(RESEEDED * size)
        if k in before.lost
        else Amount(amount.mantissa * (1 + nudge), amount.scale)
        for k, (amount, size, nudge) in enumerate(
            zip(before.last, sizes.tolist(), nudges.tolist(), strict=True)
        )
    ]
