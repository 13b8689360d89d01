"""`do = "process"`."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from xproc.job.entries import Metric, TrackStep
from xproc.job.names import CorrectionsName, CruisesName
from xproc.job.track_operations import TrackOperation
from xproc.settings import OneOrMany


class Process(TrackStep):
    """Work along each track: from raw readings to anomalies."""

    ordered = ("operations.columns",)
    metrics: ClassVar = {
        "records": Metric("Records"),
        "tracks": Metric("Tracks"),
        "count_{column}": Metric("Values of {column}"),
        "mean_{column}": Metric("Mean of {column}", like="{column}"),
        "sd_{column}": Metric("Standard deviation of {column}", like="{column}"),
        "rms_{column}": Metric("RMS of {column}", like="{column}"),
    }

    do: Literal["process"]
    """The kind of step."""
    cruises: CruisesName
    """The tracks to work on."""
    corrections: OneOrMany[CorrectionsName] = ()
    """Corrections to subtract before the first operation, in order."""
    operations: Annotated[tuple[TrackOperation, ...], Field(min_length=1)]
    """What to do, in order. Each sees the columns that those before it wrote."""

    @property
    def written(self) -> tuple[str, ...]:
        """The columns that the operations write, which are those that have metrics."""
        return tuple(dict.fromkeys(name for operation in self.operations for name in operation.writes))

    @property
    def made_columns(self) -> tuple[str, ...]:
        return tuple(name for operation in self.operations for name in operation.leaves)

    def metric(self, name: str) -> Metric | None:
        return super().metric(name) if name.partition("_")[2] in ("", *self.written) else None
