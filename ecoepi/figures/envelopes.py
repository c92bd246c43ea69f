"""Families of cycles on the bifurcation diagram, as the envelopes of their swings."""

from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.results import Diagram
from ecoepi.figures.diagram import DiagramAxes, upright_range
from ecoepi.figures.extents import round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT
from ecoepi.figures.traces import joined, line
from ecoepi.numerics.arrays import Array
from ecoepi.wording.cycles import SPECIAL_POINTS

_MARGIN = 0.05  # of the axis, kept free beyond the cycles
KINDS = {"": "", **SPECIAL_POINTS}
# The columns of a row, which is one cycle.
FAMILY = 0  # its number
VALUE = 1  # of the parameter
PERIOD = 2
LOW = 3  # of the variable that is shown
HIGH = 4
STABLE = 5  # 1 for stable, -1 for unstable, and 0 for any other verdict
KIND = 6  # its place in KINDS
ENDING = 7  # 0, or 1 + the ending's place in `wording.cycles.ENDINGS`
_LINES = (
    (-1, "unstable cycle", "dot"),
    (0, "undecided cycle", "dash"),
    (1, "stable cycle", "solid"),
)


def envelope_layer(
    table: Array, diagram: Diagram, axes: DiagramAxes, others: Array | None = None, prefix: str = ""
) -> Figure:
    """`others` are another layer's rows. The axis holds them too, and the key has them once."""
    others = table[:0] if others is None else others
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
                    edges[:, 0], edges[:, 1], name, ACCENT, width=2.5, dash=dash, meta=prefix + name
                )
                | ({"showlegend": False} if code and code in others[:, STABLE] else {})
            )
    if (special := table[table[:, KIND] > 0]).size:
        marker = {"symbol": "diamond", "size": 11, "color": ACCENT}
        traces.append(
            {"mode": "markers", "x": special[:, VALUE], "y": special[:, HIGH], "marker": marker}
            | {"meta": f"{prefix}cycle-points", "showlegend": False, "hoverinfo": "text"}
            | {"text": [text_at(KINDS, kind) for kind in special[:, KIND]]}
        )
    return Figure(traces, _room_for(np.vstack([table, others]), diagram, axes))


def _room_for(table: Array, diagram: Diagram, axes: DiagramAxes) -> dict[str, Any]:
    """A longer upright axis, if the cycles swing past the equilibria's own."""
    bottom, top = upright_range(diagram, axes)
    lowest, highest = table[:, LOW].min(initial=0), table[:, HIGH].max(initial=0)
    if bottom <= lowest and highest <= top:
        return {}
    if highest > top:
        top = round_up((1 + _MARGIN) * highest)
    if lowest < bottom:
        bottom = -round_up((1 + _MARGIN) * -lowest)
    return {"yaxis": {"range": [min(bottom, -_MARGIN * top), top]}}


def text_at(texts: dict[str, str], place: float) -> str:
    return list(texts.values())[int(place) % len(texts)]
