"""The clock is set by hand here, so no test depends on speed."""

import numba
import pytest

from ecoepi.runtime import deadlines
from ecoepi.runtime.deadlines import EXCUSED_SECONDS, OutOfTime, check_deadline, deadline, excused


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(deadlines.time, "thread_time", lambda: now[0])
    monkeypatch.setattr(deadlines, "_clock", deadlines._Clock())
    return now


def test_compiling_is_not_counted(clock):
    with deadline(1):
        with numba.core.compiler_lock.global_compiler_lock:
            clock[0] += 10 * EXCUSED_SECONDS
        check_deadline()
        clock[0] += 2
        with pytest.raises(OutOfTime):
            check_deadline()


def test_excused_work_is_not_stopped_half_way():
    with deadline(-1):
        with excused():
            check_deadline()
        with pytest.raises(OutOfTime):
            check_deadline()


def test_excused_work_has_a_limit_of_its_own_but_only_under_a_deadline(clock):
    with deadline(1):
        with excused():
            clock[0] += EXCUSED_SECONDS
        check_deadline()
        with excused():
            clock[0] += 2
            with pytest.raises(OutOfTime):
                check_deadline()
    with excused():
        clock[0] += 1e6
        check_deadline()


def test_an_inner_deadline_cannot_extend_an_outer_one(clock):
    with deadline(1), deadline(5):
        clock[0] += 2
        with pytest.raises(OutOfTime):
            check_deadline()
    check_deadline()
