"""`extract`: chosen columns and records of tracks, with corrections applied."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from xproc import notices
from xproc.arrays import Column
from xproc.errors import Fault, XprocError, suggestion
from xproc.formats.mgd77.fields import CODES, TEXTS
from xproc.formats.table import time_type
from xproc.inputs.source import Source
from xproc.inputs.stored_tracks import Rows, StoredTracks, store_tracks
from xproc.inputs.tracks import Stages
from xproc.job.inputs.selections import COLUMN_SETS, Selection
from xproc.job.steps.extract import Extract
from xproc.libraries import pl
from xproc.settings import Key
from xproc.steps.context import Context, Output, Result
from xproc.steps.extract.files import track_outputs
from xproc.steps.extract.filters import kept_records
from xproc.steps.known_columns import known_columns
from xproc.tracks.columns import CALENDAR_PARTS, COUNTS, DERIVED, DERIVED_TEXTS, TIMES, Columns
from xproc.tracks.corrections import standard_error
from xproc.tracks.formula import Formula, parse_condition

_ERROR = "_correction_error"
_FROM_TIME = (*TIMES, "rtime", "ytime", *CALENDAR_PARTS)


def run(step: Extract, context: Context) -> Result[StoredTracks]:
    selection, place = _selection(step, context)
    tracks = context.value(step.cruises)
    if selection.flagged:  # Whoever asks for flagged records wants to see their values.
        tracks = tracks.showing_flagged(selection.flagged)
    select = partial(_selected, selection, parse_condition(selection.where) if selection.where else None)
    stored, offers = store_tracks(
        select, tracks, context.corrections(step.corrections), context.folder, context.map, _united
    )
    (offered,) = _united(offers)
    if offered and (unknown := list(_unknown_columns(selection, place, offered, context))):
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


def faults(step: Extract, source: Source) -> Iterator[Fault]:
    selection, place = _selection(step, source)
    yield from _archive_faults(step, selection, source)
    stored = known_columns(step.cruises, source, [name for _, name, _ in _named_columns(selection)])
    if stored is not None:
        errors = {name + _ERROR: False for name in stored if step.corrections}
        stored = {**errors, **stored}
        yield from _unknown_columns(selection, place, {*stored, *DERIVED}, source)
    if selection.where and stored and None not in stored.values():
        is_text = {name: name in DERIVED_TEXTS for name in DERIVED} | dict(stored)
        try:
            parse_condition(selection.where).check(is_text)
        except ValueError as error:
            yield source.job.fault((*place, "where"), str(error))


def _selection(step: Extract, source: Source) -> tuple[Selection, Key]:
    """The step's selection, and where it stands in the job."""
    is_inline = isinstance(step.selection, Selection)
    place = (*source.address, "selection") if is_inline else ("selections", str(step.selection))
    return step.resolved_selection(source.value), place


def _selected(selection: Selection, condition: Formula | None, stages: Stages) -> tuple[Rows, frozenset[str]]:
    """A track's rows, and every column that it could give."""
    stages = _with_errors(stages, selection)
    track, written = stages.corrected, _Written(stages, selection)
    derived, seen = written.derived, getattr(stages, selection.filter_on)
    names = list(selection.column_names or dict.fromkeys(("cruise", *track.columns)))
    keep = kept_records(
        selection, condition, derived if seen is stages.recalculated else Columns(seen), names
    )
    for name in dict.fromkeys(name for _, name, _ in _named_columns(selection) if name not in derived):
        notices.count(f'tracks without the column "{name}"', 1, track.name)
    columns = {name: written[name] for name in names if name in derived}
    units = {name: unit for name in columns if (unit := derived.unit(name))}
    return Rows.of(track, columns, units, keep), derived.names


def _with_errors(stages: Stages, selection: Selection) -> Stages:
    """The tracks with a column for each standard error of a correction that the selection names."""
    track, errors, units = stages.corrected, {}, {}
    for name in dict.fromkeys(name for _, name, _ in _named_columns(selection)):
        column = name.removesuffix(_ERROR)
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


def _named_columns(selection: Selection) -> Iterator[tuple[Key, str, str]]:
    """Each column that a selection names: its key, its name, and its place in a condition."""
    for key in ("columns", "require", "flagged", "unflagged"):
        for position, item in enumerate(getattr(selection, key)):
            for name in COLUMN_SETS.get(item, [item]) if key == "columns" else [item]:
                yield (key, position), name, ""
    for token in parse_condition(selection.where).columns if selection.where else ():
        yield ("where",), token.value, f"at character {token.position}, "


def _unknown_columns(
    selection: Selection, place: Key, known: Collection[str], source: Source
) -> Iterator[Fault]:
    for key, name, within in dict.fromkeys(_named_columns(selection)):
        if name not in known:
            fix = suggestion(name, known, "columns")
            if name in DERIVED:
                fix = "It needs lon and lat, and carter needs twt too."
            elif name.endswith(_ERROR):
                fix = 'It needs the column before "_correction_error", and `corrections` from model = "auto".'
            yield source.job.fault((*place, *key), f'{within}no track has a column "{name}"', fix)


def _archive_faults(step: Extract, selection: Selection, source: Source) -> Iterator[Fault]:
    if not (step.archive or any(file.suffix == ".m77t" for file in step.save)) or not selection.columns:
        return
    if lacking := [name for name in ("time", "lon", "lat") if name not in selection.column_names]:
        cause = f"a cruise cannot be archived without {' and '.join(lacking)}"
        fix = "Add to the selection's `columns`, or remove that key to write every stored column."
        yield source.fault(("archive" if step.archive else "save",), cause, fix)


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
