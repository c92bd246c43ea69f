"""The bifurcation diagram: every equilibrium against one parameter."""

import math
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.diagram import Diagram, SpecialPoint
from ecoepi.analysis.stability.classifier import Stability
from ecoepi.model.definition import Array, Model
from ecoepi.model.notation import name_to_text
from ecoepi.web import cycle_layer, figures
from ecoepi.web.figures import INK, MUTED, PAPER, Figure, Trace, axis, label, line, plain
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, action, card, choice, h, hint, job_status, plot, slot, term
from ecoepi.web.scene import Scene
from ecoepi.web.sweep_choice import (
    PARAMETER_OPTION,
    PLOT,
    VARIABLE_OPTION,
    Sweep,
    axis_range,
    sweep_of,
)
from ecoepi.web.view import Job, Progress, Reply, View, needs_equilibria
from ecoepi.wording.numbers import number

COARSE_CELLS = 12
_LINES = {  # legend, dash, width; stable comes last, to lie on top
    Stability.UNSTABLE: ("unstable", "dash", 2),
    Stability.UNDETERMINED: ("undetermined", "dot", 2),
    Stability.MARGINAL: ("marginal", "dashdot", 3),
    Stability.STABLE: ("stable", "solid", 4.5),
}
_KINDS = {
    "fold": ("Fold", "Two equilibria meet and vanish."),
    "transcritical": ("Transcritical", "Two equilibria cross: the threshold of an invasion."),
    "hopf": ("Hopf", "A pair of complex eigenvalues crosses the imaginary axis."),
    "pitchfork": ("Pitchfork", "Mirror-image equilibria split from a third."),
    "boundary": ("Branch ends", "It reaches a line of equilibria, or a point with no Jacobian."),
    "switch": ("At a switch", "The equilibrium runs into a jump of the rates."),
    "infinity": ("Unbounded", "The equilibrium moves off to infinity."),
    "degenerate": ("Degenerate", "None of the standard kinds, such as a line of equilibria."),
}


def layout(model: Model) -> Content:
    picture = plot(PLOT, "Each equilibrium against the chosen parameter")
    side = h("div", slot("diagram-points"), slot("diagram-cycles"), cls="stack tight", tabindex=0)
    return card(
        "Where behaviour changes",
        h("div", picture, side, cls="beside"),
        hint("The upright line follows the slider. Click the diagram to move it there."),
        tools=[job_status("diagram", "envelopes"), slot("diagram-tools", cls="tools")],
        cls="fill",
    )


