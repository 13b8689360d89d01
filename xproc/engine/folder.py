"""The output folder: one run at a time, and each file always the old one or the whole new one."""

from __future__ import annotations

import os
import secrets
import shutil
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, Self

from xproc.engine.failures import explained
from xproc.engine.hashing import Hasher
from xproc.engine.values import Stamp
from xproc.errors import XprocError
from xproc.job.model import Job
from xproc.records.crate import CRATE
from xproc.records.lock import LOCK, Lock
from xproc.records.provenance import PROVENANCE, FileRecord
from xproc.records.record import Record
from xproc.records.summary import SUMMARY

REPORT = "report.html"
PRIVATE = ".xproc"
CACHE = f"{PRIVATE}/cache"
OWN_FILES = (PROVENANCE, REPORT, LOCK, SUMMARY, CRATE)

_LEDGER = f"{PRIVATE}/outputs.json"


def output_folder(job: Job, output: str | os.PathLike[str] | None) -> Path:
    return Path(output).absolute() if output else job.output


class Ledger(Record):
    """The outputs that a job has written here, with the hashes that they may have."""

    version: Literal[1] = 1
    job: str
    outputs: dict[str, tuple[str, ...]]


class OutputFolder:
    def __init__(self, path: Path, job_name: str, hasher: Hasher) -> None:
        self.path, self._job_name, self._hasher = path, job_name, hasher
        self._work = path / PRIVATE / "work"
        self.written: dict[str, tuple[str, ...]] = {}

    @contextmanager
    def held(self) -> Iterator[Self]:
        """Keep other runs out. The system lets go when the process ends, however it ends."""
        try:
            self._work.parent.mkdir(parents=True, exist_ok=True)
            guard = (self._work.parent / "running").open("ab")
        except OSError as error:
            raise explained(error, self.path) from None
        with guard:
            if not _take(guard.fileno()):
                fix = "Wait for it to finish, or give this run another --output."
                raise XprocError("another run of xproc is using this output folder", self.path, fix=fix)
            shutil.rmtree(self._work, ignore_errors=True)
            self.written = self._earlier_outputs()
            try:
                with suppress(OSError):  # A full disk is reported by the first write that matters.
                    self.write_bytes(f"{PRIVATE}/.gitignore", b"*\n")
                yield self
            finally:
                shutil.rmtree(self._work, ignore_errors=True)
                _let_go(guard.fileno())

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder on the same disk as the outputs."""
        folder = self._work / secrets.token_hex(8)
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def write(self, name: str, write: Callable[[Path], object]) -> None:
        """Write one of our own files aside, then rename it."""
        with self.scratch() as aside:
            write(temporary := aside / Path(name).name)
            temporary.replace(self.path / name)

    def write_bytes(self, name: str, content: bytes) -> None:
        self.write(name, lambda path: path.write_bytes(content))

    def publish(self, staged: Mapping[Path, FileRecord]) -> None:
        """Move finished outputs into place. They are noted first, so that a kill leaves none unowned."""
        for file in staged.values():
            self.written[file.path] = (*self.written.get(file.path, ())[-3:], file.sha256)
        self._write_ledger()
        for temporary, file in staged.items():
            target = self.path / file.path
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary.replace(target)
            self._hasher.forget(target)

    def remove_stale(self, current: Collection[FileRecord], inputs: Collection[tuple[int, int]]) -> None:
        """Remove the outputs that the job no longer makes, unless they were edited or are now its inputs."""
        stamps = (Stamp.of(self.path / file.path) for file in current)
        kept = {*inputs, *(stamp.identity for stamp in stamps if stamp)}
        for name, hashes in self.written.items():
            path = self.path / name
            if (stamp := Stamp.of(path)) is None or stamp.identity in kept:
                continue
            if path.resolve().is_relative_to(self.path.resolve()) and self._hasher.sha256(path) in hashes:
                with suppress(OSError):  # Folders go too, as far up as they are empty.
                    path.unlink()
                    for parent in Path(name).parents[:-1]:
                        (self.path / parent).rmdir()
        self.written = {file.path: (file.sha256,) for file in current}
        self._write_ledger()

    def _write_ledger(self) -> None:
        self.write_bytes(_LEDGER, Ledger(job=self._job_name, outputs=self.written).as_json())

    def _earlier_outputs(self) -> dict[str, tuple[str, ...]]:
        """Another job's outputs are not ours to remove. A fresh clone has no ledger, but it has the lock."""
        with suppress(XprocError):
            ledger = Ledger.read(self.path / _LEDGER)
            return dict(ledger.outputs) if ledger.job == self._job_name else {}
        with suppress(XprocError):
            if (lock := Lock.read(self.path / LOCK)).job == self._job_name:
                return {name: (sha,) for step in lock.steps.values() for name, sha in step.outputs.items()}
        return {}


def _take(descriptor: int) -> bool:
    """Lock an open file without waiting; False if another holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _let_go(descriptor: int) -> None:
    """Closing the file is not enough: a child that is just starting, such as git, has a copy of it."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_UN)
