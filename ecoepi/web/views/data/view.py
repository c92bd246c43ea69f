"""A table of data under the curves, and the fit to it."""

import math
from contextlib import suppress
from typing import Any

from dash import dcc, html

from ecoepi.analysis.fitting.examples import examples
from ecoepi.analysis.fitting.results import Fit
from ecoepi.analysis.fitting.unknowns import slot_names
from ecoepi.errors import InputError
from ecoepi.figures import fits
from ecoepi.figures.figure import Figure
from ecoepi.model.definition import Model
from ecoepi.web.components import (
    Child,
    action,
    attributes,
    card,
    choice,
    field,
    graph,
    hint,
    job_status,
    opener,
    stack,
    switch,
    term,
    typed,
)
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.links import TABLE_LEFT_OUT, table_travels
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Frame, Question, Reply, View
from ecoepi.web.views.data import findings as results
from ecoepi.web.views.data import plot, reading
from ecoepi.web.views.data.actions import ACTIONS
from ecoepi.web.views.data.choices import (
    ENDS,
    ERROR,
    SPREAD,
    Data,
    bound_text,
    data_in,
    error_in,
    free_in,
    spread_in,
)
from ecoepi.web.views.data.running import JOB, PLOT, fit_in, problem_in
from ecoepi.wording import fitting as words
from ecoepi.wording import tables as table_words

_ERRORS = {
    "normal": "normal: equal everywhere",
    "lognormal": "lognormal: in proportion",
    "poisson": "Poisson: counts",
    "negative-binomial": "negative binomial: clumped counts",
}
_SPREADS = {"shared": "one for all series", "each": "one for each series"}
_PROFILES = (
    "How much worse the best fit gets (in −2 log L) while one value is held. The interval lies "
    "under the dashed line, and an arrow is an open end."
)
_RESIDUALS = "Data minus curve. Noise scatters evenly about 0, mostly within 2, with no waves."
_PROFILE_ROW_REM = 8.5


def layout(_model: Model) -> Child:
    picture = card(
        "Data and model",
        html.Div(id="data-legend", className="legend"),
        graph(PLOT, "The measurements, and the model's curves through them"),
        html.P(id="data-misfit", className="hint"),
        html.P(id="data-time", className="hint"),
        tools=[html.Div(id="data-tools", className="tools")],
    )
    fitting = card(
        "Fit",
        stack("data-sheet"),
        stack("data-question"),
        stack("data-measures"),
        stack("fit-choices"),
        html.Details(
            [html.Summary(id="fit-bounds-title"), html.Div(id="fit-bounds", className="bounds")],
            id="fit-bounding",
            hidden=True,
        ),
        html.Div([html.Div(id="fit-button"), job_status(JOB.name)], className="tools"),
        html.P(id="fit-progress", className="hint"),
        stack("fit-estimates"),
    )
    exports = [
        action("Estimates as CSV", {"do": "save-estimates"}),
        action("Methods paragraph", {"do": "save-methods"}),
    ]
    checks = [
        card([term("Residuals", _RESIDUALS)], graph("fit-residuals", "The residuals against time")),
        card(
            [term("Profiles", _PROFILES)], graph("fit-profiles", "Each value's profile likelihood")
        ),
    ]
    outcome = [
        card("What the data say", stack("fit-conclusions"), tools=exports),
        html.Div(checks, className="columns"),
    ]
    handling = [action("Remove", {"do": "remove-data"})]
    loaded = [
        html.Div([picture, fitting], className="data-top"),
        html.Div(outcome, id="fit-outcome", className="stack", hidden=True),
        card("The table", html.P(id="data-sharing"), stack("data-reading"), tools=handling),
    ]
    parts = [
        html.Div(_invitation(), id="data-start"),
        html.Div(loaded, id="data-loaded", className="stack", hidden=True),
    ]
    return html.Div(parts, className="data-view")


def _invitation() -> Child:
    pasting = dcc.Textarea(id="data-paste", rows=4, placeholder="Day\tHares\n0\t30\n1\t47")
    tries = [action(own.title, {"do": "example", "name": name}) for name, own in examples().items()]
    return card(
        "Bring your data",
        html.P(id="data-missing", className="problem"),
        html.Div(
            [
                html.P("Drop a CSV, .xlsx, .xls or .ods file anywhere on the page."),
                opener("Choose a file…", "primary"),
            ],
            className="drop-zone",
        ),
        html.Label(
            ["Or paste cells from a spreadsheet, with their headings", pasting],
            **typed({"do": "paste"}),
        ),
        # Leaving the field sends it, and this is the place to leave it for.
        html.Button("Use these cells", className="offer"),
        html.Div([html.Span("Or try"), *tries], className="tools") if editor_is_on() else None,
        hint(table_words.INVITATION),
        class_name="invitation",
    )


