"""The latest result of each step, kept in the output folder.

An entry is a folder. It counts only once its `entry.json` is there, which is written last and starts
with its own SHA-256, so neither a kill nor damage can pass for a result.
"""

from __future__ import annotations

import hashlib
import json
import secrets
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from xproc.notices import Notice
from xproc.records.fingerprint import Fingerprint
from xproc.records.provenance import FileRecord
from xproc.records.record import Record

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
        import deflate

        crc32, block = 0, memoryview(bytearray(_BLOCK_BYTES))
        with (folder / path).open("rb", buffering=0) as stream:
            while size := stream.readinto(block):
                crc32 = deflate.crc32(block[:size], crc32)
            return cls(path=path, bytes=stream.tell(), crc32=crc32)


class SavedFile(Record):
    file: FileRecord
    warnings: tuple[Notice, ...]


class Saved(Record):
    """The outputs that were last written from a result."""

    save: tuple[str, ...]
    job_hash: str
    files: tuple[SavedFile, ...]
    fingerprints: dict[str, Fingerprint]


class CacheEntry(Record):
    version: Literal[1] = 1
    step: str
    folder: str
    build: str
    key: str
    ingredients: dict[str, str]
    files: tuple[StoredFile, ...]
    metrics: dict[str, int | float | None]
    warnings: tuple[Notice, ...]
    input_warnings: dict[str, tuple[Notice, ...]]
    """What loading each declared input had to report."""
    tracks: tuple[str, ...] | None
    saved: Saved | None = None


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

    def store(self, result: object, folder: Path) -> tuple[StoredFile, ...]:
        """Write a result in its new folder, and describe the files there."""
        from xproc.engine.store import write_result

        write_result(result, folder)
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        return tuple(StoredFile.of(folder, path.relative_to(folder).as_posix()) for path in files)

    def commit(self, entry: CacheEntry) -> None:
        """Make an entry its step's, in place of any other."""
        content, aside = json.dumps(entry.model_dump()).encode(), self.folder / entry.folder / "entry.new"
        aside.write_bytes(b'["%s",\n%s]' % (hashlib.sha256(content).hexdigest().encode(), content))
        aside.replace(aside.with_suffix(".json"))
        if (earlier := self.entries.get(entry.step)) and earlier.folder != entry.folder:
            self.discard(entry.step)
        self.entries[entry.step] = entry

    def load(self, entry: CacheEntry) -> Any:
        """The result, once its files have proved whole."""
        from xproc.engine.store import read_result

        folder = self.folder / entry.folder
        try:
            if any(StoredFile.of(folder, file.path) != file for file in entry.files):
                raise DamagedEntry
            return read_result(folder)
        except (OSError, ValueError, TypeError, LookupError, AttributeError, ImportError) as error:
            raise DamagedEntry from error

    def discard(self, step: str) -> None:
        shutil.rmtree(self.folder / self.entries.pop(step).folder, ignore_errors=True)

    def prune(self, steps: Collection[str]) -> None:
        """Remove everything but the entries of these steps."""
        self.entries = {step: entry for step, entry in self.entries.items() if step in steps}
        kept = {entry.folder for entry in self.entries.values()}
        for path in self.folder.glob("*"):
            if path.name not in kept:
                shutil.rmtree(path, ignore_errors=True)

    @staticmethod
    def _read(index: Path) -> CacheEntry | None:
        with suppress(OSError, ValueError):
            head, content = index.read_bytes().removesuffix(b"]").split(b"\n", 1)
            if head == b'["%s",' % hashlib.sha256(content).hexdigest().encode():
                entry = CacheEntry.model_validate(json.loads(content))
                is_whole = all((index.parent / f.path).stat().st_size == f.bytes for f in entry.files)
                return entry if is_whole and entry.folder == index.parent.name else None
        return None
