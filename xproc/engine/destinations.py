"""Where a job's outputs may go, and how its inputs are known from them."""

from __future__ import annotations

# ruff: noqa: PTH112, PTH113 (the methods of Path raise on an over-long name)
import os
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from xproc.errors import Fault, XprocError
from xproc.job.model import Job
from xproc.job.names import OutputDirectory, OutputFile
from xproc.records import RECORDS
from xproc.settings import values_of

PRIVATE = ".xproc"
"""xproc's own folder, inside the output folder."""
_LONGEST_NAME_BYTES = 255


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


class Destinations:
    """Where outputs may go: inside the output folder, and onto no input, other output or record.

    Names that differ only in letter case are one file on macOS and Windows.
    """

    def __init__(
        self, job: Job, folder: Path, inputs: Iterable[Stamp | None], searched: Iterable[Path]
    ) -> None:
        self._job, self._folder = job, real_path(folder)
        self._inputs = {stamp.identity for stamp in inputs if stamp}
        self._searched = set(map(real_path, searched))
        self._files = {_folded(self._folder / name): f"xproc's own {name}" for name in (*RECORDS, PRIVATE)}
        self._folders: dict[Path, str] = {}

    def faults(self) -> Iterator[Fault]:
        """What is wrong with the output folder, and with the names that the job spells out."""
        fix = "Choose another output folder."
        if file := next((p for p in (self._folder, *self._folder.parents) if os.path.isfile(p)), None):
            yield self._job.fault(("output",), f"{file} is a file, so it cannot hold the outputs", fix)
            return
        if any(path.is_relative_to(self._folder / PRIVATE) for path in self._searched):
            yield self._job.fault(("output",), f"an input lies in xproc's own {self._folder / PRIVATE}", fix)
        for name in (name for name in RECORDS if self.is_input(self._folder / name)):
            yield self._job.fault(("output",), f"xproc's own {name} would overwrite an input", fix)
        for address, entry in self._job.entries.items():
            for key, name in values_of(OutputFile, entry, address):
                try:
                    self.claim(address[1], [f"{name}/*" if isinstance(name, OutputDirectory) else name])
                except XprocError as error:
                    yield self._job.fault(key, error.cause, error.fix)

    def claim(self, step: str, names: Iterable[str]) -> None:
        """Take some names for a step, or refuse. Names made from tracks' names are known only in the run."""
        for name in names:
            target = real_path(self._folder / name.replace("\0", ""))
            if objection := self._objection(name, target):
                raise XprocError(f'"{name}" {objection}', fix="Save under another name, or rename the track.")
            self._files[_folded(target)] = owner = f'"{name}" of step "{step}"'
            self._folders |= dict.fromkeys(_folded(target).parents, f"the folder of {owner}")

    def _objection(self, name: str, target: Path) -> str | None:
        try:
            OutputFile.parse(name)
        except ValueError:
            return "is not the name of a file inside the output folder"
        if any(len(os.fsencode(part)) > _LONGEST_NAME_BYTES for part in PurePosixPath(name).parts):
            return "is too long for a file's name"
        if not all(p.is_relative_to(self._folder) for p in (target, real_path((self._folder / name).parent))):
            return "would leave the output folder, through a symbolic link"
        if self.is_input(target):
            return "would overwrite an input of the job"
        if target.parent in self._searched:
            return "would lie in a folder of the job's tracks, where the next run would take it for one"
        folded = _folded(target)
        taken = (self._files.get(path) for path in (folded, *folded.parents))
        if other := next(filter(None, taken), self._folders.get(folded)):
            return f"collides with {other}"
        if os.path.isdir(target) or any(os.path.isfile(parent) for parent in target.parents):
            return "cannot be written, since a folder has its name or a file has its folder's"
        return None

    def is_input(self, path: Path) -> bool:
        """Whether the job reads a file, or names it among tracks that it leaves out."""
        stamp = Stamp.of(path)
        return stamp is not None and (stamp.identity in self._inputs or real_path(path) in self._searched)

    def is_read(self, path: Path) -> bool:
        """Whether a file is an input, or lies in a folder of them."""
        return self.is_input(path) or real_path(path.parent) in self._searched


def real_path(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _folded(path: Path) -> Path:
    return Path(unicodedata.normalize("NFC", str(path).casefold()))