def update(scene: Scene, findings: Findings) -> Reply:
    model, sweep = scene.model, sweep_of(scene)
    name, shown = sweep.parameter.name, sweep.variable.name
    value = scene.parameter_values[name]
    tools = [
        choice(VARIABLE_OPTION, "Show", {v.name: label(v) for v in model.variables}, shown),
        choice(PARAMETER_OPTION, "against", {p.name: label(p) for p in model.parameters}, name),
    ]
    found = needs_equilibria(findings)
    marks = []
    for stability in _LINES:
        heights = [point.state[shown] for point in found if point.stability == stability]
        marks.append(
            {
                "mode": "markers",
                "x": [value] * len(heights),
                "y": heights,
                "marker": figures.stability_marker(stability, 11),
                "meta": f"now-{stability}",
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )
    is_log = sweep.parameter.logarithmic and sweep.range[0] > 0
    upright = {"type": "line", "x0": value, "x1": value, "yref": "paper", "y0": 0, "y1": 1}
    frame = {
        "xaxis": axis(
            label(sweep.parameter),
            type="log" if is_log else "linear",
            range=list(map(math.log10, sweep.range) if is_log else sweep.range),
        ),
        "yaxis": axis(label(sweep.variable)),
        "shapes": [upright | {"line": {"color": INK, "width": 1}, "layer": "below"}],
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
    }
    figure = Figure(marks, frame, sweep.revision, {"x": ["parameters", name]})
    return Reply({"diagram-tools": tools}, {PLOT: figure})


def step(scene: Scene, state: Any) -> Progress:
    sweep, is_first = sweep_of(scene), state is None
    diagram = sweep.diagram(COARSE_CELLS) if is_first else sweep.diagram()
    bottom, top = axis_range(diagram, sweep)
    figure = Figure(
        [*_branches(diagram, sweep), _badges(diagram, sweep, bottom, top)],
        {"yaxis": {"range": [bottom, top]}},
        sweep.revision,
    )
    reply = Reply({"diagram-points": _listing(diagram)}, {PLOT: figure})
    return Progress(reply, "fine", 0.4) if is_first else Progress(reply)


def _branches(diagram: Diagram, sweep: Sweep) -> list[Trace]:
    pieces: dict[Stability, list[tuple[str, Array]]] = {stability: [] for stability in _LINES}
    for branch in diagram.branches:
        curve, start = np.column_stack([branch.values, branch.states[:, sweep.column]]), 0
        for stability, run in groupby(branch.stability):
            stop = start + len(list(run))
            if curve[stop - 1, 0] - curve[start, 0] > 1e-7 * abs(curve[start, 0]):
                pieces[stability].append((branch.name, curve[start:stop]))
            start = stop
    traces = []
    for stability, (words, dash, width) in _LINES.items():
        if not pieces[stability]:
            continue
        x, y = _without_repeats(figures.joined(curve for _, curve in pieces[stability])).T
        is_stable = stability == Stability.STABLE
        colour = figures.colours(sweep.model)[sweep.variable.name] if is_stable else MUTED
        names = [plain(name) for name, curve in pieces[stability] for _ in range(len(curve) + 1)]
        tip = f"%{{text}}, {words}<br>%{{x:.4g}}, %{{y:.4g}}<extra></extra>"
        style = {"dash": dash, "width": width, "text": names, "hovertemplate": tip}
        traces.append(line(x, y, words, colour, meta=stability.value, **style))
    return traces


def _without_repeats(points: Array) -> Array:
    """Branches can coincide in this projection, where their dashes would look solid."""
    places = [(x, f"{y:.9g}") for x, y in points.tolist()]
    seen, is_new = set(), [False]
    for segment in pairwise(places):
        is_new.append(segment not in seen and "nan" not in (segment[0][1], segment[1][1]))
        seen.add(segment)
    is_needed = np.array(is_new) | np.array([*is_new[1:], False])
    return np.where(is_needed[:, None], points, np.nan)


def _badges(diagram: Diagram, sweep: Sweep, bottom: float, top: float) -> Trace:
    """The special points, numbered as in the list. Those that would overlap share a label."""
    points, (low, high) = diagram.special_points, diagram.range
    x = [point.value for point in points]
    y = [max(bottom, min(point.state[sweep.variable.name], top)) for point in points]
    is_log = sweep.parameter.logarithmic and low > 0
    across = np.log(x) / math.log(high / low) if is_log else np.array(x) / (high - low)
    labels: list[list[str]] = [[] for _ in points]
    for k in range(len(points)):
        near = (j for j in range(k) if labels[j] and across[k] - across[j] < 0.03)
        labels[next((j for j in near if abs(y[j] - y[k]) < 0.04 * (top - bottom)), k)].append(
            str(k + 1)
        )
    return {
        "mode": "markers+text",
        "x": x,
        "y": y,
        "text": [", ".join(numbers) for numbers in labels],
        "textposition": "top right",
        "textfont": {"color": INK, "weight": 700},
        "hovertext": [f"{_KINDS[p.kind][0]} at {number(p.value, 6)}" for p in points],
        "hoverinfo": "text",
        "marker": {
            "symbol": "star",
            "size": 15,
            "color": INK,
            "line": {"color": PAPER, "width": 1},
        },
        "cliponaxis": False,
        "showlegend": False,
        "meta": "special-points",
    }


def _listing(diagram: Diagram) -> Content:
    entries = [_entry(diagram.parameter, point) for point in diagram.special_points]
    nothing = "No equilibrium appears, vanishes or changes stability in this range."
    if not diagram.complete:
        nothing = "No change in the equilibria was found in this range."
    return [
        h("ol", entries, cls="special-points") if entries else h("p", nothing),
        map(hint, diagram.notes),
    ]


def _entry(parameter: str, point: SpecialPoint) -> Content:
    place = f"{name_to_text(parameter)} = {number(point.value, 6)}"
    load = action(place, {"parameters": {parameter: float(f"{point.value:.9g}")}}, cls="link")
    detail = hint(term(*_KINDS[point.kind]), " at ", load)
    return h(
        "li",
        h("p", point.explanation.replace(" = ", "\u00a0=\u00a0")),
        detail,
        cls="" if point.changes_outcome else "minor",
    )


VIEW = View(
    "diagram",
    "Bifurcations",
    50,
    layout,
    update,
    jobs=(Job("diagram", lambda scene: sweep_of(scene).key, step), cycle_layer.JOB),
    applies_to=lambda model: bool(model.parameters) and model.system.is_autonomous,
)
