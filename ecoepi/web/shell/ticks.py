"""Ticks under each slider, where the stable outcome changes if that parameter alone moves."""

import time
from typing import Any

from dash import html

from ecoepi.analysis.iterated.continuation.survey import QUICK
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.errors import InputError
from ecoepi.runtime.deadlines import OutOfTime, deadline
from ecoepi.web.components import Child, attributes, tip
from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import slider_of
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.shared.sweeps import start_that_matters, sweep_of, thresholds

# A drag that begins during a step shares the processor with it, so steps are very short.
STEP_SECONDS = 0.05
SLIDER_SECONDS = 1.5
SURVEY_SECONDS = 5.0  # for one slider of a map, in many steps
# Without it, an empty track would claim that nothing changes along it.
_TOO_SLOW = "Finding this slider's thresholds takes too long here. Try the Bifurcations view."


def key(scene: Scene) -> object:
    applies = scene.model.parameters and has_steady_states(scene.model)
    ranges = [value for name, value in scene.options.items() if name.startswith("range:")]
    return (
        [scene.parameters.tolist(), start_that_matters(scene).tolist(), ranges] if applies else None
    )


def step(scene: Scene, state: Any) -> Progress:
    names = scene.model.parameter_names if key(scene) else ()
    done = 0 if state is None else state
    if type(done) is not int or not 0 <= done < len(names):
        raise InputError("The thresholds lost their place. Move a slider to start them again.")
    parts, begin = {}, time.monotonic()
    for name in names[done:]:
        try:
            with deadline(SLIDER_SECONDS):
                if (marks := _ticks_if_ready(scene, name)) is None:
                    break
                parts[f"ticks-{name}"] = marks
        except OutOfTime:  # the rest would be as slow
            left = scene.model.parameters[done + len(parts) :]
            return Progress(
                Reply(parts | {f"ticks-{p.name}": [_tick(1, _TOO_SLOW, "?")] for p in left})
            )
        if time.monotonic() - begin > STEP_SECONDS:
            break
    done += len(parts)
    return Progress(Reply(parts), done if done < len(names) else None, done / len(names))


def _ticks_if_ready(scene: Scene, name: str) -> list[Child] | None:
    if is_iterated(scene.model):
        survey = sweep_of(scene, name).survey(QUICK)
        try:
            survey.advance(STEP_SECONDS)
        except InputError as refusal:  # as when moving one period alone leaves no common one
            return [_tick(1, str(refusal), "?")]
        if not survey.is_done:
            return [_tick(1, _TOO_SLOW, "?")] if survey.seconds > SURVEY_SECONDS else None
    return ticks(scene, name)


def ticks(scene: Scene, name: str) -> list[Child]:
    words: dict[str, list[str]] = {}  # points at one value share a tick
    for point in thresholds(scene, name):
        words.setdefault(f"{point.value:.7g}", []).append(point.explanation)
    fraction_of = slider_of(scene, name).fraction_of
    return [
        _tick(fraction_of(float(value)), " ".join(dict.fromkeys(texts)), data_at=value)
        for value, texts in words.items()
    ]


def _tick(fraction: float, text: str, sign: str = "", **more: str) -> Child:
    mark = html.Span(sign, role="img", tabIndex=0, **attributes(aria_label=text, **more))
    return tip(mark, text, className="tick", left=f"{fraction:.2%}")


JOB = Job("thresholds", key, step)
