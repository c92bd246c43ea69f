"""The jobs that follow the families of cycles on the diagram.

Those that the Hopf points lead to do not change as the swept slider moves. So the run's own cycle
has a job of its own, which draws only what the first does not.
"""

import time
from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.cycles.problem import CycleProblem
from ecoepi.analysis.cycles.starts import HOPF, MERGER, ORIGINS, RUN
from ecoepi.analysis.cycles.tree import (
    ENDING,
    EXTENT,
    FAMILY,
    FROM_THE_RUN,
    KIND,
    ORIGIN,
    ORIGIN_VALUE,
    PERIOD,
    STABLE,
    VALUE,
    FamilyTree,
)
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.figures.envelopes import KINDS, envelope_layer, text_at
from ecoepi.figures.figure import Figure
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array
from ecoepi.web.components import Child, action, hint
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.diagram.family_state import state_of, tree_in
from ecoepi.web.views.shared.sweeps import PLOT, Sweep, sweep_of
from ecoepi.wording import cycles as words
from ecoepi.wording.numbers import number

STEP_SECONDS = 0.25
_A_PIXEL = 1e-3  # of the range: a finer cascade could not be seen, and takes many seconds
_NOTHING = Reply({"diagram-run": []}, {PLOT: Figure([])})


def _cycle_problem(sweep: Sweep) -> CycleProblem:
    return CycleProblem(
        sweep.model, np.array(sweep.others), np.array(sweep.initial), sweep.diagram()
    )


def _from_hopf_points(scene: Scene, state: Any) -> Progress:
    problem = _cycle_problem(sweep := sweep_of(scene))
    with np.errstate(all="ignore"):
        tree = (
            FamilyTree(problem, problem.hopf_origins())
            if state is None
            else tree_in(state, problem)
        )
        _advance(tree)
    layer = envelope_layer(_edges(tree.table, sweep), tree.diagram, sweep)
    return _progress(tree, Reply({"diagram-cycles": _words(tree.table, sweep)}, {PLOT: layer}))


def _from_the_run(scene: Scene, state: Any) -> Progress:
    sweep = sweep_of(scene)
    cycle = Findings(scene).outcome.cycle if state is None else None
    if state is None and cycle is None:
        return Progress(_NOTHING)
    problem = _cycle_problem(sweep)
    with np.errstate(all="ignore"):
        if cycle is None:
            tree = tree_in(state, problem)
        else:  # the Hopf points' families come along, so that none is drawn twice or cut off
            origin = problem.run_origin(cycle, scene.parameter_values[sweep.parameter.name])
            tree = FamilyTree(problem, [origin, *problem.hopf_origins()])
        _advance(tree)
    table = tree.table
    if _leads_to_a_hopf_point(tree):
        return Progress(_NOTHING)
    may_yet = any(each.kind in (RUN, MERGER) and each.is_from_the_run for each in tree.waiting[:1])
    if may_yet and any(origin.kind == HOPF for origin in tree.waiting):
        return _progress(tree, _NOTHING)
    is_own = table[:, FROM_THE_RUN] > 0
    own, others = (_edges(table[rows], sweep) for rows in (is_own, ~is_own))
    layer = envelope_layer(own, tree.diagram, sweep, others, "run-")
    listing = _words(table[is_own], sweep)[: -1 if len(others) else None]
    return _progress(tree, Reply({"diagram-run": listing}, {PLOT: layer}))


def _leads_to_a_hopf_point(tree: FamilyTree) -> bool:
    ends = tree.ends("hopf")
    is_through = np.isin(ends[:, ORIGIN], [ORIGINS.index(RUN), ORIGINS.index(MERGER)])
    return bool((is_through & (ends[:, FROM_THE_RUN] > 0)).any())


def _advance(tree: FamilyTree) -> None:
    end, tree.finest = time.monotonic() + STEP_SECONDS, _A_PIXEL
    for _, step in tree.steps():
        if time.monotonic() > end or (step.ending and _leads_to_a_hopf_point(tree)):
            break


def _progress(tree: FamilyTree, reply: Reply) -> Progress:
    if not tree.waiting:
        return Progress(reply)
    return Progress(reply, state_of(tree), (tree.count - 0.5) / (tree.count + len(tree.waiting)))


def _edges(table: Array, sweep: Sweep) -> Array:
    low, size = EXTENT + sweep.column, len(sweep.initial)
    return table[:, [FAMILY, VALUE, PERIOD, low, low + size, STABLE, KIND, ENDING]]


def _words(table: Array, sweep: Sweep) -> list[Child]:
    def place(value: float) -> Child:
        change = {"parameters": {sweep.parameter.name: float(f"{value:.9g}")}}
        return action(f"{name_to_text(sweep.parameter.name)} = {number(value, 6)}", change, "link")

    lines: list[Child] = []
    for k, row in enumerate(table.tolist()):
        if not k or row[FAMILY] != table[k - 1, FAMILY]:
            origin = text_at(words.ORIGINS, row[ORIGIN])
            lines.append(html.H3(f"{origin} {number(row[ORIGIN_VALUE], 6)}"))
        period = f" (period {number(row[PERIOD])})."
        if row[KIND]:
            lines.append(html.P([f"◆ {text_at(KINDS, row[KIND])} at ", place(row[VALUE]), period]))
        if row[ENDING]:
            ending = text_at(words.ENDINGS, row[ENDING] - 1)
            lines.append(
                html.P(["The family is last seen at ", place(row[VALUE]), period, " ", ending])
            )
    return (
        [*lines, hint("The envelopes show each cycle's lowest and highest value.")] if lines else []
    )


def _key(scene: Scene) -> object:
    return None if is_iterated(scene.model) else sweep_of(scene).key


def _run_key(scene: Scene) -> object:
    return (key := _key(scene)) and [key, scene.parameters.tolist(), scene.initial.tolist()]


JOBS = (
    Job("envelopes", _key, _from_hopf_points),
    Job("envelopes-run", _run_key, _from_the_run),
)
