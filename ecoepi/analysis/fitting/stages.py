"""The whole fit as a chain of stages, each a list of independent tasks.

Its state holds only plain values. So a pool can share out the tasks, or a page can advance them a
little in each request, and both reach the same result.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ecoepi.analysis.fitting import consequences, profiles, search
from ecoepi.analysis.fitting.landscape import Landscape, landscape_of
from ecoepi.analysis.fitting.likelihood import NORMAL, THRESHOLD
from ecoepi.analysis.fitting.prediction import FINE, PRECISE, ROUGH
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.search import Task
from ecoepi.errors import InputError
from ecoepi.model.discrete import has_equilibria
from ecoepi.runtime.deadlines import working_time
from ecoepi.runtime.workers import workers
from ecoepi.wording import fitting as words

State = dict[str, Any]

SCREEN, DESCEND, POLISH, PROFILE, FITTED, PROBE, JUDGE, FINISHED = STAGES = (
    "screen", "descend", "polish", "profile", "fitted", "probe", "judge", "finished",
)  # fmt: skip
_MOST_RESTARTS = 4  # from a better optimum that a profile has come upon
_TIE = 1e-4  # in the cost, between polished optima
_SHARES = {POLISH: (0.55, 0.6), PROFILE: (0.6, 0.9), PROBE: (0.9, 0.97), JUDGE: (0.97, 1.0)}


def begin(problem: Problem, seed: int) -> State:
    landscape = landscape_of(problem)
    _refuse_impossible_values(landscape)
    return {
        "stage": SCREEN, "tasks": search.screening(landscape, seed, 0, None), "seed": seed,
        "round": 0, "optima": [], "descents": 0, "restarts": 0, "steady": 0,
    }  # fmt: skip


def _refuse_impossible_values(landscape: Landscape) -> None:
    """Only normal errors can put a measurement above a curve that is exactly 0."""
    problem = landscape.problem
    if problem.error == NORMAL:
        return
    is_zero = np.all([landscape.means(p, ROUGH) == 0 for p in landscape.centres.points], axis=0)
    for series, part in zip(problem.series, problem.parts, strict=True):
        is_impossible = is_zero[part] & (series.values > 0)
        if is_impossible[0] and (series.times[0] == 0 or is_zero[part].all()):
            measured = problem.observe[series.name]
            raise InputError(words.impossible(series.place(0), measured, problem.error))


def advance(problem: Problem, state: State, task: Task) -> Task:
    """A bounded piece of work on one task of the present stage."""
    landscape = landscape_of(problem)
    if task["kind"] == "screen":
        return search.screen(landscape, task)
    if task["kind"] == "descend":
        return search.descend_further(landscape, task)
    if task["kind"] == "judge":
        return consequences.judge(problem, task)
    best, *others = state["optima"]
    distinct = [np.array(o["point"]) for o in others if o["is_aliased"] <= best["is_aliased"]]
    accuracy = FINE if state["is_noisy"] else PRECISE
    summit = profiles.Summit(
        np.array(best["point"]), best["cost"], state["noise"], accuracy, distinct
    )
    measure = consequences.r0_measure(problem, task) if "r0" in task else None
    return profiles.walk_further(landscape, summit, task, measure)


def following(problem: Problem, state: State) -> State:
    """The next stage, once every task of this one is done."""
    landscape, stage, tasks = landscape_of(problem), state["stage"], state["tasks"]
    best = state["optima"][0] if state["optima"] else None
    if stage == SCREEN:
        tasks = search.descents(landscape, tasks, state["seed"], state["round"], best)
        return state | {"stage": DESCEND, "tasks": tasks}
    if stage == DESCEND:
        return _after_a_round(landscape, state, best)
    if stage == POLISH:
        if not (optima := search.ranked(tasks)):
            raise InputError(words.no_run_finishes(landscape.predictor.given_run().ending()[1]))
        optima = search.by_preference(landscape, optima, _TIE)
        point = np.array(optima[0]["point"])
        noise = landscape.residuals_near(point, PRECISE)[1]
        walks = profiles.coordinate_walks(landscape, point)
        return state | {
            "stage": PROFILE,
            "tasks": walks,
            "optima": optima,
            "noise": noise,
            "is_noisy": landscape.is_noisy(point),
        }
    if stage == PROFILE:
        return _after_the_profiles(landscape, state)
    assert best is not None
    if stage == FITTED and state.get("has_failed"):
        return state | {"stage": FINISHED, "tasks": [], "probes": [], "judged": []}
    if stage == FITTED:
        point = np.array(best["point"])
        walks = consequences.r0_walks(landscape, point, state["profiles"])
        return state | {
            "stage": PROBE,
            "tasks": walks + consequences.stability_walks(landscape, point),
        }
    if stage == PROBE:
        points = _plausible_points(state) if has_equilibria(problem.model) else []
        return state | {"stage": JUDGE, "tasks": consequences.judging(points), "probes": tasks}
    return state | {"stage": FINISHED, "tasks": [], "judged": tasks}


def _after_a_round(landscape: Landscape, state: State, before: Task | None) -> State:
    optima, rounds = search.ranked(state["optima"] + state["tasks"]), state["round"] + 1
    far = sum(not task["is_near"] for task in state["tasks"])
    state = state | {"optima": optima, "round": rounds, "descents": state["descents"] + far}
    found = search.confirmations(optima)
    is_steady = not optima or (
        before and search.rank(optima[0]) > search.rank(before) - search.SAME_COST
    )
    state["steady"] = steady = state["steady"] + 1 if is_steady else 0
    # Many descents may agree on a plain, where the curve is nowhere near the data.
    is_lost = not optima or landscape.is_worse_than_the_mean(
        np.array(optima[0]["point"]), ROUGH, or_level=True
    )
    is_in_doubt = is_lost or found < search.CONFIRMATIONS
    is_enough = steady >= (search.PATIENCE if is_in_doubt else 1)
    if is_enough or rounds >= search.effort_for(landscape).rounds:
        tasks = search.polishing(landscape, optima)
        return state | {"stage": POLISH, "tasks": tasks, "confirmations": found}
    is_wide = found < search.UNANIMOUS * state["descents"] or is_lost
    best = optima[0] if optima else None
    tasks = search.screening(
        landscape, state["seed"], rounds, best, is_wide, is_lost or (is_in_doubt and steady > 0)
    )
    return state | {"stage": SCREEN, "tasks": tasks}


def _after_the_profiles(landscape: Landscape, state: State) -> State:
    walks = state["tasks"]
    better = [p for walk in walks if walk["end"] == profiles.BETTER for p in walk["points"]]
    if not better or state["restarts"] >= _MOST_RESTARTS:
        # Only now is that sure, since a profile may come upon the way to a better optimum.
        has_failed = landscape.is_worse_than_the_mean(np.array(state["optima"][0]["point"]))
        return state | {"stage": FITTED, "tasks": [], "profiles": walks, "has_failed": has_failed}
    lowest = min(better, key=lambda point: point[profiles.RISE])
    tasks = search.polishing(landscape, state["optima"])
    tasks.append(tasks[0] | {"point": lowest[profiles.POINT]})
    is_elsewhere = lowest[profiles.RISE] < -THRESHOLD
    return state | {
        "stage": POLISH, "tasks": tasks, "restarts": state["restarts"] + 1,
        "confirmations": 0 if is_elsewhere else state["confirmations"],
    }  # fmt: skip


def _plausible_points(state: State) -> list[list[float]]:
    """The optimum first; then its rivals, and the middle and the end of every walk."""
    best = state["optima"][0]
    points = [
        each["point"]
        for each in state["optima"]
        if each["cost"] <= best["cost"] + THRESHOLD and each["is_aliased"] <= best["is_aliased"]
    ]
    for walk in (*state["tasks"], *state["profiles"]):
        if inside := profiles.plausible(walk):
            points += [inside[k][profiles.POINT] for k in {len(inside) // 2, len(inside) - 1}]
    return points


def fraction(state: State) -> float:
    """Of the whole work, roughly. The number of rounds is not known ahead."""
    stage, tasks = state["stage"], state["tasks"]
    done = sum("done" in task for task in tasks) / max(len(tasks), 1)
    if stage in (SCREEN, DESCEND):
        return _SHARES[POLISH][0] * (1 - 0.5 ** (state["round"] + done * (stage == DESCEND)))
    if stage in (FITTED, FINISHED):
        return 1.0 if stage == FINISHED else _SHARES[PROBE][0]
    low, high = _SHARES[stage]
    return low + (high - low) * done


def best_so_far(state: State) -> Task | None:
    ended = [t for t in state["tasks"] if t["kind"] == "descend" and t.get("done")]
    if state["stage"] in (SCREEN, DESCEND):
        return next(iter(search.ranked(state["optima"] + ended)), None)
    return next(iter(state["optima"]), None)


def step(problem: Problem, state: State, seconds: float) -> State:
    """Work for about this much processor time, and at least one piece."""
    end = working_time() + seconds
    state = state | {"tasks": list(state["tasks"])}
    while state["stage"] != FINISHED:
        tasks = state["tasks"]
        if (index := next((k for k, t in enumerate(tasks) if "done" not in t), None)) is None:
            state = following(problem, state)
        else:
            tasks[index] = advance(problem, state, tasks[index])
        if working_time() >= end:
            break
    return state


def run_until(
    last: str, problem: Problem, state: State, executor: Executor | None = None,
    report: Callable[[float], None] = lambda _: None,
) -> State:  # fmt: skip
    with workers(problem, executor) as team:
        while state["stage"] != last:
            tasks, shared_part = list(state["tasks"]), state | {"tasks": []}
            for index, task in enumerate(team.map(_completed, [(shared_part, t) for t in tasks])):
                tasks[index] = task
                report(fraction(state | {"tasks": tasks}))
            state = following(problem, state | {"tasks": tasks})
    return state


def _completed(problem: Problem, state: State, task: Task) -> Task:
    while "done" not in task:
        task = advance(problem, state, task)
    return task
