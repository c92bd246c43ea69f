"""The phase line of a model with one variable: its rate of change against its value."""

import numpy as np

from ecoepi.analysis.portraits.phase_plane import OFF_ZERO
from ecoepi.analysis.stability.classifier import Stability, compiled_rates
from ecoepi.model.definition import Array, Model
from ecoepi.model.notation import name_to_text
from ecoepi.model.symbolic import TIME
from ecoepi.web import figures
from ecoepi.web.explore.extent import extent_of
from ecoepi.web.explore.portrait import PLOT
from ecoepi.web.figures import Figure, Trace, axis, colours, label, line, plain, round_up
from ecoepi.web.findings import Findings
from ecoepi.web.scene import Scene
from ecoepi.wording.numbers import state_text

_REVISION = "line"
_POINTS, _ARROWS = 400, 14
_JUMP = 8.0  # times its neighbours; a larger step of the curve is a switch or a pole


def applies_to(model: Model) -> bool:
    return len(model.variables) == 1 and not model.system.rates[0].has(TIME)


def caption(model: Model) -> str:
    name = name_to_text(model.variable_names[0])
    events = " Events are not drawn." if model.system.events else ""
    return f"{name} grows where the curve is above zero.{events} Click to move the start."


def phase_line(scene: Scene, findings: Findings) -> Figure:
    (variable,) = scene.model.variables
    whole = extent_of(0, [findings.samples.framed], findings, scene, farthest=np.inf)
    zoom = scene.zoom(PLOT, _REVISION)[0]
    low, high = (
        (max(zoom[0], min(whole[0], 0.0)), zoom[1]) if zoom and zoom[1] > 0 else zoom or whole
    )
    values = np.linspace(low, high, _POINTS)
    values[values == 0] = OFF_ZERO * (high - low)
    rates = _rates(scene, values)
    traces = [
        line(
            values,
            _broken_at_jumps(rates),
            "rate",
            colours(scene.model)[variable.name],
            meta="rate",
            hoverinfo="x+y",
        ),
        _arrows(scene, low + (high - low) * (np.arange(_ARROWS) + 0.5) / _ARROWS),
        *_markers(scene, findings),
    ]
    layout = {
        "xaxis": axis(
            label(variable),
            range=[whole[0] - 0.035 * (whole[1] - whole[0]), whole[1]],
            showgrid=False,
        ),
        "yaxis": axis(
            f"d{name_to_text(variable.name)}/dt",
            range=_height(values, rates, findings),
            zeroline=True,
            zerolinecolor=figures.MUTED,
            showgrid=False,
        ),
        "showlegend": False,
    }
    return Figure(traces, layout, _REVISION, {"x": ["initial", variable.name]})


def _rates(scene: Scene, values: Array) -> Array:
    system = scene.model.system.for_parameters(scene.parameters)
    rates = compiled_rates(system)(values[:, None], scene.parameters)[:, 0]
    return np.where(np.isfinite(rates), rates, np.nan)


def _broken_at_jumps(rates: Array) -> Array:
    steps = np.abs(np.diff(rates))
    is_jump = steps[1:-1] > _JUMP * np.maximum(steps[:-2], steps[2:])
    is_pole = (rates[1:-2] * rates[2:-1] < 0) & (
        steps[1:-1] > 2 * np.maximum(steps[:-2], steps[2:])
    )
    return np.where(np.r_[False, is_jump | is_pole, False, False], np.nan, rates)


def _height(values: Array, rates: Array, findings: Findings) -> list[float]:
    """That of the humps between the equilibria, which the curve's steep ends would flatten."""
    places = [row.equilibrium.vector[0] for row in findings.rows]
    inner = (values >= min(places, default=0)) & (values <= max(places, default=0))
    sizes = np.abs(rates[inner] if np.count_nonzero(inner) > _ARROWS else rates)
    sizes = sizes[np.isfinite(sizes)]
    reach = round_up(1.2 * np.quantile(sizes, 0.95)) if len(sizes) else 1.0
    return [-reach, reach]


def _arrows(scene: Scene, places: Array) -> Trace:
    rates = _rates(scene, places)
    moving = np.nan_to_num(rates) != 0
    symbols = ["triangle-right" if rate > 0 else "triangle-left" for rate in rates[moving]]
    return _on_the_line(
        places[moving].tolist(), "field", {"symbol": symbols, "size": 10, "color": figures.MUTED}
    )


def _markers(scene: Scene, findings: Findings) -> list[Trace]:
    start = {"color": figures.INK, "size": 11, "symbol": "cross"}
    traces = [_on_the_line(scene.initial.tolist(), "start:0", start, ["start"])]
    if (selected := findings.selected) is not None:
        halo = {"size": 30, "color": figures.ACCENT, "opacity": 0.3}
        traces.append(_on_the_line(selected.equilibrium.vector.tolist(), "selected", halo))
    for stability in reversed(Stability):
        points = [p for p in findings.equilibria or () if p.stability == stability]
        tips = [f"{plain(p.name)}: {stability}<br>{state_text(p.state)}" for p in points]
        if points:
            marker = figures.stability_marker(stability)
            traces.append(
                _on_the_line([p.vector[0] for p in points], stability.value, marker, tips)
            )
    return traces


def _on_the_line(
    places: list[float], meta: str, marker: object, tips: list[str] | None = None
) -> Trace:
    hover = {"hoverinfo": "text", "text": tips} if tips else {"hoverinfo": "skip"}
    return {
        "meta": meta,
        "mode": "markers",
        "x": places,
        "y": [0] * len(places),
        "marker": marker,
        **hover,
    }
