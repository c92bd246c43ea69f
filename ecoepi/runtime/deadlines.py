"""Limits on processor time. Long loops check them as they go.

A deadline ends a whole computation. An allowance bounds one method, for which a cheaper one can
stand in; what comes of that is used once, and not kept for others.
"""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from numba.core import event


class OutOfTime(Exception):
    pass


class _Clock(threading.local):
    excused = 0.0
    pauses = 0
    paused_at = 0.0
    deadline = allowance = math.inf
    cut_short = 0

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
def _limited(kind: str, seconds: float) -> Iterator[None]:
    before = getattr(_clock, kind)
    setattr(_clock, kind, min(before, working_time() + seconds))
    try:
        yield
    finally:
        setattr(_clock, kind, before)


def deadline(seconds: float) -> AbstractContextManager[None]:
    """Inside, `check_deadline` raises `OutOfTime` once this much has been used."""
    return _limited("deadline", seconds)


def allowance(seconds: float) -> AbstractContextManager[None]:
    """Inside, `allowance_is_spent` turns true once this much has been used."""
    return _limited("allowance", seconds)


def _is_past(limit: float) -> bool:
    return limit < math.inf and not _clock.pauses and working_time() > limit


def allowance_is_spent() -> bool:
    is_spent = _is_past(_clock.allowance)
    if is_spent:
        note_cut_short()
    return is_spent


def note_cut_short() -> None:
    """Keeps whatever this thread is computing out of the shared caches."""
    _clock.cut_short += 1


def times_cut_short() -> int:
    return _clock.cut_short


def check_deadline() -> None:
    if _is_past(_clock.deadline):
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
