"""A tag's files, and reading one of them as the tag says."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.text import split_name
from xproc.formats.track_files import format_of, read_tracks
from xproc.inputs.source import Source
from xproc.job.inputs.tags import Tag
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track


@dataclass(frozen=True)
class TrackFile:
    """A file of tracks. `name` is its stem, which names its track if it holds only one."""

    name: str
    path: Path
    format: str
    may_hold_many: bool = False


def load(tag: Tag, source: Source) -> Tag:
    """The tag with all of its settings."""
    return tag


def track_files(tag: Tag) -> list[TrackFile]:
    """Every track file of a tag, in the order of its paths and then by name."""
    files = []
    for named in tag.paths:
        is_folder = named.path.is_dir()
        for path in sorted(named.path.iterdir()) if is_folder else [named.path]:
            format = format_of(path, tag.format)
            if format is None and not is_folder:
                format = "table" if tag.format == "auto" else tag.format
            if format and path.is_file():
                many = format == "table" and (tag.track_column is not None or tag.segments != "breaks")
                files.append(TrackFile(split_name(path)[0], path, format, many))
    return files


def read_file(file: TrackFile, tag: Tag) -> list[Track]:
    """The tracks in one file, sorted by name, measured as the tag says."""
    try:
        tracks = read_tracks(file.path, file.format, tag)
    except XprocError as error:
        if tag.bad_files == "stop":
            raise
        place = f", line {error.line}" if error.line else ""
        notices.count("unreadable files skipped", 1, f"{file.path.name}{place} ({error.cause})")
        return []
    for track in tracks:
        if tag.geographic is not None and tag.geographic != track.geographic:
            has, wanted = ("lon and lat", "x and y") if track.geographic else ("x and y", "lon and lat")
            fix = f"Name the position columns {wanted} with the tag's `columns`, or remove `geographic`."
            raise XprocError(
                f"its positions are {has}, which the tag's `geographic` contradicts", file.path, fix=fix
            )
        notices.count("records without a position", int(np.isnan(track.x + track.y).sum()), track.name)
    return sorted((replace(t, measure=measure_of(tag, t.geographic)) for t in tracks), key=lambda t: t.name)


def measure_of(tag: Tag, geographic: bool) -> Measure:
    """How the tag measures along a geographic or a Cartesian track."""
    units = tag.units
    if geographic:
        return Measure(tag.distance_method, units.distance or "km", units.speed or "m/s")
    if units.coordinates:
        return Measure(
            "cartesian", units.distance or units.coordinates, units.speed or "m/s", units.coordinates
        )
    if units.distance or units.speed:
        raise XprocError(
            "the tag has `units` for distance or speed, but the unit of its x and y is not known",
            fix='Add it, as in units = { coordinates = "m" }.',
        )
    return Measure("cartesian", "", "")
