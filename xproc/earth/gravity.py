"""Normal gravity and the Eötvös correction, in mGal."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from xproc.arrays import Floats

GravityFormula = Literal["heiskanen-1924", "international-1930", "grs-1967", "grs-1980"]
FORMULA_CODES: dict[str, str] = {name: str(code) for code, name in enumerate(get_args(GravityFormula), 1)}
"""The number that stands for each formula in an MGD77 header."""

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


def eotvos_correction(lat: Floats, azimuth: Floats, speed: Floats) -> Floats:
    """2 Ω V cos(lat) sin(azimuth) + V² / R, to be added to gravity measured at V m/s; 0 at rest."""
    coriolis = 2e5 * _ROTATION * np.cos(np.radians(lat)) * np.sin(np.radians(azimuth))
    return np.where(speed == 0, 0.0, speed * (coriolis + speed * (1e5 / _MEAN_RADIUS)))
