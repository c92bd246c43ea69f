"""How much harvesting clears the disease without losing a species?"""

import numpy as np

from ecoepi.analysis.maps.bands import Band, regime_band
from ecoepi.analysis.maps.outcomes import LongRun
from ecoepi.model.definition import Array, Model, Parameter
from ecoepi.wording.communities import species_of

_LONG_RUNS, _SECONDS = 40, 2.0


def is_harvest(parameter: Parameter) -> bool:
    return "harvest" in f"{parameter.group} {parameter.meaning}".lower()


def clearing_ranges(
    model: Model, parameters: Array, initial: Array, axes: tuple[int, int], values: Array
) -> list[tuple[float, float]]:
    """The stretches of `values`, on the first axis, where all outcomes are healthy and whole."""
    band = Band(
        model, parameters, initial, axes, values, parameters[[axes[1]]], _LONG_RUNS, _SECONDS
    )
    clears = [
        all(_is_healthy_and_whole(model, state) for state in regime)
        for regime in regime_band(band)[0]
    ]
    edges = np.flatnonzero(np.diff([False, *clears, False]))
    return [(float(values[first]), float(values[last - 1])) for first, last in edges.reshape(-1, 2)]


def _is_healthy_and_whole(model: Model, state: LongRun) -> bool:
    alive = [v for v, flag in zip(model.variables, state.present(model), strict=True) if flag]
    is_whole = set(map(species_of, alive)) == set(map(species_of, model.variables))
    return is_whole and not any(variable.infected for variable in alive)
