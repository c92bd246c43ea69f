"""The periodic states that take the place of equilibria, and the selected one's multipliers."""

from dataclasses import replace

import numpy as np
from dash import html

from ecoepi.analysis.iterated.results import PeriodicState
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of
from ecoepi.figures.complex_plane import multiplier_plane
from ecoepi.figures.figure import Figure
from ecoepi.figures.traces import STABILITY_MARKS
from ecoepi.model.discrete import is_timeless_map
from ecoepi.web.components import Child, action, attributes
from ecoepi.web.scene import Findings
from ecoepi.wording import seasons as words
from ecoepi.wording.numbers import number


def notes(findings: Findings) -> str:
    try:
        period = forcing_of(findings.scene.model, findings.scene.parameters).period
    except NotPeriodic as refusal:
        return f"{refusal.reason}, so there are no periodic states."
    return words.searched(period, bool(findings.periodic), is_timeless_map(findings.scene.model))


def row_texts(state: PeriodicState, findings: Findings) -> list[str]:
    """As those of an equilibrium."""
    arrival = "run ends here" if findings.outcome.arrived else "run heads here"
    return [
        f"{'selected' * (state is findings.selected_state)} {state.stability}",
        state.name,
        arrival * state.is_approached,
        *map(number, state.state.values()),
        words.multipliers(state.multipliers).replace(" ± ", "\u00a0±\u00a0"),
        STABILITY_MARKS[state.stability][2],
        state.stability,
    ]


def further_row(findings: Findings) -> list[Child]:
    """An offer of the wider search. It has the cells of a state, as a drag may need it for one."""
    if findings.is_searched_widely or findings.run_end is None:
        return []
    button = action(
        "Search further",
        {"options": {"searched": findings.search_mark}},
        "link search-further",
        title="Look for states of several periods, and for thresholds. It takes about a second.",
    )
    cell = attributes(data_cell="")
    cells = [
        html.Th([button, html.Span(**cell), html.Span(className="badge", **cell)], scope="row"),
        *(html.Td(className="number", **cell) for _ in findings.scene.initial),
        html.Td(className="spectrum", **cell),
        html.Td([html.Span(className="mark", **cell), html.Span(**cell)], className="verdict"),
    ]
    return [html.Tr(cells, className="further")]


def spectrum_figure(findings: Findings) -> Figure:
    state = findings.selected_state
    figure = multiplier_plane(state.multipliers if state else np.empty(0, complex))
    subject = {"subject": f"Multipliers of the state {state.name}."} if state else {}
    return replace(figure, layout={**figure.layout, "meta": subject})
