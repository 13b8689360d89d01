"""Calling a step's module, and running a job with nothing kept."""

from __future__ import annotations

import math
import numbers
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xproc import limits, notices
from xproc.engine.destinations import Destinations
from xproc.engine.executor import Executor
from xproc.engine.plan import require_valid
from xproc.engine.progress import Progress
from xproc.engine.values import Values
from xproc.job.model import Job
from xproc.job.validate import validate_job
from xproc.steps.context import Context, Output
from xproc.version import __version__


@dataclass(frozen=True)
class Computed:
    """What one step gave. A metric that has no value is None."""

    result: Any
    metrics: dict[str, int | float | None]
    warnings: list[notices.Notice]
    notes: list[str]


def compute(
    values: Values, step: str, executor: Executor, folder: Path, scratch: Path, previous: Callable[[], Any]
) -> Computed:
    job, address = values.job, ("steps", step)
    module: Any = values.module(address)
    notes: list[str] = []
    context = Context(
        job, address, values, executor.map, executor.workers, folder, scratch, previous, notes.append
    )
    with notices.collecting() as raised:
        outcome = module.run(job.entries[address], context)
    metrics = {name: _plain(value) for name, value in outcome.metrics.items()}
    return Computed(outcome.result, metrics, notices.merged(raised), notes)


def outputs_of(values: Values, step: str, result: Any) -> list[Output]:
    module: Any = values.module(("steps", step))
    return list(module.outputs(values.job.steps[step], result))


def file_attributes(job: Job) -> dict[str, str]:
    """What netCDF and Parquet outputs say of their origin."""
    return {"xproc_job_hash": job.content_hash, "xproc_version": __version__}


def _plain(value: Any) -> int | float | None:
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True)
class DirectRun:
    """A job that has run in a temporary folder."""

    values: Values
    """The declared inputs and the results, by address."""
    steps: dict[str, Computed]
    warnings: list[notices.Notice]
    """Of all steps and declared inputs."""
    output: Path
    """Holds what the steps saved."""


@contextmanager
def run_directly(text: str, path: Path, workers: int | None = None) -> Iterator[DirectRun]:
    """Run the job that `path` would hold if it held `text`: no cache, hashes, checks or records.

    Whatever stops it is raised. Results may lie in temporary files, so use them inside the block.
    """
    job, faults = validate_job(text, path)
    values = Values(job)
    with tempfile.TemporaryDirectory(prefix="xproc-") as temporary, limits.applying(job.preamble.limits):
        output = Path(temporary, "output")
        require_valid(values, output, faults)
        steps: dict[str, Computed] = {}
        values.result_of = lambda step: steps[step].result
        with closing(Executor(workers, None, Progress())) as executor, notices.collecting() as raised:
            for name in job.steps:
                folder, scratch = (Path(tempfile.mkdtemp(dir=temporary)) for _ in range(2))
                steps[name] = compute(values, name, executor, folder, scratch, lambda: None)
                raised += steps[name].warnings
                _save(values, name, output)
        raised += [notice for own in values.raised.values() for notice in own]
        yield DirectRun(values, steps, notices.merged(raised), output)


def _save(values: Values, step: str, output: Path) -> None:
    files = outputs_of(values, step, values(("steps", step)))
    Destinations(values, output).claim(step, (file.name for file in files))
    for file in files:
        (output / file.name).parent.mkdir(parents=True, exist_ok=True)
        file.write(output / file.name, file_attributes(values.job))
