"""A control and a goal to begin with, from the model alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.harvesting.removal import harvests, removal
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.definition import LARGEST_VALUE, Model
from ecoepi.model.infection import infected_classes
from ecoepi.model.spelling import to_text
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_MEASURE = re.compile(r"vaccin|treat|isolat|quarantin|cull|control|effort|harvest", re.IGNORECASE)
_NATURAL = re.compile(r"death|mortal|extinct|dilut|decay", re.IGNORECASE)
_USUAL_NAME = re.compile(r"u_?\d*")
_MOST_STEPS = 20_000
_SAMPLES = 200
_LEEWAY = 0.5  # of a rate that is no measure, either way


class Offer(NamedTuple):
    is_gain: bool
    formula: str


@shared()
def variable_parameters(model: Model) -> tuple[int, ...]:
    """Those that act all the time, the likeliest measures first."""
    system = model.system
    parts = [(e.time or 0, e.period or 0, *dict(e.assignments).values()) for e in system.events]
    in_events = sympy.Tuple(*parts).free_symbols
    acting = (
        in_events if system.is_discrete else sympy.Tuple(*system.rates).free_symbols - in_events
    )
    removing = harvests(model)

    def rank(index: int) -> tuple[bool, bool, int]:
        place = removing.index(index) if index in removing else len(removing)
        return not model.parameters[index].harvest, not _is_measure(model, index), place

    return tuple(sorted((k for k, p in enumerate(system.parameters) if p in acting), key=rank))


def _is_measure(model: Model, index: int) -> bool:
    """Whether people do it, so that 0 is the value that costs nothing. Else nature has set it."""
    own = model.parameters[index]
    if own.harvest or _MEASURE.search(own.meaning) or _USUAL_NAME.fullmatch(own.name):
        return True
    could_be_a_harvest = not (model.has_disease or _NATURAL.search(own.meaning))
    return index in harvests(model) and (could_be_a_harvest or own.value == 0)


def offered_bounds(model: Model, index: int) -> tuple[float, float]:
    value = float(_opening(model)[0][index])
    if _is_measure(model, index) or value == 0:
        return model.parameters[index].range
    ends = sorted(float(f"{value * (1 + side * _LEEWAY):.3g}") for side in (-1, 1))
    low, high = model.parameters[index].range
    return (max(ends[0], low), min(ends[1], high)) if low <= value <= high else (ends[0], ends[1])


@shared()
def offered_goal(model: Model, indices: tuple[int, ...]) -> Offer:
    """The yield of harvests; else few infected, or much of the first population, for an effort.

    The effort is quadratic, and all of it costs as much as that population's usual level.
    """
    infected = infected_classes(model)

    def is_harvest(index: int) -> bool:
        sources = removal(model, index).sources
        is_for_yield = model.parameters[index].harvest or not infected
        return _is_measure(model, index) and is_for_yield and not set(sources) <= set(infected)

    if all(map(is_harvest, indices)):
        total = sympy.Add(*(removal(model, index).rate for index in indices))
        return Offer(True, to_text(total, model.system.variables))
    counted = list(infected) or [0]
    level = _usual_level(model, counted)
    terms = [" + ".join(model.variable_names[k] for k in counted)]
    terms += [_effort(model, index, level) for index in indices]
    return Offer(not infected, (" + " if infected else " - ").join(terms))


def _opening(model: Model) -> tuple[Array, Array, float]:
    """The parameters, the start and the horizon that the model opens on."""
    if not model.scenarios:
        return *model.vectors(None, None), model.horizon
    scenario = model.scenarios[0]
    return *model.vectors(scenario.parameters, scenario.initial), scenario.horizon


def _usual_level(model: Model, counted: Sequence[int]) -> float:
    run = solve(model, *_opening(model), _MOST_STEPS)
    states = run.states_at(np.linspace(0, run.end, _SAMPLES))
    level = float(np.abs(states[:, list(counted)]).sum(axis=1).mean())
    return level if 0 < level < LARGEST_VALUE else 1.0


def _effort(model: Model, index: int, level: float) -> str:
    name = model.parameter_names[index]
    free = 0.0 if _is_measure(model, index) else float(_opening(model)[0][index])
    reach = max(abs(end - free) for end in offered_bounds(model, index))
    change = f"({name} {'-' if free > 0 else '+'} {abs(free):.6g})" if free else name
    weight = float(f"{level / reach**2:.1g}")
    return f"{weight:g}*" * (weight != 1) + f"{change}^2"
