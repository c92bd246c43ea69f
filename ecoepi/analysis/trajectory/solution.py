"""A trajectory as a continuous function of time, with the reason it ended."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import (
    Coordinates,
    Indices,
    coordinates_for,
    reads_zero_over_zero,
    staying_at_zero,
)
from ecoepi.analysis.trajectory.course import RACING, Course, Trail
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, evaluate_pieces, evaluate_restarted
from ecoepi.analysis.trajectory.dynamics import Dynamics, is_timed, staying_empty
from ecoepi.analysis.trajectory.events import SAME_TIME, Amount, Occurrence, state_of
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.steps import EMPTIED, iterated
from ecoepi.model.definition import Model
from ecoepi.model.planes import kept_on, planes_through
from ecoepi.model.populations import populations_of
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import runs

TOLERANCE = stepping.TOLERANCE
MAX_STEPS = 500_000
RETRY_STEPS = 5000  # ample to close in on a singularity by another fifteen digits
OPERATIONS_BETWEEN_CHECKS = 4_000_000  # of the rates, once per step: about a second at most
# A population that starts at 0 has no logarithm. It is carried this share of the shortest time
# scale in plain coordinates first, and the error made there fades in proportion.
LIFT_OFF = 1e-11
TRACE = 1e-30  # of the largest variable: enough to show a rate per head, too little to act
# A variable ran away if it changed by this many factors of e in the last thousandth of the run.
RUNAWAY, ALMOST_ALL = 2.0, 0.999
NO_LOGARITHM = -1e4  # stands for that of zero, and gives back zero


class Status(StrEnum):
    FINISHED = "finished"
    BLOW_UP = "blow-up"
    REACHED_ZERO = "reached-zero"
    UNDEFINED = "undefined"
    STALLED = "stalled"
    STEP_BUDGET = "step-budget"
    CHATTER = "chatter"  # switches or events pile up without end
    AMBIGUOUS = "ambiguous"  # several switches meet, and leave the way on open


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    parameters: Array
    initial: Array
    coordinates: Coordinates
    knots: Array
    pieces: Array
    last: Array  # in `coordinates`
    stop: int
    events: tuple[Occurrence, ...] = ()
    has_jumped: bool = False  # it met an event, or crossed or slid along a jump in a rate
    tolerance: float = TOLERANCE  # for each step; a run with switches always has the usual one

    @property
    def ends_sliding(self) -> bool:
        return False

    @property
    def end(self) -> float:
        return float(self.knots[-1])

    @property
    def path(self) -> Path:
        return Path.of(self.knots, self.pieces, self.coordinates.is_logarithm)

    @property
    def amounts(self) -> list[Amount]:
        """Its last state."""
        return _amounts(self.coordinates, self.last)

    def raw_at(self, times: Array) -> Array:
        """The solution in its own coordinates, at ascending times up to `end`."""
        if not len(self.pieces):
            return np.tile(self.last, (len(times), 1))
        return np.asarray(evaluate_pieces(self.knots, self.pieces, times))

    def states_at(self, times: Array) -> Array:
        states = self.coordinates.to_states(self.raw_at(np.maximum(times, self.knots[0])))
        states[: times.searchsorted(0.0, side="right")] = self.initial
        return states

    def fine_times(self, per_step: int) -> Array:
        """`per_step` times in every step, so that they crowd where the solution moves fast."""
        fractions = np.arange(per_step) / per_step
        inside = self.knots[:-1, None] + np.diff(self.knots)[:, None] * fractions
        return np.append(inside.ravel(), self.end)

    def continued(self, end: float, max_steps: int) -> "Solution":
        """The stretch from this one's end onwards."""
        return _advance(
            self.model, self.parameters, self.initial, self.coordinates,
            self.end, end, self.last, max_steps, self.tolerance,
        )  # fmt: skip

    def with_parameters(self, parameters: Array) -> "Solution":
        """To be `continued` at other values, which must not change the times of any event."""
        return replace(self, parameters=parameters)

    def ending(self) -> tuple[Status, str]:
        """The status, and a plain sentence if the run stopped early."""
        end = self.end
        if self.stop == stepping.FINISHED:
            return Status.FINISHED, ""
        if self.stop == stepping.OUT_OF_STEPS:
            return Status.STEP_BUDGET, runs.out_of_steps(end, len(self.pieces), self.has_jumped)
        if self.stop == stepping.CHATTER:
            return Status.CHATTER, runs.chatter(end)
        if self.stop == stepping.AMBIGUOUS:
            return Status.AMBIGUOUS, runs.ambiguous(end)
        if (runaway := self.runaway()) is not None:
            index, grows = runaway
            variable = self.model.variables[index]
            name = variable.name
            if variable.meaning != name:
                name += f" ({variable.meaning})"
            if grows:
                return Status.BLOW_UP, runs.blow_up(end, name, bool(self.last[index] > 0))
            return Status.REACHED_ZERO, self._reaching_zero(name)
        if self.stop == stepping.NOT_A_NUMBER:
            return Status.UNDEFINED, runs.undefined(end)
        return Status.STALLED, runs.stalled(end)

    def runaway(self) -> tuple[int, bool] | None:
        """The variable that ended the run by racing to infinity (True) or to zero (False)."""
        logarithm = self.coordinates.is_logarithm
        with np.errstate(all="ignore"):
            sizes = np.where(logarithm, self.last, np.log(np.abs(self.last)))
            if self.stop == stepping.TOO_LARGE:
                return int(np.argmax(sizes)), True
            has_stalled = self.stop in (stepping.NOT_A_NUMBER, stepping.STEP_TOO_SMALL)
            if not (has_stalled and len(self.pieces)):
                return None
            slopes = self.coordinates.rates(self.last[None], self.parameters, self.end)[0]
            growth = np.nan_to_num(np.where(logarithm, slopes, slopes / self.last))
            earlier = self.raw_at(np.array([max(ALMOST_ALL * self.end, self.knots[0])]))[0]
            change = sizes - np.where(logarithm, earlier, np.log(np.abs(earlier)))
        racing = np.abs(growth) * self.end > RACING
        for grows, moved in ((True, change > RUNAWAY), (False, logarithm & (change < -RUNAWAY))):
            if (racing & moved).any() and self._is_singular:
                return int(np.argmax(np.where(racing & moved, np.abs(change), 0))), grows
        return None

    @lazy
    def _is_singular(self) -> bool:
        """Late in a run, a merely fast swing can outrun the clock. From t = 0 it would not."""
        if not self.model.system.is_plain:
            return True
        moment = self.end / RACING
        *_, stop = _integrated(
            self.coordinates, self.parameters, 0.0, moment, self.last, RETRY_STEPS
        )
        return stop not in (stepping.FINISHED, stepping.OUT_OF_STEPS)

    def _reaching_zero(self, name: str) -> str:
        return runs.reached_zero(self.end, name)


