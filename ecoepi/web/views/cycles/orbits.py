"""The orbit diagram: a few values first, and then all of them from both ends."""

import base64
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.attractors.fates import Fate
from ecoepi.analysis.attractors.orbits.diagram import OrbitDiagram, OrbitSweep, spaced, usual_column
from ecoepi.analysis.attractors.orbits.sweep import Sweep
from ecoepi.analysis.attractors.orbits.visit import Visit
from ecoepi.analysis.attractors.seasons.forcing import is_seasonal
from ecoepi.analysis.attractors.seasons.rhythms import rhythms_of
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.stepping import CEILING, LOG_CEILING
from ecoepi.errors import InputError
from ecoepi.figures.orbits import orbit_frame, orbit_layer
from ecoepi.figures.palette import ACCENT
from ecoepi.figures.traces import label
from ecoepi.model.definition import Array, Model
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.deadlines import working_time
from ecoepi.web.components import Child, card, choice, graph, hint, job_status, switch
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.shared import sweeps
from ecoepi.web.views.shared.job_state import DAMAGED, array_in, count_in
from ecoepi.wording import orbits as words

PLOT = "orbit-plot"
SIZE, STRIDE = 241, 10  # values, and how many of them lie between two of the first look
_STEP_SECONDS = 0.25
_MOST_PEAKS = 32  # at one value; with the other sweep's they fill a column of the plot
_SAMPLES = {"peaks": "Peaks", "periods": "Once a period"}
_SCALES = {"linear": "Linear", "log": "Log"}
_FATES = list(Fate)
# The values in the order of their turns, as counted from the end that each sweep starts at.
_ORDER = [*range(0, SIZE, STRIDE), *range(SIZE)]


@shared()
def applies_to(model: Model) -> bool:
    return bool(model.parameters) and rhythms_of(model.system, model.parameter_vector()).is_periodic


def layout() -> Child:
    return card(
        "Orbit diagram",
        graph(PLOT, "The peaks of the run and its largest Lyapunov exponent against a parameter"),
        html.P(id="orbit-summary"),
        hint(f"{words.HOW_TO_READ} Click to move the slider."),
        tools=[job_status("orbits"), html.Div(id="orbit-tools", className="tools")],
        class_name="orbit-card",
    )


@dataclass(frozen=True, eq=False)
class _Choice:
    scene: Scene

    @lazy
    def axes(self) -> sweeps.Sweep:
        scene, model = self.scene, self.scene.model
        usual = sweeps.sweep_of(scene).parameter.name
        axes = sweeps.sweep_of(scene, scene.option("orbit_parameter", model.parameter_names, usual))
        names = model.variable_names
        shown = scene.option("orbit_variable", names, names[usual_column(model)])
        return replace(axes, variable=model.variables[names.index(shown)])

    @property
    def sample(self) -> str:
        return self.scene.option("orbit_sample", _SAMPLES) if is_seasonal(self.scene.model) else ""

    @property
    def revision(self) -> str:
        return f"{self.axes.revision},{self.sample}"

    def sweep(self) -> Sweep:
        scene, model = self.scene, self.scene.model
        index = model.parameter_names.index(self.axes.parameter.name)
        column, is_sampled = self.axes.column, self.sample == "periods"
        return Sweep(model, scene.parameters, scene.initial, index, column, is_sampled)


def _key(scene: Scene) -> object:
    """Moving the swept parameter's own slider only moves the upright line."""
    if not applies_to(scene.model):
        return None
    chosen = _Choice(scene)
    starts = scene.model.set_starts(scene.parameter_values, scene.initial_values)
    return [chosen.revision, chosen.axes.range, chosen.axes.is_log, chosen.axes.others, starts]


def update(scene: Scene) -> Reply:
    model, chosen = scene.model, _Choice(scene)
    axes, scale = chosen.axes, scene.option("orbit_scale", _SCALES)
    variables, parameters = (
        {q.name: label(q) for q in of} for of in (model.variables, model.parameters)
    )
    tools = [
        choice("orbit_variable", "Show", variables, axes.variable.name),
        choice("orbit_parameter", "against", parameters, axes.parameter.name),
        switch("orbit_sample", "Sample", _SAMPLES, chosen.sample) if chosen.sample else None,
        switch("orbit_scale", "Scale", _SCALES, scale),
    ]
    names, value = (
        map(label, (axes.parameter, axes.variable)),
        scene.parameter_values[axes.parameter.name],
    )
    frame = orbit_frame(
        next(names), next(names), axes.range, axes.is_log, chosen.sample == "periods"
    )
    now = {"type": "line", "x0": value, "x1": value, "yref": "paper", "y0": 0, "y1": 1}
    layout = {
        **frame.layout,
        "yaxis": frame.layout["yaxis"] | {"type": scale},
        "shapes": [now | {"line": {"color": ACCENT, "width": 1.5}}],
    }
    click = {"x": ["parameters", axes.parameter.name]}
    figure = replace(frame, layout=layout, revision=chosen.revision, click=click)
    return Reply({"orbit-tools": tools}, {PLOT: figure})


