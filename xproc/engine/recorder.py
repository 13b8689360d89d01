"""Writing a run's records, in such an order that none ever claims what is not there."""

from __future__ import annotations

import hashlib
import platform
import re
import subprocess
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any, Literal

from xproc.engine.cache import CacheEntry
from xproc.engine.executor import Progress
from xproc.engine.failures import explained, is_failure
from xproc.engine.folder import OutputFolder
from xproc.engine.hashes import build_id
from xproc.engine.plan import Plan
from xproc.errors import XprocError
from xproc.job.entries import Step
from xproc.job.model import Address, Job
from xproc.job.names import CruisesName
from xproc.libraries import OnFirstUse
from xproc.records import CRATE, LOCK, PROVENANCE, REPORT, SUMMARY
from xproc.records.checks import judged
from xproc.records.crate import crate
from xproc.records.lock import lock_of
from xproc.records.provenance import DeclaredRecord, FileRecord, JobRecord, Provenance, StepRecord
from xproc.records.record import json_bytes
from xproc.records.summary import summary
from xproc.settings import values_of
from xproc.version import __version__

if TYPE_CHECKING:
    from xproc.report import page
    from xproc.steps.context import Result, Value
else:
    page = OnFirstUse("xproc.report.page")  # With it comes matplotlib.

_LIBRARIES = "numpy scipy polars netCDF4 cftime h5py deflate pyproj rasterio fastexcel pydantic matplotlib"
_VERSION = re.compile(r"^Version: *(\S+)", re.MULTILINE)
"""`metadata.version` would parse all of a library's long description to find it."""


class Recorder:
    def __init__(self, plan: Plan, folder: OutputFolder, progress: Progress) -> None:
        self._plan, self._job, self._folder, self._progress = plan, plan.job, folder, progress
        self._began, self._started = time.perf_counter(), datetime.now(UTC).isoformat(timespec="seconds")
        self._is_withdrawn = False
        self.steps = _unrun(plan.job)
        beside = ThreadPoolExecutor(1)
        self._job_record = beside.submit(_job_record, plan.job)
        beside.shutdown(wait=False)

    def withdraw(self) -> None:
        """Before any output changes, replace the last run's records with one that claims no output."""
        if not self._is_withdrawn:
            running = self._provenance(status="running", inputs=(), declared={}, steps=_unrun(self._job))
            self._replace_records({PROVENANCE: running.as_json()})
            self._is_withdrawn = True

    def finish(
        self, inputs: tuple[FileRecord, ...], entries: Mapping[str, CacheEntry], stop: BaseException | None
    ) -> Provenance:
        """Record the run as it has ended. `stop` is what ended it outside any step."""
        outside = str(explained(stop, self._folder.path)) if stop else None
        error = next((step.error for step in self.steps.values() if step.error), outside)
        checks = {name: judged(check, self.steps) for name, check in self._job.checks.items()}
        missed = any(check.level == "error" and not check.passed for check in checks.values())
        finished = {name: entries[name] for name, step in self.steps.items() if step.has_result}
        provenance = self._provenance(
            status="failed" if error else "checks-failed" if missed else "succeeded",
            inputs=inputs,
            declared={".".join(a): self._declared(a, finished) for a in self._job.entries if a[0] != "steps"},
            steps=self.steps,
            checks=checks,
            error=error,
        )
        try:
            self._write(provenance)
        except (OSError, XprocError) as trouble:
            reason = error or str(explained(trouble, self._folder.path))
            provenance = provenance.model_copy(update={"status": "failed", "error": reason})
            with suppress(OSError, XprocError):
                self._write(provenance)
        return provenance

    def _write(self, provenance: Provenance) -> None:
        """A failed run leaves the lock as it was: that is the last state worth committing."""
        lock = {} if provenance.status == "failed" else {LOCK: lock_of(provenance).as_json()}
        views = {SUMMARY: summary(provenance).encode(), CRATE: json_bytes(crate(provenance))}
        self._replace_records(lock | {PROVENANCE: provenance.as_json()} | views)

    def _replace_records(self, contents: Mapping[str, bytes]) -> None:
        self._say(self._folder.remove_records((REPORT, SUMMARY, CRATE)))
        self._say(self._folder.write_records(contents))

    def _say(self, remarks: Iterable[str]) -> None:
        for remark in remarks:
            self._progress.warned(remark)

    def write_report(self, provenance: Provenance, results: Mapping[str, Result[Value]]) -> None:
        """Should the figures fail, the page is tried without them."""
        trouble = None
        for shown in (results, {}):
            try:
                with self._folder.scratch() as aside:
                    page.write_report(provenance, shown.get, aside / REPORT, self._plan.source)
                    self._say(self._folder.publish({REPORT: aside / REPORT}))
                return self._say([f"{REPORT} has no figures: {trouble}"] if trouble else [])
            except BaseException as error:
                if not is_failure(error):
                    raise
                trouble = str(explained(error, self._folder.path))
        return self._say([f"{REPORT} could not be written: {trouble}"])

    def _provenance(self, **facts: Any) -> Provenance:
        return Provenance(
            job=self._job_record.result(),
            started=self._started,
            seconds=round(time.perf_counter() - self._began, 3),
            libraries=_library_versions(),
            build=build_id(),
            **facts,
        )

    def _declared(self, address: Address, finished: Mapping[str, CacheEntry]) -> DeclaredRecord:
        return DeclaredRecord(
            **_described(self._job, address),
            files=tuple(self._plan.files(address).values()),
            cruises=self._cruises(address, finished) if address[0] == "cruises" else None,
        )

    def _cruises(self, address: Address, finished: Mapping[str, CacheEntry]) -> tuple[str, ...]:
        """As steps on this set alone found them, since a file may hold many tracks; else the files' names."""
        steps = self._job.steps
        found = [
            entry.tracks
            for step, entry in finished.items()
            if entry.tracks is not None
            and {name for _, name in values_of(CruisesName, steps[step])} == {address[1]}
        ]
        names = found or [tuple(file.name for file in self._plan.value(address).files)]
        return tuple(sorted({name for own in names for name in own}))


