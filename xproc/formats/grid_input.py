"""Reading a grid from netCDF: the COARDS/CF layout, and the flat one of GMT 3."""

from __future__ import annotations

import posixpath
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from xproc import limits, notices, units
from xproc.errors import XprocError, some_of, suggestion
from xproc.formats import cf
from xproc.formats.delimited.headings import heading_of
from xproc.formats.grid_axes import DEGREES, Axis, build_grid
from xproc.formats.grid_options import NO_OPTIONS, GridOptions
from xproc.grids.grid import Grid, Nodes

_GMT3_VARIABLES = ("/x_range", "/y_range", "/dimension", "/z")


def read_grid(path: Path, options: GridOptions = NO_OPTIONS) -> Grid:
    """The grid in a netCDF file."""
    with cf.reading(path) as file:
        z = file.variables["/z"] if _is_gmt3(file) else _chosen(file, options)
        offset = cf.numbers_in(file.attributes.get("node_offset", z.attributes.get("node_offset")))
        pixel, crs, turned = bool(offset.any()), "", False
        if _is_gmt3(file):
            (x, y), part = _gmt3_axes(file, pixel), _part(file, z, z.dimensions, options)
        else:
            plane = _plane(file, z)
            rows, columns = (axis for axis in map(file.axis, plane) if axis)
            limits.enforce(
                "grid_nodes", float(rows.shape[0]) * columns.shape[0], "the size of this grid", path
            )
            points = [cf.HORIZONTAL.get(axis.role) for axis in (rows, columns)]
            turned = points[0] != points[1] and (points[0] == "X" or points[1] == "Y")
            across, up = (rows, columns) if turned else (columns, rows)
            x, y, part = _axis(across, path), _axis(up, path), _part(file, z, plane, options)
            crs = "" if options.crs else file.reference_system(z, across)
            if not (len(offset) or options.registration):
                pixel = _looks_like_pixels(x, y, across, path)

        def read() -> np.ndarray:
            stored = z.values(part, np.float32)
            return stored.T if turned else stored.reshape(y.count, x.count)

        stated = {"name": z.label or z.name, "unit": z.unit, "title": str(file.attributes.get("title", ""))}
        return build_grid(path, options, x, y, read, pixel=pixel, crs=crs, **stated)


def holds_grid(path: Path) -> bool:
    """Whether a netCDF file is a grid. One that is damaged is left for its reader to report."""
    with suppress(XprocError), cf.reading(path) as file:
        return is_grid(file)
    return False


def is_grid(file: cf.File) -> bool:
    """Whether some variable runs along both x and y, or the file holds only arrays and their axes."""
    if _is_gmt3(file) or any(len(_horizontal(file, its)) > 1 for its in file):
        return True
    arrays = [its for its in file if len(its.shape) > 1]
    has_columns = any(len(its.shape) == 1 and not its.is_coordinate for its in file)
    return bool(arrays) and not has_columns and not any(its.role in ("lon", "x") for its in arrays)


def _is_gmt3(file: cf.File) -> bool:
    return file.variables.keys() >= set(_GMT3_VARIABLES) and len(file.variables["/z"].shape) == 1


def _horizontal(file: cf.File, z: cf.Variable) -> list[str]:
    def role(dimension: str) -> str:
        axis = file.axis(dimension)
        return (axis and axis.role) or heading_of(posixpath.basename(dimension)).role

    return [its for its in z.dimensions if role(its) in cf.HORIZONTAL] if len(z.shape) > 1 else []


def _plane(file: cf.File, z: cf.Variable) -> tuple[str, ...]:
    """The dimensions of the rows and columns, in the file's order: the last two, unless it says otherwise."""
    longer = [its for its, size in zip(z.dimensions, z.shape, strict=True) if size > 1]
    return tuple(next(its for its in (_horizontal(file, z), longer, z.dimensions) if len(its) > 1)[-2:])


