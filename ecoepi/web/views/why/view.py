"""Why the selected equilibrium is stable or not, worked as on a board."""

from dataclasses import replace

from dash import html

from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.stability.food_web import food_web
from ecoepi.analysis.stability.gershgorin import gershgorin
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.food_web import food_web_figure
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.model.totals import free_variables
from ecoepi.papers.library import paper_of
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, Children, card, graph, hint, stack, term
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Question, Reply, View, needs_equilibria
from ecoepi.web.views.shared.choices import equilibrium_choice
from ecoepi.web.views.why import algebraic, geometric, invasions, qualitative, seasonal
from ecoepi.wording.equilibria import eliminated, looked_past
from ecoepi.wording.numbers import state_text

# Each has a card, which is shown only if it bears on the model.
_STEPS = tuple(
    f"why-{name}"
    for name in (
        "jacobian",
        "hurwitz",
        "reproduction",
        "invasion",
        "web",
        "signs",
        "discs",
        "circle",
    )
)


def layout(model: Model) -> list[Child]:
    if is_iterated(model):
        return seasonal.layout(model)

    def step(title: Children, name: str, *more: Child) -> Child:
        return html.Div(card(title, *more, stack(name)), id=f"{name}-card", className="contents")

    jacobian = term("Jacobian", "The table of how each rate of change responds to each population.")
    ecology = [
        step("R₀: can the disease spread?", "why-reproduction"),
        step("Who can invade?", "why-invasion"),
    ]
    algebra = [
        step(["The ", jacobian, " here"], "why-jacobian"),
        step("Routh-Hurwitz: stability without eigenvalues", "why-hurwitz"),
    ]
    further = [
        step("The food web", "why-web", graph("web", "The effect of each group on the others")),
        step("Do the signs alone decide?", "why-signs"),
        step("Gershgorin's discs", "why-discs", graph("discs", "Discs over the eigenvalues")),
        step("The unit circle: a test for maps", "why-circle", graph("circle", "The unit circle")),
    ]
    return [
        html.Div([html.Div(id="why-choice"), html.P(id="why-verdict")], className="card lead"),
        html.Div(algebra, className="columns"),
        html.Div(ecology, className="columns"),
        card("The Jacobian in symbols", algebraic.symbolic_jacobian(model)),
        html.Div(further, className="columns"),
    ]


def update(scene: Scene, findings: Findings) -> Reply:
    if is_iterated(scene.model):
        return seasonal.update(scene, findings)
    model, found, row = scene.model, needs_equilibria(findings), findings.selected
    verdict: Children = "There is no equilibrium to examine."
    if row is not None:
        point = row.equilibrium
        verdict = [
            f"At {state_text(point.state)} it is ",
            html.B(point.stability.value),
            f". {point.note}",
        ]
    tests = _tests(model, found, row.equilibrium) if row else Reply()
    steps, figures = dict(tests.parts), dict.fromkeys(("web", "discs", "circle"), BLANK)
    steps["why-invasion"] = invasions.invasion_table(scene, found)
    if model.has_disease or model.perhaps_infected:
        steps["why-reproduction"] = invasions.reproduction_working(scene, found)
    if _is_a_community(model):
        links = food_web(model.system, scene.parameters)
        steps["why-web"], figures["web"] = (
            qualitative.web_key(model, links),
            food_web_figure(model, links),
        )
    return Reply(
        {"why-choice": equilibrium_choice(findings), "why-verdict": verdict}
        | {name: steps.get(name) for name in _STEPS}
        | {f"{name}-card": {"hidden": not steps.get(name)} for name in _STEPS},
        figures | dict(tests.figures),
    )


def _is_a_community(model: Model) -> bool:
    """Of several species, and not only the classes of one host."""
    has_roles = any(variable.role for variable in model.variables)
    return len(model.variables) > 1 and (has_roles or not model.has_disease)


def _tests(model: Model, found: Equilibria, point: Equilibrium) -> Reply:
    """A test that can only prove stability is shown where it does, and for the papers' models."""
    system, values, paper = found.space.system, point.eigenvalues, paper_of(model)
    (linear,) = linearize(system, found.space.parameters, point.vector[None])
    if linear is None or values is None:
        return Reply({"why-jacobian": hint("The equations have no Jacobian at this point.")})
    counters = found.space.running_totals
    named, left_out = _without_eliminated(model, system, counters)
    jacobian, discs = linear[0], gershgorin(linear[0])
    figures: dict[str, Figure] = {}
    parts: dict[str, Children] = {
        "why-jacobian": [
            *algebraic.evaluated_jacobian(named, jacobian, values),
            hint(eliminated(left_out, found.totals)) if left_out else None,
            hint(looked_past(model, counters)) if counters else None,
        ],
    }
    if len(jacobian) < 2:  # its one entry says all
        return Reply(parts)
    parts["why-hurwitz"] = algebraic.hurwitz_working(*linear)
    if (signs := qualitative.sign_test(named, *linear)).stable or paper:
        parts["why-signs"] = qualitative.sign_working(named, signs)
    if discs.prove_stability or paper:
        parts["why-discs"] = geometric.discs_verdict(named, discs)
        figures["discs"] = geometric.discs_figure(named, discs, values)
    if paper and paper.uses_the_unit_circle:
        parts["why-circle"] = geometric.circle_verdict(point, jacobian, values)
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
