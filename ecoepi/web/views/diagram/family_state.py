"""A tree of families of cycles as a job's state, and back."""

import numpy as np

from ecoepi.analysis.cycles.families import MOST_STEPS, MOST_WORK, Checkpoint, FamilyContinuation
from ecoepi.analysis.cycles.orbit import Orbit
from ecoepi.analysis.cycles.problem import CycleProblem
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS
from ecoepi.analysis.cycles.starts import DOUBLING, HELD, HOPF, INVASION, LOGARITHM, ORIGINS, Origin
from ecoepi.analysis.cycles.tree import EXTENT, FAMILY, FamilyTree
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.web.scene import Json
from ecoepi.web.views.shared.job_state import (
    FLAG,
    Count,
    Many,
    Maybe,
    Numbers,
    OneOf,
    Real,
    Record,
    UpTo,
    require,
)
from ecoepi.wording.cycles import ENDINGS

# These bound a state that has been through the browser.
_MOST_ORIGINS, _MOST_ROWS = 200, 10_000


def _state(size: int) -> Record:
    segments = UpTo(MOST_SEGMENTS, least=1)
    orbit = Record(
        Orbit,
        nodes=Numbers(segments, size),
        durations=Numbers(segments, is_positive=True),
        value=Real(),
    )
    origin = Record(
        Origin,
        kind=OneOf(ORIGINS),
        treatments=Numbers(size, within=(HELD, LOGARITHM), dtype=np.int64),
        orbit=orbit,
        extent=Numbers(2, size),
        side=Count(1, least=-1),
        is_second_half=FLAG,
        is_from_the_run=FLAG,
        doublings=Count(_MOST_ORIGINS),
        parent=Count(_MOST_ROWS, least=-1),
    )
    direction = Numbers(UpTo(MOST_SEGMENTS * (size + 1) + 1))
    checkpoint = Record(
        Checkpoint,
        orbit=orbit,
        units=Numbers(size + 1, is_positive=True),
        tangent=direction,
        normal=direction,
        step=Real(),
        steps_taken=Count(MOST_STEPS),
        work=Count(MOST_WORK),
        work_allowed=Count(MOST_WORK),
        likely_ending=OneOf(list(ENDINGS)),
    )
    return Record(
        rows=Numbers(UpTo(_MOST_ROWS), EXTENT + 2 * size),
        waiting=Many(origin, _MOST_ORIGINS),
        checkpoint=Maybe(checkpoint),
    )


def state_of(tree: FamilyTree) -> Json:
    state: Json = _state(len(tree.problem.initial)).encode(tree)
    return state


def tree_in(sent: object, problem: CycleProblem) -> FamilyTree:
    state = _state(len(problem.initial)).decode(sent)
    rows, waiting, checkpoint = state["rows"], state["waiting"], state["checkpoint"]
    require(all(map(_is_sound, waiting)) and (np.diff(rows[:, FAMILY]) >= 0).all())
    if checkpoint or any(origin.is_second_half for origin in waiting):
        require(len(rows) and waiting)
    require(checkpoint is None or _continues(checkpoint, waiting[0], problem))
    tree = FamilyTree(problem, waiting, rows=rows.tolist())
    tree.checkpoint = checkpoint
    return tree


def _is_sound(origin: Origin) -> bool:
    segments = len(origin.orbit.nodes)
    return (
        segments == len(origin.orbit.durations)
        and (segments > 1) == (origin.kind in (DOUBLING, INVASION))
        and (origin.kind == HOPF or int((origin.treatments != HELD).sum()) > 1)
        and (origin.kind != INVASION or HELD in origin.treatments)
    )


def _continues(checkpoint: Checkpoint, origin: Origin, problem: CycleProblem) -> bool:
    try:
        moving = len(FamilyContinuation(problem, origin).shooting.moving)
    except SolverFailure:
        return False
    segments = len(checkpoint.orbit.nodes)
    return (
        moving > 1
        and segments == len(checkpoint.orbit.durations)
        and len(checkpoint.tangent) == len(checkpoint.normal) == segments * (moving + 1) + 1
    )
