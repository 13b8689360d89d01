"""`verify` and `diff`: holding a job to its lock, and one output folder to another."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Container, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from xproc.engine.folder import OutputFolder
from xproc.engine.hashes import Hasher
from xproc.engine.plan import Plan
from xproc.engine.run import run_job
from xproc.errors import Fault, JobError, XprocError
from xproc.job.model import Job
from xproc.job.source import job_text
from xproc.job.validate import validate_job
from xproc.records import LOCK, PROVENANCE
from xproc.records.changes import (
    Change,
    SavedOutput,
    input_changes,
    job_changes,
    output_changes,
    result_changes,
)
from xproc.records.lock import Lock, lock_of
from xproc.records.provenance import Provenance
from xproc.version import __version__


@dataclass(frozen=True)
class Comparison:
    changes: list[Change]
    notes: list[str]

    @property
    def status(self) -> str:
        """The worst of the changes: "identical", "rounding" or "changed"."""
        verdicts = {change.verdict for change in self.changes}
        return "changed" if verdicts - {"rounding"} else "rounding" if verdicts else "identical"


def diff(old: Path, new: Path) -> Comparison:
    """Compare two output folders, or lock files. Outputs that are not there are judged by fingerprint."""
    notes: list[str] = []
    (a, a_folder), (b, b_folder) = _side(old, notes), _side(new, notes)
    if a.xproc != b.xproc:
        notes.append(f"They were made by xproc {a.xproc} and {b.xproc}.")
    with closing(Hasher()) as hasher:
        outputs = [_outputs(a, a_folder, hasher), _outputs(b, b_folder, hasher)]
    for place, own in zip((old, new), outputs, strict=True):
        if absent := sum(output.path is None for output in own.values()):
            notes.append(f"{place} lacks {absent:,} of its outputs, so its lock stands in for them.")
    changes = [*job_changes(a, b.job, b.job_hash, b.settings), *input_changes(a.inputs, b.inputs)]
    return Comparison([*changes, *result_changes(a, b), *output_changes(*outputs)], notes)


def verify(
    job_file: Path, output: str | os.PathLike[str] | None = None, rerun: bool = False, **options: Any
) -> Comparison:
    """Compare a job, its inputs and its outputs with the lock. `options` are for the rerun's `run_job`."""
    job, faults = validate_job(job_text(job_file), job_file)
    plan = Plan(job, output)
    folder = plan.output
    with closing(Hasher()) as hasher:
        try:
            plan.require_valid(faults)
        except JobError as error:
            return _lost_inputs(job, folder, hasher, error)
        lock = Lock.read(folder / LOCK)
        notes = [] if lock.xproc == __version__ else [f"The lock was written by xproc {lock.xproc}."]
        hasher.start(files := plan.all_files())
        locked, found = _outputs(lock, None, hasher), _outputs(lock, folder, hasher)
        present = {name: own for name, own in found.items() if own.path}
        inputs = {name: sha256 for path, name in files.items() if (sha256 := hasher.sha256(path))}
        settings = {".".join(address): job.settings(address) for address in job.entries}
        settings |= {f"checks.{name}": check.model_dump() for name, check in job.checks.items()}
        changes = job_changes(lock, job.path.name, job.content_hash, settings)
        changes += input_changes(lock.inputs, inputs)
        expected = {name: own for name, own in locked.items() if name in present or not rerun}
        changes += output_changes(expected, present | _made_here(folder, present, hasher))
        if rerun:
            best = locked | {name: own for name, own in present.items() if own.is_as_locked}
            changes += _rerun(plan, lock, best, hasher, options)
    return Comparison(changes, notes)


def _made_here(folder: Path, names: Container[str], hasher: Hasher) -> dict[str, SavedOutput]:
    """Outputs as the folder's last run wrote them. Its provenance has their results' fingerprints."""
    with suppress(XprocError):
        outputs = _outputs(lock_of(Provenance.read(folder / PROVENANCE)), folder, hasher)
        return {name: own for name, own in outputs.items() if name in names and own.is_as_locked}
    return {}


def _rerun(
    plan: Plan, lock: Lock, old: dict[str, SavedOutput], hasher: Hasher, options: Any
) -> Iterator[Change]:
    """Run the job afresh in a scratch folder, and compare what it gives with the lock and `old` outputs."""
    job = plan.job
    with ExitStack() as stack:
        # The output folder's disk has room for a run, and a cluster's workers can see it.
        if os.access(plan.output, os.W_OK):
            folder = stack.enter_context(OutputFolder(plan.output, job, hasher, plan.all_files).held())
            aside = stack.enter_context(folder.scratch())
        else:
            aside = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="xproc-")))
        provenance = run_job(job, output=aside, report=False, **options)
        if provenance.error:
            message = f"failed: {provenance.error}"
            yield Change(what="rerun", name=job.path.name, verdict="changed", message=message)
            return
        again = lock_of(provenance)
        yield from result_changes(lock, again)
        for change in output_changes(old, _outputs(again, aside, hasher)):
            yield change.model_copy(update={"what": "rerun"})


def _lost_inputs(job: Job, folder: Path, hasher: Hasher, error: JobError) -> Comparison:
    """A job that no longer loads because of its inputs has drifted. Any other is invalid."""
    with suppress(XprocError):
        locked = Lock.read(folder / LOCK).inputs
        hasher.start(job.folder / name for name in locked)
        found = {name: sha256 for name in locked if (sha256 := hasher.sha256(job.folder / name))}
        if changes := input_changes(locked, found):
            return Comparison(changes, [f"The job cannot run: {fault}" for fault in error.faults])
    raise error


def _side(place: Path, notes: list[str]) -> tuple[Lock, Path]:
    """The lock and the folder of one side of a diff. After a failed run, the provenance stands in."""
    if place.is_file():
        return Lock.read(place), place.parent
    with suppress(XprocError):
        provenance = Provenance.read(place / PROVENANCE)
        if did_fail := provenance.status in ("failed", "running"):
            notes.append(f"The last run in {place} did not finish.")
        if did_fail or not (place / LOCK).exists():
            return lock_of(provenance), place
    if not (place / LOCK).exists():
        fix = "Name the output folder of a run."
        raise JobError([Fault(f"there is no {LOCK} here", str(place), fix=fix)])
    return Lock.read(place / LOCK), place


def _outputs(lock: Lock, folder: Path | None, hasher: Hasher) -> dict[str, SavedOutput]:
    """A lock's outputs, each with its file if the folder has it."""
    outputs = {
        name: SavedOutput(step, sha) for step in lock.steps.values() for name, sha in step.outputs.items()
    }
    paths = {name: folder / name for name in outputs if (folder / name).is_file()} if folder else {}
    hasher.start(paths.values())
    return outputs | {
        n: replace(outputs[n], path=path, found=hasher.sha256(path)) for n, path in paths.items()
    }
