"""Invasion growth rates, and R₀."""

import math

import numpy as np
from dash import html

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases
from ecoepi.analysis.reproduction.next_generation import (
    Reproduction,
    is_left_anyway,
    reproduction_numbers,
)
from ecoepi.analysis.reproduction.number import reproduction_from
from ecoepi.analysis.stability.invasion import invasion_rates
from ecoepi.errors import InputError
from ecoepi.model.algebra import to_latex
from ecoepi.model.infection import infected_classes, new_infections, outside_sources
from ecoepi.model.notation import listed
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, Children, hint, table, tex
from ecoepi.web.scene import Scene
from ecoepi.wording import reproduction as words
from ecoepi.wording.communities import called
from ecoepi.wording.numbers import number

_latex = shared()(to_latex)


def invasion_table(scene: Scene, found: Equilibria) -> Child:
    model, rows = scene.model, []
    not_absent = found.space.signed.union(found.space.running_totals)  # although they are at 0
    for point in found:
        rates = invasion_rates(model.system, scene.parameters, point.vector)
        invaders = (each for each in rates if not_absent.isdisjoint(each[0]))
        for k, (group, rate) in enumerate(invaders):
            who = listed([called(model, index) for index in group])
            rows.append(["" if k else point.name, who, *_rate_cells(rate)])
    return table(["At", "A few", "Grow at", "Verdict"], rows) if rows else None


def _rate_cells(rate: float | None) -> list[Child]:
    if rate is None:
        return ["none", "the equations give no rate"]
    return [number(rate), html.B("invade") if rate > 0 else "fade" if rate else "on the threshold"]


def reproduction_working(scene: Scene, found: Equilibria) -> Children:
    model, system = scene.model, scene.model.system.for_parameters(scene.parameters)
    if not (classes := infected_classes(model, system)):
        return hint(words.not_marked(model))
    plain = for_the_first_cases(model, scene.parameters)
    counted = [
        html.Li([f"{called(model, index)}: ", tex(_latex(terms))])
        for index, terms in new_infections(
            plain, plain.system.for_parameters(scene.parameters)
        ).items()
        if terms != 0
    ]
    if sources := [tex(_latex(term)) for term in outside_sources(model, system, scene.parameters)]:
        reason = (
            "No disease-free state exists, so there is no R₀. "
            "Infection arrives even when no one is infected, through "
        )
        result: list[Child] = [html.Div([reason, *sources], className="formulas")]
    else:
        result = _numbers(scene, found)
    return [
        *result,
        hint(
            f"{words.counted(model, classes)} R₀ is the number of new cases that one case causes: "
            "the largest eigenvalue of FV⁻¹. F holds these new infections, and V all other terms:"
        ),
        html.Ul(counted, className="checks"),
    ]


def _numbers(scene: Scene, found: Equilibria) -> list[Child]:
    """First where the start leads without the disease, then the other disease-free states."""
    numbers, note = reproduction_numbers(scene.model, scene.parameters, found), None
    try:
        own = reproduction_from(found)
    except InputError as reason:
        note = html.P(str(reason))
    else:
        numbers = [own, *(r0 for r0 in numbers if not _is_same_place(r0, own))]
        remarks = [words.start_and_end(own.value, own.at_the_start, own.in_the_end)]
        remarks += [words.per_full_cycle(own.value, own.generations)] * (own.generations > 1)
        note = html.P(" ".join(filter(None, remarks))) if any(remarks) else None
    rows = [_number_row(scene, r0) for r0 in numbers]
    return [table(["Disease-free state", "R₀", "Meaning"], rows) if rows else None, note]


def _is_same_place(one: Reproduction, other: Reproduction) -> bool:
    if one.equilibrium is None or other.equilibrium is None:
        return False
    return bool(np.allclose(one.equilibrium.vector, other.equilibrium.vector, atol=0))


def _number_row(scene: Scene, r0: Reproduction) -> list[Child]:
    point, value = None if r0.is_in_motion else r0.equilibrium, r0.value
    is_left = point is not None and is_left_anyway(scene.model, scene.parameters, point)
    shown = (
        "not defined" if math.isnan(value) else "unbounded" if math.isinf(value) else number(value)
    )
    return [
        r0.place,
        html.B(shown) if math.isfinite(value) and not is_left else shown,
        words.meaning(value, is_left),
    ]
