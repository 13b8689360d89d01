"""Depths and anomalies worked out again from the observations that they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from xproc import notices
from xproc.arrays import Floats
from xproc.earth.carter import NOMINAL_SPEED, carter_depth, carter_travel_time
from xproc.earth.gravity import FORMULA_CODES
from xproc.earth.igrf import LATEST
from xproc.libraries import interpolate, np
from xproc.tracks.calendar import DAY, days_to_date
from xproc.tracks.columns import Columns, gravity_formula, through_carter
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Track
from xproc.units import conversion

DepthMethod = Literal["stored", "constant-speed", "carter"]
CarterMethod = Literal["depth-and-twt", "twt", "uncorrected-depth", "corrected-depth"]
GravityMethod = Literal["stored", "gobs", "gobs+eot", "gobs+ceot"]
MagneticMethod = Literal["stored", "main-sensor", "other-sensor", "main-sensor+diur", "other-sensor+diur"]
CableInterpolation = Literal["akima", "cubic", "linear"]

SOUND_SPEEDS = (1400.0, 1600.0)
"""The range, in m/s, of speeds that an echo sounder may have assumed."""
_CARTER_CODE, _NOMINAL_SPEED_CODE, _OTHER_CODE = 63.0, 97.0, 88.0


class _Methods:
    """The value that each method gives on one track."""

    def __init__(self, track: Track, sound_speed: float | None) -> None:
        self._track, self._columns, self._sound_speed = track, Columns(track), sound_speed
        self._get = self._columns.in_unit

    def depth(self, method: str) -> Floats:
        twt = self._get("twt", "s")
        return (
            through_carter(carter_depth, self._track, twt) if method == "carter" else twt * self._half_speed()
        )

    def carter(self, method: str) -> Floats:
        track, depth = self._track, self._get("depth", "m")
        if method == "uncorrected-depth":
            return through_carter(carter_depth, track, depth / self._half_speed()) - depth
        if method == "corrected-depth":
            return depth - through_carter(carter_travel_time, track, depth) * self._half_speed()
        return (self.depth("carter") if method == "twt" else depth) - self.depth("constant-speed")

    def faa(self, method: str) -> Floats:
        terms = (
            self._columns.computed(n) if n == "ceot" else self._get(n, "mGal") for n in method.split("+")
        )
        return np.asarray(sum(terms) - self._columns.computed("ngrav"))

    def mag(self, method: str) -> Floats:
        sensor, *added = method.split("+")
        is_second = (self._columns.or_missing("msens") == 2) == (sensor == "main-sensor")
        total = np.where(is_second, self._get("mtf2", "nT"), self._get("mtf1", "nT"))
        return np.asarray(total + sum(self._get(n, "nT") for n in added) - self._columns.computed("igrf"))

    def _half_speed(self) -> float:
        if (speed := _sound_speed(self._track, self._sound_speed)) is None:
            notices.warn("no header gives a speed of sound, so 1500 m/s is used", self._track.name)
            speed = NOMINAL_SPEED
        return speed / 2


def _sound_speed(track: Track, asked: float | None) -> float | None:
    """The speed that was asked for, else the header's if it is one of sea water."""
    speed = asked or header_number(track, "SOUND_VEL")
    return speed if SOUND_SPEEDS[0] <= speed <= SOUND_SPEEDS[1] else None


def recalculated(
    track: Track,
    column: str,
    methods: Sequence[str],
    fill_gaps: bool = False,
    sound_speed: float | None = None,
) -> Track:
    """The track with depth, carter, faa or mag from the first of `methods` that gives a value.

    Unless `fill_gaps`, a record that had no value still has none.
    """
    stored = track.columns.get(column, np.full(len(track), np.nan))
    if stored.dtype.kind != "f" or not (fill_gaps or column in track.columns):
        notices.count(f'tracks with no numeric column "{column}" to recalculate', 1, track.name)
        return track
    compute, usual = (
        getattr(_Methods(track, sound_speed), column),
        {"faa": "mGal", "mag": "nT"}.get(column, "m"),
    )
    unit = track.units.get(column) or usual
    factor = conversion(column, unit, usual, track.name, "the formula")
    values, winner = np.full(len(track), np.nan), np.full(len(track), -1)
    waiting = np.full(len(track), fill_gaps) | ~np.isnan(stored)
    for number, method in enumerate(methods):
        if waiting.any():
            found = stored if method == "stored" else compute(method) / factor
            won = waiting & ~np.isnan(found)
            values[won], winner[won] = found[won], number
            waiting &= ~won
    if column in track.columns:
        had, has = ~np.isnan(stored), winner >= 0
        notices.count(f'values of "{column}" that could not be recalculated', (had & ~has).sum(), track.name)
        notices.count(f'gaps in "{column}" filled by recalculation', (has & ~had).sum(), track.name)
    track = replace(track.with_columns({column: values}), units={**track.units, column: unit})
    used = {method: won for number, method in enumerate(methods) if (won := winner == number).any()}
    return _described(track, column, used, sound_speed)


