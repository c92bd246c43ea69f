"""The SciPy script for a model with switches, events or forcing, which one call would step over."""

import numpy as np
import sympy

from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.export.python_code import code, settings, slots_of
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import JUMPS, KINKS, TIME, Expr
from ecoepi.model.system import Event, System
from ecoepi.numerics.arrays import Array

_FEWEST_STEPS = 2000
_MOST_FORCED_STEPS = 200_000  # beyond this the script would take minutes
_SMALLEST_SIZE = 1e-280  # its product with the tolerance is still a normal double
_SIGNED_SIZE = 1e-3  # of its largest value, for a variable that passes through zero
_FAINTEST_RISE = 1e-12  # of its largest value; following a rise from 0 further down is slow
_STEPS_PER_CHECKPOINT = 8  # of the run's own; a smooth pulse takes more than this
_MOST_CHECKPOINTS = 400
_CLOCK = sympy.Dummy("time", real=True)

_TEMPLATE = '''"""A run exported from ecoepi. It needs NumPy and SciPy, and prints CSV.

The solver starts again at every switch and event. It cannot slide along a switch that attracts
from both sides, as ecoepi does: there it stops, and says so.
"""

import csv
import sys

import numpy as np
from scipy.integrate import LSODA

{settings}

# These three suit the values above. Look at them again if you change those by much.
LONGEST_STEP = {longest_step:.3g}  # no switch turns on and off again within this
SIZES = np.array([{sizes}])  # each variable keeps its digits down to this size
CHECKPOINTS = [{checkpoints}]  # the solver stops at each, and so sees short smooth pulses


def switches(t, u, p):
    """u holds the variables and p the parameters, in the orders above."""
    s = []
{switches}    return s


def rates(t, u, p, s):
    return [
{rates}
    ]


# Each has its first time and period, or a condition on the switches; then the new state.
p = list(PARAMETERS.values())
EVENTS = [
{events}]
rows = []


def finish(message=None):
    csv.writer(sys.stdout, lineterminator="\\n").writerows([["t", *START], *rows])
    if message:
        sys.exit(message)


def record(state_at, before):
    while len(rows) < len(TIMES) and TIMES[len(rows)] < before:
        time = float(TIMES[len(rows)])
        rows.append([time, *map(float, state_at(time))])


def advance(begin, u, stop):
    """Up to `stop` or just past the next switch, with the switches held as they are."""
    s = switches(begin, u, p)

    def slopes(elapsed, u):
        t = begin + elapsed
        held = rates(t, u, p, s)
        return held if np.isfinite(held).all() else rates(t, u, p, switches(t, u, p))

    def has_switched(elapsed, u):
        return not np.array_equal(switches(begin + elapsed, u, p), s, equal_nan=True)

    accuracy = dict(max_step=LONGEST_STEP, rtol=1e-12, atol=1e-12 * SIZES)
    solver = LSODA(slopes, 0, u, stop - begin, **accuracy)
    while solver.status == "running":
        problem = solver.step()
        if problem or not np.isfinite(solver.y).all():
            finish(f"The run stops at t = {{begin + solver.t:g}}: {{problem or 'no value.'}}")
        curve, low, high = solver.dense_output(), solver.t_old, solver.t
        switched = has_switched(high, curve(high))
        while switched and low < (middle := (low + high) / 2) < high:
            low, high = (low, middle) if has_switched(middle, curve(middle)) else (middle, high)
        t = min(begin + high, stop) if switched or solver.status == "running" else stop
        record(lambda time: u if time == begin else curve(time - begin), t - ROUNDING)
        if switched:
            break
    return t, curve(high)


def next_time(k):
    first, period, _, _ = EVENTS[k]
    if first is None or (counts[k] and period is None):
        return np.inf
    return first + counts[k] * (period or 0)


def happen(t, u):
    """The state after all the events that are due, and those that they set off."""
    due = {{k for k in range(len(EVENTS)) if next_time(k) <= t + ROUNDING}}
    for _ in range(1000):
        for k, (_, _, condition, _) in enumerate(EVENTS):
            was_true, holds[k] = holds[k], bool(condition and condition(switches(t, u, p)))
            if holds[k] and not was_true:
                due.add(k)
        if not due:
            return u
        due.remove(k := min(due))
        u = np.array(EVENTS[k][3](t, u), float)
        counts[k] += 1
    finish(f"The run stops at t = {{t:g}}: the events set each other off without end.")


ROUNDING = 1e-13 * TIMES[-1]  # times that differ by less are the same
t, u, short_stretches = 0.0, np.array(list(START.values())), 0
with np.errstate(all="ignore"):
    counts = [0] * len(EVENTS)
    for k, (_, period, _, _) in enumerate(EVENTS):
        if period is not None and period <= 0:
            finish("The time between events must be above 0.")
        while next_time(k) < -ROUNDING:
            counts[k] += 1
    holds = [bool(condition and condition(switches(t, u, p))) for _, _, condition, _ in EVENTS]
    u = happen(t, u)
    while t < TIMES[-1] - ROUNDING:
        ahead = [time for time in CHECKPOINTS if time > t + ROUNDING]
        begin, stop = t, min([TIMES[-1], *ahead, *map(next_time, range(len(EVENTS)))])
        t, u = advance(t, u, stop)
        u = happen(t, u)
        short_stretches = short_stretches + 1 if t - begin < 1e-9 * TIMES[-1] else 0
        if short_stretches > 100:
            finish(
                f"The run stops at t = {{t:g}}: a switch or an event repeats without end, as when "
                "the state slides along a switch. This script cannot follow that."
            )
record(lambda time: u, np.inf)
finish()
'''


