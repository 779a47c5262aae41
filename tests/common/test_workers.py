import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from operator import call

import pytest

from casmi_ref import ParameterError
from casmi_ref.common.workers import completed_tasks, run_tasks, worker_pool


class OnlyFirst:
    """An executor that runs its first task at once, and never gets to the others."""

    def __init__(self):
        self.futures = []

    def submit(self, function, task):
        future = Future()
        if not self.futures:
            try:
                future.set_result(function(task))
            except ZeroDivisionError as error:
                future.set_exception(error)
        self.futures.append(future)
        return future


def test_results_keep_the_order_of_the_tasks_whichever_ends_first():
    second_seen = threading.Event()
    tasks = [lambda: second_seen.wait(60) and "first", lambda: "second"]
    with ThreadPoolExecutor(2) as executor:
        results = run_tasks(call, tasks, executor, lambda done, total: second_seen.set())
    assert results == ["first", "second"]


def test_progress_counts_the_tasks():
    seen = []
    assert run_tasks(abs, [-1, -2], progress=lambda *report: seen.append(report)) == [1, 2]
    assert seen == [(1, 2), (2, 2)]


def test_no_tasks_give_no_results():
    assert run_tasks(abs, [], OnlyFirst()) == []


def test_an_error_cancels_the_other_tasks():
    executor = OnlyFirst()
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda task: 1 / task, [0, 1, 2], executor)
    assert [future.cancelled() for future in executor.futures] == [False, True, True]


def test_an_interruption_cancels_the_other_tasks():
    def interrupt(done, total):
        raise KeyboardInterrupt

    executor = OnlyFirst()
    with pytest.raises(KeyboardInterrupt):
        run_tasks(abs, [0, 1, 2], executor, interrupt)
    assert [future.cancelled() for future in executor.futures] == [False, True, True]


def test_tasks_in_this_process_run_only_when_asked_for():
    ran = []
    assert next(completed_tasks(ran.append, "abc")) == (0, None)
    assert ran == ["a"]


def test_one_worker_is_this_process_and_more_are_others():
    with worker_pool(1) as executor:
        assert run_tasks(call, [os.getpid], executor) == [os.getpid()]
    with worker_pool(2) as executor:
        assert run_tasks(call, [os.getpid], executor) != [os.getpid()]


@pytest.mark.parametrize("workers", [0, -1, 1.5, True, "2"])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(ParameterError, match="workers"), worker_pool(workers):
        pass


def test_a_number_is_not_an_executor():
    with pytest.raises(ParameterError, match=r"concurrent\.futures\.Executor, not int"):
        run_tasks(abs, [1], 4)
    with pytest.raises(ParameterError, match=r"concurrent\.futures\.Executor, not type"):
        run_tasks(abs, [1], ThreadPoolExecutor)
