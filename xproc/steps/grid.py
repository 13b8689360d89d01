"""`grid`: block means or medians of a table's column, and a minimum-curvature surface through them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from xproc import limits, notices, units
from xproc.errors import XprocError, suggestion
from xproc.formats.table import Table, as_column
from xproc.grids import crs
from xproc.grids.blocks import Blocks, Points, block_means, block_medians, in_cells
from xproc.grids.coverage import bounds_of, far_from, snapped
from xproc.grids.curvature import surface
from xproc.grids.grid import EARTH_RADIUS, Grid, Nodes
from xproc.job.quantities import Spacing
from xproc.job.steps.grid import Gridding
from xproc.libraries import pyproj
from xproc.steps.context import Context, Output, Result
from xproc.steps.grid_results import grid_metrics, grid_output, warn_of_latitudes

_ROWS_AT_ONCE = 1_000_000
_SPACINGS_UNMASKED = 10
_MOST_SCALE_ERROR = 0.5
"""A surface bears far more of it than a spectrum does, but not what there is near a pole."""


@dataclass(frozen=True)
class _Records:
    """The usable records of a table, which can be gone through many times, part by part."""

    table: Table
    step: Gridding
    axes: tuple[str, str]
    geographic: bool
    unit: str
    """Of Cartesian x and y; empty if unknown."""
    wkt: str
    factors: tuple[float, float, float]
    """From the table's units of x, y and the values to the grid's."""

    def __iter__(self) -> Iterator[Points]:
        return (points for points, _ in self.with_losses())

    def with_losses(self) -> Iterator[tuple[Points, int]]:
        """Usable records, and how many beside them were not."""
        names = [*self.axes, self.step.column, *([self.step.weight] if self.step.weight else [])]
        for frame in self.table.frames(list(dict.fromkeys(names))):
            for rows in frame.iter_slices(_ROWS_AT_ONCE):
                x, y, value, *given = (as_column(rows[name]) for name in names)
                x, y, value = (
                    a if f == 1 else a * f for a, f in zip((x, y, value), self.factors, strict=True)
                )
                weight = given[0] if given else np.broadcast_to(1.0, len(x))
                if (weight < 0).any():
                    raise XprocError(
                        f'the weights in "{self.step.weight}" include {np.nanmin(weight):g}',
                        fix="Give weights of 0 or more.",
                    )
                usable = np.isfinite(x + y + weight) & (np.abs(value) < 1e37) & (weight > 0)
                if self.geographic:
                    usable &= np.abs(y) <= 90
                kept = slice(None) if usable.all() else usable
                yield Points(x[kept], y[kept], value[kept], weight[kept]), int((~usable).sum())

    def measured(self, distance: Spacing) -> float:
        """A distance in degrees of arc, or in the unit of x and y."""
        if self.geographic:
            if not distance.unit:
                raise XprocError(Spacing.missing_unit(distance.written))
            return distance if distance.is_angle else math.degrees(distance / EARTH_RADIUS)
        if distance.is_angle:
            raise XprocError(
                f'"{distance.written}" is an angle, but the grid has x and y, not lon and lat',
                fix='Give a length, or crs = "EPSG:4326" if x and y are degrees.',
            )
        return distance.in_data_units(units.LENGTHS.get(self.unit), "`horizontal_unit`")


def run(step: Gridding, context: Context) -> Result[Grid]:
    records = _records(step, context.value(step.table))
    nodes = _nodes(step, records)
    blocks, used = _blocks(step, records, nodes)
    if step.method == "blocks":
        values = np.full(nodes.shape, np.nan, np.float32)
        values.flat[blocks.node] = blocks.value
        values = nodes.repeated(values)
    else:
        warn_of_latitudes(nodes, _MOST_SCALE_ERROR)
        values = surface(blocks, nodes, step.tension)
        if step.mask:
            usual = _SPACINGS_UNMASKED * max(nodes.dx * nodes.squeeze, nodes.dy)
            is_far = far_from(
                blocks, nodes, records.measured(step.max_distance) if step.max_distance else usual
            )
            notices.count("nodes masked for being far from the data", int(is_far.sum()))
            values[is_far] = np.nan
    for bound, is_beyond in ((step.min, np.less), (step.max, np.greater)):
        if bound is not None:
            is_held = is_beyond(values, bound)
            notices.count("nodes beyond `min` or `max`, set to that bound", int(is_held.sum()))
            values[is_held] = bound
    unit = records.table.units.get(step.column, "") if step.unit is None else step.unit
    grid = Grid(values, nodes, step.column, unit)
    metrics = {"records": used, "blocks": len(blocks.node)} | grid_metrics(grid, context.workers)
    return Result(grid, metrics, units={"z": unit})


def outputs(step: Gridding, result: Result[Grid]) -> Iterator[Output]:
    return (grid_output(name, result.value, step.compression) for name in step.save)


def axes_of(step: Gridding, columns: Collection[str], is_projected: bool = False) -> tuple[str, str]:
    """The columns of position. Raises if the table lacks these, the values or the weights."""
    pairs, wanted = [("lon", "lat"), ("x", "y")], "lon and lat, or x and y"
    if step.horizontal_unit or (step.crs and not crs.described(step.crs).geographic):
        pairs, wanted = pairs[1:], "x and y, which `horizontal_unit` or a projected `crs` describes"
    elif is_projected and not step.crs and not step.spacing[0].is_angle:
        pairs.reverse()
    for name in (step.column, step.weight or step.column):
        if name not in columns:
            fix = suggestion(name, columns, "columns")
            raise XprocError(f'the table "{step.table}" has no column "{name}"', fix=fix)
    for pair in pairs:
        if set(pair) <= set(columns):
            return pair
    raise XprocError(f'the table "{step.table}" has no columns {wanted}', fix="Add them to its columns.")


def _records(step: Gridding, table: Table) -> _Records:
    schema = table.schema if table.parts else {}
    axes = axes_of(step, schema, is_projected=bool(table.crs))
    own = table.crs if axes == ("x", "y") else ""
    if step.crs and own and not _is_same_system(step.crs, own):
        raise XprocError(
            f'x and y of "{step.table}" are in another reference system than `crs`',
            fix="Remove `crs`, or change the system with a `project` operation.",
        )
    system = crs.described(step.crs or own) if step.crs or own else None
    for name in (*axes, step.column, step.weight or step.column):
        if not schema[name].is_numeric():
            raise XprocError(f'the column "{name}" does not hold numbers', fix="Name one that does.")
    geographic = system.geographic if system else axes == ("lon", "lat")
    stated = [units.standard_name(table.units.get(axis, "")) for axis in axes]
    lengths = [step.horizontal_unit, *stated, system and system.unit]
    unit = "" if geographic else next((name for name in lengths if name and name in units.LENGTHS), "")
    factors = (
        _factor(table, axes[0], unit),
        _factor(table, axes[1], unit),
        _factor(table, step.column, step.unit),
    )
    return _Records(table, step, axes, geographic, unit, system.wkt if system else "", factors)


def _is_same_system(one: str, two: str) -> bool:
    """However each is written, and whatever the unit of its axes."""
    first, second = (pyproj.CRS(crs.in_unit(text, "m")) for text in (one, two))
    return first.equals(second) or pyproj.Proj(first).definition == pyproj.Proj(second).definition


def _factor(table: Table, column: str, unit: str | None) -> float:
    """From the unit that a column states, if any, to the one that the grid has."""
    if not unit or not (stated := table.units.get(column)):
        return 1.0
    if (factor := units.factor(stated, unit)) is None:
        notices.warn(f'"{stated}" cannot be converted to "{unit}", so the numbers were kept', column)
    return factor or 1.0


def _nodes(step: Gridding, records: _Records) -> Nodes:
    geographic, pixel = records.geographic, step.registration == "pixel"
    west, east, south, north = (
        step.region.bounds(geographic) if step.region else bounds_of(records, geographic)
    )
    if step.weight and not any(len(points.x) for points in records):
        fix = "Correct the weights, or remove `weight`."
        raise XprocError(
            f'no record with a position and a value has a weight above 0 in "{step.weight}"', fix=fix
        )
    if not math.isfinite(west):
        raise XprocError(f'no record of "{step.table}" has both a position and a value of "{step.column}"')
    if west >= east + (step.region is None) or (
        geographic and (east - west > 360 or max(-south, north) > 90)
    ):
        fix = "Give west below east, at most 360 degrees apart, and latitudes from -90 to 90."
        raise XprocError("the region is not a box on the map", fix=fix)
    dx, dy = records.measured(step.spacing[0]), records.measured(step.spacing[-1])
    if geographic and not step.spacing[0].is_angle:
        dx /= max(math.cos(math.radians((south + north) / 2)), 1e-3)
    limits.enforce(
        "grid_nodes", ((east - west) / dx + 1) * ((north - south) / dy + 1), "the grid at this spacing"
    )
    if step.region is None:
        (west, east), (south, north) = snapped(west, east, dx), snapped(south, north, dy)
    across, up = (
        max(math.ceil(span - 1e-4), 1 + pixel) for span in ((east - west) / dx, (north - south) / dy)
    )
    if abs(west + across * dx - east) > 1e-4 * dx or abs(south + up * dy - north) > 1e-4 * dy:
        east, north = west + across * dx, south + up * dy
        notices.warn("the region was widened to the east or north, to hold a whole number of spacings")
    if geographic and (east - west > 360 + 1e-9 or max(-south, north) > 90 + 1e-9):
        east, south, north = min(east, west + 360), max(south, -90), min(north, 90)
        across, up = max(round((east - west) / dx), 2), max(round((north - south) / dy), 2)
        notices.warn("the grid was cut at a pole or at 360 degrees, and its spacing changed to fit")
    west, east, south, north = (float(f"{edge:.15g}") for edge in (west, east, south, north))
    return Nodes(
        west,
        east,
        south,
        north,
        across + 1 - pixel,
        up + 1 - pixel,
        pixel,
        geographic,
        records.unit,
        records.wkt,
    )


def _blocks(step: Gridding, records: _Records, nodes: Nodes) -> tuple[Blocks, int]:
    """The blocks, and the number of records in them."""
    counts: dict[int, tuple[int, int, int]] = {}

    def placed() -> Iterator[Blocks]:
        for part, (points, unusable) in enumerate(records.with_losses()):
            inside = in_cells(points, nodes)
            counts[part] = len(inside.node), len(points.x) - len(inside.node), unusable
            yield inside

    rows = sum(len(frame) for frame in records.table.frames(records.axes[:1]))
    blocks = block_medians(placed, rows) if step.block == "median" and rows else block_means(placed(), nodes)
    used, outside, unusable = (sum(count[kind] for count in counts.values()) for kind in range(3))
    notices.count("records without a position, a value or a weight, left out", unusable)
    notices.count("records outside the region, left out", outside)
    if not used:
        raise XprocError(
            f'no record with a value of "{step.column}" lies in the region', fix="Correct `region`."
        )
    return blocks, used