@dataclass(frozen=True, eq=False, kw_only=True)
class SwitchedSolution(Solution):
    """One that was restarted on the way. At an event's own time it gives the state after it.

    `coordinates` are those at its end, and each piece has its own.
    """

    course: Course
    logarithms: NDArray[np.bool_]  # for each piece

    @property
    def ends_sliding(self) -> bool:
        return self.course.mode is not None and bool(self.course.mode.slides)

    @property
    def path(self) -> Path:
        return Path(self.knots[:-1], np.diff(self.knots), self.pieces, self.logarithms)

    @lazy
    def _event_times(self) -> Array:
        return np.array([event.time for event in self.events])

    def _values_at(self, times: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The values, and which of them are logarithms."""
        values, steps = evaluate_restarted(
            self.knots, self.pieces, self.last, np.ascontiguousarray(times, float), SAME_TIME,
            self._event_times,
        )  # fmt: skip
        return values, np.concatenate([self.logarithms, [self.coordinates.is_logarithm]]).take(
            steps, 0
        )

    def raw_at(self, times: Array) -> Array:
        values, flags = self._values_at(times)
        final = self.coordinates.is_logarithm
        np.exp(values, out=values, where=flags & ~final)
        is_zero = final & ~flags & (values <= 0)
        np.log(values, out=values, where=final & ~flags & ~is_zero)
        values[is_zero] = NO_LOGARITHM
        return values

    def states_at(self, times: Array) -> Array:
        states, flags = self._values_at(times)
        if flags.all():
            np.exp(states, out=states)
        else:
            np.exp(states, out=states, where=flags)
            populations = list(self.course.populations)
            states[:, populations] = states[:, populations].clip(0)
        if self.knots[0] == 0:
            at_start = self._event_times.searchsorted(0.0, side="right")
            first = self.events[at_start - 1].after if at_start else self.initial
            states[: times.searchsorted(0.0, side="right")] = first
        return states

    def continued(self, end: float, max_steps: int) -> Solution:
        return _follow(self.model, self.initial, self.course, end, max_steps)

    def with_parameters(self, parameters: Array) -> Solution:
        return replace(self, parameters=parameters, course=self.course.with_parameters(parameters))

    def runaway(self) -> tuple[int, bool] | None:
        return super().runaway() if self.course.culprit is None else (self.course.culprit, False)

    def _reaching_zero(self, name: str) -> str:
        if self.stop == stepping.OVERDRAWN:
            return runs.overdrawn(self.end, name, self.events[-1].text)
        return super()._reaching_zero(name)


@dataclass(frozen=True, eq=False, kw_only=True)
class StepwiseSolution(Solution):
    """Of a model in discrete time. It rests at each value until the next whole time."""

    points: Array  # at each whole time, in `coordinates`
    culprit: int

    def raw_at(self, times: Array) -> Array:
        steps = np.floor(times * (1 + SAME_TIME) - self.knots[0]).clip(0, len(self.points) - 1)
        return self.points[steps.astype(np.intp)]

    def continued(self, end: float, max_steps: int) -> Solution:
        begin = self.knots[0] + len(self.points) - 1
        return _stepped(
            self.model, self.parameters, self.initial, self.amounts, begin, end, max_steps
        )

    def runaway(self) -> tuple[int, bool] | None:
        is_blamed = self.stop in (stepping.TOO_LARGE, stepping.OVERDRAWN)
        return (self.culprit, self.stop == stepping.TOO_LARGE) if is_blamed else None

    def _reaching_zero(self, name: str) -> str:
        return runs.stepped_below_zero(self.end, name)


def _stepped(
    model: Model, parameters: Array, initial: Array, amounts: list[Amount], begin: float,
    end: float, max_steps: int,
) -> StepwiseSolution:  # fmt: skip
    """In plain numbers, as anyone would iterate it, unless a population would underflow."""
    system, state = model.system.for_parameters(parameters), state_of(amounts)
    populations, wanted = (
        populations_of(model, parameters, initial),
        math.floor(end * (1 + SAME_TIME) - begin),
    )
    held = staying_empty(system, frozenset(k for k, a in enumerate(amounts) if not a.mantissa))
    run = partial(
        iterated,
        system,
        parameters,
        held=held,
        populations=populations,
        begin=begin,
        count=min(wanted, max_steps),
    )
    logarithms: Indices = frozenset()
    found = run(logarithms=logarithms, point=state)
    positive = frozenset(k for k in populations if amounts[k].mantissa > 0)
    if found.points[:, list(positive)].min(initial=1) < 1 / stepping.CEILING:
        point = np.array([a.logarithm if k in positive else a.value for k, a in enumerate(amounts)])
        if (careful := run(logarithms=positive, point=point)).stop != EMPTIED:
            found, logarithms = careful, positive
    is_cut = found.stop == stepping.FINISHED and wanted > max_steps
    stop = stepping.OUT_OF_STEPS if is_cut else found.stop
    knots = begin + np.arange(len(found.points), dtype=float)
    if stop == stepping.FINISHED and end > knots[-1]:
        knots = np.append(knots, end)
    pieces = np.zeros((len(knots) - 1, PIECE_ROWS, len(state)))
    pieces[:, 0] = found.points[: len(pieces)]
    return StepwiseSolution(
        model, parameters, initial, coordinates_for(system, logarithms, held), knots, pieces,
        found.points[-1], stop, points=found.points, culprit=found.culprit,
    )  # fmt: skip


def solve(
    model: Model,
    parameters: Array,
    initial: Array,
    end: float,
    max_steps: int = MAX_STEPS,
    first_output: float | None = None,
) -> Solution:
    """Integrate from t = 0 to `end`, given vectors that the model has checked."""
    system = model.system.for_parameters(parameters)
    if system.is_discrete:
        return _stepped(
            model, parameters, initial, list(map(Amount, initial.tolist())), 0, end, max_steps
        )
    populations = populations_of(model, parameters, initial)
    system = kept_on(system, planes_through(system, parameters, initial), populations)
    values = initial.tolist()
    zeros = frozenset([index for index, value in enumerate(values) if value == 0])
    held = staying_at_zero(system, zeros)
    is_negative = any(values[index] < 0 for index in populations)
    if is_negative or (system.is_plain and reads_zero_over_zero(system, zeros)):
        nowhere = np.zeros(1), np.empty((0, PIECE_ROWS, len(initial))), initial
        plain = coordinates_for(system, frozenset(), held)
        return Solution(model, parameters, initial, plain, *nowhere, stepping.NOT_A_NUMBER)
    time, state, fed = 0.0, initial, (zeros - held) & populations
    if system.is_plain and end > 0 and fed:
        time, state = _lift_off(system, held, parameters, initial, first_output or end)
    if not system.is_plain or (time and any(state[index] <= 0 for index in fed)):
        course = Course(system, parameters, populations, 0.0, list(map(Amount, values)))
        return _follow(model, initial, course, end, max_steps)
    positive = frozenset(k for k in populations if state[k] > 0) if fed else populations - held
    coordinates = coordinates_for(system, positive, held)
    start = coordinates.from_state(state)
    return _advance(model, parameters, initial, coordinates, time, end, start, max_steps)


def standing_at(
    dynamics: Dynamics, amounts: list[Amount], time: float, tolerance: float = TOLERANCE
) -> Solution:
    """A run of a flow that has taken no step yet, to be `continued`."""
    model, parameters, system = dynamics.model, dynamics.parameters, dynamics.system
    held, populations, initial = dynamics.held_in(amounts), dynamics.populations, dynamics.initial
    logarithms = frozenset(k for k in populations if amounts[k].mantissa > 0)
    # At a rough tolerance, error control alone copes with a kink.
    is_smooth = system.is_plain or (tolerance > TOLERANCE and is_timed(system, held))
    if not (is_smooth and populations <= logarithms | held):
        course = Course(system, parameters, populations, time, amounts)
        return _at_course(model, initial, course, Trail([np.array([time])]))
    last = np.array([a.logarithm if k in logarithms else a.value for k, a in enumerate(amounts)])
    no_steps = np.array([time]), np.empty((0, PIECE_ROWS, len(last))), last, stepping.FINISHED
    coordinates = coordinates_for(system, logarithms, held)
    return Solution(model, parameters, initial, coordinates, *no_steps, tolerance=tolerance)


def unstarted(
    model: Model, parameters: Array, initial: Array, populations: Indices,
    logarithms: Indices | None,
) -> Solution:  # fmt: skip
    """A run of a flow at t = 0 whose parameters will change, so none that is 0 drops a term.

    Give the `logarithms` if error control alone can follow it.
    """
    if logarithms is None:
        course = Course(
            model.system, parameters, populations, 0.0, [*map(Amount, initial.tolist())]
        )
        return _at_course(model, initial, course, Trail([np.zeros(1)]))
    held = staying_at_zero(model.system, frozenset(np.flatnonzero(initial == 0).tolist()))
    coordinates = coordinates_for(model.system, logarithms, held)
    no_steps = np.zeros(1), np.empty((0, PIECE_ROWS, len(initial))), coordinates.from_state(initial)
    return Solution(model, parameters, initial, coordinates, *no_steps, stepping.FINISHED)


def _amounts(coordinates: Coordinates, values: Array) -> list[Amount]:
    pairs = zip(values.tolist(), coordinates.is_logarithm.tolist(), strict=True)
    return [Amount(1.0, value) if is_logarithm else Amount(value) for value, is_logarithm in pairs]


def _lift_off(
    system: System, held: Indices, parameters: Array, initial: Array, first_output: float
) -> tuple[float, Array]:
    rates = coordinates_for(system, frozenset(), held).rates
    slopes = rates(initial[None], parameters)[0]
    if not np.isfinite(slopes).all():
        return 0.0, initial
    # Rates per head show only once a population is there, so probe with a trace of each.
    probe = np.where(initial == 0, TRACE * (np.abs(initial).max() or 1.0), initial)
    losses = -(rates(probe[None], parameters)[0] - np.where(initial == 0, slopes, 0)) / probe
    fastest = np.nan_to_num(np.where(initial == 0, losses, np.abs(losses))).max()
    steps = len(initial) + 1  # enough for a chain of populations that feed one another
    h = LIFT_OFF / max(1 / first_output, fastest) / steps
    state = initial
    for step in range(steps):
        state = state + h * rates(state[None], parameters, step * h)[0]
    return (steps * h, state) if np.isfinite(state).all() else (0.0, initial)


def _advance(
    model: Model,
    parameters: Array,
    initial: Array,
    coordinates: Coordinates,
    begin: float,
    end: float,
    start: Array,
    max_steps: int,
    tolerance: float = TOLERANCE,
) -> Solution:
    steps = _integrated(coordinates, parameters, begin, end, start, max_steps, tolerance)
    solution = Solution(model, parameters, initial, coordinates, *steps, tolerance=tolerance)
    stop = solution.stop
    # A rate such as 1 + tanh(x) can be all rounding, which only a `Course` makes allowance for.
    may_be_noise = stop == stepping.STEP_TOO_SMALL and solution.runaway() is None
    if stop == stepping.FINISHED or not (may_be_noise or _may_rest_at_zero(solution)):
        return solution
    amounts = _amounts(coordinates, start)
    populations = populations_of(model, parameters, initial)
    course = Course(coordinates.system, parameters, populations, begin, amounts)
    if not may_be_noise:
        return _follow(model, initial, course, end, max_steps)
    retried = _follow(
        model, initial, course, end, min(max_steps, len(solution.pieces) + RETRY_STEPS)
    )
    return retried if retried.stop == stepping.FINISHED else solution


def _integrated(
    coordinates: Coordinates,
    parameters: Array,
    begin: float,
    end: float,
    last: Array,
    steps: int,
    tolerance: float = TOLERANCE,
) -> tuple[Array, Array, Array, int]:
    """Compiled code cannot be interrupted, so large equations go in several calls."""
    stride, parts = max(OPERATIONS_BETWEEN_CHECKS // coordinates.rates.operations, 1), []
    while True:
        check_deadline()
        knots, pieces, last, stop = stepping.integrate(
            coordinates.rates, parameters, float(begin), float(end), last,
            coordinates.is_logarithm, tolerance, min(steps, stride), np.zeros(1), None,
        )  # fmt: skip
        begin, steps = knots[-1], steps - stride
        if stop != stepping.OUT_OF_STEPS or steps <= 0:
            break
        parts.append((knots[:-1], pieces))
    if parts:
        knots, pieces = map(np.concatenate, zip(*parts, (knots, pieces), strict=True))
    return knots, pieces, last, stop


def _may_rest_at_zero(solution: Solution) -> bool:
    """Whether a population ran into zero where nothing drives it further, as with -sqrt(x)."""
    if solution.stop == stepping.OUT_OF_STEPS or (runaway := solution.runaway()) is None:
        return False
    (index, grows), system = runaway, solution.model.system.for_parameters(solution.parameters)
    zeros = solution.coordinates.held | {index}
    return not (grows or reads_zero_over_zero(system, zeros)) and (
        index in staying_at_zero(system, zeros)
    )


def _follow(model: Model, initial: Array, start: Course, end: float, max_steps: int) -> Solution:
    return _at_course(model, initial, *start.followed(float(end), max_steps))


def _at_course(model: Model, initial: Array, course: Course, trail: Trail) -> Solution:
    size, field = len(initial), course.field
    flags = np.array(trail.logarithms, bool).reshape(-1, size)
    pieces = np.concatenate([np.empty((0, PIECE_ROWS, size)), *trail.pieces])
    return SwitchedSolution(
        model, course.parameters, initial,
        coordinates_for(course.system, field.logarithms, field.held),
        np.concatenate(trail.knots), pieces,
        course.y, course.stop, tuple(trail.events), trail.has_jumped,
        course=course, logarithms=flags.repeat(list(map(len, trail.pieces)), axis=0),
    )  # fmt: skip
