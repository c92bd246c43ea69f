"""Check what a lesson says will happen against the engine."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.find_periodic_states import periodic_states_at
from ecoepi.analysis.outcomes.outcome import judge
from ecoepi.analysis.reproduction.next_generation import reproduction_numbers
from ecoepi.analysis.reproduction.number import reproduction_from, reproduction_of
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.lessons.reader import Lesson
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

AGREEMENT = 0.01  # relative, for the numbers that a lesson quotes
# In a lesson file, "undecided" stands for every other fate too, such as chaos.
NOT_UNDECIDED = ("equilibrium", "cycle", "unbounded", "stopped")


def mistakes(lesson: Lesson) -> Iterator[str]:
    model = lesson.model
    for number, step in enumerate(lesson.steps, start=1):
        parameters, start = model.vectors(step.after.parameters, step.after.initial)
        found = equilibria_at(model, parameters, start) if model.system.is_autonomous else None
        outcome = judge(solve(model, parameters, start, step.after.horizon), found)
        facts: dict[str, object] = {
            "fate": outcome.fate.value,
            "persisting": sorted(outcome.persisting),
            "period": outcome.period,
        }
        if found is None:
            facts |= _seasonal_facts(model, parameters, start, step.expected)
        else:
            facts["r0"] = _r0(found) if "r0" in step.expected else None
            facts["stability"] = {point.name: point.stability.value for point in found}
            facts["kind"] = {point.name: point.kind for point in found}
        if step.expected.get("fate") == "undecided" and facts["fate"] not in NOT_UNDECIDED:
            facts["fate"] = "undecided"
        for key, stated in step.expected.items():
            if not _agrees(stated, fact := facts.get(key)):
                yield f"Step {number} expects {key} = {stated}, but the engine finds {fact}."


def _r0(found: Equilibria) -> float | None:
    """On a line of disease-free states, as in a closed SIR model, the start picks one."""
    with suppress(InputError):
        if found.continua:
            return reproduction_from(found).value
    numbers = reproduction_numbers(found.space.model, found.space.own_parameters, found)
    return numbers[-1].value if numbers else None


def _seasonal_facts(
    model: Model, parameters: Array, start: Array, wanted: Collection[str]
) -> dict[str, object]:
    """Periodic states stand in for equilibria. A model that is not periodic has neither fact."""
    facts: dict[str, object] = {}
    with suppress(InputError):
        if "r0" in wanted:
            facts["r0"] = reproduction_of(model, parameters, start).value
    with suppress(InputError):
        if "stability" in wanted:
            states = periodic_states_at(model, parameters, start)
            # Of several with one name, a lesson means the one that can be seen.
            ordered = sorted(states, key=lambda state: state.stability == "stable")
            facts["stability"] = {state.name: state.stability.value for state in ordered}
    return facts


def _agrees(stated: object, found: object) -> bool:
    if isinstance(stated, dict) and isinstance(found, dict):
        return all(found.get(name) == value for name, value in stated.items())
    if isinstance(stated, int | float) and isinstance(found, float):
        return math.isclose(stated, found, rel_tol=AGREEMENT)
    return (sorted(stated) if isinstance(stated, list) else stated) == found
