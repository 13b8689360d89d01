"""A tag's files, and reading one of them as the tag says."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.earth.ellipsoid import sphere_radius
from xproc.errors import Fault, XprocError
from xproc.formats import track_files as readers
from xproc.formats.mgd77.cruise import FORMATS
from xproc.formats.record_format import RecordFormat
from xproc.formats.text.files import split_name
from xproc.formats.x2sys import tag_directory
from xproc.inputs.source import Source
from xproc.inputs.tag_settings import filled_in, paths_listing
from xproc.job.inputs.tags import Ellipsoid, Tag
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track
from xproc.units import LENGTHS, standard_name


@dataclass(frozen=True)
class TrackFile:
    """A file of tracks. `name` is its stem, which names its track if it holds only one."""

    name: str
    path: Path
    format: str
    may_hold_many: bool = False


def load(tag: Tag, source: Source) -> Tag:
    """The tag with all of its settings."""
    return filled_in(tag, source.job.folder)


def files(tag: Tag, source: Source) -> list[Path]:
    """The files of a TAG directory that the settings come from."""
    if not tag.gmt_directory:
        return []
    folder = tag.gmt_directory.path
    format = tag_directory.format_file(folder, tag_directory.read_definition(folder))
    return [path for path in (tag_directory.tag_file(folder), format, paths_listing(tag)) if path]


def faults(settings: Tag, source: Source) -> Iterator[Fault]:
    """Keys that the tag's format would ignore."""
    format = source.value_at(source.address).format
    if isinstance(format, RecordFormat) or format in FORMATS:
        unused = {"columns", "track_column"} & settings.model_fields_set
        if isinstance(format, RecordFormat) and format.records == "netcdf":
            unused -= {"track_column"}
        for key in sorted(unused):
            yield source.fault(
                (key,), "this format has its own columns", 'Remove it, or set format = "table".'
            )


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


def _in_folder(folder: Path, tag: Tag) -> list[TrackFile | None]:
    try:
        with os.scandir(folder) as entries:
            is_folder = {folder / entry.name: entry.is_dir() for entry in entries}
    except OSError as error:
        raise XprocError(
            f"cannot be listed: {error.strerror}", folder, fix="Check its permissions."
        ) from None
    visible = sorted((path for path in is_folder if not readers.is_hidden(path)), key=lambda path: path.name)
    chosen = []
    for path in (path for path in visible if not is_folder[path]):
        has_suffix = bool(tag.suffix and readers.name_before(tag.suffix, path))
        if has_suffix or readers.might_be_track(path):
            chosen.append(_track_file(path, tag, has_suffix) if has_suffix or not tag.suffix else None)
            if not chosen[-1]:
                notices.count("files passed over, as not of the tag's `format` or `suffix`", 1, path.name)
    for path in visible if not any(chosen) else ():
        notices.count(
            "folders not searched, as they are not in the tag's `paths`", is_folder[path], path.name
        )
    return chosen


def _track_file(path: Path, tag: Tag, chosen: bool) -> TrackFile | None:
    described = tag.format if isinstance(tag.format, RecordFormat) else None
    format = readers.format_of(path, readers.DESCRIBED if described else str(tag.format), chosen)
    if format == "netcdf" and tag.format == "auto" and not chosen:
        from xproc.formats.stored_table import holds_grid

        format = None if holds_grid(path) else format
    name = (tag.suffix and readers.name_before(tag.suffix, path)) or split_name(path)[0]
    return TrackFile(name, path, format, readers.may_hold_many(format, described, tag)) if format else None


def read_file(file: TrackFile, tag: Tag) -> list[Track]:
    """The tracks in one file, sorted by name, measured as the tag says."""
    format = tag.format if isinstance(tag.format, RecordFormat) else file.format
    try:
        tracks = [_placed(track, file, tag) for track in readers.read_tracks(file.path, format, tag)]
    except XprocError as error:
        if tag.bad_files == "stop":
            raise
        place = f", line {error.line}" if error.line else ""
        notices.count("unreadable files skipped", 1, f"{file.path.name}{place} ({error.cause})")
        return []
    if len(tracks) == 1 and tracks[0].name == split_name(file.path)[0]:
        tracks = [replace(tracks[0], name=file.name)]
    for track in tracks:
        notices.count("records without a position", int(np.isnan(track.x + track.y).sum()), track.name)
    measured = (replace(t, measure=measure_of(tag, t.geographic, t.units.get("x", ""))) for t in tracks)
    return sorted(measured, key=lambda track: track.name)


def _placed(track: Track, file: TrackFile, tag: Tag) -> Track:
    """The track with the units, the kind of position and the range of longitudes that the tag asks for."""
    if tag.units.columns:
        track = replace(track, units={**track.units, **tag.units.columns})
    if tag.geographic is True and not track.geographic:
        from xproc.formats.stored_tracks import require_degrees

        track = _renamed(track, {"x": "lon", "y": "lat"})
        require_degrees(track.columns, file.path, "If x and y are not degrees, set geographic = false.")
    elif track.geographic and tag.geographic is False:
        has_both = {"x", "y"} <= track.columns.keys()
        track = _renamed(
            track, {"lon": "longitude", "lat": "latitude"} if has_both else {"lon": "x", "lat": "y"}
        )
        track = replace(track, codes=track.codes | {"longitude", "latitude"})
    if track.geographic:
        return track.with_columns({"lon": tag.in_range(track.x)}) if tag.longitudes else track
    unit = tag.units.coordinates
    return replace(track, units={**track.units, "x": unit, "y": unit}) if unit else track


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
    converts = units.distance or units.speed or (tag.max_gap.distance and tag.max_gap.distance.unit)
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
