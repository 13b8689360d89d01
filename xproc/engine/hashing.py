"""SHA-256 of files, worked out in the background while the run goes on."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from pathlib import Path

from xproc.records.provenance import FileRecord

_BLOCK_BYTES = 1 << 20


class Hasher:
    """Hashes each file once. hashlib releases the GIL, so threads are enough."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(min(8, os.cpu_count() or 1))
        self._started: dict[Path, Future[tuple[str, int]]] = {}
        self._is_closed = False

    def start(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if path not in self._started:
                self._started[path] = self._threads.submit(self._hash, path)

    def record(self, path: Path, name: str) -> FileRecord:
        """Wait for a file's hash. One that is wanted before its turn does not wait behind the others."""
        if path not in self._started or self._started[path].cancel():
            self._started.pop(path, None)
            done: Future[tuple[str, int]] = Future()
            done.set_result(self._hash(path))
            self._started[path] = done
        sha256, size = self._started[path].result()
        return FileRecord(path=name, sha256=sha256, bytes=size)

    def sha256(self, path: Path) -> str | None:
        """None if the file is not there, or cannot be read."""
        try:
            return self.record(path, "").sha256
        except OSError:
            return None

    def is_done(self, path: Path) -> bool:
        return self._started[path].done()

    def forget(self, path: Path) -> None:
        """The file has been replaced."""
        self._started.pop(path, None)

    def close(self) -> None:
        self._is_closed = True
        self._threads.shutdown(cancel_futures=True)

    def _hash(self, path: Path) -> tuple[str, int]:
        digest, size = hashlib.sha256(), 0
        with path.open("rb", buffering=0) as stream:
            while block := stream.read(_BLOCK_BYTES):
                if self._is_closed:
                    raise CancelledError
                digest.update(block)
                size += len(block)
        return digest.hexdigest(), size
