"""One trajectory of each model at 1,001 points, beside other solvers at matching error."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import sympy
from scipy.integrate import solve_ivp

import ecoepi
from benchmarks.measure import SIX_MODELS, medians, python_rates, report, with_values
from ecoepi.cli.output import Cell
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

Solver = Callable[[], Array]
TOLERANCES = 10.0 ** np.arange(-5, -13.1, -0.25)


def scipy_solver(model: Model, times: Array, tolerance: float, method: str = "LSODA") -> Solver:
    rates, start = python_rates(model), model.initial_vector()
    return lambda: solve_ivp(
        lambda _, y: rates(*y.tolist()), (0, times[-1]), start, method, times,
        rtol=tolerance, atol=1e-3 * tolerance,
    ).y.T  # fmt: skip


def roadrunner_solver(model: Model, times: Array, tolerance: float) -> Solver:
    import antimony
    import roadrunner

    names = {x: sympy.Symbol(f"v{k}") for k, x in enumerate(model.system.variables)}
    lines = [
        f"v{k} = {start}; v{k}' = {str(rate.xreplace(names)).replace('**', '^')}"
        for k, (start, rate) in enumerate(
            zip(model.initial_vector(), with_values(model), strict=True)
        )
    ]
    antimony.loadAntimonyString("\n".join(lines))
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.relative_tolerance = tolerance
    runner.integrator.absolute_tolerance = 1e-3 * tolerance
    runner.timeCourseSelections = [symbol.name for symbol in names.values()]

    def run() -> Array:
        runner.reset()
        return np.asarray(runner.simulate(0, times[-1], len(times)))

    return run


def heyoka_solver(model: Model, times: Array, tolerance: float) -> Solver:
    import heyoka

    pairs = zip(model.system.variables, with_values(model), strict=True)
    system = [(heyoka.from_sympy(x), heyoka.from_sympy(rate)) for x, rate in pairs]
    integrator = heyoka.taylor_adaptive(system, model.initial_vector(), tol=tolerance)

    def run() -> Array:
        integrator.time, integrator.state[:] = 0.0, model.initial_vector()
        return np.asarray(integrator.propagate_grid(times)[-1])

    return run


PEERS = {
    "LSODA": ("scipy", scipy_solver, TOLERANCES),
    "CVODE": ("roadrunner", roadrunner_solver, TOLERANCES),
    "heyoka": ("heyoka", heyoka_solver, TOLERANCES[::4]),
}


def compare(model: Model) -> list[Cell]:
    times = np.linspace(0, model.horizon, 1001)
    exact = scipy_solver(model, times, 3e-14, "DOP853")()

    def error(solver: Solver) -> float:
        return float(np.abs(solver() / exact - 1).max())

    def ours() -> Array:
        return ecoepi.simulate(model, times=times).states

    row: list[Cell] = [model.id, 1e3 * medians(ours)[0], error(ours)]
    for module, make, tolerances in PEERS.values():
        if not find_spec(module):
            row += ["not installed", None]
            continue
        # The tightest setting at which the peer is still no more accurate than ecoepi.
        solvers = map(partial(make, model, times), tolerances)
        peer = next(solvers)
        for tighter in solvers:
            if error(tighter) < error(ours):
                break
            peer = tighter
        own_time, peer_time = medians(ours, peer)
        row += [peer_time / own_time, error(peer)]
    return row


if __name__ == "__main__":
    headings = [heading for name in PEERS for heading in (f"{name} / ecoepi", "its error")]
    report(str(__doc__), ["model", "ms", "error", *headings], list(map(compare, SIX_MODELS)))
