"""How the requests in one process share it, so that a slow one cannot hold up the quick ones.

Python runs one thread at a time, and knows no priorities. So every request starts in a quick lane,
and moves to a slow lane once it has used more than an ordinary update needs. There it pauses for
quick requests, takes turns with other slow ones, and ends if nobody waits for its answer. All this
happens in `give_way`, which `check_deadline` calls.

Work that nobody has asked for yet takes no lane. It runs `in_spare_time`, between requests.
"""

import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ecoepi.runtime.locks import precision_set_aside

QUICK_SECONDS = 0.025  # of processor time: five ordinary slider updates
MOST_SLOW = 48  # requests, running or waiting
THREADS = MOST_SLOW + 16  # what a server needs, so that slow requests never take them all
# Kernels release the interpreter, so two slow requests at once are of use. The kernels of a quick
# one are so short that three at once only fight over it, and each takes half as long again.
_QUICK_LANES, _SLOW_LANES = 1, 2
_LEASE_SECONDS = 0.1  # then a lane is free again, as its holder may be deep in a kernel
_STRETCH_SECONDS = 0.002  # of work between pauses: less than an update takes
_ROUND_SECONDS = 0.02  # in a slow lane, before the next in line has it
_PAUSE_PER_WORK = 4  # leaves slow requests a fifth of a busy server, so they still finish
_LONGEST_PAUSE_SECONDS = 1.0  # a longer stretch was in a kernel, and held nobody up
_MOST_SPARE = 2  # pieces of work in spare time: one runs, and one is ready to follow it
_SPARE_WAIT_SECONDS = 0.2  # the longest that one of them waits to begin, or to go on
# A slider update gives up the interpreter dozens of times, and beside long work it waits this long
# each time to get it back. Python's 5 ms can add up to a quarter of a second. But every waiting
# thread wakes as often, which in a crowd of quick requests takes more time than they do.
_BRIEF_SWITCH_SECONDS, _USUAL_SWITCH_SECONDS = 2e-4, 5e-3
_CROWD = 3  # quick requests in line, for which long work pauses anyway


class TurnedAway(BaseException):
    """Ends a request from outside. No analysis is meant to catch it."""


class Abandoned(TurnedAway):
    """Nobody is waiting for the answer."""


class Crowded(TurnedAway):
    """There are too many slow requests already, or there is no time to spare."""