def _step(scene: Scene, state: Any) -> Progress:
    chosen, begin = _Choice(scene), working_time()
    sweep, values = chosen.sweep(), spaced(*chosen.axes.range, SIZE, chosen.axes.is_log)
    if state is None:
        sweep.refuse_if_impossible(values)
    done, visits, latest = _restored(state, len(scene.initial))
    while done < 2 * len(_ORDER):
        turn, side = divmod(done, 2)
        place = SIZE - 1 - _ORDER[turn] if side else _ORDER[turn]
        visit = sweep.visit(float(values[place]), latest[side] if _ORDER[turn] else None)
        repeats = visit.fate in (Fate.CYCLE, Fate.EQUILIBRIUM)
        visits[side][place] = visit if repeats else visit._replace(peaks=visit.peaks[-_MOST_PEAKS:])
        latest[side], done = visit, done + 1
        if working_time() > begin + _STEP_SECONDS:
            break
    is_done = done == 2 * len(_ORDER)
    rising, falling = (OrbitSweep.of([v or Visit(Fate.UNDECIDED) for v in own]) for own in visits)
    names = chosen.axes.parameter.name, chosen.axes.variable.name
    diagram = OrbitDiagram(*names, sweep.once_per_period, values, rising, falling)
    layer = orbit_layer(diagram, (np.array([v is not None for v in own]) for own in visits))
    reply = Reply(
        {"orbit-summary": diagram.caption() * is_done},
        {PLOT: layer if is_done else replace(layer, layout={})},
    )
    return Progress(
        reply, None if is_done else _stored(done, visits, latest), done / 2 / len(_ORDER)
    )


Visits = list[list[Visit | None]]


def _stored(done: int, visits: Visits, latest: list[Visit | None]) -> dict[str, object]:
    """Each visit is its place, fate, exponent and number of peaks. The peaks follow them all."""
    known = [(k, visit) for k, visit in enumerate([*visits[0], *visits[1]]) if visit is not None]
    heads = [(k, _FATES.index(visit.fate), visit.exponent, len(visit.peaks)) for k, visit in known]
    numbers = np.concatenate([np.ravel(heads), *(visit.peaks for _, visit in known)])
    state: dict[str, object] = {"done": done, "visits": len(known)}
    for side, visit in enumerate(latest):
        last = visit.last if visit and visit.last else []
        faded = visit.faded if visit else ()
        state[f"last{side}"] = [[a.mantissa, a.scale, k in faded] for k, a in enumerate(last)]
    return state | {"numbers": base64.b64encode(numbers.tobytes()).decode()}


def _restored(state: Any, size: int) -> tuple[int, Visits, list[Visit | None]]:
    visits: Visits = [[None] * SIZE for _ in range(2)]
    if state is None:
        return 0, visits, [None, None]
    done, count = count_in(state, "done", 2 * len(_ORDER) - 1), count_in(state, "visits", 2 * SIZE)
    try:
        numbers = np.frombuffer(base64.b64decode(state.get("numbers")))
        heads, peaks = numbers[: 4 * count].reshape(count, 4), numbers[4 * count :]
        if not np.isfinite(peaks).all():
            raise ValueError
        for place, fate, exponent, length in heads.tolist():
            own, peaks = np.split(peaks, [int(length)])
            side, k = divmod(int(place), SIZE)
            visits[side][k] = Visit(
                _FATES[int(fate)], own, exponent if math.isfinite(exponent) else math.nan
            )
    except (TypeError, ValueError, IndexError, OverflowError):
        raise InputError(DAMAGED) from None
    return done, visits, [_latest(array_in(state, f"last{k}", -1, 3), size) for k in range(2)]


def _latest(rows: Array, size: int) -> Visit | None:
    if not len(rows):
        return None
    if len(rows) != size or np.abs(rows[:, 0]).max() > CEILING or rows[:, 1].max() > LOG_CEILING:
        raise InputError(DAMAGED)
    last = [Amount(mantissa, scale) for mantissa, scale, _ in rows.tolist()]
    return Visit(Fate.UNDECIDED, last=last, faded=frozenset(np.flatnonzero(rows[:, 2]).tolist()))


JOB = Job("orbits", _key, _step)
