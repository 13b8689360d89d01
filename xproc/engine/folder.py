"""The output folder, and the one rule by which anything in it is written.

xproc replaces or removes a file only if it can prove that it wrote those very bytes for this job. A file
that has the name of one of its outputs but other bytes is kept in `.xproc/replaced`, and that is said.
Any other file is refused, as is any place that the job reads.
"""

# ruff: noqa: PTH113 (the methods of Path raise on an over-long name)
from __future__ import annotations

import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Literal, Self

from xproc.engine.destinations import PRIVATE, Stamp, real_path
from xproc.engine.failures import explained
from xproc.engine.hashes import Hasher
from xproc.errors import XprocError, legible
from xproc.formats.text.files import is_special
from xproc.job.model import Job
from xproc.job.names import relative_name
from xproc.records import CRATE, LOCK, PROVENANCE, RECORDS, REPORT, SUMMARY
from xproc.records.lock import Lock, lock_of
from xproc.records.provenance import Provenance
from xproc.records.record import Record

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

CACHE = f"{PRIVATE}/cache"
_MARKS = {
    PROVENANCE: rb'(?s)"git_dirty":.*"libraries":',
    LOCK: rb'(?s)"job_hash":.*"xproc":',
    REPORT: rb'<p class="aside">[^<]* xproc \d[^<]*</p></header>',
    SUMMARY: rb"\A## `.*\s+\*\*(The run \w+( not finish)?|A check failed)\.\*\*",
    CRATE: rb'"@id": "#xproc"',
}
"""The mark by which each record of a run is known where no ledger lists it."""
_LEDGER = f"{PRIVATE}/written.json"

Hashes = dict[str, tuple[str, ...]]
"""For each file, the SHA-256 that it may have. There are several if a run was killed while replacing it."""


class Ledger(Record):
    """What xproc has written in a folder, by the path from there to the job file."""

    version: Literal[1] = 1
    jobs: dict[str, Hashes]


class _FirstLedger(Record):
    """As xproc 0.1 kept it, in `outputs.json`."""

    version: Literal[1] = 1
    job: str
    outputs: Hashes


