"""How much harvesting clears the disease without losing a species?"""

import math

import numpy as np

from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.outcomes.fates import LASTING
from ecoepi.analysis.regimes.bands import Band, regime_band
from ecoepi.analysis.regimes.outcomes import LongRun
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes, recovered_classes
from ecoepi.numerics.arrays import Array
from ecoepi.wording.communities import counted, species_of

_LONG_RUNS, _SECONDS = 40, 2.0


def clearing_ranges(
    model: Model, parameters: Array, initial: Array, axes: tuple[int, int], values: Array
) -> list[tuple[float, float]]:
    """The stretches of `values`, on the first axis, where all outcomes are healthy and whole."""
    # Every value of a map needs a run, where equilibria decide most of a flow's.
    runs, seconds = (len(values), math.inf) if is_iterated(model) else (_LONG_RUNS, _SECONDS)
    band = Band(model, parameters, initial, axes, values, parameters[[axes[1]]], runs, seconds)
    clears = [
        all(_is_healthy_and_whole(model, state) for state in regime)
        for regime in regime_band(band)[0]
    ]
    edges = np.flatnonzero(np.diff([False, *clears, False]))
    return [(float(values[first]), float(values[last - 1])) for first, last in edges.reshape(-1, 2)]


def _is_healthy_and_whole(model: Model, state: LongRun) -> bool:
    present, infected = state.present(model), infected_classes(model)
    healthy = set(counted(model)) - {*infected, *recovered_classes(model)}
    alive = {species_of(model, index) for index in healthy if present[index]}
    is_whole = alive == {species_of(model, index) for index in healthy}
    return state.fate in LASTING and is_whole and not any(present[index] for index in infected)
