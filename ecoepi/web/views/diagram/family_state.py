"""A tree of families of cycles as a job's state, and back."""

from typing import Any

import numpy as np

from ecoepi.analysis.cycles.families import MOST_STEPS, MOST_WORK, Follower, Position, Setting
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, Orbit
from ecoepi.analysis.cycles.starts import DOUBLING, HELD, INVASION, LOGARITHM, ORIGINS, Origin
from ecoepi.analysis.cycles.tree import EXTENT, FAMILY, Tree
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.errors import InputError
from ecoepi.web.scene import Json
from ecoepi.web.views.shared.job_state import DAMAGED, array_in, count_in, list_in
from ecoepi.wording.cycles import ENDINGS

_MOST_ORIGINS = 200


def state_of(tree: Tree) -> Json:
    waiting = [_plain(origin, kind=ORIGINS.index(origin.kind)) for origin in tree.waiting]
    state = {"rows": tree.rows, "waiting": waiting}
    if tree.position is None:
        return state
    return state | _plain(tree.position, likely=list(ENDINGS).index(tree.position.likely))


def _plain(record: Origin | Position, **numbered: int) -> Json:
    fields = record._asdict() | record.orbit._asdict() | numbered
    return {key: np.asarray(value).tolist() for key, value in fields.items() if key != "orbit"}


def tree_in(state: Any, setting: Setting) -> Tree:
    size = len(setting.initial)
    rows = array_in(state, "rows", -1, EXTENT + 2 * size)
    waiting = [_origin_in(each, size) for each in list_in(state, "waiting", _MOST_ORIGINS)]
    is_under_way = "nodes" in state or any(origin.is_second_half for origin in waiting)
    if (is_under_way and not (len(rows) and waiting)) or (np.diff(rows[:, FAMILY]) < 0).any():
        raise InputError(DAMAGED)
    tree = Tree(setting, waiting, rows=rows.tolist())
    if "nodes" in state:
        try:
            moving = len(Follower(setting, waiting[0]).problem.moving)
        except SolverFailure:
            raise InputError(DAMAGED) from None
        tree.position = _position_in(state, size, moving)
    return tree


def _orbit_in(state: object, size: int) -> Orbit:
    nodes = array_in(state, "nodes", -1, size, most=MOST_SEGMENTS)
    durations = array_in(state, "durations", len(nodes))
    if not len(nodes) or durations.min() <= 0:
        raise InputError(DAMAGED)
    return Orbit(nodes, durations, float(array_in(state, "value")))


def _origin_in(state: object, size: int) -> Origin:
    kind, orbit = ORIGINS[count_in(state, "kind", len(ORIGINS) - 1)], _orbit_in(state, size)
    roles = array_in(state, "roles", size).clip(HELD, LOGARITHM).astype(np.int64)
    if (
        (len(orbit.nodes) > 1) != (kind in (DOUBLING, INVASION))
        or (roles != HELD).sum() < 2
        or (kind == INVASION and HELD not in roles)
    ):
        raise InputError(DAMAGED)
    return Origin(
        kind,
        roles,
        orbit,
        array_in(state, "extent", 2, size),
        int(np.sign(array_in(state, "side"))),
        bool(array_in(state, "is_second_half")),
        bool(array_in(state, "is_from_the_run")),
        count_in(state, "doublings", _MOST_ORIGINS),
        int(array_in(state, "parent")),
    )


def _position_in(state: object, size: int, moving: int) -> Position:
    orbit, units = _orbit_in(state, size), array_in(state, "units", size + 1)
    if units.min() <= 0:
        raise InputError(DAMAGED)
    return Position(
        orbit,
        units,
        array_in(state, "tangent", len(orbit.nodes) * (moving + 1) + 1),
        array_in(state, "across", len(orbit.nodes) * (moving + 1) + 1),
        float(array_in(state, "step")),
        count_in(state, "taken", MOST_STEPS),
        count_in(state, "work", MOST_WORK),
        count_in(state, "allowed", MOST_WORK),
        list(ENDINGS)[count_in(state, "likely", len(ENDINGS) - 1)],
    )
