"""The latest result of each step, kept in the output folder under a key made from all that it depends on.

An entry is a folder. It counts only once its `entry.json` is there, which is written last and starts
with its own SHA-256, so neither a kill nor damage can pass for a result.
"""

from __future__ import annotations

import hashlib
import json
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from xproc.engine.hashes import Hasher, build_id
from xproc.engine.plan import Plan
from xproc.engine.serialisation import read_result, write_result
from xproc.errors import XprocError, some_of
from xproc.formats.catalogue import is_stamped
from xproc.formats.text.files import read_bytes
from xproc.job.model import Address, Job
from xproc.libraries import deflate
from xproc.notices import Notice
from xproc.records.fingerprint import Fingerprint
from xproc.records.provenance import FileRecord, MetricRecord
from xproc.records.record import Record

if TYPE_CHECKING:
    from xproc.steps.context import Result, Value

_BLOCK_BYTES = 1 << 19


class DamagedEntry(Exception):
    """A stored result is not what was written."""


class StoredFile(Record):
    """A file of an entry. Its checksum only has to notice damage, and is far quicker than SHA-256."""

    path: str
    bytes: int
    crc32: int

    @classmethod
    def of(cls, folder: Path, path: str) -> StoredFile:
        crc32, block = 0, memoryview(bytearray(_BLOCK_BYTES))
        with (folder / path).open("rb", buffering=0) as stream:
            while size := stream.readinto(block):
                crc32 = deflate.crc32(block[:size], crc32)
            return cls(path=path, bytes=stream.tell(), crc32=crc32)


class Saved(Record):
    """The outputs that were last written from a result."""

    save: tuple[str, ...]
    job_hash: str
    files: tuple[FileRecord, ...]
    warnings: dict[str, tuple[Notice, ...]]
    """What writing each file had to report."""
    fingerprints: dict[str, Fingerprint]

    def intact(self, job: Job, folder: Path, hasher: Hasher) -> dict[str, FileRecord]:
        """The files that hold the bytes which writing them now would give."""
        is_same_job = self.job_hash == job.content_hash
        files = {file.path: file for file in self.files if is_same_job or not is_stamped(file.path)}
        hasher.start(folder / name for name in files)
        return {name: file for name, file in files.items() if hasher.sha256(folder / name) == file.sha256}


class CacheEntry(Record):
    """All that is known of a stored result without loading it."""

    version: Literal[1] = 1
    step: str
    folder: str
    build: str
    key: str
    ingredients: dict[str, str]
    files: tuple[StoredFile, ...]
    limits: dict[str, int]
    """Those under which it was made. Under lower ones, a fresh run might be refused."""
    metrics: dict[str, int | float | None]
    metric_labels: dict[str, MetricRecord]
    warnings: tuple[Notice, ...]
    input_warnings: dict[str, tuple[Notice, ...]]
    """What loading each declared input had to report."""
    tracks: tuple[str, ...] | None
    saved: Saved | None = None

    def why_save(self, job: Job, folder: Path, hasher: Hasher) -> list[str]:
        """Why its outputs must be written. Empty if they are all there, and as the job now asks."""
        if self.saved is None:
            return ["its outputs have not been written"]
        intact, states = self.saved.intact(job, folder, hasher), dict[str, list[str]]()
        for file in (file for file in self.saved.files if file.path not in intact):
            by_hash = {None: "missing", file.sha256: "has the job's old hash"}
            state = by_hash.get(hasher.sha256(folder / file.path), "altered")
            states.setdefault(state, []).append(file.path)
        reasons = [f"output {state}: {some_of(names)}" for state, names in states.items()]
        return reasons if self.saved.save == job.steps[self.step].save else ["`save` changed", *reasons]


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        found = (self._read(index) for index in sorted(self.folder.glob("*/entry.json")))
        self.entries = {entry.step: entry for entry in found if entry}

    def new_folder(self) -> Path:
        """Never an earlier name, in which a worker of a killed run might still write."""
        folder = self.folder / secrets.token_hex(8)
        folder.mkdir(parents=True)
        return folder

    def store(self, result: Result[Value], folder: Path) -> tuple[StoredFile, ...]:
        """Write a result in its new folder, and describe the files there."""
        write_result(result, folder)
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        return tuple(StoredFile.of(folder, path.relative_to(folder).as_posix()) for path in files)

    def commit(self, entry: CacheEntry) -> None:
        """Make an entry its step's, in place of any other."""
        content, aside = json.dumps(entry.model_dump()).encode(), self.folder / entry.folder / "entry.new"
        aside.write_bytes(b'["%s",\n%s]' % (hashlib.sha256(content).hexdigest().encode(), content))
        aside.replace(aside.with_suffix(".json"))
        if (earlier := self.entries.get(entry.step)) and earlier.folder != entry.folder:
            shutil.rmtree(self.folder / earlier.folder, ignore_errors=True)
        self.entries[entry.step] = entry

    def load(self, entry: CacheEntry) -> Result[Value]:
        """The result, once its files have proved whole."""
        folder = self.folder / entry.folder
        try:
            if any(StoredFile.of(folder, file.path) != file for file in entry.files):
                raise DamagedEntry
            result: Result[Value] = read_result(folder)
            return result
        except (OSError, ValueError, TypeError, LookupError, AttributeError, ImportError) as error:
            raise DamagedEntry from error

    def prune(self, steps: Collection[str]) -> None:
        """Remove everything but the entries of these steps."""
        self.entries = {step: entry for step, entry in self.entries.items() if step in steps}
        kept = {entry.folder for entry in self.entries.values()}
        for path in self.folder.glob("*"):
            if path.name not in kept:
                shutil.rmtree(path, ignore_errors=True)

    @staticmethod
    def _read(index: Path) -> CacheEntry | None:
        with suppress(OSError, ValueError, XprocError):
            head, content = read_bytes(index).removesuffix(b"]").split(b"\n", 1)
            if head == b'["%s",' % hashlib.sha256(content).hexdigest().encode():
                entry = CacheEntry.model_validate(json.loads(content))
                is_whole = all((index.parent / f.path).stat().st_size == f.bytes for f in entry.files)
                return entry if is_whole and entry.folder == index.parent.name else None
        return None


