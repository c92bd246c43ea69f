"""Populations against time, with the legend that hides and shows them."""

import re
from dataclasses import replace

import numpy as np
from dash import html

from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.figures import series
from ecoepi.figures.event_marks import event_marks
from ecoepi.figures.figure import Figure
from ecoepi.figures.palette import INK, colours
from ecoepi.figures.panels import AXES, Groups, Panels, by_size
from ecoepi.figures.traces import OVERLAY, label
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, action, tip
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.views.data.plot import data_points
from ecoepi.web.views.explore.axes import Reference, reference_of, zoomed_revision
from ecoepi.web.views.explore.chance import Glimpse
from ecoepi.web.views.explore.comparison import pin_caption, pin_letter

PLOT = "time-series"
SCALES = {"linear": "Linear", "log": "Log"}
_TANGLED = 5  # times its own range. Pinned swings drift out of step, and tangle on one panel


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
    events = "; ".join(event.text for event in scene.model.system.events)
    if events and not scene.model.system.is_discrete:
        buttons.append(
            tip(html.Span("▾ event", className="hint", id="event-key", tabIndex=0), events)
        )
    return buttons


def panels_of(findings: Findings) -> Panels:
    scene = findings.scene
    model, shown = scene.model, shown_columns(scene)
    if has_log_scale(scene):
        return Panels(model, (tuple(shown),), True)
    reference = reference_of(scene)
    groups = _usual_groups(reference, tuple(shown))
    lengths = (series.length_of(run.states[:, k]) for run in findings.pinned_samples for k in shown)
    if len(shown) <= len(AXES) and any(length > _TANGLED for length in lengths):
        groups = tuple((column,) for column in shown)
    return Panels(model, _zoomed_groups(scene, shown) or groups, False, reference.confined)


@shared(32)
def _usual_groups(reference: Reference, shown: tuple[int, ...]) -> Groups:
    return by_size(reference.findings.samples.framed, shown)


def _zoomed_groups(scene: Scene, shown: list[int]) -> Groups:
    revision = zoomed_revision(scene, PLOT)
    if revision == "linear":
        return (tuple(shown),)
    parts = (re.findall(r"\b\d{1,3}\b", part) for part in revision.split("|")[: len(AXES)])
    groups = tuple(tuple(map(int, part)) for part in parts if part)
    return groups if sorted(k for group in groups for k in group) == shown else ()


def time_series(scene: Scene, findings: Findings, glimpse: Glimpse | None = None) -> Figure:
    model, shown, panels = scene.model, shown_columns(scene), panels_of(findings)
    is_log, (window, _) = panels.is_log, scene.zoom(PLOT, panels.revision)
    samples = Samples.of(findings.solution, window) if window else findings.samples
    pinned = findings.pinned_samples
    if window:
        pinned = [Samples.of(solution, window) for solution in findings.pinned]
    earlier = {
        pin_letter(index): series.curves(model, run, shown, is_log, pin_letter(index))
        for index, run in enumerate(pinned)
    }
    traces = [curve for own in earlier.values() for curve in own]
    traces += series.curves(model, samples, shown, is_log) + series.letters(earlier)
    framed = [run.framed for run in (findings.samples, *pinned)]
    if glimpse:
        traces = glimpse.over_time(shown, is_log) + traces
        framed.append(glimpse.framed)
    traces, heights = panels.placed(traces), {k: [rows[:, k] for rows in framed] for k in shown}
    for group in panels.groups:
        for dots in data_points(scene, [model.variable_names[column] for column in group]):
            if model.system.is_discrete:  # whose run is drawn as dots too
                dots["marker"] |= {"symbol": "diamond", "line": {"color": INK, "width": 1.5}}
            traces.append(panels.on_axis_of(group[0], dots))
            heights[group[0]].append(dots["y"])
    if (row := findings.selected) is not None:
        values, lowest = row.equilibrium.place, 0 if is_log else -np.inf
        drawn = [k for k in shown if values[k] > lowest]
        state = {model.variable_names[k]: float(values[k]) for k in drawn}
        traces += panels.placed(series.levels(model, state, scene.horizon))
        for column in drawn if row.key == scene.options.get("selected") else ():
            heights[column].append(values[[column]])
    figure = panels.figure(traces, scene.horizon, heights, findings.extents)
    layout = {**figure.layout, "meta": {"pins": pin_caption(scene)}}
    if model.system.events and not model.system.is_discrete:
        traces += event_marks(findings.solution.events, window or (0, scene.horizon))
        layout["yaxis2"] = OVERLAY
    return replace(figure, layout=layout)