def _described(track: Track, column: str, used: dict[str, np.ndarray], sound_speed: float | None) -> Track:
    """The track with codes and a header that say how its values were made, as an archive needs."""
    if column == "depth" and "bcc" in track.columns:
        codes = track.columns["bcc"].copy()
        for method in used.keys() - {"stored"}:
            is_nominal = (_sound_speed(track, sound_speed) or NOMINAL_SPEED) == NOMINAL_SPEED
            at_one_speed = _NOMINAL_SPEED_CODE if is_nominal else _OTHER_CODE
            codes[used[method]] = _CARTER_CODE if method == "carter" else at_one_speed
        return track.with_columns({"bcc": codes})
    if not used or "stored" in used or column not in ("faa", "mag"):
        return track
    if column == "mag":
        field = f"IGRF-{track.igrf_generation or LATEST}"
        return replace(track, header={**track.header, "M_REFFL_CO": "88", "MAG_REFFLD": field})
    formula = gravity_formula(track)
    named = {"G_FORMU_CO": FORMULA_CODES[formula], "GRAV_FORMU": formula.upper().replace("NATIONAL", "NAT.")}
    return replace(track, header={**track.header, **named})


def unwrapped(track: Track, period: float) -> Track:
    """Undo an echo recorder's wraps: a jump in twt of over half the period, in seconds, is taken for one."""
    if "twt" not in track.columns:
        return track
    twt = track.columns["twt"].copy()
    period /= conversion("twt", track.units.get("twt") or "s", "s", track.name, "`recorder_wrap`")
    known = ~np.isnan(twt)
    steps = np.diff(twt[known], prepend=twt[known][:1])
    shifts = period * np.cumsum(np.sign(steps) * (abs(steps) > period / 2))
    twt[known] -= shifts
    notices.count(
        "travel times corrected for the echo recorder's wrap-around", (shifts != 0).sum(), track.name
    )
    return track.with_columns({"twt": twt})


def with_cable_offset(track: Track, offset: float, interpolation: CableInterpolation) -> Track:
    """mtf1 as measured when a sensor towed `offset` behind (in the unit of `dist`) passed each fix."""
    if "mtf1" not in track.columns:
        return track
    stored, dist = track.columns["mtf1"], Columns(track).computed("dist")
    known = ~np.isnan(stored + dist)
    knots, knot = np.unique(dist[known], return_inverse=True)
    means = np.bincount(knot, stored[known]) / np.bincount(knot)
    targets, values = dist[known] + offset, np.full(len(track), np.nan)
    if len(knots) > 2 and interpolation == "akima":
        values[known] = interpolate.Akima1DInterpolator(knots, means)(targets, extrapolate=False)
    elif len(knots) > 2 and interpolation == "cubic":
        values[known] = interpolate.CubicSpline(knots, means, bc_type="natural", extrapolate=False)(targets)
    elif len(knots):
        values[known] = np.interp(targets, knots, means, np.nan, np.nan)
    lost = np.isnan(values) & ~np.isnan(stored)
    notices.count('values of "mtf1" lost when shifted by `cable_offset`', lost.sum(), track.name)
    return track.with_columns({"mtf1": values})


def with_times_from_header(track: Track) -> Track:
    """A track without times, sailed at an even speed between the header's days of departure and arrival."""
    if not np.isnan(track.time).all():
        return track
    dates = np.array([header_number(track, "DATE_DEP"), header_number(track, "DATE_ARR")])
    dates += 100 * (dates // 100 % 100 == 0) + (dates % 100 == 0)  # An unknown month or day is the first.
    start, end = days_to_date(dates) * DAY
    dist = Measure("flat-earth").distance_along(track.x, track.y)
    length = np.nanmax(dist, initial=0)
    if not (end > start and length > 0):
        notices.warn(
            "no times could be made up, as the header has no dates or the ship never moved", track.name
        )
        return track
    notices.count("times made up from the header's dates", np.isfinite(dist).sum(), track.name)
    return track.with_columns({"time": start + (end - start) * dist / length})


def positive_up(track: Track) -> Track:
    """The track with depth, the sensor's depth and Carter's correction counted upward."""
    turned = {name: 0.0 - track.columns[name] for name in ("depth", "msd", "carter") if name in track.columns}
    return replace(track.with_columns(turned), depth_sign=-1.0)


def header_number(track: Track, field: str) -> float:
    """NaN if the header lacks the field, or it is not a number."""
    try:
        return float(track.header.get(field, ""))
    except ValueError:
        return np.nan