class Keys:
    """Each step's key: a hash of its settings, its files' bytes and its earlier steps' keys."""

    def __init__(self, plan: Plan, hasher: Hasher) -> None:
        self._plan, self._hasher = plan, hasher
        self._ingredients: dict[str, dict[str, str]] = {}

    def key(self, step: str) -> str:
        return hashlib.sha256(json.dumps(self.ingredients(step), sort_keys=True).encode()).hexdigest()

    def fits(self, entry: CacheEntry) -> bool:
        """Whether running its step now would give an entry's result."""
        limits = self._plan.job.preamble.limits.model_dump()
        is_allowed = all(limits[name] >= was for name, was in entry.limits.items())
        return is_allowed and entry.key == self.key(entry.step)

    def ingredients(self, step: str) -> dict[str, str]:
        """By "build", "setting KEY", "input PATH" and "step NAME", so that a plan can say what changed."""
        if step not in self._ingredients:
            self._ingredients[step] = {"build": build_id(), **dict(self._walk(("steps", step)))}
        return self._ingredients[step]

    def by_path(self, step: str) -> dict[Path | str, str]:
        """The `ingredients`, with each input file under its path."""
        paths = {f"input {name}": path for path, name in self._plan.all_files().items()}
        return {paths.get(name, name): value for name, value in self.ingredients(step).items()}

    def inputs(self, wait: bool = True) -> tuple[FileRecord, ...]:
        """Every input of the job that can be read, sorted; without `wait`, those hashed so far."""
        files = sorted(self._plan.all_files().items(), key=lambda file: file[1])
        files = [(path, name) for path, name in files if wait or self._hasher.is_done(path)]
        return tuple(self._hasher.record(path, name) for path, name in files if self._hasher.sha256(path))

    def _walk(self, address: Address) -> Iterator[tuple[str, str]]:
        job = self._plan.job
        # In a declared input, a default that is written out can override what a file says.
        written = job.entries[address].model_dump(by_alias=True, exclude_unset=address[0] != "steps")
        for name, value in job.settings(address).items():
            if name != "save" and not name.startswith("order of "):
                yield f"setting {'.'.join(address)}.{name}", json.dumps(value if name in written else None)
        for path, name in self._plan.files(address).items():
            yield f"input {name}", self._hasher.sha256(path) or "unreadable"
        for needed in job.needs(address):
            if needed[0] == "steps":
                yield f"step {needed[1]}", self.key(needed[1])
            else:
                yield from self._walk(needed)
