"""Tracks read once and laid out on disk, so that later tasks load only the records that they need.

Tracks of one kind are laid end to end in groups, and each calculation runs on a whole group. No result
depends on which tracks share one.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from xproc import notices
from xproc.arrays import Floats, Integers, Mask
from xproc.crossover import RESERVED, tiles
from xproc.crossover.crossovers import TrackSummary, first_values
from xproc.crossover.geometry import Cylinder, Geometry, Plane, Sphere
from xproc.crossover.interpolation import Interpolation, Sampling
from xproc.crossover.links import link_boxes, link_flags
from xproc.crossover.outline import outlines
from xproc.crossover.stations import stations
from xproc.errors import XprocError
from xproc.inputs.track_files import gap_limits
from xproc.inputs.tracks import Batch
from xproc.job.inputs.tags import Tag
from xproc.job.steps.cross import Cross
from xproc.tracks.columns import Columns
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track

_GROUP_RECORDS = 50_000
"""Enough for the cost of each call not to count, and few enough to stay in the processor's cache."""
_MOST_ON_STATION = 1_000_000
"""Crossovers of one station with itself, beyond which the search is refused."""

FIX = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("end_vertex", "i4"),
        ("searched", "?"),
        ("opens", "?"),
        ("closes", "?"),
        ("spare", "?"),
    ]
)
"""What the search needs of a record. The file holds a group's fixes, then each column in turn."""


@dataclass(frozen=True)
class Kind:
    """What the tracks of a group have in common."""

    measure: Measure
    crs: str
    units: tuple[tuple[str, str], ...]
    """Any x and y, then each data column, with its unit, which may be empty."""

    @property
    def columns(self) -> list[str]:
        return [name for name, _ in self.units[2 * (self.measure.method == "cartesian") :]]


@dataclass(frozen=True)
class Place:
    """Where a group lies in a staging file."""

    file: str
    offset: int
    starts: Integers
    """The first record of each track, and then the number of records."""
    breaks: Integers
    columns: tuple[str, ...]

    def load(self) -> tuple[np.ndarray, Sampling, dict[str, Floats]]:
        """The fixes, the sampling and the columns that have a value."""
        records = self.starts[-1]
        with Path(self.file).open("rb") as stream:
            stream.seek(self.offset)
            fixes = np.fromfile(stream, FIX, records)
            stored = {name: np.fromfile(stream, np.float64, records) for name in self.columns}
        time = stored.pop("time", np.broadcast_to(np.nan, records))
        segment = _numbered(np.sort(np.concatenate([self.starts, self.breaks])))
        return fixes, Sampling(time, stored.pop("dist"), segment, _numbered(self.starts)), stored


@dataclass(frozen=True)
class Staged:
    """A group of staged tracks."""

    summaries: tuple[TrackSummary, ...]
    files: tuple[str, ...]
    """The name of each track's file."""
    kind: Kind
    how: Interpolation
    filled: Mapping[str, Mask]
    """For each data column, the tracks that have a value in it."""
    place: Place | None
    """None if the group is known from an earlier run, whose staging files are gone."""
    blocks: Integers
    """Three rows: the track, the first record and the number of links of each block with one to search."""
    low: Floats
    """A corner of the box around each of those blocks."""
    high: Floats
    outline: Floats
    """x and y of enough fixes to draw the tracks; NaN where one is broken or ends."""
    outline_starts: Integers


def geometry_for(step: Cross, measure: Measure) -> Geometry:
    if measure.method == "cartesian":
        return Plane()
    return Cylinder() if step.links == "straight" else Sphere()


def stage(step: Cross, tags: Mapping[str, Tag], folder: Path, batch: Batch) -> list[Staged]:
    """Write a batch of tracks to one staging file."""
    tag, tracks = tags[batch.tracks.tag_name], (Columns(stages.corrected) for stages in batch)
    with (folder / str(batch.number)).open("wb") as stream:
        return [
            _laid_out(group, kind, step, tag, stream)
            for kind, alike in groupby(tracks, key=lambda columns: _kind(columns, step))
            for group in _groups(alike)
        ]


