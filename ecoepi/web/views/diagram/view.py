"""The bifurcation diagram: every equilibrium against one parameter."""

from dataclasses import replace
from typing import Any

from dash import html

from ecoepi.analysis.bifurcations.results import Diagram, SpecialPoint
from ecoepi.analysis.harvesting.keeping_out import keeping_out_sentence
from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram
from ecoepi.analysis.iterated.continuation.survey import QUICK, THOROUGH
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.figures.diagram import equilibrium_layer
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.model.notation import name_to_text
from ecoepi.web.components import Child, action, card, choice, graph, hint, job_status, term
from ecoepi.web.scene import Findings, Json, Scene
from ecoepi.web.view import Frame, Job, Progress, Question, Reply, View, needs_equilibria
from ecoepi.web.views.diagram import envelopes
from ecoepi.web.views.shared.job_state import Count
from ecoepi.web.views.shared.sweeps import (
    PARAMETER_OPTION,
    PLOT,
    VARIABLE_OPTION,
    Sweep,
    lively,
    sweep_of,
)
from ecoepi.wording import periodic_diagrams as periodic_words
from ecoepi.wording.numbers import number
from ecoepi.wording.special_points import KINDS

COARSE_CELLS = 12  # for a first picture that comes at once
STEP_SECONDS = 0.25  # of a survey of periodic states
_STEPS_DRAWN = Count(10**9)


def layout(model: Model) -> Child:
    state = "periodic state" if is_iterated(model) else "equilibrium"
    picture = graph(PLOT, f"Each {state} against the chosen parameter")
    lists = [
        html.Div(id="diagram-points"),
        html.Div(id="diagram-cycles"),
        html.Div(id="diagram-run"),
    ]
    return card(
        "Where behaviour changes",
        html.Div(id="diagram-answer") if is_iterated(model) else None,
        html.Div(
            [picture, html.Div(lists, className="stack tight", tabIndex=0)], className="beside"
        ),
        hint(
            f"{periodic_words.ENVELOPES} " * (is_iterated(model) and not is_timeless_map(model))
            + "The upright line follows the slider. Click the diagram to move it there."
        ),
        tools=[
            job_status("diagram", "envelopes", "envelopes-run"),
            html.Div(id="diagram-tools", className="tools"),
        ],
        class_name="fill",
    )


def update(scene: Scene, findings: Findings) -> Reply:
    model, sweep = scene.model, sweep_of(scene)
    variables, parameters = (
        {q.name: label(q) for q in of} for of in (sweep.choices, model.parameters)
    )
    tools = [
        choice(VARIABLE_OPTION, "Show", variables, sweep.variable.name),
        choice(PARAMETER_OPTION, "against", parameters, sweep.parameter.name),
    ]
    return Reply({"diagram-tools": tools}, drag(scene, findings).figures)


def drag(scene: Scene, findings: Findings) -> Frame:
    sweep = sweep_of(scene)
    name = sweep.parameter.name
    points = () if is_iterated(scene.model) else needs_equilibria(findings)
    figure = sweep.frame(sweep.present(scene.parameter_values[name], points))
    return Frame(
        {PLOT: replace(figure, revision=sweep.revision, click={"x": ["parameters", name]})}
    )


def _opening(scene: Scene) -> Json:
    """A parameter along which something happens, unless the user has chosen."""
    if PARAMETER_OPTION in scene.options:
        return {}
    usual = sweep_of(scene).parameter.name
    found = lively(scene, list(dict.fromkeys([usual, *scene.model.parameter_names])), 1)
    return {PARAMETER_OPTION: found[0] if found else usual}


def step(scene: Scene, state: Any) -> Progress:
    sweep, is_first = sweep_of(scene), state is None
    if is_iterated(scene.model):
        return _surveyed(sweep, 0 if is_first else _STEPS_DRAWN.decode(state))
    if is_first:
        return Progress(_drawn(sweep.diagram(COARSE_CELLS), sweep), "fine", 0.4)
    return Progress(_drawn(sweep.diagram(), sweep))


def _surveyed(sweep: Sweep, drawn: int) -> Progress:
    """A worker that is behind the steps already `drawn` leaves the picture as it is."""
    survey = sweep.survey(THOROUGH)
    survey.advance(STEP_SECONDS)
    is_done, steps, diagram = survey.is_done, survey.steps, survey.diagram
    rough = sweep.survey(QUICK).diagram  # the ticks may have it already
    if rough and not is_done and (not diagram or len(diagram.branches) < len(rough.branches)):
        diagram = rough
    reply = _drawn(diagram, sweep, is_done) if diagram and (is_done or steps > drawn) else Reply()
    return Progress(reply) if is_done else Progress(reply, max(steps, drawn), survey.fraction)


def _drawn(diagram: Diagram, sweep: Sweep, is_done: bool = True) -> Reply:
    layer = equilibrium_layer(diagram, sweep)
    stars = (
        f"{k}: {KINDS[point.kind][0]} at {number(point.value, 6)}."
        for k, point in enumerate(diagram.special_points, start=1)
    )
    figure = replace(layer, layout={**layer.layout, "meta": {"stars": " ".join(stars)}})
    parts = {"diagram-points": _listing(diagram, is_done)}
    if isinstance(diagram, PeriodicDiagram):
        answer = keeping_out_sentence(diagram)
        parts["diagram-answer"] = [html.P(html.B(answer))] if answer else []
    return Reply(parts, {PLOT: figure})


def _listing(diagram: Diagram, is_done: bool) -> list[Child]:
    """What is missing from a diagram is said only once it is finished."""
    entries = [_entry(diagram.parameter, point) for point in diagram.special_points]
    nothing = "No equilibrium appears, vanishes or changes stability in this range."
    if isinstance(diagram, PeriodicDiagram):
        nothing = periodic_words.NOTHING_FOUND
    elif not diagram.complete:
        nothing = "No change in the equilibria was found in this range."
    return [
        html.Ol(entries, className="special-points") if entries else html.P(nothing * is_done),
        *map(hint, diagram.notes if is_done else ()),
    ]


def _entry(parameter: str, point: SpecialPoint) -> Child:
    place = f"{name_to_text(parameter)} = {number(point.value, 6)}"
    load = action(place, {"parameters": {parameter: float(f"{point.value:.9g}")}}, "link")
    words = html.P(point.explanation.replace(" = ", "\u00a0=\u00a0"))
    detail = hint(term(*KINDS[point.kind]), " at ", load)
    return html.Li([words, detail], className="" if point.changes_outcome else "minor")


VIEW = View(
    "diagram",
    "Bifurcations",
    Question.WHAT_IF,
    50,
    layout,
    update,
    jobs=(Job("diagram", lambda scene: sweep_of(scene).key, step), *envelopes.JOBS),
    applies_to=lambda model: bool(model.parameters) and has_steady_states(model),
    drag=drag,
    opening=_opening,
)