class _Lanes:
    """First come, first served."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.holders: dict[_Turn, float] = {}  # since when
        self._queue: deque[tuple[_Turn, threading.Event]] = deque()
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def enter(self, turn: "_Turn") -> None:
        admitted = threading.Event()
        with self._lock:
            self._queue.append((turn, admitted))
        self.leave(turn)
        while not admitted.wait(_LEASE_SECONDS):
            self.leave(None)

    def leave(self, turn: "_Turn | None") -> None:
        with self._lock:
            now = time.perf_counter()
            self.holders = {
                holder: since
                for holder, since in self.holders.items()
                if holder is not turn and now - since < _LEASE_SECONDS
            }
            while self._queue and len(self.holders) < self.count:
                first, admitted = self._queue.popleft()
                self.holders[first] = now
                admitted.set()


class _Traffic:
    def __init__(self) -> None:
        self.quick, self.slow = _Lanes(_QUICK_LANES), _Lanes(_SLOW_LANES)
        self.slow_turns: set[_Turn] = set()
        self.last_quick_end = self.last_stand_by = -math.inf
        self.spare_places, self.spare_lane = threading.Semaphore(_MOST_SPARE), threading.Lock()

    def set_switching(self) -> None:
        has_long_work = bool(self.slow_turns) or self.spare_lane.locked()
        is_brief = has_long_work and self.quick.waiting < _CROWD
        sys.setswitchinterval(_BRIEF_SWITCH_SECONDS if is_brief else _USUAL_SWITCH_SECONDS)

    def is_busy_for(self, owner: object) -> bool:
        slow = (turn for turn in self.slow_turns.copy() if owner is None or turn.owner != owner)
        return bool(self.quick.holders) or any(slow)


_traffic = _Traffic()


class _Turn:
    def __init__(self, is_wanted: Callable[[], bool], owner: object = None) -> None:
        self.is_wanted, self.owner = is_wanted, owner
        self.began, self.time_at_start = time.perf_counter(), time.thread_time()
        self.time_at_pause = self.time_at_start
        self.next_look = self.round_end = -math.inf

    def slow_down(self) -> None:
        if self not in _traffic.slow_turns:
            _traffic.quick.leave(self)
            if len(_traffic.slow_turns) >= MOST_SLOW:
                raise Crowded
            _traffic.slow_turns.add(self)
        _traffic.set_switching()
        if not self.is_wanted():
            raise Abandoned

    def pause_for_quick_ones(self, worked: float) -> None:
        pause = _PAUSE_PER_WORK * worked * max(len(_traffic.slow.holders), 1)
        end = time.perf_counter() + min(pause, _LONGEST_PAUSE_SECONDS)
        while (now := time.perf_counter()) < end:
            # After one update of a drag comes the next, which a stretch as long would hold up.
            expects_more = _traffic.last_quick_end > max(self.began, now - 2 * worked)
            if not (_traffic.quick.holders or expects_more):
                return
            time.sleep(min(end - now, worked, _ROUND_SECONDS))
            _traffic.quick.leave(None)

    def look_round(self) -> None:
        used = time.thread_time()
        if used - self.time_at_start > QUICK_SECONDS:
            self.slow_down()
            with precision_set_aside():
                self.pause_for_quick_ones(used - self.time_at_pause)
                if time.perf_counter() > self.round_end:
                    _traffic.slow.enter(self)
                    self.round_end = time.perf_counter() + _ROUND_SECONDS
        self.time_at_pause = time.thread_time()
        self.next_look = time.perf_counter() + _STRETCH_SECONDS


class _SpareTurn(_Turn):
    def __init__(self, is_wanted: Callable[[], bool], patience: float, owner: object) -> None:
        super().__init__(is_wanted, owner)
        self.end = self.began + patience

    def slow_down(self) -> None:
        raise Crowded  # another thread is at this very work

    def look_round(self) -> None:
        if _traffic.is_busy_for(self.owner):
            with precision_set_aside():
                self.pause()
        if (now := time.perf_counter()) > self.end:
            raise Crowded
        if not self.is_wanted():
            raise Abandoned
        self.next_look = now + _STRETCH_SECONDS / 4

    def pause(self) -> None:
        end = min(self.end, time.perf_counter() + _SPARE_WAIT_SECONDS)
        while _traffic.is_busy_for(self.owner):
            # A request that stands by may be waiting for a result that this thread has begun.
            if time.perf_counter() > end or _traffic.last_stand_by > self.began:
                raise Crowded
            time.sleep(_STRETCH_SECONDS)


class _Current(threading.local):
    turn: _Turn | None = None


_current = _Current()


@contextmanager
def taking_turns(
    is_wanted: Callable[[], bool] = lambda: True, owner: object = None
) -> Iterator[None]:
    """Run one request. Inside, `give_way` and `stand_by` may raise `TurnedAway`."""
    turn = _current.turn = _Turn(is_wanted, owner)
    try:
        _traffic.quick.enter(turn)
        yield
    finally:
        _current.turn = None
        if turn in _traffic.slow_turns:
            _traffic.slow_turns.remove(turn)
            _traffic.slow.leave(turn)
        else:
            _traffic.last_quick_end = time.perf_counter()
            _traffic.quick.leave(turn)
        _traffic.set_switching()


@contextmanager
def in_spare_time(
    is_wanted: Callable[[], bool], patience: float, owner: object = None
) -> Iterator[None]:
    """Run work that stops for every request. Raises `TurnedAway` if it cannot soon go on.

    It does so too after `patience` seconds by the clock. It does not stop for a slow request that
    names the same `owner`, who has chosen to share the time.
    """
    turn = _SpareTurn(is_wanted, patience, owner)
    with ExitStack() as stack:
        if not _traffic.spare_places.acquire(blocking=False):
            raise Crowded
        stack.callback(_traffic.spare_places.release)
        if not _traffic.spare_lane.acquire(timeout=_SPARE_WAIT_SECONDS):
            raise Crowded
        stack.callback(_traffic.set_switching)
        stack.callback(_traffic.spare_lane.release)
        stack.callback(setattr, _current, "turn", None)
        _current.turn = turn
        turn.look_round()
        _traffic.set_switching()
        yield


def is_busy(owner: object = None) -> bool:
    return _traffic.is_busy_for(owner)


def is_in_request() -> bool:
    return _current.turn is not None


def give_way() -> None:
    turn = _current.turn
    if turn is not None and time.perf_counter() > turn.next_look:
        turn.look_round()


def stand_by() -> None:
    """For a thread that waits for another's result: it needs no lane, and nobody pauses for it."""
    if (turn := _current.turn) is not None:
        turn.slow_down()
        _traffic.last_stand_by = time.perf_counter()
        _traffic.slow.leave(turn)
