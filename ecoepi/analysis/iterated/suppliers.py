"""Which models supply a map."""

from ecoepi.analysis.iterated.generations.problem import GenerationsProblem
from ecoepi.analysis.iterated.interface import MapProblem
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.seasons.problem import PeriodicProblem
from ecoepi.model.definition import Model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.numerics.arrays import Array


def problem_at(model: Model, parameters: Array, initial: Array, state: Array) -> MapProblem:
    """`state` is that at a whole period. Raises `NotPeriodic`."""
    kind = GenerationsProblem if is_timeless_map(model) else PeriodicProblem
    return kind.at(model, parameters, initial, state)


def has_steady_states(model: Model) -> bool:
    """Whether it has equilibria, or periodic states in their place."""
    return model.system.is_autonomous or is_iterated(model)
