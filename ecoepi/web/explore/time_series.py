"""Populations against time."""

import numpy as np

from ecoepi.analysis.trajectory.sampling import SMALLEST_DRAWN, Samples
from ecoepi.model.definition import Model
from ecoepi.web.explore import event_marks
from ecoepi.web.explore.comparison import lettered, pin_letter
from ecoepi.web.figures import Figure, Trace, axis, colours, label, line, round_up
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, action, h
from ecoepi.web.scene import Scene

PLOT = "time-series"
SCALES = {"linear": "Linear", "log": "Log"}
_MARGIN = 0.015  # of the axis, so that a curve along zero stays in sight


def _shown_columns(scene: Scene) -> list[int]:
    names = scene.model.variable_names
    shown = [k for k, name in enumerate(names) if not scene.options.get(f"hide:{name}")]
    return shown or list(range(len(names)))


def legend(scene: Scene) -> Content:
    """Buttons that name the curves, and hide or show them."""
    shown, tints = _shown_columns(scene), colours(scene.model)
    buttons = [
        action(
            label(variable),
            {"options": {f"hide:{variable.name}": column in shown or None}},
            cls="dashed" if variable.infected else "",
            style=f"--tint: {tints[variable.name]}",
            aria_pressed=str(column in shown).lower(),
        )
        for column, variable in enumerate(scene.model.variables)
    ]
    events = "; ".join(event.text for event in scene.model.system.events)
    key = h("span", "▾ event", cls="hint", id="event-key", tabindex="0", data_tip=events)
    return [*buttons, key] if events else buttons


def time_series(scene: Scene, findings: Findings) -> Figure:
    scale = scene.option("scale", SCALES)
    window, _ = scene.zoom(PLOT, scale)
    samples = Samples.of(findings.solution, window) if window else findings.samples
    pinned = [Samples.of(solution, window) for solution in findings.pinned]
    model, shown = scene.model, _shown_columns(scene)
    traces = [
        _curve(model, run, column, scale, pin_letter(index))
        for index, run in enumerate(pinned)
        for column in shown
    ] + [_curve(model, samples, column, scale) for column in shown]

    # The selected equilibrium, as a dotted level for each population.
    if (row := findings.selected) is not None:
        for name, value in row.equilibrium.state.items():
            if model.variable_names.index(name) in shown and (scale == "linear" or value > 0):
                ends = [0, scene.horizon], [value, value]
                traces.append(
                    line(*ends, "", colours(model)[name], width=1.5, dash="dot", opacity=0.6)
                    | {"meta": f"level:{name}", "showlegend": False, "hoverinfo": "skip"}
                )

    states = np.vstack([run.framed[:, shown] for run in (findings.samples, *pinned)])
    is_chosen = row is not None and row.key == scene.options.get("selected")
    top = max(states.max(), row.equilibrium.vector[shown].max() if row and is_chosen else 0.0)
    bottom = -round_up(-states.min()) if states.min() < 0 else 0.0
    top = round_up(1.03 * top) if top > 0 or not bottom else -_MARGIN * bottom
    heights = {"type": "log"} if scale == "log" else {"range": [bottom - _MARGIN * top, top]}
    has_populations = any(variable.role or variable.species for variable in model.variables)
    layout = {
        "xaxis": axis("time", range=[0, scene.horizon]),
        "yaxis": axis("population" if has_populations else "value", **heights),
        "showlegend": False,
    }
    if model.system.events:
        traces += event_marks.event_marks(findings.solution.events, window or (0, scene.horizon))
        layout["yaxis2"] = event_marks.AXIS
    return Figure(traces, layout, revision=scale)


def _curve(model: Model, samples: Samples, column: int, scale: str, pin: str = "") -> Trace:
    variable = model.variables[column]
    times, values = samples.series(column, scale == "log")
    if scale == "log":
        values = np.where(values > SMALLEST_DRAWN, values, np.nan)
    colour, dash = colours(model)[variable.name], "7px,3px" if variable.infected else "solid"
    name = f"{pin}: {label(variable)}" if pin else label(variable)
    curve = line(times, values, name, colour, dash=dash, width=1.5 if pin else 3)
    curve |= {"meta": variable.name, "hovertemplate": "%{y:.4g} at t = %{x:.4g}"}
    return lettered(curve, pin) | {"meta": f"pin{pin}:{variable.name}"} if pin else curve
