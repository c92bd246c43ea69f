"""`plot` and `save_figure`: the page's figure for a result that Python has computed."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecoepi.analysis.bifurcations.results import Diagram
from ecoepi.analysis.bifurcations.two_parameters.results import Thresholds
from ecoepi.analysis.chaos.orbits.diagram import OrbitDiagram
from ecoepi.analysis.cycles.results import Family
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.fitting.results import Fit
from ecoepi.analysis.harvesting.control.results import Plan
from ecoepi.analysis.harvesting.results import BestHarvest
from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram
from ecoepi.analysis.regimes.outcomes import OutcomeMap
from ecoepi.analysis.sensitivity.results import Sensitivity
from ecoepi.analysis.sensitivity.uncertain.results import GlobalSensitivity
from ecoepi.analysis.stochastic.ensemble import Ensemble
from ecoepi.analysis.trajectory.run import Run
from ecoepi.analysis.trajectory.sampling import Samples, for_print
from ecoepi.analysis.trajectory.solution import Status
from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.figures import envelopes, maps, series
from ecoepi.figures.complex_plane import spectrum
from ecoepi.figures.diagram import DiagramAxes, axis_variable, equilibrium_layer
from ecoepi.figures.elasticities import elasticity_bars
from ecoepi.figures.ensemble import ensemble_figure
from ecoepi.figures.event_marks import event_marks
from ecoepi.figures.extents import Extents, Interval
from ecoepi.figures.figure import Figure, stacked, to_plotly
from ecoepi.figures.fits import fit_figure
from ecoepi.figures.harvest import harvest_figure
from ecoepi.figures.orbits import orbit_figure
from ecoepi.figures.palette import ACCENT, colours
from ecoepi.figures.panels import Panels
from ecoepi.figures.plans import plan_figure
from ecoepi.figures.publication import FORMATS, labels_in, to_file
from ecoepi.figures.sizes import SIZES
from ecoepi.figures.thresholds import thresholds_figure
from ecoepi.figures.traces import OVERLAY
from ecoepi.figures.uncertainty import shares_figure
from ecoepi.model.definition import Model, Quantity
from ecoepi.model.notation import name_to_text, plain_name
from ecoepi.numerics.arrays import Array

if TYPE_CHECKING:
    from plotly.graph_objects import Figure as PlotlyFigure

_STABILITY_CODES = {Stability.STABLE: 1, Stability.UNSTABLE: -1}


def plot(
    result: object,
    variable: str | Sequence[str] | None = None,
    log: bool = False,
    cycles: Sequence[Family] = (),
) -> "PlotlyFigure":
    """The page's own figure for a result.

    Args:
        result: A run, an ensemble, a fit, a map, a best harvest, a plan, or a diagram of
            equilibria, periodic states, thresholds or orbits; a `Sensitivity` or a
            `GlobalSensitivity`, for its ranked bars; or an `Equilibrium`, for its eigenvalues.
        variable: For a diagram, the one to draw upwards. For a run, one or several to draw.
        log: For a run or an orbit diagram, whether the upright axis is logarithmic.
        cycles: For a diagram, the families from `continue_cycles` to draw on it.

    Returns:
        A Plotly figure. A notebook shows it; elsewhere call `.show()` or `.write_html(path)`.

    Example:
        >>> run = ecoepi.simulate(ecoepi.parse("x' = x - x*y; y' = x*y - y; x(0) = 2"))
        >>> [curve.name for curve in ecoepi.plot(run).data]
        ['x', 'y']
    """
    return to_plotly(figure_of(result, variable=variable, log=log, cycles=cycles))


def save_figure(
    result: object,
    path: str | os.PathLike[str],
    size: str = "column",
    labels: Mapping[str, str] | None = None,
    variable: str | Sequence[str] | None = None,
    log: bool = False,
    cycles: Sequence[Family] = (),
) -> Path:
    """Write the figure that `plot` gives to a file, ready for print. No browser is needed.

    Args:
        result, variable, log, cycles: As for `plot`.
        path: It ends in .pdf, .svg or .png.
        size: "column" (85 mm wide) or "page" (175 mm) for a journal, "handout" or "slide".
        labels: Your own words for the title of an axis or an entry of the key, by its present
            text. An empty one is left out.

    Returns:
        The path of the file.

    Example:
        >>> import tempfile
        >>> run = ecoepi.simulate(ecoepi.parse("x' = x - x*y; y' = x*y - y; x(0) = 2"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = ecoepi.save_figure(run, f"{folder}/run.pdf", labels={"x": "hares"})
        ...     file.read_bytes()[:4]
        b'%PDF'
    """
    if (kind := Path(path).suffix[1:].lower()) not in FORMATS:
        raise InputError(f"End the file's name in .pdf, .svg or .png, not {shorten(str(path))}.")
    if size not in SIZES:
        raise unknown_name("size", size, SIZES)
    with for_print():
        figure = figure_of(result, variable=variable, log=log, cycles=cycles)
    given = {str(old): str(new) for old, new in (labels or {}).items()}
    known = labels_in(figure)
    given = {old if old in known else name_to_text(old): new for old, new in given.items()}
    for name in given.keys() - known:
        raise unknown_name("label", name, known)
    try:
        Path(path).write_bytes(to_file(figure, SIZES[size], kind, given))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    return Path(path)


def figure_of(result: object, **given: object) -> Figure:
    if (build := _BUILDERS.get(type(result))) is None:
        kinds = ", ".join(kind.__name__ for kind in _BUILDERS)
        raise InputError(f"There is no figure for {shorten(result)}. Give one of: {kinds}.")
    options = {name: value for name, value in given.items() if value}
    for name in options.keys() - signature(build).parameters.keys():
        raise InputError(f"{name} does not apply to the figure of a {type(result).__name__}.")
    return build(result, **options)


def _model_of(result: Any) -> Model:
    if getattr(result, "model", None) is None:
        raise InputError("This result does not know its model. Compute it with ecoepi.")
    return result.model


def _column(model: Model, name: object) -> int:
    if (plain := plain_name(str(name))) not in model.variable_names:
        raise unknown_name("variable", name, model.variable_names)
    return model.variable_names.index(plain)


def _time_series(run: Run, variable: str | Sequence[str] = (), log: bool = False) -> Figure:
    model = _model_of(run)
    if len(run.times) < 2 or not run.times[-1] > 0:
        raise InputError(f"The run has too few times to draw. {run.message}".strip())
    names = [variable] if isinstance(variable, str) else variable or run.variables
    columns = [_column(model, name) for name in names]
    samples = Samples(*run.with_jumps(), run.status == Status.BLOW_UP, model.system.is_discrete)
    traces, end = series.curves(model, samples, columns, log), float(run.times[-1])
    panels = Panels.suited_to(model, samples.framed, columns, log)
    figure = panels.figure(panels.placed(traces), end, {k: [samples.framed[:, k]] for k in columns})
    if not run.events:
        return figure
    return stacked(figure, Figure(event_marks(run.events, (0, end)), {"yaxis2": OVERLAY}))


def _plan(plan: Plan, variable: str | Sequence[str] = ()) -> Figure:
    names = [variable] if isinstance(variable, str) else variable
    return plan_figure(plan, [_column(plan.model, name) for name in names])


def _diagram(diagram: Diagram, variable: str = "", cycles: Sequence[Family] = ()) -> Figure:
    model = _model_of(diagram)
    name = model.variable_names[_column(model, variable)] if variable else ""
    shown = axis_variable(model, diagram.running_totals, name)
    parameter = model.parameters[model.parameter_names.index(diagram.parameter)]
    axes = DiagramAxes(model, parameter, diagram.range, shown)
    layers = [axes.frame(), equilibrium_layer(diagram, axes)]
    if not all(isinstance(family, Family) for family in cycles):
        raise InputError("Give cycles as the list that ecoepi.continue_cycles returns.")
    rows = [
        [
            number,
            point.value,
            point.cycle.period,
            *point.cycle.extent[axes.variable.name],
            0 if point.kind else _STABILITY_CODES.get(point.cycle.stability, 0),
            list(envelopes.KINDS).index(point.kind),
            0,
        ]
        for number, family in enumerate(cycles)
        for point in family.points
    ]
    if rows:
        layers.append(envelopes.envelope_layer(np.array(rows), diagram, axes))
    return stacked(*layers)


def _map(found: OutcomeMap) -> Figure:
    model = _model_of(found)
    quantities = {quantity.name: quantity for quantity in (*model.parameters, *model.variables)}
    sides = zip(found.names, (found.x, found.y), strict=True)
    traces = maps.regions(found.x, found.y, found.codes, maps.key_of(model, found.regimes))
    traces += maps.threshold_curves(found.curves) if found.curves else []
    return maps.map_frame(traces, [_side(quantities[name], centres) for name, centres in sides])


def _side(quantity: Quantity, centres: Array) -> tuple[Quantity, Interval]:
    """The cells are even in the value or in its logarithm, whatever the slider is."""
    steps = np.diff(centres)
    is_log = centres[0] > 0 and not np.allclose(steps, steps[0], atol=0)
    places = np.log(centres) if is_log else centres
    ends = places[[0, -1]] + np.array([-0.5, 0.5]) * np.ptp(places) / len(steps)
    low, high = (np.exp(ends) if is_log else ends).tolist()
    return replace(quantity, logarithmic=bool(is_log)), (low, high)


def _bars(found: Sensitivity) -> Figure:
    model = _model_of(found)
    colour = colours(model).get(found.quantity, ACCENT)
    return elasticity_bars(model, found.elasticities, colour, found.quantity)


def _eigenvalues(point: Equilibrium) -> Figure:
    if point.eigenvalues is None:
        raise InputError("This equilibrium has no Jacobian, and so no eigenvalues to draw.")
    return spectrum(point.eigenvalues, Extents(), has_room_for_labels=True)


# Each takes its result, and those of `plot`'s options that apply to it.
_BUILDERS: dict[type, Callable[..., Figure]] = {
    Run: _time_series,
    Diagram: _diagram,
    PeriodicDiagram: _diagram,
    OrbitDiagram: orbit_figure,
    Ensemble: ensemble_figure,
    OutcomeMap: _map,
    Thresholds: thresholds_figure,
    Fit: fit_figure,
    BestHarvest: harvest_figure,
    Plan: _plan,
    Sensitivity: _bars,
    GlobalSensitivity: shares_figure,
    Equilibrium: _eigenvalues,
}
