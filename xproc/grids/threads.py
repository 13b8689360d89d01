"""Work on a large array in strips that fit the processor's cache."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

T = TypeVar("T")

_STRIP_NODES = 2**17


def in_strips(work: Callable[[slice], T], lines: int, line_length: int, workers: int = 1) -> list[T]:
    """Call `work` on runs of rows or columns. The runs, and so the results, do not depend on `workers`.

    Overflow raises no warning: callers look at what they get.
    """

    def quietly(strip: slice) -> T:
        with np.errstate(over="ignore", invalid="ignore"):
            return work(strip)

    step = max(16, _STRIP_NODES // line_length)
    strips = [slice(start, min(start + step, lines)) for start in range(0, lines, step)]
    if workers == 1 or len(strips) == 1:
        return [quietly(strip) for strip in strips]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(quietly, strips))