def drag(scene: Scene, findings: Findings) -> Frame:
    with suppress(InputError):
        if (data := data_in(scene)) and data.shown:
            figure, misfit = plot.figure(findings, data.shown, fit_in(scene, data))
            return Frame({PLOT: figure}, {"data-misfit": misfit})
    return Frame()


def update(scene: Scene, findings: Findings) -> Reply:
    data = data_in(scene)
    parts: dict[str, Any] = {
        "data-start": {"hidden": bool(data)},
        "data-loaded": {"hidden": not data},
        "data-paste": {"value": "", "disabled": bool(data)},
    }
    if data is None:
        return Reply(
            parts | {"data-missing": table_words.LEFT_OUT * (TABLE_LEFT_OUT in scene.options)}
        )
    shown, fit, figures, question = None, None, dict[str, Figure](), list[Child]()
    try:
        shown, fit = data.shown, fit_in(scene, data)
    except InputError as error:
        question = reading.question(data, error)
    parts |= {
        "data-question": question,
        "data-measures": reading.measures(scene, data),
        "data-legend": plot.legend(scene, data, shown, bool(fit and not fit.failed)),
        "data-reading": reading.understood(data),
        "data-sharing": table_words.sharing(bool(data.example), table_travels(scene)),
        "data-sheet": reading.sheet_choice(scene) or [],
        "data-time": shown.measurements.description(shown.series) if shown else "",
        "fit-bounding": {"hidden": not shown},
        "fit-outcome": {"hidden": not fit or fit.failed},
        "data-misfit": "",
    } | {name: [] for name in ("data-tools", "fit-choices", "fit-button", "fit-estimates")}
    if shown:
        figures[PLOT], parts["data-misfit"] = plot.figure(findings, shown, fit)
        parts["data-tools"] = switch(
            plot.SCALE, "Scale", plot.SCALES, scene.option(plot.SCALE, plot.SCALES)
        )
        parts |= _choices(scene, data)
    else:
        figures[PLOT] = plot.points_alone(scene, data)
    if fit and fit.failed:
        parts["fit-estimates"] = results.estimates(scene, fit)
    elif fit:
        outcome = _outcome(scene, fit)
        return Reply({**parts, **outcome.parts}, {**figures, **outcome.figures})
    return Reply(parts, figures)


def _choices(scene: Scene, data: Data) -> dict[str, Any]:
    free, refusal = free_in(scene, data), None
    ticks = [
        action(
            words.shown(name),
            {"do": "tick", "name": name},
            role="checkbox",
            aria_checked=name in free,
        )
        for name in slot_names(scene.model)
    ]
    try:
        problem_in(scene, data)
    except InputError as error:
        refusal = html.P(str(error), className="problem", role="alert")
    has_spreads = data.shown and len(data.shown.observe) > 1 and error_in(scene) != "poisson"
    bounded = [words.shown(n) for n in free if any(bound_text(scene, n, end) for end in ENDS)]
    return {
        "fit-bounds-title": f"Bounds on {', '.join(bounded)}" if bounded else "Bounds",
        "fit-bounds": [_bounds(scene, name) for name in free],
        "fit-choices": [
            html.H3("Estimate"),
            html.Div(
                ticks, className="ticks-to-fit", role="group", **attributes(aria_label="Estimate")
            ),
            choice(ERROR, "Errors", _ERRORS, error_in(scene)),
            choice(SPREAD, "Spread", _SPREADS, spread_in(scene)) if has_spreads else None,
            refusal,
        ],
        "fit-button": action("Fit", {"do": "fit"}, "primary", disabled=refusal is not None),
    }


def _bounds(scene: Scene, name: str) -> Child:
    fields = [
        field({"do": "bound", "name": name, "end": end}, label, bound_text(scene, name, end), "")
        for end, label in zip(ENDS, (f"{words.shown(name)} from", "to"), strict=True)
    ]
    return html.Div(fields, role="group", **attributes(aria_label=f"Bounds of {words.shown(name)}"))


def _outcome(scene: Scene, fit: Fit) -> Reply:
    profiles = fits.profiles_in(fit)
    height = max(_PROFILE_ROW_REM * math.ceil(len(profiles) / fits.PROFILE_COLUMNS), 11)
    parts: dict[str, Any] = {
        "fit-estimates": results.estimates(scene, fit),
        "fit-conclusions": results.conclusions(scene, fit),
        "fit-profiles-frame": {"style": {"minHeight": f"{height:g}rem"}},
    }
    figures = {
        "fit-residuals": fits.residual_figure(fit),
        "fit-profiles": fits.profile_figure(profiles),
    }
    return Reply(parts, figures)


VIEW = View("data", "Data", Question.DATA, 100, layout, update, (JOB,), drag=drag, actions=ACTIONS)
