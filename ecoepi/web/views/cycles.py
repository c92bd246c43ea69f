"""The cycle that this run approaches, and its Lyapunov spectrum."""

from typing import Any

import numpy as np

from ecoepi.analysis.attractors import lyapunov
from ecoepi.analysis.attractors.outcome import Fate
from ecoepi.analysis.cycles.shooting import Cycle
from ecoepi.errors import InputError
from ecoepi.model.definition import Array, Model
from ecoepi.web import figures
from ecoepi.web.complex_plane import circle, complex_plane
from ecoepi.web.findings import Findings
from ecoepi.web.job_state import DAMAGED, array_in
from ecoepi.web.markup import Content, card, h, hint, job_status, plot, slot, table, term
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply, View
from ecoepi.wording.numbers import multiplier_list, number

_FIRST_SHOWN = 5  # batches; fewer give no useful error
_VERDICTS = {
    "stable": "Nearby runs close in on it.",
    "unstable": "Some nearby runs leave it, for instance when an absent population is added.",
    "marginal": "Nearby runs neither close in nor leave, as around a centre.",
}


def layout(model: Model) -> Content:
    floquet = term(
        "Floquet multipliers", "The factors by which small disturbances grow in one lap."
    )
    spectrum = term(
        "Lyapunov exponents", "The average rates at which neighbouring runs drift apart."
    )
    return h(
        "div",
        card("This run's cycle", slot("cycle-facts", cls="stack tight")),
        card(floquet, plot("multipliers", "The multipliers against the unit circle")),
        card(
            ["Is it chaos? ", spectrum],
            slot("lyapunov", cls="stack tight"),
            tools=job_status("lyapunov"),
        ),
        cls="columns",
    )


def update(scene: Scene, findings: Findings) -> Reply:
    outcome = findings.outcome
    facts: Content = h(
        "p", "No cycle was found for this run. Try a scenario such as “Boom and bust”."
    )
    if outcome.cycle:
        facts = _facts(scene.model, outcome.cycle)
    elif outcome.fate == Fate.CYCLE:
        facts = h("p", "The run repeats itself, but its multipliers could not be computed.")
    values = outcome.cycle.multipliers if outcome.cycle else np.empty(0, complex)
    figure = complex_plane(values, [circle(0, 1, "unit circle", figures.ACCENT)])
    return Reply({"cycle-facts": facts}, {"multipliers": figure})


def _facts(model: Model, cycle: Cycle) -> Content:
    rows = ([figures.label(v), *map(number, cycle.extent[v.name])] for v in model.variables)
    return [
        h(
            "p",
            "A ",
            h("b", cycle.stability),
            " cycle of period ",
            h("b", number(cycle.period, 6)),
            f". {_VERDICTS[cycle.stability]}",
        ),
        table(["", "Lowest", "Highest"], rows),
        h("p", f"Multipliers: {multiplier_list(cycle.multipliers)}"),
        hint("One is always 1. The cycle is stable if the others lie inside the unit circle."),
    ]


def _step(scene: Scene, state: Any) -> Progress:
    solution, size = Findings(scene).solution, len(scene.initial)
    estimate = lyapunov.begin(solution)
    if state is not None:
        estimate = lyapunov.Estimate(
            float(array_in(state, "time")),
            float(array_in(state, "stretch")),
            array_in(state, "state", size),
            array_in(state, "frame", size, size),
            array_in(state, "sums", -1, size + 1, most=lyapunov.BATCHES),
        )
        if min(estimate.time, estimate.stretch, estimate.sums[:, 0].min(initial=1)) <= 0:
            raise InputError(DAMAGED)
    estimate = lyapunov.next_batch(solution, estimate)
    reply = (
        Reply({"lyapunov": _spectrum(*estimate.exponents())})
        if len(estimate.sums) >= _FIRST_SHOWN
        else Reply()
    )
    following = {name: np.asarray(value).tolist() for name, value in vars(estimate).items()}
    fraction = len(estimate.sums) / (lyapunov.BATCHES + 1)
    return Progress(reply, None if estimate.is_done else following, fraction)


def _spectrum(exponents: Array, errors: Array) -> Content:
    meaning = (
        "The largest cannot be told from zero: a cycle or the like, or too short a run to say."
    )
    if exponents[0] > 2 * errors[0]:
        meaning = (
            "The largest is positive: neighbouring runs drift apart, the mark of chaos in a "
            "bounded run."
        )
    elif exponents[0] < -2 * errors[0]:
        meaning = "All are negative: neighbouring runs converge, so there is no chaos."
    rows = (
        [number(value), f"± {number(error, 1)}"]
        for value, error in zip(exponents, errors, strict=True)
    )
    return [h("p", meaning), table(["Exponent", "Estimated error"], rows)]


def _key(scene: Scene) -> object:
    return [scene.parameter_values, scene.initial_values, scene.horizon]


VIEW = View("cycles", "Cycles and chaos", 55, layout, update, (Job("lyapunov", _key, _step),))
