"""Families of cycles on the bifurcation diagram, as the envelopes of their swings."""

import time
from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.diagram import SpecialPoint
from ecoepi.analysis.cycles.endings import hopf_reached
from ecoepi.analysis.cycles.families import MOST_STEPS, MOST_WORK, CyclePoint, Follower, Position
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, Orbit
from ecoepi.analysis.stability.classifier import Stability
from ecoepi.errors import InputError
from ecoepi.model.definition import Array
from ecoepi.model.notation import name_to_text
from ecoepi.web import figures
from ecoepi.web.figures import Figure, Trace, joined, line
from ecoepi.web.job_state import DAMAGED, array_in, count_in
from ecoepi.web.markup import Content, action, h, hint
from ecoepi.web.scene import Scene
from ecoepi.web.sweep_choice import PLOT, Sweep, axis_range, sweep_of
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.wording.cycles import ENDINGS, SPECIAL_POINTS
from ecoepi.wording.numbers import number

STEP_SECONDS = 0.25
_MOST_ROOM, _MARGIN = 4, 0.05  # the axis grows at most this much, or the equilibria would flatten
KINDS = {"": "", **SPECIAL_POINTS}
# The columns of a row, which is one cycle. ENDING is 0, or 1 + the ending's place in ENDINGS.
FAMILY, VALUE, PERIOD, LOW, HIGH, STABLE, KIND, ENDING = range(8)
_CODES = {Stability.STABLE: 1, Stability.UNSTABLE: -1}  # under STABLE; any other verdict is 0
_LINES = (
    (-1, "unstable cycle", "dot"),
    (0, "undecided cycle", "dash"),
    (1, "stable cycle", "solid"),
)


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
    reply = Reply({"diagram-cycles": _words(table, sweep)}, {PLOT: _figure(table, sweep)})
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


def _figure(table: Array, sweep: Sweep) -> Figure:
    before, after = table[:-1], table[1:]
    # A point on the edge of stability has no verdict, so its neighbour speaks for the stretch.
    codes = np.where(after[:, STABLE] == 0, before[:, STABLE], after[:, STABLE])
    traces: list[Trace] = []
    for code, name, dash in _LINES:
        chosen = np.flatnonzero((before[:, FAMILY] == after[:, FAMILY]) & (codes == code))
        runs = np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1) if chosen.size else []
        edges = joined(
            table[run[0] : run[-1] + 2][:, [VALUE, edge]] for run in runs for edge in (LOW, HIGH)
        )
        if runs:
            traces.append(
                line(
                    edges[:, 0], edges[:, 1], name, figures.ACCENT, width=2.5, dash=dash, meta=name
                )
            )
    if (special := table[table[:, KIND] > 0]).size:
        marker = {"symbol": "diamond", "size": 11, "color": figures.ACCENT}
        traces.append(
            {"mode": "markers", "x": special[:, VALUE], "y": special[:, HIGH], "marker": marker}
            | {"meta": "cycle-points", "showlegend": False, "hoverinfo": "text"}
            | {"text": [_chosen(KINDS, kind) for kind in special[:, KIND]]}
        )
    return Figure(traces, _room_for(table[table[:, STABLE] > 0], sweep), sweep.revision)


def _room_for(stable: Array, sweep: Sweep) -> dict[str, Any]:
    """A longer upright axis, if the stable cycles swing past the equilibria's own."""
    bottom, top = axis_range(sweep.diagram(), sweep)
    is_flat = not any(branch.states[:, sweep.column].any() for branch in sweep.diagram().branches)
    most, margin = np.inf if is_flat else _MOST_ROOM * max(top, -bottom), 1 + _MARGIN
    lowest, highest = stable[:, LOW].min(initial=0), stable[:, HIGH].max(initial=0)
    if bottom <= lowest and highest <= top:
        return {}
    if highest > top:
        top = figures.round_up(margin * min(highest, most))
    if lowest < bottom:
        bottom = -figures.round_up(margin * min(-lowest, most))
    return {"yaxis": {"range": [min(bottom, -_MARGIN * top), top]}}


def _chosen(texts: dict[str, str], place: float) -> str:
    return list(texts.values())[int(place) % len(texts)]


def _words(table: Array, sweep: Sweep) -> Content:
    def place(value: float) -> Content:
        change = {"parameters": {sweep.parameter.name: float(f"{value:.9g}")}}
        return action(
            f"{name_to_text(sweep.parameter.name)} = {number(value, 6)}", change, cls="link"
        )

    lines: list[Content] = []
    for k, row in enumerate(table.tolist()):
        if not k or row[FAMILY] != table[k - 1, FAMILY]:
            lines.append(h("h3", f"Cycles born at {number(row[VALUE], 6)}"))
        period = f" (period {number(row[PERIOD])})."
        if row[KIND]:
            lines.append(h("p", f"◆ {_chosen(KINDS, row[KIND])} at ", place(row[VALUE]), period))
        if row[ENDING]:
            ending = _chosen(ENDINGS, row[ENDING] - 1)
            lines.append(
                h("p", "The family is last seen at ", place(row[VALUE]), period, " ", ending)
            )
    return (
        [lines, hint("The envelopes show each cycle's lowest and highest value.")]
        if lines
        else None
    )


JOB = Job("envelopes", lambda scene: sweep_of(scene).key, _step)
