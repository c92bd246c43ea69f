"""Where events fall, marked along the top of the time series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecoepi.analysis.trajectory.events import Occurrence
from ecoepi.figures.figure import Trace
from ecoepi.figures.palette import FAINT, MUTED
from ecoepi.figures.traces import plain
from ecoepi.numerics.arrays import Array
from ecoepi.wording.runs import event_label

MOST_MARKS = 60  # of one event; more merge into a strip, until a zoom parts them
STRIP_CELLS = 300


def event_marks(events: Sequence[Occurrence], window: tuple[float, float]) -> list[Trace]:
    begin, end = window
    times: dict[str, list[float]] = {}
    for event in events:
        if begin <= event.time <= end:
            times.setdefault(event.text, []).append(event.time)
    few: dict[float, list[str]] = {}
    strips = []
    for text, own in times.items():
        if len(own) <= MOST_MARKS:
            for time in own:
                few.setdefault(time, []).append(plain(event_label(text)))
            continue
        cells = np.floor((np.array(own) - begin) / (end - begin or 1.0) * STRIP_CELLS)
        shown = np.array(own)[np.unique(cells, return_index=True)[1]]
        marker = {"symbol": "square", "size": 4, "color": FAINT}
        labels = [plain(event_label(text, len(own)))] * len(shown)
        strips.append(_marks("event-strip", shown, labels, marker))
    if not few:
        return strips
    marker = {"symbol": "triangle-down", "size": 8, "color": MUTED}
    labels = ["<br>".join(texts) for texts in few.values()]
    return [*strips, _marks("events", np.array(list(few)), labels, marker)]


def _marks(meta: str, times: Array, labels: list[str], marker: dict[str, Any]) -> Trace:
    return {
        "meta": meta,
        "mode": "markers",
        "x": times,
        "y": np.ones(len(times)),
        "yaxis": "y2",
        "cliponaxis": False,
        "marker": marker,
        "text": labels,
        "hovertemplate": "%{text}<br>t = %{x:.4g}<extra></extra>",
        "showlegend": False,
    }
