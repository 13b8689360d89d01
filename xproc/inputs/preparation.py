"""What a cruise set does to each track between reading it and correcting it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Integers
from xproc.errors import XprocError
from xproc.formats.mgd77.cruise import FORMATS
from xproc.formats.mgd77.errata import with_errata
from xproc.formats.text.files import companion, split_name
from xproc.job.inputs.cruises import Cruises, Errata
from xproc.job.inputs.tags import Tag
from xproc.job.legs import Legs
from xproc.tracks import legs, recalculation
from xproc.tracks.bad_navigation import screened
from xproc.tracks.gaps import GapLimits
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track

COORDINATE_UNIT = 'units = { coordinates = "m" } on the tag'


def as_stored(track: Track, format: str, settings: Cruises, tag: Tag) -> Track:
    """The track with its errata, without the fixes to be dropped, and with any made-up times."""
    if settings.errata and format in FORMATS:
        if path := _errata_for(track, settings.errata):
            track = with_errata(track, path, settings.errata.apply, settings.errata.allow_unverified, tag)
        else:
            notices.count("cruises without errata", 1, track.name)
    limit = settings.navigation.max_speed
    max_speed = limit.in_data_units(track.measure.metres_per_second, COORDINATE_UNIT) if limit else None
    track = screened(track, max_speed, settings.navigation.drop)
    if settings.recalculate.times_from_header:
        track = recalculation.with_times_from_header(track)
    return replace(track, normal_gravity=settings.normal_gravity or track.normal_gravity)


def as_recalculated(track: Track, settings: Cruises) -> Track:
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


def gap_limits(tag: Tag, measure: Measure) -> GapLimits:
    gap = tag.max_gap
    distance = gap.distance.in_data_units(measure.metres, COORDINATE_UNIT) if gap.distance else np.inf
    return GapLimits(float(gap.time or np.inf), distance)


def leg_starts(track: Track, settings: Legs, tag: Tag) -> Integers:
    """The first record of each of a track's legs."""
    over = settings.over.in_data_units(track.measure.metres, COORDINATE_UNIT) if settings.over else None
    return legs.starts(track, gap_limits(tag, track.measure), settings.turn, over)


def errata_files(errata: Errata) -> list[Path]:
    """Every file that may be some cruise's errata; which one is depends on the cruise's header."""
    files = []
    for named in errata.paths:
        inside = sorted(named.path.iterdir()) if named.path.is_dir() else None
        files += (
            [named.path] if inside is None else [path for path in inside if split_name(path)[1] == ".e77"]
        )
    return [path for path in files if path.is_file()]


def _errata_for(track: Track, errata: Errata) -> Path | None:
    names = (track.name, track.header.get("CENTER_ID", ""))
    for name in (name for name in names if name and Path(name).name == name):
        for named in errata.paths:
            if inside := companion(named.path, name, ".e77"):
                return inside
            if split_name(named.path)[0] == name and named.path.is_file():
                return named.path
    return None
