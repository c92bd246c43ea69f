"""The regime map: the long-run outcome over two parameters."""

from typing import Any

from dash import html

from ecoepi.analysis.maps.bands import regime_band
from ecoepi.analysis.maps.curves import KINDS, Lines, Mark
from ecoepi.analysis.maps.harvesting import clearing_ranges, harvests
from ecoepi.errors import InputError
from ecoepi.figures.figure import Figure
from ecoepi.figures.maps import threshold_curves
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.deadlines import working_time
from ecoepi.web.components import Child, hint
from ecoepi.web.scene import Json, Scene
from ecoepi.web.view import Job, Progress, Question, Reply, View
from ecoepi.web.views.shared.job_state import DAMAGED, array_in, count_in
from ecoepi.web.views.shared.outcome_map import FINE, MapView
from ecoepi.web.views.shared.sweeps import lively
from ecoepi.wording.numbers import number

_CURVE_LINES = 25
_STEP_SECONDS = 0.25
_EXACT_SECONDS = 1.0  # on one line, before a numerical search takes over
_LINES = {
    "transcritical": "solid for an invasion threshold (transcritical)",
    "hopf": "dashed for a Hopf bifurcation",
    "fold": "dotted for a fold",
}


def _preferred(model: Model) -> list[str]:
    """A harvest across, that of the infected if there is one, and then the model's own order."""
    first = [model.parameter_names[index] for index in harvests(model)[:1]]
    is_telling = infected_classes(model) or any(p.harvest for p in model.parameters)
    return list(dict.fromkeys([*(first if is_telling else ()), *model.parameter_names]))


MAP = MapView("regimes", "parameters", lambda model: model.parameters, _preferred, regime_band)


def layout(model: Model) -> Child:
    return MAP.layout(
        "What happens in the long run",
        "Each region lists the stable equilibria, and where the run from the present start goes. "
        "Click to load a point.",
        "regimes-curves-0",
        "regimes-curves-1",
    )


def _opening(scene: Scene) -> Json:
    """Two parameters along which something happens, unless the user has chosen."""
    if "regimes_x" in scene.options:
        return {}
    usual = _preferred(scene.model)
    across, up, *_ = dict.fromkeys([*lively(scene, usual, 2), *usual])
    return {"regimes_x": across, "regimes_y": scene.options.get("regimes_y", up)}


def _curves_job(along: int) -> Job:
    def step(scene: Scene, state: Any) -> Progress:
        grid, end = MAP.grid(scene, FINE), working_time() + _STEP_SECONDS
        lines = Lines(
            scene.model,
            scene.parameters,
            MAP.axes(scene),
            grid,
            along,
            _CURVE_LINES,
            scene.initial,
            _EXACT_SECONDS,
        )
        done, marks = _restored(state)
        for index in range(done, _CURVE_LINES):
            marks += lines.marks_on(index)
            done += 1
            if working_time() > end:
                break
        figure = Figure(threshold_curves(lines.joined(marks), f"-{along}"))
        key = hint(f"Lines, where there are any: {', '.join(_LINES.values())}.")
        return Progress(
            Reply({"regimes-note": key} if along else {}, {"regimes-plot": figure}),
            {"done": done, "marks": marks} if done < _CURVE_LINES else None,
            done / _CURVE_LINES,
        )

    return Job(f"regimes-curves-{along}", MAP.key, step)


def _restored(state: Any) -> tuple[int, list[Mark]]:
    if state is None:
        return 0, []
    done, rows = count_in(state, "done", _CURVE_LINES), array_in(state, "marks", -1, 4, most=1000)
    if not ((rows[:, :2] >= 0) & (rows[:, :2] < (done, len(KINDS)))).all():
        raise InputError(DAMAGED)
    return done, [Mark(int(a), int(b), int(c), value) for a, b, c, value in rows.tolist()]


def _harvest_axis(scene: Scene) -> int | None:
    if not any(variable.infected for variable in scene.model.variables):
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
        _curves_job(0),
        _curves_job(1),
    ),
    applies_to=lambda model: len(model.parameters) > 1 and model.system.is_autonomous,
    drag=MAP.drag,
    opening=_opening,
)
