"""A numbered stretch of runs: the bounded piece of an ensemble that any worker can compute."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.stochastic import ledger
from ecoepi.analysis.stochastic.network import network_of
from ecoepi.analysis.stochastic.reactions import counted_variables
from ecoepi.analysis.stochastic.runs import Course, take_runs
from ecoepi.analysis.stochastic.sizes import own_sizes_at
from ecoepi.analysis.trajectory.events import SAME_TIME
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline

# By method: a run with fewer events than this, at its present rate, draws every one.
LONGEST_EXACT = {"auto": 1e5, "exact": math.inf, "leap": 0.0}
MOST_WORK = 2e8  # of one run: some seconds
_WORK_BETWEEN_CHECKS = 2e5  # some milliseconds


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that decides the runs. Each is the same whoever computes it, and in whichever batch."""

    model: Model
    parameters: Array
    initial: Array
    times: Array
    size: float
    seed: int
    method: str = "auto"
    most_work: float = MOST_WORK

    @lazy
    def own_sizes(self) -> Array:
        return own_sizes_at(self.model, self.parameters)

    @lazy
    def units(self) -> Array:
        """What one unit of each variable is in the counts."""
        is_counted = np.isin(np.arange(len(self.initial)), counted_variables(self.model))
        return np.where(is_counted, self.size * self.own_sizes, 1.0)

    def unit_of(self, members: Sequence[int]) -> float:
        """Of their sum. Concentrations in different volumes have none, so that is an amount."""
        is_shared = len({self.model.own_sizes[k] for k in members}) == 1
        return self.size * (float(self.own_sizes[members[0]]) if is_shared else 1.0)

    @lazy
    def start(self) -> Array:
        """In whole individuals."""
        counts, counted = self.initial * self.units, list(counted_variables(self.model))
        counts[counted] = np.floor(counts[counted] + 0.5)
        return counts


class Batch(NamedTuple):
    """One row for each run, in counts. `ledger` names the entries."""

    states: Array  # with no value after a run has stopped
    summaries: Array
    accounts: Array

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        return cls(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))

    def first(self, count: int) -> "Batch":
        return Batch(*(part[:count] for part in self))

    @property
    def count_of_runs(self) -> int:
        return len(self.accounts)

    @property
    def work(self) -> float:
        return float(self.accounts[:, ledger.WORK].sum())

    @property
    def is_exhausted(self) -> bool:
        """Whether its last run has used up its work. Later ones would too, so none is begun."""
        return bool(self.accounts[-1, ledger.ENDING] == ledger.OUT_OF_WORK)


def take_batch(experiment: Experiment, first: int, count: int, quota: float = math.inf) -> Batch:
    """It has fewer runs, though at least one, if the `quota` of work is met or it is exhausted."""
    model, parameters, times = experiment.model, experiment.parameters, experiment.times
    network = network_of(model, parameters)
    schedule = np.full((len(model.system.events), 2), math.inf)
    for index, timing in model.system.schedule(parameters).items():
        schedule[index] = timing
    course = Course(
        np.append(network.tables.membership @ experiment.start, 0.0),
        schedule,
        np.append(times * (1 + SAME_TIME), math.inf),  # at an event's own time, the state after it
        float(times[-1]),
        np.uint64(experiment.seed),
        LONGEST_EXACT[experiment.method],
        float(experiment.most_work),
    )
    batch = Batch(
        np.full((count, len(times), len(model.variables)), np.nan),
        np.zeros((count, ledger.SUMMARY_ROWS, len(course.start))),
        np.zeros((count, ledger.ACCOUNT_SIZE)),
    )
    constants, done = network.constants(parameters, experiment.size), 0
    while done < count and quota > 0:
        check_deadline()
        rest = Batch(*(part[done:] for part in batch))
        allowed = float(min(quota, _WORK_BETWEEN_CHECKS))
        taken = take_runs(
            network.code, network.tables, constants, course, first + done, allowed, *rest
        )
        latest = rest.first(taken)
        done, quota = done + taken, 0 if latest.is_exhausted else quota - latest.work
    return batch.first(done)
