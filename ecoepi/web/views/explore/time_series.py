"""Populations against time, with the legend that hides and shows them."""

from dataclasses import replace

import numpy as np
from dash import html

from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.figures import series
from ecoepi.figures.event_marks import event_marks
from ecoepi.figures.figure import Figure
from ecoepi.figures.palette import colours
from ecoepi.figures.traces import OVERLAY, label
from ecoepi.web.components import Child, action, tip
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.views.data.plot import data_points
from ecoepi.web.views.explore.chance import Glimpse
from ecoepi.web.views.explore.comparison import pin_caption, pin_letter

PLOT = "time-series"
SCALES = {"linear": "Linear", "log": "Log"}


def has_log_scale(scene: Scene) -> bool:
    return scene.option("scale", SCALES) == "log"


def shown_columns(scene: Scene) -> list[int]:
    names = scene.model.variable_names
    shown = [k for k, name in enumerate(names) if not scene.options.get(f"hide:{name}")]
    return shown or list(range(len(names)))


def legend(scene: Scene) -> list[Child]:
    shown, tints = shown_columns(scene), colours(scene.model)
    buttons: list[Child] = [
        action(
            label(variable),
            {"options": {f"hide:{variable.name}": column in shown or None}},
            "dashed" if variable.infected else "",
            style={"--tint": tints[variable.name]},
            aria_pressed=column in shown,
        )
        for column, variable in enumerate(scene.model.variables)
    ]
    if events := "; ".join(event.text for event in scene.model.system.events):
        buttons.append(
            tip(html.Span("▾ event", className="hint", id="event-key", tabIndex=0), events)
        )
    return buttons


def time_series(scene: Scene, findings: Findings, glimpse: Glimpse | None = None) -> Figure:
    scale = scene.option("scale", SCALES)
    model, shown, is_log = scene.model, shown_columns(scene), scale == "log"
    window, _ = scene.zoom(PLOT, scale)
    samples = Samples.of(findings.solution, window) if window else findings.samples
    pinned = [Samples.of(solution, window) for solution in findings.pinned]
    traces = [
        curve
        for index, run in enumerate(pinned)
        for curve in series.curves(model, run, shown, is_log, pin_letter(index))
    ] + series.curves(model, samples, shown, is_log)
    heights = [run.framed[:, column] for run in (findings.samples, *pinned) for column in shown]
    if glimpse:
        traces = glimpse.over_time(shown, is_log) + traces
        heights.append(glimpse.framed[:, shown].ravel())
    dots = data_points(scene, [model.variable_names[column] for column in shown])
    traces += dots
    heights += [dot["y"] for dot in dots]
    if (row := findings.selected) is not None:
        values, lowest = row.equilibrium.place.tolist(), 0 if is_log else -np.inf
        state = {model.variable_names[k]: values[k] for k in shown if values[k] > lowest}
        traces += series.levels(model, state, scene.horizon)
        if state and row.key == scene.options.get("selected"):
            heights.append(np.array([*state.values()]))
    figure = series.over_time(model, traces, scene.horizon, heights, is_log, findings.extents)
    layout = {**figure.layout, "meta": {"pins": pin_caption(scene)}}
    if model.system.events:
        traces += event_marks(findings.solution.events, window or (0, scene.horizon))
        layout["yaxis2"] = OVERLAY
    return replace(figure, layout=layout)
