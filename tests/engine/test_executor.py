"""One way to map work, wherever it runs."""

import os
import time
from contextlib import closing

import pytest

from xproc import limits, notices
from xproc.engine import executor as executor_module
from xproc.engine.executor import Executor, Progress
from xproc.errors import XprocError


def mapped(function, items, workers):
    with closing(Executor(workers, None, Progress())) as executor:
        return list(executor.map(function, items, "testing"))


@pytest.mark.parametrize("workers", [1, 2])
def test_results_notices_limits_and_errors_cross_between_processes(workers):
    def task(number):
        notices.count("odd numbers", number % 2, f"track{number}")
        limits.enforce("bins", number, "the number", "data.csv", 7)
        return number**2, os.getpid()

    with notices.collecting() as raised:
        squares, processes = zip(*mapped(task, range(20), workers), strict=True)
    assert squares == tuple(number**2 for number in range(20))
    assert (os.getpid() in processes) == (workers == 1)
    assert [notice.count for notice in notices.merged(raised)] == [10]
    with (
        limits.applying(limits.Limits(bins=5)),
        pytest.raises(XprocError, match=r"data\.csv, line 7: the number"),
    ):
        mapped(task, range(20), workers)


def test_a_worker_that_dies_is_an_error():
    with pytest.raises(XprocError, match="a worker process died"):
        mapped(os._exit, [1, 1], workers=2)


def test_by_default_work_that_leaves_cores_idle_moves_from_threads_to_processes(monkeypatch):
    monkeypatch.setattr(executor_module, "_cores", lambda: 2)
    assert set(mapped(lambda _: os.getpid(), range(10), workers=None)) == {os.getpid()}
    monkeypatch.setattr(executor_module, "_WORTH_PROCESSES_SECONDS", 1e-9)

    def leaving_the_cores_idle(number):
        time.sleep(0.02)
        return number, os.getpid()

    numbers, processes = zip(*mapped(leaving_the_cores_idle, range(40), workers=None), strict=True)
    assert numbers == tuple(range(40))
    assert processes[0] == os.getpid() != processes[-1]


def test_threads_that_only_take_turns_are_given_one_task_at_a_time(monkeypatch):
    monkeypatch.setattr(executor_module, "_cores", lambda: 2)
    monkeypatch.setattr(executor_module._Usage, "until_now", lambda _: (0.001, 1.0))
    running = set()

    def company(number):
        running.add(number)
        time.sleep(0.005)
        others = len(running) - 1
        running.remove(number)
        return number, others

    numbers, others = zip(*mapped(company, range(30), workers=None), strict=True)
    assert numbers == tuple(range(30))
    assert not any(others[10:])
