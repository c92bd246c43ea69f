"""The cycle that this run approaches, and its Lyapunov spectrum."""

from typing import Any

import numpy as np

from ecoepi.analysis.attractors import lyapunov
from ecoepi.analysis.attractors.cycle_search import why_no_cycle
from ecoepi.analysis.cycles.shooting import Cycle
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.web import figures
from ecoepi.web.complex_plane import circle, complex_plane
from ecoepi.web.findings import Findings
from ecoepi.web.job_state import DAMAGED, array_in
from ecoepi.web.markup import Content, card, h, hint, job_status, plot, slot, table, term
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply, View
from ecoepi.wording import cycles as words
from ecoepi.wording.numbers import multiplier_list, number

_FIRST_SHOWN = 5  # batches; fewer give no useful error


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
    facts: Content = h("p", words.NO_CYCLE)
    if outcome.cycle:
        facts = _facts(scene.model, outcome.cycle)
    elif reason := why_no_cycle(findings.solution, outcome):
        facts = h("p", reason)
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
            f". {words.VERDICTS[cycle.stability]}",
        ),
        table(["", "Lowest", "Highest"], rows),
        h("p", f"Multipliers: {multiplier_list(cycle.multipliers)}"),
        hint("One is always 1. The cycle is stable if the others lie inside the unit circle."),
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
    reply = Reply({"lyapunov": _spectrum(tangents.spectrum(estimate))} if is_shown else {})
    following = {name: np.asarray(value).tolist() for name, value in vars(estimate).items()}
    fraction = len(estimate.sums) / (lyapunov.BATCHES + 1)
    return Progress(reply, None if estimate.is_done else following, fraction)


def _resumed(state: object, size: int) -> lyapunov.Estimate:
    estimate = lyapunov.Estimate(
        float(array_in(state, "time")),
        array_in(state, "state", size),
        array_in(state, "frame", size, size),
        array_in(state, "sums", -1, 2 * size + 1, most=lyapunov.BATCHES),
    )
    if min(estimate.time, estimate.sums[:, 0].min(initial=1)) <= 0:
        raise InputError(DAMAGED)
    return estimate


def _spectrum(spectrum: lyapunov.Spectrum) -> Content:
    meaning = words.chaos_verdict(spectrum.sign, spectrum.is_invaded, "total" in spectrum.origins)
    rows = (
        [number(value), "conserved total" if origin == "total" else f"± {number(error, 1)}"]
        for value, error, origin in zip(*spectrum, strict=True)
    )
    return [h("p", meaning), table(["Exponent", "Estimated error"], rows)]


def _key(scene: Scene) -> object:
    return [scene.parameter_values, scene.initial_values]


VIEW = View("cycles", "Cycles and chaos", 55, layout, update, (Job("lyapunov", _key, _step),))