def _described(job: Job, address: Address) -> dict[str, Any]:
    return {"settings": job.settings(address), "needs": tuple(map(".".join, job.needs(address)))}


def _unrun(job: Job) -> dict[str, StepRecord]:
    return {
        name: StepRecord(
            do=step.do, status="skipped", precision=_precision(job, name), **_described(job, ("steps", name))
        )
        for name, step in job.steps.items()
    }


def _precision(job: Job, step: str) -> Literal["single", "double"]:
    """Grids are worked on in single precision. Tracks that only sample a grid's file stay in double."""
    *sources, _ = lineage = [job.entries[address] for address in job.lineage(("steps", step))]
    makes_grid = any(entry.gives == "grid" and isinstance(entry, Step) for entry in lineage)
    return "single" if makes_grid or all(entry.gives == "grid" for entry in sources) else "double"


@cache
def _library_versions() -> dict[str, str]:
    versions = {"xproc": __version__, "python": platform.python_version()}
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):  # Some belong to an extra.
            found = _VERSION.search(metadata.distribution(name).read_text("METADATA") or "")
            versions[name] = found[1] if found else metadata.version(name)
    return versions


def _job_record(job: Job) -> JobRecord:
    commit = _git(job, "rev-parse", "--verify", "--quiet", "HEAD")
    status = commit and _git(job, "status", "--porcelain", "--ignored", "--", job.path.name)
    return JobRecord(
        path=job.path.name,
        title=job.preamble.title,
        hash=job.content_hash,
        sha256=hashlib.sha256(job.path.read_bytes()).hexdigest() if job.path.is_file() else "",
        git_commit=commit or None,
        git_dirty=bool(status) if commit else None,
    )


def _git(job: Job, *arguments: str) -> str:
    try:
        command = ["git", "--no-optional-locks", *arguments]
        return subprocess.run(
            command, cwd=job.folder, capture_output=True, text=True, errors="replace", timeout=10
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return ""
