"""Statements about all runs at once: bounds, no cycles, and Lyapunov functions."""

import numpy as np
from dash import html

from ecoepi.analysis.stability.dulac import PlaneResult, dulac_planes
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.palette import ACCENT, INK, MUTED
from ecoepi.figures.traces import axis, line
from ecoepi.model.algebra import to_latex
from ecoepi.model.definition import Model
from ecoepi.model.notation import listed
from ecoepi.numerics.arrays import Array
from ecoepi.papers.case import Case
from ecoepi.papers.global_results import RUN_ERROR, Bound, Lyapunov
from ecoepi.papers.hypotheses import POSITIVE, unmet
from ecoepi.papers.library import paper_of
from ecoepi.papers.paper import Paper
from ecoepi.runtime.caches import shared
from ecoepi.web.components import (
    Child,
    Children,
    action,
    badge,
    card,
    graph,
    hint,
    stack,
    table,
    tex,
)
from ecoepi.web.scene import Findings, Json, Scene
from ecoepi.web.view import Question, Reply, View
from ecoepi.wording import claims as words
from ecoepi.wording.equilibria import what_changes
from ecoepi.wording.numbers import number

POINTS = 600
# V′ counts as positive above this share of its largest size, and never below the rounding of a
# run at rest.
RISE, SLOPE_ROUNDING = 1e-9, 1e-15
_latex = shared()(to_latex)


def _own_paper(model: Model) -> Paper | None:
    """The paper, if its analysis is of this very form."""
    paper = paper_of(model)
    return paper if paper and paper.notation.model.id == model.id else None


def layout(model: Model) -> Children:
    paper, cards = _own_paper(model), []
    for k, bound in enumerate(paper.bounds if paper else ()):
        picture = graph(f"bound-{k}", f"{bound.total} and its estimate against time")
        cards.append(card(f"Bound. {bound.name}", html.P(id=f"bound-{k}-text"), picture))
    for k, function in enumerate(paper.lyapunov if paper else ()):
        picture = graph(f"lyapunov-{k}", "The Lyapunov function and its derivative against time")
        text = stack(f"lyapunov-{k}-text")
        cards.append(card(f"Lyapunov function. {function.name}", text, picture))
    key = hint(
        "“Proved” holds for every run. “Seen numerically” describes this run only. “Not shown” "
        "means that the method does not decide. ",
        words.TRANSCRIPTIONS
        if cards
        else "No bound or Lyapunov function is published for this form of the model.",
    )
    lead = action("See why each equilibrium is stable or not", {"view": "why"}, "offer")
    dulac = card("Can a cycle lie in a plane? Dulac's criterion", stack("dulac"))
    return [
        key,
        html.Div(cards, className="columns") if cards else None,
        dulac,
        None if cards else lead,
    ]


