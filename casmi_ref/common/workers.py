"""Runs independent tasks in this process, on this machine's cores, or on any executor."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager
from functools import partial
from typing import TypeVar
from weakref import WeakSet

from casmi_ref.common.errors import ParameterError, checked_whole

# A progress callback gets the amount of work done, and the total if that is known.
Progress = Callable[[int, int | None], None]
_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")

_MOST_WORKERS_ON_WINDOWS = 61
_OWN_POOLS: WeakSet[futures.Executor] = WeakSet()


def no_progress(_done: int, _total: int | None) -> None:
    """Do nothing. This is the progress callback when the caller gives none."""


@contextmanager
def worker_pool(workers: int | None = None) -> Iterator[futures.Executor | None]:
    """Start a pool of processes, by default one for each core. For one worker, yield None.

    Workers start by the "spawn" method on every system, so a script that calls this needs `if
    __name__ == "__main__":`.
    """
    count = _usable_cores() if workers is None else checked_whole("workers", workers)
    if count == 1:
        yield None
        return
    import multiprocessing  # The import is slow, and most commands never start a pool.

    pool = futures.ProcessPoolExecutor(
        min(count, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else count,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_follow_parent,
    )
    _OWN_POOLS.add(pool)
    others, report = multiprocessing.active_children(), threading.excepthook
    threading.excepthook = partial(_unless_pool_broke, report)
    try:
        yield pool
    except BaseException:
        # Nobody wants the running tasks' results now, and they could take minutes.
        for worker in set(multiprocessing.active_children()) - set(others):
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        threading.excepthook = report


def run_tasks(
    function: Callable[[_Task], _Answer],
    tasks: Sequence[_Task],
    executor: futures.Executor | None = None,
    progress: Progress | None = None,
) -> list[_Answer]:
    """Call `function` on each task, and return the answers in order.

    If `executor` is None, the tasks run in this process.

    >>> run_tasks(abs, [-2, 1])
    [2, 1]
    """
    results: dict[int, _Answer] = {}
    with closing(completed_tasks(function, tasks, executor)) as completed:
        for position, result in completed:
            results[position] = result
            if progress:
                progress(len(results), len(tasks))
    return [results[position] for position in range(len(tasks))]


def completed_tasks(
    function: Callable[[_Task], _Answer],
    tasks: Sequence[_Task],
    executor: futures.Executor | None = None,
) -> Generator[tuple[int, _Answer], None, None]:
    """Yield each task's position and answer as soon as the task finishes.

    If a task fails, or the generator is closed, the tasks that have not started are cancelled.
    """
    if executor is None:
        yield from enumerate(map(function, tasks))
        return
    is_pool = callable(getattr(executor, "submit", None)) and not isinstance(executor, type)
    if not is_pool or hasattr(executor, "get_executor"):
        raise ParameterError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For Dask, give client.get_executor()."
        )
    pending: dict[futures.Future[_Answer], int] = {}
    try:
        with _holding_interrupts(executor):
            for position, task in enumerate(tasks):
                pending[executor.submit(function, task)] = position
        for future in futures.as_completed(pending):
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def _holding_interrupts(executor: futures.Executor) -> Iterator[None]:
    """Delay Ctrl-C while a pool starts its workers, or each worker would print a traceback."""
    if not (executor in _OWN_POOLS and hasattr(signal, "pthread_sigmask")):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _unless_pool_broke(
    report: Callable[[threading.ExceptHookArgs], object], failure: threading.ExceptHookArgs
) -> None:
    """Report a thread's error, unless it comes from Python 3.11 cleaning up a broken pool.

    That error is only noise, because the pool's tasks raise their own.
    """
    frames = traceback.walk_tb(failure.exc_traceback)
    if not any(frame.f_code.co_name == "terminate_broken" for frame, _ in frames):
        report(failure)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _follow_parent() -> None:
    """Make this worker ignore Ctrl-C, and exit when its parent process ends or is killed."""
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
