"""From a file's axes and values to a `Grid`: the part of reading that all formats of grids share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xproc import limits, notices, units
from xproc.errors import XprocError
from xproc.formats.grid_options import GridOptions
from xproc.formats.text.numbers import point_out_stand_in
from xproc.grids import crs as systems
from xproc.grids.grid import Grid, Nodes, Singles

DEGREES = "deg"
"""The unit of an `Axis` of longitude or latitude."""
_LARGEST_DATUM = 1e30


@dataclass(frozen=True)
class Axis:
    """Evenly spaced nodes (the centres of cells) in the file's order: `first` is that of row or column 0."""

    first: float
    last: float
    count: int
    unit: str = ""
    """A length in any spelling, or `DEGREES`. Empty if only the reference system tells."""
    stated_range: tuple[float, ...] = ()
    """The low and high bounds, if the file has them free of the nodes' rounding."""

    @classmethod
    def stepped(cls, first: float, step: float, count: int, unit: str = "") -> Axis:
        """A negative `step` runs west or south."""
        return cls(first, first + step * (count - 1), count, unit)

    @classmethod
    def through(cls, positions: np.ndarray, name: str, path: Path, unit: str = "") -> Axis:
        """From a list of positions, which may be rounded to their type. Longitudes may jump by 360."""
        if len(positions) < 2 or not 0 < np.ptp(positions) < np.inf:
            raise XprocError(f'the coordinate "{name}" does not hold two or more distinct numbers', path)
        rounding = 2 * np.spacing(np.abs(positions).max()) if positions.dtype.kind == "f" else 0
        for run in (listed := positions.astype(np.float64), np.unwrap(listed, period=360)):
            step, stray = np.ptp(run) / (len(run) - 1), np.abs(run - np.linspace(run[0], run[-1], len(run)))
            if stray.max() <= 0.01 * step + rounding:
                turn = 0 if run is listed else 360 * (int(run.max() > 360) - int(run.min() < -180))
                return cls(float(run[0] - turn), float(run[-1] - turn), len(run), unit)
            if units.standard_name(unit) in units.LENGTHS:
                break
        fix = "Resample the grid to even steps, for example with gdalwarp."
        raise XprocError(f'the coordinate "{name}" is not evenly spaced', path, fix=fix)

    @property
    def step(self) -> float:
        return abs(self.last - self.first) / (self.count - 1)

    def bounds(self, pixel: bool) -> tuple[float, float]:
        ends = np.sort([self.first, self.last]) + np.array([-0.5, 0.5]) * self.step * pixel
        fits = len(self.stated_range) == 2 and np.abs(self.stated_range - ends).max() < 0.01 * self.step
        low, high = self.stated_range if fits else ends
        return float(low), float(high)


def build_grid(
    path: Path,
    options: GridOptions,
    x: Axis,
    y: Axis,
    read: Callable[[], np.ndarray],
    *,
    pixel: bool = False,
    crs: str = "",
    name: str = "z",
    unit: str = "",
    title: str = "",
) -> Grid:
    """The grid that a file states, under the job's options.

    `read` is called only if the values are wanted and within the limit on size. It gives them unpacked,
    `y.count` by `x.count` in the axes' order, with NaN in gaps. `crs` is WKT or a code such as "EPSG:4326".
    """
    if not all(axis.count > 1 and 0 < axis.step < np.inf for axis in (x, y)):
        raise XprocError("a grid needs two or more distinct rows and columns, and this has not", path)
    limits.enforce("grid_nodes", float(x.count) * y.count, "the size of this grid", path)
    pixel = pixel if options.registration is None else options.registration == "pixel"
    nodes = _nodes(x, y, pixel, crs, options, path)
    if options.values:
        south_first = read()[:: 1 if y.first < y.last else -1, :: 1 if x.first < x.last else -1]
        values = _values(south_first, options, path)
    else:
        values = np.broadcast_to(np.float32("nan"), nodes.shape)
    if options.unit is not None or options.scale != 1:
        unit = options.unit or ""
    return Grid(values, nodes, name, unit, title)


