"""When, within one period, the equations change abruptly or an event falls."""

import math
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.iterated.seasons.rhythms import expressions_in, in_time
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.course import Course
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.model.compile.freezing import forcings_in
from ecoepi.model.symbolic import JUMPS, KINKS, TIME, Expr
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_SAME_INSTANT = 1e-11  # of the period; a switch is placed to about a thousandth of this
_MESH_OF_A_WAVE = 6  # points in the shortest period, if there are only plain waves
# Resolving a pulse takes more steps than this, so none can hide inside a span of so many.
_STEPS_OF_A_SPAN = 6
_CLOCK_STEPS = 200_000
_SYMMETRIES = (2, 3, 5, 7)  # as in sin(pi*t)^2, which repeats twice while the sine does once
_ALIKE = 1e-9  # of a forcing's swing
_ROUNDING = 1e-13  # of its size
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples are far from every simple fraction of a period
_EVEN_SAMPLES = 16


class Span(NamedTuple):
    """A stretch of the period in which no switch in time flips."""

    begin: float
    end: float
    events: tuple[int, ...]  # at its end, in order

    @property
    def middle(self) -> float:
        return (self.begin + self.end) / 2


class Timetable(NamedTuple):
    spans: tuple[Span, ...]
    mesh: Array  # times from 0 to the period, close enough to resolve the forcing

    @property
    def samples(self) -> Array:
        """Times in every season and pulse, and on no switch."""
        even = np.arange(1, _EVEN_SAMPLES + 1) * _GOLDEN % 1 * self.mesh[-1]
        return np.append(even, self.mesh[:-1] + _GOLDEN * np.diff(self.mesh))


def timetable_of(
    system: System, parameters: Array, period: float, shortest: float
) -> Timetable | None:
    """None if the forcing itself cannot be followed through a period."""
    clock, used, is_sharp = _clock(system)
    if clock is None:
        breaks, mesh = (
            list[float](),
            np.linspace(0, period, round(_MESH_OF_A_WAVE * period / shortest) + 1),
        )
    elif found := _followed(clock, tuple((parameters * used).tolist()), period, is_sharp):
        breaks, mesh = found
    else:
        return None
    gap, due = _SAME_INSTANT * period, list[tuple[float, int]]()
    for event, (first, every) in system.schedule(parameters).items():
        due += [(first + count * every, event) for count in range(round(period / every))]
    spans: list[Span] = []
    for time, event in sorted([*due, *((time, -1) for time in (*breaks, period))]):
        begin, events = spans[-1].end if spans else 0.0, (event,) * (event >= 0)
        if time > begin + gap:
            spans.append(Span(begin, period if time > period - gap else time, events))
        elif spans:
            spans[-1] = spans[-1]._replace(events=tuple(sorted(spans[-1].events + events)))
    return Timetable(tuple(spans), mesh)


def symmetry_of(system: System, parameters: Array, timetable: Timetable) -> int:
    """How many times, at least, the forcing repeats within the period of `timetable`."""
    parts, period, times = clock_parts(system), timetable.mesh[-1], timetable.samples
    if not parts:
        return 1
    shifts = np.array([0, *(period / count for count in _SYMMETRIES)])
    values = in_time(parts, system, parameters, np.add.outer(shifts, times).ravel())
    plain, *shifted = values.reshape(len(shifts), len(times), -1)
    swing, noise = np.ptp(plain, axis=0), _ROUNDING * np.abs(plain).max(axis=0)
    if not (_ALIKE * swing > noise).any():  # what is constant would repeat at any pace
        return 1
    everys = np.array([every for _, every in system.schedule(parameters).values()])
    for count, other in zip(_SYMMETRIES, shifted, strict=True):
        is_alike = (np.abs(other - plain) <= _ALIKE * swing + noise).all()
        if is_alike and not (np.round(period / everys) % count).any():
            return count
    return 1


@shared()
def clock_parts(system: System) -> tuple[Expr, ...]:
    """The largest parts of the equations that depend on time alone."""
    found: dict[Expr, None] = {}

    def visit(part: Expr) -> None:
        if not part.has(TIME):
            return
        if not part.has(*system.variables):
            found[part] = None
            return
        inside = part.args
        if part.is_Add or part.is_Mul:
            own, rest = part.as_independent(*system.variables, as_Add=part.is_Add)
            inside = (own, *part.func.make_args(rest))
        for argument in inside:
            visit(argument)

    for expression in expressions_in(system):
        visit(expression)
    return tuple(found)


@shared()
def _clock(system: System) -> tuple[System | None, Array, bool]:
    """Equations that integrate each switch and forcing in time; None if all are plain waves.

    Also which parameters those use, and whether a forcing could be a narrow pulse.
    """
    parts = clock_parts(system)
    switches = {s for part in parts for s in part.atoms(*JUMPS, *KINKS) if s.has(TIME)}
    forcings = forcings_in(parts, ())
    is_sharp = not all(
        isinstance(part, sympy.sin | sympy.cos) and not part.args[0].diff(TIME).has(TIME)
        for part in forcings
    )
    rates = (*sorted(switches, key=sympy.default_sort_key), *forcings)
    used = np.array([any(rate.has(p) for rate in rates) for p in system.parameters], float)
    if not (switches or is_sharp):
        return None, used, False
    integrals = tuple(sympy.Dummy(real=True) for _ in rates)
    return System(integrals, system.parameters, rates), used, is_sharp


@shared()
def _followed(
    clock: System, parameters: tuple[float, ...], period: float, is_sharp: bool
) -> tuple[list[float], Array] | None:
    """The times at which to restart, and those of all steps."""
    start = [Amount(period)] * len(clock.variables)
    course = Course(clock, np.array(parameters, float), frozenset(), 0.0, start)
    course, trail = course.followed(period, _CLOCK_STEPS)
    if course.stop != stepping.FINISHED:
        return None
    breaks = []
    for knots in filter(len, trail.knots[1:]):
        inside = knots[_STEPS_OF_A_SPAN - 1 :: _STEPS_OF_A_SPAN].tolist() if is_sharp else []
        breaks += [*inside, float(knots[-1])]
    mesh = np.concatenate(trail.knots)
    return breaks, mesh[np.append(True, np.diff(mesh) > _SAME_INSTANT * period)]
