"""`extract`: records of tracks, with corrections applied."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from xproc.job.steps.extract import Extract
from xproc.steps.context import Context, Outcome, Output
from xproc.steps.extract.checking import faults

if TYPE_CHECKING:
    from xproc.steps.extract.gathering import Extracted

__all__ = ["faults", "outputs", "run"]


def run(step: Extract, context: Context) -> Outcome[Extracted]:
    from xproc.steps.extract.gathering import gather

    result = gather(step, context)
    tracks = result.table.tracks
    return Outcome(result, {"records": sum(count for _, count in tracks), "tracks": len(tracks)})


def outputs(step: Extract, result: Extracted) -> Iterator[Output]:
    from xproc.steps.extract.saving import files_of

    return files_of(step, result)