def _chosen(file: cf.File, options: GridOptions) -> cf.Variable:
    """The variable that the job names, or else the first that holds data rather than coordinates."""
    bounds, name = file.listed_in("bounds", "climatology"), options.variable
    arrays = [its for its in file if its.is_number and len(its.shape) > 1 and its not in bounds]
    grids = [its for its in arrays if all(map(file.axis, _plane(file, its)))]
    if name is not None:
        if not (arrays := [its for its in file.called(name) if its in arrays]):
            known = (its.path[1:] for its in grids)
            raise XprocError(
                f'there is no grid called "{name}"', file.path, fix=suggestion(name, known, "grids")
            )
        grids = [its for its in arrays if its in grids]
    else:
        auxiliary, ancillary = file.listed_in("coordinates"), file.listed_in("ancillary_variables")
        grids = (
            [its for its in grids if its not in auxiliary] if is_grid(file) or not _has_track(file) else []
        )
        grids = [its for its in grids if its.role not in cf.HORIZONTAL] or grids
        grids = [its for its in grids if its not in ancillary] or grids
    if not grids:
        raise XprocError(
            "there is no grid here: no two-dimensional variable that has its coordinates",
            file.path,
            fix='Name a grid file, or make a grid from a table with do = "grid".',
        )
    first = min(grids, key=lambda z: bool(_levels(z, _plane(file, z))) != ((options.level or 1) > 1))
    if len(grids) > 1:
        message = f'the file holds several grids, and "{first.path[1:]}" was read; choose with `variable`'
        notices.warn(message, file.path.name)
    return first


def _has_track(file: cf.File) -> bool:
    along = {(its.dimensions, its.role) for its in file if len(its.shape) == 1}
    return any((dimensions, "lat") in along for dimensions, role in along if role == "lon")


def _levels(z: cf.Variable, plane: tuple[str, ...]) -> dict[str, int]:
    """The size of each further dimension that leaves a choice."""
    return {
        its: size for its, size in zip(z.dimensions, z.shape, strict=True) if its not in plane and size != 1
    }


def _part(
    file: cf.File, z: cf.Variable, plane: tuple[str, ...], options: GridOptions
) -> tuple[slice | int, ...]:
    """The index of the level that the job picks."""
    levels, level = _levels(z, plane), options.level
    names = [f'"{posixpath.basename(dimension)}"' for dimension in levels]
    if len(levels) > 1:
        cause = f'"{z.name}" has levels along both {" and ".join(names)}, and `level` picks along one'
        raise XprocError(cause, file.path, fix="Cut out one of them, for example with ncks or xarray.")
    if not levels and (level or 1) > 1:
        raise XprocError(f'"{z.name}" has only one level', file.path, fix="Remove `level`.")
    for dimension, count in levels.items():
        if level is None or level > count:
            axis = file.axis(dimension)
            at = (
                f", at {some_of(f'{its:g}' for its in axis.positions())} {axis.unit}".rstrip() if axis else ""
            )
            cause = f'"{z.name}" has {count:,} levels along its third dimension, {names[0]}{at}'
            raise XprocError(cause, file.path, fix=f"Pick one with `level`, from 1 to {count}.")
    return tuple(
        slice(None) if its in plane else (level or 1) - 1 if its in levels else 0 for its in z.dimensions
    )


def _unit(variable: cf.Variable) -> str:
    is_angle = variable.role in ("lon", "lat") and variable.unit.lower()[:3] in ("", "deg")
    return DEGREES if is_angle else "" if units.standard_name(variable.unit) == DEGREES else variable.unit


def _axis(variable: cf.Variable, path: Path) -> Axis:
    axis = Axis.through(variable.positions(), variable.name, path, _unit(variable))
    return replace(axis, stated_range=tuple(map(float, variable.numbers("actual_range"))))


def _gmt3_axes(file: cf.File, pixel: bool) -> tuple[Axis, Axis]:
    """The values are one vector, the north row first, and a range includes the cells of a pixel grid."""
    x, y, dimension, z = (file.variables[name] for name in _GMT3_VARIABLES)
    across, up, counts = (
        np.ravel(its.values()) if its.is_number else np.empty(0) for its in (x, y, dimension)
    )
    is_sound = all(len(ends) == 2 and 0 < ends[1] - ends[0] < np.inf for ends in (across, up))
    if not (
        is_sound and z.is_number and len(counts) == 2 and counts.min() > 1 and counts.prod() == z.shape[0]
    ):
        raise XprocError("the ranges and dimensions of this GMT 3 grid do not fit its values", file.path)
    nodes = Nodes(across[0], across[1], up[0], up[1], int(counts[0]), int(counts[1]), pixel)
    return (
        Axis(nodes.x[0], nodes.x[-1], nodes.columns, _unit(x), tuple(across)),
        Axis(nodes.y[-1], nodes.y[0], nodes.rows, _unit(y), tuple(up)),
    )


def _looks_like_pixels(x: Axis, y: Axis, across: cf.Variable, path: Path) -> bool:
    """GMT's guess when the file gives no range: the nodes lie half a step off the multiples of the step."""
    if x.stated_range or any(abs(axis.first / axis.step % 1 - 0.5) > 0.01 for axis in (x, y)):
        return False
    if "bounds" not in across.attributes:
        notices.warn("the file states no registration, and was taken as pixel; set `registration`", path.name)
    return True
