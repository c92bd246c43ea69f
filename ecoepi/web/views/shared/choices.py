"""Choices that several views offer: of an equilibrium, and of a scene that suits the view."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.catalog import load_entry
from ecoepi.errors import InputError
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.deadlines import OutOfTime, deadline
from ecoepi.web.components import Child, action, choice
from ecoepi.web.scene import Findings, Json, Scene
from ecoepi.web.scene.changes import changed, loading, values_in
from ecoepi.web.views.shared.sweeps import stretches
from ecoepi.wording.numbers import number

_SEARCH_SECONDS = 3.0


def equilibrium_choice(findings: Findings) -> Child:
    """A drop-down list that selects a row, for views that do not show the table."""
    if findings.selected is None:
        return None
    labels = {row.key: f"{row.label}: {row.equilibrium.stability}" for row in findings.rows}
    return choice("selected", "Equilibrium", labels, findings.selected.key)


@dataclass(frozen=True)
class Offer:
    """A button that finds a scene with something to see: of this model, if it has one."""

    name: str  # of its action
    subject: str  # such as "a cycle"
    suits: Callable[[Findings], bool]
    fallback: tuple[str, str]  # a model of the catalogue, and its scenario

    def button(self) -> Child:
        return action(f"Show me a scene with {self.subject}", {"do": self.name}, "offer")

    def __call__(self, findings: Findings, _request: Json) -> Json:
        scene = findings.scene
        with suppress(OutOfTime), deadline(_SEARCH_SECONDS):
            for change, words in _candidates(scene):
                with suppress(InputError):
                    if self.suits(Findings(changed(scene, change))):
                        return change | {"notice": f"{words} Undo takes you back."}
        model = load_entry(self.fallback[0])
        scenario = model.scenario(self.fallback[1])
        notice = (
            f"No scene with {self.subject} was found in your model, so this is "
            f"“{model.title}”. Undo takes you back."
        )
        place = {"model": model.id, "scenario": scenario.name, "notice": notice}
        return values_in(model, scenario) | place


def _candidates(scene: Scene) -> Iterator[tuple[Json, str]]:
    for scenario in scene.model.scenarios:
        yield loading(scene, scenario), f"This is the scenario “{scenario.name}”."
    for name in scene.model.parameter_names if has_steady_states(scene.model) else ():
        for value in stretches(scene, name):
            change = {"parameters": {name: value}, "options": {"selected": None}}
            yield change, f"{name_to_text(name)} is now {number(value)}."
