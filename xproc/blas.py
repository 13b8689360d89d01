"""Keeping results independent of the number of cores."""

from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits


def one_thread() -> AbstractContextManager[object]:
    """Limit BLAS in the whole process: it rounds a long sum differently for each number of threads."""
    limit: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limit
