"""The table of equilibria, and the selected one's eigenvalues in the complex plane."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from dash import html

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.figures.complex_plane import spectrum
from ecoepi.figures.figure import Figure
from ecoepi.figures.palette import colours
from ecoepi.figures.traces import STABILITY_MARKS
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.web.components import Child, attributes, scroller, term
from ecoepi.web.scene import Findings
from ecoepi.web.scene.findings import Row
from ecoepi.web.views.explore import periodic_table
from ecoepi.wording import seasons
from ecoepi.wording.equilibria import what_changes
from ecoepi.wording.numbers import eigenvalue_list, number

_MEANINGS = {
    Stability.STABLE: "Every small disturbance dies away.",
    Stability.UNSTABLE: "Some small disturbance grows.",
    Stability.MARGINAL: "The largest real part is zero, so the eigenvalues cannot decide.",
    Stability.UNDETERMINED: "There is no Jacobian here, and nothing else decides.",
}
_KINDS = {
    "node": "Runs near it move straight in or out, without swinging.",
    "focus": "Runs near it spiral.",
    "saddle": "It attracts from some directions and repels in others.",
    "saddle-focus": "It attracts from some directions and repels in others, with a spiral.",
    "centre": "To first order, runs near it circle without closing in or moving off.",
    "non-hyperbolic": "In some direction, small disturbances neither grow nor shrink at first.",
}
_CONTINUUM = "Endlessly many equilibria side by side, so none of them is attracting by itself."
_NUMBER_WIDTH, _WIDEST = 7, 42  # characters: of a value, and of all that fit as columns
_CELL = attributes(data_cell="")


def applies_to(model: Model) -> bool:
    return model.system.is_autonomous or is_iterated(model)


def empty_table(model: Model) -> Child:
    subject = term("Equilibrium", "A state in which no population changes.")
    growth = term("Eigenvalues", "Growth rates of small disturbances. An i part means swinging.")
    if is_iterated(model):
        subject = term(
            seasons.state_called(model), "A run that repeats itself after whole periods."
        )
        growth = term("Multipliers", seasons.MULTIPLIERS)
    headings = [
        html.Th(subject, scope="col"),
        *(
            html.Th(
                html.Var(name_to_text(name)),
                scope="col",
                className="number",
                style={"--tint": tint},
            )
            for name, tint in colours(model).items()
        ),
        html.Th(growth, scope="col", className="spectrum"),
        html.Th("Verdict", scope="col"),
    ]
    parts = [html.Thead(html.Tr(headings)), html.Tbody(id="equilibria")]
    width = sum(max(len(name_to_text(name)), _NUMBER_WIDTH) for name in model.variable_names)
    kinds = " periodic" * is_iterated(model) + " is-wide" * (width > _WIDEST)
    return scroller(html.Table(parts, className=f"equilibria{kinds}"))


def table_notes(findings: Findings) -> str:
    if is_iterated(findings.scene.model):
        return periodic_table.notes(findings)
    if (found := findings.equilibria) is None:
        return (
            f"{what_changes(findings.scene.model)}, so what balances at one moment need not at the "
            "next. Equilibria, bifurcation diagrams and maps do not apply."
        )
    nothing = (
        "No equilibrium has all populations at 0 or above."
        if found.complete
        else "No equilibrium was found."
    )
    return " ".join([*found.notes, *([] if findings.rows else [nothing])])


def moving_rows(findings: Findings) -> list[list[str]]:
    periodic = [periodic_table.row_texts(state, findings) for state in findings.periodic.values()]
    return periodic + [row_texts(row, findings) for row in findings.rows]


def table_rows(findings: Findings) -> list[Child]:
    rows = [table_row(row, findings) for row in findings.rows]
    for key, state in findings.periodic.items():
        texts, meaning = (
            periodic_table.row_texts(state, findings),
            seasons.VERDICTS[state.stability],
        )
        rows.append(_row(key, texts, state.state, state is findings.selected_state, meaning))
    return rows + periodic_table.further_row(findings)


def row_texts(row: Row, findings: Findings) -> list[str]:
    """The row's class, then its name, badge, values, eigenvalues, mark and verdict."""
    point, chosen = row.equilibrium, "selected" if row is findings.selected else ""
    if row.continuum and not row.approached:
        values = ["varies" if value else "0" for value in point.state.values()]
        shape = row.continuum.shape
        return [
            chosen,
            row.label,
            "",
            *values,
            f"vary along the {shape}",
            "▬",
            f"{shape} of equilibria",
        ]
    arrival = "run ends here" if findings.outcome.arrived else "run heads here"
    # The list may break between eigenvalues, and not inside one.
    eigenvalues = eigenvalue_list(point.eigenvalues).replace(" ± ", "\u00a0±\u00a0")
    return [
        f"{chosen} {point.stability}",
        row.label,
        arrival * row.approached,
        *map(number, point.state.values()),
        eigenvalues,
        STABILITY_MARKS[point.stability][2],
        point.stability + ("" if point.eigenvalues is None else f" {point.kind}"),
    ]


def table_row(row: Row, findings: Findings) -> Child:
    point = row.equilibrium
    meaning = f"{_MEANINGS[point.stability]} {_KINDS.get(point.kind, point.note)}"
    if row.continuum and not row.approached:
        meaning = _CONTINUUM
    return _row(row.key, row_texts(row, findings), point.state, row is findings.selected, meaning)


def _row(
    key: str, texts: list[str], names: Iterable[str], is_selected: bool, meaning: str
) -> Child:
    kind, name, arrival, *values, eigenvalues, mark, verdict = texts
    pressed = attributes(aria_pressed=is_selected)
    heading = [
        html.Button(name, **pressed, **_CELL),
        html.Span(arrival, className="badge", **_CELL),
    ]
    sign = html.Span(mark, className="mark", **attributes(aria_hidden=True), **_CELL)
    explained = term(verdict, meaning, **_CELL)
    cells = [
        html.Th(heading, scope="row"),
        *(
            html.Td(value, className="number", **attributes(data_name=name_to_text(name)), **_CELL)
            for name, value in zip(names, values, strict=True)
        ),
        html.Td(eigenvalues, className="spectrum", **_CELL),
        html.Td([sign, explained], className="verdict"),
    ]
    return html.Tr(cells, className=kind, **attributes(data_change={"options": {"selected": key}}))


def spectrum_texts(findings: Findings) -> dict[str, str]:
    """The title, and a note that stands in for the plot where there are no eigenvalues."""
    if is_iterated(findings.scene.model):
        return {"spectrum-title": "Its multipliers", "spectrum-note": ""}
    row = findings.selected
    title = "Its eigenvalues" if row else "Eigenvalues"
    if row and row.continuum:
        place = ", ".join(number(value, 3) for value in row.equilibrium.state.values())
        title = f"Eigenvalues at ({place})"
    note = row.equilibrium.note if row and row.equilibrium.eigenvalues is None else ""
    return {"spectrum-title": title, "spectrum-note": note}


def spectrum_figure(findings: Findings) -> Figure:
    if is_iterated(findings.scene.model):
        return periodic_table.spectrum_figure(findings)
    row = findings.selected
    values, revision = (row.equilibrium.eigenvalues, row.key) if row else (None, "")
    is_zoomed = bool(findings.scene.zoom("spectrum", revision)[0])
    figure = spectrum(
        np.empty(0, complex) if values is None else values, findings.extents, is_zoomed
    )
    subject = {"subject": f"Eigenvalues at {row.label}."} if row else {}
    return replace(figure, layout={**figure.layout, "meta": subject}, revision=revision)
