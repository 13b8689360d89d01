"""A tag's files, and reading one of them as the tag says."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xproc import notices
from xproc.arrays import Mask
from xproc.earth.ellipsoid import sphere_radius
from xproc.errors import XprocError, outcome
from xproc.formats import catalogue
from xproc.formats.catalogue import Format
from xproc.formats.record_format import RecordFormat
from xproc.formats.text.files import is_special, split_name
from xproc.formats.x2sys import tag_directory
from xproc.inputs.tracks import with_crs_in_unit
from xproc.job.inputs.tags import Ellipsoid, Tag
from xproc.libraries import OnFirstUse
from xproc.tracks.conversion import as_declared
from xproc.tracks.gaps import GapLimits
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track
from xproc.units import LENGTHS, factor, standard_name

if TYPE_CHECKING:
    from xproc.formats import described_tracks, stored_tracks
else:  # They load every text reader, which checking a job does not need.
    described_tracks = OnFirstUse("xproc.formats.described_tracks")
    stored_tracks = OnFirstUse("xproc.formats.stored_tracks")

COORDINATE_UNIT = 'units = { coordinates = "m" } on the tag'
_DESCRIBED = "described"
"""The format of files that a `RecordFormat` describes."""


@dataclass(frozen=True)
class TrackFile:
    """A file of tracks. `name` is its stem, which names its track if it holds only one."""

    name: str
    path: Path
    format: str
    may_hold_many: bool = False


def gmt_name(tag: Tag, name: str) -> str:
    """The name by which GMT knows a tag that the job calls `name`. Its modules check it in files."""
    return tag_directory.tag_file(tag.gmt_directory.path).stem if tag.gmt_directory else str(name)


def track_files(tag: Tag) -> list[TrackFile]:
    """Every track file of a loaded tag, in the order of its paths and then by name."""
    found: dict[Path, TrackFile] = {}
    for named in tag.paths:
        chosen = _in_folder(named.path, tag) if named.path.is_dir() else [_track_file(named.path, tag, True)]
        found |= {file.path: file for file in chosen if file}
    renamed = {name: _track_file(named.path, tag, True) for name, named in tag.files.items()}
    own = [replace(file, name=name) for name, file in renamed.items() if file]
    taken = {file.path for file in own}
    return [*(file for file in found.values() if file.path not in taken), *own]


def _in_folder(folder: Path, tag: Tag) -> list[TrackFile]:
    try:
        with os.scandir(folder) as listing:
            entries = sorted((entry.name, entry.is_dir(), entry.is_file()) for entry in listing)
    except OSError as error:
        fix = "Check its permissions."
        raise XprocError(f"cannot be listed: {error.strerror}", folder, fix=fix) from None
    files, folders = [], []
    for name, is_folder, is_file in entries:
        if catalogue.is_hidden(path := folder / name):
            continue
        has_suffix = bool(tag.suffix and catalogue.name_before(tag.suffix, path))
        if is_folder:
            folders.append(name)
        elif not is_file and is_special(path):
            notices.count("pipes or devices not read, as they are not ordinary files", 1, name)
        elif has_suffix or catalogue.might_be_data(path):
            if (has_suffix or not tag.suffix) and (file := _track_file(path, tag, has_suffix)):
                files.append(file)
            else:
                notices.count(
                    "files passed over, as they do not match the tag's `format` or `suffix`", 1, name
                )
    for name in () if files else folders:
        notices.count("folders not searched, as they are not in the tag's `paths`", 1, name)
    return files


def _track_file(path: Path, tag: Tag, chosen: bool) -> TrackFile | None:
    """None if the file is not one of the tag's. One that was `chosen`, by name or by suffix, always is."""
    name = (tag.suffix and catalogue.name_before(tag.suffix, path)) or split_name(path)[0]
    if isinstance(tag.format, RecordFormat):
        return TrackFile(name, path, _DESCRIBED, tag.format.records == "netcdf")
    if (format := _format_of(path, str(tag.format), chosen)) is None:
        return None
    if format.is_mgd77:
        return TrackFile(name, path, format.name, tag.several_surveys == "split")
    is_one = format.name == "table" and tag.track_column is None and tag.segments == "breaks"
    return TrackFile(name, path, format.name, format.many_tracks and not is_one)


def _format_of(path: Path, declared: str, chosen: bool) -> Format | None:
    found, table = catalogue.recognised(path), catalogue.named("table")
    if declared == "auto":
        if found and "tracks" in found.reads and (chosen or not catalogue.holds_grid(path, found)):
            return found
        return table if chosen else None
    format = catalogue.named(declared)
    if format is table and (found is None or found.name in ("table", "parquet", "xlsx")):
        return found or table
    is_plain = not (format.signature or format is table) and split_name(path)[1] in format.suffixes
    return format if chosen or found is format or is_plain else None


def with_companions(files: Iterable[TrackFile]) -> list[Path]:
    """The files' paths, and those of the headers and the like that belong with them."""
    formats = {format.name: format for format in catalogue.FORMATS}
    return [
        p for file in files for p in (file.path, *catalogue.companions(file.path, formats.get(file.format)))
    ]


