"""The stroboscopic map by SciPy alone, given the times at which the equations jump."""

from itertools import pairwise

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from ecoepi.model.symbolic import TIME

_FUNCTIONS = {
    "Step": lambda x: float(x >= 0),
    "Floor": np.floor,
    "If": lambda condition, a, b: a if condition else b,
    "Max": max,
    "Min": min,
}


def _function(model, expressions, parameters):
    system, values = model.system, model.parameter_vector(parameters)
    arguments = [TIME, system.variables, system.parameters]
    function = sympy.lambdify(arguments, list(expressions), [_FUNCTIONS, "math"], dummify=True)
    return lambda t, state: function(t, state, values)


def flow(model, parameters, begin, end, breaks=()):
    """A function from the state at `begin` to that at `end`. A `when` needs a single comparison."""
    system, rates = model.system, _function(model, model.system.rates, parameters)
    changes = [_function(model, dict(e.assignments).values(), parameters) for e in system.events]
    due = {}
    for k, (first, period) in system.schedule(model.parameter_vector(parameters)).items():
        for time in np.arange(first, end * (1 + 1e-9), min(period, 1e99)):
            due.setdefault(round(time, 9), []).append(k)
    times = sorted({begin, round(end, 9), *(t for t in (*due, *breaks) if begin < t < end)})
    conditional, guards = [k for k, e in enumerate(system.events) if e.condition is not None], []
    for k in conditional:
        (step,) = system.events[k].condition.atoms(sympy.Function("Step"), sympy.Function)
        level = _function(model, step.args, parameters)
        guards.append(lambda t, y, level=level: level(t, y)[0])
        guards[-1].terminal = True
        guards[-1].direction = 1 if system.events[k].condition == step else -1

    def happen(k, t, state):
        state[list(dict(system.events[k].assignments))] = changes[k](t, state.copy())

    def run(state):
        state = np.array(state, float)
        floor = 1e-16 * np.where(state == 0, np.abs(state).max() or 1.0, np.abs(state))
        for first, last in pairwise(times):
            inside, t = (first + 1e-11 * (last - first), last - 1e-11 * (last - first)), first
            while t < last:
                result = solve_ivp(
                    lambda t, y, inside=inside: rates(min(max(t, inside[0]), inside[1]), y),
                    (t, last), state, "DOP853", rtol=1e-11, atol=floor, events=guards,
                )  # fmt: skip
                assert result.success
                t, state = result.t[-1], result.y[:, -1]
                for k, found in zip(conditional, result.t_events or (), strict=True):
                    if len(found):
                        happen(k, t, state)
            for k in due.get(last, ()):
                happen(k, last, state)
        return state

    return run


def multipliers(run, state):
    """By central differences; an absent population is added as a trace."""
    state, columns = np.array(state), []
    units = np.where(state == 0, np.abs(state).max() or 1.0, np.abs(state))
    for unit, direction, value in zip(units, np.eye(len(state)), state, strict=True):
        if value:
            shift = 1e-5 * unit * direction
            columns.append((run(state + shift) - run(state - shift)) / 2e-5 / units)
        else:
            columns.append((run(state + 1e-7 * unit * direction) - run(state)) / 1e-7 / units)
    return np.linalg.eigvals(np.array(columns).T)


def in_order(values):
    return sorted(np.asarray(values, complex), key=lambda m: (-round(abs(m), 4), m.imag))
