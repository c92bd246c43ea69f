"""Results that all threads share. Each is computed once, however many ask at the same moment."""

import os
import threading
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, Generic, Self, TypeVar, cast, overload
from weakref import WeakValueDictionary

from ecoepi.runtime.deadlines import (
    OutOfTime,
    Spent,
    charge,
    check_deadline,
    spent,
    times_cut_short,
)
from ecoepi.runtime.locks import precision_set_aside
from ecoepi.runtime.turns import stand_by

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Everything derived from a system is cached by its identity, in caches of this size.
CACHE_SIZE = 256
_BRIEF_WAIT_SECONDS = 0.005  # a request that waits longer leaves its lane to others
_LOOK_UP_SECONDS = 0.1  # how often a waiting thread asks whether its result is still wanted
_MISSING: Any = object()

_recent_entries: list[Any] = []  # of every cache
_entries: WeakValueDictionary[Hashable, "_Entry"] = WeakValueDictionary()
_entries_lock = threading.RLock()


class _Entry:
    __slots__ = ("__weakref__", "last_failure", "lock", "value")

    def __init__(self) -> None:
        self.lock, self.value = threading.RLock(), _MISSING
        self.last_failure = Spent()  # what the last attempt that ran out of time had used

    def filled(self, compute: Callable[[], T]) -> T:
        lock, known_failure = self.lock, self.last_failure
        if not lock.acquire(blocking=False):
            _wait_for(lock)
        try:
            if self.value is _MISSING and self.last_failure is not known_failure:
                # Else a class that opens one hopeless link would each try in turn.
                charge(self.last_failure)
                check_deadline()
            return self._attempt(compute) if self.value is _MISSING else self.value
        finally:
            lock.release()

    def _attempt(self, compute: Callable[[], T]) -> T:
        start, cuts = spent(), times_cut_short()
        try:
            value = compute()
        except OutOfTime:
            self.last_failure = spent().since(start)
            raise
        if times_cut_short() == cuts:  # else the next caller may have time for more
            self.value = value
        return value


def _wait_for(lock: "threading.RLock") -> None:
    with precision_set_aside():
        seconds = _BRIEF_WAIT_SECONDS
        while not lock.acquire(timeout=seconds):
            stand_by()
            seconds = _LOOK_UP_SECONDS


def _entry_for(key: Hashable) -> _Entry:
    """The same object for as long as anyone holds it, whatever a cache evicts meanwhile."""
    with _entries_lock:
        return _entries.setdefault(key, _Entry())


def shared(size: int | None = CACHE_SIZE) -> Callable[[F], F]:
    """As `functools.lru_cache`, but threads that ask for the same result wait for the first.

    Errors are not kept, and nor is a result that a time limit cut short.
    """

    def decorate(function: F) -> F:
        @lru_cache(maxsize=size)
        def recent(*arguments: Hashable, **named: Hashable) -> _Entry:
            return _entry_for((function, arguments, *named.items()))

        @wraps(function, updated=())
        def cached(*arguments: Any, **named: Any) -> Any:
            entry = recent(*arguments, **named)
            if (value := entry.value) is not _MISSING:
                return value
            return entry.filled(lambda: function(*arguments, **named))

        cached.cache_clear = recent.cache_clear  # type: ignore[attr-defined]
        _recent_entries.append(recent)
        return cast(F, cached)

    return decorate


def evict_all() -> None:
    for recent in _recent_entries:
        recent.cache_clear()


class lazy(Generic[T]):
    """As `functools.cached_property`, which in Python 3.11 has one lock for all instances."""

    def __init__(self, method: Callable[[Any], T]) -> None:
        self.method, self.name, self.__doc__ = method, method.__name__, method.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        # Two threads may both compute it, but they get the same object.
        return vars(instance).setdefault(self.name, self.method(instance))


def _forget_other_threads() -> None:
    """After a fork they are gone, and would never release their locks."""
    global _entries_lock
    _entries_lock = threading.RLock()
    for entry in list(_entries.values()):
        entry.lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
