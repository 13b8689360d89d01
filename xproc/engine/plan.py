"""A job made ready to run: the value and the files of each entry, and all that is wrong with it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from xproc import limits, notices
from xproc.engine.destinations import Destinations, Stamp
from xproc.engine.failures import explained
from xproc.errors import Fault, JobError, XprocError, legible, some_of, suggestion
from xproc.inputs.source import Source
from xproc.job.entries import Entry, Step
from xproc.job.inputs.tags import Tag
from xproc.job.model import Address, Job
from xproc.job.names import InputFile, InputPath, OutputFile, Reference, relative_name
from xproc.job.quantities import Quantity
from xproc.job.source import job_text
from xproc.job.validate import validate_job
from xproc.settings import values_of

if TYPE_CHECKING:
    from xproc.steps.context import Result, Value

Place = str | os.PathLike[str]


def load_job(path: Place) -> Job:
    """Read and check a job file. Raises `JobError` with every fault that it has."""
    return job_from_text(job_text(Path(path)), Path(path))


def job_from_text(text: str, path: Path) -> Job:
    """Check a job as if `text` were the content of `path`."""
    job, faults = validate_job(text, path)
    Plan(job).require_valid(faults)
    return job


class _NoResultYet(Exception):
    """A step's result was asked for before the run."""


def _no_result(step: str) -> Result[Value]:
    raise _NoResultYet


class Plan:
    """One run's view of a job. Declared inputs are loaded when first needed, and only once."""

    def __init__(self, job: Job, output: Place | None = None) -> None:
        self.job, self.output = job, Path(output).absolute() if output else job.output
        self.result_of: Callable[[str], Result[Value]] = _no_result
        self.warnings: dict[Address, list[notices.Notice]] = {}
        """What loading each declared input had to report."""
        self._stamps: dict[Path, Stamp | None] = {}
        self._loaded: dict[Address, Any] = {}
        self._files: dict[Address, dict[Path, str]] = {}

    @classmethod
    def of(cls, job: Job | Place, output: Place | None) -> Self:
        """The plan of a job whose text is sound. `require_valid` is still due."""
        faults: list[Fault] = []
        if not isinstance(job, Job):
            job, faults = validate_job(job_text(Path(job)), Path(job))
        plan = cls(job, output)
        if faults:
            plan.require_valid(faults)
        return plan

    def source(self, address: Address) -> Source:
        return Source(self.job, address, self.resolve)

    def resolve(self, reference: Reference) -> Any:
        address = self.job.address_of(reference)
        assert address is not None, "references are checked when the job is loaded"
        return self.value(address)

    def value(self, address: Address) -> Any:
        """A declared input, or what a step made."""
        entry = self.job.entries[address]
        if isinstance(entry, Step):
            return self.result_of(address[1]).given(self.source(address))
        if address not in self._loaded:
            load = self.function(address, "load")
            with notices.collecting() as raised:
                self._loaded[address] = load(entry, self.source(address)) if load else entry
            self.warnings[address] = raised
        return self._loaded[address]

    def function(self, address: Address, name: str) -> Any:
        """A function of the module that runs a step, checks it, or loads a declared input; else None."""
        entry = self.job.entries[address]
        steps = "xproc.steps.faults" if name == "faults" else "xproc.steps"
        module = f"{steps}.{entry.do}" if isinstance(entry, Step) else f"xproc.inputs.{address[0]}"
        return getattr(import_module(module), name, None) if find_spec(module) else None

    def files(self, address: Address) -> dict[Path, str]:
        """The files that one entry reads, each with its name relative to the job file."""
        if address not in self._files:
            entry = self.job.entries[address]
            files = self._stamped(named.path for _, named in values_of(InputFile, entry))
            if not isinstance(entry, Step) and (more := self.function(address, "files")):
                with notices.collecting() as raised:
                    files |= self._stamped(more(entry, self.source(address)))
                if raised and address in self.warnings:
                    self.warnings[address] += raised
            self._files[address] = files
        return self._files[address]

    def all_files(self) -> dict[Path, str]:
        return {path: name for address in self.job.entries for path, name in self.files(address).items()}

    def _stamped(self, paths: Iterable[Path]) -> dict[Path, str]:
        """Name some files, and note their state now for `require_unchanged`."""
        folder = self.job.folder
        files = {path: relative_name(path, folder) for path in paths}
        if garbled := [legible(name) for name in files.values() if legible(name) != name]:
            raise XprocError(f"the name of {some_of(garbled)} is not UTF-8", fix="Rename it, or exclude it.")
        self._stamps |= {path: Stamp.of(path) for path in files if path not in self._stamps}
        return files

    def require_unchanged(self, address: Address) -> None:
        """Refuse a result that may come from other bytes than those that were hashed."""
        for path in (path for other in self.job.lineage(address) for path in self.files(other)):
            if Stamp.of(path) != self._stamps[path]:
                fix = "Run the job again once nothing is writing to it."
                raise XprocError("this input changed while the job was running", path, fix=fix)

    def destinations(self) -> Destinations:
        """Where outputs may go. A tag, once loaded, also has the folders that its files of settings name."""
        entries = [*self.job.entries.values(), *(v for v in self._loaded.values() if isinstance(v, Entry))]
        searched = [named.path for _, named in values_of(InputPath, entries)]
        inputs = [*self._stamps.values(), Stamp.of(self.job.path)]
        return Destinations(self.job, self.output, inputs, searched)

    def require_valid(self, known: Iterable[Fault] = ()) -> None:
        """Raise `JobError` with the faults that are `known`, and all that need a look at the files."""
        with limits.applying(self.job.preamble.limits):
            faults = [*known, *self._entry_faults()]
        faults += self.destinations().faults()
        if faults := [*faults, *_check_faults(self.job, any_faults=bool(faults))]:
            raise JobError(faults)

    def cautions(self) -> Iterator[Fault]:
        """What does not stop the job here, but would on another computer."""
        for address, entry in self.job.entries.items():
            for key, name in values_of(OutputFile, entry, address):
                if not name.is_portable:
                    fix = 'Avoid < > " | ? *, a final dot or blank, and reserved names such as CON and AUX.'
                    yield self.job.fault(key, f'Windows cannot hold a file called "{name}"', fix)

    def _entry_faults(self) -> Iterator[Fault]:
        job, broken = self.job, set[Address]()
        for address, entry in job.entries.items():
            yield from _missing_units(job, address)
            needed = [job.address_of(name) for _, name in values_of(Reference, entry)]
            if None in needed or broken.intersection(needed):
                broken.add(address)
                continue
            try:
                self.files(address)
                if find := self.function(address, "faults"):
                    yield from find(entry, self.source(address))
            except _NoResultYet:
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


def _check_faults(job: Job, any_faults: bool) -> Iterator[Fault]:
    """Checks on a step or a metric that does not exist."""
    for name, check in job.checks.items():
        key, (step, _, metric) = ("checks", name, "metric"), check.metric.rpartition(".")
        if step in job.steps:
            if job.steps[step].metric(metric) is None:
                known = job.steps[step].metrics
                fix = f"Its metrics are {', '.join(known)}. {suggestion(metric, known).partition('Known')[0]}"
                yield job.fault(key, f'step "{step}" has no metric "{metric}"', fix.strip())
        elif not (any_faults and step and step in job.lines.text):
            fix = f"Write the step and its metric, with a dot between. {suggestion(step, job.steps, 'steps')}"
            yield job.fault(key, f'"{check.metric}" names no step', fix)
