"""A tag's files, and how it measures the tracks in them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from xproc import notices
from xproc.arrays import Mask
from xproc.earth.ellipsoid import sphere_radius
from xproc.errors import XprocError
from xproc.formats import catalogue
from xproc.formats.catalogue import Format
from xproc.formats.record_format import RecordFormat
from xproc.formats.text.files import is_special, split_name
from xproc.formats.x2sys import tag_directory
from xproc.job.inputs.tags import Ellipsoid, Tag
from xproc.libraries import np
from xproc.tracks.gaps import GapLimits
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track
from xproc.units import LENGTHS, standard_name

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
