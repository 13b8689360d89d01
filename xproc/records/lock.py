"""`xproc.lock`: the part of the provenance that does not depend on when or where the job ran."""

from __future__ import annotations

from typing import Literal

from pydantic import JsonValue

from xproc.records.fingerprint import Fingerprints
from xproc.records.provenance import Provenance, StepRecord
from xproc.records.record import Record, json_bytes


class LockedInput(Record):
    settings: dict[str, JsonValue]
    cruises: tuple[str, ...] | None = None


class LockedStep(Record):
    settings: dict[str, JsonValue]
    metrics: dict[str, int | float | None]
    outputs: dict[str, str]
    """SHA-256 by path."""
    precision: Literal["double", "single"]
    fingerprints: Fingerprints


class LockedCheck(Record):
    settings: dict[str, JsonValue]
    passed: bool


class Lock(Record):
    version: Literal[1] = 1
    xproc: str
    job: str
    """The job file's name."""
    job_hash: str
    inputs: dict[str, str]
    """SHA-256 by path."""
    declared: dict[str, LockedInput]
    steps: dict[str, LockedStep]
    checks: dict[str, LockedCheck]

    def as_json(self) -> bytes:
        content = self.model_dump(exclude_defaults=True) | {"version": self.version}
        return json_bytes(content, sort_keys=True)

    @property
    def settings(self) -> dict[str, dict[str, JsonValue]]:
        """Of every entry and check, by its table in the job, such as "steps.crossings"."""
        return (
            {name: declared.settings for name, declared in self.declared.items()}
            | {f"steps.{name}": step.settings for name, step in self.steps.items()}
            | {f"checks.{name}": check.settings for name, check in self.checks.items()}
        )


def lock_of(provenance: Provenance) -> Lock:
    bounds = {"metric", "min", "max", "level"}
    return Lock(
        xproc=provenance.libraries["xproc"],
        job=provenance.job.path,
        job_hash=provenance.job.hash,
        inputs={file.path: file.sha256 for file in provenance.inputs},
        declared={
            name: LockedInput(settings=declared.settings, cruises=declared.cruises)
            for name, declared in provenance.declared.items()
        },
        steps={name: _locked(step) for name, step in provenance.steps.items()},
        checks={
            name: LockedCheck(settings=check.model_dump(include=bounds), passed=check.passed)
            for name, check in provenance.checks.items()
        },
    )


def _locked(step: StepRecord) -> LockedStep:
    return LockedStep(
        settings=step.settings,
        metrics=step.metrics,
        outputs={file.path: file.sha256 for file in step.outputs},
        precision=step.precision,
        fingerprints=step.fingerprints,
    )
