"""`continue_cycles`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ecoepi.analysis.bifurcations.diagram import continue_equilibria
from ecoepi.analysis.cycles.families import CyclePoint, Family, Setting
from ecoepi.analysis.cycles.refusals import refuse_events_and_forcing
from ecoepi.analysis.cycles.starts import HOPF, Origin
from ecoepi.analysis.cycles.tree import Tree
from ecoepi.analysis.find_cycle import find_cycle
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.runtime.progress import progress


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
    setting = Setting(model, *model.vectors(swept, initial), diagram)
    tree = Tree(setting, setting.hopf_origins(), all_families)
    if all_families:
        value = float(model.parameter_vector(parameters)[setting.free])
        with suppress(InputError):  # as across a switch, where no family could be followed either
            is_inside = diagram.range[0] <= value <= diagram.range[1]
            if is_inside and (cycle := find_cycle(model, parameters, initial)):
                tree.waiting.append(setting.run_origin(cycle, value))
    families: list[Family] = []
    points: list[CyclePoint] = []
    with progress("Following cycles", None, "cycles") as bar, np.errstate(all="ignore"):
        for origin, stride in tree.strides():
            points += stride.points
            bar.advance(len(stride.points))
            if stride.ending:
                _gather(families, setting, origin, points, stride.ending)
                points = []
    return families


def _gather(
    families: list[Family], setting: Setting, origin: Origin, points: list[CyclePoint], ending: str
) -> None:
    if origin.is_second_half:  # both halves begin with the same cycle
        half = families.pop()
        points = [*half.points[::-1], *points[bool(half.points) :]]
        families.append(replace(half, points=points, ending=ending, beginning=half.ending))
        return
    hopf = setting.hopf_at(origin) if origin.kind == HOPF else None
    parent = families[origin.parent] if origin.parent >= 0 else None
    families.append(Family(hopf, points, ending, origin.kind, origin.orbit.value, parent))
