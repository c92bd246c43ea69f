"""Share an ensemble's runs among threads or processes, and hand them back in order."""

import math
import os
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

from ecoepi.analysis.stochastic.batches import Batch, Experiment, take_batch
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline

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
    cores = os.cpu_count() or 1
    length = _BATCH_WORK / trial.work * trial.count_of_runs
    length = min(length, runs / (_BATCHES_PER_CORE * cores))
    step = math.ceil(max(length, runs / _MOST_BATCHES))
    # A worker process unpacks it once, so that all its batches share the compiled code.
    is_local = executor is None or isinstance(executor, ThreadPoolExecutor)
    parcel = experiment if is_local else pickle.dumps(experiment)
    with nullcontext(executor) if executor else ThreadPoolExecutor(cores) as pool:
        futures = deque(
            pool.submit(_batch, parcel, first, min(step, runs - first))
            for first in range(0, runs, step)
        )
        try:
            while futures:
                check_deadline()
                yield (batch := futures.popleft().result())
                if batch.is_exhausted:
                    return
        finally:
            for future in futures:
                future.cancel()


_unpacked = shared(4)(pickle.loads)


def _batch(parcel: Experiment | bytes, first: int, count: int) -> Batch:
    return take_batch(_unpacked(parcel) if isinstance(parcel, bytes) else parcel, first, count)
