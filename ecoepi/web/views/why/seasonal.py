"""Why a periodic state is stable or not, and R₀ with seasons."""

import math

import numpy as np
from dash import html

from ecoepi.analysis.iterated.results import PeriodicState
from ecoepi.analysis.iterated.seasons.forcing import forcing_of
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.analysis.reproduction.seasonal_terms import seasonal_terms
from ecoepi.errors import InputError
from ecoepi.figures.complex_plane import multiplier_plane
from ecoepi.model.algebra import to_latex
from ecoepi.model.definition import Model
from ecoepi.model.infection.steps import new_in_a_step
from ecoepi.model.notation import listed
from ecoepi.runtime.caches import shared
from ecoepi.web.components import (
    Child,
    Children,
    card,
    choice,
    graph,
    hint,
    stack,
    table,
    term,
    tex,
)
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Reply
from ecoepi.wording import reproduction as r0_words
from ecoepi.wording import seasons as words
from ecoepi.wording.communities import called
from ecoepi.wording.numbers import number, state_text

_latex = shared()(to_latex)


def layout(model: Model) -> list[Child]:
    multipliers = term("multipliers", words.MULTIPLIERS)
    plot = graph("circle", "The multipliers against the unit circle")
    cards = [
        card(["Its ", multipliers], plot, stack("why-circle")),
        card("Who can invade?", stack("why-invasion")),
        card("R₀: can the disease spread?", stack("why-reproduction"))
        if model.has_disease
        else None,
    ]
    return [
        html.Div([html.Div(id="why-choice"), html.P(id="why-verdict")], className="card lead"),
        html.Div(cards, className="columns"),
    ]


def update(scene: Scene, findings: Findings) -> Reply:
    state, labels = (
        findings.selected_state,
        {k: f"{s.name}: {s.stability}" for k, s in findings.periodic.items()},
    )
    parts: dict[str, Children] = {
        "why-choice": None,
        "why-verdict": "There is no periodic state to examine.",
        "why-circle": None,
        "why-invasion": _invasions(scene, findings),
    }
    if scene.model.has_disease:
        parts["why-reproduction"] = _reproduction(scene)
    if state:
        key = next(key for key, other in findings.periodic.items() if other is state)
        lead = "It passes through" if scene.model.system.is_discrete else "It starts a period at"
        place = f"{lead} {state_text(state.state)}, and is "
        parts["why-choice"] = choice("selected", words.state_called(scene.model), labels, key)
        parts["why-verdict"] = [place, html.B(state.stability.value), "."]
        parts["why-circle"] = _working(state)
    values = state.multipliers if state else np.empty(0, complex)
    return Reply(parts, {"circle": multiplier_plane(values)})


def _working(state: PeriodicState) -> list[Child]:
    own, invasion = state.cycle.own_multipliers, state.cycle.invasion_multipliers
    largest = complex(own[0]) if len(own) else 0j
    is_invaded = bool((np.abs(invasion) > 1).any())
    return [
        html.P(f"Over its period of {state.period:.6g}: {words.multipliers(state.multipliers)}"),
        html.P(words.why(state.stability, largest, is_invaded)),
    ]


def _invasions(scene: Scene, findings: Findings) -> Child:
    rows: list[list[Child]] = []
    for state in findings.periodic.values():
        if not len((invasion := state.cycle.invasion).logarithms):
            continue
        ends = state.cycle.extent.values()
        who = listed([called(scene.model, k) for k, own in enumerate(ends) if not any(own)])
        growth, error = float(invasion.logarithms[0]), float(invasion.errors[0])
        verdict = (
            html.B("invade")
            if growth > error
            else "fade"
            if growth < -error
            else "on the threshold"
        )
        rows.append([state.name, who, number(growth / state.period), verdict])
    if not rows:
        return hint("No periodic state lacks a group, so there is nothing to invade.")
    return table(["At", "A few", "Grow on average at", "Verdict"], rows)


def _reproduction(scene: Scene) -> Children:
    model = scene.model
    try:
        found = reproduction_of(model, scene.parameters, scene.initial)
    except InputError as reason:
        return hint(str(reason))
    if model.system.is_discrete:
        terms, method = new_in_a_step(model), r0_words.STEPWISE_METHOD
    else:
        forcing, method = forcing_of(model, scene.parameters), r0_words.PERIODIC_METHOD
        terms = seasonal_terms(model, scene.parameters, forcing).new
    value, remark = found.value, r0_words.start_and_end(found.value, None, found.in_the_end)
    shown = "unbounded" if math.isinf(value) else number(value)
    counted = [
        html.Li([f"{called(model, k)}: ", tex(_latex(t))]) for k, t in terms.items() if t != 0
    ]
    return [
        html.P(["R₀ is ", html.B(shown), f": {r0_words.meaning(value)}."]),
        html.P(remark) if remark else None,
        hint(f"{method} {r0_words.counted(model, tuple(terms))} New infections:"),
        html.Ul(counted, className="checks"),
    ]
