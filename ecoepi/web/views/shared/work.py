"""Long work that jobs take further, one short step at a time.

Its state is too large to travel with each request, so it stays in a shared cache. It depends on
nothing but its arguments: a worker that lacks it begins it anew, and comes to the same result.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ecoepi.runtime.deadlines import working_time

WAIT_SECONDS = 0.05  # for another request that is at the same work


class SharedWork(ABC):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._restart()

    @abstractmethod
    def _begin(self) -> Iterator[object]:
        """The work from its beginning. It pauses after each piece."""

    @abstractmethod
    def _publish(self, is_done: bool) -> None:
        """Keep what there is to show, where other requests can read it while the work goes on."""

    def _restart(self) -> None:
        self._steps = self._begin()
        self.steps, self.seconds, self.is_done = 0, 0.0, False

    def advance(self, seconds: float) -> None:
        """Raises the work's own `InputError`."""
        if self.is_done or not self._lock.acquire(timeout=WAIT_SECONDS):
            return
        try:
            with np.errstate(all="ignore"):
                self._work(seconds)
        except BaseException:  # a generator cannot be taken up again after that
            self._restart()
            raise
        finally:
            self._lock.release()

    def _work(self, seconds: float) -> None:
        begin, is_done = working_time(), True
        for _ in self._steps:
            self.steps += 1
            if working_time() - begin > seconds:
                is_done = False
                break
        self._publish(is_done)
        self.seconds += working_time() - begin
        self.is_done = is_done
