"""Follow a run from one switch or event to the next, and restart it at each.

This is event-driven integration of a piecewise-smooth system. Between restarts the rates are smooth
(`fields`), and the integrator stops at the first guard that is met (`watching`). There the events
that are due are applied (`agenda`, `events`), and the next mode is chosen (`modes`). Where only
the clock sets off events and nothing switches, one stretch passes through many of them (`timed`).

Source: Piiroinen and Kuznetsov, An event-driven method to simulate Filippov systems with accurate
computing of sliding motions.
"""

import copy
import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.agenda import Agenda
from ecoepi.analysis.trajectory.allowances import SMALLEST_POPULATION
from ecoepi.analysis.trajectory.chatter import Chatter
from ecoepi.analysis.trajectory.coordinates import Indices, reads_zero_over_zero, staying_at_zero
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS
from ecoepi.analysis.trajectory.events import (
    SAME_TIME,
    Amount,
    Occurrence,
    after_event,
    amounts_of,
    changes_of,
    counters_of,
    set_on_the_edge,
    state_of,
)
from ecoepi.analysis.trajectory.fields import Flow, field_for, flow_for, values_of
from ecoepi.analysis.trajectory.modes import (
    Ambiguous,
    Arrival,
    Crossing,
    Junction,
    Mode,
    Places,
    arrivals,
    inputs_for,
    limits_of,
)
from ecoepi.analysis.trajectory.timed import BEFORE_AN_EVENT, Passage, kinds_of, through_events
from ecoepi.analysis.trajectory.watching import NO_GUARD, Watch
from ecoepi.model.compile.intervals import COLUMNS, NOISE
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

RESTART_COST = 4  # in steps of the budget, for the time that a restart takes
STEPS_BETWEEN_CHECKS = 20_000  # of the deadline
FIRST_STEPS = 32  # after which a population that started at zero may get its logarithm
CALM = 1e6  # a rate per head, times the time so far: below this a logarithm can follow it
RACING = 1e9  # likewise: above this no step is short enough
UNDERFLOWING = -600.0  # a logarithm near which a feed per head overflows
OVERSHOOT = 10  # the longest first step after a crossing, in lengths of the stretch before it
RECOVERY_TIME = 0.01  # of the run, at least: a drift off a sliding surface is undone over this time
MOST_AT_ONCE = 256  # events that set one another off at one instant
MOST_IN_A_STRETCH = 512  # timed events
_ONLY_MODE = Mode(((),))  # of equations without a switch


@dataclass
class Trail:
    """What a course leaves behind, with one entry for each stretch between restarts."""

    knots: list[Array]
    pieces: list[Array] = field(default_factory=list)
    logarithms: list[NDArray[np.bool_]] = field(default_factory=list)
    events: list[Occurrence] = field(default_factory=list)
    has_jumped: bool = False


class _Stopped(Exception):
    def __init__(self, stop: int, culprit: int | None = None) -> None:
        self.stop, self.culprit = stop, culprit


