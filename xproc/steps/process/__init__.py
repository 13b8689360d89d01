"""`process`: operations along each track, from raw readings to anomalies."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xproc import notices
from xproc.errors import Fault, XprocError, suggestion
from xproc.inputs.source import Source
from xproc.inputs.stored_tracks import Rows, StoredTracks, store_tracks
from xproc.inputs.tracks import Stages, require_some
from xproc.job.inputs.tags import Tag
from xproc.job.steps.extract import Text
from xproc.job.steps.process import Process
from xproc.job.track_operations import Reading, Resample, TrackOperation
from xproc.steps.context import Context, Output, Result
from xproc.steps.extract.files import track_outputs
from xproc.steps.process.line import Line
from xproc.steps.process.operations import Work, prepared
from xproc.steps.process.summary import History, Moments, Profile, most_telling, summarised
from xproc.tracks.columns import DERIVED, Columns
from xproc.tracks.track import Track


@dataclass(frozen=True)
class Processed(Result[StoredTracks]):
    profiles: tuple[Profile, ...]
    """A few tracks before and after, for the report."""


@dataclass(frozen=True)
class _Stage:
    operation: TrackOperation
    work: Work
    needs: tuple[str, ...]
    place: Fault
    """Where the operation stands in the job."""


def run(step: Process, context: Context) -> Processed:
    tracks = context.value(step.cruises)
    stages = [
        _Stage(
            operation,
            prepared(operation, context),
            tuple(dict.fromkeys(reading.column for reading in operation.reads())),
            replace(context.fault(("operations", number), ""), file=context.job.path.name),
        )
        for number, operation in enumerate(step.operations)
    ]
    stored, summaries = store_tracks(
        partial(_processed, stages, context.tag_of(tracks)),
        tracks,
        context.corrections(step.corrections),
        context.folder,
        context.map,
        partial(summarised, step.written),
    )
    require_some(stored.members, step.cruises)
    _require_columns(step, {pair for summary in summaries for pair in summary.found}, stored, context)
    records = sum(count for _, count in stored.tracks)
    metrics: dict[str, float] = {"records": records, "tracks": len(stored.tracks)}
    for name in step.written:
        metrics |= sum((summary.moments[name] for summary in summaries), Moments()).metrics(name)
    profiles = most_telling(profile for summary in summaries for profile in summary.profiles)
    return Processed(stored, metrics, profiles, units=stored.units)


def outputs(step: Process, result: Processed) -> Iterator[Output]:
    return track_outputs(result.value, step.save, Text())


def _require_columns(
    step: Process, found: Collection[tuple[int, str]], stored: StoredTracks, source: Source
) -> None:
    """Refuse a column that no track had when an operation needed it. `faults` cannot always tell."""
    for number, operation in enumerate(step.operations):
        faults = [
            unknown_column(number, reading, {*stored.schema, *DERIVED} - {reading.column}, source)
            for reading in operation.reads()
            if (number, reading.column) not in found
        ]
        if isinstance(operation, Resample) and not any(count for _, count in stored.tracks):
            faults.append(
                source.fault(("operations", number), "no records are left", "Give a smaller `every`.")
            )
        if faults:
            raise XprocError(str(replace(faults[0], file=source.job.path.name)))


def unknown_column(number: int, reading: Reading, known: Collection[str], source: Source) -> Fault:
    key, column, within = reading
    cause, fix = f'{within}no track has a column "{column}"', suggestion(column, known, "columns")
    if column == "time":
        cause, fix = (
            f"{within}no track has times",
            "Name their column in the tag's `columns`, or work by distance.",
        )
    elif column in DERIVED:
        fix = "It needs lon and lat, which `project` adds, and carter needs twt too."
    return source.fault(("operations", number, *key), cause, fix)


def _processed(stages: Sequence[_Stage], tag: Tag, given: Stages) -> tuple[Rows, History]:
    line, history, lacking = Line(given.corrected, tag), History(given.corrected), dict[str, None]()
    for number, stage in enumerate(stages):
        if not len(line.track):
            break
        for column in stage.needs:
            if _has(line.track, column):
                history.found.add((number, column))
            else:
                lacking[column] = None
        try:
            line = stage.work(line)
        except XprocError as error:
            cause = f'on track "{line.track.name}", {error.cause}'
            raise XprocError(str(replace(stage.place, cause=cause, fix=error.fix))) from None
        history.record(stage.operation, line.track)
    for column in lacking:
        notices.count(f'tracks without the column "{column}"', 1, line.track.name)
    return Rows.of(line.track), history


def _has(track: Track, column: str) -> bool:
    return not np.isnan(track.time).all() if column == "time" else column in Columns(track)
