"""The orbit diagram, the cycle that this run approaches, and its Lyapunov spectrum."""

from typing import Any

from dash import html

from ecoepi.analysis.chaos import lyapunov
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.find_cycle import why_no_cycle
from ecoepi.analysis.outcomes.outcome import Outcome, find_outcome
from ecoepi.errors import InputError
from ecoepi.figures.complex_plane import circle, complex_plane
from ecoepi.figures.figure import BLANK
from ecoepi.figures.palette import ACCENT
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, card, graph, hint, job_status, stack, table, term
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Job, Progress, Question, Reply, View
from ecoepi.web.views.cycles import orbits
from ecoepi.web.views.shared.choices import Offer
from ecoepi.web.views.shared.job_state import (
    Numbers,
    Real,
    Record,
    UpTo,
    require,
)
from ecoepi.wording import cycles as words
from ecoepi.wording import seasons
from ecoepi.wording.numbers import multiplier_list, number

_FIRST_SHOWN = 5  # batches; fewer give no useful error
OFFER = Offer(
    "a-cycle",
    "a cycle",
    lambda findings: findings.outcome.cycle is not None,
    ("rosenzweig-macarthur", "Boom and bust"),
)


def layout(model: Model) -> list[Child]:
    floquet = term(
        "Floquet multipliers", "The factors by which small disturbances grow in one lap."
    )
    spectrum = term(
        "Lyapunov exponents", "The average rates at which neighbouring runs drift apart."
    )
    multipliers = card(floquet, graph("multipliers", "The multipliers against the unit circle"))
    cards = [
        card("This run's cycle", stack("cycle-facts")),
        html.Div(multipliers, id="multipliers-card", className="contents"),
        card(["Is it chaos? ", spectrum], stack("lyapunov"), tools=[job_status("lyapunov")]),
    ]
    return [
        orbits.layout(model) if orbits.applies_to(model) else None,
        html.Div(cards, className="columns"),
    ]


def update(scene: Scene, findings: Findings) -> Reply:
    outcome, cycle = findings.outcome, findings.outcome.cycle
    if cycle:
        facts = _facts(scene.model, cycle, outcome.forcing_period if _is_forced(outcome) else None)
        figure = complex_plane(cycle.multipliers, [circle(0, 1, "unit circle", ACCENT)])
    else:
        reason = why_no_cycle(findings.solution, outcome) or (
            outcome.sentence if outcome.forcing_period else words.NO_CYCLE
        )
        facts, figure = [html.P(reason), OFFER.button()], BLANK
    diagram = orbits.update(scene) if orbits.applies_to(scene.model) else Reply()
    return Reply(
        {"cycle-facts": facts, "multipliers-card": {"hidden": not cycle}, **diagram.parts},
        {"multipliers": figure, **diagram.figures},
    )


def _is_forced(outcome: Outcome) -> bool:
    """Else the cycle has a period of its own."""
    return bool(outcome._end and outcome._end.orbit)


def _facts(model: Model, cycle: Cycle, forcing: float | None) -> list[Child]:
    rows = ([label(v), *map(number, cycle.extent[v.name])] for v in model.variables)
    period = html.B(number(cycle.period, 6))
    verdict = f". {words.VERDICTS[cycle.stability]}"
    rule = "One is always 1. The cycle is stable if the others lie inside the unit circle."
    if forcing:
        name = seasons.unit(model, forcing)
        verdict = f": it repeats {seasons.every_unit(round(cycle.period / forcing), name)}{verdict}"
        rule = "The forcing sets the pace, so none need be 1. " * (not model.system.is_discrete)
        rule += "It is stable if all are below 1 in size."
    return [
        html.P(["A ", html.B(cycle.stability.value), " cycle of period ", period, verdict]),
        table(["", "Lowest", "Highest"], rows),
        html.P(f"Multipliers: {multiplier_list(cycle.multipliers)}"),
        hint(rule),
    ]


def _step(scene: Scene, state: Any) -> Progress:
    try:
        tangents = lyapunov.tangents_from(scene.model, scene.parameters, scene.initial)
    except InputError as refusal:
        return Progress(Reply({"lyapunov": hint(str(refusal))}))
    estimate = tangents.begin() if state is None else _resumed(state, len(scene.initial))
    try:
        estimate = tangents.next_batch(estimate)
    except InputError as refusal:
        return Progress(Reply({"lyapunov": hint(str(refusal))}))
    is_shown = len(estimate.sums) >= _FIRST_SHOWN
    reply = Reply({"lyapunov": _spectrum(scene, tangents.spectrum(estimate))} if is_shown else {})
    following = None if estimate.is_done else _state(len(scene.initial)).encode(estimate)
    fraction = len(estimate.sums) / (lyapunov.BATCHES + 1)
    return Progress(reply, following, fraction)


def _state(size: int) -> Record:
    return Record(
        lyapunov.Estimate,
        time=Real(above=0),
        state=Numbers(size),
        frame=Numbers(size, size),
        sums=Numbers(UpTo(lyapunov.BATCHES), 2 * size + 1),
    )


def _resumed(state: object, size: int) -> lyapunov.Estimate:
    estimate: lyapunov.Estimate = _state(size).decode(state)
    require((estimate.sums[:, 0] > 0).all())
    return estimate


def _spectrum(scene: Scene, spectrum: lyapunov.Spectrum) -> list[Child]:
    values = tuple(scene.parameters.tolist()), tuple(scene.initial.tolist())
    fate = _fate(scene.model, *values) if spectrum.sign > 0 else ""
    meaning = words.chaos_verdict(
        spectrum.sign, spectrum.is_invaded, "total" in spectrum.origins, fate
    )
    rows = (
        [number(value), "conserved total" if origin == "total" else f"± {number(error, 1)}"]
        for value, error, origin in zip(*spectrum, strict=True)
    )
    return [html.P(meaning), table(["Exponent", "Estimated error"], rows)]


@shared(8)  # each batch asks again
def _fate(model: Model, parameters: tuple[float, ...], initial: tuple[float, ...]) -> str:
    named = zip(model.parameter_names, parameters, strict=True)
    starts = zip(model.variable_names, initial, strict=True)
    return find_outcome(model, dict(named), dict(starts)).fate


def _key(scene: Scene) -> object:
    return [scene.parameter_values, scene.initial_values]


VIEW = View(
    "cycles",
    "Cycles and chaos",
    Question.WHAT,
    13,
    layout,
    update,
    (Job("lyapunov", _key, _step), orbits.JOB),
    actions={OFFER.name: OFFER},
)
