"""Which parameters matter most: ranked elasticities of the selected equilibrium and of R₀."""

import math

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.reproduction.next_generation import is_left_anyway
from ecoepi.analysis.sensitivity.elasticities import (
    disease_free_states,
    equilibrium_elasticities,
    ranked,
    reproduction_elasticities,
    why_no_r0,
)
from ecoepi.model.definition import Model
from ecoepi.web import figures
from ecoepi.web.figures import Figure, axis, label, plain, round_up
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, card, choice, h, hint, plot, slot, term
from ecoepi.web.scene import Scene
from ecoepi.web.view import Reply, View, needs_equilibria
from ecoepi.wording.numbers import number
from ecoepi.wording.sensitivity import LEFT_ANYWAY

Panel = tuple[Content, Content, Figure]  # tools, words, chart

_BLANK = Figure([], {"xaxis": {"visible": False}, "yaxis": {"visible": False}})
_MOST_BARS = 18


def layout(model: Model) -> Content:
    rows = min(max(len(model.parameters), 10), _MOST_BARS)

    def panel(name: str, title: Content, subject: str) -> Content:
        chart = plot(f"{name}-bars", f"The elasticities of {subject}, strongest first", "ranking")
        chart["a"]["style"] = f"min-height: {4 + 1.2 * rows:g}rem"
        return card(title, slot(f"{name}-tools", cls="tools"), slot(f"{name}-words"), chart)

    r0 = term("R₀", "The number of new cases that one case causes among the healthy.")
    has_disease = any(variable.infected for variable in model.variables)
    return h(
        "div",
        panel("elasticity", "What moves the equilibrium?", "the chosen population"),
        panel("r0-elasticity", ["What moves ", r0, "?"], "R₀") if has_disease else None,
        cls="columns fill",
    )


def update(scene: Scene, findings: Findings) -> Reply:
    found = needs_equilibria(findings)
    panels = {"elasticity": _equilibrium(scene, findings), "r0-elasticity": _r0(scene, found)}
    slots: dict[str, Content] = {}
    for name, (tools, words, _) in panels.items():
        slots |= {f"{name}-tools": tools, f"{name}-words": words}
    return Reply(slots, {f"{name}-bars": chart for name, (_, _, chart) in panels.items()})


def _equilibrium(scene: Scene, findings: Findings) -> Panel:
    model, row, tools = scene.model, findings.selected, findings.equilibrium_choice()
    if row is None:
        return None, h("p", "There is no equilibrium to examine."), _BLANK
    point = row.equilibrium
    result = equilibrium_elasticities(model, scene.parameters, point.vector, scene.initial)
    if not result.values:
        return tools, h("p", result.note), _BLANK
    present = [variable for variable in model.variables if variable.name in result.values]
    labels = {variable.name: label(variable) for variable in present}
    infected = next((variable.name for variable in present if variable.infected), None)
    name = scene.option("sensitivity_of", labels, infected)
    words = [
        _strongest(model, labels[name], result.values[name]),
        hint("Runs do not settle at this equilibrium.") if point.stability == "unstable" else None,
    ]
    chart = _bars(model, result.values[name], figures.colours(model)[name], f"{row.key} {name}")
    return [tools, choice("sensitivity_of", "Population", labels, name)], words, chart


def _r0(scene: Scene, found: Equilibria) -> Panel:
    model, states = scene.model, {}
    for r0 in disease_free_states(model, scene.parameters, found):
        present = r0.equilibrium.present if r0.equilibrium else ()
        alike = [e for e in found if e.present == present]
        rank = alike.index(r0.equilibrium) + 1 if r0.equilibrium in alike else 0
        states[f"{','.join(present)}#{rank}"] = r0
    if not states:
        return None, h("p", why_no_r0(model, scene.parameters)), _BLANK
    key = scene.option("disease_free_state", states)
    labels = {
        name: r0.place + (f": R₀ = {number(r0.value)}" * math.isfinite(r0.value))
        for name, r0 in states.items()
    }
    tools = choice("disease_free_state", "Disease arrives at", labels, key)
    result = reproduction_elasticities(model, scene.parameters, states[key], scene.initial)
    if not result.values:
        return tools, h("p", result.note), _BLANK
    values = result.values["R0"]
    point = states[key].equilibrium
    caution = (
        hint(LEFT_ANYWAY) if point and is_left_anyway(model, scene.parameters, point) else None
    )
    return (
        tools,
        [_strongest(model, "R₀", values), caution],
        _bars(model, values, figures.ACCENT, key),
    )


def _strongest(model: Model, subject: str, values: dict[str, float]) -> Content:
    if not any(values.values()):
        return h("p", f"A small relative change in any parameter leaves {subject} unchanged.")
    name, value = ranked(values)[0]
    cause = label(model.parameters[model.parameter_names.index(name)])
    # An elasticity is relative, so for a negative quantity it speaks of the size.
    effect = f" makes {subject} about {number(abs(value), 3)}% "
    return h("p", "1% more ", h("b", cause), effect, "larger." if value > 0 else "smaller.")


def _bars(model: Model, values: dict[str, float], colour: str, revision: str) -> Figure:
    shown = ranked(values)[:_MOST_BARS]
    if not shown:
        return _BLANK
    labels = {parameter.name: plain(label(parameter)) for parameter in model.parameters}
    places, reach = list(range(len(shown))), round_up(1.05 * abs(shown[0][1]))
    bars = {
        "type": "bar",
        "meta": "elasticities",
        "orientation": "h",
        "x": [value for _, value in shown],
        "y": places,
        "customdata": [name for name, _ in shown],
        "marker": {"color": colour},
        "hoverinfo": "skip",
    }
    # Always to the right, where a narrow screen cannot push them into the names.
    numbers = {
        "mode": "text",
        "x": [max(value, 0) for _, value in shown],
        "y": places,
        "text": [(" +" if value > 0 else " ") + number(value, 3) for _, value in shown],
        "textposition": "middle right",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    cut = f" (top {len(shown)} of {len(values)})" if len(shown) < len(values) else ""
    zero = {"zeroline": True, "zerolinecolor": figures.MUTED, "fixedrange": True}
    layout = {
        "xaxis": axis(
            f"% change per 1%{cut}", range=[-reach, reach], nticks=5, tickangle=0, **zero
        ),
        "yaxis": {
            "tickvals": places,
            "ticktext": [labels[name] for name, _ in shown],
            "tickfont": {"color": figures.INK},
            "range": [max(len(shown), 6) - 0.5, -0.5],
            "fixedrange": True,
            "showgrid": False,
            "showline": False,
            "ticks": "",
        },
        "bargap": 0.35,
        "margin": {"r": 56},
        "showlegend": False,
    }
    return Figure([bars, numbers], layout, revision)


VIEW = View("sensitivity", "Sensitivity", 70, layout, update)
