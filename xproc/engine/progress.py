"""How a run tells its caller what it is doing."""

from __future__ import annotations

from xproc.records.provenance import StepRecord


class Progress:
    """Says nothing. The command line overrides these."""

    def started(self, step: str, do: str) -> None:
        """A step begins."""

    def advanced(self, label: str, done: int, total: int) -> None:
        """`done` of the `total` tasks of one stage of the step are finished."""

    def finished(self, step: str, record: StepRecord) -> None:
        """A step has ended, in any way."""

    def warned(self, message: str) -> None:
        """Something went wrong that leaves the results sound."""
