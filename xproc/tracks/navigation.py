"""Distance, azimuth and speed along a track."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xproc.arrays import Floats
from xproc.units import LENGTHS, SPEEDS

AUTHALIC_RADIUS = 6371007.180918475
"""Radius in metres of the sphere with the area of the WGS-84 ellipsoid."""

_E2 = 0.0066943799901413165  # WGS-84 eccentricity squared
# Series for the authalic latitude: Snyder (1987), Map Projections: A Working Manual, equation 3-14.
_AUTHALIC = (
    -(_E2 / 3 + 31 * _E2**2 / 180 + 59 * _E2**3 / 560),
    17 * _E2**2 / 360 + 61 * _E2**3 / 1260,
    -383 * _E2**3 / 45360,
)


@dataclass(frozen=True)
class Measure:
    """How a tag measures along its tracks. An empty unit is that of Cartesian data, which is not known."""

    method: Literal["great-circle", "flat-earth", "geodesic", "cartesian"] = "great-circle"
    distance_unit: str = "km"
    speed_unit: str = "m/s"
    coordinate_unit: str = ""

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
            length = AUTHALIC_RADIUS * np.radians(np.hypot(*_flat_steps(x0, y0, x1, y1)))
        elif self.method == "geodesic":
            length = _geodesic(x0, y0, x1, y1)[1]
        else:
            lat0, lat1 = _authalic(y0), _authalic(y1)
            half_east = np.sin(np.radians(wrapped(x1 - x0)) / 2)
            haversine = np.sin((lat1 - lat0) / 2) ** 2 + np.cos(lat0) * np.cos(lat1) * half_east**2
            length = 2 * AUTHALIC_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
        return length / (self.metres or 1.0)

    def azimuths(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> Floats:
        """Azimuths at the start of links, 0 to 360 degrees clockwise from north; NaN for no length."""
        step = x1 - x0 if self.method == "cartesian" else wrapped(x1 - x0)
        if self.method == "cartesian":
            azimuth = np.degrees(np.arctan2(step, y1 - y0))
        elif self.method == "flat-earth":
            azimuth = np.degrees(np.arctan2(*_flat_steps(x0, y0, x1, y1)))
        elif self.method == "geodesic":
            azimuth = _geodesic(x0, y0, x1, y1)[0]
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
        fixed = ~(np.isnan(x) | np.isnan(y))
        x, y = x[fixed], y[fixed]
        distance = np.full(len(fixed), np.nan)
        distance[fixed] = np.concatenate([[0.0], np.cumsum(self.lengths(x[:-1], y[:-1], x[1:], y[1:]))])[
            : len(x)
        ]
        return distance


def wrapped(degrees: Floats) -> Floats:
    """Angles brought into -180 to 180; those already there keep every bit."""
    return np.asarray(degrees - 360 * np.rint(degrees / 360))


def _authalic(degrees: Floats) -> Floats:
    latitude = np.radians(degrees)
    sine, cosine = np.sin(2 * latitude), np.cos(2 * latitude)
    first, second, third = _AUTHALIC
    return np.asarray(latitude + sine * (first - third + cosine * (2 * second + 4 * third * cosine)))


def _flat_steps(x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> tuple[Floats, Floats]:
    return wrapped(x1 - x0) * np.cos(np.radians((y0 + y1) / 2)), y1 - y0


def _geodesic(x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> tuple[Floats, Floats]:
    from pyproj import Geod

    azimuth, _, length = Geod(ellps="WGS84").inv(x0, y0, x1, y1)
    return np.asarray(azimuth), np.asarray(length)
