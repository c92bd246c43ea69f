"""Why the selected equilibrium is stable or not, worked as on a board."""

from dataclasses import replace

from ecoepi.analysis.stability.classifier import linearize
from ecoepi.analysis.stability.food_web import food_web
from ecoepi.analysis.stability.gershgorin import gershgorin
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.model.totals import free_variables
from ecoepi.runtime.caches import shared
from ecoepi.web.figures import Figure
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, card, h, hint, plot, slot, term
from ecoepi.web.scene import Scene
from ecoepi.web.view import Reply, View, needs_equilibria
from ecoepi.web.why import algebraic, geometric, invasions, qualitative
from ecoepi.wording.equilibria import eliminated
from ecoepi.wording.numbers import state_text

_NEED_A_JACOBIAN = ("why-jacobian", "why-hurwitz", "why-discs", "why-circle", "why-signs")


def layout(model: Model) -> Content:
    def step(title: Content, name: str, *more: Content) -> Content:
        return card(title, *more, slot(name, cls="stack tight"))

    jacobian = term("Jacobian", "The table of how each rate of change responds to each population.")
    return [
        h("div", slot("why-choice"), slot("why-verdict", "p"), cls="card lead"),
        h(
            "div",
            step(["1. The ", jacobian, " here"], "why-jacobian"),
            step("2. Routh-Hurwitz: stability without eigenvalues", "why-hurwitz"),
            cls="columns",
        ),
        card("The Jacobian in symbols", algebraic.symbolic_jacobian(model)),
        h(
            "div",
            step("3. Who can invade?", "why-invasion"),
            step("4. R₀: can the disease spread?", "why-reproduction"),
            step("5. Do the signs alone decide?", "why-signs"),
            step("The food web", "why-web"),
            step("6. Gershgorin's discs", "why-discs", plot("discs", "Discs over the eigenvalues")),
            step(
                "7. The unit circle: a test for maps",
                "why-circle",
                plot("circle", "The unit circle"),
            ),
            cls="columns",
        ),
    ]


def update(scene: Scene, findings: Findings) -> Reply:
    model, found, row = scene.model, needs_equilibria(findings), findings.selected
    slots: dict[str, Content] = {
        "why-choice": findings.equilibrium_choice(),
        "why-verdict": "There is no equilibrium to examine.",
        "why-invasion": invasions.invasion_table(scene, found),
        "why-reproduction": invasions.reproduction_working(scene, found),
        "why-web": qualitative.web_drawing(model, food_web(model.system, scene.parameters)),
    } | dict.fromkeys(_NEED_A_JACOBIAN, hint("This needs a Jacobian, and there is none here."))
    blank = Figure([], {"xaxis": {"visible": False}, "yaxis": {"visible": False}})
    if row is None:
        return Reply(slots, {"discs": blank, "circle": blank})
    point, values = row.equilibrium, row.equilibrium.eigenvalues
    slots["why-verdict"] = [
        f"At {state_text(point.state)} it is ",
        h("b", point.stability),
        f". {point.note}",
    ]
    system = found.space.system
    (linear,) = linearize(system, found.space.parameters, point.vector[None])
    if linear is None or values is None:
        return Reply(slots, {"discs": blank, "circle": blank})
    model, left_out = _without_eliminated(model, system)
    jacobian, discs = linear[0], gershgorin(linear[0])
    slots |= {
        "why-jacobian": [
            algebraic.evaluated_jacobian(model, jacobian, values),
            hint(eliminated(left_out, found.totals)) if left_out else None,
        ],
        "why-hurwitz": algebraic.hurwitz_working(*linear),
        "why-signs": qualitative.sign_working(model, *linear),
        "why-discs": geometric.discs_verdict(model, discs),
        "why-circle": geometric.circle_verdict(point, jacobian, values),
    }
    pictures = geometric.discs_figure(model, discs, values), geometric.circle_figure(values)
    return Reply(slots, dict(zip(("discs", "circle"), pictures, strict=True)))


@shared()
def _without_eliminated(model: Model, system: System) -> tuple[Model, list[str]]:
    """For naming the rows of a Jacobian on conserved totals, and those that it lacks."""
    kept = tuple(model.variables[index] for index in free_variables(system))
    left_out = [variable.name for variable in model.variables if variable not in kept]
    return replace(model, variables=kept) if left_out else model, left_out


VIEW = View("why", "Why is it stable?", 20, layout, update)
