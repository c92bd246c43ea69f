"""The phase line of a model with one variable: its rate of change against its value."""

from collections.abc import Sequence

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability, compiled_rates
from ecoepi.analysis.equilibria.portraits.phase_plane import OFF_ZERO
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.figures.extents import Extents, Interval, round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT, INK, MUTED, colours
from ecoepi.figures.portrait import MARGIN, equilibrium_tip
from ecoepi.figures.traces import axis, label, line, stability_marker
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array

_POINTS, _ARROWS = 400, 14
_JUMP = 8.0  # times its neighbours; a larger step of the curve is a switch or a pole


def phase_line(
    model: Model, parameters: Array, start: float, points: Sequence[Equilibrium],
    selected: Equilibrium | None, window: Interval, extents: Extents,
) -> Figure:  # fmt: skip
    (variable,), (low, high) = model.variables, window
    values = np.linspace(low, high, _POINTS)
    values[values == 0] = OFF_ZERO * (high - low)
    rates, colour = _rates(model, parameters, values), colours(model)[variable.name]
    arrows = low + (high - low) * (np.arange(_ARROWS) + 0.5) / _ARROWS
    traces = [
        line(values, _broken_at_jumps(rates), "rate", colour, meta="rate", hoverinfo="x+y"),
        _arrows(arrows, _rates(model, parameters, arrows)),
        *_markers(start, points, selected),
    ]
    hump = _hump(values, rates, [point.vector[0] for point in points])
    reach = round_up(1.2 * hump)
    layout = {
        "xaxis": axis(label(variable), range=[low - MARGIN * (high - low), high], showgrid=False),
        "yaxis": axis(
            f"d{name_to_text(variable.name)}/dt",
            range=extents.choose("rate", (-hump, hump), (-reach, reach)),
            zeroline=True,
            zerolinecolor=MUTED,
            showgrid=False,
        ),
        "showlegend": False,
    }
    return Figure(traces, layout)


def _rates(model: Model, parameters: Array, values: Array) -> Array:
    system = model.system.for_parameters(parameters)
    rates = compiled_rates(system)(values[:, None], parameters)[:, 0]
    return np.where(np.isfinite(rates), rates, np.nan)


def _broken_at_jumps(rates: Array) -> Array:
    steps = np.abs(np.diff(rates))
    is_jump = steps[1:-1] > _JUMP * np.maximum(steps[:-2], steps[2:])
    is_pole = (rates[1:-2] * rates[2:-1] < 0) & (
        steps[1:-1] > 2 * np.maximum(steps[:-2], steps[2:])
    )
    return np.where(np.r_[False, is_jump | is_pole, False, False], np.nan, rates)


def _hump(values: Array, rates: Array, places: list[float]) -> float:
    """The height between the equilibria, which the curve's steep ends would flatten."""
    inner = (values >= min(places, default=0)) & (values <= max(places, default=0))
    sizes = np.abs(rates[inner] if np.count_nonzero(inner) > _ARROWS else rates)
    sizes = sizes[np.isfinite(sizes)]
    return float(np.quantile(sizes, 0.95)) if len(sizes) else 0.0


def _arrows(places: Array, rates: Array) -> Trace:
    moving = np.nan_to_num(rates) != 0
    symbols = ["triangle-right" if rate > 0 else "triangle-left" for rate in rates[moving]]
    marker = {"symbol": symbols, "size": 10, "color": MUTED}
    return _on_the_line(places[moving].tolist(), "field", marker)


def _markers(
    start: float, points: Sequence[Equilibrium], selected: Equilibrium | None
) -> list[Trace]:
    cross = {"color": INK, "size": 11, "symbol": "cross"}
    traces = [_on_the_line([start], "start:0", cross) | {"name": "start", "hoverinfo": "name"}]
    if selected is not None:
        halo = {"size": 30, "color": ACCENT, "opacity": 0.3}
        traces.append(_on_the_line(selected.vector.tolist(), "selected", halo))
    for stability in reversed(Stability):
        if alike := [point for point in points if point.stability == stability]:
            places = [float(point.vector[0]) for point in alike]
            traces.append(
                _on_the_line(places, stability.value, stability_marker(stability))
                | {"hoverinfo": "text", "hovertext": list(map(equilibrium_tip, alike))}
                | {"name": f"{stability} equilibrium"}
            )
    return traces


def _on_the_line(places: list[float], meta: str, marker: object) -> Trace:
    place = {"x": places, "y": [0] * len(places)}
    return {"meta": meta, "mode": "markers", **place, "marker": marker, "hoverinfo": "skip"}
