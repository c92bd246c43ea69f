"""The first view: the equations, the time series, the phase portrait and the stability table."""

from dataclasses import replace

from dash import html

from ecoepi.figures.figure import Figure
from ecoepi.figures.portrait import Projection
from ecoepi.model.definition import Model
from ecoepi.web.components import Child, Children, action, attributes, card, enlarger, graph, switch
from ecoepi.web.scene import Findings, Json, Scene
from ecoepi.web.view import Frame, Question, Reply, View
from ecoepi.web.views.explore import (
    chance,
    chance_card,
    chance_jobs,
    comparison,
    equations,
    phase_line,
    portrait,
    stability_table,
    time_series,
)


def layout(model: Model) -> list[Child]:
    play = attributes(aria_pressed=False)
    series = card(
        "Over time",
        html.Div(id="series-legend", className="legend"),
        graph(
            time_series.PLOT,
            "Each population against time",
            over=html.Div(id="time-cursor", hidden=True),
        ),
        html.Div(id="pin-legend"),
        tools=[
            html.Button("Play", id="play", title="Watch the run unfold in time.", **play),
            html.Div(id="series-tools", className="tools"),
        ],
    )
    spectrum = card(
        html.Span(id="spectrum-title"),
        graph("spectrum", "The selected equilibrium's eigenvalues in the complex plane"),
        html.P(id="spectrum-note"),
        class_name="spectrum-card",
    )
    table = html.Section(
        [
            stability_table.empty_table(model) if stability_table.applies_to(model) else None,
            html.P(id="table-notes", className="hint"),
            enlarger(),
        ],
        id="stability-table",
        className="card table-card",
        **attributes(aria_label="Equilibria"),
    )
    formulas = html.Section(
        [html.Div(id="equations", tabIndex=0), enlarger()],
        className="card equations-card",
        **attributes(aria_label="The equations"),
    )
    rows = [
        html.P(id="lead"),
        formulas,
        html.Div([series, _phase_card(model)], className="explore-plots"),
        chance_card.card(),
        html.Div(
            [table, spectrum if stability_table.applies_to(model) else None],
            className="explore-table" + " is-empty" * (not stability_table.applies_to(model)),
        ),
    ]
    return [
        html.Div(rows, id="explore", className="explore fill"),
        html.Div(id="about", className="contents"),
    ]


def _phase_card(model: Model) -> Child:
    is_line = phase_line.applies_to(model)
    if not is_line and len(model.variables) == 1:
        return None
    title, subject = "Phase portrait", "Populations against one another"
    if is_line and model.system.is_discrete:
        title, subject = "Cobweb diagram", "The next value against the value"
    elif is_line:
        title, subject = "Phase line", "The rate of change against the value"
    key = [html.Span(id="marker-key"), html.Div(id="added-runs", className="legend")]
    return card(
        title,
        html.Div(key, className="key"),
        graph(
            portrait.PLOT,
            f"{subject}, with the equilibria",
            over=html.Div(id="state-dot", hidden=True),
        ),
        html.P(id="portrait-caption", className="hint"),
        tools=[html.Div(id="portrait-tools", className="tools")],
    )


def _moving(scene: Scene, findings: Findings) -> tuple[Frame, portrait.Portrait | None]:
    glimpse = chance.Glimpse.of(findings)
    figures = {time_series.PLOT: time_series.time_series(scene, findings, glimpse)}
    texts, phase = {"table-notes": stability_table.table_notes(findings)}, None
    if stability_table.applies_to(scene.model):
        figures["spectrum"] = stability_table.spectrum_figure(findings)
        texts |= stability_table.spectrum_texts(findings)
    if len(scene.model.variables) > 1:
        phase = portrait.Portrait(scene, findings)
        figures[portrait.PLOT] = _with_chance(phase, glimpse) if glimpse else phase.figure()
        texts["portrait-caption"] = phase.caption()
    elif phase_line.applies_to(scene.model):
        figures[portrait.PLOT] = phase_line.figure(scene, findings)
        texts["portrait-caption"] = phase_line.caption(scene.model)
    if portrait.PLOT in figures:
        texts["marker-key"] = portrait.marker_key(findings)
    return Frame(figures, texts), phase


