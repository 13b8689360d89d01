"""Writing a run's records, in such an order that none ever claims what is not there."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from typing import Any

from xproc.engine.build import build_id
from xproc.engine.cache import CacheEntry
from xproc.engine.checks import judged
from xproc.engine.environment import job_record, library_versions
from xproc.engine.failures import explained, is_failure
from xproc.engine.folder import REPORT, OutputFolder
from xproc.engine.keys import settings_of
from xproc.engine.values import Values
from xproc.job.model import Address, Job
from xproc.job.names import CruisesName
from xproc.records.crate import CRATE, crate
from xproc.records.lock import LOCK, lock_of
from xproc.records.provenance import PROVENANCE, DeclaredRecord, FileRecord, Provenance, StepRecord
from xproc.records.record import json_bytes
from xproc.records.summary import SUMMARY, summary
from xproc.settings import values_of


class Recorder:
    def __init__(self, values: Values, folder: OutputFolder) -> None:
        self._values, self._folder, job = values, folder, values.job
        self._began, self._started = time.perf_counter(), datetime.now(UTC).isoformat(timespec="seconds")
        self._is_withdrawn = False
        self.steps = {name: _skipped(job, name) for name in job.steps}
        beside = ThreadPoolExecutor(1)
        self._job_record = beside.submit(job_record, job)
        beside.shutdown(wait=False)

    def withdraw(self) -> None:
        """Before any output changes, replace the last run's records with one that claims no output."""
        if not self._is_withdrawn:
            steps = {name: _skipped(self._values.job, name) for name in self.steps}
            running = self._provenance(status="running", inputs=(), declared={}, steps=steps)
            self._remove_views()
            self._folder.write_bytes(PROVENANCE, running.as_json())
            self._is_withdrawn = True

    def provenance(
        self, inputs: tuple[FileRecord, ...], entries: Mapping[str, CacheEntry], error: str | None
    ) -> Provenance:
        """Of the run as it has ended. `error` is what stopped it outside any step."""
        job = self._values.job
        error = next((step.error for step in self.steps.values() if step.error), error)
        checks = {name: judged(check, self.steps) for name, check in job.checks.items()}
        missed = any(check.level == "error" and not check.passed for check in checks.values())
        finished = {name: entries[name] for name, step in self.steps.items() if step.has_result}
        return self._provenance(
            status="failed" if error else "checks-failed" if missed else "succeeded",
            inputs=inputs,
            declared={".".join(a): self._declared(a, finished) for a in job.entries if a[0] != "steps"},
            steps=self.steps,
            checks=checks,
            error=error,
        )

    def write(self, provenance: Provenance) -> None:
        """A failed run leaves the lock as it was: that is the last state worth committing."""
        self._remove_views()
        if provenance.status != "failed":
            self._folder.write_bytes(LOCK, lock_of(provenance).as_json())
        self._folder.write_bytes(PROVENANCE, provenance.as_json())
        self._folder.write_bytes(SUMMARY, summary(provenance).encode())
        self._folder.write_bytes(CRATE, json_bytes(crate(provenance)))

    def write_report(self, provenance: Provenance, result_of: Callable[[str], object]) -> str | None:
        """Gives what went wrong, if anything. Should the figures fail, the page is tried without them."""
        trouble = None
        for results in (result_of, lambda step: None):
            try:
                from xproc.report.page import write_report

                self._folder.write(REPORT, partial(write_report, provenance, results))
                return trouble and f"{REPORT} has no figures: {trouble}"
            except BaseException as error:
                if not is_failure(error):
                    raise
                trouble = str(explained(error, self._folder.path))
        return f"{REPORT} could not be written: {trouble}"

    def _remove_views(self) -> None:
        for name in (REPORT, SUMMARY, CRATE):
            (self._folder.path / name).unlink(missing_ok=True)

    def _provenance(self, **facts: Any) -> Provenance:
        return Provenance(
            job=self._job_record.result(),
            started=self._started,
            seconds=round(time.perf_counter() - self._began, 3),
            libraries=library_versions(),
            build=build_id(),
            **facts,
        )

    def _declared(self, address: Address, finished: Mapping[str, CacheEntry]) -> DeclaredRecord:
        return DeclaredRecord(
            **_described(self._values.job, address),
            files=tuple(self._values.files(address).values()),
            cruises=self._cruises(address, finished) if address[0] == "cruises" else None,
        )

    def _cruises(self, address: Address, finished: Mapping[str, CacheEntry]) -> tuple[str, ...]:
        """As steps on this set alone found them, since a file may hold many tracks; else the files' names."""
        steps = self._values.job.steps
        found = [
            entry.tracks
            for step, entry in finished.items()
            if entry.tracks is not None
            and {name for _, name in values_of(CruisesName, steps[step])} == {address[1]}
        ]
        names = found or [tuple(file.name for file in self._values(address).files)]
        return tuple(sorted({name for own in names for name in own}))


def _described(job: Job, address: Address) -> dict[str, Any]:
    return {"settings": settings_of(job, address), "needs": tuple(map(".".join, job.needs(address)))}


def _skipped(job: Job, name: str) -> StepRecord:
    address = ("steps", name)
    from_grid = any(job.entries[other].gives == "grid" for other in job.lineage(address))
    return StepRecord(
        do=job.steps[name].do,
        status="skipped",
        precision="single" if from_grid else "double",
        **_described(job, address),
    )