def _nodes(x: Axis, y: Axis, pixel: bool, crs: str, options: GridOptions, path: Path) -> Nodes:
    """The job's keys come first, then the axes' units, then the file's reference system."""
    if not (options.horizontal_unit or options.geographic):
        x, y = _in_one_unit(x, y, path)
    nodes = Nodes(*x.bounds(pixel), *y.bounds(pixel), x.count, y.count, pixel)
    stated = x.unit if x.unit == y.unit else ""
    system = _system(options.crs or crs, path)
    could_be_degrees = max(abs(y.first), abs(y.last)) <= 90.001 and abs(x.last - x.first) <= 360 + 2 * x.step
    if options.geographic is not None or options.horizontal_unit:
        geographic = bool(options.geographic)
    elif system and (options.crs or stated not in (DEGREES, *units.LENGTHS)):
        geographic = system.geographic
    else:
        geographic = stated == DEGREES and could_be_degrees
        if stated == DEGREES and not geographic and not (system and system.unit):
            # GDAL labels the axes so when it knows no reference system.
            notices.warn("x and y are labelled as degrees but cannot be; set `horizontal_unit`", path.name)
    if geographic and not could_be_degrees:
        raise XprocError(
            f"x from {nodes.west:g} to {nodes.east:g} and y from {nodes.south:g} to {nodes.north:g} "
            "are not longitude and latitude",
            path,
            fix="Set geographic = false, and give `horizontal_unit`.",
        )
    if system and system.geographic != geographic:
        notices.warn("the reference system does not fit the units of x and y, and is left out", path.name)
        system = None
    unit = options.horizontal_unit or (stated if stated in units.LENGTHS else system.unit if system else "")
    unit = unit if unit in units.LENGTHS and not geographic else ""
    wkt = systems.in_unit(system.wkt, unit) if system else ""
    return replace(nodes, geographic=bool(geographic), unit=unit, crs=wkt)


def _in_one_unit(x: Axis, y: Axis, path: Path) -> tuple[Axis, Axis]:
    """If either is a length, both in the unit of x; in metres if that is an unusual one, such as "100 m"."""
    if not any(units.factor(axis.unit, "m") for axis in (x, y)):
        return replace(x, unit=units.standard_name(x.unit)), replace(y, unit=units.standard_name(y.unit))
    stated = x.unit or y.unit
    unit = next((name for name in units.LENGTHS if units.factor(stated, name) == 1), "m")

    def converted(axis: Axis) -> Axis:
        if (factor := units.factor(axis.unit or stated, unit)) is None:
            fix = "Correct the file, or state the unit of both with `horizontal_unit`."
            raise XprocError(f'x is in "{x.unit}" but y is in "{y.unit}"', path, fix=fix)
        ends = tuple(end * factor for end in axis.stated_range)
        return Axis(axis.first * factor, axis.last * factor, axis.count, unit, ends)

    return converted(x), converted(y)


def _system(text: str, path: Path) -> systems.System | None:
    try:
        return systems.described(text) if text else None
    except ValueError:
        notices.warn("the reference system was not understood, and is left out; set `crs`", path.name)
        return None


def _values(stored: np.ndarray, options: GridOptions, path: Path) -> Singles:
    with np.errstate(over="ignore"):
        values: Singles = np.require(stored, np.float32, ("C", "W"))
        if options.missing is not None:
            is_missing = values == np.float32(options.missing)
            notices.count("nodes that equal `missing`, taken as gaps", int(is_missing.sum()), path.name)
            values[is_missing] = np.nan
    if max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None)) >= _LARGEST_DATUM:
        is_dummy = np.abs(values) >= _LARGEST_DATUM
        message = "infinite values, or dummies such as -1e32, taken as gaps (`missing` declares a stand-in)"
        notices.count(message, int(is_dummy.sum()), path.name)
        values[is_dummy] = np.nan
    point_out_stand_in(values.ravel(), "the grid", path.name)  # type: ignore[arg-type]
    if (options.scale, options.offset) != (1, 0):
        values[:] = values * np.float64(options.scale) + options.offset
    return values
