"""The job that draws the threshold curves on the regime map, and clicks on their special points."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from dash import html

from ecoepi.analysis.bifurcations.two_parameters.continuation import Search, plane_at
from ecoepi.analysis.bifurcations.two_parameters.results import (
    FoldedCycle,
    ThresholdPoint,
    Thresholds,
)
from ecoepi.analysis.cycles.collocation import MOST_INTERVALS
from ecoepi.analysis.cycles.condensation import DEGREE, GLOBALS
from ecoepi.analysis.cycles.folds import ENDINGS, MOST_STEPS, Checkpoint, Vectors, follow_cycle_fold
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.errors import InputError
from ecoepi.figures.figure import Figure
from ecoepi.figures.thresholds import (
    STYLES,
    drawn_stretches,
    share_of,
    shown_points,
    threshold_layer,
)
from ecoepi.model.definition import Model
from ecoepi.model.state_space import Interval, with_formulas
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import OutOfTime, deadline, working_time
from ecoepi.web.components import Child, action, attributes, hint, term
from ecoepi.web.scene import Json, Scene
from ecoepi.web.view import Progress, Reply
from ecoepi.web.views.shared.job_state import (
    FLAG,
    Count,
    Many,
    Maybe,
    Numbers,
    OneOf,
    Real,
    Record,
    Row,
    UpTo,
    entry_in,
    require,
)
from ecoepi.web.views.shared.outcome_map import MapView
from ecoepi.web.views.shared.sweeps import start_that_matters
from ecoepi.wording import thresholds as words
from ecoepi.wording.numbers import state_text

STEP_SECONDS = 0.25
_FACES_IN_A_STEP = 8  # a count, not a time, so that every worker makes the same rounds
_MOST_ROUNDS = 200  # of so many faces each
_MOST_FOLDS = 100  # bounds a state that has been through the browser
_WITHIN_REACH = 0.02  # of the visible axes: a click this near a point is meant for it


class _Problem(NamedTuple):
    model: Model
    parameters: tuple[float, ...]  # with those on the axes set to 1
    start: tuple[float, ...]
    axes: tuple[int, int]
    ranges: tuple[Interval, ...]


def _problem(view: MapView, scene: Scene) -> _Problem:
    """It stays the same while the two sliders on the axes move."""
    model, axes, others = scene.model, view.axes(scene), scene.parameters.copy()
    others[list(axes)] = 1.0
    start = start_that_matters(scene)
    start = with_formulas(model, model.formulas_in(scene.parameters, start), others, start)
    ranges = tuple((low, high) for low, high, _ in view.spans(scene))
    return _Problem(model, tuple(others.tolist()), tuple(start.tolist()), axes, ranges)


def key(view: MapView, scene: Scene) -> object:
    return None if is_iterated(scene.model) else _problem(view, scene)[1:]  # all but the model


@shared(16)
def _searched(problem: _Problem, rounds: int) -> Search:
    """A worker that lacks the earlier rounds does them again. Callers must not change it."""
    if rounds:
        search = _searched(problem, rounds - 1).copy()
    else:
        model, others, start, axes, (across, up) = problem
        search = Search(plane_at(model, np.array(others), np.array(start), axes, (across, up)))
    with np.errstate(all="ignore"):
        for _ in zip(range(_FACES_IN_A_STEP), search.faces(), strict=False):
            pass
    return search


def step(view: MapView, scene: Scene, state: Any) -> Progress:
    """The state holds the rounds of faces done, each fold of cycles so far, and its checkpoint."""
    declared = _state(len(scene.initial))
    state = None if state is None else declared.decode(state)
    rounds = state["rounds"] if state else 0
    search = _searched(_problem(view, scene), rounds).copy()
    rounds += not search.is_done
    following: Json = {"rounds": rounds, "folds": [], "cycles": [], "checkpoint": None}
    if search.is_done and state is not None:
        with np.errstate(all="ignore"):
            following |= _fold_cycles(search, state)
    found, is_finished = search.result(), search.is_done and not search.waiting
    layer = Figure(threshold_layer(found, [is_log for *_, is_log in view.spans(scene)]))
    reply = Reply({f"{view.name}-note": _listing(found)}, {f"{view.name}-plot": layer})
    folds = len(following["folds"]) + 1
    of_the_folds = folds / (folds + len(search.waiting)) if search.is_done else 0.0
    fraction = (search.fraction + of_the_folds) / 2
    return Progress(reply, None if is_finished else declared.encode(following), fraction)


def _state(variables: int) -> Record:
    cycle = Row(
        FoldedCycle, values=Numbers(UpTo(variables + 2)), period=Real(), changes_outcome=FLAG
    )
    cycles, ending = Many(cycle, MOST_STEPS + 1), OneOf(ENDINGS)
    vector = Numbers(UpTo(DEGREE * (MOST_INTERVALS + 1) * variables + GLOBALS))
    checkpoint = Record(
        Checkpoint,
        lengths=Numbers(UpTo(MOST_INTERVALS + 1, least=2), is_positive=True),
        vectors=Row(Vectors, cycle=vector, tangent=vector, sideways=vector),
        step=Real(),
        steps_taken=Count(MOST_STEPS),
        likely_ending=ending,
    )
    return Record(
        rounds=Count(_MOST_ROUNDS),
        folds=Many(Record(cycles=cycles, ending=ending), _MOST_FOLDS),
        cycles=cycles,  # of the fold under way
        checkpoint=Maybe(checkpoint),
    )


def _fold_cycles(search: Search, state: Json) -> Json:
    folds, end = state["folds"], working_time() + STEP_SECONDS
    for fold in folds:
        _check_next_fold(search, fold["cycles"])
        search.add_cycle_fold(fold["cycles"], fold["ending"])
    if not search.waiting:
        return {"folds": folds}
    checkpoint = state["checkpoint"]
    cycles = state["cycles"] if checkpoint else []
    _check_next_fold(search, cycles, checkpoint)
    for latest in follow_cycle_fold(search.waiting[0], checkpoint):
        cycles += [latest.cycle] if latest.cycle else []
        if latest.checkpoint is None or working_time() > end:
            break
    if latest.checkpoint is None:
        search.add_cycle_fold(cycles, latest.ending)
        return {"folds": [*folds, {"cycles": cycles, "ending": latest.ending}]}
    return {"folds": folds, "cycles": cycles, "checkpoint": latest.checkpoint}


def _check_next_fold(
    search: Search, cycles: list[FoldedCycle], checkpoint: Checkpoint | None = None
) -> None:
    """Their sizes depend on the face where the fold starts."""
    require(search.waiting)
    field = search.waiting[0].at.field
    require(all(len(cycle.values) == len(field.places) for cycle in cycles))
    if checkpoint:
        size = DEGREE * len(checkpoint.lengths) * len(field.present) + GLOBALS
        require(all(len(vector) == size for vector in checkpoint.vectors))


def _listing(found: Thresholds) -> list[Child]:
    drawn, points = drawn_stretches(found), shown_points(found)
    lines = [_line_key(style) for style in STYLES if any(style == name for name, _ in drawn)]
    unlisted = sum(point not in points for point in found.special_points)
    return [
        html.Ul(lines, className="checks keyed") if lines else None,
        None if all(flag for _, flag in drawn) else hint(words.FAINT),
        html.Ol(list(map(_entry, points)), className="special-points") if points else None,
        hint(words.more_points(unlisted)) if unlisted else None,
        *(hint(note) for note in found.notes if note != words.SEARCHED),  # the legend says that
    ]


def _line_key(style: str) -> Child:
    colour, _, glyph = STYLES[style]
    sample = html.Span(
        glyph, className="swatch line", style={"color": colour}, **attributes(aria_hidden=True)
    )
    return html.Li([sample, term(words.CURVE_NAMES[style], words.CURVE_MEANINGS[style])])


def _entry(point: ThresholdPoint) -> Child:
    load = action(
        state_text(point.values, 6).replace(" = ", "\u00a0=\u00a0"), _going_to(point), "link"
    )
    detail = hint(words.POINT_NAMES[point.kind][0], " at ", load)
    return html.Li(
        [html.P(point.explanation), detail], className="" if point.changes_outcome else "minor"
    )


def _going_to(point: ThresholdPoint) -> Json:
    return {"parameters": {name: float(f"{value:.9g}") for name, value in point.values.items()}}


def clicked_point(view: MapView, scene: Scene, request: Json) -> Json:
    """The change that goes exactly to the special point under a click; empty if there is none."""
    if is_iterated(scene.model):
        return {}
    spots = [entry_in(request, letter, Numbers(3)).tolist() for letter in "xy"]
    scales = [is_log for *_, is_log in view.spans(scene)]

    def gap(point: ThresholdPoint) -> float:
        sides = zip(point.values.values(), spots, scales, strict=True)
        return math.hypot(*(
            share_of(value, (low, high), is_log) - share_of(clicked, (low, high), is_log)
            for value, (clicked, low, high), is_log in sides
        ))  # fmt: skip

    with suppress(OutOfTime, InputError, ZeroDivisionError), deadline(STEP_SECONDS):
        searches = (_searched(_problem(view, scene), rounds) for rounds in range(_MOST_ROUNDS))
        points = next((shown_points(each.result()) for each in searches if each.is_done), [])
        if points and gap(nearest := min(points, key=gap)) < _WITHIN_REACH:
            return _going_to(nearest)
    return {}
