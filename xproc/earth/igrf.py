"""Total intensity of the International Geomagnetic Reference Field, 14th generation, at sea level.

Summing 195 harmonics for every record is slow. Within a tile of ten degrees and five years the squared
intensity is very smooth in position, and exactly quadratic in time. So the harmonics are summed at the tile's
Chebyshev nodes, and records are read off the polynomial through them, which is within 0.001 nT of the sum.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from xproc.arrays import Floats
from xproc.earth.tables import reference_table

FIRST_YEAR, LAST_YEAR = 1900.0, 2030.0

_REFERENCE_RADIUS = 6371.2  # km
_A2, _B2 = 6378.137**2, 6356.752314245**2  # WGS-84 semi-axes squared, km²
_ORDERS = np.arange(14)
_TILE, _COLUMNS, _ROWS, _YEARS = 10.0, 36, 18, 5.0
_NODES = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
_TIME_NODES = np.array([-1.0, 0.0, 1.0])
_BLOCK = 4096


def total_intensity(lon: Floats, lat: Floats, year: Floats) -> Floats:
    """nT on the WGS-84 ellipsoid at decimal years; NaN outside 1900 to 2030."""
    usable = np.flatnonzero((year >= FIRST_YEAR) & (year <= LAST_YEAR) & np.isfinite(lon) & (abs(lat) <= 90))
    lon = lon[usable]
    column, east = _cells((lon - 360 * np.floor(lon / 360)) / _TILE, _COLUMNS)
    row, north = _cells((lat[usable] + 90) / _TILE, _ROWS)
    epoch, later = _cells((year[usable] - FIRST_YEAR) / _YEARS, round((LAST_YEAR - FIRST_YEAR) / _YEARS))
    tiles = ((epoch * _ROWS + row) * _COLUMNS + column).astype(np.uint16)
    order = np.argsort(tiles, kind="stable")
    squared = np.full(len(year), np.nan)
    for members in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        for start in range(0, len(members), _BLOCK):
            block, first = members[start : start + _BLOCK], members[0]
            polynomial = _polynomial(int(epoch[first]), int(row[first]), int(column[first]))
            squared[usable[block]] = _evaluated(polynomial, east[block], north[block], later[block])
    return np.asarray(np.sqrt(squared))


def _cells(position: Floats, count: int) -> tuple[Floats, Floats]:
    """Which unit cell each position is in, and where in it, from -1 to 1."""
    cell = np.minimum(np.floor(position), count - 1)
    return cell, 2 * (position - cell) - 1


def _evaluated(polynomial: Floats, east: Floats, north: Floats, later: Floats) -> Floats:
    powers = np.ones((len(_NODES), len(east)))
    for power in range(1, len(_NODES)):
        np.multiply(powers[power - 1], east, out=powers[power])
    terms = (polynomial @ powers).reshape(len(_NODES), len(_TIME_NODES), -1)
    by_time = terms[-1]
    for term in terms[-2::-1]:
        by_time *= north
        by_time += term
    return np.asarray(by_time[0] + later * (by_time[1] + later * by_time[2]))


@lru_cache(maxsize=4096)
def _polynomial(epoch: int, row: int, column: int) -> Floats:
    """Coefficients of a tile's squared intensity: rows are powers of north and time, columns of east."""
    start, end = reference_table("igrf14")["gauss"][epoch : epoch + 2] / 100
    gauss = start + (end - start) * (_TIME_NODES[:, None, None, None] + 1) / 2
    angles = np.radians(_TILE * (column + (_NODES + 1) / 2)) * _ORDERS[:, None]
    g, h = np.einsum("cynm,tknm->kcytm", _latitude_terms(row), gauss)
    cosine, sine = np.cos(angles), np.sin(angles)
    squared = ((g[:2] @ cosine + h[:2] @ sine) ** 2).sum(axis=0) + (g[2] @ sine - h[2] @ cosine) ** 2
    in_space, in_time = (np.linalg.inv(np.vander(n, increasing=True)) for n in (_NODES, _TIME_NODES))
    return np.asarray(np.kron(in_space, in_time) @ squared.reshape(-1, len(_NODES)) @ in_space.T)


@cache
def _latitude_terms(row: int) -> Floats:
    """The radial, southward and eastward field of each harmonic: [component, node, degree, order].

    Alken and others (2021), Earth, Planets and Space 73:49, equation 1, with Schmidt's normalisation.
    """
    lat = np.radians(_TILE * (row + (_NODES + 1) / 2) - 90)
    normal = 1 / np.sqrt(_A2 * np.cos(lat) ** 2 + _B2 * np.sin(lat) ** 2)
    across, up = _A2 * normal * np.cos(lat), _B2 * normal * np.sin(lat)
    radius = np.hypot(across, up)
    sine, cosine = across / radius, up / radius  # Of the geocentric colatitude.
    p, slope = np.zeros((2, len(_ORDERS), len(_ORDERS), len(lat)))
    p[0, 0] = 1
    for n in _ORDERS[1:]:
        diagonal = np.sqrt(1 - 0.5 / n) if n > 1 else 1.0
        p[n, n] = diagonal * sine * p[n - 1, n - 1]
        slope[n, n] = diagonal * (sine * slope[n - 1, n - 1] + cosine * p[n - 1, n - 1])
        m = _ORDERS[:n, None]
        one_back, two_back = (
            (2 * n - 1) / np.sqrt(n**2 - m**2),
            np.sqrt(((n - 1) ** 2 - m**2) / (n**2 - m**2)),
        )
        p[n, :n] = one_back * cosine * p[n - 1, :n] - two_back * p[n - 2, :n]
        slope[n, :n] = (
            one_back * (cosine * slope[n - 1, :n] - sine * p[n - 1, :n]) - two_back * slope[n - 2, :n]
        )
    degree = _ORDERS[:, None, None]
    terms = np.array([(degree + 1) * p, -slope, _ORDERS[:, None] * p / sine])
    return np.asarray(np.moveaxis(terms * (_REFERENCE_RADIUS / radius) ** (degree + 2), -1, 1))
