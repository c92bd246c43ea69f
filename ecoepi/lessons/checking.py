"""Check what a lesson says will happen against the engine."""

import math
from collections.abc import Iterator

from ecoepi.analysis.attractors.outcome import judge
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.reproduction.next_generation import reproduction_numbers
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.lessons.reader import Lesson

AGREEMENT = 0.01  # relative, for the numbers that a lesson quotes
# In a lesson file, "undecided" stands for every other fate too, such as chaos.
NOT_UNDECIDED = ("equilibrium", "cycle", "unbounded", "stopped")


def mistakes(lesson: Lesson) -> Iterator[str]:
    model = lesson.model
    for number, step in enumerate(lesson.steps, start=1):
        parameters, start = model.vectors(step.after.parameters, step.after.initial)
        found = equilibria_at(model, parameters, start)
        outcome = judge(solve(model, parameters, start, step.after.horizon), found)
        numbers = reproduction_numbers(model, parameters, found)
        facts = {
            "fate": outcome.fate.value,
            "persisting": sorted(outcome.persisting),
            "period": outcome.period,
            "r0": numbers[-1].value if numbers else None,
            "stability": {point.name: point.stability.value for point in found},
            "kind": {point.name: point.kind for point in found},
        }
        if step.expected.get("fate") == "undecided" and facts["fate"] not in NOT_UNDECIDED:
            facts["fate"] = "undecided"
        for key, stated in step.expected.items():
            if not _agrees(stated, facts[key]):
                yield f"Step {number} expects {key} = {stated}, but the engine finds {facts[key]}."


def _agrees(stated: object, found: object) -> bool:
    if isinstance(stated, dict) and isinstance(found, dict):
        return all(found.get(name) == value for name, value in stated.items())
    if isinstance(stated, int | float) and isinstance(found, float):
        return math.isclose(stated, found, rel_tol=AGREEMENT)
    return (sorted(stated) if isinstance(stated, list) else stated) == found
