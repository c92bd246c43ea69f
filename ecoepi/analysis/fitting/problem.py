"""A fit as it is posed: the model, the measurements, what each measures, and what is free."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.fitting import likelihood
from ecoepi.analysis.fitting.observables import Observables, observables
from ecoepi.analysis.fitting.unknowns import Unknown, values_at
from ecoepi.formats.tables.series import Measurements, Series
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str  # empty where there is only one
    parameters: Mapping[str, float]
    initial: Mapping[str, float]  # without the starts that follow their formulas


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    measurements: Measurements
    observe: Mapping[str, str]  # by series, what it measures
    series: tuple[Series, ...]  # those that are fitted; their values in turn are `values`
    experiments: tuple[Experiment, ...]
    unknowns: tuple[Unknown, ...]
    error: str
    notes: tuple[str, ...]
    spread: str = likelihood.SHARED

    def __getstate__(self) -> dict[str, Any]:
        """Without what was derived, which may hold machine code."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @lazy
    def observables(self) -> Observables:
        return observables(self.model, tuple(self.observe.values()))

    def formula_of(self, series: Series) -> int:
        return list(self.observe).index(series.name)

    @lazy
    def names(self) -> list[str]:
        return [unknown.name for unknown in self.unknowns]

    @lazy
    def values(self) -> Array:
        return np.concatenate([series.values for series in self.series])

    @lazy
    def parts(self) -> list[slice]:
        """Of `values`, for each series."""
        ends = np.cumsum([0, *(len(series.values) for series in self.series)]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    @lazy
    def span(self) -> float:
        return max(float(series.times[-1]) for series in self.series)

    @lazy
    def given(self) -> Array:
        """The coordinates of the values that the user came with."""
        return np.array([unknown.coordinate(unknown.given) for unknown in self.unknowns])

    @property
    def estimated(self) -> int:
        """The free values, and the spread of the errors where it is not fixed by their mean."""
        return len(self.unknowns) + (self.error != likelihood.POISSON) * len(self.spread_names)

    @lazy
    def spread_names(self) -> list[str]:
        """The series that each have a spread, in all their experiments; or "" for the one."""
        is_each = self.spread == likelihood.EACH
        return list(dict.fromkeys(one.name * is_each for one in self.series))

    @lazy
    def spread_groups(self) -> NDArray[np.int64]:
        """For each of `values`, which of those it has."""
        own = [self.spread_names.index(s.name) if self.spread_names[0] else 0 for s in self.series]
        return np.repeat(np.array(own, np.int64), [len(one.values) for one in self.series])

    @property
    def description(self) -> str:
        return self.measurements.description(self.series)

    def named(self, point: Sequence[float] | Array) -> dict[str, float]:
        values = values_at(self.unknowns, np.array([point], float))[0]
        return dict(zip(self.names, values.tolist(), strict=True))

    def setting(
        self, point: Sequence[float] | Array, experiment: Experiment | None = None
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The parameters and starts at a point, as `simulate` takes them."""
        experiment, model = experiment or self.experiments[0], self.model
        parameters, initial = dict(experiment.parameters), dict(experiment.initial)
        for unknown, value in zip(self.unknowns, self.named(point).values(), strict=True):
            if experiment.name in unknown.experiments:
                if (index := unknown.slot - len(model.parameters)) < 0:
                    parameters[model.parameter_names[unknown.slot]] = value
                else:
                    initial[model.variable_names[index]] = value
        return parameters, initial


def counted_since(series: Series) -> Array:
    """For new cases, when each row's count began. The first row covers no more than the second."""
    times, previous = series.times, series.previous
    rows = np.unique(np.append(times, previous[previous > times[0]]))
    spacing = rows[1] - rows[0] if len(rows) > 1 else math.inf
    return np.where(np.isnan(previous), np.maximum(times - spacing, 0), previous)