def update(scene: Scene, findings: Findings) -> Reply:
    parts: dict[str, Children | Json] = {"dulac": _dulac(scene)}
    pictures: dict[str, Figure] = {}
    if paper := _own_paper(scene.model):
        solution = findings.solution
        steps = solution.knots[:: len(solution.knots) // POINTS + 1]
        times = np.union1d(np.linspace(0, solution.end, POINTS), steps)
        states = solution.states_at(times)
        case = Case(paper.notation, scene.parameter_values, scene.initial_values)
        for k, bound in enumerate(paper.bounds):
            parts[f"bound-{k}-text"], pictures[f"bound-{k}"] = _bound(bound, case, times, states)
        for k, function in enumerate(paper.lyapunov):
            text, figure = _lyapunov(function, case, findings, times, states)
            parts[f"lyapunov-{k}-text"], pictures[f"lyapunov-{k}"] = text, figure
            parts[f"lyapunov-{k}-frame"] = {"hidden": figure is BLANK}
    return Reply(parts, pictures)


def _bound(bound: Bound, case: Case, times: Array, states: Array) -> tuple[Children, Figure]:
    values, covered = case.parameters, bound.covered(states)
    total, estimate = bound.along(values, times, states)
    above = np.flatnonzero(total[:covered] > estimate[:covered] * (1 + RUN_ERROR))
    if not np.isfinite(estimate).all():
        text: list[Child] = [
            badge("not shown", "warning"),
            " At these values the estimate divides by zero.",
        ]
    elif missed := unmet(bound.hypotheses, case):
        text = [badge("not shown", "warning"), f" The estimate assumes that {missed.text}."]
    elif above.size:
        text = [
            badge("fails", "bad"),
            f" This run exceeds the estimate from t = {number(times[above[0]], 3)}. ",
            bound.remark,
        ]
    elif bound.ordered and covered < len(times):
        text = [
            badge("not shown", "warning"),
            f" The estimate holds while {' ≤ '.join(bound.ordered)}, which in this run ends at "
            f"t = {number(times[covered], 3)}.",
        ]
    elif bound.is_proved:
        runs = "every run that meets its hypotheses" if bound.given else "every run"
        text = [badge("proved", "good"), f" {bound.total} stays under the estimate in {runs}."]
    else:
        text = [badge("seen numerically", "warning"), " This run stays under it. Others need not."]
    name = f"estimate, μ = {number(bound.notation.number(bound.mu, values), 3)}"
    traces = [
        line(times, total, bound.total, INK, meta="total"),
        line(times, estimate, name, ACCENT, dash="dash", meta="estimate"),
    ]
    return text, Figure(traces, {"xaxis": axis("time"), "yaxis": {"rangemode": "tozero"}})


def _lyapunov(
    function: Lyapunov, case: Case, findings: Findings, times: Array, states: Array
) -> tuple[Children, Figure]:
    interior = case.with_only(" ".join(case.model.variable_names))
    centre = interior if function.interior_only else findings.outcome.equilibrium or interior
    layout = {"xaxis": axis("time"), "yaxis": {"zeroline": True, "zerolinecolor": MUTED}}
    value, slope = function.along(case, centre, states) if centre else (np.array([np.nan]),) * 2
    if centre is None or not np.isfinite(value).all():
        reason = (
            "The equilibrium that it is built on does not exist here, or this run cannot reach it."
        )
        return html.P([badge("not shown", "warning"), " ", reason]), BLANK
    missed = unmet(function.hypotheses, case)
    is_proved = function.proof is not None and function.proof.holds and not missed
    if slope.max() > max(RISE * np.abs(slope).max(), SLOPE_ROUNDING):
        peak = f"V′ = {number(slope.max(), 3)} at t = {number(times[slope.argmax()], 3)}"
        is_unclaimed = missed or function.limits
        mark = badge("not shown", "warning") if is_unclaimed else badge("fails", "bad")
        verdict: list[Child] = [mark, f" V rises along this run: {peak}. {function.limits}"]
    elif is_proved and centre.present == case.model.variable_names:
        verdict = [badge("proved", "good"), " V never rises, in any run."]
    else:
        verdict = [badge("seen numerically", "warning"), " V never rises along this run."]
    conditions = [
        badge(hypothesis.text, "good" if hypothesis.is_met(case) else "bad")
        for hypothesis in function.hypotheses
        if hypothesis is not POSITIVE or hypothesis is missed
    ]
    text = [
        html.P(verdict),
        hint(
            f"V measures the distance from “{centre.name}”.",
            " Stated conditions: " if conditions else None,
            *conditions,
        ),
    ]
    traces = [
        line(times, value, "V", INK, meta="V"),
        line(times, slope, "V′", ACCENT, dash="dash", meta="slope"),
    ]
    return text, Figure(traces, layout)


def _dulac(scene: Scene) -> Children:
    def row(result: PlaneResult) -> list[Child]:
        names = listed([scene.model.variables[index].meaning for index in result.plane])
        verdict = (
            badge("proved: no cycle", "good")
            if result.rules_out_cycles
            else badge("not shown", "warning")
        )
        return [names, tex(_latex(result.multiplier)), tex(_latex(result.divergence)), verdict]

    system = scene.model.system
    if not system.is_autonomous:
        return hint(f"{what_changes(scene.model)}, so the criterion does not apply.")
    if system.has_jumps:
        return hint(
            "A rate jumps at a switch, which the divergence does not see, so the criterion does "
            "not apply."
        )
    results = dulac_planes(system, scene.parameters)
    if not results:
        return hint("No plane of two variables is invariant here, so the criterion does not apply.")
    return [
        table(
            ["With only", "Multiplier H", "Divergence of H times the flow", "Verdict"],
            map(row, results),
        ),
        hint(
            "A divergence of one sign leaves no room for a closed orbit where both are positive. "
            "It says nothing about runs outside the plane."
        ),
    ]


VIEW = View("global", "Global results", Question.WHY, 30, layout, update)
