"""The figure of a planet, and the spheres that stand for it."""

from __future__ import annotations

import math
from typing import Literal

from xproc.arrays import Floats
from xproc.libraries import np

Sphere = Literal["authalic", "mean", "volumetric", "meridional", "quadratic"]

WGS84_AXIS = 6378137.0
"""Equatorial radius in metres."""
WGS84_FLATTENING = 1 / 298.257223563


def sphere_radius(axis: float, flattening: float, sphere: Sphere = "authalic") -> float:
    """The radius of the sphere with the ellipsoid's area, mean semi-axis, volume, length of a meridian
    (Muir's approximation) or mean square radius (three parts equatorial to one polar)."""
    polar, eccentricity = axis * (1 - flattening), math.sqrt(flattening * (2 - flattening))
    if not flattening:
        return axis
    return {
        "authalic": math.sqrt((axis**2 + polar**2 * math.atanh(eccentricity) / eccentricity) / 2),
        "mean": (2 * axis + polar) / 3,
        "volumetric": math.cbrt(axis**2 * polar),
        "meridional": math.cbrt((axis**1.5 + polar**1.5) / 2) ** 2,
        "quadratic": math.sqrt(3 * axis**2 + polar**2) / 2,
    }[sphere]


def radii_of_curvature(lat: Floats, flattening: float = WGS84_FLATTENING) -> tuple[Floats, Floats]:
    """The Earth's radii in the prime vertical and in the meridian, in metres, at geodetic latitudes."""
    squared_eccentricity = flattening * (2 - flattening)
    squared = 1 - squared_eccentricity * np.sin(np.radians(lat)) ** 2
    prime_vertical = WGS84_AXIS / np.sqrt(squared)
    return prime_vertical, prime_vertical * (1 - squared_eccentricity) / squared


def meridian_plane(
    lat: Floats, height: Floats | float, flattening: float = WGS84_FLATTENING
) -> tuple[Floats, Floats]:
    """Metres from the Earth's axis and from its equatorial plane, at heights above the ellipsoid."""
    radius, angle = radii_of_curvature(lat, flattening)[0], np.radians(lat)
    return (radius + height) * np.cos(angle), (radius * (1 - flattening) ** 2 + height) * np.sin(angle)
