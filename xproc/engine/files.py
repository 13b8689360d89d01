"""Hashing files, and replacing them in one move."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from xproc.records.provenance import FileRecord


def file_record(path: Path, relative_to: Path) -> FileRecord:
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    name = Path(os.path.relpath(path, relative_to)).as_posix()
    return FileRecord(path=name, sha256=digest, bytes=path.stat().st_size)


def write_aside(target: Path, aside: Path, write: Callable[[Path], object]) -> None:
    """Write in the folder `aside`, then rename: the target is always the old file or the whole new one."""
    temporary = aside / f"output{target.suffix}"
    write(temporary)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary.replace(target)
