import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ecoepi.errors import InputError
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.runtime.workers import core_count, workers


def test_results_come_in_order():
    with workers(10) as team:
        assert list(team.map(pow, [(k,) for k in range(5)])) == [1, 10, 100, 1000, 10_000]


@pytest.mark.parametrize("is_the_callers", [False, True])
def test_an_interruption_stops_running_tasks_and_drops_the_rest(is_the_callers):
    begun, pause = [], threading.Event()

    def endless_but_for_the_first(_common, number):
        begun.append(number)
        while number:
            pause.wait(0.001)
            check_deadline()

    def interrupted(executor):
        with workers(None, executor) as team:
            for _ in team.map(endless_but_for_the_first, [(k,) for k in range(1000)]):
                raise KeyboardInterrupt

    with ThreadPoolExecutor(core_count()) as pool, pytest.raises(KeyboardInterrupt):
        interrupted(pool if is_the_callers else None)
    assert len(begun) <= core_count() + 1


def test_what_is_no_executor_is_named():
    with pytest.raises(InputError, match="executor must be"), workers(None, 4):
        pass
