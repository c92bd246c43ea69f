"""Ticks under each slider, where the stable outcome changes if that parameter alone moves."""

import time
from typing import Any

from ecoepi.errors import InputError
from ecoepi.runtime.deadlines import OutOfTime, deadline
from ecoepi.web.markup import Content, h
from ecoepi.web.scene import Scene
from ecoepi.web.sweep_choice import start_that_matters, sweep_of
from ecoepi.web.view import Job, Progress, Reply

# A drag that begins during a step shares the processor with it, so steps are very short.
STEP_SECONDS = 0.05
SLIDER_SECONDS = 1.5
CELLS = 32


def key(scene: Scene) -> object:
    applies = scene.model.parameters and scene.model.system.is_autonomous
    return [*scene.parameters.tolist(), *start_that_matters(scene).tolist()] if applies else None


def step(scene: Scene, state: Any) -> Progress:
    names = scene.model.parameter_names if key(scene) else ()
    done = 0 if state is None else state
    if type(done) is not int or not 0 <= done < len(names):
        raise InputError("The thresholds lost their place. Move a slider to start them again.")
    slots, begin = {}, time.monotonic()
    for name in names[done:]:
        try:
            with deadline(SLIDER_SECONDS):
                slots[f"ticks-{name}"] = ticks(scene, name)
        except OutOfTime:  # the rest would be as slow
            left = scene.model.parameters[done + len(slots) :]
            return Progress(Reply(slots | {f"ticks-{p.name}": _unknown(p.range[1]) for p in left}))
        if time.monotonic() - begin > STEP_SECONDS:
            break
    done += len(slots)
    return Progress(Reply(slots), done if done < len(names) else None, done / len(names))


def ticks(scene: Scene, name: str) -> Content:
    sweep = sweep_of(scene, name)
    low, high = sweep.parameter.range
    words: dict[str, list[str]] = {}  # points at one value share a tick
    for point in sweep.diagram(CELLS).special_points:
        if point.changes_outcome and low <= point.value <= high:
            words.setdefault(f"{point.value:.7g}", []).append(point.explanation)
    tips = {value: " ".join(dict.fromkeys(texts)) for value, texts in words.items()}
    return [
        h("span", role="img", tabindex=0, data_at=value, data_tip=tip, aria_label=tip)
        for value, tip in tips.items()
    ]


def _unknown(place: float) -> Content:
    """Without this, an empty track would claim that nothing changes along it."""
    tip = "Finding this slider's thresholds takes too long here. Try the Bifurcations view."
    return h("span", "?", role="img", tabindex=0, data_at=place, data_tip=tip, aria_label=tip)


PAGE_JOB = Job("thresholds", key, step)
