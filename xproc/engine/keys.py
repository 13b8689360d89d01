"""What a step's result depends on, and so the key under which it is cached."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xproc.engine.build import build_id
from xproc.engine.hashing import Hasher
from xproc.engine.values import Values, relative_name
from xproc.job.model import Address, Job
from xproc.job.names import InputPath
from xproc.records.provenance import FileRecord
from xproc.settings import values_of


def settings_of(job: Job, address: Address) -> dict[str, Any]:
    """An entry's settings as JSON, with defaults filled in and no absolute path."""
    entry = job.entries[address]
    settings = entry.model_dump(mode="json", by_alias=True)
    for (*parents, last), named in values_of(InputPath, entry):
        if Path(named).is_absolute():
            holder: Any = settings
            for part in parents:
                holder = holder[part]
            holder[last] = relative_name(named.path, job.folder)
    return settings


class Keys:
    """Made from content alone: no time or place enters a key."""

    def __init__(self, values: Values, hasher: Hasher) -> None:
        self._values, self._hasher = values, hasher
        self._ingredients: dict[str, dict[str, str]] = {}

    def key(self, step: str) -> str:
        return hashlib.sha256(json.dumps(self.ingredients(step), sort_keys=True).encode()).hexdigest()

    def ingredients(self, step: str) -> dict[str, str]:
        """By "build", "setting KEY", "input PATH" and "step NAME", so that a plan can say what changed."""
        if step not in self._ingredients:
            self._ingredients[step] = {"build": build_id(), **dict(self._walk(("steps", step)))}
        return self._ingredients[step]

    def inputs(self, wait: bool = True) -> tuple[FileRecord, ...]:
        """Every input of the job that can be read, sorted; without `wait`, those hashed so far."""
        files = sorted(self._values.all_files().items(), key=lambda file: file[1])
        self._hasher.start(path for path, _ in files)
        files = [(path, name) for path, name in files if wait or self._hasher.is_done(path)]
        return tuple(self._hasher.record(path, name) for path, name in files if self._hasher.sha256(path))

    def _walk(self, address: Address) -> Iterator[tuple[str, str]]:
        job = self._values.job
        # In a declared input, a default that is written out can override what a file says.
        written = job.entries[address].model_dump(by_alias=True, exclude_unset=address[0] != "steps")
        for name, value in settings_of(job, address).items():
            if name != "save":
                yield f"setting {'.'.join(address)}.{name}", json.dumps(value if name in written else None)
        for path, name in self._values.files(address).items():
            yield f"input {name}", self._hasher.sha256(path) or "unreadable"
        for needed in job.needs(address):
            if needed[0] == "steps":
                yield f"step {needed[1]}", self.key(needed[1])
            else:
                yield from self._walk(needed)