class Course:
    """Where a run stands: its time, state and mode, and the events to come."""

    y: Array  # in the coordinates of `field`

    def __init__(
        self, system: System, parameters: Array, populations: Indices, t: float, start: list[Amount]
    ) -> None:
        self.system, self.parameters, self.populations = system, parameters, populations
        self.t = float(t)
        self.stop = stepping.FINISHED
        self.culprit: int | None = None  # the population that reached zero
        self.mode: Mode | None = None
        # Those that never get a logarithm: counters and clocks, which stay exact without, and any
        # that a logarithm has failed to follow.
        self.plain = populations & counters_of(system)
        self._must_watch = False  # the solver without a watch has failed
        self._span = 0.0  # of the first run: a scale of time, for when there is no other
        self.agenda = Agenda(system, parameters)
        self.chatter = Chatter()
        self.step_size, self.peaks = np.zeros(1), np.zeros(len(start))
        self._largest: dict[int, Array] = {}
        self._set_state(start, frozenset(k for k in populations if start[k].mantissa > 0))

    def followed(self, end: float, max_steps: int) -> tuple["Course", Trail]:
        """The course at `end`, or where it stops, and the way there. This one stays as it is."""
        course, trail = copy.copy(self), Trail([np.array([self.t])])
        course.agenda, course.chatter = self.agenda.copy(), self.chatter.copy()
        course.step_size, course.peaks = self.step_size.copy(), self.peaks.copy()
        course._largest = {count: sizes.copy() for count, sizes in self._largest.items()}
        if self.stop in (stepping.FINISHED, stepping.OUT_OF_STEPS):
            try:
                with np.errstate(all="ignore"):
                    course._follow(end, max_steps, trail)
                course.stop = stepping.FINISHED
            except _Stopped as stopped:
                course.stop, course.culprit = stopped.stop, stopped.culprit
        return course, trail

    def with_parameters(self, parameters: Array) -> "Course":
        """Its mode is chosen afresh, since other values may put it across a switch."""
        course = copy.copy(self)
        course.parameters, course.mode = parameters, None
        return course

    def velocity(self) -> Array:
        if self.mode is None:
            return np.zeros(len(self.y))
        return values_of(self._flow.rates, self.t, self.y, self._inputs)

    def _follow(self, end: float, budget: int, trail: Trail) -> None:
        """Integrate to `end`, in at most `budget` steps. Raises `_Stopped` if it cannot."""
        self._span, steps_between_looks = self._span or end - self.t or 1.0, FIRST_STEPS
        trail.has_jumped = self.mode is not None and bool(self.mode.slides)
        if self.mode is None:
            self._restart(Crossing(), trail)
        while self.t < end:
            check_deadline()
            if budget <= 0:
                raise _Stopped(stepping.OUT_OF_STEPS)
            waiting = self._give_logarithms()
            steps = min(budget, STEPS_BETWEEN_CHECKS)
            if waiting:
                steps = min(steps, steps_between_looks)
            most = min(budget // (RESTART_COST + 1), MOST_IN_A_STRETCH) if self._is_timed else 0
            begin, events = self.t, len(trail.events)
            passage, watch = self._stretch(end, steps, most, trail)
            stop, pieces = passage.stop, passage.pieces
            if stop == stepping.OUT_OF_STEPS:
                budget -= steps + RESTART_COST * (len(trail.events) - events)
                steps_between_looks = 4 * steps
                continue
            if stop == stepping.ON_GUARD:
                assert watch is not None
                guard = int(watch.crossed[0])
                # A step much longer than the stretches would blur a guard with its own error.
                lasted = max(self.t - begin, self.step_size[0] / CALM)
                self.step_size[0] = min(self.step_size[0], OVERSHOOT * lasted)
                self._restart(Crossing(guard, watch.table[watch.guards[guard], NOISE]), trail)
                if self.chatter.is_hopeless(guard, end - self.t, budget / RESTART_COST):
                    raise _Stopped(stepping.CHATTER)
            elif stop in (stepping.FINISHED, BEFORE_AN_EVENT):
                self._restart(Crossing(), trail)
            else:
                self._change_coordinates(stop, trail)
            budget -= len(pieces) + RESTART_COST * max(len(trail.events) - events, 1)

    @property
    def _is_timed(self) -> bool:
        """Whether there is no mode to choose, and no event that another could set off."""
        return not (self.field.branches.switches or self.agenda.conditional)

    @property
    def _has_only_logarithms(self) -> bool:
        """But for those that are absent. Then no variable can reach zero, or leave it."""
        return len(self.field.logarithms) + len(self.field.held) == len(self.y)

    def _stretch(
        self, end: float, steps: int, most_events: int, trail: Trail
    ) -> tuple[Passage, Watch | None]:
        """Move on, through some timed events, until something needs attention."""
        field, size = self.field, len(self.y)
        times, events = self.agenda.upcoming(self.t, end, most_events)
        changes = changes_of(self.system, field.logarithms, field.held)
        waiting = frozenset(field.bounded) - self.plain
        kinds = kinds_of(size, field.logarithms, field.held, self.populations, waiting)

        def passage_with(watch: Watch | None, step_size: Array) -> Passage:
            return Passage(*through_events(
                self._flow.rates, *changes, kinds, self._inputs[None], self.t, self.y, times,
                events, stepping.TOLERANCE, steps, step_size, 1, math.inf, watch,
            ))  # fmt: skip

        watch, passage = None, None
        is_calm = self._has_only_logarithms and not len(self._flow.forcings)
        if is_calm and len(events) > 1 and not self._must_watch:
            passage = passage_with(None, step_size := self.step_size.copy())
            if passage.stop in (stepping.FINISHED, BEFORE_AN_EVENT):
                self.step_size = step_size
            else:
                passage, self._must_watch = None, True
        if passage is None:
            passage = passage_with(watch := self._watch(), self.step_size)
        self.t, self.y = passage.t, passage.y
        trail.knots.append(passage.steps[:, 1])
        trail.pieces.append(passage.pieces)
        trail.logarithms.append(field.is_logarithm)
        if count := min(len(passage.jumps), len(events) - 1):
            self._record(times[:count], events[:count], passage.jumps[:count], trail)
        return passage, watch

    def _record(self, times: Array, events: NDArray[np.int64], jumps: Array, trail: Trail) -> None:
        self.agenda.note_passed(events)
        before, after = np.exp(jumps, out=jumps, where=self.field.is_logarithm).swapaxes(0, 1)
        texts = [event.text for event in self.system.events]
        own_texts = map(texts.__getitem__, events.tolist())
        trail.events += map(Occurrence, times.tolist(), own_texts, before, after)
        trail.has_jumped = True

    def _watch(self) -> Watch:
        assert self.mode is not None
        flow, size = self._flow, len(self.y)
        lower, upper = limits_of(self.field, self.mode)
        if (count := len(flow.forcings)) not in self._largest:
            self._largest[count] = np.zeros(count)
        rate_tape, rates = self.field.rate_tape
        rows = max(len(flow.tape.operations), len(rate_tape.operations))
        return Watch(
            tape=flow.tape,
            guards=flow.guards,
            lower=np.array(lower, float),
            upper=np.array(upper, float),
            forcings=flow.forcings,
            largest=self._largest[count],
            rate_tape=rate_tape,
            rates=rates,
            is_population=self._is_population,
            peaks=self.peaks,
            crossed=np.array([NO_GUARD]),
            state=np.zeros((size, COLUMNS)),
            table=np.empty((rows, COLUMNS)),
            powers=np.empty((size + 1, PIECE_ROWS)),
        )

    def _set_state(self, amounts: list[Amount], logarithms: Indices) -> None:
        """Move to this state, in coordinates that suit it."""
        before = getattr(self, "field", None)
        zeros = frozenset(k for k, amount in enumerate(amounts) if amount.mantissa == 0)
        held = staying_at_zero(self.system, zeros) if zeros else zeros
        logarithms = logarithms - zeros - self.plain
        self.field = field_for(self.system, logarithms, held, self.populations)
        self.y = np.array(
            [a.logarithm if k in logarithms else a.value for k, a in enumerate(amounts)]
        )
        if before is None:
            self._is_population = np.array([k in self.populations for k in range(len(amounts))])
        elif before.held != held:
            self.mode, self._largest = None, {}
        elif before is not self.field and self.mode is not None:
            self._enter(self.mode)

    def _enter(self, mode: Mode) -> None:
        self.mode = mode
        self._flow: Flow = flow_for(self.field, mode.slides)
        self._inputs = inputs_for(self.field, self.parameters, mode.sides)
        if mode.slides:
            levels = [mode.places[slide.switch] // 2 for slide in mode.slides]
            recovery_rate = 1 / max(self.t, RECOVERY_TIME * self._span)
            self._inputs = np.append(self._inputs, [recovery_rate, *levels])

    def _give_logarithms(self) -> bool:
        """To populations that have left zero and calmed down. Whether any is still waiting."""
        waiting = [k for k in self.field.bounded if k not in self.plain]
        if not waiting:
            return False
        speeds = np.abs(self.velocity()) * self.t
        ready = {k for k in waiting if speeds[k] < CALM * self.y[k] > SMALLEST_POPULATION}
        if ready:
            self._set_state(amounts_of(self.field, self.y), self.field.logarithms | ready)
        return len(ready) < len(waiting)

    def _restart(self, crossing: Crossing, trail: Trail) -> None:
        """Apply the events that fall at this instant, and choose the mode that follows."""
        if self._is_timed and self._has_only_logarithms and not self.agenda.has_events_at(self.t):
            if self.mode is None:
                self._enter(_ONLY_MODE)
            return
        before, arrived, velocity = self.mode, list[list[Arrival]](), self.velocity()
        switches, spent = self.field.branches.switches, ""
        if before is not None:
            arrived = arrivals(
                self.field, before, self.parameters, self.t, self.y, velocity, crossing
            )
            self._round_to_zero(crossing, velocity)
        if before is not None and crossing.guard != NO_GUARD:
            rate = arrived[crossing.guard][0].rate if crossing.guard < len(switches) else 0.0
            blur = crossing.noise / abs(rate) if rate else 0.0
            if self.chatter.is_endless(crossing.guard, self.t, blur, rate):
                if not self.chatter.is_fading(crossing.guard, trail.events):
                    raise _Stopped(stepping.CHATTER)
                if self.chatter.is_spent(crossing.guard, blur):
                    spent = trail.events[-1].text
        mode = self._apply_events(arrived, velocity, trail, spent)
        if self.field.branches.switches is not switches:
            before = None
        self._enter(mode)
        trail.has_jumped = trail.has_jumped or self._is_jump(before, mode)
        if empty := [k for k in self.field.bounded if self.y[k] == 0]:
            velocity = self.velocity()
            for k in empty:
                if velocity[k] < 0:
                    raise _Stopped(stepping.BELOW_ZERO, k)

    def _round_to_zero(self, crossing: Crossing, velocity: Array) -> None:
        """The moment of reaching zero may fall a rounding error before or after this one."""
        bounded, logarithms = self.field.bounded, self.field.logarithms
        for k, (value, rate) in enumerate(zip(self.y.tolist(), velocity.tolist(), strict=True)):
            if k not in logarithms and abs(value) <= SAME_TIME * self.t * abs(rate) < math.inf:
                self.y[k] = 0.0 if rate < 0 or k not in bounded else value
        for guard, k in enumerate(bounded, len(self._flow.guards) - len(bounded)):
            if guard == crossing.guard or self.y[k] < 0:
                self.y[k] = 0.0

    def _is_jump(self, before: Mode | None, after: Mode) -> bool:
        """Whether the rates jump as the run passes from one mode to the other."""
        if after.slides or before is None:
            return bool(after.slides)
        branches = self.field.branches
        changes = zip(
            branches.switches[: branches.in_rates], before.places, after.places, strict=False
        )
        return any(switch.is_jump and old // 2 != new // 2 for switch, old, new in changes)

    def _apply_events(
        self, arrived: list[list[Arrival]], velocity: Array, trail: Trail, spent: str
    ) -> Mode:
        """All that are due, but for one with the text `spent`, which has nothing left to change."""
        agenda, latest = self.agenda, None
        agenda.note_time(self.t)
        scale = min(float(self.step_size[0]) or self._span, self._span)
        for _ in range(MOST_AT_ONCE):
            field, mode = self.field, None
            if self._is_timed:
                mode = _ONLY_MODE
            elif agenda.conditional or not agenda.due:
                junction = Junction(
                    field, self.parameters, self.t, self.y, velocity, arrived, scale
                )
                with suppress(Ambiguous):
                    mode = junction.onward()
            if agenda.conditional:
                now = junction.instant()
                rearmed = () if latest is None else set_on_the_edge(field, latest, now)
                onward = now if mode is None else mode.places
                agenda.note_truths(self._truths(now), self._truths(onward), rearmed)
                agenda.due -= {k for k in agenda.due if self.system.events[k].text == spent}
            if not agenda.due:
                if mode is None:
                    raise _Stopped(stepping.AMBIGUOUS)
                return mode
            self._apply(latest := agenda.pop(), trail)
            if self.field.held != field.held:  # the switches are other ones
                arrived = []
            if self.field is not field:
                velocity = self.velocity()
        raise _Stopped(stepping.CHATTER)

    def _truths(self, places: Places) -> list[bool]:
        inputs = inputs_for(self.field, self.parameters, [places])
        return (values_of(self.field.conditions, self.t, self.y, inputs) > 0).tolist()

    def _apply(self, event: int, trail: Trail) -> None:
        before = amounts_of(self.field, self.y)
        after = after_event(self.field, event, self.parameters, self.t, self.y, self.populations)
        if any(math.isnan(amount.value) or math.isinf(amount.mantissa) for amount in after):
            raise _Stopped(stepping.NOT_A_NUMBER)
        if any(abs(amount.value) > stepping.CEILING for amount in after):
            raise _Stopped(stepping.TOO_LARGE)
        overdrawn = [k for k in sorted(self.populations) if after[k].mantissa < 0]
        for k in overdrawn:
            after[k] = Amount(0.0)
        text = self.system.events[event].text
        trail.events.append(Occurrence(self.t, text, state_of(before), state_of(after)))
        trail.has_jumped = True
        started = {k for k in self.populations if after[k] != before[k]}
        self._set_state(after, self.field.logarithms | started)
        if overdrawn:
            raise _Stopped(stepping.OVERDRAWN, overdrawn[0])

    def _change_coordinates(self, stop: int, trail: Trail) -> None:
        """A logarithm cannot follow a population to zero, nor up from next to nothing."""
        if stop == stepping.TOO_LARGE:
            raise _Stopped(stop)
        velocity, is_logarithm = self.velocity(), self.field.is_logarithm
        speeds = np.where(is_logarithm, velocity, velocity / self.y) * self.t
        amounts = amounts_of(self.field, self.y)
        racing = [k for k in sorted(self.populations) if speeds[k] < -RACING and self.y[k] != 0]
        live = self.field.branches.live
        feedable = {k for k in self.field.logarithms if self.system.at_zero(live[k], [k]) != 0}
        fed = {k for k in feedable if not speeds[k] < RACING or self.y[k] < UNDERFLOWING}
        is_blowing_up = any(speed > RACING and k not in fed for k, speed in enumerate(speeds))
        if not (fed or racing or is_blowing_up):
            fed = feedable  # the feed may begin just ahead
        if not fed and (is_blowing_up or not racing):
            raise _Stopped(stop)
        if not fed:
            zeros = frozenset(k for k, a in enumerate(amounts) if k in racing or not a.mantissa)
            if reads_zero_over_zero(self.system, zeros):
                raise _Stopped(stepping.BELOW_ZERO, racing[0])
            for k in racing:
                amounts[k] = Amount(0.0)
        self.plain |= fed or set(racing)
        self._set_state(amounts, self.field.logarithms)
        self.step_size[0] = 0.0
        if not fed:
            self.mode = None  # a switch at zero has been reached without a crossing
        self._restart(Crossing(), trail)
