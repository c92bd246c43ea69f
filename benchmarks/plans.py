"""Optimal control on the reference problems, beside CasADi with IPOPT.

Both sides build the problem and solve it. Every call of ours gets new names, so that it finds
nothing in a cache. CasADi does Radau collocation of degree 3 with a constant control on each
interval, on the coarsest even mesh that reaches the accuracy, which it is told for nothing. Its
states are bounded below by 0, without which IPOPT diverges on both epidemics.
"""

import itertools
import json
import re
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy

import ecoepi
from benchmarks.measure import report
from ecoepi.analysis.fitting.observables import present_formula
from ecoepi.cli.output import Cell

Case = dict[str, Any]

CASES = json.loads((Path(__file__).parents[1] / "tests/reference/plans.json").read_text())
ACCURACIES = (1e-4, 1e-6)  # the references have seven digits
MESHES = (12, 25, 50, 100, 200, 400, 800)
DEGREE = 3
ROUNDS = 5
_calls = itertools.count()


def ours(case: Case, names: list[str]) -> float:
    suffix, words = f"_{next(_calls)}", "|".join(names)

    def renamed(text: str) -> str:
        return re.sub(rf"(?:\b|(?<=\bd))({words})\b(?!t)(?<!/dt)", rf"\1{suffix}", text)

    controls = {name + suffix: tuple(bounds) for name, bounds in case["controls"].items()}
    goal: dict[str, Any] = {case["goal"]: renamed(case["running"]), "final": renamed(case["final"])}
    model = ecoepi.parse(renamed(case["model"]))
    return ecoepi.optimal_control(
        model, controls, horizon=case["horizon"], discount=case["discount"], **goal
    ).value


def as_python(case: Case, model: ecoepi.Model) -> Callable[..., list[Any]]:
    """The rates, the running goal and the final one, as a person would type them for CasADi."""
    system = model.system
    controls = [system.parameters[model.parameter_names.index(name)] for name in case["controls"]]
    values = dict(zip(system.parameters, model.parameter_vector(), strict=True))
    fixed = {symbol: value for symbol, value in values.items() if symbol not in controls}
    goals = [present_formula(model, case[part] or "0") for part in ("running", "final")]
    formulas = [sympy.S(formula).xreplace(fixed) for formula in (*system.rates, *goals)]
    return sympy.lambdify([*system.variables, *controls], formulas, "math")


def theirs(case: Case, formulas: Callable[..., list[Any]], start: list[float], count: int) -> float:
    import casadi

    size, h, sign = len(start), case["horizon"] / count, 1 if case["goal"] == "minimize" else -1
    low, high = np.array(list(case["controls"].values()), float).T
    nodes = casadi.collocation_points(DEGREE, "radau")
    slopes, _, weights = casadi.collocation_coeff(nodes)
    x, u, t = casadi.SX.sym("x", size), casadi.SX.sym("u", len(low)), casadi.SX.sym("t")
    *rates, running, final = formulas(*casadi.vertsplit(x), *casadi.vertsplit(u))
    discounting = casadi.exp(-case["discount"] * t)
    field = casadi.Function("f", [t, x, u], [casadi.vertcat(*rates), discounting * running])
    ending = casadi.Function("end", [t, x], [discounting * final])
    stages = casadi.SX.sym("stages", size, DEGREE)
    velocities, costs = field(t + h * casadi.DM(nodes).T, stages, u)
    defects = casadi.horzcat(x, stages) @ slopes - h * velocities
    step = casadi.Function("step", [t, x, stages, u], [defects, h * costs @ weights])
    states, plan = casadi.SX.sym("X", size, DEGREE * count), casadi.SX.sym("U", len(low), count)
    ends = states[:, DEGREE - 1 :: DEGREE]
    begins = casadi.horzcat(casadi.DM(start), ends[:, :-1])
    defects, costs = step.map(count)(h * np.arange(count)[None], begins, states, plan)
    program = {
        "x": casadi.veccat(states, plan),
        "f": sign * (casadi.sum2(costs) + ending(case["horizon"], ends[:, -1])),
        "g": casadi.vec(defects),
    }
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 200}}
    free = np.full(size * DEGREE * count, np.inf)
    found = casadi.nlpsol("plan", "ipopt", program, quiet)(
        x0=np.r_[np.tile(start, DEGREE * count), np.tile((low + high) / 2, count)],
        lbx=np.r_[np.zeros(len(free)), np.tile(low, count)],
        ubx=np.r_[free, np.tile(high, count)], lbg=0, ubg=0,
    )  # fmt: skip
    return sign * float(found["f"])


def seconds(*actions: Callable[[], float]) -> list[float]:
    """Of the processor, in all threads. The actions take turns."""
    samples: list[list[float]] = [[] for _ in actions]
    for _ in range(ROUNDS):
        for action, taken in zip(actions, samples, strict=True):
            begin = time.process_time()
            action()
            taken.append(time.process_time() - begin)
    return list(map(statistics.median, samples))


def row(case: Case) -> list[Cell]:
    model = ecoepi.parse(case["model"])
    own = partial(ours, case, [*model.variable_names, *model.parameter_names])
    other = partial(theirs, case, as_python(case, model), model.initial_vector().tolist())
    error, errors = abs(own() / case["value"] - 1), {}
    for count in MESHES:
        errors[count] = abs(other(count) / case["value"] - 1)
        if errors[count] <= ACCURACIES[-1]:
            break
    counts = [next((n for n in errors if errors[n] <= most), MESHES[-1]) for most in ACCURACIES]
    mine, *others = seconds(own, *(partial(other, count) for count in counts))
    cells: list[Cell] = [case["name"], 1e3 * mine, error]
    for count, taken in zip(counts, others, strict=True):
        cells += [count, 1e3 * taken, taken / mine]
    return cells


if __name__ == "__main__":
    columns = [f"{what} to {most:g}" for most in ACCURACIES for what in ("mesh", "ms", "ratio")]
    report(
        "The best plan, and CasADi with IPOPT. A ratio above 1 means that ecoepi is faster.",
        ["problem", "ecoepi, ms", "its error", *columns],
        [row(case) for case in CASES["problems"]],
    )
