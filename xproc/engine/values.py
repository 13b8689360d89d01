"""The value and the files of each entry of a job, as they are during one run."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from xproc import notices
from xproc.errors import XprocError
from xproc.inputs.source import Source
from xproc.job.entries import Step
from xproc.job.model import Address, Job
from xproc.job.names import InputFile
from xproc.settings import values_of


class NoResultYet(Exception):
    """A step's result was asked for before the run."""


class Stamp(NamedTuple):
    """Shows that a file has changed during a run. It is never taken to show that one has not."""

    identity: tuple[int, int]
    size: int
    modified: int
    changed: int

    @classmethod
    def of(cls, path: Path) -> Stamp | None:
        try:
            status = path.stat()
        except OSError:
            return None
        return cls((status.st_dev, status.st_ino), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


class Values:
    """Declared inputs, loaded when first needed, and steps' results, which come from `result_of`."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.result_of: Callable[[str], Any] | None = None
        self.raised: dict[Address, list[notices.Notice]] = {}
        """What loading each declared input had to report."""
        self.stamps: dict[Path, Stamp | None] = {}
        """Each input file, as it was before it was first read."""
        self._loaded: dict[Address, Any] = {}
        self._files: dict[Address, dict[Path, str]] = {}

    def __call__(self, address: Address) -> Any:
        entry = self.job.entries[address]
        if isinstance(entry, Step):
            if self.result_of is None:
                raise NoResultYet
            return self.result_of(address[1])
        if address not in self._loaded:
            load = getattr(self.module(address), "load", None)
            with notices.collecting() as raised:
                self._loaded[address] = load(entry, self.source(address)) if load else entry
            self.raised[address] = raised
        return self._loaded[address]

    def source(self, address: Address) -> Source:
        return Source(self.job, address, self)

    def module(self, address: Address) -> ModuleType | None:
        """The module that runs a step or loads a declared input."""
        entry = self.job.entries[address]
        name = f"xproc.steps.{entry.do}" if isinstance(entry, Step) else f"xproc.inputs.{address[0]}"
        return import_module(name) if find_spec(name) else None

    def files(self, address: Address) -> dict[Path, str]:
        """The files that one entry reads, each with its name relative to the job file."""
        if address not in self._files:
            entry = self.job.entries[address]
            files = self._stamped(named.path for _, named in values_of(InputFile, entry))
            if not isinstance(entry, Step) and (more := getattr(self.module(address), "files", None)):
                files |= self._stamped(more(entry, self.source(address)))
            self._files[address] = files
        return self._files[address]

    def all_files(self) -> dict[Path, str]:
        return {path: name for address in self.job.entries for path, name in self.files(address).items()}

    def require_unchanged(self, address: Address) -> None:
        """Refuse a result that may come from other bytes than those that were hashed."""
        for path in (path for other in self.job.lineage(address) for path in self.files(other)):
            if Stamp.of(path) != self.stamps[path]:
                fix = "Run the job again once nothing is writing to it."
                raise XprocError("this input changed while the job was running", path, fix=fix)

    def _stamped(self, paths: Iterable[Path]) -> dict[Path, str]:
        folder = self.job.folder
        files = {path: relative_name(path, folder) for path in paths}
        self.stamps |= {path: Stamp.of(path) for path in files if path not in self.stamps}
        return files


def relative_name(path: Path, folder: Path) -> str:
    try:
        return os.path.relpath(path, folder).replace(os.sep, "/")
    except ValueError:  # On another drive.
        return path.as_posix()
