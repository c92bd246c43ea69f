"""The regime map: the long-run outcome over two parameters."""

from functools import partial
from typing import Any

from dash import html

from ecoepi.analysis.harvesting.ranges import clearing_ranges
from ecoepi.analysis.harvesting.removal import harvests
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.analysis.regimes.bands import regime_band
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes
from ecoepi.model.notation import name_to_text
from ecoepi.web.components import Child
from ecoepi.web.scene import Json, Scene
from ecoepi.web.view import Job, Progress, Question, Reply, View
from ecoepi.web.views.regimes import thresholds
from ecoepi.web.views.shared.outcome_map import MapView
from ecoepi.web.views.shared.sweeps import lively
from ecoepi.wording.numbers import number


def _preferred(model: Model) -> list[str]:
    """A harvest across, that of the infected if there is one, and then the model's own order."""
    first = [model.parameter_names[index] for index in harvests(model)[:1]]
    is_marked = any(p.harvest for p in model.parameters)
    is_telling = is_marked or (infected_classes(model) and not is_iterated(model))
    return list(dict.fromkeys([*(first if is_telling else ()), *model.parameter_names]))


MAP = MapView("regimes", "parameters", lambda model: model.parameters, _preferred, regime_band)


def layout(model: Model) -> Child:
    states = "states" if is_iterated(model) else "equilibria"
    return MAP.layout(
        "What happens in the long run",
        f"Each region lists the stable {states}, and where the run from the present start goes. "
        "Click to load a point.",
        "regimes-curves",
    )


def _opening(scene: Scene) -> Json:
    """Two parameters along which something happens, unless the user has chosen."""
    if "regimes_x" in scene.options:
        return {}
    usual = _preferred(scene.model)
    across, up, *_ = dict.fromkeys([*lively(scene, usual, 2), *usual])
    return {"regimes_x": across, "regimes_y": scene.options.get("regimes_y", up)}


def _harvest_axis(scene: Scene) -> int | None:
    if not scene.model.has_disease or is_iterated(scene.model):
        return None
    return next(
        (k for k, index in enumerate(MAP.axes(scene)) if index in harvests(scene.model)),
        None,
    )


def _answer_key(scene: Scene) -> object:
    along = _harvest_axis(scene)
    return None if along is None else [MAP.key(scene), scene.parameters[MAP.axes(scene)[1 - along]]]


def _answer(scene: Scene, state: Any) -> Progress:
    along, model = _harvest_axis(scene) or 0, scene.model
    axes = MAP.axes(scene)[along], MAP.axes(scene)[1 - along]
    values, name = MAP.grid(scene, 400)[along], name_to_text(model.parameter_names[axes[0]])
    stretches = [
        f"from about {number(low, 3)} "
        + ("to the end of the range" if high == values[-1] else f"to {number(high, 3)}")
        for low, high in clearing_ranges(model, scene.parameters, scene.initial, axes, values)
    ]
    what = "harvest" if model.parameters[axes[0]].harvest else "removal rate"
    text = f"no {what} {name} in this range was found to clear the disease and keep every species."
    if stretches:
        text = (
            f"a {what} {name} {', or '.join(stretches)} clears the disease and keeps every species."
        )
    return Progress(
        Reply({"regimes-answer": html.P(html.B(f"With the other sliders as they are, {text}"))})
    )


VIEW = View(
    "regimes",
    "Regime map",
    Question.WHAT_IF,
    60,
    layout,
    MAP.update,
    (
        Job("regimes", MAP.key, MAP.step),
        Job("regimes-answer", _answer_key, _answer),
        Job("regimes-curves", partial(thresholds.key, MAP), partial(thresholds.step, MAP)),
    ),
    applies_to=lambda model: len(model.parameters) > 1 and has_steady_states(model),
    drag=MAP.drag,
    opening=_opening,
    actions={"snap": lambda findings, click: thresholds.clicked_point(MAP, findings.scene, click)},
)
