"""The pull of the Moon and the Sun on a gravimeter: Longman (1959), J. Geophys. Res. 64, 2351."""

from __future__ import annotations

import math

from xproc.arrays import Floats
from xproc.earth.ellipsoid import meridian_plane
from xproc.libraries import np

_ELASTICITY = 1.1575  # 1 + h - 3k/2 of Love's numbers: the Earth yields, which adds to the pull.
_GM_MOON, _GM_SUN = 6.673e-11 * 7.3537e22, 6.673e-11 * 1.993e30  # m³/s²
_MOON_DISTANCE, _SUN_DISTANCE = 3.84402e8, 1.495e11  # m
_MOON_ECCENTRICITY, _MOTION_RATIO = 0.0549, 0.074804
_MOON_INCLINATION, _OBLIQUITY = math.radians(5.145), math.radians(23.452)
_EPOCH = -25567.5 * 86400  # Noon on 31 December 1899.
_CENTURY = 36525 * 86400
_TURN = 360 * 3600
# Mean longitudes in seconds of arc, by powers of the centuries since the epoch.
_MOON = (973571.72, 1336 * _TURN + 1108406.05, 7.128, 0.0072)
_MOON_PERIGEE = (1203586.42, 11 * _TURN + 392522.51, -37.15, -0.036)
_MOON_NODE = (933057.12, -5 * _TURN - 482912.63, 7.58, 0.008)
_SUN = (1006908.04, 129602768.13, 1.089)
_SUN_PERIGEE = (1012395.0, 6189.03, 1.63, 0.012)


def earth_tide(lon: Floats, lat: Floats, time: Floats) -> Floats:
    """The upward pull in mGal, to be added to measured gravity. `time` is UTC seconds since 1970.

    It is taken at sea level: 10 km higher it differs by under 0.0004 mGal.
    """
    centuries = (time - _EPOCH) / _CENTURY
    s, p, node, h, p1 = (
        np.radians(np.polynomial.polynomial.polyval(centuries, series) / 3600)
        for series in (_MOON, _MOON_PERIGEE, _MOON_NODE, _SUN, _SUN_PERIGEE)
    )
    # The station's vertical, in the frame of the ecliptic and the equinox.
    sidereal, latitude = np.radians(time % 86400 / 240 - 180 + lon) + h, np.radians(lat)
    x = np.cos(latitude) * np.cos(sidereal)
    y, z = _turned(np.cos(latitude) * np.sin(sidereal), np.sin(latitude), _OBLIQUITY)
    radius = np.hypot(*meridian_plane(lat, 0.0))

    e, m = _MOON_ECCENTRICITY, _MOTION_RATIO
    angles = np.array([s - p, 2 * (s - p), s - 2 * h + p, 2 * (s - h)])
    from_node = s - node + np.array([2 * e, 5 / 4 * e**2, 15 / 4 * m * e, 11 / 8 * m**2]) @ np.sin(angles)
    nearness = (1 + np.array([e, e**2, 15 / 8 * m * e, m**2]) @ np.cos(angles) / (1 - e**2)) / _MOON_DISTANCE
    to_node, beyond = _turned(x, y, node)
    cosine = _turned(to_node, _turned(beyond, z, _MOON_INCLINATION)[0], from_node)[0]  # Of the zenith angle.
    third_degree = 1.5 * radius * nearness * (5 * cosine**3 - 3 * cosine)
    moon = _GM_MOON * radius * nearness**3 * (3 * cosine**2 - 1 + third_degree)

    e1 = np.polynomial.polynomial.polyval(centuries, (0.01675104, -4.18e-5, -1.26e-7))
    nearness = (1 + e1 * np.cos(h - p1) / (1 - e1**2)) / _SUN_DISTANCE
    cosine = _turned(x, y, h + 2 * e1 * np.sin(h - p1))[0]
    sun = _GM_SUN * radius * nearness**3 * (3 * cosine**2 - 1)
    return np.asarray(1e5 * _ELASTICITY * (moon + sun))


def _turned(x: Floats, y: Floats, angle: Floats | float) -> tuple[Floats, Floats]:
    """A vector's components along axes that are turned from x towards y."""
    return x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
