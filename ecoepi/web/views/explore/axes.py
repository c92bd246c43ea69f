"""Which variables the phase portrait shows."""

from ecoepi.analysis.outcomes.outcome import Fate
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.scene import Findings, Scene
from ecoepi.wording.communities import counted


def chosen_axes(scene: Scene, count: int) -> list[int]:
    """The variables on the axes. No variable is used twice."""
    model, columns = scene.model, list[int]()
    names, scenarios = model.variable_names, [scenario.name for scenario in model.scenarios]
    place = scenarios.index(scene.scenario) if scene.scenario in scenarios else 0
    for letter in "xyz"[:count]:
        free = [name for name in _natural_order(model, place) if names.index(name) not in columns]
        columns.append(names.index(scene.option(f"{letter}_axis", free)))
    return columns


@shared()
def _natural_order(model: Model, scenario: int) -> list[str]:
    """The first variable, a healthy predator, then the rest; but those of a cycle come first.

    Running totals come last. It depends on the scenario and not on the sliders, so the axes hold
    still during a drag.
    """
    first, *rest = model.variables
    rest.sort(key=lambda variable: (variable.role, variable.infected) != ("predator", False))
    names = [variable.name for variable in (first, *rest)]
    names.sort(key=lambda name: model.variable_names.index(name) not in counted(model))
    if not model.scenarios:
        return names
    given = model.scenarios[scenario]
    vectors = model.vectors(given.parameters, given.initial)
    outcome = Findings(Scene(model, *vectors, given.horizon, (), "", {})).outcome
    cycling = outcome.persisting if outcome.fate == Fate.CYCLE else ()
    names.sort(key=lambda name: name not in cycling)
    return sorted(names[:2], key=model.variable_names.index) + names[2:]
