"""The fit as a job, and its result as part of the scene.

The option "fit_run" asks for a fit: "land" puts its result on the sliders, and "show:ID" does not.
The finished state stays in "fit_state". That is in no link or file, so opening one computes it
again, from the sliders as they stood then ("fit_from"). It is also computed again after an edit
that leaves the mathematics alone, since a mark may bring R₀; until then the earlier one is shown.
"""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ecoepi.analysis.fitting import stages
from ecoepi.analysis.fitting.curves import curves_at
from ecoepi.analysis.fitting.landscape import landscape_of
from ecoepi.analysis.fitting.likelihood import SHARED
from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.posing import pose
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.results import Fit
from ecoepi.analysis.fitting.search import SAME_COST
from ecoepi.errors import InputError
from ecoepi.figures import fits
from ecoepi.figures.extents import round_up
from ecoepi.figures.figure import Figure
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.web.components import action
from ecoepi.web.scene import Json, Scene
from ecoepi.web.scene.sliders import slider_of
from ecoepi.web.scene.values import model_of
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.data.choices import (
    MEASURES,
    Data,
    bounds_in,
    data_in,
    error_in,
    fingerprint,
    free_in,
    spread_in,
)
from ecoepi.web.views.data.history import with_fit
from ecoepi.web.views.shared.job_state import (
    catching_damage,
)
from ecoepi.wording.fitting import STAGES

PLOT = "data-plot"
RUN, STATE, FROM = "fit_run", "fit_state", "fit_from"
LAND, SHOW = "land", "show:"
NO_FIT = dict.fromkeys((RUN, STATE, FROM))
DAMAGED = "The state of this fit is damaged. Press Fit to start it again."
_AGAIN = "Working the fit out again…"
_STEP_SECONDS = 0.25
_DIGITS = range(4, 13)  # of the values on the sliders: the fewest that leave the fit as good


@shared()
def _mathematics(seen: Observables) -> str:
    """Names the equations and what is measured of them, without labels, marks or values."""
    system = seen.model.system
    return fingerprint(
        str((system.variables, system.rates, system.events, seen.formulas, seen.lags))
    )


def _question(scene: Scene, data: Data, model: str | None = None) -> str:
    """Names all that a fit depends on, but for the sliders. `model` is the model's part in that."""
    used = data.shown and data.shown.observe
    parts = [
        model or (data.shown and _mathematics(data.shown.seen)),
        fingerprint(data.text),
        data.said,
        used,
        free_in(scene, data),
        error_in(scene),
    ]
    bounds, spread = bounds_in(scene, data), spread_in(scene)
    # Stored links hold this name, so choices that were not made must not change it.
    return fingerprint(json.dumps(parts + [bounds, spread] * bool(bounds or spread != SHARED)))


def _sliders(scene: Scene) -> Json:
    initial = {k: v for k, v in scene.initial_values.items() if k not in scene.following}
    return {"parameters": scene.parameter_values, "initial": initial}


def problem_in(scene: Scene, data: Data, sliders: Json | None = None) -> Problem:
    given = json.dumps(sliders or _sliders(scene))
    free, bounds = tuple(free_in(scene, data)), json.dumps(bounds_in(scene, data))
    return _problem(data, free, error_in(scene), spread_in(scene), bounds, given)


@shared(16)
def _problem(
    data: Data, free: tuple[str, ...], error: str, spread: str, bounds: str, sliders: str
) -> Problem:
    if data.shown is None:
        raise InputError("Say what at least one series measures.")
    if not free:
        raise InputError("Tick at least one value to estimate.")
    given = json.loads(sliders)
    shown = data.shown
    return pose(
        data.model,
        shown.measurements,
        shown.observe,
        free,
        error,
        given["parameters"],
        given["initial"],
        json.loads(bounds),
        spread=spread,
    )


def fit_in(scene: Scene, data: Data) -> Fit | None:
    """The result, while it still answers what the scene asks."""
    stored = scene.options.get(STATE)
    if not isinstance(stored, dict) or stored.get("of") != _question(scene, data):
        return None
    with suppress(InputError), catching_damage(DAMAGED):
        model = model_of(stored["origin"] | {"parameters": scene.parameter_values})
        then = data_in(replace(scene, model=model)) or data
        return _fit(problem_in(scene, then, stored["sliders"]), stored["state"])
    return None


