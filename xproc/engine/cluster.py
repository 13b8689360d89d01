"""An existing `dask.distributed` cluster as a place to run tasks. Its workers must share our files."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from xproc.errors import XprocError

_PATIENCE_SECONDS = 10


class Cluster:
    """A connection to a scheduler whose workers all have this version of xproc."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            fix = 'Install the extra from the checkout: pip install ".[dask]".'
            raise XprocError("--scheduler needs Dask", fix=fix) from None
        try:
            self._client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            fix = "Check the address, and that `dask scheduler` is running there."
            raise XprocError(f"the scheduler at {address} does not answer ({error})", fix=fix) from None
        self.size = max(1, sum(self._client.nthreads().values()))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        return future.result()

    def close(self) -> None:
        self._client.close()
