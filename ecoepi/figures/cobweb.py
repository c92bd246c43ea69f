"""The cobweb diagram of a map with one variable: its next value against its value."""

from collections.abc import Sequence

import numpy as np

from ecoepi.analysis.iterated.results import PeriodicState
from ecoepi.figures.extents import Interval
from ecoepi.figures.figure import Figure
from ecoepi.figures.palette import ACCENT, INK, MUTED, colours
from ecoepi.figures.portrait import MARGIN
from ecoepi.figures.traces import axis, line, stability_marker
from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.model.discrete import next_values
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array

_POINTS = 400
_MOST_STEPS = 200  # more would only blacken it


def cobweb(
    model: Model, parameters: Array, run: Array, states: Sequence[PeriodicState],
    selected: PeriodicState | None, window: Interval,
) -> Figure:  # fmt: skip
    """`run` has the value at each step."""
    system, (variable,), (low, high) = model.system, model.variables, window
    values, run = np.linspace(low, high, _POINTS), run[: _MOST_STEPS + 1]
    images = compiled(next_values(system), system.variables, system.parameters)(
        values[:, None], parameters
    )[:, 0]
    images = np.where(np.isfinite(images), images, np.nan).clip(2 * low - high, 2 * high - low)
    name, quiet = name_to_text(variable.name), {"hoverinfo": "skip"}
    traces = [
        line([low, high], [low, high], "no change", MUTED, width=1.5, dash="dash", meta="diagonal")
        | quiet,
        line(
            values, images, "next value", colours(model)[variable.name], meta="map", hoverinfo="x+y"
        ),
        line(*_web(run), "run", INK, width=1.2 if len(run) < 60 else 0.7, meta="web") | quiet,
        _marked(run[:1], "start:0", "start", {"color": INK, "size": 11, "symbol": "cross"}),
    ]
    if selected and selected.periods > 1:
        lap = _web(np.append(selected.points, selected.points[0]))
        band = line(*lap, "cycle", ACCENT, width=6, meta="cycle") | quiet
        traces.insert(0, band | {"opacity": 0.3})
    for stability in dict.fromkeys(own.stability for own in states if own.periods == 1):
        places = [
            own.points[0, 0] for own in states if (own.periods, own.stability) == (1, stability)
        ]
        label = f"{stability} fixed point"
        traces.append(
            _marked(np.array(places), stability.value, label, stability_marker(stability))
        )
    ends = [low - MARGIN * (high - low), high]
    layout = {
        "xaxis": axis(f"{name}(t)", range=ends, showgrid=False),
        "yaxis": axis(f"{name}(t+1)", range=ends, showgrid=False),
        "showlegend": False,
    }
    return Figure(traces, layout)


def _web(run: Array) -> tuple[Array, Array]:
    """From the diagonal up to the curve, and across to the diagonal again."""
    twice = np.repeat(run, 2)
    return twice[:-1], twice[1:]


def _marked(places: Array, meta: str, name: str, marker: object) -> dict[str, object]:
    shown = {"mode": "markers", "marker": marker, "hoverinfo": "x+name"}
    return {"meta": meta, "name": name, "x": places, "y": places, **shown}