@shared(16)
def _fit(problem: Problem, text: str) -> Fit:
    state = json.loads(text)
    if state["stage"] != stages.FINISHED:
        raise InputError(DAMAGED)
    fit = Fit(problem, state)
    _ = fit.curves, fit.methods()  # here, where damage is caught
    return fit


def _key(scene: Scene) -> object:
    asked = scene.options.get(RUN)
    with suppress(InputError):
        if isinstance(asked, str) and (data := data_in(scene)):
            question = _question(scene, data)
            # In links that earlier releases wrote, the name is made from the model's whole text.
            names = SHOW + question, SHOW + _question(scene, data, scene.identity)
            is_current = fit_in(scene, data) and scene.options[STATE]["origin"] == scene.origin
            is_due = asked.startswith(LAND) or (asked in names and not is_current)
            return [asked, question] if is_due else None
    return None


def _step(scene: Scene, given: Any) -> Progress:
    if (data := data_in(scene)) is None:
        raise InputError("There is no table to fit.")
    is_new = str(scene.options.get(RUN)).startswith(LAND)
    # Its parts differ from stage to stage, so they are not declared. No kernel trusts their sizes.
    with catching_damage(DAMAGED):
        is_repeated = FROM in scene.options and not is_new
        sliders = json.loads(scene.options[FROM]) if is_repeated else _sliders(scene)
        problem = problem_in(scene, data, sliders)
        state = stages.step(problem, given or stages.begin(problem, 0), _STEP_SECONDS)
        if state["stage"] != stages.FINISHED:
            reply = _so_far(scene, problem, state) if is_new else Reply({"fit-progress": _AGAIN})
            return Progress(reply, state, stages.fraction(state))
        text = json.dumps(state)
        fit = _fit(problem, text)
    question = _question(scene, data)
    options = {
        RUN: SHOW + question,
        FROM: json.dumps(sliders, separators=(",", ":")),
        STATE: {"of": question, "origin": scene.origin, "sliders": sliders, "state": text},
        # Or a new label could undo a match that was made by its words.
        **{MEASURES + name: own for name, own in data.observe.items() if own not in ("", name)},
    }
    change = landing(scene, problem, fit.point) if is_new and not fit.failed else {}
    options |= change.get("options", {}) | ({} if fit.failed else with_fit(scene, fit))
    return Progress(Reply({"fit-progress": []}), change=change | {"options": options})


def _so_far(scene: Scene, problem: Problem, state: stages.State) -> Reply:
    if (best := stages.best_so_far(state)) is None:
        return Reply({"fit-progress": STAGES[state["stage"]]})
    point = np.array(best["point"], float)
    curves = zip(curves_at(landscape_of(problem), point), fits.colours_in(problem), strict=True)
    traces = [
        fits.curve(c.times, c.values, f"best:{c.name}", tint, dash="dot") for c, tint in curves
    ]
    change = landing(scene, problem, point)
    keep = action(
        "Stop, and keep the best so far", change | {"options": change["options"] | NO_FIT}, "link"
    )
    return Reply({"fit-progress": [STAGES[state["stage"]], " ", keep]}, {PLOT: Figure(traces)})


def landing(scene: Scene, problem: Problem, point: Array) -> Json:
    """The change that puts a point on the sliders. One that cannot reach its value is widened."""
    digits = _digits_for(problem, point)
    change: Json = {"options": {}, "horizon": max(scene.horizon, problem.span)}
    for part, values in zip(("parameters", "initial"), problem.setting(point), strict=True):
        before = _sliders(scene)[part]
        change[part] = {
            k: v if v == before.get(k) else float(f"{v:.{digits}g}") for k, v in values.items()
        }
        for name, value in change[part].items():
            low, high = slider_of(scene, name).quantity.range
            if value and value != before.get(name) and not low <= value <= high:
                reach = round_up(2 * abs(value))
                change["options"][f"range:{name}"] = (
                    f"{-reach if value < 0 else 0:g},{reach:g},linear"
                )
    return change


def _digits_for(problem: Problem, point: Array) -> int:
    landscape, values = landscape_of(problem), problem.named(point).values()
    worst = landscape.cost(point) + SAME_COST
    for digits in _DIGITS:
        pairs = zip(problem.unknowns, values, strict=True)
        rounded = [unknown.coordinate(float(f"{value:.{digits}g}")) for unknown, value in pairs]
        if landscape.cost(np.array(rounded)) <= worst:
            break
    return digits


JOB = Job("fit", _key, _step)
