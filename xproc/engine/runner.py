"""Taking each step from the cache or running it, and saving its outputs."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from xproc import notices
from xproc.engine.build import build_id
from xproc.engine.cache import Cache, CacheEntry, DamagedEntry, Saved
from xproc.engine.compute import compute, outputs_of
from xproc.engine.destinations import Destinations
from xproc.engine.executor import Executor
from xproc.engine.failures import explained, is_failure
from xproc.engine.folder import OutputFolder
from xproc.engine.hashing import Hasher
from xproc.engine.keys import Keys
from xproc.engine.progress import Progress
from xproc.engine.saving import is_up_to_date, save, still_good
from xproc.engine.values import Values
from xproc.errors import some_of
from xproc.job.names import OutputFile
from xproc.records.fingerprint import Fingerprint
from xproc.records.provenance import StepRecord, WarningRecord
from xproc.settings import values_of


@dataclass
class Runner:
    values: Values
    keys: Keys
    hasher: Hasher
    cache: Cache
    folder: OutputFolder
    executor: Executor
    progress: Progress
    force: bool
    before_changing: Callable[[], None]
    """Called before an output is replaced."""
    records: dict[str, StepRecord]
    """Every step starts as skipped."""
    _results: dict[str, Any] = field(default_factory=dict)
    _computed: set[str] = field(default_factory=set)
    _warned_by: dict[str, str] = field(default_factory=dict)
    """The step that carries each declared input's warnings."""

    def __post_init__(self) -> None:
        self.job = self.values.job
        self.values.result_of = self.result
        self._destinations = Destinations(self.values, self.folder.path)

    def run(self) -> None:
        """Go through the steps. One that fails stops only those that depend on it."""
        for name in self.job.steps:
            earlier = (n for section, n in self.job.lineage(("steps", name))[:-1] if section == "steps")
            if all(self.records[step].has_result for step in earlier):
                self._attempt(name)
            if not self.records[name].has_result:
                self._note_earlier_outputs(name)
            self.progress.finished(name, self.records[name])

    def result(self, step: str) -> Any:
        """A finished step's result: loaded when first needed, and made again if its entry is damaged."""
        if step not in self._results:
            try:
                self._results[step] = self.cache.load(self.cache.entries[step])
            except DamagedEntry:
                self._repair(step)
        return self._results[step]

    def _note_earlier_outputs(self, step: str) -> None:
        named = (name for _, name in values_of(OutputFile, self.job.steps[step]))
        if left := some_of(name for name in named if (self.folder.path / name).exists()):
            self._update(step, notes=(*self.records[step].notes, f"left from an earlier run: {left}"))

    def _repair(self, step: str) -> None:
        began, saved = time.perf_counter(), self.cache.entries[step].saved
        self._update(step, notes=("its cache entry was damaged, so it was computed again",))
        self._compute(step, use_previous=False)
        self.cache.commit(self.cache.entries[step].model_copy(update={"saved": saved}))
        if self.records[step].has_result:
            self._update(step, status="ran", seconds=round(time.perf_counter() - began, 3))
            self.progress.finished(step, self.records[step])

    def _attempt(self, step: str) -> None:
        began = time.perf_counter()
        self.progress.started(step, self.job.steps[step].do)
        try:
            entry = self.cache.entries.get(step)
            if self.force or entry is None or entry.key != self.keys.key(step):
                self._compute(step, use_previous=not self.force)
            self._describe(step, self._save(step))
        except BaseException as error:
            self._update(step, status="failed", error=str(explained(error, self.folder.path)))
            if not is_failure(error):
                raise
        finally:
            self._update(step, seconds=round(time.perf_counter() - began, 3))

    def _compute(self, step: str, use_previous: bool) -> None:
        from xproc.engine.contents import tracks_of

        def previous() -> Any:
            entry = self.cache.entries.get(step)
            with suppress(DamagedEntry):
                return (
                    self.cache.load(entry) if use_previous and entry and entry.build == build_id() else None
                )
            return None

        address, own = ("steps", step), self.cache.new_folder()
        (own / "files").mkdir()
        with self.folder.scratch() as scratch:
            computed = compute(self.values, step, self.executor, own / "files", scratch, previous)
        files, key = self.cache.store(computed.result, own), self.keys.key(step)
        self.values.require_unchanged(address)
        raised = {".".join(other): self.values.raised.get(other) for other in self.job.lineage(address)}
        entry = CacheEntry(
            step=step,
            folder=own.name,
            build=build_id(),
            key=key,
            ingredients=self.keys.ingredients(step),
            files=files,
            metrics=computed.metrics,
            warnings=tuple(computed.warnings),
            input_warnings={name: tuple(found) for name, found in raised.items() if found},
            tracks=tracks_of(computed.result),
        )
        self.cache.commit(entry)
        self._results[step] = computed.result
        self._computed.add(step)
        self._update(step, notes=(*self.records[step].notes, *computed.notes))

    def _save(self, step: str) -> Saved:
        saved = self.cache.entries[step].saved
        if saved and is_up_to_date(saved, step, self.job, self.folder.path, self.hasher):
            self._destinations.claim(step, (own.file.path for own in saved.files))
            saved = saved.model_copy(update={"job_hash": self.job.content_hash})
        else:
            saved = self._write(step, saved)
        if saved != self.cache.entries[step].saved:
            self.cache.commit(self.cache.entries[step].model_copy(update={"saved": saved}))
        return saved

    def _write(self, step: str, saved: Saved | None) -> Saved:
        result = self.result(step)
        outputs = outputs_of(self.values, step, result)
        self._destinations.claim(step, (output.name for output in outputs))
        files = still_good(saved, self.job, self.folder.path, self.hasher)
        due = [output for output in outputs if output.name not in files]
        known = saved.fingerprints if saved and outputs else {}
        with ThreadPoolExecutor(1) as beside:
            fingerprints = beside.submit(lambda: known or (_fingerprints(result) if outputs else {}))
            files |= save(due, self.job, self.folder, self.hasher, self.before_changing)
        return Saved(
            save=tuple(map(str, self.job.steps[step].save)),
            job_hash=self.job.content_hash,
            files=tuple(files[output.name] for output in outputs),
            fingerprints=fingerprints.result(),
        )

    def _describe(self, step: str, saved: Saved) -> None:
        entry = self.cache.entries[step]
        # The same warning from each format of one result is one warning.
        raised = [*entry.warnings, *dict.fromkeys(notice for own in saved.files for notice in own.warnings)]
        for declared, found in entry.input_warnings.items():
            raised += found if self._warned_by.setdefault(declared, step) == step else ()
        self._update(
            step,
            status="ran" if step in self._computed else "cached",
            key=entry.key,
            metrics=entry.metrics,
            outputs=tuple(own.file for own in saved.files),
            fingerprints=saved.fingerprints,
            warnings=tuple(WarningRecord(**asdict(notice)) for notice in notices.merged(raised)),
        )

    def _update(self, step: str, **changes: Any) -> None:
        self.records[step] = self.records[step].model_copy(update=changes)


def _fingerprints(result: object) -> dict[str, Fingerprint]:
    from xproc.engine.contents import columns_of
    from xproc.records.tally import fingerprints_of

    return fingerprints_of(columns_of(result))
