"""The International Geomagnetic Reference Field (IGRF), generations 12 to 14.

Summing 195 harmonics for every record is slow. Within a tile of ten degrees, five years and ten kilometres of
height the field is very smooth. So the harmonics are summed at the tile's Chebyshev nodes, and records are
read off the polynomial through them, which is within 0.001 nT of the sum.

Positions are geodetic, on WGS-84. Heights are in metres above the ellipsoid, and times are decimal years.
"""

from __future__ import annotations

import math
from functools import lru_cache, reduce
from typing import Literal

from xproc.arrays import Floats
from xproc.earth.ellipsoid import meridian_plane
from xproc.earth.tables import reference_table
from xproc.libraries import np

Generation = Literal[12, 13, 14]
LATEST: Generation = 14
FIRST_YEAR, LAST_YEAR = 1900.0, 2030.0

_Quantity = Literal["north", "east", "down", "squared intensity"]
_REFERENCE_RADIUS = 6371200.0
_ORDERS = 14
"""How many there are, from 0 to 13."""
_TILE, _COLUMNS, _ROWS, _YEARS, _LAYER = 10.0, 36, 18, 5.0, 10_000.0
_EPOCHS = round((LAST_YEAR - FIRST_YEAR) / _YEARS)
_NODES = tuple(math.cos(math.pi * (k + 0.5) / 8) for k in range(8))
_THREE_NODES = (-1.0, 0.0, 1.0)  # Enough for time and height.
_BLOCK = 4096


def last_predicted_year(generation: int) -> float:
    """After this year, a generation's secular variation is carried on beyond what it was made for."""
    return float(reference_table(f"igrf{generation}")["epochs"][-1])


def total_intensity(
    lon: Floats, lat: Floats, year: Floats, height: Floats | None = None, generation: int = LATEST
) -> Floats:
    """In nT; NaN outside 1900 to 2030."""
    return np.asarray(np.sqrt(_from_tiles("squared intensity", lon, lat, year, height, generation)))


def direction(
    lon: Floats, lat: Floats, year: Floats, height: Floats | None = None, generation: int = LATEST
) -> tuple[Floats, Floats]:
    """Inclination (positive down) and declination (east of north) in degrees; NaN outside 1900 to 2030."""
    components: tuple[_Quantity, ...] = ("north", "east", "down")
    north, east, down = (_from_tiles(name, lon, lat, year, height, generation) for name in components)
    return np.degrees(np.arctan2(down, np.hypot(north, east))), np.degrees(np.arctan2(east, north))


def _from_tiles(
    quantity: _Quantity, lon: Floats, lat: Floats, year: Floats, height: Floats | None, generation: int
) -> Floats:
    is_known = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & np.isfinite(lon) & (abs(lat) <= 90)
    usable = np.flatnonzero(is_known if height is None else is_known & (height > -1e6) & (height < 1e9))
    lon = lon[usable]
    column, east = _cells((lon - 360 * np.floor(lon / 360)) / _TILE, _COLUMNS)
    row, north = _cells((lat[usable] + 90) / _TILE, _ROWS)
    epoch, later = _cells((year[usable] - FIRST_YEAR) / _YEARS, _EPOCHS)
    places = [east, north, later]
    tiles: np.ndarray = ((epoch * _ROWS + row) * _COLUMNS + column).astype(np.uint16)  # Sorts fastest.
    if height is not None:
        layer, higher = _cells(height[usable] / _LAYER + 0.5, np.inf)
        places, tiles = [*places, higher], tiles + layer * 2**16
    order = np.argsort(tiles, kind="stable")
    values = np.full(len(year), np.nan)
    for members in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        for start in range(0, len(members), _BLOCK):
            block, first = members[start : start + _BLOCK], members[0]
            tile = int(column[first]), int(row[first]), int(epoch[first])
            polynomial = _polynomial(
                quantity, generation, *tile, None if height is None else int(layer[first])
            )
            values[usable[block]] = _evaluated(polynomial, *(place[block] for place in places))
    return values


def _cells(position: Floats, count: float) -> tuple[Floats, Floats]:
    """Which unit cell each position is in, and where in it, from -1 to 1."""
    cell = np.minimum(np.floor(position), count - 1)
    return cell, 2 * (position - cell) - 1