class OutputFolder:
    """One run at a time, and each file always the old one or the whole new one."""

    def __init__(
        self, path: Path, job: Job, hasher: Hasher, inputs: Callable[[], Mapping[Path, str]]
    ) -> None:
        self.path, self._job, self._hasher, self._inputs = path, job, hasher, inputs
        self._work = path / PRIVATE / "work"
        self._own: Hashes = {}
        self._other_jobs: dict[str, Hashes] = {}
        self._doubtful: set[str] = set()
        """Files that xproc wrote, though perhaps for another job."""

    @contextmanager
    def held(self) -> Iterator[Self]:
        """Keep other runs out. The system lets go when the process ends, however it ends."""
        try:
            self._work.parent.mkdir(parents=True, exist_ok=True)
            if is_special(running := self._work.parent / "running"):
                running.unlink()
            guard = running.open("ab")
        except OSError as error:
            raise explained(error, self.path) from None
        with guard:
            if not _take(guard.fileno()):
                fix = "Wait for it to finish, or give this run another --output."
                raise XprocError("another run of xproc is using this output folder", self.path, fix=fix)
            shutil.rmtree(self._work, ignore_errors=True)
            try:
                with suppress(OSError):  # A full disk is reported by the first write that matters.
                    self._write_private(f"{PRIVATE}/.gitignore", b"*\n")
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

    def take_stock(self, records: Iterable[str]) -> None:
        """Find out whose the files are, and refuse at once if one stands where these records must go."""
        claims: list[tuple[str, Hashes]] = []  # Files that are known only by the name of their job's file.
        with suppress(XprocError):
            for place, files in Ledger.read(self.path / _LEDGER).jobs.items():
                if (job_file := real_path(real_path(self.path) / place)) == real_path(self._job.path):
                    self._own |= files
                elif os.path.isfile(job_file):
                    self._other_jobs[place] = files
                else:
                    claims.append((PurePosixPath(place).name, files))
        with suppress(XprocError):
            first = _FirstLedger.read(self.path / PRIVATE / "outputs.json")
            claims.append((first.job, first.outputs))
        locks = list(self._locks())
        for lock in locks:
            outputs: Hashes = {n: (sha,) for step in lock.steps.values() for n, sha in step.outputs.items()}
            claims.append((lock.job, outputs))
        for job_name, files in claims:
            new = {n: shas for n, shas in files.items() if not all(self._owner(n, sha) for sha in shas)}
            if new and any(lock.job == job_name and self._is_akin(lock) for lock in locks):
                self._own |= {name: (*self._own.get(name, ()), *shas) for name, shas in new.items()}
            self._doubtful.update(new)
        for name in records:
            self._must_be_kept(name)

    def _locks(self) -> Iterator[Lock]:
        with suppress(XprocError):
            yield Lock.read(self.path / LOCK)
        with suppress(XprocError, KeyError):
            yield lock_of(Provenance.read(self.path / PROVENANCE))

    def _is_akin(self, lock: Lock) -> bool:
        """Whether a lock is this job's: of its name or hash, and with an input in common, as names recur."""
        if lock.job != self._job.path.name and lock.job_hash != self._job.content_hash:
            return False
        shared = {path: lock.inputs[name] for path, name in self._inputs().items() if name in lock.inputs}
        return any(self._hasher.sha256(path) == sha256 for path, sha256 in shared.items())

    def _owner(self, name: str, sha256: str | None) -> str | None:
        """The job for which these bytes were written under this name, by the ledger."""
        ledger = {self._place: self._own, **self._other_jobs}
        return next((place for place, files in ledger.items() if sha256 in files.get(name, ())), None)

    @property
    def _place(self) -> str:
        return legible(relative_name(real_path(self._job.path), real_path(self.path)))

    def _must_be_kept(self, name: str, new: str | None = None) -> str | None:
        """Why the file of this name must be set aside before it is replaced, if it must. Raises if it is not
        xproc's to touch. `new` is the hash of what is to take its place."""
        path = self.path / name
        if not os.path.lexists(path):
            return None
        found = self._hasher.sha256(path)
        owner = self._owner(name, found)
        if found and (found == new or found in self._own.get(name, ())):
            return None
        if owner and name in RECORDS:  # Jobs may share a folder, if their outputs have different names.
            return f"was of the job {owner}"
        # The lock and the provenance also change when git checks out another commit.
        is_edited = name in self._own and name not in (LOCK, PROVENANCE)
        if found and name in RECORDS and not is_edited and re.search(_MARKS[name], path.read_bytes()):
            return None
        if found and not owner and (name in self._own or name in self._doubtful):
            return "had been edited" if name in self._own else "may have been another job's"
        whose = f"is an output of the job {owner}" if owner else "was not written by xproc for this job"
        fix = "Move it away, save under another name, or give this job an output folder of its own."
        raise XprocError(f"this file {whose}, so it is not replaced", path, fix=fix)

    def _set_aside(self, name: str, why: str) -> str:
        kept = f"{PRIVATE}/replaced/{(self._hasher.sha256(self.path / name) or '')[:12]}/{name}"
        (self.path / kept).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(self.path / name, self.path / kept)
        return f"{name} {why}, and was replaced. It is kept as {kept}"

    def publish(self, staged: Mapping[str, Path], before: Callable[[], None] = lambda: None) -> list[str]:
        """Move finished files into place by name, all or none. Gives a remark on each that was set aside."""
        self._hasher.start(staged.values())
        hashes = {name: self._hasher.record(path, name).sha256 for name, path in staged.items()}
        reasons = {name: self._must_be_kept(name, sha256) for name, sha256 in hashes.items()}
        before()
        remarks = [self._set_aside(name, why) for name, why in reasons.items() if why]
        self.own(hashes)
        self._write_ledger()  # First, so that a kill leaves no file unowned.
        for name, path in staged.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            path.replace(self.path / name)
            self._hasher.forget(self.path / name)
        return remarks

    def own(self, hashes: Mapping[str, str]) -> None:
        """Count some files as this job's, from the next time that the ledger is written."""
        for name, sha256 in hashes.items():
            earlier = [other for other in self._own.get(name, ()) if other != sha256]
            self._own[name] = (*earlier[-3:], sha256)

    def write_records(self, contents: Mapping[str, bytes]) -> list[str]:
        with self.scratch() as aside:
            for name, content in contents.items():
                (aside / name).write_bytes(content)
            return self.publish({name: aside / name for name in contents})

    def remove_records(self, names: Iterable[str]) -> list[str]:
        """Remove those of the records that are xproc's."""
        remarks = []
        for name in names:
            with suppress(XprocError):
                remarks += [self._set_aside(name, why)] if (why := self._must_be_kept(name)) else []
                (self.path / name).unlink(missing_ok=True)
                self._hasher.forget(self.path / name)
        return remarks

    def stale(self, current: Collection[str]) -> list[str]:
        """The job's earlier outputs that it no longer makes."""
        return [name for name in self._own if name not in current and name not in RECORDS]

    def remove_stale(self, current: Collection[str], is_read: Callable[[Path], bool]) -> None:
        """Remove them, unless they were edited or now lie among the inputs."""
        in_use = {stamp.identity for name in current if (stamp := Stamp.of(self.path / name))}
        for name in self.stale(current):
            path, hashes = self.path / name, self._own.pop(name)
            if (stamp := Stamp.of(path)) is None or stamp.identity in in_use or is_read(path):
                continue
            is_shared = any(name in files for files in self._other_jobs.values())
            is_inside = real_path(path).is_relative_to(real_path(self.path))
            if is_inside and not is_shared and self._hasher.sha256(path) in hashes:
                with suppress(OSError):  # Folders go too, as far up as they are empty.
                    path.unlink()
                    for parent in Path(name).parents[:-1]:
                        (self.path / parent).rmdir()
        self._write_ledger()

    def _write_ledger(self) -> None:
        self._write_private(_LEDGER, Ledger(jobs={**self._other_jobs, self._place: self._own}).as_json())
        (self.path / PRIVATE / "outputs.json").unlink(missing_ok=True)

    def _write_private(self, name: str, content: bytes) -> None:
        with self.scratch() as aside:
            (aside / "new").write_bytes(content)
            (aside / "new").replace(self.path / name)


def _take(descriptor: int) -> bool:
    """Lock an open file without waiting; False if another holds it."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _let_go(descriptor: int) -> None:
    """Closing the file is not enough: a child that is just starting, such as git, has a copy of it."""
    if sys.platform != "win32":
        fcntl.flock(descriptor, fcntl.LOCK_UN)
