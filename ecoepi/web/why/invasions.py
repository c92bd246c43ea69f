"""Invasion growth rates, and R₀."""

import math

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.reproduction.next_generation import (
    infected_indices,
    new_infections,
    outside_sources,
    reproduction_at_start,
    reproduction_numbers,
)
from ecoepi.analysis.stability.invasion import invasion_rates
from ecoepi.model.algebra import to_latex
from ecoepi.model.notation import listed
from ecoepi.runtime.caches import shared
from ecoepi.web.markup import Content, h, hint, table, tex
from ecoepi.web.scene import Scene
from ecoepi.wording.numbers import number

_latex = shared()(to_latex)


def invasion_table(scene: Scene, found: Equilibria) -> Content:
    model, rows = scene.model, []
    for point in found:
        for k, (group, rate) in enumerate(
            invasion_rates(model.system, scene.parameters, point.vector)
        ):
            who = listed([model.variables[index].meaning for index in group])
            rows.append(["" if k else point.name, who, *_rate_cells(rate)])
    if not rows:
        return hint("No equilibrium lacks a group, so there is nothing to invade.")
    return table(["At", "A few", "Grow at", "Verdict"], rows)


def _rate_cells(rate: float | None) -> list[Content]:
    if rate is None:
        return ["none", "the equations give no rate"]
    return [number(rate), h("b", "invade") if rate > 0 else "fade" if rate else "on the threshold"]


def reproduction_working(scene: Scene, found: Equilibria) -> Content:
    model = scene.model
    if not infected_indices(model):
        return hint("No variable of this model is marked as infected, so it has no R₀.")
    system = model.system.for_parameters(scene.parameters)
    numbers = reproduction_numbers(model, scene.parameters, found)
    if found.continua and (extra := reproduction_at_start(model, scene.parameters, scene.initial)):
        numbers.append(extra)
    counted = [
        h("li", f"{model.variables[index].meaning}: ", tex(_latex(terms)))
        for index, terms in new_infections(model, system).items()
    ]
    if numbers:
        rows = ([item.equilibrium.name, *_number_cells(item.value)] for item in numbers)
        result: Content = table(["Disease-free state", "R₀", "Meaning"], rows)
    else:
        sources = [[" ", tex(_latex(term))] for term in outside_sources(model, system)]
        why = [" Infection arrives even when no one is infected, through", sources, "."]
        result = h(
            "p",
            f"No {'isolated ' * bool(found.continua)}disease-free state exists, so there is no R₀.",
            why if sources else None,
        )
    return [
        result,
        hint(
            "R₀ is the number of new cases that one case causes: the largest eigenvalue of FV⁻¹. "
            "V holds the losses, and F these gains, which count as new infections:"
        ),
        h("ul", counted, cls="checks"),
    ]


def _number_cells(value: float) -> list[Content]:
    if math.isnan(value):
        return ["not defined", "the next-generation matrix does not exist here"]
    if math.isinf(value):
        return [h("b", "unbounded"), "nothing removes the infected here, so the disease invades"]
    meaning = "the disease invades" if value > 1 else "a few cases die out"
    return [
        h("b", number(value)),
        "exactly on the threshold" if abs(value - 1) < 1e-10 else meaning,
    ]