def _with_chance(phase: portrait.Portrait, glimpse: chance.Glimpse) -> Figure:
    phase.framed.append(glimpse.framed)
    phase.ranges = [phase.extent(column) for column in phase.columns]
    figure, picture = phase.figure(), Projection(phase.model, phase.columns)
    return replace(figure, data=glimpse.in_portrait(picture) + figure.data)


def drag(scene: Scene, findings: Findings) -> Frame:
    frame, _ = _moving(scene, findings)
    rows = stability_table.moving_rows(findings)
    texts = {**frame.texts, **comparison.pin_texts(scene)}
    heights = [name for name in findings.extents.chosen if name.startswith("series")]
    loose = {time_series.PLOT: heights}
    if findings.equilibria is not None:
        loose["spectrum"] = ["real", "imaginary"]
    unzoomed = {plot: names for plot, names in loose.items() if f"zoom:{plot}" not in scene.options}
    return Frame(frame.figures, texts, {"equilibria": rows}, unzoomed)


def update(scene: Scene, findings: Findings) -> Reply:
    frame, phase = _moving(scene, findings)
    is_locked, scale = bool(scene.options.get("lock")), scene.option("scale", time_series.SCALES)
    keeps = "Keep the axes as they are, even if a curve leaves them."
    parts: dict[str, Children | Json] = {
        **frame.texts,
        **chance_card.parts(scene),
        "equations": equations.equations(scene.model),
        "lead": equations.lead(scene.model),
        "about": equations.about(scene.model),
        "series-tools": [
            action(
                "Lock axes", {"do": "lock"}, id="lock-axes", aria_pressed=is_locked, title=keeps
            ),
            comparison.pin_button(scene),
            chance_card.switch(scene),
            switch("scale", "Scale", time_series.SCALES, scale),
        ],
        "pin-legend": comparison.pin_legend(scene),
        "series-legend": time_series.legend(scene),
    }
    if stability_table.applies_to(scene.model):
        parts["equilibria"] = stability_table.table_rows(findings)
    if phase:
        parts |= {"portrait-tools": phase.tools(), "added-runs": phase.added_runs()}
    return Reply(parts, frame.figures)


def _pin(findings: Findings, _request: Json) -> Json:
    return {"pins": [run.as_pin() for run in (*findings.scene.pins, findings.scene)]}


def _lock(findings: Findings, _request: Json) -> Json:
    scene = findings.scene
    figures = _moving(scene, findings)[0].figures
    if scene.options.get("lock"):
        return {"options": dict.fromkeys(["lock", *(f"zoom:{name}" for name in figures)])}
    zooms = {f"zoom:{name}": _as_zoom(scene, name, figure) for name, figure in figures.items()}
    return {"options": zooms | {"lock": "on"}}


def _as_zoom(scene: Scene, name: str, figure: Figure) -> Json:
    walls = figure.layout.get("scene")
    axes: tuple[str, ...] = (
        ("xaxis", "yaxis", "zaxis") if walls else ("xaxis", "yaxis", "yaxis3", "yaxis4")
    )
    axes = tuple(axis for axis in axes if axis in (walls or figure.layout))
    ranges = {axis: list((walls or figure.layout)[axis]["range"]) for axis in axes}
    zoomed = zip(axes, scene.zoom(name, figure.revision), strict=False)
    ranges |= {axis: list(ends) for axis, ends in zoomed if ends}
    return {"revision": figure.revision} | ({"scene": ranges} if walls else ranges)


VIEW = View(
    "explore", "Explore", Question.WHAT, 10, layout, update, jobs=(chance_jobs.JOB,), drag=drag,
    actions={
        "pin": _pin, "lock": _lock, "again": chance_card.again, "save-runs": chance_card.save_runs
    },
)  # fmt: skip