def _evaluated(polynomial: Floats, east: Floats, *others: Floats) -> Floats:
    powers = np.ones((len(_NODES), len(east)))
    for power in range(1, len(_NODES)):
        np.multiply(powers[power - 1], east, out=powers[power])
    terms = (polynomial.reshape(-1, len(_NODES)) @ powers).reshape(*polynomial.shape[:-1], -1)
    for place in others:  # Horner's rule, along one axis after another.
        total = terms[-1]
        for term in terms[-2::-1]:
            total *= place
            total += term
        terms = total
    return np.asarray(terms).reshape(-1)


@lru_cache(maxsize=4096)
def _polynomial(
    quantity: _Quantity, generation: int, column: int, row: int, epoch: int, layer: int | None
) -> Floats:
    """Coefficients of a tile, by powers of north, time, height and east. Without a layer, at height 0."""
    table = reference_table(f"igrf{generation}")["gauss"]
    last = min(epoch, len(table) - 2)
    start, end = table[last : last + 2] / 100
    gauss = start + (end - start) * (epoch - last + np.add(_THREE_NODES, 1)[:, None, None, None] / 2)
    angles = np.radians(_TILE * (column + np.add(_NODES, 1) / 2)) * np.arange(_ORDERS)[:, None]
    levels = np.zeros(1) if layer is None else np.array(_THREE_NODES)
    terms = np.array([_latitude_terms(row, _LAYER * ((layer or 0) + level / 2)) for level in levels])
    g, h = np.einsum("zcynm,tknm->kcytzm", terms, gauss)
    cosine, sine = np.cos(angles), np.sin(angles)
    (north, down), east = g[:2] @ cosine + h[:2] @ sine, g[2] @ sine - h[2] @ cosine
    squared = north**2 + down**2 + east**2
    at_nodes = {"north": north, "east": east, "down": down, "squared intensity": squared}[quantity]
    fits = [np.linalg.inv(np.vander(nodes, increasing=True)) for nodes in (_NODES, _THREE_NODES, levels)]
    polynomial = reduce(np.kron, fits) @ at_nodes.reshape(-1, len(_NODES)) @ fits[0].T
    return np.asarray(polynomial).reshape(at_nodes.shape)


@lru_cache(maxsize=256)
def _latitude_terms(row: int, height: float) -> Floats:
    """The northward, downward and eastward field of each harmonic: [component, node, degree, order].

    Alken and others (2021), Earth, Planets and Space 73:49, equation 1, with Schmidt's normalisation.
    """
    lat = _TILE * (row + np.add(_NODES, 1) / 2) - 90
    across, up = meridian_plane(lat, height)
    radius = np.hypot(across, up)
    sine, cosine = across / radius, up / radius  # Of the geocentric colatitude.
    orders = np.arange(_ORDERS)
    p, slope = np.zeros((2, _ORDERS, _ORDERS, len(lat)))
    p[0, 0] = 1
    for n in orders[1:]:
        diagonal = np.sqrt(1 - 0.5 / n) if n > 1 else 1.0
        p[n, n] = diagonal * sine * p[n - 1, n - 1]
        slope[n, n] = diagonal * (sine * slope[n - 1, n - 1] + cosine * p[n - 1, n - 1])
        m = orders[:n, None]
        one_back, two_back = (
            (2 * n - 1) / np.sqrt(n**2 - m**2),
            np.sqrt(((n - 1) ** 2 - m**2) / (n**2 - m**2)),
        )
        p[n, :n] = one_back * cosine * p[n - 1, :n] - two_back * p[n - 2, :n]
        slope[n, :n] = (
            one_back * (cosine * slope[n - 1, :n] - sine * p[n - 1, :n]) - two_back * slope[n - 2, :n]
        )
    degree = orders[:, None, None]
    tilt = np.radians(lat) - np.arctan2(up, across)  # From the geocentric vertical to the geodetic.
    north, down = slope, -(degree + 1) * p
    terms = np.array(
        [
            north * np.cos(tilt) + down * np.sin(tilt),
            down * np.cos(tilt) - north * np.sin(tilt),
            orders[:, None] * p / sine,
        ]
    )
    return np.asarray(np.moveaxis(terms * (_REFERENCE_RADIUS / radius) ** (degree + 2), -1, 1))
