"""Which models supply a map."""

from ecoepi.analysis.iterated.seasons.forcing import is_seasonal
from ecoepi.model.definition import Model


def is_iterated(model: Model) -> bool:
    """Whether its diagram, ticks, regimes, basins and elasticities are those of a map."""
    return is_seasonal(model)
