"""Carter's (1980) tables: true depth from an echo's travel time, in 85 areas of the ocean."""

from __future__ import annotations

from functools import cache

from xproc.arrays import Floats, Integers
from xproc.earth.tables import reference_table
from xproc.libraries import np

NOMINAL_SPEED = 1500.0
"""The speed of sound, in m/s, that the tables correct from."""
_STEP = 100.0


def carter_depth(lon: Floats, lat: Floats, twt: Floats) -> Floats:
    """True depth in metres for a two-way time in seconds; NaN beyond the area's table.

    The tables are entered with the nominal depth in whole metres.
    """
    depths = _depths()
    # By way of milliseconds, so that a tie at half a metre falls as it does in GMT.
    steps = np.rint(1000 * twt * (NOMINAL_SPEED / 2000)) / _STEP
    usable = (twt >= 0) & (steps < depths.shape[1] - 1) & np.isfinite(lon + lat)
    area, steps = _areas(lon[usable], lat[usable]), steps[usable]
    below, above = (depths[area, end(steps).astype(np.int64)] for end in (np.floor, np.ceil))
    depth = np.full(len(twt), np.nan)
    depth[usable] = below + (above - below) * (steps - np.floor(steps))
    return depth


def carter_travel_time(lon: Floats, lat: Floats, depth: Floats) -> Floats:
    """Two-way time in seconds for a true depth in metres; NaN beyond the area's table."""
    usable = np.flatnonzero(np.isfinite(lon + lat + depth))
    areas = _areas(lon[usable], lat[usable])
    nominal: Floats = np.full(len(depth), np.nan)
    for area in np.unique(areas):
        true, inside = _depths()[area], usable[areas == area]
        true = true[~np.isnan(true)]
        nominal[inside] = np.interp(depth[inside], true, _STEP * np.arange(len(true)), np.nan, np.nan)
    return nominal / (NOMINAL_SPEED / 2)


@cache
def _depths() -> Floats:
    depths = reference_table("carter")["depths"]
    return np.where(depths < 0, np.nan, depths)


def _areas(lon: Floats, lat: Floats) -> Integers:
    rows = np.clip(np.floor(lat) + 90, 0, 179).astype(np.int64)
    return np.asarray(
        reference_table("carter")["areas"][rows, np.floor(lon).astype(np.int64) % 360], np.int64
    )
