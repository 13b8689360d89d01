"""Running a job: each step is taken from the cache or computed, and its outputs are brought up to date."""

from __future__ import annotations

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xproc import limits, notices
from xproc.engine.cache import Cache, CacheEntry, DamagedEntry, Keys, Saved
from xproc.engine.executor import Executor, Progress
from xproc.engine.failures import explained, is_failure
from xproc.engine.folder import CACHE, OutputFolder
from xproc.engine.hashes import Hasher, build_id
from xproc.engine.plan import Place, Plan
from xproc.engine.recorder import Recorder
from xproc.engine.step import compute, file_attributes, outputs_of
from xproc.errors import XprocError, some_of
from xproc.job.model import Job
from xproc.job.names import OutputFile
from xproc.records import RECORDS, REPORT
from xproc.records.provenance import Provenance, WarningRecord
from xproc.records.tally import fingerprints_of
from xproc.settings import values_of

if TYPE_CHECKING:
    from xproc.steps.context import Result, Value


def run_job(
    job: Job | Place,
    *,
    output: Place | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Provenance:
    """Run a job, write its outputs and records, and give the provenance. See its `status`.

    Raises `JobError` if the job is invalid, and `XprocError` if the output folder cannot be used.
    """
    plan = Plan.of(job, output)
    with closing(Hasher()) as hasher, limits.applying(plan.job.preamble.limits):
        # An invalid job must not make a folder, and a folder's cache must not be read while it changes.
        if is_new := not os.path.isdir(plan.output / CACHE):  # noqa: PTH112 (Path raises on a bad name)
            plan.require_valid()
        with OutputFolder(plan.output, plan.job, hasher, plan.all_files).held() as folder:
            run = _Run(plan, folder, hasher, progress or Progress(), force)
            if not is_new and (force or not run.is_repeat()):
                plan.require_valid()
            hasher.start(plan.all_files())
            folder.take_stock(name for name in RECORDS if report or name != REPORT)
            return run.carry_out(workers, scheduler, report)


class _Run:
    """One run, from the first step to the report."""

    _executor: Executor

    def __init__(
        self, plan: Plan, folder: OutputFolder, hasher: Hasher, progress: Progress, force: bool
    ) -> None:
        self._plan, self._job, self._folder, self._hasher = plan, plan.job, folder, hasher
        self._progress, self._force = progress, force
        self._keys, self._cache = Keys(plan, hasher), Cache(folder.path / CACHE)
        self._recorder = Recorder(plan, folder, progress)
        self._records = self._recorder.steps
        self._results: dict[str, Result[Value]] = {}
        self._computed: set[str] = set()
        self._warned_by: dict[str, str] = {}
        """The step that carries each declared input's warnings."""
        plan.result_of = self._result

    def is_repeat(self) -> bool:
        """Whether this very job has run here on these very inputs, and so need not be checked again."""
        job = self._job
        entries = [entry for step, entry in self._cache.entries.items() if step in job.steps]
        saved = [e.saved for e in entries if e.saved and e.saved.job_hash == job.content_hash]
        used = {address for step in job.steps for address in job.lineage(("steps", step))}
        if len(saved) < len(job.steps) or used != job.entries.keys():
            return False
        with suppress(XprocError, OSError):
            # Outputs first: one large file takes one thread, while the inputs can share the others.
            self._hasher.start(self._folder.path / file.path for step in saved for file in step.files)
            self._hasher.start(self._plan.all_files())
            # A file that is not read may still spoil a job, as a second one of a track's name does.
            says_same = all(self._input_warnings(e.step).items() <= e.input_warnings.items() for e in entries)
            fits = says_same and all(map(self._keys.fits, entries))
            return fits and not any(self._plan.destinations().faults())
        return False

    def carry_out(self, workers: int | None, scheduler: str | None, report: bool) -> Provenance:
        """Go through the steps, and record the run however it ends."""
        stop: BaseException | None = None
        try:
            self._cache.prune(self._cache.entries)
            with closing(Executor(workers, scheduler, self._progress)) as self._executor:
                self._go_through_steps(report)
        except BaseException as error:
            stop = error
        interruption = stop if stop and not is_failure(stop) else None
        self._cache.prune(self._cache.entries)
        inputs = self._keys.inputs(wait=not interruption)
        provenance = self._recorder.finish(inputs, self._cache.entries, stop)
        if report:
            self._recorder.write_report(provenance, self._results)
        if interruption:
            raise interruption
        return provenance

    def _go_through_steps(self, report: bool) -> None:
        """A step that fails stops only those that depend on it."""
        self._destinations, records = self._plan.destinations(), self._records
        for name, step in self._job.steps.items():
            earlier = self._job.lineage(("steps", name))[:-1]
            if all(records[other].has_result for section, other in earlier if section == "steps"):
                self._attempt(name)
            named = () if records[name].has_result else (file for _, file in values_of(OutputFile, step))
            if left := some_of(file for file in named if (self._folder.path / file).exists()):
                self._note(name, f"left from an earlier run: {left}")
            self._progress.finished(name, records[name])
        # Loaded now, since a damaged entry needs the executor and changes the provenance.
        for name in (name for name in records if report and records[name].has_result):
            self._result(name)
        if all(record.has_result for record in records.values()):
            outputs = {file.path for record in records.values() for file in record.outputs}
            if self._folder.stale(outputs):
                self._recorder.withdraw()
                self._folder.remove_stale(outputs, self._destinations.is_read)
            self._cache.prune(self._job.steps)

    def _attempt(self, step: str) -> None:
        began = time.perf_counter()
        self._progress.started(step, self._job.steps[step].do)
        try:
            entry = self._cache.entries.get(step)
            if self._force or entry is None or not self._keys.fits(entry):
                self._compute(step, None if self._force else entry)
            self._describe(step, self._save(step))
        except BaseException as error:
            self._update(step, status="failed", error=str(explained(error, self._folder.path)))
            if not is_failure(error):
                raise
        finally:
            self._update(step, seconds=round(time.perf_counter() - began, 3))

    def _result(self, step: str) -> Result[Value]:
        """A finished step's result: loaded when first needed, and made again if its entry is damaged."""
        if step not in self._results:
            began, entry = time.perf_counter(), self._cache.entries[step]
            try:
                self._results[step] = self._cache.load(entry)
            except DamagedEntry:
                self._note(step, "its cache entry was damaged, so it was computed again")
                self._compute(step, None)
                self._cache.commit(self._cache.entries[step].model_copy(update={"saved": entry.saved}))
                if self._records[step].has_result:
                    self._update(step, status="ran", seconds=round(time.perf_counter() - began, 3))
                    self._progress.finished(step, self._records[step])
        return self._results[step]

    def _compute(self, step: str, earlier: CacheEntry | None) -> None:
        """Run a step and cache its result. It may reuse parts of the `earlier` one."""

        def previous() -> Result[Value] | None:
            with suppress(DamagedEntry):
                return self._cache.load(earlier) if earlier and earlier.build == build_id() else None
            return None

        address, own = ("steps", step), self._cache.new_folder()
        (own / "files").mkdir()
        with self._folder.scratch() as scratch:
            by_path = partial(self._keys.by_path, step)
            computed = compute(self._plan, step, self._executor, own / "files", scratch, previous, by_path)
        files, key = self._cache.store(computed.result, own), self._keys.key(step)
        self._plan.require_unchanged(address)
        entry = CacheEntry(
            step=step,
            folder=own.name,
            build=build_id(),
            key=key,
            ingredients=self._keys.ingredients(step),
            files=files,
            limits=self._job.preamble.limits.model_dump(),
            metrics=computed.metrics,
            metric_labels=computed.labels,
            warnings=tuple(computed.warnings),
            input_warnings=self._input_warnings(step),
            tracks=computed.result.track_names,
        )
        self._cache.commit(entry)
        self._results[step] = computed.result
        self._computed.add(step)
        self._note(step, *computed.notes)

    def _input_warnings(self, step: str) -> dict[str, tuple[notices.Notice, ...]]:
        """Of the declared inputs behind a step that this run has loaded."""
        lineage, warnings = self._job.lineage(("steps", step)), self._plan.warnings
        return {".".join(address): tuple(warnings[address]) for address in lineage if address in warnings}

    def _save(self, step: str) -> Saved:
        """Write those of a step's outputs that are missing or out of date."""
        entry = self._cache.entries[step]
        if entry.saved and not entry.why_save(self._job, self._folder.path, self._hasher):
            self._destinations.claim(step, (file.path for file in entry.saved.files))
            saved = entry.saved.model_copy(update={"job_hash": self._job.content_hash})
        else:
            saved = self._write(step, entry.saved)
        # Another job in this folder may have written the same bytes first.
        self._folder.own({file.path: file.sha256 for file in saved.files})
        if saved != self._cache.entries[step].saved:
            self._cache.commit(self._cache.entries[step].model_copy(update={"saved": saved}))
        return saved

    def _write(self, step: str, saved: Saved | None) -> Saved:
        """Write aside the outputs that are not intact, and only then move them all into place."""
        result = self._result(step)
        outputs = outputs_of(self._plan, step, result)
        self._destinations.claim(step, (output.name for output in outputs))
        files = saved.intact(self._job, self._folder.path, self._hasher) if saved else {}
        warnings, known = (dict(saved.warnings), saved.fingerprints) if saved and outputs else ({}, {})
        with ThreadPoolExecutor(1) as beside, self._folder.scratch() as aside:
            fingerprints = beside.submit(fingerprints_of, result.columns()) if outputs and not known else None
            staged: dict[str, Path] = {}
            for output in (output for output in outputs if output.name not in files):
                path = staged[str(output.name)] = aside / f"{len(staged)}{Path(output.name).suffix}"
                with notices.collecting() as raised:
                    output.write(path, file_attributes(self._job))
                self._hasher.start([path])
                warnings[str(output.name)] = tuple(notices.merged(raised))
            if staged:
                files |= {name: self._hasher.record(path, name) for name, path in staged.items()}
                self._note(step, *self._folder.publish(staged, before=self._recorder.withdraw))
                self._update(step, rewritten=() if step in self._computed else tuple(staged))
        return Saved(
            save=tuple(map(str, self._job.steps[step].save)),
            job_hash=self._job.content_hash,
            files=tuple(files[output.name] for output in outputs),
            warnings={str(output.name): warnings[output.name] for output in outputs},
            fingerprints=fingerprints.result() if fingerprints else known,
        )

    def _describe(self, step: str, saved: Saved) -> None:
        """A step's record comes from its cache entry, so that a cached run says what a fresh one does."""
        entry = self._cache.entries[step]
        # The same warning from each format of one result is one warning.
        raised = [*entry.warnings, *dict.fromkeys(n for own in saved.warnings.values() for n in own)]
        # An input's warnings of now outrank the cached ones: its folder may have gained a stray file.
        for declared, found in (entry.input_warnings | self._input_warnings(step)).items():
            raised += found if self._warned_by.setdefault(declared, step) == step else ()
        self._update(
            step,
            status="ran" if step in self._computed else "cached",
            key=entry.key,
            metrics=entry.metrics,
            metric_labels=entry.metric_labels,
            outputs=saved.files,
            fingerprints=saved.fingerprints,
            warnings=tuple(WarningRecord(**vars(notice)) for notice in notices.merged(raised)),
        )

    def _note(self, step: str, *notes: str) -> None:
        self._update(step, notes=(*self._records[step].notes, *notes))

    def _update(self, step: str, **changes: Any) -> None:
        self._records[step] = self._records[step].model_copy(update=changes)
