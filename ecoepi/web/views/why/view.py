"""Why the selected equilibrium is stable or not, worked as on a board."""

from dataclasses import replace

from dash import html

from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.analysis.iterated.forcing import is_seasonal
from ecoepi.analysis.stability.food_web import food_web
from ecoepi.analysis.stability.gershgorin import gershgorin
from ecoepi.figures.figure import BLANK
from ecoepi.figures.food_web import food_web_figure
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.model.totals import free_variables
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, Children, card, graph, hint, stack, term
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Question, Reply, View, needs_equilibria
from ecoepi.web.views.shared.choices import equilibrium_choice
from ecoepi.web.views.why import algebraic, geometric, invasions, qualitative, seasonal
from ecoepi.wording.equilibria import eliminated, looked_past
from ecoepi.wording.numbers import state_text

_NEED_A_JACOBIAN = ("why-jacobian", "why-hurwitz", "why-discs", "why-circle", "why-signs")


def layout(model: Model) -> list[Child]:
    if is_seasonal(model):
        return seasonal.layout()

    def step(title: Children, name: str, *more: Child) -> Child:
        return card(title, *more, stack(name))

    jacobian = term("Jacobian", "The table of how each rate of change responds to each population.")
    algebra = [
        step(["1. The ", jacobian, " here"], "why-jacobian"),
        step("2. Routh-Hurwitz: stability without eigenvalues", "why-hurwitz"),
    ]
    further = [
        step("3. Who can invade?", "why-invasion"),
        step("4. R₀: can the disease spread?", "why-reproduction"),
        step("5. Do the signs alone decide?", "why-signs"),
        step("The food web", "why-web", graph("web", "The effect of each group on the others")),
        step("6. Gershgorin's discs", "why-discs", graph("discs", "Discs over the eigenvalues")),
        step(
            "7. The unit circle: a test for maps", "why-circle", graph("circle", "The unit circle")
        ),
    ]
    return [
        html.Div([html.Div(id="why-choice"), html.P(id="why-verdict")], className="card lead"),
        html.Div(algebra, className="columns"),
        card("The Jacobian in symbols", algebraic.symbolic_jacobian(model)),
        html.Div(further, className="columns"),
    ]


def update(scene: Scene, findings: Findings) -> Reply:
    if is_seasonal(scene.model):
        return seasonal.update(scene, findings)
    model, found, row = scene.model, needs_equilibria(findings), findings.selected
    links = food_web(model.system, scene.parameters)
    parts: dict[str, Children] = {
        "why-choice": equilibrium_choice(findings),
        "why-verdict": "There is no equilibrium to examine.",
        "why-invasion": invasions.invasion_table(scene, found),
        "why-reproduction": invasions.reproduction_working(scene, found),
        "why-web": qualitative.web_key(model, links),
    } | dict.fromkeys(_NEED_A_JACOBIAN, hint("This needs a Jacobian, and there is none here."))
    figures = {"web": food_web_figure(model, links), "discs": BLANK, "circle": BLANK}
    if row is None:
        return Reply(parts, figures)
    point, values = row.equilibrium, row.equilibrium.eigenvalues
    parts["why-verdict"] = [
        f"At {state_text(point.state)} it is ",
        html.B(point.stability.value),
        f". {point.note}",
    ]
    system = found.space.system
    (linear,) = linearize(system, found.space.parameters, point.vector[None])
    if linear is None or values is None:
        return Reply(parts, figures)
    counters = found.space.running_totals
    model, left_out = _without_eliminated(model, system, counters)
    jacobian, discs = linear[0], gershgorin(linear[0])
    parts |= {
        "why-jacobian": [
            *algebraic.evaluated_jacobian(model, jacobian, values),
            hint(eliminated(left_out, found.totals)) if left_out else None,
            hint(looked_past(scene.model, counters)) if counters else None,
        ],
        "why-hurwitz": algebraic.hurwitz_working(*linear),
        "why-signs": qualitative.sign_working(model, *linear),
        "why-discs": geometric.discs_verdict(model, discs),
        "why-circle": geometric.circle_verdict(point, jacobian, values),
    }
    figures["discs"] = geometric.discs_figure(model, discs, values)
    figures["circle"] = geometric.circle_figure(values)
    return Reply(parts, figures)


@shared()
def _without_eliminated(
    model: Model, system: System, counters: tuple[int, ...]
) -> tuple[Model, list[str]]:
    """For naming the rows of a Jacobian on conserved totals, and those that the totals replace."""
    kept = tuple(model.variables[index] for index in free_variables(system))
    replaced = (v for k, v in enumerate(model.variables) if v not in kept and k not in counters)
    named = model if kept == model.variables else replace(model, variables=kept)
    return named, [variable.name for variable in replaced]


VIEW = View("why", "Why is it stable?", Question.WHY, 20, layout, update)