def _kind(columns: Columns, step: Cross) -> Kind:
    track = columns.track
    wanted = step.columns or [name for name in track.data_columns if name not in RESERVED]
    names = [*(() if track.geographic else "xy"), *(name for name in wanted if name in columns)]
    units = tuple((name, columns.unit(name)) for name in names)
    return Kind(track.measure, "" if track.geographic else track.crs, units)


def _groups(tracks: Iterator[Columns]) -> Iterator[list[Columns]]:
    group, records = [], 0
    for columns in tracks:
        group.append(columns)
        if (records := records + len(columns.track)) >= _GROUP_RECORDS:
            yield group
            group, records = [], 0
    if group:
        yield group


def _numbered(bounds: Integers) -> Integers:
    """For each record, the number of the span between rising bounds that it lies in."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def _laid_out(group: Sequence[Columns], kind: Kind, step: Cross, tag: Tag, stream: BinaryIO) -> Staged:
    tracks, geometry = [columns.track for columns in group], geometry_for(step, kind.measure)
    how = Interpolation(step.interpolation, step.window, gap_limits(tag, kind.measure))
    starts = np.cumsum([0, *map(len, tracks)])
    number = _numbered(starts)
    x, y = np.concatenate([t.x for t in tracks]), np.concatenate([t.y for t in tracks])
    time, dist = np.concatenate([t.time for t in tracks]), _distances(kind.measure, x, y, starts)
    data = {name: _numbers(group, name) for name in kind.columns}

    in_track, points = number[1:] == number[:-1], geometry.points(x, y)
    joined, is_break = _joins(tracks, starts, how.gaps.gaps(time, dist, number), how.gaps.auto, step)
    searched, end_vertex, opens, closes = link_flags(geometry, points, joined & in_track, in_track)
    fixes = np.zeros(len(x), FIX)
    fixes["x"], fixes["y"], fixes["searched"] = x, y, searched
    fixes["end_vertex"], fixes["opens"], fixes["closes"] = end_vertex, opens, closes

    ends = {name: _ends(values, starts) for name, values in {"time": time, "dist": dist, **data}.items()}
    filled = {name: ~np.isnan(first) for name, (first, _) in ends.items()}
    stored = {name: values for name, values in {"time": time, **data}.items() if filled[name].any()}
    place = Place(stream.name, stream.tell(), starts, np.flatnonzero(is_break), ("dist", *stored))
    stream.writelines(array.data for array in (fixes, dist, *stored.values()))

    summaries, length = [], np.nan_to_num(ends["dist"][1])
    alike = hashlib.sha256(repr((kind.measure, how, geometry)).encode())
    figures = np.transpose([*ends["time"], length]).tolist()
    for k, (track, (start, end)) in enumerate(zip(tracks, pairwise(starts.tolist()), strict=True)):
        digest, names = alike.copy(), [name for name in stored if filled[name][k]]
        digest.update(repr(names).encode())
        for array in (x, y, searched, is_break, *(stored[name] for name in names)):
            digest.update(array[start:end].data)
        own = first_values(track), track.weight, end - start, digest.hexdigest(), track.leg
        summaries.append(TrackSummary(track.name, figures[k][0], figures[k][1], figures[k][2], *own))

    outline, drawn = outlines(x, y, dist / np.maximum(length, 1e-300)[number], searched, opens, closes)
    return Staged(
        tuple(summaries),
        tuple(track.file for track in tracks),
        kind,
        how,
        {name: filled[name] for name in data},
        place,
        *_blocks(geometry, points, searched, starts),
        outline,
        np.searchsorted(number[drawn], np.arange(len(starts))),
    )


def _numbers(group: Sequence[Columns], name: str) -> Floats:
    parts = [columns[name] for columns in group]
    if any(part.dtype.kind == "U" for part in parts):
        fix = "Remove it from `columns`."
        raise XprocError(f'"{name}" holds text, which cannot be interpolated', fix=fix)
    return np.concatenate(parts, dtype=np.float64)


def _distances(measure: Measure, x: Floats, y: Floats, starts: Integers) -> Floats:
    """`dist` along each track."""
    fixed = np.flatnonzero(~np.isnan(x + y))
    along = np.append(0.0, measure.lengths_along(x[fixed], y[fixed]))[: len(fixed)]
    for start, end in pairwise(np.searchsorted(fixed, starts).tolist()):
        own = along[start:end]
        own[:1] = 0
        own.cumsum(out=own)
    dist = np.full(len(x), np.nan)
    dist[fixed] = along
    return dist


def _joins(
    tracks: Sequence[Track], starts: Integers, is_gap: Mask, auto: bool, step: Cross
) -> tuple[Mask, Mask]:
    """Which neighbours may be linked, and which records start a segment."""
    joined, is_break = ~is_gap, np.zeros(starts[-1], bool)
    # A column with fewer samples has a wider spacing of its own, which must not hide the track's gaps.
    is_break[1:] = is_gap & auto
    gaps = np.diff(np.searchsorted(np.flatnonzero(is_gap), starts)).tolist()
    for track, first, count in zip(tracks, starts[:-1].tolist(), gaps, strict=True):
        notices.count("gaps longer than `max_gap`, not searched for crossovers", count, track.name)
        if len(track.breaks):
            is_break[first + track.breaks] = True
        for start, end in _stations_skipped(track, step):
            joined[first + start : first + end - 1] = False
    return joined & ~is_break[1:], is_break


def _stations_skipped(track: Track, step: Cross) -> Iterator[tuple[int, int]]:
    """The spans of records that `stations = "skip"` leaves out. Otherwise each is reported or refused."""
    for station in stations(track) if step.stations != "search" else ():
        start, records = track.time[station.first], station.end - station.first
        when = f"record {station.first:,}" if np.isnan(start) else f"{np.datetime64(int(start), 's')}Z"
        if step.stations == "skip":
            yield station.first, station.end
            notices.count(
                "records on station (standing still), not searched for crossovers", records, track.name
            )
        elif station.crossovers > _MOST_ON_STATION and step.kind != "external":
            raise XprocError(
                f'track "{track.name}" stays on station for {records:,} records from {when}, where the '
                f"noise of its fixes would give about {float(f'{station.crossovers:.1g}'):,.0f} crossovers",
                fix='Leave stations out with stations = "skip" on the step, or set it to "search".',
            )
        else:
            message = 'records on station, where noise gives false crossovers (stations = "skip" avoids them)'
            notices.count(message, records, f"{track.name} from {when}")


def _ends(values: Floats, starts: Integers) -> tuple[Floats, Floats]:
    """Each track's first and last value that is not missing; NaN if there is none."""
    valid = np.flatnonzero(~np.isnan(values))
    bounds = np.searchsorted(valid, starts)
    some = np.flatnonzero(np.diff(bounds))
    first, last = np.full((2, len(starts) - 1), np.nan)
    first[some], last[some] = values[valid[bounds[some]]], values[valid[bounds[some + 1] - 1]]
    return first, last


def _blocks(
    geometry: Geometry, points: Floats, searched: Mask, starts: Integers
) -> tuple[Integers, Floats, Floats]:
    """The `blocks`, `low` and `high` of `Staged`."""
    counts = -(np.diff(starts) // -tiles.BLOCK)
    track = np.repeat(np.arange(len(counts)), counts)
    first = starts[track] + tiles.BLOCK * (np.arange(len(track)) - np.searchsorted(track, track))
    links = np.flatnonzero(searched)
    first_links = np.searchsorted(links, first)
    some = np.diff(first_links, append=len(links)) > 0
    low, high = link_boxes(geometry, points.take(links, axis=1), points.take(links + 1, axis=1))
    return (
        np.stack([track, first, np.minimum(tiles.BLOCK, starts[track + 1] - 1 - first)])[:, some],
        np.minimum.reduceat(low, first_links[some], axis=1),
        np.maximum.reduceat(high, first_links[some], axis=1),
    )
