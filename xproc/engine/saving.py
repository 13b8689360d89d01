"""Bringing a step's output files up to date with its result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from xproc import notices
from xproc.engine.cache import Saved, SavedFile
from xproc.engine.compute import file_attributes
from xproc.engine.folder import OutputFolder
from xproc.engine.hashing import Hasher
from xproc.job.model import Job
from xproc.steps.context import Output

_CARRY_JOB_HASH = (".nc", ".parquet")


def still_good(saved: Saved | None, job: Job, folder: Path, hasher: Hasher) -> dict[str, SavedFile]:
    """The files that hold the bytes which writing them now would give."""
    if saved is None:
        return {}
    candidates = {
        own.file.path: own
        for own in saved.files
        if saved.job_hash == job.content_hash or not own.file.path.lower().endswith(_CARRY_JOB_HASH)
    }
    hasher.start(folder / name for name in candidates)
    return {name: own for name, own in candidates.items() if hasher.sha256(folder / name) == own.file.sha256}


def is_up_to_date(saved: Saved | None, step: str, job: Job, folder: Path, hasher: Hasher) -> bool:
    if saved is None or saved.save != job.steps[step].save:
        return False
    return len(still_good(saved, job, folder, hasher)) == len(saved.files)


def save(
    outputs: Sequence[Output],
    job: Job,
    folder: OutputFolder,
    hasher: Hasher,
    before_moving: Callable[[], None],
) -> dict[str, SavedFile]:
    """Write all of the files aside, and only then move them into place."""
    if not outputs:
        return {}
    with folder.scratch() as aside:
        written = []
        for number, output in enumerate(outputs):
            path = aside / f"{number}{Path(output.name).suffix}"
            with notices.collecting() as raised:
                output.write(path, file_attributes(job))
            hasher.start([path])
            written.append((path, str(output.name), tuple(notices.merged(raised))))
        files = {path: SavedFile(file=hasher.record(path, name), warnings=own) for path, name, own in written}
        before_moving()
        folder.publish({path: own.file for path, own in files.items()})
    return {own.file.path: own for own in files.values()}
