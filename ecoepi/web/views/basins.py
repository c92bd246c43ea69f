"""Basins of attraction: where the run ends, over two starting values."""

from ecoepi.analysis.maps.bands import basin_band
from ecoepi.model.definition import Model
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, hint
from ecoepi.web.outcome_map import MapView
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Reply, View
from ecoepi.wording.numbers import state_text


def _preferred(model: Model) -> list[str]:
    """An infected class against the last variable, since the start often decides a disease."""
    infected = [variable.name for variable in model.variables[:-1] if variable.infected]
    names = model.variable_names
    return list(dict.fromkeys([*infected[:1], *names[:1] * (not infected), *names[::-1]]))


MAP = MapView("basins", "initial", lambda model: model.variables, _preferred, basin_band)


def layout(model: Model) -> Content:
    return MAP.layout("Where each start leads", "The ring is the present start. Click to move it.")


def update(scene: Scene, findings: Findings) -> Reply:
    tools, figure = MAP.frame(scene)
    others = {
        name: value
        for k, (name, value) in enumerate(scene.initial_values.items())
        if k not in MAP.axes(scene)
    }
    notes = [
        hint(f"Every run starts with {state_text(others)}.") if others else None,
        hint(
            "One colour means that every start here ends alike. The scenario “Two stable "
            "states”, where a model has it, shows more."
        ),
    ]
    return Reply({"basins-tools": tools, "basins-note": notes}, {"basins-plot": figure})


VIEW = View(
    "basins",
    "Basins",
    65,
    layout,
    update,
    (Job("basins", MAP.key, MAP.step),),
    applies_to=lambda model: len(model.variables) > 1 and model.system.is_autonomous,
)
