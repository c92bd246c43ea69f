"""Go through the values of a parameter, each from where the run at the last one ended."""

from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.chaos.orbits.forced import visit_forced
from ecoepi.analysis.chaos.orbits.unforced import Flow, visit_unforced
from ecoepi.analysis.chaos.orbits.visit import Visit
from ecoepi.analysis.iterated.forcing import NotPeriodic, forcing_of, is_seasonal
from ecoepi.analysis.iterated.problem import PeriodicProblem, onto_amounts
from ecoepi.analysis.iterated.rhythms import rhythms_of
from ecoepi.analysis.iterated.settling import at_a_whole_period, last_amounts
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.populations import populations_of
from ecoepi.model.scales import natural_scales
from ecoepi.model.state_space import with_formulas
from ecoepi.model.system import System
from ecoepi.model.totals import conserved_totals, weights_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.wording import orbits as words
from ecoepi.wording.seasons import NOT_PERIODIC

# A population that died out comes back with this share of its typical size. Otherwise it could
# never return, and every extinction would look like hysteresis.
_RESEEDED = 1e-4
_NUDGE = 1e-3  # relative; so that a run leaves a state that has turned unstable
_KICK, _RETURNED = 0.05, 1e-3  # relative: to test whether a cycle attracts, and how near it then is
_LIFT_OFF = 1e-2  # natural time scales, in which a population that starts at 0 leaves it

_SAME_PEAKS = 0.01  # relative, from one value to the next; a jump to another cycle moves them more
# Of the spread of peaks that never repeat, at these quantiles. Samples of one band differ by less.
_SAME_BAND, _QUANTILES = 0.3, (0.05, 0.95)

Visits = list[list[Visit | None]]  # of the rising sweep and the falling one, by ascending value


@dataclass(frozen=True, eq=False)
class Sweep:
    model: Model
    parameters: Array
    initial: Array
    index: int  # of the parameter
    column: int  # of the variable
    once_per_period: bool = False

    @lazy
    def is_forced(self) -> bool:
        return is_seasonal(self.model)

    @lazy
    def _formulas(self) -> tuple[tuple[int, object], ...]:
        return self.model.formulas_in(self.parameters, self.initial)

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
                forcing_of(self.model, self._parameters_at(value))
                return
            except InputError as refusal:
                reasons.append(refusal.reason if isinstance(refusal, NotPeriodic) else "")
        if reason := reasons[len(reasons) // 2]:
            raise InputError(words.no_diagram(reason))

    def take_turn(self, values: Array, visits: Visits, turn: int) -> None:
        """The sweeps take turns, the rising one first. Each fills its own list of `visits`.

        Once they have passed each other, one that is on the attractor that the other followed
        through the next value would only do that work again.
        """
        (step, side), size = divmod(turn, 2), len(values)
        own, other = visits[side], visits[1 - side]
        place, last = (size - 1 - step, size - step) if side else (step, step - 1)
        before = own[last] if step else None
        has_passed = size - step < step + side
        if has_passed and _are_alike(before, other[last]) and _are_alike(other[last], other[place]):
            own[place] = other[place]
        else:
            own[place] = self._visit_at(float(values[place]), before)

    def _visit_at(self, value: float, before: Visit | None) -> Visit:
        """`before` is that of the last value, if there was one."""
        parameters = self._parameters_at(value)
        try:
            start = with_formulas(self.model, self._formulas, parameters, self.initial)
            with np.errstate(all="ignore"):
                carried = before if before and before.last else None
                visit = self._visit(parameters, start, carried)
                # The last attractor may lie outside the basin of any that is left.
                if visit.last is None and carried:
                    visit = self._visit(parameters, start, None)
                return visit
        except InputError:  # no period, or no event time, at this one value
            return Visit(Fate.STOPPED)

    def _parameters_at(self, value: float) -> Array:
        parameters = self.parameters.copy()
        parameters[self.index] = value
        return parameters

    def _visit(self, parameters: Array, start: Array, before: Visit | None) -> Visit:
        model = self.model
        scales = natural_scales(model, parameters, start)
        if self.is_forced:
            forcing = forcing_of(model, parameters)
            system, begin = forcing.system, forcing.begin
        else:
            rhythms = rhythms_of(model.system.for_parameters(parameters), parameters)
            system, begin = rhythms.system, rhythms.begin
        totals = conserved_totals(system, parameters)
        amounts = list(map(Amount, start.tolist()))
        may_be_changed = totals and any(event.period is None for event in model.system.events)
        if before is None or may_be_changed or (totals and begin):
            run = solve(
                model, parameters, start, begin + (not self.is_forced) * _LIFT_OFF / scales.rate
            )
            run = at_a_whole_period(run, forcing) if self.is_forced else run
            if run.stop != stepping.FINISHED:
                return Visit(Fate.STOPPED)
            amounts = last_amounts(run)
        state, populations = state_of(amounts), populations_of(model, parameters, start)
        weights = weights_of(totals, system, parameters) if totals else np.empty((0, len(start)))
        if before is not None:
            amounts = onto_amounts(
                _stirred(before, system, scales.variables, _NUDGE),
                weights,
                weights @ state,
                populations,
            )
        if self.is_forced:
            problem = PeriodicProblem.of(model, parameters, start, state)
            return visit_forced(problem, amounts, self.column, self.once_per_period)
        flow = Flow(system, parameters, populations, scales, weights)
        visit = visit_unforced(flow, amounts, self.column)
        if visit.fate == Fate.CYCLE and (before is None or before.fate != Fate.CYCLE):
            kicked = _stirred(visit, system, scales.variables, _KICK)
            again = visit_unforced(
                flow, onto_amounts(kicked, weights, weights @ state, populations), self.column
            )
            # Around a centre no cycle attracts, so each value must begin afresh.
            if again.fate == Fate.CYCLE and not np.isclose(
                again.peaks.max(), visit.peaks.max(), _RETURNED, 0
            ):
                return visit._replace(last=None)
        return visit


def _are_alike(one: Visit | None, other: Visit | None) -> bool:
    """Whether they are surely one attractor. A state of rest is quick to find again."""
    if not (one and other) or (one.fate, one.faded) != (other.fate, other.faded):
        return False
    a, b = np.sort(one.peaks), np.sort(other.peaks)
    if one.fate == Fate.CYCLE:
        return len(a) == len(b) and bool((np.abs(a - b) < _SAME_PEAKS * np.abs(a)).all())
    if one.fate in (Fate.CHAOS, Fate.QUASI_PERIODIC) and len(a) and len(b):
        gaps = np.quantile(a, _QUANTILES) - np.quantile(b, _QUANTILES)
        return bool(np.abs(gaps).max() < _SAME_BAND * min(np.ptp(a), np.ptp(b)))
    return False


def _stirred(before: Visit, system: System, sizes: Array, share: float) -> list[Amount]:
    assert before.last is not None
    nudges = share * np.cos(1 + np.arange(len(sizes)))  # unlike each other, to break a symmetry
    nudges *= [rate.has(*system.variables) for rate in system.rates]  # a flag stays exact
    return [
        Amount(_RESEEDED * size)
        if k in before.faded
        else Amount(amount.mantissa * (1 + nudge), amount.scale)
        for k, (amount, size, nudge) in enumerate(
            zip(before.last, sizes.tolist(), nudges.tolist(), strict=True)
        )
    ]
