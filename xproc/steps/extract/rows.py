"""The selected rows of a batch of tracks, as one part of the table."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from xproc import notices
from xproc.arrays import Column
from xproc.formats.table import as_series, conformed
from xproc.inputs.cruise_set import CruiseSet, Stages
from xproc.job.inputs.selections import Selection
from xproc.steps.extract.checking import named_columns
from xproc.steps.extract.filters import kept_records
from xproc.tracks.columns import CALENDAR_PARTS, COUNTS, DERIVED, TIMES, Columns
from xproc.tracks.track import Track
from xproc.tracks.where import Condition, parse_condition

_FROM_TIME = (*TIMES, "rtime", "ytime", *CALENDAR_PARTS)


@dataclass(frozen=True)
class Task:
    cruises: CruiseSet
    selection: Selection
    file: Path


@dataclass
class Summary:
    """What some rows hold."""

    tracks: list[tuple[str, int]] = field(default_factory=list)
    headers: list[dict[str, str]] = field(default_factory=list)
    types: dict[str, pl.DataType] = field(default_factory=dict)
    fractional: set[str] = field(default_factory=set)
    """Columns that are not codes or counts in whole numbers."""
    available: set[str] = field(default_factory=set)
    """Every column that some track could give."""
    units: dict[str, str] = field(default_factory=dict)
    formats: dict[str, str] = field(default_factory=dict)

    def add(self, other: Summary) -> None:
        self.tracks += other.tracks
        self.headers += other.headers
        for name, dtype in other.types.items():
            self.types[name] = dtype if self.types.get(name, dtype) == dtype else pl.String()
        self.fractional |= other.fractional
        self.available |= other.available
        for name, unit in other.units.items():
            if self.units.setdefault(name, unit) != unit:
                notices.warn(f'the tracks give "{name}" in different units, and it is not converted')
        self.formats |= other.formats


def extract_part(task: Task) -> Summary:
    """Write a batch's rows to the task's file, if it has any track."""
    condition = parse_condition(task.selection.where) if task.selection.where else None
    frames, whole = [], Summary()
    for stages in task.cruises.stages():
        frame, summary = _rows(stages, task.selection, condition)
        frames.append(frame)
        whole.add(summary)
    if frames:
        pl.concat(conformed(frame, whole.types) for frame in frames).write_ipc(task.file)
    return whole


def _rows(stages: Stages, selection: Selection, condition: Condition | None) -> tuple[pl.DataFrame, Summary]:
    track, written = stages.corrected, _Written(stages, selection)
    names = list(selection.column_names or dict.fromkeys(("cruise", *track.columns)))
    seen: Track = getattr(stages, selection.filter_on)
    keep = kept_records(
        selection, condition, written.derived if seen is stages.recalculated else Columns(seen), names
    )
    for name in dict.fromkeys(name for _, name, _ in named_columns(selection) if name not in written.derived):
        notices.count(f'tracks without the column "{name}"', 1, track.name)
    rows = slice(None) if keep.all() else keep
    values = {name: written[name][rows] for name in names if name in written.derived}
    series = [
        as_series(name, column, name in TIMES and column.dtype.kind == "f") for name, column in values.items()
    ]
    # A track that has none of the columns still has its rows.
    frame = pl.DataFrame(series or [as_series("recno", written["recno"][rows])])
    return frame, Summary(
        [(track.name, len(frame))],
        [dict(track.header)],
        dict(frame.schema),
        {name for name, column in values.items() if not _holds_whole_codes(name, column, track)},
        {name for name in (*track.columns, *DERIVED) if name in written.derived},
        {name: unit for name in values if (unit := written.derived.unit(name))},
        {name: format for name, format in track.formats.items() if name in values},
    )


def _holds_whole_codes(name: str, values: Column, track: Track) -> bool:
    is_code = name in track.codes if name in track.columns else name in COUNTS
    if not is_code or values.dtype.kind != "f":
        return False
    return not ((abs(values - np.rint(values)) > 0) | (abs(values) > 2**53)).any()


class _Written:
    """A track's columns as they are written. Corrections leave derived columns, such as dist, alone."""

    def __init__(self, stages: Stages, selection: Selection) -> None:
        self._track = track = stages.corrected
        self._selection = selection
        self.derived = Columns(stages.recalculated)
        self._utc = self._clock = Columns(track)
        if selection.uses_recorded_clock and "tz" in track.columns:
            self._clock = Columns(track.with_columns({"time": track.time - 3600 * track.columns["tz"]}))

    def __getitem__(self, name: str) -> Column:
        track, selection = self._track, self._selection
        if name in track.columns:
            return track.columns[name]
        if name == "rtime":
            return (track.time - selection.relative_time.epoch.timestamp()) / (
                selection.relative_time.unit or 1.0
            )
        if name in _FROM_TIME:
            return (self._clock if name in CALENDAR_PARTS else self._utc)[name]
        return self.derived[name]
