"""Who runs when. Work is counted, not timed; benchmarks/slow_neighbour.py has the rates."""

import threading
import time
from contextlib import ExitStack

import pytest

from ecoepi.runtime import turns
from ecoepi.runtime.caches import shared
from ecoepi.runtime.turns import Abandoned, Crowded, give_way, stand_by, taking_turns
from tests.runtime.threads import PATIENCE, started, together, wait_until


@pytest.fixture(autouse=True)
def traffic(monkeypatch):
    fresh = turns._Traffic()
    monkeypatch.setattr(turns, "_traffic", fresh)
    return fresh


class SlowRequest:
    """Works until it is told to stop, and counts its steps."""

    def __init__(self):
        self.steps, self.is_wanted = 0, True
        self.ending = started(self.work)

    def work(self):
        with taking_turns(lambda: self.is_wanted):
            for self.steps in range(10**9):
                give_way()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.is_wanted = False
        assert isinstance(self.ending.exception(PATIENCE), Abandoned)

    def moves_on(self):
        before = self.steps
        wait_until(lambda: self.steps > before)


def test_a_slow_request_pauses_while_a_quick_one_runs(traffic, monkeypatch):
    for name in ("_PAUSE_PER_WORK", "_LONGEST_PAUSE_SECONDS", "_LEASE_SECONDS"):
        monkeypatch.setattr(turns, name, 1e6)

    def is_still():
        before = slow.steps
        time.sleep(0.1)
        return slow.steps == before

    with SlowRequest() as slow:
        wait_until(lambda: traffic.slow.holders)
        with taking_turns():
            wait_until(is_still)
            assert is_still()
        slow.moves_on()
    assert not any([traffic.slow_turns, traffic.slow.holders, traffic.quick.holders])


def test_slow_requests_all_move_on_even_if_quick_ones_never_stop(traffic, monkeypatch):
    monkeypatch.setattr(turns, "_LEASE_SECONDS", 1e6)
    with ExitStack() as stack:
        requests = [stack.enter_context(SlowRequest()) for _ in range(4)]
        wait_until(lambda: len(traffic.slow_turns) == 4)
        with taking_turns():
            for request in requests * 2:
                request.moves_on()


def test_requests_that_never_give_way_do_not_block_the_lanes():
    all_inside = threading.Barrier(7, timeout=PATIENCE)

    def stuck():
        with taking_turns():
            return all_inside.wait()

    assert sorted(together(stuck, 7)) == list(range(7))


def test_slow_requests_cannot_take_every_thread(traffic, monkeypatch):
    monkeypatch.setattr(turns, "MOST_SLOW", 1)
    with SlowRequest():
        wait_until(lambda: traffic.slow_turns)
        assert isinstance(SlowRequest().ending.exception(PATIENCE), Crowded)
        assert len(traffic.slow_turns) == 1
    with taking_turns():
        stand_by()
        assert len(traffic.slow_turns) == 1


def test_waiting_for_anothers_result_takes_no_lane_and_ends_with_the_client(traffic):
    begun, release, wanted = threading.Event(), threading.Event(), [True]
    result = shared()(lambda: begun.set() or release.wait(PATIENCE))

    def request():
        with taking_turns(lambda: wanted[0]):
            return result()

    first = started(result)
    assert begun.wait(PATIENCE)
    second = started(request)
    wait_until(lambda: traffic.slow_turns)
    assert traffic.quick.holders == traffic.slow.holders == {}
    wanted[0] = False
    assert isinstance(second.exception(PATIENCE), Abandoned)
    release.set()
    assert first.result(PATIENCE) is True


class SpareWork(SlowRequest):
    def work(self):
        with turns.in_spare_time(lambda: self.is_wanted, PATIENCE):
            for self.steps in range(10**9):
                give_way()


def test_spare_work_stops_for_a_request_and_ends_once_nobody_wants_it(monkeypatch):
    monkeypatch.setattr(turns, "_SPARE_WAIT_SECONDS", 1e6)

    def is_still():
        before = spare.steps
        time.sleep(0.05)
        return spare.steps == before

    with SpareWork() as spare:
        spare.moves_on()
        with taking_turns():
            wait_until(is_still)
            assert is_still()
        spare.moves_on()


def test_spare_work_is_refused_beside_a_slow_request_unless_that_is_its_owners():
    def spare(owner):
        with turns.in_spare_time(lambda: True, PATIENCE, owner):
            return "done"

    with taking_turns(owner="mine"):
        stand_by()
        for stranger in (None, "another's"):
            assert isinstance(started(spare, stranger).exception(PATIENCE), Crowded)
        assert started(spare, "mine").result(PATIENCE) == "done"


def test_spare_work_gives_up_a_result_that_a_request_waits_for(monkeypatch):
    monkeypatch.setattr(turns, "_SPARE_WAIT_SECONDS", 1e6)
    begun = threading.Event()

    @shared()
    def result():
        while not begun.is_set() or threading.current_thread() is not threading.main_thread():
            begun.set()
            give_way()
        return "done"

    def spare():
        with turns.in_spare_time(lambda: True, 1e6):
            result()

    ending = started(spare)
    assert begun.wait(PATIENCE)
    with taking_turns():
        assert result() == "done"
    assert isinstance(ending.exception(PATIENCE), Crowded)
