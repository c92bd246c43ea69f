"""`continue_cycles`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ecoepi.analysis.continue_equilibria import continue_equilibria
from ecoepi.analysis.cycles.problem import CycleProblem
from ecoepi.analysis.cycles.refusals import refuse_events_and_forcing
from ecoepi.analysis.cycles.results import CyclePoint, Family
from ecoepi.analysis.cycles.starts import HOPF, Origin
from ecoepi.analysis.cycles.tree import FamilyTree
from ecoepi.analysis.find_cycle import find_cycle
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.runtime.progress import progress
from ecoepi.wording.cycles import public_ending


def continue_cycles(
    model: Model,
    parameter: str,
    range: tuple[float, float],
    parameters: Values | None = None,
    initial: Values | None = None,
    all_families: bool = False,
) -> list[Family]:
    """The families of cycles, stable or not, that are born at the Hopf points within a range.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameter: The name of the one to vary.
        range: Its lowest and highest value.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name. They set the conserved totals.
        all_families: Whether to follow also the branches that leave a period doubling or an
            invasion, and the cycle that the run from `initial` approaches at `parameters`.

    Returns:
        A list with a `Family` for each. Those of the Hopf points come first.

    Example:
        >>> oscillator = ecoepi.parse("x' = y; y' = m*(1 - x^2)*y - x; m = 1")
        >>> found = ecoepi.continue_cycles(oscillator, "m", (0.9, 1.1), all_families=True)
        >>> [(family.origin, family.ending) for family in found]
        [('run', 'range')]
    """
    model = require_model(model, parameters, parameter)
    refuse_events_and_forcing(model.system)
    diagram = continue_equilibria(model, parameter, range, parameters, initial)
    swept = {**(parameters or {}), diagram.parameter: max(diagram.range, key=abs)}
    problem = CycleProblem(model, *model.vectors(swept, initial), diagram)
    tree = FamilyTree(problem, problem.hopf_origins(), all_families)
    if all_families:
        value = float(model.parameter_vector(parameters)[problem.free])
        with suppress(InputError):  # as across a switch, where no family could be followed either
            is_inside = diagram.range[0] <= value <= diagram.range[1]
            if is_inside and (cycle := find_cycle(model, parameters, initial)):
                tree.waiting.append(problem.run_origin(cycle, value))
    families: list[Family] = []
    points: list[CyclePoint] = []
    with progress("Following cycles", None, "cycles") as bar, np.errstate(all="ignore"):
        for origin, step in tree.steps():
            points += step.points
            bar.advance(len(step.points))
            if step.ending:
                _gather(families, problem, origin, points, step.ending)
                points = []
    return families


def _gather(
    families: list[Family],
    problem: CycleProblem,
    origin: Origin,
    points: list[CyclePoint],
    reason: str,
) -> None:
    ending = public_ending(reason)
    if origin.is_second_half:  # both halves begin with the same cycle
        half = families.pop()
        points = [*half.points[::-1], *(points[1:] if half.points else points)]
        reasons = half._reasons and (half._reasons[1], reason)
        families.append(
            replace(half, points=points, ending=ending, beginning=half.ending, _reasons=reasons)
        )
        return
    hopf = problem.hopf_at(origin) if origin.kind == HOPF else None
    parent = families[origin.parent] if origin.parent >= 0 else None
    families.append(
        Family(
            hopf, points, ending, origin.kind, origin.orbit.value, parent,
            notes=problem.notes, _reasons=("", reason),
        )
    )  # fmt: skip
