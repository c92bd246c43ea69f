"""How many individuals one unit of a model is likely to stand for."""

import math

import numpy as np

from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_SURELY_A_COUNT = 10  # whole starts that are all smaller are more often scaled values
_TELLING = 100  # individuals at the start: enough to follow the curve, and few enough to stray
_LARGEST = 1e9


def own_sizes_at(model: Model, parameters: Array) -> Array:
    """`Model.own_sizes`, as numbers."""
    if not any(variable.size for variable in model.variables):
        return np.ones(len(model.variables))
    return compiled(model.own_sizes, (), model.system.parameters)(np.empty((1, 0)), parameters)[0]


@shared()
def usual_size(model: Model) -> float:
    """The model's own if it counts individuals. Else a round one at which no start rounds to 0."""
    values = np.array([variable.value for variable in model.variables])
    amounts = values * own_sizes_at(model, np.array([p.value for p in model.parameters]))
    starts: list[float] = amounts[amounts > 0].tolist() or [1.0]
    counts = [start * model.size for start in starts]
    are_whole = all(math.isclose(count, round(count)) for count in counts)
    has_sizes = model.size != Model.size or any(variable.size for variable in model.variables)
    is_stated = has_sizes and min(counts) >= 1
    if is_stated or (are_whole and (max(counts) >= _SURELY_A_COUNT or model.reactions)):
        return model.size
    least = min(max(_TELLING / max(starts), 1 / min(starts), 1.0), _LARGEST)
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
