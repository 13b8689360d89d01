"""Normal gravity and the Eötvös correction, in mGal."""

from __future__ import annotations

from typing import Literal, get_args

from xproc.arrays import Floats
from xproc.earth.ellipsoid import WGS84_AXIS, meridian_plane, radii_of_curvature
from xproc.libraries import np

GravityFormula = Literal["heiskanen-1924", "international-1930", "grs-1967", "grs-1980"]
FORMULA_CODES: dict[str, str] = {name: str(code) for code, name in enumerate(get_args(GravityFormula), 1)}
"""The number that stands for each formula in an MGD77 header."""

_GRS80_FLATTENING = 1 / 298.257222101
_GRS80_GM = 3.986005e14  # m³/s²
_GRS80_ROTATION = 7.292115e-5  # rad/s
# These two give the coefficients of the Eötvös correction that ships' archives were made with.
_ROTATION = 7.292123517e-5  # rad/s
_MEAN_RADIUS = 6371042.04  # m


def normal_gravity(lon: Floats, lat: Floats, formula: str) -> Floats:
    """Gravity on the ellipsoid at geodetic latitudes, with no Potsdam shift or atmospheric term.

    The 1924 and 1967 formulas have the forms that GMT's mgd77list manual gives.
    """
    sine2 = np.sin(np.radians(lat)) ** 2
    if formula == "grs-1980":
        return np.asarray(
            978032.67714 * (1 + 0.00193185138639 * sine2) / np.sqrt(1 - 0.00669437999013 * sine2)
        )
    double2 = 4 * sine2 * (1 - sine2)
    if formula == "grs-1967":
        return np.asarray(978031.846 * (1 + 0.0053024 * sine2 - 5.8e-6 * double2))
    if formula == "international-1930":
        return np.asarray(978049 * (1 + 0.0052884 * sine2 - 5.9e-6 * double2))
    triaxial = 27e-6 * (1 - sine2) * np.cos(np.radians(lon - 18)) ** 2
    return np.asarray(978052 * (1 + 0.005285 * sine2 - 7e-6 * double2 + triaxial))


def free_air_change(lat: Floats, height: Floats) -> Floats:
    """Normal gravity at `height` metres above the GRS80 ellipsoid, less that on it: about -0.31 a metre."""
    return _closed_form(lat, height) - _closed_form(lat, 0.0)


def _closed_form(lat: Floats, height: Floats | float) -> Floats:
    """Li and Götze (2001), Geophysics 66, 1660. u and s are the ellipsoidal coordinates u and sin² β."""
    a, b, spin = WGS84_AXIS, WGS84_AXIS * (1 - _GRS80_FLATTENING), _GRS80_ROTATION**2
    focus = np.sqrt(a**2 - b**2)
    across, up = meridian_plane(lat, height, _GRS80_FLATTENING)
    k = across**2 + up**2 - focus**2
    u = np.sqrt((k + np.sqrt(k**2 + 4 * focus**2 * up**2)) / 2)
    s, v = (up / u) ** 2, u**2 + focus**2
    q0 = ((1 + 3 * (b / focus) ** 2) * np.arctan(focus / b) - 3 * b / focus) / 2
    q1 = 3 * (1 + (u / focus) ** 2) * (1 - u / focus * np.arctan(focus / u)) - 1
    pull = (_GRS80_GM + spin * a**2 * focus * q1 * (s / 2 - 1 / 6) / q0) / v - spin * u * (1 - s)
    return np.asarray(1e5 * pull / np.sqrt((u**2 + focus**2 * s) / v))


def eotvos_at_height(lat: Floats, height: Floats, lon_rate: Floats, lat_rate: Floats) -> Floats:
    """To be added to gravity measured `height` metres above the ellipsoid; rates are in degrees a second.

    2 Ω Ve cos(lat) + Ve² / (N + h) + Vn² / (M + h): Harlan (1968), J. Geophys. Res. 73, 4675.
    """
    prime_vertical, meridian = (radius + height for radius in radii_of_curvature(lat))
    east, north = np.radians(lon_rate), np.radians(lat_rate)
    around = prime_vertical * np.cos(np.radians(lat)) ** 2 * east * (2 * _GRS80_ROTATION + east)
    return np.asarray(1e5 * (around + meridian * north**2))


def eotvos_correction(lat: Floats, azimuth: Floats, speed: Floats) -> Floats:
    """2 Ω V cos(lat) sin(azimuth) + V² / R, to be added to gravity measured at V m/s; 0 at rest."""
    coriolis = 2e5 * _ROTATION * np.cos(np.radians(lat)) * np.sin(np.radians(azimuth))
    return np.where(speed == 0, 0.0, speed * (coriolis + speed * (1e5 / _MEAN_RADIUS)))
