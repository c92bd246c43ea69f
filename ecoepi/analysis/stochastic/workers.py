"""Share an ensemble's runs among threads or processes, and hand them back in order."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

from ecoepi.analysis.stochastic.batches import Batch, Experiment, take_batch
from ecoepi.runtime.workers import core_count, workers

_TRIAL_WORK = 1e5  # a few milliseconds: an ensemble that needs no more is not worth a thread
_BATCH_WORK = 2e6  # a twentieth of a second, which hides the cost of handing it over
_BATCHES_PER_CORE = 8  # at the least, so that the cores finish together
_MOST_BATCHES = 4096


def batches_of(experiment: Experiment, runs: int, executor: Executor | None) -> Iterator[Batch]:
    """They end early with a run that has used up its work."""
    brief = replace(experiment, most_work=min(_TRIAL_WORK, experiment.most_work))
    trial = take_batch(brief, 0, min(runs, _MOST_BATCHES), _TRIAL_WORK)
    if executor is None and trial.count_of_runs == runs and not trial.is_exhausted:
        yield trial
        return
    length = _BATCH_WORK / trial.work * trial.count_of_runs
    length = min(length, runs / (_BATCHES_PER_CORE * core_count()))
    step = math.ceil(max(length, runs / _MOST_BATCHES))
    tasks = ((first, min(step, runs - first)) for first in range(0, runs, step))
    with workers(experiment, executor) as team:
        for batch in team.map(take_batch, tasks):
            yield batch
            if batch.is_exhausted:
                return
