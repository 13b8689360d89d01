"""Reading a binary grid with GDAL, through rasterio.

GDAL can follow a file to others, and open those with any driver, some of which run code or reach the
network. So it gets one named driver and is shown no file beside the grid: xproc reads those itself.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from xproc import limits, notices, units
from xproc.errors import XprocError, suggestion
from xproc.formats.grid_axes import Axis
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters.raster import DAMAGED, Raster
from xproc.formats.text.files import UNPACKERS, read_bytes
from xproc.libraries import pyproj, rasterio

ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
"""GDAL's settings under which it neither reads nor writes a file beside the grid."""

Transform = tuple[float, ...]
"""a to f: the corner of cell (column, row) lies at x = a column + b row + c, y = d column + e row + f."""


@contextmanager
def opened(path: Path, driver: str, content: bytes | None = None) -> Iterator[Any]:
    """The dataset in a file, or in `content` that stands for it. GDAL's errors are given the file's name."""
    if content is None and path.suffix.lower() in UNPACKERS:
        content = read_bytes(path)
    with rasterio.Env(**ALONE), ExitStack() as stack:
        try:
            source = (
                path.absolute() if content is None else stack.enter_context(rasterio.MemoryFile(content)).name
            )
            with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
                dataset = stack.enter_context(rasterio.open(source, driver=driver))
            if dataset.tags(ns="OVERVIEWS"):
                fix = "Copy it with gdal_translate, if you trust it."
                raise XprocError("it refers to another file for its overviews", path, fix=fix)
            yield dataset
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeDecodeError) as error:
            reason = str(error.__cause__ or error).replace(str(path.absolute()), path.name).strip(" .\n")
            raise XprocError(f"cannot be read ({reason})", path, fix=DAMAGED) from None


def raster_of(dataset: Any, path: Path, options: GridOptions, transform: Transform | None = None) -> Raster:
    """The band that `variable` names or `level` numbers, placed by `transform` if not by the file."""
    band = _band(dataset, options, path)
    colours = {colour.name for colour in dataset.colorinterp}
    if colours & {"red", "palette"} or "complex" in dataset.dtypes[band - 1]:
        cause = "holds colours, not values" if colours & {"red", "palette"} else "holds complex numbers"
        raise XprocError(cause, path, fix="Name the grid that it was made from.")
    limits.enforce("grid_nodes", math.prod(dataset.block_shapes[band - 1]), "the size of its tiles", path)
    crs, unit = dataset.crs.to_wkt() if dataset.crs else "", ""
    if crs and not (dataset.crs.is_projected or dataset.crs.is_geographic):
        # A local system states only a unit.
        crs, unit = "", _local_unit(crs)
    x, y, rotation = _axes(transform or tuple(dataset.transform), dataset.shape, path)
    return Raster(
        replace(x, unit=unit),
        replace(y, unit=unit),
        lambda: dataset.read(band),
        gap=dataset.nodatavals[band - 1],
        scale=dataset.scales[band - 1],
        offset=dataset.offsets[band - 1],
        rotation=rotation,
        pixel=dataset.tags().get("AREA_OR_POINT") != "Point",
        crs=crs,
        name=dataset.descriptions[band - 1] or "",
        unit=dataset.units[band - 1] or "",
        title=dataset.tags().get("TITLE", ""),
        band=band,
    )


def _local_unit(wkt: str) -> str:
    """GeoTIFF keeps the size of any unit but the names of few. An unknown one of size 1 is no unit at all."""
    axis = pyproj.CRS(wkt).axis_info[0]
    if (axis.unit_name, size := axis.unit_conversion_factor) == ("unknown", 1):
        return ""
    return next((name for name, metres in units.LENGTHS.items() if math.isclose(metres, size)), "")


def _band(dataset: Any, options: GridOptions, path: Path) -> int:
    names = [name or "z" for name in dataset.descriptions]
    if options.level is not None:
        if options.level > dataset.count:
            raise XprocError(
                f"there is no band {options.level}", path, fix=f"Give a `level` up to {dataset.count}."
            )
        return options.level
    if options.variable in names:
        return names.index(options.variable) + 1
    if sum(colour.name != "alpha" for colour in dataset.colorinterp) > 1:
        if options.variable:
            fix = suggestion(options.variable, names, "bands")
            raise XprocError(f'there is no band called "{options.variable}"', path, fix=fix)
        notices.warn("the file holds several bands, and the first was read; choose with `level`", path.name)
    return 1


def _axes(transform: Transform, shape: tuple[int, int], path: Path) -> tuple[Axis, Axis, float]:
    """The axes, and their rotation in degrees. A rotated grid is turned back about its bottom left node."""
    a, b, c, d, e, f = transform[:6]
    (rows, columns), x, y = shape, c + (a + b) / 2, f + (d + e) / 2
    if not (b or d):
        return Axis.stepped(x, a, columns), Axis.stepped(y, e, rows), 0
    dx = math.hypot(a, d)
    if not dx or abs(a * b + d * e) > 1e-6 * dx * math.hypot(b, e):
        raise XprocError("its cells are not rectangles", path, fix="Resample it with gdalwarp.")
    dy = (a * e - b * d) / dx
    bottom = rows - 1 if dy < 0 else 0
    axes = Axis.stepped(x + b * bottom, dx, columns), Axis.stepped(y + (e - dy) * bottom, dy, rows)
    return *axes, math.degrees(math.atan2(d, a))
