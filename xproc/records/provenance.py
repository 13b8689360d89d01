"""`provenance.json`: how every output of a run was made."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, JsonValue

from xproc.records.fingerprint import Fingerprints
from xproc.records.record import Record


class FileRecord(Record):
    path: str
    """Relative to the job file for an input, and to the output folder for an output."""
    sha256: str
    bytes: int


class WarningRecord(Record):
    message: str
    count: int = 0
    sources: tuple[str, ...] = ()
    """The tracks or files concerned."""


class MetricRecord(Record):
    label: str
    unit: str = ""


class StepRecord(Record):
    do: str
    status: Literal["ran", "cached", "failed", "skipped"]
    settings: dict[str, JsonValue]
    """With defaults filled in. Where the order of a table matters, a key "order of ..." lists it."""
    needs: tuple[str, ...] = ()
    """The entries that it refers to, such as "cruises.pacific"."""
    metrics: dict[str, int | float | None] = Field(default_factory=dict)
    """Null for one without a value."""
    metric_labels: dict[str, MetricRecord] = Field(default_factory=dict)
    """What each metric is, in words, and its unit."""
    outputs: tuple[FileRecord, ...] = ()
    rewritten: tuple[str, ...] = ()
    """For a cached step, the outputs that had to be written again."""
    warnings: tuple[WarningRecord, ...] = ()
    """What was dropped, filled or guessed. Those of a declared input stand with the first step to use it."""
    notes: tuple[str, ...] = ()
    """How this run went about the step."""
    seconds: float = 0.0
    error: str | None = None
    key: str = ""
    """SHA-256 of all that the result depends on; empty if there is no result."""
    precision: Literal["double", "single"] = "double"
    """Single for a grid and for what is made from one. It sets how much counts as rounding."""
    fingerprints: Fingerprints = Field(default_factory=dict)
    """Of each column of a result that is saved."""

    @property
    def has_result(self) -> bool:
        return self.status in ("ran", "cached")


class DeclaredRecord(Record):
    """A declared input, such as a tag or a cruise set."""

    settings: dict[str, JsonValue]
    needs: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    cruises: tuple[str, ...] | None = None
    """For a cruise set, the names of its tracks; or of its files, if no step read that set alone."""


class CheckRecord(Record):
    metric: str
    value: float | None
    min: float | None
    max: float | None
    level: Literal["error", "warning"]
    passed: bool
    message: str


class JobRecord(Record):
    path: str
    title: str
    hash: str
    """SHA-256 of the job's keys and values, which netCDF and Parquet outputs carry."""
    sha256: str
    """SHA-256 of the file."""
    git_commit: str | None
    git_dirty: bool | None
    """Whether the job file differs from that commit's."""


class Provenance(Record):
    version: Literal[1] = 1
    status: Literal["running", "succeeded", "failed", "checks-failed"]
    """It is "running", and lists no files, while outputs are being replaced and after a kill at that time."""
    job: JobRecord
    started: str
    """In UTC."""
    seconds: float
    inputs: tuple[FileRecord, ...]
    declared: dict[str, DeclaredRecord]
    steps: dict[str, StepRecord]
    checks: dict[str, CheckRecord] = Field(default_factory=dict)
    libraries: dict[str, str]
    """The versions of Python and the libraries."""
    error: str | None = None
    """What stopped the run."""
    build: str = ""
    """xproc's version and a digest of its source."""
