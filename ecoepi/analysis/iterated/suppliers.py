"""Which models supply a map."""

from ecoepi.analysis.iterated.seasons.forcing import is_seasonal
from ecoepi.model.definition import Model


def is_iterated(model: Model) -> bool:
    """Whether its diagram, ticks, regimes, basins and elasticities are those of a map."""
    return is_seasonal(model)


def has_steady_states(model: Model) -> bool:
    """Whether it has equilibria, or periodic states in their place."""
    return model.system.is_autonomous or is_iterated(model)
