"""From files to tracks as their tag describes them, and what a set does to each before it is corrected."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xproc import notices
from xproc.crossover.stations import stations
from xproc.errors import XprocError, outcome
from xproc.formats import catalogue
from xproc.formats.catalogue import is_mgd77
from xproc.formats.mgd77.errata import with_errata
from xproc.formats.record_format import RecordFormat
from xproc.formats.text.files import companion, split_name
from xproc.inputs.track_files import COORDINATE_UNIT, TrackFile, gap_limits, measure_of
from xproc.inputs.tracks import with_crs_in_unit
from xproc.job.inputs.cruises import Cruises, Errata
from xproc.job.inputs.tags import Tag
from xproc.libraries import OnFirstUse
from xproc.tracks import legs, recalculation
from xproc.tracks.bad_navigation import screened
from xproc.tracks.columns import DERIVED, Columns
from xproc.tracks.conversion import as_declared
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track, has_value
from xproc.units import factor

if TYPE_CHECKING:
    from xproc.formats import described_tracks, stored_tracks
else:  # They load every reader of tables, which most formats do not need.
    described_tracks = OnFirstUse("xproc.formats.described_tracks")
    stored_tracks = OnFirstUse("xproc.formats.stored_tracks")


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


def prepared(
    track: Track, weight: float, format: str, settings: Cruises, tag: Tag
) -> Iterable[tuple[Track, Track]]:
    """A cruise as stored and as recalculated; or each of its legs, if the set asks for legs."""
    with notices.collecting() as raised:
        stored = _as_stored(track, weight, format, settings, tag)
        cruise = _as_recalculated(stored, settings)
    columns = Columns(cruise)
    if not all(has_value(columns.or_missing(name)).any() for name in settings.having):
        notices.count("tracks left out, as they lack a column that `having` asks for", 1, track.name)
        return []
    notices.relay(raised)
    if (asked := settings.legs) is None:
        return [(stored, cruise)]
    over = asked.over.in_data_units(cruise.measure.metres, COORDINATE_UNIT) if asked.over else None
    still = [(station.first, station.end) for station in stations(cruise)]
    starts = legs.starts(cruise, gap_limits(tag, cruise.measure), asked.turn, over, still)
    places = legs.places(cruise, starts)
    return zip(legs.split(stored, starts, places), legs.split(cruise, starts, places), strict=True)


def _as_stored(track: Track, weight: float, format: str, settings: Cruises, tag: Tag) -> Track:
    """The track with its errata, without the fixes to be dropped, and with any made-up times."""
    if settings.errata and is_mgd77(format):
        if path := _errata_for(track, settings.errata):
            track = with_errata(track, path, settings.errata.apply, settings.errata.allow_unverified, tag)
        else:
            notices.count("cruises that have no errata file", 1, track.name)
    limit = settings.navigation.max_speed
    max_speed = limit.in_data_units(track.measure.metres_per_second, COORDINATE_UNIT) if limit else None
    track = screened(track, max_speed, settings.navigation.drop)
    if settings.recalculate.times_from_header:
        track = recalculation.with_times_from_header(track)
    return replace(
        track,
        weight=weight,
        normal_gravity=settings.normal_gravity or track.normal_gravity,
        height=tag.height,
        igrf_generation=settings.igrf_generation,
        namesakes=frozenset(name for name in track.columns if name in DERIVED and name != "time"),
    )


def _as_recalculated(track: Track, settings: Cruises) -> Track:
    """The track with the set's recalculations. Those of twt and mtf1 come first, and feed the others."""
    asked = settings.recalculate
    if asked.recorder_wrap:
        track = recalculation.unwrapped(track, asked.recorder_wrap)
    if asked.cable_offset:
        offset = asked.cable_offset.in_data_units(track.measure.metres, COORDINATE_UNIT)
        track = recalculation.with_cable_offset(track, offset, asked.cable_interpolation)
    for column in ("carter", "depth", "faa", "mag"):
        if methods := getattr(asked, column):
            if not track.geographic:
                fix = f"Remove `{column}` from `recalculate`."
                raise XprocError(
                    f'track "{track.name}" has no lon and lat to recalculate {column} at', fix=fix
                )
            fill_gaps = column == "carter" or column in asked.fill_gaps
            track = recalculation.recalculated(track, column, methods, fill_gaps, asked.sound_speed)
    return recalculation.positive_up(track) if settings.depth_positive == "up" else track


def _errata_for(track: Track, errata: Errata) -> Path | None:
    names = (track.name, track.header.get("CENTER_ID", ""))
    for name in (name for name in names if name and Path(name).name == name):
        for named in errata.paths:
            if inside := companion(named.path, name, ".e77"):
                return inside
            if split_name(named.path)[0] == name and named.path.is_file():
                return named.path
    return None
