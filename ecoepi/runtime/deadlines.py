"""A limit on the processor time of a whole computation. Long loops check it as they go."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class OutOfTime(Exception):
    pass


class _Clock(threading.local):
    excused = 0.0
    pauses = 0
    paused_at = 0.0
    deadline = math.inf

    def pause(self) -> None:
        self.pauses += 1
        if self.pauses == 1:
            self.paused_at = time.thread_time()

    def resume(self) -> None:
        self.pauses -= 1
        if not self.pauses:
            self.excused += time.thread_time() - self.paused_at


_clock = _Clock()


def working_time() -> float:
    """This thread's processor time, less what was `excused`. A busy server does not add to it."""
    return time.thread_time() - _clock.excused


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    before = _clock.deadline
    _clock.deadline = min(before, working_time() + seconds)
    try:
        yield
    finally:
        _clock.deadline = before


def check_deadline() -> None:
    if _clock.deadline < math.inf and not _clock.pauses and working_time() > _clock.deadline:
        raise OutOfTime


@contextmanager
def excused() -> Iterator[None]:
    """For work that is done once and kept, so that a first visit gets the same answer."""
    _clock.pause()
    try:
        yield
    finally:
        _clock.resume()


class _CompilingIsExcused(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: object) -> None:
        _clock.pause()

    def on_end(self, _event: object) -> None:
        _clock.resume()


event.register("numba:compiler_lock", _CompilingIsExcused())
