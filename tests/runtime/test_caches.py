import threading
import time
from contextlib import suppress

import pytest

from ecoepi.runtime import deadlines
from ecoepi.runtime.caches import evict_all, lazy, shared
from ecoepi.runtime.deadlines import OutOfTime, allowance, check_deadline, deadline
from tests.runtime.threads import PATIENCE, started, together


def test_a_result_is_computed_once_even_if_evicted_meanwhile():
    calls = []

    @shared(1)
    def slow(key):
        calls.append(key)
        evict_all()
        time.sleep(0.3)
        return object()

    assert len(set(together(lambda: slow("a")))) == 1
    assert calls == ["a"]


def test_different_keys_do_not_wait_for_each_other():
    both_inside = threading.Barrier(2, timeout=PATIENCE)
    meet = shared()(lambda key: both_inside.wait())
    assert {f.result(PATIENCE) for f in [started(meet, 1), started(meet, 2)]} == {0, 1}


def test_the_least_recently_used_is_dropped():
    calls = []
    note = shared(2)(lambda key: calls.append(key))
    for key in "abacab":
        note(key)
    assert calls == list("abcb")


def test_lazy_attributes_of_two_objects_are_computed_at_the_same_time():
    both_inside = threading.Barrier(2, timeout=PATIENCE)

    class Holder:
        @lazy
        def value(self):
            return [both_inside.wait()]

    assert sorted(together(lambda: Holder().value, 2)) == [[0], [1]]
    one = Holder()
    first, second = together(lambda: one.value, 2)
    assert first is second is one.value


def test_an_error_is_not_kept():
    divisors = [2, 0]
    half = shared()(lambda: 1 / divisors.pop())
    with pytest.raises(ZeroDivisionError):
        half()
    assert half() == half() == 0.5


def by_allowance():
    return "rough" if deadlines.allowance_is_spent() else "exact"


def by_catching_the_deadline():
    with suppress(OutOfTime):
        check_deadline()
        return "exact"
    return "rough"


@pytest.mark.parametrize(
    ("limit", "compute"), [(allowance, by_allowance), (deadline, by_catching_the_deadline)]
)
def test_a_result_that_was_cut_short_is_not_kept_nor_what_was_made_of_it(limit, compute):
    inner = shared()(compute)
    outer = shared()(lambda: inner().upper())
    with limit(-1):
        assert outer() == "ROUGH"
    assert outer() == "EXACT"
    with limit(-1):
        assert outer() == "EXACT"


def test_those_who_waited_for_a_hopeless_result_do_not_each_try_again():
    attempts = []

    @shared()
    def endless():
        attempts.append(1)
        time.sleep(0.3)  # until all are waiting
        deadlines.charge(deadlines.Spent(100, 100))
        check_deadline()
        return "found"

    def ask(seconds):
        with suppress(OutOfTime), deadline(seconds):
            return endless()

    assert together(lambda: ask(10)) == [None] * 6
    assert len(attempts) == 1
    assert started(ask, 1000).result(PATIENCE) == "found"
