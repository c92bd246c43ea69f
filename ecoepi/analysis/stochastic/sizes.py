"""How many individuals one unit of a model is likely to stand for."""

import math

from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared

_SURELY_A_COUNT = 10  # whole starts that are all smaller are more often scaled values
_TELLING = 100  # individuals at the start: enough to follow the curve, and few enough to stray
_LARGEST = 1e9


@shared()
def usual_size(model: Model) -> float:
    """The model's own if it counts individuals. Else a round one at which no start rounds to 0."""
    starts = [variable.value for variable in model.variables if variable.value > 0] or [1.0]
    counts = [start * model.size for start in starts]
    are_whole = all(math.isclose(count, round(count)) for count in counts)
    is_stated = model.size != Model.size and min(counts) >= 1
    if is_stated or (are_whole and (max(counts) >= _SURELY_A_COUNT or model.reactions)):
        return model.size
    least = min(max(_TELLING / max(starts), 1 / min(starts), 1.0), _LARGEST)
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
