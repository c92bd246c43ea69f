"""The regime map: the long-run outcome over two parameters."""

from typing import Any

from ecoepi.analysis.maps.bands import regime_band
from ecoepi.analysis.maps.curves import KINDS, Lines, Mark
from ecoepi.analysis.maps.harvesting import clearing_ranges, harvests
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.deadlines import working_time
from ecoepi.web.figures import Figure, joined, line
from ecoepi.web.findings import Findings
from ecoepi.web.job_state import DAMAGED, array_in, count_in
from ecoepi.web.markup import Content, h, hint
from ecoepi.web.outcome_map import FINE, MapView
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply, View
from ecoepi.wording.numbers import number

_CURVE_LINES = 25
_STEP_SECONDS = 0.25
_EXACT_SECONDS = 1.0  # on one line, before a numerical search takes over
_DASHES = dict(zip(KINDS, ("dot", "solid", "dash"), strict=True))


def _preferred(model: Model) -> list[str]:
    """A harvest across, that of the infected if there is one, and then the model's own order."""
    first = [model.parameter_names[index] for index in harvests(model)[:1]]
    is_telling = infected_classes(model) or any(p.harvest for p in model.parameters)
    return list(dict.fromkeys([*(first if is_telling else ()), *model.parameter_names]))


MAP = MapView("regimes", "parameters", lambda model: model.parameters, _preferred, regime_band)


def layout(model: Model) -> Content:
    return MAP.layout(
        "What happens in the long run",
        "Each region lists the stable equilibria, and where the run from the present start goes. "
        "Click to load a point.",
        "regimes-curves-0",
        "regimes-curves-1",
    )


def update(scene: Scene, findings: Findings) -> Reply:
    tools, figure = MAP.frame(scene)
    return Reply({"regimes-tools": tools}, {"regimes-plot": figure})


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
        curves, traces = lines.joined(marks), []
        for kind, dash in _DASHES.items():
            x, y = joined(curve.points for curve in curves if curve.kind == kind).T
            style = {"width": 1.8, "dash": dash, "meta": f"{kind}-{along}", "hoverinfo": "skip"}
            traces.append(line(x, y, kind, "#000000", **style))
        key = hint(
            "Lines: solid for an invasion threshold (transcritical), dashed for a Hopf "
            "bifurcation, dotted for a fold."
        )
        return Progress(
            Reply(
                {"regimes-note": key} if along else {},
                {"regimes-plot": Figure(traces, {}, MAP.revision(scene))},
            ),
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
        Reply({"regimes-answer": h("p", h("b", "With the other sliders as they are, ", text))})
    )


VIEW = View(
    "regimes",
    "Regime map",
    60,
    layout,
    update,
    (
        Job("regimes", MAP.key, MAP.step),
        Job("regimes-answer", _answer_key, _answer),
        _curves_job(0),
        _curves_job(1),
    ),
    applies_to=lambda model: len(model.parameters) > 1 and model.system.is_autonomous,
)
