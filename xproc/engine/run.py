"""Running a job."""

from __future__ import annotations

import math
import os
import shutil
import time
from contextlib import closing
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from xproc import limits, notices
from xproc.engine.environment import job_record, library_versions
from xproc.engine.executor import Executor
from xproc.engine.files import file_record, write_aside
from xproc.engine.plan import load_job
from xproc.engine.progress import Progress
from xproc.engine.values import Values
from xproc.errors import XprocError
from xproc.job.model import Address, Job
from xproc.records.provenance import DeclaredRecord, Provenance, StepRecord, WarningRecord
from xproc.steps.context import Context
from xproc.version import __version__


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
    """Run a job, write its outputs and provenance, and give the provenance. See its `status`."""
    job = job if isinstance(job, Job) else load_job(job)
    folder = Path(output).absolute() if output else job.output
    progress = progress or Progress()
    began, started = time.perf_counter(), datetime.now(UTC).isoformat(timespec="seconds")
    values, work = Values(job), folder / ".xproc" / "work"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    steps: dict[str, StepRecord] = {}
    with limits.applying(job.preamble.limits), closing(Executor(workers, scheduler, progress)) as executor:
        files = {a: [file_record(path, job.folder) for path in values.files(a)] for a in job.entries}
        for number, (name, step) in enumerate(job.steps.items()):
            address = ("steps", name)
            record = StepRecord(do=step.do, status="skipped", **_described(job, address))
            if all(other.status == "ran" for other in steps.values()):
                progress.started(name, step.do)
                done = _run_step(values, address, executor, folder, work / str(number))
                record = record.model_copy(update=done)
            steps[name] = record
            progress.finished(name, record)
    error = next((record.error for record in steps.values() if record.error), None)
    provenance = Provenance(
        status="failed" if error else "succeeded",
        job=job_record(job),
        started=started,
        seconds=round(time.perf_counter() - began, 3),
        inputs=tuple(sorted({file for own in files.values() for file in own}, key=lambda file: file.path)),
        declared={
            ".".join(address): DeclaredRecord(**_described(job, address), files=tuple(f.path for f in own))
            for address, own in files.items()
            if address[0] != "steps"
        },
        steps=steps,
        libraries=library_versions(),
        error=error,
    )
    text = provenance.model_dump_json(indent=2) + "\n"
    write_aside(folder / "provenance.json", work, lambda path: path.write_text(text, encoding="utf-8"))
    shutil.rmtree(work)
    return provenance


def _described(job: Job, address: Address) -> dict[str, Any]:
    settings = job.entries[address].model_dump(mode="json", by_alias=True)
    return {"settings": settings, "needs": tuple(".".join(needed) for needed in job.needs(address))}


def _run_step(
    values: Values, address: Address, executor: Executor, folder: Path, work: Path
) -> dict[str, Any]:
    job, began = values.job, time.perf_counter()
    module: Any = values.module(address)
    notes: list[str] = []
    own, scratch = work / "result", work / "scratch"
    own.mkdir(parents=True)
    scratch.mkdir()
    context = Context(
        job, address, values, executor.map, executor.workers, own, scratch, lambda: None, notes.append
    )
    attributes = {"xproc_job_hash": job.content_hash, "xproc_version": __version__}
    outputs = []
    with notices.collecting() as raised:
        try:
            outcome = module.run(job.entries[address], context)
            values.set(address, outcome.result)
            for file in module.outputs(job.entries[address], outcome.result):
                write_aside(folder / file.name, scratch, lambda path, file=file: file.write(path, attributes))  # type: ignore[misc]
                outputs.append(file_record(folder / file.name, folder))
            metrics = {
                k: None if math.isnan(v) else v if isinstance(v, int) else float(v)
                for k, v in outcome.metrics.items()
            }
            done: dict[str, Any] = {"status": "ran", "metrics": metrics}
        except XprocError as error:
            done = {"status": "failed", "error": str(error)}
    shutil.rmtree(scratch)
    raised += [notice for needed in job.needs(address) for notice in values.raised(needed)]
    warnings = tuple(WarningRecord(**asdict(notice)) for notice in notices.merged(raised))
    seconds = round(time.perf_counter() - began, 3)
    return done | {"outputs": tuple(outputs), "warnings": warnings, "notes": tuple(notes), "seconds": seconds}
