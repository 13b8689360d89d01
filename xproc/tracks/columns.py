"""Any column of a track by name: stored, or derived when first asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from xproc import notices
from xproc.arrays import Column, Floats
from xproc.earth.carter import NOMINAL_SPEED, carter_depth
from xproc.earth.gravity import FORMULA_CODES, eotvos_correction, normal_gravity
from xproc.earth.igrf import total_intensity
from xproc.errors import XprocError, suggestion
from xproc.tracks.calendar import Calendar
from xproc.tracks.navigation import TrackLinks
from xproc.tracks.track import Track


class Columns:
    """The stored and derived columns of one track. A stored column hides a derived one of its name."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self._derived: dict[str, Column] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.track.columns or (name in DERIVED and not self._lacking(name))

    def __getitem__(self, name: str) -> Column:
        if name in self.track.columns:
            return self.track.columns[name]
        if name not in self:
            fix = suggestion(name, [*self.track.columns, *DERIVED], "columns")
            if lacking := self._lacking(name):
                fix = f"It is computed from {' and '.join(lacking)}, which the track does not have."
            raise XprocError(f'track "{self.track.name}" has no column "{name}"', fix=fix)
        if name not in self._derived:
            self._derived[name] = DERIVED[name](self)
        return self._derived[name]

    def or_missing(self, name: str) -> Column:
        """A column, or missing values if the track does not have it."""
        return self[name] if name in self else np.full(len(self.track), np.nan)

    def unit(self, name: str) -> str:
        """Empty if there is none, or it is not known."""
        if name in self.track.columns:
            return self.track.units.get(name, "")
        measure = self.track.measure
        return {"dist": measure.distance_unit, "vel": measure.speed_unit, **_UNITS}.get(name, "")

    def _lacking(self, name: str) -> list[str]:
        return [needed for needed in _NEEDS.get(name, ()) if needed not in self.track.columns]

    @cached_property
    def links(self) -> TrackLinks:
        return TrackLinks(self.track.measure, self.track.x, self.track.y)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.track.time)


def stated_formula(track: Track) -> str | None:
    """The normal gravity formula that was asked for, else the header's."""
    by_code = {code: name for name, code in FORMULA_CODES.items()}
    return track.normal_gravity or by_code.get(track.header.get("G_FORMU_CO", ""))


def gravity_formula(track: Track) -> str:
    """The formula of `ngrav`."""
    if formula := stated_formula(track):
        return formula
    notices.warn("no header names a normal gravity formula, so that of 1980 is used", track.name)
    return "grs-1980"


def through_carter(
    convert: Callable[[Floats, Floats, Floats], Floats], track: Track, given: Floats
) -> Floats:
    """Soundings converted with Carter's tables; those beyond the tables are counted."""
    found = convert(track.x, track.y, given)
    beyond = np.isnan(found) & ~np.isnan(given + track.x + track.y)
    notices.count("soundings outside Carter's tables", int(beyond.sum()), track.name)
    return found


def _carter(columns: Columns) -> Floats:
    track, twt = columns.track, columns["twt"]
    return track.depth_sign * (through_carter(carter_depth, track, twt) - twt * (NOMINAL_SPEED / 2)) + 0.0


def _igrf(columns: Columns) -> Floats:
    track = columns.track
    field = total_intensity(track.x, track.y, columns.calendar.decimal_year())
    outside = np.isnan(field) & ~np.isnan(track.x + track.y)
    notices.count(
        "records with no IGRF, for want of a time from 1900 to 2030", int(outside.sum()), track.name
    )
    return field


def _ceot(columns: Columns) -> Floats:
    track = columns.track
    speed = columns.links.speed(track.time) * (track.measure.metres_per_second or 1.0)
    return eotvos_correction(track.y, columns.links.azimuth(), speed)


def _track_name(columns: Columns) -> Column:
    return np.broadcast_to(np.array(columns.track.name), len(columns.track))


CALENDAR_PARTS: dict[str, Callable[[Columns], Column]] = {
    "year": lambda c: c.calendar.year(),
    "month": lambda c: c.calendar.month(),
    "day": lambda c: c.calendar.day(),
    "hour": lambda c: c.calendar.hour(),
    "min": lambda c: c.calendar.minute(),
    "sec": lambda c: c.calendar.second(),
    "dmin": lambda c: c.calendar.decimal_minute(),
    "hhmm": lambda c: c.calendar.hour_and_minute(),
    "date": lambda c: c.calendar.date(),
}
DERIVED: dict[str, Callable[[Columns], Column]] = {
    "cruise": _track_name,
    "ngdcid": _track_name,
    "time": lambda c: c.track.time,
    "atime": lambda c: c.track.time,
    "rtime": lambda c: c.track.time,
    "ytime": lambda c: c.calendar.decimal_year(),
    **CALENDAR_PARTS,
    "recno": lambda c: np.arange(len(c.track), dtype=np.float64),
    "dist": lambda c: c.links.distance(),
    "azim": lambda c: c.links.azimuth(),
    "cc": lambda c: c.links.course_change(),
    "vel": lambda c: c.links.speed(c.track.time),
    "weight": lambda c: np.full(len(c.track), c.track.weight),
    "carter": _carter,
    "igrf": _igrf,
    "ngrav": lambda c: normal_gravity(c.track.x, c.track.y, gravity_formula(c.track)),
    "ceot": _ceot,
}
TIMES = ("time", "atime")
"""Columns that are written as dates."""
DERIVED_TEXTS = ("cruise", "ngdcid", "date")
COUNTS = ("recno", "year", "month", "day", "hour", "min")
"""Derived columns of whole numbers."""

_NEEDS = {"carter": ("lon", "twt"), "igrf": ("lon",), "ngrav": ("lon",), "ceot": ("lon",)}
_UNITS = {"azim": "degree", "cc": "degree", "carter": "m", "igrf": "nT", "ngrav": "mGal", "ceot": "mGal"}
