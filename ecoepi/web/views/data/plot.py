"""The data under the curves that the sliders give."""

from contextlib import suppress

import numpy as np
from dash import html

from ecoepi.analysis.fitting.curves import curve_times
from ecoepi.analysis.fitting.prediction import Wanted, means_along
from ecoepi.analysis.fitting.results import Fit
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.figures import fits
from ecoepi.figures.figure import BLANK, Figure, Trace
from ecoepi.web.components import Child
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.findings import PAGE_STEPS
from ecoepi.web.views.data.choices import Data, Shown, data_in
from ecoepi.wording.fitting import misfit

SCALE, SCALES = "data_scale", {"linear": "Linear", "log": "Log"}
_CURVE_POINTS = 500
_MARKS = "●■◆▼✚▶"  # as `fits.SYMBOLS`


def _colours(scene: Scene, shown: Shown) -> dict[str, str]:
    return fits.series_colours(scene.model, shown.seen, list(shown.observe))


def figure(findings: Findings, shown: Shown, fit: Fit | None) -> tuple[Figure, str]:
    """And a sentence on how far the curves are from the data. They are the first experiment's."""
    scene, seen, first = findings.scene, shown.seen, shown.series[0].experiment
    tints, is_log = _colours(scene, shown), scene.option(SCALE, SCALES) == "log"
    own = [one for one in shown.series if one.experiment == first]
    wanted = [Wanted.of(one, list(shown.observe).index(one.name), seen) for one in own]
    span = max(float(one.times[-1]) for one in shown.series)
    start = np.append(scene.initial, np.zeros(len(seen.counters)))
    run = solve(seen.model, scene.parameters, start, span, PAGE_STEPS)
    firsts = [one.times[0] * seen.counts_new(one.formula) for one in wanted]
    drawn = [
        one.at(curve_times(scene.model, first, span, _CURVE_POINTS))
        for one, first in zip(wanted, firsts, strict=True)
    ]
    means = means_along(run, seen, wanted + drawn)
    traces = (
        _fitted(fit, first, fits.lowest_drawn(own) if is_log else -np.inf)
        if fit and not fit.failed
        else []
    )
    traces += [
        fits.curve(times.times, values, f"curve:{one.name}", tints[one.name])
        for one, times, values in zip(own, drawn, means[len(own) :], strict=True)
    ]
    traces += [fits.points(one, tints[one.name], shown.measurements) for one in shown.series]
    gaps = np.concatenate([one.values - values for one, values in zip(own, means, strict=False)])
    words = run.ending()[1] or misfit(float(np.sqrt(np.mean(gaps**2))), first)
    picture = fits.data_over_time(
        scene.model, shown.measurements, shown.series, traces, is_log, findings.extents
    )
    return picture, words


def colours_of(scene: Scene, data: Data) -> dict[str, str]:
    """Of the series that are drawn: those that are matched, or else the first few."""
    with suppress(InputError):
        if shown := data.shown:
            return _colours(scene, shown)
    with suppress(InputError):
        return dict(zip(data.arrangement.names, fits.SPARE_COLOURS, strict=False))
    return {}


def points_alone(scene: Scene, data: Data) -> Figure:
    """While no series is matched to the model."""
    with suppress(InputError):
        tints = colours_of(scene, data)
        found = data.arrangement.measurements(list(tints))
        traces = [fits.points(one, tints[one.name], found) for one in found.series]
        return fits.data_over_time(scene.model, found, found.series, traces)
    return BLANK


def _fitted(fit: Fit, first: str, floor: float) -> list[Trace]:
    """The bands; and the curves of the experiments that the sliders do not hold."""
    rows = list(zip(fit.problem.series, fit.curves, fits.colours_in(fit.problem), strict=True))
    return [fits.band(curve, tint, floor) for _, curve, tint in rows] + [
        fits.curve(curve.times, curve.values, f"fitted:{curve.name}", tint, width=1.5)
        for series, curve, tint in rows
        if series.experiment != first
    ]


def dotted(name: str, tint: str | None) -> Child:
    """The name of a series, with its colour if it is drawn."""
    return html.Span([html.Span("● ", style={"color": tint}) if tint else None, name])


def legend(scene: Scene, data: Data, shown: Shown | None, has_band: bool) -> list[Child]:
    keys = [dotted(name, tint) for name, tint in colours_of(scene, data).items()]
    experiments = list(shown.measurements.origins) if shown else []
    if len(experiments) > 1:
        marks = (f"{_MARKS[k % len(_MARKS)]} {name}" for k, name in enumerate(experiments))
        keys += [html.Span(mark, className="hint") for mark in marks]
    return keys + [html.Span("Shaded: the fit's 95% band", className="hint")] * has_band


def data_points(scene: Scene, variables: list[str]) -> list[Trace]:
    """For another view's time series: the first experiment's measurements of these variables."""
    with suppress(InputError):
        if (data := data_in(scene)) and (shown := data.shown):
            tints, first = _colours(scene, shown), shown.series[0].experiment
            return [
                fits.points(one, tints[one.name], shown.measurements)
                for one in shown.series
                if one.experiment == first and shown.observe[one.name] in variables
            ]
    return []
