"""What the scene asks of a plan. Whatever it leaves open is offered."""

import json
from typing import NamedTuple

from ecoepi.analysis.harvesting.control.offer import (
    offered_bounds,
    offered_goal,
    variable_parameters,
)
from ecoepi.analysis.harvesting.control.problem import MOST_CONTROLS, Problem, pose
from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables.numbers import POINT, read_number
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.caches import shared
from ecoepi.web.scene import Json, Scene
from ecoepi.web.settings import editor_is_on
from ecoepi.wording.plans import NOTHING_TO_VARY

CONTROLS, AIM, GOAL = "plan_controls", "plan_aim", "plan_goal"
FINAL, DISCOUNT = "plan_final", "plan_discount"
LOW, HIGH = "plan_low:", "plan_high:"  # each followed by a control's name
AIMS = {"maximize": "Gain", "minimize": "Avoid"}


class Choices(NamedTuple):
    """As they stand in the fields."""

    bounds: tuple[tuple[str, str, str], ...]  # each control, with its lowest and highest value
    aim: str
    goal: str
    final: str
    discount: str

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self.bounds]


def _text(scene: Scene, option: str, default: str = "") -> str:
    given = scene.options.get(option)
    return given.strip() if isinstance(given, str) and given.strip() else default


def choices_in(scene: Scene) -> Choices:
    model = scene.model
    asked = dict.fromkeys(_text(scene, CONTROLS).split(","))
    known = [model.parameter_names.index(name) for name in asked if name in model.parameter_names]
    if not (indices := tuple(known[:MOST_CONTROLS]) or variable_parameters(model)[:1]):
        raise InputError(NOTHING_TO_VARY)
    names = [model.parameter_names[index] for index in indices]
    bounds = tuple(
        (name, _text(scene, LOW + name, f"{low:.6g}"), _text(scene, HIGH + name, f"{high:.6g}"))
        for name, (low, high) in zip(
            names, (offered_bounds(model, k) for k in indices), strict=True
        )
    )
    is_gain, formula = offered_goal(model, indices)
    aim, discount = "maximize" if is_gain else "minimize", _text(scene, DISCOUNT, "0")
    if not editor_is_on():
        return Choices(bounds, aim, formula, "", discount)
    goal = _text(scene, GOAL, formula)
    return Choices(bounds, scene.option(AIM, AIMS, aim), goal, _text(scene, FINAL), discount)


def is_offered(model: Model, choices: Choices) -> bool:
    """Whether the goal is still the offered one, which follows the controls."""
    offer = offered_goal(model, tuple(map(model.parameter_names.index, choices.names)))
    return offer == (choices.aim == "maximize", choices.goal)


def question(scene: Scene) -> str:
    """All that the plan depends on, as JSON. The controls' own sliders count only in starts."""
    choices = choices_in(scene)
    values = {k: v for k, v in scene.parameter_values.items() if k not in choices.names}
    horizon = max(int(scene.horizon), 1) if scene.model.system.is_discrete else scene.horizon
    return json.dumps([choices, horizon, values, scene.initial_values])


def problem_in(scene: Scene) -> Problem:
    return _problem(scene.model, question(scene))


@shared(16)
def _problem(model: Model, asked: str) -> Problem:
    texts, horizon, parameters, initial = json.loads(asked)
    choices = Choices(*texts)
    controls = {
        name: (
            _number(f"The lowest {name_to_text(name)}", low),
            _number(f"The highest {name_to_text(name)}", high),
        )
        for name, low, high in choices.bounds
    }
    minimize, maximize = (choices.goal, None) if choices.aim == "minimize" else (None, choices.goal)
    discount = _number("The discount", choices.discount)
    return pose(
        model, controls, minimize, maximize, choices.final, horizon, discount, parameters, initial
    )


def _number(what: str, text: str) -> float:
    if (value := read_number(text, POINT)) is None:
        raise InputError(f"{what} must be a number, not {shorten(text)}.")
    return value


def kept(scene: Scene) -> Json:
    """The options that keep the whole question in a link, whatever is offered later."""
    choices = choices_in(scene)
    options = {CONTROLS: ",".join(choices.names), AIM: choices.aim, GOAL: choices.goal}
    for name, low, high in choices.bounds:
        options |= {LOW + name: low, HIGH + name: high}
    return options
