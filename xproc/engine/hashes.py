"""What tells one file from another: its SHA-256, and xproc's own build."""

from __future__ import annotations

import errno
import hashlib
import os
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from functools import cache
from io import FileIO
from pathlib import Path

from xproc.formats.text.files import is_special, size_of
from xproc.records.provenance import FileRecord
from xproc.version import __version__

_BLOCK_BYTES = 1 << 20
_WORTH_A_THREAD_BYTES = 1 << 16


class Hasher:
    """Hashes each file once: when it is asked for, or sooner in a thread."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(min(8, os.cpu_count() or 1))
        self._started: dict[Path, Future[tuple[str, int]]] = {}
        self._known: dict[Path, tuple[str, int]] = {}
        self._is_closed = False

    def start(self, paths: Iterable[Path]) -> None:
        """Begin on the large ones among some files that will be asked for."""
        for path in paths:
            is_new = path not in self._known and path not in self._started
            if is_new and size_of(path) > _WORTH_A_THREAD_BYTES:
                self._started[path] = self._threads.submit(self._hash, path)

    def record(self, path: Path, name: str) -> FileRecord:
        sha256, size = self._hash_and_size(path)
        return FileRecord(path=name, sha256=sha256, bytes=size)

    def sha256(self, path: Path) -> str | None:
        """None if the file is not there, or cannot be read."""
        try:
            return self._hash_and_size(path)[0]
        except OSError:
            return None

    def is_done(self, path: Path) -> bool:
        return path in self._known or (path in self._started and self._started[path].done())

    def forget(self, path: Path) -> None:
        """The file has been replaced."""
        self._started.pop(path, None)
        self._known.pop(path, None)

    def close(self) -> None:
        self._is_closed = True
        self._threads.shutdown(cancel_futures=True)

    def _hash_and_size(self, path: Path) -> tuple[str, int]:
        if path not in self._known:
            started = self._started.pop(path, None)
            # One that is wanted before its turn does not wait behind the others.
            self._known[path] = started.result() if started and not started.cancel() else self._hash(path)
        return self._known[path]

    def _hash(self, path: Path) -> tuple[str, int]:
        if is_special(path):
            raise OSError(errno.EINVAL, "is a pipe or a device, not a file", str(path))
        digest, size = hashlib.sha256(), 0
        with path.open("rb", buffering=0) as stream:
            while block := stream.read(_BLOCK_BYTES):
                if self._is_closed:
                    raise CancelledError
                digest.update(block)
                size += len(block)
        return digest.hexdigest(), size


@cache
def build_id() -> str:
    """The version and a digest of the package's code and tables, such as "0.2.0+3f2a9c0d1e4b5a67".

    A checkout, a wheel and a clone with other line endings all give the same.
    """
    package = Path(__file__).parents[1]
    sources: dict[str, str] = {}
    for folder, folders, files in os.walk(package):  # pathlib would take four times as long.
        folders[:] = (name for name in folders if name != "__pycache__")
        inside = Path(folder).relative_to(package).parts
        sources |= {"/".join((*inside, n)): f"{folder}/{n}" for n in files if n.endswith((".py", ".npz"))}
    digest = hashlib.sha256()
    for name, path in sorted(sources.items()):
        with FileIO(path) as stream:
            digest.update(f"\0{name}\0".encode() + stream.read().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:16]}"
