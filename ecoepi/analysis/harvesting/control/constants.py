"""The best constant values of the controls: a scan, and then a local search from its best."""

from itertools import product

import numpy as np

from ecoepi.analysis.harvesting.control.mesh import Mesh
from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.analysis.harvesting.control.runs import Trial, try_plan
from ecoepi.errors import InputError
from ecoepi.numerics.arrays import Array
from ecoepi.wording import plans as words

_MOST_STEPS = 60_000  # of a run: no mesh could follow one that takes more
# Shares of a control's range. Bounds are often generous, so the low end is looked at closely.
_ROUGH = (0.0, 0.001, 0.03, 0.25, 0.5, 1.0)
_FINE = (0.0, 1e-5, 1e-4, 0.001, 0.01, 0.03, *np.linspace(0, 1, 17)[1:].tolist())
_GRID = {2: 5, 3: 3}  # values of each control in a full grid, by the number of controls
_BESIDE, _LEAP = 1e-3, 0.2  # shares of a control's range, and of the goal
_PRECISION = 1e-6  # of a share


def try_constant(problem: Problem, values: Array, breaks: Array) -> Trial:
    plan = Mesh.level(np.array([0, problem.horizon]), values.clip(problem.low, problem.high))
    return try_plan(problem, plan, breaks, _MOST_STEPS)


def cost_of(problem: Problem, trial: Trial) -> float:
    return np.inf if trial.failure else problem.goal.sign * trial.value


def rough_scan(problem: Problem, breaks: Array) -> list[Trial]:
    """Constant plans that have a value, the best first."""
    widths, present = problem.high - problem.low, problem.parameters[list(problem.indices)]
    points = [present, *(problem.low + share * widths for share in _ROUGH)]
    trials = [try_constant(problem, point, breaks) for point in points]
    if all(trial.failure for trial in trials):
        trials += [try_constant(problem, problem.low + s * widths, breaks) for s in _grid(problem)]
    if all(trial.failure for trial in trials):
        raise InputError(words.no_constant_runs(trials[0].failure))
    return sorted((t for t in trials if not t.failure), key=lambda t: cost_of(problem, t))


def require_a_limit(problem: Problem, best: Trial, breaks: Array) -> None:
    """A goal that leaps just where its value ends, as at a blow-up or a pole, has no best."""
    values, widths = best.plan.means[0], problem.high - problem.low
    for step in np.diag(_BESIDE * widths):
        sides = [try_constant(problem, values + sign * step, breaks) for sign in (-1, 1)]
        losses = [cost_of(problem, own) - cost_of(problem, best) for own in sides]
        failures = [own.failure for own in sides if own.failure]
        if failures and _LEAP * best.size < min(losses) < np.inf:
            raise InputError(words.no_limit(failures[0]))


def _grid(problem: Problem) -> Array:
    count = len(problem.indices)
    levels = np.linspace(0, 1, _GRID.get(count, 2)).tolist() if count > 1 else []
    return np.array([*([share] * count for share in _FINE), *product(levels, repeat=count)])


def best_constant(problem: Problem, breaks: Array, guesses: list[Array]) -> Trial:
    """One of the `guesses` must have a value."""
    from scipy.optimize import minimize  # slow to import

    widths = problem.high - problem.low
    best = try_constant(problem, guesses[0], breaks)

    def cost(shares: Array) -> float:
        nonlocal best
        trial = try_constant(problem, problem.low + shares * widths, breaks)
        best = min(best, trial, key=lambda t: cost_of(problem, t))
        return cost_of(problem, trial)

    for shares in (*((guess - problem.low) / widths for guess in guesses[1:]), *_grid(problem)):
        cost(shares)
    # Nelder and Mead's simplex, in angles whose squared sines are the shares, has no bound to
    # collapse on, and copes with runs that fail.
    angles = np.arcsin(np.sqrt(((best.plan.means[0] - problem.low) / widths).clip(0, 1)))
    simplex = angles + np.vstack([0 * angles, np.diag(0.1 * angles + 0.003)])
    options = {"initial_simplex": simplex, "xatol": _PRECISION, "fatol": np.inf}
    with np.errstate(invalid="ignore"):
        minimize(lambda a: cost(np.sin(a) ** 2), angles, method="Nelder-Mead", options=options)
    return best
