"""Mapping a pure function over cruises or tiles: here, in threads, in a pool, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import Pipe
from typing import Any, NamedTuple, TypeVar

from xproc import limits, notices
from xproc.engine.cluster import Cluster
from xproc.errors import XprocError
from xproc.libraries import loky, np
from xproc.records.provenance import StepRecord

Item = TypeVar("Item")
Result = TypeVar("Result")

# Threads start at once, but take turns in Python code. Processes take about this long to start.
_WORTH_PROCESSES_SECONDS = 1.2
# Threads that keep fewer cores busy than this lose more in taking turns than they gain.
_WORTH_THREADS_CORES = 1.25
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class Progress:
    """How a run tells its caller what it is doing. This one says nothing."""

    def started(self, step: str, do: str) -> None:
        """A step begins."""

    def advanced(self, label: str, done: int, total: int) -> None:
        """`done` of the `total` tasks of one stage of the step are finished."""

    def finished(self, step: str, record: StepRecord) -> None:
        """A step has ended, in any way."""

    def warned(self, message: str) -> None:
        """Something went wrong that leaves the results sound."""


class Executor:
    """Runs tasks on `workers` processes. By default on threads, until processes would save time."""

    def __init__(self, workers: int | None, scheduler: str | None, progress: Progress) -> None:
        self.workers, self._progress = workers or _cores(), progress
        self._threads = ThreadPoolExecutor(self.workers) if workers is None else None
        self._processes: Cluster | _Pool | None = Cluster(scheduler) if scheduler else None

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown(cancel_futures=True)
        if self._processes:
            self._processes.close()

    def map(self, function: Callable[[Item], Result], items: Sequence[Item], label: str) -> Iterator[Result]:
        """Results in the order of the items."""
        tasks = deque(partial(_task, function, item, limits.current()) for item in items)
        is_serial = not self._processes and (self.workers == 1 or len(items) < 2)
        results = (task() for task in tasks) if is_serial else self._in_parallel(tasks)
        self._progress.advanced(label, 0, len(items))
        try:
            for done, (result, raised) in enumerate(results, start=1):
                notices.relay(raised)
                self._progress.advanced(label, done, len(items))
                yield result
        except BrokenExecutor:
            fix = "Run the job again; if memory ran out, use fewer --workers."
            raise XprocError("a worker process died before it finished its task", fix=fix) from None

    def _in_parallel(self, waiting: deque[partial[Result]]) -> Iterator[Result]:
        """Few tasks are in flight at once, so that results do not pile up."""
        running, since, at_once = deque[Callable[[], Result]](), _Usage.now(), 2 * self.workers
        if not self._threads:
            self._processes = self._processes or _Pool(self.workers)
        for done in range(len(waiting)):
            if done == self.workers:  # The first tasks also pay for imports, and so say little.
                since = _Usage.now()
            elif done >= 2 * self.workers and not self._processes:
                seconds, cores = since.until_now()
                wasted = seconds * (1 - cores / self.workers) / (done - self.workers) * len(waiting)
                self._processes = _Pool(self.workers) if wasted >= _WORTH_PROCESSES_SECONDS else None
                at_once = at_once if cores >= _WORTH_THREADS_CORES else 1
            while waiting and len(running) < (4 * self._processes.size if self._processes else at_once):
                running.append(self._start(waiting.popleft()))
            yield running.popleft()()

    def _start(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """Start a task, and give the function that waits for its result."""
        if self._processes:
            return self._processes.start(task)
        assert self._threads
        return self._threads.submit(task).result


class _Usage(NamedTuple):
    """This process's clocks, in seconds."""

    wall: float
    processor: float

    @classmethod
    def now(cls) -> _Usage:
        return cls(time.perf_counter(), time.process_time())

    def until_now(self) -> tuple[float, float]:
        """The seconds that have passed, and how many cores were busy on average."""
        now = self.now()
        seconds = max(now.wall - self.wall, 1e-9)
        return seconds, (now.processor - self.processor) / seconds


def _task(
    function: Callable[[Item], Result], item: Item, allowed: limits.Limits
) -> tuple[Result, list[notices.Notice]]:
    _prepare_heap()
    with limits.applying(allowed), notices.collecting() as raised:
        return function(item), raised


def _prepare_heap() -> None:
    """Spare a task most page faults, which would take a tenth to a quarter of its time. No page is touched.

    Freeing one large block teaches glibc's allocator to keep smaller ones for reuse. For those numpy asks
    Linux for huge pages, and that part of the heap goes on having them.
    """
    np.empty(33_000_000, np.uint8)
    held_together = [np.empty(29_000_000, np.uint8) for _ in range(2)]
    held_together.clear()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Pool:
    """Fresh processes: polars' threads do not survive a fork. loky does not rerun the caller's script."""

    def __init__(self, size: int) -> None:
        self.size = size
        # Only this process holds the writing end, so the system closes it however this process ends.
        self._watched, self._held = Pipe(duplex=False)
        self._pool = loky.ProcessPoolExecutor(
            size, initializer=_follow_parent, initargs=(self._watched,), env=_ONE_THREAD
        )

    def start(self, task: Callable[[], Result]) -> Callable[[], Result]:
        waiter: Callable[[], Result] = self._pool.submit(task).result
        return waiter

    def close(self) -> None:
        self._pool.shutdown(wait=True, kill_workers=True)
        self._watched.close()
        self._held.close()


def _follow_parent(pipe: Any) -> None:
    """Leave Ctrl-C to the parent, and stop if it is killed: an orphan must not write in the output folder."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            pipe.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
