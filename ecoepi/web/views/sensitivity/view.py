"""Which parameters matter most: elasticities for small changes, and Sobol indices over ranges."""

import math

from dash import html

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.analysis.reproduction.next_generation import is_left_anyway
from ecoepi.analysis.sensitivity.elasticities import (
    disease_free_states,
    equilibrium_elasticities,
    reproduction_elasticities,
    why_no_r0,
)
from ecoepi.figures.elasticities import MOST_BARS, elasticity_bars
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.palette import ACCENT, colours
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.web.components import Child, card, choice, graph, hint, job_status, stack, switch, term
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Question, Reply, View, needs_equilibria
from ecoepi.web.views.sensitivity import periodic, range_choices, ranges
from ecoepi.web.views.sensitivity.panels import strongest
from ecoepi.web.views.shared.choices import Offer, equilibrium_choice
from ecoepi.wording.numbers import number
from ecoepi.wording.sensitivity import LEFT_ANYWAY

Panel = tuple[list[Child], list[Child], Figure]  # tools, words, chart


def _has_elasticities(findings: Findings) -> bool:
    scene, point = findings.scene, findings.outcome.equilibrium
    return point is not None and bool(
        equilibrium_elasticities(scene.model, scene.parameters, point.vector, scene.initial).values
    )


OFFER = Offer(
    "a-steady-state", "a steady population", _has_elasticities, ("predator-disease", "Coexistence")
)


def layout(model: Model) -> Child:
    rows = min(max(len(model.parameters), 10), MOST_BARS)

    def panel(name: str, title: list[Child], subject: str) -> Child:
        height = {"minHeight": f"{4 + 1.2 * rows:g}rem"}
        words = f"The elasticities of {subject}, strongest first"
        chart = graph(f"{name}-bars", words, "ranking", style=height)
        tools = html.Div(id=f"{name}-tools", className="tools")
        status = [job_status(periodic.JOB.name)] * is_iterated(model)
        return card(title, tools, stack(f"{name}-words"), chart, tools=status)

    r0 = term("R₀", "The number of new cases that one case causes among the healthy.")
    level = "the means over a period" if is_iterated(model) else "the equilibrium"
    panels = [
        panel("elasticity", [f"What moves {level}?"], "the chosen population"),
        panel("r0-elasticity", ["What moves ", r0, "?"], "R₀") if model.has_disease else None,
    ]
    parts = [
        html.Div(id="sensitivity-mode", className="tools"),
        html.Div(panels, id="sensitivity-changes", className="columns"),
        html.Div(ranges.layout(), id="sensitivity-ranges", className="columns", hidden=True),
    ]
    return html.Div(parts, className="sensitivity stack fill")


def update(scene: Scene, findings: Findings) -> Reply:
    mode = "ranges" if ranges.is_chosen(scene) else "changes"
    reply = ranges.update(scene) if mode == "ranges" else _small_changes(scene, findings)
    choosing = [switch(ranges.MODE, "Sensitivity to", ranges.MODES, mode)]
    parts = {f"sensitivity-{name}": {"hidden": name != mode} for name in ranges.MODES}
    tools = {"sensitivity-mode": choosing if has_steady_states(scene.model) else []}
    return Reply({**reply.parts, **parts, **tools}, reply.figures)


def _small_changes(scene: Scene, findings: Findings) -> Reply:
    if is_iterated(scene.model):
        return periodic.update(scene, findings)
    found = needs_equilibria(findings)
    panels = {"elasticity": _equilibrium(scene, findings)}
    if scene.model.has_disease:
        panels["r0-elasticity"] = _r0(scene, found)
    parts: dict[str, list[Child]] = {}
    for name, (tools, words, _) in panels.items():
        parts |= {f"{name}-tools": tools, f"{name}-words": words}
    return Reply(parts, {f"{name}-bars": chart for name, (_, _, chart) in panels.items()})


def _equilibrium(scene: Scene, findings: Findings) -> Panel:
    model, row, tools = scene.model, findings.selected, [equilibrium_choice(findings)]
    if row is None:
        return [], [html.P("There is no equilibrium to examine."), OFFER.button()], BLANK
    point = row.equilibrium
    result = equilibrium_elasticities(model, scene.parameters, point.vector, scene.initial)
    if not result.values:
        return tools, [html.P(result.note), OFFER.button()], BLANK
    present = [variable for variable in model.variables if variable.name in result.values]
    labels = {variable.name: label(variable) for variable in present}
    infected = next((variable.name for variable in present if variable.infected), None)
    name = scene.option("sensitivity_of", labels, infected)
    words = [
        strongest(model, labels[name], result.values[name]),
        hint("Runs do not settle at this equilibrium.") if point.stability == "unstable" else None,
        hint(result.note) if result.note else None,
    ]
    chart = elasticity_bars(model, result.values[name], colours(model)[name], labels[name])
    return [*tools, choice("sensitivity_of", "Population", labels, name)], words, chart


def _r0(scene: Scene, found: Equilibria) -> Panel:
    model, states = scene.model, {}
    for r0 in disease_free_states(model, scene.parameters, found):
        present = r0.equilibrium.present if r0.equilibrium else ()
        alike = [e for e in found if e.present == present]
        rank = alike.index(r0.equilibrium) + 1 if r0.equilibrium in alike else 0
        states[f"{','.join(present)}#{rank}"] = r0
    if not states:
        return [], [html.P(why_no_r0(found))], BLANK
    key = scene.option("disease_free_state", states)
    labels = {
        name: r0.place + (f": R₀ = {number(r0.value)}" * math.isfinite(r0.value))
        for name, r0 in states.items()
    }
    tools: list[Child] = [choice("disease_free_state", "Disease arrives at", labels, key)]
    result = reproduction_elasticities(model, scene.parameters, states[key], scene.initial)
    if not result.values:
        return tools, [html.P(result.note)], BLANK
    values = result.values["R0"]
    point = None if states[key].is_in_motion else states[key].equilibrium
    caution = (
        hint(LEFT_ANYWAY) if point and is_left_anyway(model, scene.parameters, point) else None
    )
    return (
        tools,
        [strongest(model, "R₀", values), caution, hint(result.note) if result.note else None],
        elasticity_bars(model, values, ACCENT, "R₀"),
    )


VIEW = View(
    "sensitivity",
    "Sensitivity",
    Question.WHAT_IF,
    70,
    layout,
    update,
    (periodic.JOB, ranges.JOB),
    actions={OFFER.name: OFFER, **range_choices.ACTIONS},
)
