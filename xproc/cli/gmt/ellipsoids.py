"""PROJ_ELLIPSOID, PROJ_MEAN_RADIUS and PROJ_AUX_LATITUDE."""

from __future__ import annotations

import re
from typing import Any, get_args

from xproc.cli.gmt.defaults import Defaults
from xproc.earth.ellipsoid import WGS84_AXIS, WGS84_FLATTENING, Sphere, sphere_radius

_NAMED = {
    "wgs-84": (WGS84_AXIS, WGS84_FLATTENING),
    "grs-80": (6378137.0, 1 / 298.257222101),
    "wgs-72": (6378135.0, 1 / 298.26),
    "grs-67": (6378160.0, 1 / 298.247167427),
    "international-1924": (6378388.0, 1 / 297),
    "clarke-1866": (6378206.4, 1 / 294.9786982),
    "clarke-1880": (6378249.145, 1 / 293.465),
    "airy": (6377563.396, 1 / 299.3249646),
    "bessel": (6377397.155, 1 / 299.1528128),
    "krassovsky": (6378245.0, 1 / 298.3),
    "sphere": (6371008.7714, 0.0),
    "moon": (1737400.0, 0.0),
    "mercury": (2439700.0, 0.0),
    "venus": (6051800.0, 0.0),
    "mars": (3396190.0, 1 / 169.894447224),
}
"""Equatorial radius in metres, and flattening, as `gmt mapproject -Qe` lists them."""
_SIZE = r"[0-9]{1,12}(?:\.[0-9]*)?"


def ellipsoid_keys(defaults: Defaults) -> dict[str, Any]:
    """A tag's `ellipsoid`, without the keys that have their default."""
    (axis, flattening), sphere = _figure(defaults), _sphere(defaults)
    latitudes = defaults.choice("PROJ_AUX_LATITUDE", {"authalic": None, "none": "geodetic"})
    keys: dict[str, Any] = {"sphere": None if sphere == "authalic" else sphere, "latitudes": latitudes}
    if (axis, flattening) != _NAMED["wgs-84"]:
        keys = {"equatorial_radius": f"{axis:.15g} m", "flattening": flattening, **keys}
    return {key: value for key, value in keys.items() if value is not None}


def radius_key(defaults: Defaults) -> str | None:
    """A transform's `radius`, unless it is the default."""
    if not defaults.changed.keys() & {"PROJ_ELLIPSOID", "PROJ_MEAN_RADIUS"}:
        return None
    return f"{sphere_radius(*_figure(defaults), _sphere(defaults)):.15g} m"


def _sphere(defaults: Defaults) -> Sphere:
    spheres: dict[str, Sphere] = {name: name for name in get_args(Sphere)}
    return defaults.choice("PROJ_MEAN_RADIUS", spheres)


def _figure(defaults: Defaults) -> tuple[float, float]:
    """A name; or a radius, with the inverse flattening, `b=` the polar radius or `f=` the flattening."""
    if not (found := re.fullmatch(rf"({_SIZE})(?:,([bf]=|)({_SIZE}))?", defaults["PROJ_ELLIPSOID"])):
        return defaults.choice("PROJ_ELLIPSOID", _NAMED)
    axis, second = float(found[1]), float(found[3] or 0)
    flattening = {"b=": axis and 1 - second / axis, "f=": second}.get(found[2], second and 1 / second)
    if not axis or not 0 <= flattening <= 0.1:
        raise defaults.refusal("PROJ_ELLIPSOID", "Give a radius above 0, and a flattening of at most 0.1.")
    return axis, flattening
