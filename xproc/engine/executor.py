"""Mapping a pure function over cruises or tiles: in this process, in a pool, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, Protocol, TypeVar

from xproc import limits, notices
from xproc.engine.progress import Progress
from xproc.errors import XprocError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Starting workers takes about half a second, so they must have more than that to save.
_WORTH_A_POOL_SECONDS = 1.5
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class Backend(Protocol):
    """Other processes that run tasks."""

    size: int

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task, and give a future with `result()`."""

    def result(self, future: Any) -> Any:
        """Wait for a task. The death of its worker is an `XprocError`."""

    def close(self) -> None:
        """Stop at once."""


class Executor:
    """Runs tasks on `workers` processes or, by default, on all cores once there is enough to do."""

    def __init__(self, workers: int | None, scheduler: str | None, progress: Progress) -> None:
        self.workers = workers or _cores()
        self._pool_on_demand = workers is None
        self._progress = progress
        self._backend: Backend | None = None
        if scheduler:
            from xproc.engine.cluster import Cluster

            self._backend = Cluster(scheduler)

    def close(self) -> None:
        if self._backend:
            self._backend.close()

    def map(self, function: Callable[[Item], Result], items: Sequence[Item], label: str) -> Iterator[Result]:
        """Results in the order of the items. Few tasks are in flight, so results do not pile up."""
        self._progress.advanced(label, 0, len(items))
        for done, (result, raised) in enumerate(self._results(function, items), start=1):
            notices.relay(raised)
            self._progress.advanced(label, done, len(items))
            yield result

    def _results(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Any]:
        waiting, seconds = deque(items), 0.0
        while waiting and not self._backend:
            expected = seconds / max(len(items) - len(waiting), 1) * len(waiting)
            if (
                self.workers > 1
                and len(waiting) > 1
                and (expected > _WORTH_A_POOL_SECONDS or not self._pool_on_demand)
            ):
                self._backend = _Pool(self.workers)
                break
            began = time.perf_counter()
            result = _task(function, waiting.popleft(), limits.current())
            seconds += time.perf_counter() - began
            yield result
        running: deque[Any] = deque()
        while self._backend and (waiting or running):
            while waiting and len(running) < 4 * self._backend.size:
                running.append(self._backend.submit(_task, function, waiting.popleft(), limits.current()))
            yield self._backend.result(running.popleft())


def _task(
    function: Callable[[Item], Result], item: Item, allowed: limits.Limits
) -> tuple[Result, list[notices.Notice]]:
    with limits.applying(allowed), notices.collecting() as raised:
        return function(item), raised


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Pool:
    """Fresh processes: polars' threads do not survive a fork. loky does not rerun the caller's script."""

    def __init__(self, size: int) -> None:
        import loky

        self.size = size
        self._pool = loky.ProcessPoolExecutor(
            size, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return self._pool.submit(function, *arguments)
        except BrokenExecutor:
            raise _dead_worker() from None

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise _dead_worker() from None

    def close(self) -> None:
        self._pool.shutdown(wait=True, kill_workers=True)


def _dead_worker() -> XprocError:
    fix = "Run the job again; if memory ran out, use fewer --workers."
    return XprocError("a worker process died before it finished its task", fix=fix)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and stop if it is killed: an orphan must not write in the output folder."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
