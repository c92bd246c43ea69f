"""The one way to share work among cores: threads by default, or a caller's own executor."""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from ecoepi.errors import InputError, shorten
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline, stopped_by

Common = TypeVar("Common")
Result = TypeVar("Result")


def core_count() -> int:
    return os.cpu_count() or 1


def require_executor(executor: object) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {shorten(executor)}."
        )


class Workers(Generic[Common]):
    """They all work with one `common` object, such as a model, which is sent to each only once."""

    def __init__(self, pool: Executor, common: Common) -> None:
        self._pool = pool
        self._are_threads = isinstance(pool, ThreadPoolExecutor)
        self._parcel = common if self._are_threads else pickle.dumps(common)
        self._waiting: deque[Future[Any]] = deque()
        self._stop = threading.Event()

    def map(
        self, work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """`work(common, *task)` for each task, in order."""
        stop = self._stop if self._are_threads else None
        self._waiting.extend(self._pool.submit(_run, self._parcel, work, stop, t) for t in tasks)
        while self._waiting:
            check_deadline()
            result = self._waiting[0].result()
            self._waiting.popleft()
            yield result

    def stop(self) -> None:
        """Tasks that wait are dropped. Threads also leave theirs at the next `check_deadline`."""
        for future in self._waiting:
            future.cancel()
        self._stop.set()


@contextmanager
def workers(common: Common, executor: Executor | None = None) -> Iterator[Workers[Common]]:
    """However the block is left, as by Ctrl+C, the work stops."""
    require_executor(executor)
    pool = executor or ThreadPoolExecutor(core_count())
    team = Workers(pool, common)
    try:
        yield team
    finally:
        team.stop()
        if executor is None:
            pool.shutdown()


# A process unpacks it once, so that all its tasks share the compiled code.
_unpacked = shared(4)(pickle.loads)


def _run(
    parcel: Any, work: Callable[..., Result], stop: threading.Event | None, task: tuple[Any, ...]
) -> Result:
    if stop is None:
        return work(_unpacked(parcel), *task)
    with stopped_by(stop):
        return work(parcel, *task)
