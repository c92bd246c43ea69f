"""A tree of families of cycles as a job's state, and back."""

from typing import Any

import numpy as np

from ecoepi.analysis.cycles.families import MOST_STEPS, MOST_WORK, Checkpoint, FamilyContinuation
from ecoepi.analysis.cycles.orbit import Orbit
from ecoepi.analysis.cycles.problem import CycleProblem
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS
from ecoepi.analysis.cycles.starts import DOUBLING, HELD, HOPF, INVASION, LOGARITHM, ORIGINS, Origin
from ecoepi.analysis.cycles.tree import EXTENT, FAMILY, FamilyTree
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.errors import InputError
from ecoepi.web.scene import Json
from ecoepi.web.views.shared.job_state import DAMAGED, array_in, count_in, list_in
from ecoepi.wording.cycles import ENDINGS

_MOST_ORIGINS = 200  # bounds a state that has been through the browser


def state_of(tree: FamilyTree) -> Json:
    waiting = [_plain(origin, kind=ORIGINS.index(origin.kind)) for origin in tree.waiting]
    state = {"rows": tree.rows, "waiting": waiting}
    if tree.checkpoint is None:
        return state
    return state | _plain(
        tree.checkpoint, likely_ending=list(ENDINGS).index(tree.checkpoint.likely_ending)
    )


def _plain(record: Origin | Checkpoint, **numbered: int) -> Json:
    fields = record._asdict() | record.orbit._asdict() | numbered
    return {key: np.asarray(value).tolist() for key, value in fields.items() if key != "orbit"}


def tree_in(state: Any, problem: CycleProblem) -> FamilyTree:
    size = len(problem.initial)
    rows = array_in(state, "rows", -1, EXTENT + 2 * size)
    waiting = [_origin_in(each, size) for each in list_in(state, "waiting", _MOST_ORIGINS)]
    is_under_way = "nodes" in state or any(origin.is_second_half for origin in waiting)
    if (is_under_way and not (len(rows) and waiting)) or (np.diff(rows[:, FAMILY]) < 0).any():
        raise InputError(DAMAGED)
    tree = FamilyTree(problem, waiting, rows=rows.tolist())
    if "nodes" in state:
        try:
            moving = len(FamilyContinuation(problem, waiting[0]).shooting.moving)
        except SolverFailure:
            raise InputError(DAMAGED) from None
        if moving < 2:
            raise InputError(DAMAGED)
        tree.checkpoint = _checkpoint_in(state, size, moving)
    return tree


def _orbit_in(state: object, size: int) -> Orbit:
    nodes = array_in(state, "nodes", -1, size, most=MOST_SEGMENTS)
    durations = array_in(state, "durations", len(nodes))
    if not len(nodes) or durations.min() <= 0:
        raise InputError(DAMAGED)
    return Orbit(nodes, durations, float(array_in(state, "value")))


def _origin_in(state: object, size: int) -> Origin:
    kind, orbit = ORIGINS[count_in(state, "kind", len(ORIGINS) - 1)], _orbit_in(state, size)
    treatments = array_in(state, "treatments", size).clip(HELD, LOGARITHM).astype(np.int64)
    if (
        (len(orbit.nodes) > 1) != (kind in (DOUBLING, INVASION))
        or (kind != HOPF and (treatments != HELD).sum() < 2)
        or (kind == INVASION and HELD not in treatments)
    ):
        raise InputError(DAMAGED)
    return Origin(
        kind,
        treatments,
        orbit,
        array_in(state, "extent", 2, size),
        int(np.sign(array_in(state, "side"))),
        bool(array_in(state, "is_second_half")),
        bool(array_in(state, "is_from_the_run")),
        count_in(state, "doublings", _MOST_ORIGINS),
        int(array_in(state, "parent")),
    )


def _checkpoint_in(state: object, size: int, moving: int) -> Checkpoint:
    orbit, units = _orbit_in(state, size), array_in(state, "units", size + 1)
    if units.min() <= 0:
        raise InputError(DAMAGED)
    return Checkpoint(
        orbit,
        units,
        array_in(state, "tangent", len(orbit.nodes) * (moving + 1) + 1),
        array_in(state, "normal", len(orbit.nodes) * (moving + 1) + 1),
        float(array_in(state, "step")),
        count_in(state, "steps_taken", MOST_STEPS),
        count_in(state, "work", MOST_WORK),
        count_in(state, "work_allowed", MOST_WORK),
        list(ENDINGS)[count_in(state, "likely_ending", len(ENDINGS) - 1)],
    )
