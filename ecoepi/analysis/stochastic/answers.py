"""What many runs say: who dies out and when, how high each peaks, and whether outbreaks fizzle."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecoepi.analysis.stochastic import ledger
from ecoepi.analysis.stochastic.batches import Experiment
from ecoepi.analysis.stochastic.branching import lineage_extinction
from ecoepi.analysis.stochastic.runs import MOST_INDIVIDUALS
from ecoepi.analysis.stochastic.tallies import Group, groups_of
from ecoepi.model.infection import implied_totals, infected_classes, susceptible_classes
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy

Flags = NDArray[np.bool_]

LEVELS = (0.05, 0.5, 0.95)
_NORMAL_95 = 1.959963984540054
_OUT_OF_DANGER = math.sqrt(MOST_INDIVIDUALS)  # individuals, when a run explodes
_MOST_STOPPED = 0.05  # of the runs; without more, the rest would give a false band


@dataclass(frozen=True)
class Chance:
    """A share of the runs, with Wilson's 95% interval. Runs that leave it open widen that."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Spread:
    """The median over the runs, and the range that holds nine in ten."""

    low: float
    median: float
    high: float


@dataclass(frozen=True)
class Prospect:
    """Of a variable, a species or the disease. Amounts are in the model's units."""

    extinction: Chance  # it was there, and is gone at the horizon
    extinction_time: Spread | None  # among those runs
    peak: Spread | None
    final: Spread | None


@dataclass(frozen=True)
class Outbreak:
    final_size: Spread | None  # all cases by the horizon, the first included, in the model's units
    minor: Chance | None  # it ended after at most `minor_limit` new cases; None if many began it
    minor_limit: float
    branching: float | None  # that chance by the branching process, where that applies


def chance_of(happened: Flags, is_open: Flags) -> Chance:
    runs, hits, doubtful = len(happened), int(happened.sum()), int((is_open & ~happened).sum())
    value = hits / runs if doubtful < runs else math.nan
    return Chance(value, _lower_limit(hits, runs), 1 - _lower_limit(runs - hits - doubtful, runs))


def _lower_limit(hits: int, runs: int) -> float:
    square = _NORMAL_95**2
    reach = _NORMAL_95 * math.sqrt(hits * (runs - hits) / runs + square / 4)
    return (hits + square / 2 - reach) / (runs + square) if hits else 0.0


def spread_of(values: Array) -> Spread | None:
    if not len(values):
        return None
    return Spread(*np.quantile(values, LEVELS, method="inverted_cdf").tolist())


def rank_of(level: ArrayLike, count: ArrayLike) -> NDArray[np.intp]:
    """Among that many sorted values, the first with at least this share at or below it."""
    return np.maximum(np.ceil(np.multiply(level, count)).astype(np.intp) - 1, 0)


def band_of(states: Array, levels: tuple[float, ...] = LEVELS) -> Array:
    """By level, time and variable. It has no value once many runs have stopped."""
    ordered = np.sort(states, axis=0)  # those with no value come last
    going = len(states) - np.isnan(states[:, :, :1]).sum(axis=0)
    ranks = rank_of(np.reshape(levels, (-1, 1, 1)), going)
    band = np.take_along_axis(ordered, ranks, axis=0)
    return np.where(going >= (1 - _MOST_STOPPED) * len(states), band, np.nan)


@dataclass(frozen=True, eq=False)
class Answers:
    experiment: Experiment
    summaries: Array
    endings: Array

    @property
    def runs(self) -> int:
        return len(self.endings)

    @lazy
    def prospects(self) -> dict[Group, Prospect]:
        return {group: self._prospect(group) for group in groups_of(self.experiment.model)}

    @lazy
    def _finished(self) -> Flags:
        return self.endings == ledger.FINISHED

    def _prospect(self, group: Group) -> Prospect:
        count, peak, emptied = self.summaries[:, :, group.column].T
        size, finished = self.experiment.unit_of(group.members), self._finished
        has_exploded = (self.endings == ledger.BLOW_UP) & (count > _OUT_OF_DANGER)
        is_gone = ~np.isnan(emptied)
        known = finished | has_exploded
        return Prospect(
            chance_of(is_gone, ~known),
            spread_of(emptied[is_gone]),
            spread_of(np.where(has_exploded, math.inf, peak)[known] / size),
            spread_of(np.where(has_exploded, math.inf, count)[known] / size),
        )

    @lazy
    def outbreak(self) -> Outbreak | None:
        experiment = self.experiment
        disease = next((group for group in groups_of(experiment.model) if group.is_disease), None)
        if disease is None:
            return None
        first = experiment.start[list(disease.members)].sum()
        cases = self.summaries[:, ledger.COUNT, -1]
        is_over = self.summaries[:, ledger.COUNT, disease.column] == 0
        has_exploded = (self.endings == ledger.BLOW_UP) & (cases > _OUT_OF_DANGER)
        sizes = np.where(has_exploded, math.inf, first + cases) / experiment.unit_of(
            disease.members
        )
        final_size = spread_of(sizes[self._finished | has_exploded | is_over])
        hosts = hosts_at_the_start(experiment)
        # A major outbreak takes a share of the hosts, and a minor one a few however many there
        # are. At the threshold, between the two, the size grows as this power of their number.
        limit = float(np.floor(np.cbrt(hosts**2)))
        if not 0 < first <= math.sqrt(hosts):
            return Outbreak(final_size, None, limit, None)
        is_small = cases <= limit
        is_open = is_small if hosts < math.inf else ~(self._finished | has_exploded)
        minor = chance_of(is_small & is_over, is_open)
        return Outbreak(final_size, minor, limit, lineage_extinction(experiment))


def hosts_at_the_start(experiment: Experiment) -> float:
    """The susceptible and the infected. Infinite if the equations know of no susceptibles."""
    model, start = experiment.model, experiment.start
    if susceptible := susceptible_classes(model, model.system):
        return float(start[[*susceptible, *infected_classes(model)]].sum())
    values = dict(zip(model.system.parameters, experiment.parameters.tolist(), strict=True))
    amounts = {total * model.own_sizes[k] for k, total in implied_totals(model).items()}
    totals = (float(amount.xreplace(values)) for amount in amounts)
    return experiment.size * sum(totals) or math.inf
