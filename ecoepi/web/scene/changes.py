"""From one scene to the next.

A change is JSON. It may hold "model" or "source", "view", "scenario", "horizon", "starts" and
"pins", which replace the present ones; and "parameters", "initial" and "options", which are merged
into them, None removing an entry. A new model, or "reset", first puts all back to how it opens.
A reset keeps the table of data, and a new model does not.
"""

import base64
from collections.abc import Collection

from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Scenario
from ecoepi.web.scene.values import Json, Scene, expect, opening_scenario, starts_of

# They belong to the room and its lecturer, not to the model.
ROOM_OPTIONS = ("theme", "present", "figure_size", "lesson_draft")
# A table, and what holds for it whichever model is fitted to it.
DATA_OPTIONS = (
    "data",
    "data_example",
    "data_reading",
    "data_sheets",
    "fit_error",
    "fit_spread",
    "fit_history",
)
NAME = "name"  # the option that holds what the work was saved as
_MERGED = ("parameters", "initial", "options")


def changed(scene: Scene, change: Json) -> Scene:
    base = scene.to_json()
    origin = {key: change[key] for key in ("model", "source") if key in change} or scene.origin
    if origin != scene.origin or change.get("reset"):
        kept = ROOM_OPTIONS + DATA_OPTIONS * (origin == scene.origin)
        base = origin | {"view": scene.view, "options": options_among(scene, kept)}
    data = base | change
    for part in _MERGED:
        entries = base.get(part, {}) | expect(change.get(part, {}), dict, part)
        data[part] = {name: value for name, value in entries.items() if value is not None}
    return Scene.from_json(data)


def options_among(scene: Scene, names: Collection[str]) -> Json:
    return {name: value for name, value in scene.options.items() if name in names}


def about_data(scene: Scene) -> Json:
    """The options that hold the table, how it meets this model, and the fit."""
    return {k: value for k, value in scene.options.items() if k.startswith(("data", "fit_"))}


def name_of(scene: Scene) -> str:
    return name if isinstance(name := scene.options.get(NAME), str) else ""


def title_of(scene: Scene) -> str:
    model = scene.model
    is_untitled = model.title == Model.title
    return name_of(scene) or model.title + f" in {', '.join(model.variable_names)}" * is_untitled


def scenarios_of(model: Model) -> tuple[Scenario, ...]:
    return model.scenarios or (opening_scenario(model),)


def present_scenario(scene: Scene) -> Scenario:
    scenarios = scenarios_of(scene.model)
    return next((s for s in scenarios if s.name == scene.scenario), scenarios[0])


def values_in(model: Model, scenario: Scenario) -> Json:
    return {
        "parameters": {p.name: p.value for p in model.parameters} | dict(scenario.parameters),
        "initial": starts_of(model, scenario),
        "horizon": scenario.horizon,
    }


def loading(scene: Scene, scenario: Scenario) -> Json:
    """The change that loads a scenario. Locked axes stay."""
    zooms = [name for name in scene.options if name.startswith("zoom:")]
    dropped = dict.fromkeys(["selected", *([] if scene.options.get("lock") else zooms)])
    place = {"scenario": scenario.name, "starts": [], "options": dropped}
    return values_in(scene.model, scenario) | place


def uploaded(request: Json) -> tuple[bytes, str]:
    """The bytes and the name of a file that came with a request."""
    try:
        data = base64.b64decode(expect(request.get("data"), str, "data"), validate=True)
    except ValueError:
        raise InputError("The file did not arrive whole. Try again.") from None
    return data, expect(request.get("name", ""), str, "name")
