"""Families of cycles on the bifurcation diagram, as the envelopes of their swings."""

from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.diagram import Diagram
from ecoepi.figures.diagram import DiagramAxes, upright_range
from ecoepi.figures.extents import round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT
from ecoepi.figures.traces import joined, line
from ecoepi.model.definition import Array
from ecoepi.wording.cycles import SPECIAL_POINTS

_MOST_ROOM, _MARGIN = 4, 0.05  # the axis grows at most this much, or the equilibria would flatten
KINDS = {"": "", **SPECIAL_POINTS}
# The columns of a row, which is one cycle. ENDING is 0, or 1 + the ending's place in ENDINGS.
FAMILY, VALUE, PERIOD, LOW, HIGH, STABLE, KIND, ENDING = range(8)
_LINES = (
    (-1, "unstable cycle", "dot"),
    (0, "undecided cycle", "dash"),
    (1, "stable cycle", "solid"),
)


def envelope_layer(table: Array, diagram: Diagram, axes: DiagramAxes) -> Figure:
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
                line(edges[:, 0], edges[:, 1], name, ACCENT, width=2.5, dash=dash, meta=name)
            )
    if (special := table[table[:, KIND] > 0]).size:
        marker = {"symbol": "diamond", "size": 11, "color": ACCENT}
        traces.append(
            {"mode": "markers", "x": special[:, VALUE], "y": special[:, HIGH], "marker": marker}
            | {"meta": "cycle-points", "showlegend": False, "hoverinfo": "text"}
            | {"text": [text_at(KINDS, kind) for kind in special[:, KIND]]}
        )
    return Figure(traces, _room_for(table[table[:, STABLE] > 0], diagram, axes))


def _room_for(stable: Array, diagram: Diagram, axes: DiagramAxes) -> dict[str, Any]:
    """A longer upright axis, if the stable cycles swing past the equilibria's own."""
    bottom, top = upright_range(diagram, axes)
    is_flat = not any(branch.states[:, axes.column].any() for branch in diagram.branches)
    most, margin = np.inf if is_flat else _MOST_ROOM * max(top, -bottom), 1 + _MARGIN
    lowest, highest = stable[:, LOW].min(initial=0), stable[:, HIGH].max(initial=0)
    if bottom <= lowest and highest <= top:
        return {}
    if highest > top:
        top = round_up(margin * min(highest, most))
    if lowest < bottom:
        bottom = -round_up(margin * min(-lowest, most))
    return {"yaxis": {"range": [min(bottom, -_MARGIN * top), top]}}


def text_at(texts: dict[str, str], place: float) -> str:
    return list(texts.values())[int(place) % len(texts)]
