"""`extract`: chosen columns and records of tracks, with corrections applied."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from xproc import notices
from xproc.arrays import Column
from xproc.errors import XprocError
from xproc.formats.mgd77.fields import CODES, TEXTS
from xproc.formats.table import time_type
from xproc.inputs.stored_tracks import Rows, StoredTracks, store_tracks
from xproc.inputs.tracks import Stages
from xproc.job.inputs.selections import Selection
from xproc.job.steps.extract import Extract
from xproc.libraries import pl
from xproc.steps.context import Context, Output, Result
from xproc.steps.extract.files import track_outputs
from xproc.steps.extract.filters import kept_records
from xproc.steps.faults.extract import ERROR_SUFFIX, named_columns, selection_and_place, unknown_columns
from xproc.tracks.columns import CALENDAR_PARTS, COUNTS, DERIVED_TEXTS, TIMES, Columns
from xproc.tracks.corrections import standard_error
from xproc.tracks.formula import Formula, parse_condition

_FROM_TIME = (*TIMES, "rtime", "ytime", *CALENDAR_PARTS)


def run(step: Extract, context: Context) -> Result[StoredTracks]:
    selection, place = selection_and_place(step, context)
    tracks = context.value(step.cruises)
    if selection.flagged:  # Whoever asks for flagged records wants to see their values.
        tracks = tracks.showing_flagged(selection.flagged)
    select = partial(_selected, selection, parse_condition(selection.where) if selection.where else None)
    stored, offers = store_tracks(
        select, tracks, context.corrections(step.corrections), context.folder, context.map, _united
    )
    (offered,) = _united(offers)
    if offered and (unknown := list(unknown_columns(selection, place, offered, context))):
        raise XprocError("\n".join(str(replace(fault, file=context.job.path.name)) for fault in unknown))
    if not (records := sum(count for _, count in stored.tracks)):
        notices.warn("no record was selected")
    if offered:
        types = stored.schema
        template = pl.DataFrame(schema={name: types[name] for name in selection.column_names or types})
    else:
        names = selection.column_names or ("cruise", *(tracks.columns() or ("time", "lon", "lat")))
        template = pl.DataFrame(schema={name: _usual_type(name) for name in names})
    return Result(replace(stored, template=template), {"records": records, "tracks": len(stored.tracks)})


def outputs(step: Extract, result: Result[StoredTracks]) -> Iterator[Output]:
    return track_outputs(result.value, step.save, step.text, step.archive)


def _selected(selection: Selection, condition: Formula | None, stages: Stages) -> tuple[Rows, frozenset[str]]:
    """A track's rows, and every column that it could give."""
    stages = _with_errors(stages, selection)
    track, written = stages.corrected, _Written(stages, selection)
    derived, seen = written.derived, getattr(stages, selection.filter_on)
    names = list(selection.column_names or dict.fromkeys(("cruise", *track.columns)))
    keep = kept_records(
        selection, condition, derived if seen is stages.recalculated else Columns(seen), names
    )
    for name in dict.fromkeys(name for _, name, _ in named_columns(selection) if name not in derived):
        notices.count(f'tracks without the column "{name}"', 1, track.name)
    columns = {name: written[name] for name in names if name in derived}
    units = {name: unit for name in columns if (unit := derived.unit(name))}
    return Rows.of(track, columns, units, keep), derived.names


def _with_errors(stages: Stages, selection: Selection) -> Stages:
    """The tracks with a column for each standard error of a correction that the selection names."""
    track, errors, units = stages.corrected, {}, {}
    for name in dict.fromkeys(name for _, name, _ in named_columns(selection)):
        column = name.removesuffix(ERROR_SUFFIX)
        if column != name and column in track.columns:
            error = standard_error(track, stages.corrections, column)
            if not (is_unknown := np.isnan(error).all()) or name not in track.columns:
                errors[name], units[name] = error, track.units.get(column, "")
                notices.count(
                    f'tracks have no standard error for the correction of "{column}"',
                    int(is_unknown),
                    track.name,
                )
    if not errors:
        return stages
    stored, recalculated, corrected = (
        replace(one.with_columns(errors), units={**one.units, **units}) for one in stages[:3]
    )
    return Stages(stored, recalculated, corrected, stages.corrections)


def _united(offers: Iterable[frozenset[str]]) -> list[frozenset[str]]:
    return [frozenset[str]().union(*offers)]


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
            is_named = selection.columns or name == "cruise"  # Then a file's namesake is pointed out.
            return self._utc[name] if is_named else track.columns[name]
        if name == "rtime":
            return (track.time - selection.relative_time.epoch.timestamp()) / (
                selection.relative_time.unit or 1.0
            )
        if name in _FROM_TIME:
            return (self._clock if name in CALENDAR_PARTS else self._utc)[name]
        return self.derived[name]


def _usual_type(name: str) -> pl.DataType:
    if name in TIMES:
        return time_type()
    return (
        pl.String()
        if name in (*TEXTS, *DERIVED_TEXTS)
        else pl.Int64()
        if name in (*CODES, *COUNTS)
        else pl.Float64()
    )
