"""Loading a job: everything that can be found wrong before any work starts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from xproc import limits
from xproc.engine.destinations import Destinations
from xproc.engine.failures import explained
from xproc.engine.folder import output_folder
from xproc.engine.values import NoResultYet, Values
from xproc.errors import Fault, JobError, XprocError, suggestion
from xproc.job.inputs.tags import Tag
from xproc.job.model import Address, Job
from xproc.job.names import Reference
from xproc.job.quantities import Quantity
from xproc.job.source import job_text
from xproc.job.validate import validate_job
from xproc.settings import values_of


def load_job(path: str | os.PathLike[str]) -> Job:
    """Read and check a job file. Raises `JobError` with every fault that it has."""
    return job_from_text(job_text(Path(path)), Path(path))


def job_from_text(text: str, path: Path) -> Job:
    """Check a job as if `text` were the content of `path`."""
    job, faults = validate_job(text, path)
    require_valid(Values(job), job.output, faults)
    return job


def opened(job: Job | str | os.PathLike[str], output: str | os.PathLike[str] | None) -> tuple[Values, Path]:
    """A fresh view of a job's inputs, and its output folder. `require_valid` is still due."""
    faults: list[Fault] = []
    if not isinstance(job, Job):
        job, faults = validate_job(job_text(Path(job)), Path(job))
    values, folder = Values(job), output_folder(job, output)
    if faults:
        require_valid(values, folder, faults)
    return values, folder


def require_valid(values: Values, folder: Path, known: Iterable[Fault] = ()) -> None:
    """Raise `JobError` with the faults that are `known`, and all that need a look at the files."""
    job, faults = values.job, list(known)
    with limits.applying(job.preamble.limits):
        faults += _entry_faults(values)
    faults += Destinations(values, folder).faults()
    if faults := [*faults, *_unknown_steps(job, any_faults=bool(faults))]:
        raise JobError(faults)


def _entry_faults(values: Values) -> Iterator[Fault]:
    job = values.job
    broken: set[Address] = set()
    for address, entry in job.entries.items():
        yield from _missing_units(job, address)
        needed = [job.address_of(name) for _, name in values_of(Reference, entry)]
        if None in needed or broken.intersection(needed):
            broken.add(address)
            continue
        try:
            values.files(address)
            if find := getattr(values.module(address), "faults", None):
                yield from find(entry, values.source(address))
        except NoResultYet:
            continue
        except (XprocError, OSError) as error:
            yield job.fault(address, str(explained(error)))
            broken.add(address)


def _missing_units(job: Job, address: Address) -> Iterator[Fault]:
    """A bare number is allowed only where the job says that the tracks are Cartesian."""
    tags = [entry for other in job.lineage(address) if isinstance(entry := job.entries[other], Tag)]
    if tags and not any(tag.is_cartesian for tag in tags):
        for key, quantity in values_of(Quantity, job.entries[address], address):
            if not quantity.unit:
                fix = "A bare number needs a tag with `geographic = false`."
                yield job.fault(key, quantity.missing_unit(quantity.written).removesuffix("."), fix)


def _unknown_steps(job: Job, any_faults: bool) -> Iterator[Fault]:
    for name, check in job.checks.items():
        step = check.metric.rpartition(".")[0]
        if step not in job.steps and not (any_faults and step and step in job.lines.text):
            fix = f"Write the step and its metric, with a dot between. {suggestion(step, job.steps, 'steps')}"
            yield job.fault(("checks", name, "metric"), f'"{check.metric}" names no step', fix)
