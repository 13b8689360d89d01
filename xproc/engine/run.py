"""Running a job."""

from __future__ import annotations

import os
from contextlib import ExitStack, closing, suppress

from xproc import limits
from xproc.engine.cache import Cache
from xproc.engine.destinations import Destinations
from xproc.engine.executor import Executor
from xproc.engine.failures import explained, is_failure
from xproc.engine.folder import CACHE, OutputFolder
from xproc.engine.hashing import Hasher
from xproc.engine.keys import Keys
from xproc.engine.plan import opened, require_valid
from xproc.engine.progress import Progress
from xproc.engine.recorder import Recorder
from xproc.engine.runner import Runner
from xproc.engine.values import Values
from xproc.errors import XprocError
from xproc.job.model import Job
from xproc.records.provenance import Provenance


def run_job(
    job: Job | str | os.PathLike[str],
    *,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Provenance:
    """Run a job, write its outputs and records, and give the provenance. See its `status`.

    Raises `JobError` if the job is invalid, and `XprocError` if the output folder cannot be used.
    """
    values, path = opened(job, output)
    with closing(Hasher()) as hasher, limits.applying(values.job.preamble.limits), ExitStack() as stack:
        # An invalid job must not make a folder, and a folder's cache must not be read while it changes.
        if is_new := not os.path.isdir(path / CACHE):  # noqa: PTH112 (Path raises on a bad name)
            require_valid(values, path)
        folder = stack.enter_context(OutputFolder(path, values.job.path.name, hasher).held())
        run = _Run(values, folder, hasher, progress or Progress())
        if not is_new and (force or not run.is_repeat()):
            require_valid(values, path)
        hasher.start(values.all_files())
        return run.carry_out(workers, scheduler, force, report)


class _Run:
    def __init__(self, values: Values, folder: OutputFolder, hasher: Hasher, progress: Progress) -> None:
        self.values, self.job, self.hasher, self.progress = values, values.job, hasher, progress
        self.keys = Keys(values, hasher)
        self.folder = folder
        self.recorder = Recorder(values, self.folder)
        self.cache = Cache(folder.path / CACHE)
        self.results: dict[str, object] = {}

    def is_repeat(self) -> bool:
        """Whether this very job has run here on these very inputs, and so need not be checked again."""
        entries = [self.cache.entries.get(step) for step in self.job.steps]
        saved = [e.saved for e in entries if e and e.saved and e.saved.job_hash == self.job.content_hash]
        if len(saved) < len(entries):
            return False
        with suppress(XprocError, OSError):
            # Outputs first: one large file takes one thread, while the inputs can share the others.
            self.hasher.start(self.folder.path / own.file.path for step in saved for own in step.files)
            self.hasher.start(self.values.all_files())
            is_same = all(entry and entry.key == self.keys.key(entry.step) for entry in entries)
            return is_same and not any(Destinations(self.values, self.folder.path).faults())
        return False

    def carry_out(self, workers: int | None, scheduler: str | None, force: bool, report: bool) -> Provenance:
        stop: BaseException | None = None
        try:
            self.cache.prune(self.cache.entries)
            with closing(Executor(workers, scheduler, self.progress)) as executor:
                self._steps(executor, force, report)
        except BaseException as error:
            stop = error
        interruption = stop if stop and not is_failure(stop) else None
        provenance = self._record(stop, is_interrupted=interruption is not None)
        if report and (trouble := self.recorder.write_report(provenance, self.results.get)):
            self.progress.warned(trouble)
        if interruption:
            raise interruption
        return provenance

    def _steps(self, executor: Executor, force: bool, report: bool) -> None:
        records = self.recorder.steps
        runner = Runner(
            self.values, self.keys, self.hasher, self.cache, self.folder,
            executor, self.progress, force, self.recorder.withdraw, records,
        )  # fmt: skip
        runner.run()
        if report:  # Loaded now, since a damaged entry needs the executor and changes the provenance.
            self.results = {name: runner.result(name) for name in self.job.steps if records[name].has_result}
        if all(record.has_result for record in records.values()):
            outputs = [file for record in records.values() for file in record.outputs]
            if self.folder.written.keys() != {file.path for file in outputs}:
                self.recorder.withdraw()
                self.folder.remove_stale(outputs, Destinations(self.values, self.folder.path).inputs)
            self.cache.prune(self.job.steps)

    def _record(self, stop: BaseException | None, is_interrupted: bool) -> Provenance:
        self.cache.prune(self.cache.entries)
        inputs = self.keys.inputs(wait=not is_interrupted)
        provenance = self.recorder.provenance(
            inputs, self.cache.entries, str(explained(stop, self.folder.path)) if stop else None
        )
        try:
            self.recorder.write(provenance)
        except OSError as error:
            reason = provenance.error or str(explained(error, self.folder.path))
            provenance = provenance.model_copy(update={"status": "failed", "error": reason})
            with suppress(OSError):
                self.recorder.write(provenance)
        return provenance
