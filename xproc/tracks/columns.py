"""Any column of a track by name: stored, or derived when first asked for."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property, lru_cache

from xproc import notices
from xproc.arrays import Column, Floats
from xproc.earth import gravity, igrf
from xproc.earth.carter import NOMINAL_SPEED, carter_depth
from xproc.earth.tide import earth_tide
from xproc.errors import XprocError, suggestion
from xproc.libraries import np
from xproc.tracks.calendar import Calendar
from xproc.tracks.navigation import TrackLinks, angular_rates
from xproc.tracks.track import Track, has_value
from xproc.units import conversion

_LIKE_A_HEIGHT = re.compile(r"(?<![a-z])(gps|gnss|baro|rad)?(alt|height|hgt)(itude)?(?![a-z])|^(h|gps_?z)$")


class Columns:
    """The stored and derived columns of one track.

    Where a user names a column, a stored one hides the derived one of that name, with a warning. Where xproc
    itself needs a distance, a speed or a reference field, it asks for the `computed` one.
    """

    def __init__(self, track: Track) -> None:
        self.track = track
        self._derived: dict[str, Column] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @cached_property
    def names(self) -> frozenset[str]:
        """Of the stored columns, and of all that can be derived from them."""
        return _with_derived(tuple(self.track.columns))

    def __getitem__(self, name: str) -> Column:
        if name not in self.track.columns:
            return self.computed(name)
        if name in self.track.namesakes and not self._is_as_computed(name):
            notices.warn(
                f'the file\'s own column "{name}" is used, not the one that xproc computes', self.track.name
            )
        return self.track.columns[name]

    def computed(self, name: str) -> Column:
        """A derived column, whatever the track stores under its name."""
        if name not in self._derived:
            if name not in DERIVED or self._lacking(name):
                fix = suggestion(name, [*self.track.columns, *DERIVED], "columns")
                if lacking := self._lacking(name):
                    fix = f"It is computed from {' and '.join(lacking)}, which the track does not have."
                raise XprocError(f'track "{self.track.name}" has no column "{name}"', fix=fix)
            self._derived[name] = DERIVED[name](self)
        return self._derived[name]

    def _is_as_computed(self, name: str) -> bool:
        """Whether a stored column hides nothing: its values are the derived ones, or there can be none."""
        if self._lacking(name):
            return True
        with notices.collecting():
            stored, derived = self.track.columns[name], DERIVED[name](self)
        known = has_value(derived) & has_value(stored)
        if stored.dtype.kind == derived.dtype.kind == "f":
            return np.allclose(stored[known], derived[known], rtol=1e-9, atol=1e-6)
        return bool((stored[known].astype(str) == derived[known].astype(str)).all())

    def or_missing(self, name: str) -> Column:
        """A column, or missing values if the track does not have it."""
        return self[name] if name in self else np.full(len(self.track), np.nan)

    def in_unit(self, name: str, unit: str) -> Floats:
        """A stored column in the unit that a formula needs. If it states none, it has that one."""
        track = self.track
        factor = conversion(name, track.units.get(name) or unit, unit, track.name, "the formula")
        return track.columns[name] * factor if name in track.columns else np.full(len(track), np.nan)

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

    @cached_property
    def height(self) -> Floats | None:
        """Metres above the ellipsoid, if the tag names a `height`."""
        track, name = self.track, self.track.height
        if name is None:
            for other in (other for other in track.columns if _LIKE_A_HEIGHT.search(other.lower())):
                message = f'igrf, ngrav and ceot are for sea level, although "{other}" looks like a height'
                notices.warn(message, track.name)
            return None
        if name not in track.columns or track.columns[name].dtype.kind != "f":
            cause = f'track "{track.name}" has no column of numbers "{name}", which its tag names as `height`'
            raise XprocError(cause, fix=suggestion(name, track.data_columns, "columns"))
        height = self.in_unit(name, "m")
        lacking = np.isnan(height) & ~np.isnan(track.x)
        notices.count("records with no height, and so no igrf, ngrav or ceot", lacking.sum(), track.name)
        return height

    @cached_property
    def in_field(self) -> tuple[Floats, Floats, Floats, Floats | None, int]:
        """Where and when each record lies in the reference field, and the field's generation."""
        track, year = self.track, self.calendar.decimal_year()
        generation = track.igrf_generation or igrf.LATEST
        covered, placed = (year >= igrf.FIRST_YEAR) & (year <= igrf.LAST_YEAR), ~np.isnan(track.x + track.y)
        outside = (placed & ~covered).sum()
        notices.count(
            "records with no IGRF, as their time is missing or outside 1900 to 2030", outside, track.name
        )
        last = igrf.last_predicted_year(generation)
        late = (placed & covered & (year > last)).sum()
        notices.count(
            f"records after {last:.0f}, for which IGRF-{generation} is extrapolated", late, track.name
        )
        return track.x, track.y, year, self.height, generation


@lru_cache(maxsize=64)
def _with_derived(stored: tuple[str, ...]) -> frozenset[str]:
    return frozenset((*stored, *(name for name in DERIVED if set(_NEEDS.get(name, ())) <= set(stored))))


def stated_formula(track: Track) -> str | None:
    """The normal gravity formula that was asked for, else the header's."""
    by_code = {code: name for name, code in gravity.FORMULA_CODES.items()}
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
    track, twt = columns.track, columns.in_unit("twt", "s")
    return track.depth_sign * (through_carter(carter_depth, track, twt) - twt * (NOMINAL_SPEED / 2)) + 0.0


def _ngrav(columns: Columns) -> Floats:
    track = columns.track
    at_sea_level = gravity.normal_gravity(track.x, track.y, gravity_formula(track))
    if columns.height is None:
        return at_sea_level
    return at_sea_level + gravity.free_air_change(track.y, columns.height)


def _ceot(columns: Columns) -> Floats:
    track = columns.track
    if columns.height is not None:
        rates = angular_rates(track.x, track.y, track.time, track.breaks)
        return gravity.eotvos_at_height(track.y, columns.height, *rates)
    speed = columns.links.speed(track.time) * (track.measure.metres_per_second or 1.0)
    return gravity.eotvos_correction(track.y, columns.links.azimuth(), speed)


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
    "igrf": lambda c: igrf.total_intensity(*c.in_field),
    "inclination": lambda c: igrf.direction(*c.in_field)[0],
    "declination": lambda c: igrf.direction(*c.in_field)[1],
    "ngrav": _ngrav,
    "tide": lambda c: earth_tide(c.track.x, c.track.y, c.track.time),
    "ceot": _ceot,
}
TIMES = ("time", "atime")
"""Columns that are written as dates."""
DERIVED_TEXTS = ("cruise", "ngdcid", "date")
COUNTS = ("recno", "year", "month", "day", "hour", "min")
"""Derived columns of whole numbers."""

MODELLED = {"carter": "m", "igrf": "nT", "inclination": "degree", "declination": "degree"}
MODELLED |= dict.fromkeys(("ngrav", "ceot", "tide"), "mGal")
"""The derived columns that come from a model of the Earth, with their units."""

_NEEDS = {**dict.fromkeys(MODELLED, ("lon",)), "carter": ("lon", "twt")}
_UNITS = {"azim": "degree", "cc": "degree", **MODELLED}
