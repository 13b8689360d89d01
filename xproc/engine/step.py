"""Calling one step's module; and `run_directly`, which runs a whole job that way and keeps nothing."""

from __future__ import annotations

import math
import numbers
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from xproc import limits, notices
from xproc.engine.executor import Executor, Progress
from xproc.engine.plan import Plan
from xproc.job.entries import Step
from xproc.job.model import Job
from xproc.job.validate import validate_job
from xproc.libraries import OnFirstUse
from xproc.records.provenance import MetricRecord
from xproc.version import __version__

if TYPE_CHECKING:
    from xproc.steps import context
    from xproc.steps.context import Output, Result, Value
else:  # The inputs are being hashed while the numerics load.
    context = OnFirstUse("xproc.steps.context")


@dataclass(frozen=True)
class Computed:
    """What one step gave. A metric that has no value is None."""

    result: Result[Value]
    metrics: dict[str, int | float | None]
    labels: dict[str, MetricRecord]
    warnings: list[notices.Notice]
    notes: list[str]


def compute(
    plan: Plan,
    name: str,
    executor: Executor,
    folder: Path,
    scratch: Path,
    previous: Callable[[], Result[Value] | None],
    ingredients: Callable[[], Mapping[Path | str, str]] = dict,
) -> Computed:
    """Run one step. The arguments after `executor` are those of `Context`."""
    address, step, notes = ("steps", name), plan.job.steps[name], list[str]()
    machine = executor.map, executor.workers, folder, scratch
    given = context.Context(plan.job, address, plan.resolve, *machine, previous, notes.append, ingredients)
    with notices.collecting() as raised:
        result: Result[Value] = plan.function(address, "run")(step, given)
    metrics = {metric: _plain(value) for metric, value in result.metrics.items()}
    labels = {metric: _label(step, metric, result) for metric in metrics}
    return Computed(result, metrics, labels, notices.merged(raised), notes)


def _plain(value: float) -> int | float | None:
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _label(step: Step, name: str, result: Result[Value]) -> MetricRecord:
    metric = step.metric(name)
    assert metric is not None, f"the model of `{step.do}` does not declare the metric {name}"
    return MetricRecord(label=metric.label, unit=metric.unit or result.units.get(metric.like, ""))


def outputs_of(plan: Plan, name: str, result: Result[Value]) -> list[Output]:
    return list(plan.function(("steps", name), "outputs")(plan.job.steps[name], result))


def file_attributes(job: Job) -> dict[str, str]:
    """What netCDF and Parquet outputs say of their origin."""
    return {"xproc_job_hash": job.content_hash, "xproc_version": __version__}


@dataclass(frozen=True)
class DirectRun:
    """A job that has run in a temporary folder. `plan.output` holds what its steps saved."""

    plan: Plan
    steps: dict[str, Computed]
    warnings: list[notices.Notice]
    """Of all steps and declared inputs."""


@contextmanager
def run_directly(text: str, path: Path, workers: int | None = None) -> Iterator[DirectRun]:
    """Run the job that `path` would hold if it held `text`: no cache, hashes, checks or records.

    Whatever stops it is raised. Results may lie in temporary files, so use them inside the block.
    """
    job, faults = validate_job(text, path)
    with tempfile.TemporaryDirectory(prefix="xproc-") as temporary, limits.applying(job.preamble.limits):
        plan, steps = Plan(job, Path(temporary, "output")), dict[str, Computed]()
        plan.require_valid(faults)
        plan.result_of, destinations = lambda step: steps[step].result, plan.destinations()
        with closing(Executor(workers, None, Progress())) as executor, notices.collecting() as raised:
            for name in job.steps:
                folder, scratch = (Path(tempfile.mkdtemp(dir=temporary)) for _ in range(2))
                steps[name] = compute(plan, name, executor, folder, scratch, lambda: None)
                raised += steps[name].warnings
                for file in outputs_of(plan, name, steps[name].result):
                    destinations.claim(name, [file.name])
                    (plan.output / file.name).parent.mkdir(parents=True, exist_ok=True)
                    file.write(plan.output / file.name, file_attributes(job))
        raised += [notice for own in plan.warnings.values() for notice in own]
        yield DirectRun(plan, steps, notices.merged(raised))
