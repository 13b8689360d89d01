"""Distance, azimuth and speed along a track."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from xproc.arrays import Floats, Integers
from xproc.earth.ellipsoid import WGS84_AXIS, WGS84_FLATTENING
from xproc.libraries import np, pyproj
from xproc.units import LENGTHS, SPEEDS

AUTHALIC_RADIUS = 6371007.180918475
"""Radius in metres of the sphere with the area of the WGS-84 ellipsoid."""


@dataclass(frozen=True)
class Measure:
    """How a tag measures along its tracks. An empty unit is that of Cartesian data, which is not known."""

    method: Literal["great-circle", "flat-earth", "geodesic", "cartesian"] = "great-circle"
    distance_unit: str = "km"
    speed_unit: str = "m/s"
    coordinate_unit: str = ""
    axis: float = WGS84_AXIS
    """The equatorial radius, in metres, of the ellipsoid that geodesics lie on."""
    flattening: float = WGS84_FLATTENING
    radius: float = AUTHALIC_RADIUS
    """Of the sphere for great circles and the flat earth, in metres."""
    latitudes: Literal["authalic", "geodetic"] = "authalic"
    """Those between which great circles are measured."""

    @property
    def metres(self) -> float | None:
        """Size of the unit of `dist`, if known."""
        return LENGTHS.get(self.distance_unit)

    @property
    def metres_per_second(self) -> float | None:
        """Size of the unit of `vel`, if known."""
        return SPEEDS.get(self.speed_unit)

    def lengths(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> Floats:
        """Lengths of links, in the unit of `dist`."""
        length: Floats
        if self.method == "cartesian":
            length = np.hypot(x1 - x0, y1 - y0) * LENGTHS.get(self.coordinate_unit, 1.0)
        elif self.method == "flat-earth":
            length = self.radius * np.radians(np.hypot(*_flat_steps(x0, y0, x1, y1)))
        elif self.method == "geodesic":
            length = self._geodesic(x0, y0, x1, y1)[1]
        else:
            lat0, lat1 = self._on_sphere(y0), self._on_sphere(y1)
            length = self.radius * _central_angle(x1 - x0, lat1 - lat0, np.cos(lat0) * np.cos(lat1))
        return length / (self.metres or 1.0)

    def lengths_along(self, x: Floats, y: Floats) -> Floats:
        """`lengths` of the links between successive fixes, with each latitude converted only once."""
        if self.method != "great-circle":
            return self.lengths(x[:-1], y[:-1], x[1:], y[1:])
        lat = self._on_sphere(y)
        cosine = np.cos(lat)
        angles = _central_angle(np.diff(x), np.diff(lat), cosine[:-1] * cosine[1:])
        return self.radius * angles / (self.metres or 1.0)

    def azimuths(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> Floats:
        """Azimuths at the start of links, 0 to 360 degrees clockwise from north; NaN for no length."""
        step = x1 - x0 if self.method == "cartesian" else wrapped(x1 - x0)
        if self.method == "cartesian":
            azimuth = np.degrees(np.arctan2(step, y1 - y0))
        elif self.method == "flat-earth":
            azimuth = np.degrees(np.arctan2(*_flat_steps(x0, y0, x1, y1)))
        elif self.method == "geodesic":
            azimuth = self._geodesic(x0, y0, x1, y1)[0]
        else:
            lat0, lat1, east = np.radians(y0), np.radians(y1), np.radians(step)
            cos1 = np.cos(lat1)
            north = np.sin(lat1 - lat0) + 2 * np.sin(lat0) * cos1 * np.sin(east / 2) ** 2
            azimuth = np.degrees(np.arctan2(np.sin(east) * cos1, north))
        return np.where((step == 0) & (y0 == y1), np.nan, azimuth + 360 * (azimuth < 0))

    def speeds(self, length: Floats, seconds: Floats) -> Floats:
        """Speeds in the unit of `vel` from lengths in the unit of `dist`; NaN where no time passes."""
        scale = (self.metres or 1.0) / (self.metres_per_second or 1.0)
        return length * scale / np.where(seconds == 0, np.nan, seconds)

    def distance_along(self, x: Floats, y: Floats) -> Floats:
        """Distance from the first fix. Records without a position have none, and are stepped over."""
        return TrackLinks(self, x, y).distance()

    def _on_sphere(self, degrees: Floats) -> Floats:
        latitude = np.radians(degrees)
        return _authalic(latitude, self.flattening) if self.latitudes == "authalic" else latitude

    def _geodesic(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> tuple[Floats, Floats]:
        azimuth, _, length = pyproj.Geod(a=self.axis, f=self.flattening).inv(x0, y0, x1, y1)
        return np.asarray(azimuth), np.asarray(length)


class TrackLinks:
    """The links between a track's successive fixes. Records without a position are stepped over.

    A record has the azimuth and speed of the link that arrives at it; the first has those of the first link.
    """

    def __init__(self, measure: Measure, x: Floats, y: Floats) -> None:
        fixed = ~(np.isnan(x) | np.isnan(y))
        self._measure, self._records = measure, len(x)
        self._fixes = slice(None) if fixed.all() else fixed
        self._x, self._y = x[self._fixes], y[self._fixes]

    @cached_property
    def _lengths(self) -> Floats:
        return self._measure.lengths_along(self._x, self._y)

    @cached_property
    def _azimuths(self) -> Floats:
        return self._measure.azimuths(self._x[:-1], self._y[:-1], self._x[1:], self._y[1:])

    def distance(self) -> Floats:
        return self._by_record([0.0], np.cumsum(self._lengths))

    def azimuth(self) -> Floats:
        return self._by_record(self._azimuths[:1], self._azimuths)

    def speed(self, time: Floats) -> Floats:
        """Negative where time runs back."""
        speeds = self._measure.speeds(self._lengths, np.diff(time[self._fixes]))
        return self._by_record(speeds[:1], speeds)

    def course_change(self) -> Floats:
        """Degrees turned at each fix, positive to starboard."""
        return self._by_record([np.nan], wrapped(np.diff(self._azimuths)))

    def _by_record(self, first: Floats | list[float], rest: Floats) -> Floats:
        values = np.full(self._records, np.nan)
        values[self._fixes] = np.concatenate([first, rest, [np.nan]])[: len(self._x)]
        return values


def angular_rates(lon: Floats, lat: Floats, time: Floats, breaks: Integers) -> tuple[Floats, Floats]:
    """Degrees of longitude and of latitude a second at each record, by centred differences.

    They are the slopes of the parabola through a fix and its two neighbours. At an end, at a break, or where
    time does not advance, they are those of the one link that is left.
    """
    fixes = np.flatnonzero(~np.isnan(lon + lat + time))
    seconds = np.diff(time[fixes])
    seconds[(seconds <= 0) | (np.diff(np.searchsorted(breaks, fixes, "right")) > 0)] = np.nan
    seconds = np.pad(seconds, 1, constant_values=np.nan)
    slopes = np.pad([wrapped(np.diff(lon[fixes])), np.diff(lat[fixes])], ((0, 0), (1, 1))) / seconds
    before, after = slopes[:, :-1], slopes[:, 1:]
    centred = (before * seconds[1:] + after * seconds[:-1]) / (seconds[1:] + seconds[:-1])
    rates = np.full((2, len(lon)), np.nan)
    rates[:, fixes] = np.where(np.isnan(centred), np.fmax(before, after), centred)[:, : len(fixes)]
    return rates[0], rates[1]


def wrapped(degrees: Floats) -> Floats:
    """Angles brought into -180 to 180; those already there keep every bit."""
    return np.asarray(degrees - 360 * np.rint(degrees / 360))


def _authalic(latitude: Floats, flattening: float) -> Floats:
    """In radians, by the series of Snyder (1987), Map Projections: A Working Manual, equation 3-14."""
    e2 = flattening * (2 - flattening)
    sine, cosine = np.sin(2 * latitude), np.cos(2 * latitude)
    first = -(e2 / 3 + 31 * e2**2 / 180 + 59 * e2**3 / 560)
    second, third = 17 * e2**2 / 360 + 61 * e2**3 / 1260, -383 * e2**3 / 45360
    return np.asarray(latitude + sine * (first - third + cosine * (2 * second + 4 * third * cosine)))


def _central_angle(degrees_east: Floats, radians_north: Floats, cosines: Floats) -> Floats:
    haversine = np.sin(radians_north / 2) ** 2 + cosines * np.sin(np.radians(wrapped(degrees_east)) / 2) ** 2
    return np.asarray(2 * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def _flat_steps(x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> tuple[Floats, Floats]:
    return wrapped(x1 - x0) * np.cos(np.radians((y0 + y1) / 2)), y1 - y0
