"""How many individuals one unit of a model is likely to stand for."""

import math

from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared

_SURELY_A_COUNT = 10  # whole starts that are all smaller are more often scaled values
_TELLING = 100  # individuals at the start: enough to follow the curve, and few enough to stray
_LARGEST = 1e9


@shared()
def usual_size(model: Model) -> float:
    """1 if the model counts individuals. Else a round number at which no start rounds to 0."""
    starts = [variable.value for variable in model.variables if variable.value > 0] or [1.0]
    are_whole = all(float(start).is_integer() for start in starts)
    if are_whole and (max(starts) >= _SURELY_A_COUNT or model.reactions):
        return 1.0
    least = min(max(_TELLING / max(starts), 1 / min(starts), 1.0), _LARGEST)
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
