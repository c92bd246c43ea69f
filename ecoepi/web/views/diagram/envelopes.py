"""The job that follows the families of cycles on the diagram."""

import time
from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.bifurcations.diagram import SpecialPoint
from ecoepi.analysis.cycles.endings import hopf_reached
from ecoepi.analysis.cycles.families import MOST_STEPS, MOST_WORK, CyclePoint, Follower, Position
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, Orbit
from ecoepi.analysis.stability.classifier import Stability
from ecoepi.errors import InputError
from ecoepi.figures.envelopes import (
    ENDING,
    FAMILY,
    KIND,
    KINDS,
    PERIOD,
    VALUE,
    envelope_layer,
    text_at,
)
from ecoepi.model.definition import Array
from ecoepi.model.notation import name_to_text
from ecoepi.web.components import Child, action, hint
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.shared.job_state import DAMAGED, array_in, count_in
from ecoepi.web.views.shared.sweeps import PLOT, Sweep, sweep_of
from ecoepi.wording.cycles import ENDINGS
from ecoepi.wording.numbers import number

STEP_SECONDS = 0.25
_CODES = {Stability.STABLE: 1, Stability.UNSTABLE: -1}  # under STABLE; any other verdict is 0


def _step(scene: Scene, state: Any) -> Progress:
    sweep, deadline = sweep_of(scene), time.monotonic() + STEP_SECONDS
    hopfs = [point for point in sweep.diagram().special_points if point.kind == "hopf"]
    index = 0 if state is None else count_in(state, "family", len(hopfs))
    rows = [] if state is None else array_in(state, "rows", -1, 8).tolist()
    position = None
    if index < len(hopfs) and not _is_covered(hopfs[index], rows, sweep):
        hopf, others, initial = hopfs[index], np.array(sweep.others), np.array(sweep.initial)
        with np.errstate(all="ignore"):
            follower = Follower(sweep.model, others, initial, sweep.diagram(), hopf)
            if state is not None and "nodes" in state:
                position = _position_in(state, len(hopf.state), len(follower.problem.moving))
            else:
                level, period = hopf.state[sweep.variable.name], 2 * np.pi / (hopf.frequency or 1)
                rows.append([index, hopf.value, period, level, level, 0, 0, 0])
            for stride in follower.follow(position):
                rows += [_row(index, point, sweep) for point in stride.points]
                position = stride.position
                if stride.ending and rows:
                    rows[-1][ENDING] = 1 + list(ENDINGS).index(stride.ending)
                if time.monotonic() > deadline:
                    break
    table = np.array(rows).reshape(-1, 8)
    reply = Reply(
        {"diagram-cycles": _words(table, sweep)},
        {PLOT: envelope_layer(table, sweep.diagram(), sweep)},
    )
    following: dict[str, Any] = {"family": index + (position is None), "rows": rows}
    if position is not None:
        fields = position._asdict() | position.orbit._asdict()
        fields["likely"] = list(ENDINGS).index(position.likely)
        following |= {key: np.asarray(fields[key]).tolist() for key in fields if key != "orbit"}
    if following["family"] >= len(hopfs):
        return Progress(reply)
    return Progress(reply, following, (index + 0.5) / len(hopfs))


def _position_in(state: object, size: int, moving: int) -> Position:
    nodes = array_in(state, "nodes", -1, size, most=MOST_SEGMENTS)
    durations, units = array_in(state, "durations", len(nodes)), array_in(state, "units", size + 1)
    if not len(nodes) or min(durations.min(), units.min()) <= 0:
        raise InputError(DAMAGED)
    return Position(
        Orbit(nodes, durations, float(array_in(state, "value"))),
        units,
        array_in(state, "tangent", len(nodes) * (moving + 1) + 1),
        array_in(state, "across", len(nodes) * (moving + 1) + 1),
        float(array_in(state, "step")),
        count_in(state, "taken", MOST_STEPS),
        count_in(state, "work", MOST_WORK),
        count_in(state, "allowed", MOST_WORK),
        list(ENDINGS)[count_in(state, "likely", len(ENDINGS) - 1)],
    )


def _row(family: int, point: CyclePoint, sweep: Sweep) -> list[float]:
    cycle, kind = point.cycle, list(KINDS).index(point.kind)
    extent, code = cycle.extent[sweep.variable.name], 0 if kind else _CODES.get(cycle.stability, 0)
    return [family, point.value, cycle.period, *extent, code, kind, 0]


def _is_covered(hopf: SpecialPoint, rows: list[list[float]], sweep: Sweep) -> bool:
    ends = (row for row in rows if row[ENDING] == 1 + list(ENDINGS).index("hopf"))
    return any(hopf_reached(sweep.diagram(), row[VALUE], row[PERIOD]) is hopf for row in ends)


def _words(table: Array, sweep: Sweep) -> list[Child]:
    def place(value: float) -> Child:
        change = {"parameters": {sweep.parameter.name: float(f"{value:.9g}")}}
        return action(f"{name_to_text(sweep.parameter.name)} = {number(value, 6)}", change, "link")

    lines: list[Child] = []
    for k, row in enumerate(table.tolist()):
        if not k or row[FAMILY] != table[k - 1, FAMILY]:
            lines.append(html.H3(f"Cycles born at {number(row[VALUE], 6)}"))
        period = f" (period {number(row[PERIOD])})."
        if row[KIND]:
            lines.append(html.P([f"◆ {text_at(KINDS, row[KIND])} at ", place(row[VALUE]), period]))
        if row[ENDING]:
            ending = text_at(ENDINGS, row[ENDING] - 1)
            lines.append(
                html.P(["The family is last seen at ", place(row[VALUE]), period, " ", ending])
            )
    return (
        [*lines, hint("The envelopes show each cycle's lowest and highest value.")] if lines else []
    )


JOB = Job("envelopes", lambda scene: sweep_of(scene).key, _step)
