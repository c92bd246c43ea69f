"""The table of equilibria, and the selected one's eigenvalues in the complex plane."""

import json
import re

import numpy as np

from ecoepi.analysis.stability.classifier import Stability
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.web import figures
from ecoepi.web.figures import STABILITY_MARKS, Figure, axis, colours, round_up
from ecoepi.web.findings import Findings, Row
from ecoepi.web.markup import Content, Node, h, hint, scroller, term
from ecoepi.web.scene import Scene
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


def stability_table(model: Model, findings: Findings) -> Content:
    found = findings.equilibria
    if found is None:
        return hint(
            f"{what_changes(model)}, so what balances at one moment need not at the next. "
            "Equilibria, bifurcation diagrams and maps do not apply."
        )
    headings = [
        h("th", term("Equilibrium", "A state in which no population changes."), scope="col"),
        (
            h(
                "th",
                h("var", name_to_text(name)),
                scope="col",
                cls="number",
                style=f"--tint: {tint}",
            )
            for name, tint in colours(model).items()
        ),
        h(
            "th",
            term("Eigenvalues", "Growth rates of small disturbances. An i part means swinging."),
            scope="col",
            cls="spectrum",
        ),
        h("th", "Verdict", scope="col"),
    ]
    rows = [_row(row, findings) for row in findings.rows]
    nothing = (
        "No equilibrium has all populations at 0 or above."
        if found.complete
        else "No equilibrium was found."
    )
    notes = [*found.notes, *([] if rows else [nothing])]
    return [
        scroller(h("table", h("thead", h("tr", headings)), h("tbody", rows), cls="equilibria")),
        (h("p", note, cls="hint") for note in notes),
    ]


def _row(row: Row, findings: Findings) -> Node:
    point, is_selected = row.equilibrium, row is findings.selected
    arrival = "run ends here" if findings.outcome.arrived else "run heads here"
    name = h("button", row.label, type="button", aria_pressed=str(is_selected).lower())
    values = [number(value) for value in point.state.values()]
    spectrum, verdict = eigenvalue_list(point.eigenvalues), _verdict(row)
    if row.continuum and not row.approached:
        values = ["varies" if value else "0" for value in point.state.values()]
        spectrum = f"vary along the {row.continuum.shape}"
        verdict = [
            h("span", "▬", cls="mark", aria_hidden="true"),
            term(
                f"{row.continuum.shape} of equilibria",
                "Endlessly many equilibria side by side, so none of them is attracting by itself.",
            ),
        ]
    return h(
        "tr",
        h("th", name, h("span", arrival, cls="badge") if row.approached else None, scope="row"),
        (
            h("td", value, cls="number", data_name=name_to_text(variable))
            for variable, value in zip(point.state, values, strict=True)
        ),
        h("td", (h("span", part) for part in re.split("(?<=,)  ", spectrum)), cls="spectrum"),
        h("td", verdict, cls="verdict"),
        cls="selected" if is_selected else "",
        data_key=row.key,
        data_change=json.dumps({"options": {"selected": row.key}}),
    )


def _verdict(row: Row) -> Content:
    point = row.equilibrium
    explanation = f"{_MEANINGS[point.stability]} {_KINDS.get(point.kind, point.note)}"
    kind = "" if point.eigenvalues is None else f" {point.kind}"
    return h(
        "span",
        h("span", STABILITY_MARKS[point.stability][2], cls="mark", aria_hidden="true"),
        term(point.stability + kind, explanation),
        cls=point.stability.value,
    )


def spectrum_note(row: Row | None) -> Content:
    """Stands in for the plot where there are no eigenvalues to draw."""
    return h("p", row.equilibrium.note) if row and row.equilibrium.eigenvalues is None else None


def spectrum_title(row: Row | None) -> str:
    if row is None:
        return "Eigenvalues"
    if row.continuum:
        place = ", ".join(number(value, 3) for value in row.equilibrium.state.values())
        return f"Eigenvalues at ({place})"
    return "Selected row's eigenvalues"


def spectrum_figure(scene: Scene, row: Row | None) -> Figure:
    values = row.equilibrium.eigenvalues if row else None
    values = np.empty(0, complex) if values is None else values
    across = round_up(1.15 * np.abs(values.real).max(initial=0))
    up = round_up(1.25 * np.abs(values.imag).max(initial=0)) if values.imag.any() else across
    points = {
        "meta": "eigenvalues",
        "mode": "markers",
        "x": values.real.tolist(),
        "y": values.imag.tolist(),
        "marker": {
            "size": 12,
            "color": [figures.BAD if value > 0 else figures.INK for value in values.real],
            "symbol": ["triangle-right" if value > 0 else "circle" for value in values.real],
        },
        "hovertemplate": "%{x:.4g} %{y:+.4g}i<extra></extra>",
    }
    cross = {"zeroline": True, "zerolinecolor": figures.MUTED, "showgrid": False, "nticks": 5}
    revision = row.key if row else ""
    # The plot is too narrow for more labels.
    ends = None if scene.zoom("spectrum", revision)[0] else [-across, 0, across]
    corner = {"xref": "paper", "yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    layout = {
        "xaxis": axis("real part", range=[-across, across], tickvals=ends, tickangle=0, **cross),
        "yaxis": axis("imaginary", range=[-up, up], **cross),
        "showlegend": False,
        "margin": {"t": 20, "r": 28},
        "shapes": [
            {"type": "rect", "x0": 0, "x1": 1e3 * across, "yref": "paper", "y0": 0, "y1": 1}
            | {"fillcolor": figures.BAD, "opacity": 0.07, "line": {"width": 0}, "layer": "below"}
        ],
        "annotations": [
            corner | {"x": 0, "text": "fades", "font": {"color": figures.MUTED}},
            corner | {"x": 1, "text": "grows", "font": {"color": figures.BAD}},
        ],
    }
    return Figure([points], layout, revision)