def to_switching_script(solution: Solution) -> str:
    model = solution.model
    system = model.system.for_parameters(solution.parameters)
    slots, switches, lines = slots_of(system), _switches(system), []
    held = dict(slots)
    for index, switch in enumerate(switches):
        lines.append(f"    s.append({code(switch, held)})\n")
        held[switch] = f"s[{index}]"
    times = solution.fine_times(2)[1::2]  # in the middle of each step, so on one side of a switch
    states = solution.states_at(times)
    return _TEMPLATE.format(
        settings=settings(model, solution.parameters, solution.initial, solution.end),
        longest_step=_longest_step(solution, switches, times, states),
        sizes=", ".join(f"{size:.1e}" for size in map(_size, solution.initial, states.T)),
        checkpoints=", ".join(f"{time:.9g}" for time in _checkpoints(solution)),
        switches="".join(lines),
        rates="\n".join(f"        {code(rate, held)}," for rate in system.rates),
        events="".join(_event(event, system, slots, held) for event in system.events),
    )


def _switches(system: System) -> tuple[Expr, ...]:
    """Each after those inside it."""
    conditions = (event.condition for event in system.events if event.condition is not None)
    parts = (part for e in (*system.rates, *conditions) for part in sympy.postorder_traversal(e))
    jumps = (part for part in parts if isinstance(part, JUMPS))
    return tuple(dict.fromkeys(jump for jump in jumps if jump.has(TIME, *system.variables)))


def _event(event: Event, system: System, slots: dict[Expr, str], held: dict[Expr, str]) -> str:
    first, period = ("None" if e is None else code(e, slots) for e in (event.time, event.period))
    condition = "None" if event.condition is None else f"lambda s: {code(event.condition, held)}"
    changes = dict(event.assignments)
    state = ", ".join(code(changes.get(k, x), slots) for k, x in enumerate(system.variables))
    return f"    ({first}, {period}, {condition}, lambda t, u: [{state}]),\n"


def _longest_step(
    solution: Solution, switches: tuple[Expr, ...], times: Array, states: Array
) -> float:
    longest, system = solution.end / _FEWEST_STEPS, solution.model.system
    if switches:
        clocked = tuple(switch.xreplace({TIME: _CLOCK}) for switch in switches)
        function = compiled(clocked, (*system.variables, _CLOCK), system.parameters)
        for values in function(np.column_stack([states, times]), solution.parameters).T:
            turns = solution.knots[1:-1][np.diff(values) != 0]
            longest = min(longest, np.diff(turns).min(initial=np.inf) / 2)
    return float(max(longest, solution.end / _MOST_FORCED_STEPS))


def _size(start: float, values: Array) -> float:
    if values.min() < 0 or not values.any():
        return float(np.abs(values).max() * _SIGNED_SIZE) or 1.0
    risen = values[np.argmax(values > _FAINTEST_RISE * values.max()) if start == 0 else 0 :]
    return max(float(risen[risen > 0].min()), _SMALLEST_SIZE)


def _checkpoints(solution: Solution) -> list[float]:
    """Only a function of time that can be narrow needs them."""
    kinds = (sympy.exp, sympy.tanh, sympy.cosh, sympy.Pow, *KINKS)
    shapes = (part for rate in solution.model.system.rates for part in rate.atoms(*kinds))
    if not any(shape.has(TIME) for shape in shapes):
        return []
    stride = max(_STEPS_PER_CHECKPOINT, len(solution.knots) // _MOST_CHECKPOINTS)
    return list(solution.knots[stride:-1:stride])