def read_files(files: Iterable[TrackFile], tag: Tag) -> Iterator[list[Track]]:
    """The tracks in each file, sorted by name, measured as the tag says."""
    measure = cache(partial(measure_of, tag))
    for format, run in groupby(files, key=lambda file: file.format):
        alike = list(run)
        for file, read in zip(alike, _outcomes([file.path for file in alike], format, tag), strict=True):
            try:
                if isinstance(read, XprocError):
                    raise read
                tracks = [_placed(track, file, tag) for track in read]
            except XprocError as error:
                if tag.bad_files == "stop":
                    raise
                place = f", line {error.line}" if error.line else ""
                notices.count("unreadable files skipped", 1, f"{file.path.name}{place} ({error.cause})")
                tracks = []
            yield _as_tagged(tracks, file, measure)


def _outcomes(paths: list[Path], format: str, tag: Tag) -> Iterable[list[Track] | XprocError]:
    if isinstance(tag.format, RecordFormat):
        return (outcome(described_tracks.read_described, path, tag.format, tag) for path in paths)
    return catalogue.read_track_files(paths, catalogue.named(format), tag)


def _as_tagged(tracks: list[Track], file: TrackFile, measure: Callable[[bool, str], Measure]) -> list[Track]:
    is_the_file = len(tracks) == 1 and tracks[0].name == split_name(file.path)[0]
    tagged = []
    for track in tracks:
        name = file.name if is_the_file else track.name
        notices.count("records without a position", np.count_nonzero(np.isnan(track.x + track.y)), name)
        own = measure(track.geographic, track.units.get("x", ""))
        tagged.append(replace(track, name=name, measure=own, file=file.name))
    return sorted(tagged, key=lambda track: track.name)


def _placed(track: Track, file: TrackFile, tag: Tag) -> Track:
    """The track with the units, the kind of position and the range of longitudes that the tag asks for."""
    if tag.units.columns:
        track = as_declared(track, tag.units.columns)
    if tag.geographic is True and not track.geographic:
        track = _renamed(track, {"x": "lon", "y": "lat"})
        fix = "If x and y are not degrees, set geographic = false."
        stored_tracks.require_degrees(track.columns, file.path, fix)
    elif track.geographic and tag.geographic is False:
        has_both = {"x", "y"} <= track.columns.keys()
        track = _renamed(
            track, {"lon": "longitude", "lat": "latitude"} if has_both else {"lon": "x", "lat": "y"}
        )
        track = replace(track, codes=track.codes | {"longitude", "latitude"})
    if track.geographic:
        return track.with_columns({"lon": tag.in_range(track.x)}) if tag.longitudes else track
    stated = (tag.units.coordinates or "", track.units.get("x", ""), track.units.get("y", ""))
    unit = next((unit for unit in stated if factor(unit, "m")), "")
    return with_crs_in_unit(as_declared(track, {"x": unit, "y": unit})) if unit else track


def _renamed(track: Track, names: dict[str, str]) -> Track:
    columns, units, formats = (
        {names.get(name, name): value for name, value in group.items()}
        for group in (track.columns, track.units, track.formats)
    )
    return replace(track, columns=columns, units=units, formats=formats)  # type: ignore[arg-type]


def measure_of(tag: Tag, geographic: bool, stated: str = "") -> Measure:
    """How the tag measures along a geographic or a Cartesian track, whose file gives x the unit `stated`."""
    units = tag.units
    if geographic:
        measure = Measure(tag.distance_method, units.distance or "km", units.speed or "m/s")
        return _on_ellipsoid(measure, tag.ellipsoid) if tag.ellipsoid else measure
    converts = units.distance or units.speed or (tag.stated_gap.distance and tag.stated_gap.distance.unit)
    if own := units.coordinates or (
        standard_name(stated) if converts and standard_name(stated) in LENGTHS else ""
    ):
        return Measure("cartesian", units.distance or own, units.speed or "m/s", own)
    if units.distance or units.speed:
        raise XprocError(
            "the tag has `units` for distance or speed, but the unit of its x and y is not known",
            fix='Add it, as in units = { coordinates = "m" }.',
        )
    return Measure("cartesian", "", "")


def _on_ellipsoid(measure: Measure, ellipsoid: Ellipsoid) -> Measure:
    axis = float(ellipsoid.equatorial_radius or measure.axis)
    flattening = measure.flattening if ellipsoid.flattening is None else ellipsoid.flattening
    radius = sphere_radius(axis, flattening, ellipsoid.sphere)
    return replace(measure, axis=axis, flattening=flattening, radius=radius, latitudes=ellipsoid.latitudes)


def gap_limits(tag: Tag, measure: Measure) -> GapLimits:
    gap = tag.stated_gap
    distance = gap.distance.in_data_units(measure.metres, COORDINATE_UNIT) if gap.distance else np.inf
    return GapLimits(float(gap.time or np.inf), distance, tag.max_gap == "auto")


def gaps_of(track: Track, tag: Tag) -> Mask:
    """Which links between a track's successive records are gaps by the tag's `max_gap`."""
    limits = gap_limits(tag, track.measure)
    needs_dist = limits.auto or limits.distance < np.inf
    dist = track.measure.distance_along(track.x, track.y) if needs_dist else np.zeros(len(track))
    return limits.gaps(track.time, dist)
