"""Delimited tables of track data: one track a file, or many told apart by markers or by a column."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Column, Integers
from xproc.errors import XprocError, some_of
from xproc.formats.delimited.columns import read_columns, unguarded
from xproc.formats.delimited.geosoft import line_names
from xproc.formats.delimited.layout import TableLayout
from xproc.formats.delimited.records import TableRecords, no_records, table_records
from xproc.formats.text.files import composed, read_utf8, split_name
from xproc.formats.text.records import Records
from xproc.libraries import pl
from xproc.tracks.track import Track

_NAMES_TRACKS = (  # The finest division comes first.
    re.compile(r"((flight|flt|fl|survey)_?)?(line|ln)(_?(id|no|nr|num|number|name|label)|_and_\w+)?"),
    re.compile(r"(profile|transect|traverse|track|cruise|survey)(_?(id|no|nr|num|number|name))?"),
)


def read_table(path: Path, layout: TableLayout) -> list[Track]:
    """The tracks in a delimited file."""
    return tracks_of(table_records(read_utf8(path, layout.encoding), path, layout), layout)


def tracks_of(table: TableRecords, layout: TableLayout) -> list[Track]:
    """The tracks in the records of any format of rows and columns."""
    records, path = table.records, table.records.path
    fields = table.fields
    if not len(records):
        raise no_records(path)
    if not has_position(fields):
        cause = f"has no lon and lat (or x and y) among its columns {some_of(fields, 12)}"
        raise XprocError(cause, path, fix='Name them, as in columns = { lon = "...", lat = "..." }.')
    columns, units = read_columns(table, layout)
    names = None if table.track_position is None else _track_names(records, table.track_position)
    columns = records.settle(columns)
    if not records.kept.any():
        raise XprocError(
            "has no record that can be read", path, fix='Remove bad_records = "skip" to see why.'
        )
    if names is not None:
        runs = names.filter(records.kept).rle().struct.unnest()
        starts = np.concatenate([[0], np.cumsum(runs["len"].to_numpy(), dtype=np.int64)])
        return _tracks(runs["value"].to_list(), starts, columns, units, records, layout.interleaved)
    segments = records.lines.segments[records.kept]
    starts = np.concatenate([[0], np.flatnonzero(np.diff(segments)) + 1, [len(segments)]])
    if labels := _segment_names([records.lines.markers[n] for n in segments[starts[:-1]]], path, layout):
        return _tracks(labels, starts, columns, units, records, joined=False)
    return [lone_track(path, columns, units, records.breaks)]


def has_position(fields: Mapping[str, object]) -> bool:
    return {"lon", "lat"} <= fields.keys() or {"x", "y"} <= fields.keys()


def lone_track(path: Path, columns: dict[str, Column], units: dict[str, str], breaks: Integers) -> Track:
    """The track that is all of a file."""
    if name := line_column(columns):  # As one track, a file of many has a false link from each to the next.
        message = f'read as one track, though its column {name} changes (track_column = "{name}" splits it)'
        notices.warn(message, path.name)
    return Track(split_name(path)[0], columns, breaks, units)


def _track_names(records: Records, position: int) -> pl.Series:
    names = unguarded(records.cells[position]).fill_null("")
    records.reject((names == "").to_numpy(), lambda _: "the record has no track name")
    return names


def _segment_names(markers: list[str], path: Path, layout: TableLayout) -> list[str]:
    """The track that each segment belongs to; empty if the segments are pieces of the file's one track."""
    if layout.segments == "breaks" or (layout.segments == "auto" and markers == [""]):
        return []
    flown = line_names(markers)
    names = [name or _label(marker) for name, marker in zip(flown, markers, strict=True)]
    if layout.segments == "tracks" or any(flown):
        return [name or f"{split_name(path)[0]}-{n}" for n, name in enumerate(names, start=1)]
    if len(names) > 1 and "" not in names and len(set(names)) == len(names):
        return names
    if len(set(names) - {""}) > 1:
        notices.warn(
            "segments read as one track, as their names are missing or repeated (see `segments`)", path.name
        )
    return []


def _label(marker: str) -> str:
    """The name in a `>` line: GMT's -L label, or else the text that is not one of GMT's options."""
    if found := re.search(r"""(?:^>|\s)-L(?:"([^"]*)"|(\S+))""", marker):
        return found[1] or found[2] or ""
    return re.sub(r"(?:^|\s)-[A-Z]\S*", "", marker[1:]).strip(' \t,;"')


def _tracks(
    names: list[str],
    starts: Integers,
    columns: dict[str, Column],
    units: dict[str, str],
    records: Records,
    joined: bool,
) -> list[Track]:
    """Tracks from named runs of rows. A track that resumes after another is broken there, unless `joined`."""
    runs: dict[str, list[range]] = {}
    for name, (start, stop) in zip(names, pairwise(starts.tolist()), strict=True):
        runs.setdefault(composed(name), []).append(range(start, stop))
    if not joined:
        message = "breaks in tracks whose rows resume after another track's (`interleaved` joins them)"
        notices.count(message, len(names) - len(runs), records.path.name)
    pieces = records.lines.pieces[records.kept]
    tracks = []
    for name, its in runs.items():
        rows = np.concatenate([np.arange(run.start, run.stop) for run in its])
        broken = (np.diff(pieces[rows]) != 0) | ((np.diff(rows) != 1) & (not joined))
        chosen = rows if len(its) > 1 else slice(its[0].start, its[0].stop)
        own = {key: values[chosen] for key, values in columns.items()}
        tracks.append(Track(name, own, np.flatnonzero(broken) + 1, units))
    return tracks


def line_column(columns: Mapping[str, Column]) -> str | None:
    """The column that seems to name several tracks, each in a run of records: a `track_column`."""
    for name in _like_track_names(tuple(columns)):
        values = columns[name]
        is_course = name == "track" and values.dtype.kind == "f" and (values % 1 > 0).any()
        if not is_course and 0 < (values[1:] != values[:-1]).sum() < len(values) / 2:
            return name
    return None


@lru_cache(maxsize=64)
def _like_track_names(columns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for pattern in _NAMES_TRACKS for name in columns if pattern.fullmatch(name))
