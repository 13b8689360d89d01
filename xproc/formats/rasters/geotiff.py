"""GeoTIFF: reading one band, and saving a grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xproc import units
from xproc.errors import XprocError
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters import gdal, raster
from xproc.formats.rasters.raster import DAMAGED, as_grid, beside, read_xml
from xproc.formats.rasters.text import header_number
from xproc.formats.text.files import read_text
from xproc.grids.crs import in_unit
from xproc.grids.grid import Grid, Nodes
from xproc.libraries import rasterio

_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld")


def read_grid(path: Path, options: GridOptions) -> Grid:
    with gdal.opened(path, "GTiff") as dataset:
        found = gdal.raster_of(dataset, path, options, _transform(dataset, path))
        return as_grid(replace(found, stored=lambda: _masked(found.stored(), dataset, path)), path, options)


def companions(path: Path) -> list[Path]:
    return [*raster.companions(path), *filter(None, [beside(path, *_WORLD_FILES), beside(path, "+.msk")])]


def _transform(dataset: Any, path: Path) -> gdal.Transform:
    """In GDAL's order of precedence: the .aux.xml file, the file's own tags, and a world file."""
    if (aux := beside(path, "+.aux.xml")) and (stated := read_xml(aux).findtext("GeoTransform")):
        c, a, b, f, d, e = _six_numbers(stated.split(","), aux)
        return a, b, c, d, e, f
    if not dataset.transform.is_identity:
        return tuple(dataset.transform)
    if not (world := beside(path, *_WORLD_FILES)):
        fix = "Put its world file (.tfw) beside it, or export it as GeoTIFF."
        raise XprocError("this TIFF does not say where its cells lie", path, fix=fix)
    a, d, b, e, x, y = _six_numbers(read_text(world).split(), world)
    return a, b, x - (a + b) / 2, d, e, y - (d + e) / 2


def _six_numbers(words: list[str], path: Path) -> list[float]:
    if len(words) != 6:
        raise XprocError(f"it places the grid with {len(words)} numbers, not six", path, fix=DAMAGED)
    return [header_number(word, "the grid's place", path) for word in words]


def _masked(stored: np.ndarray, dataset: Any, path: Path) -> np.ndarray:
    """Gaps may be marked by a mask, inside the file or beside it, and not by a value."""
    if rasterio.enums.MaskFlags.per_dataset in dataset.mask_flag_enums[0]:
        return np.where(dataset.read_masks(1), stored, np.nan)
    if not (file := beside(path, "+.msk")):
        return stored
    with gdal.opened(file, "GTiff") as mask:
        if mask.shape != stored.shape:
            raise XprocError(f"is not of the same size as {path.name}", file, fix="Remove it.")
        return np.where(mask.read(1), stored, np.nan)


def write_grid(grid: Grid, compression: int, path: Path, attributes: Mapping[str, str]) -> None:
    """Write float32 values with NaN in gaps, the north row first, deflated at the level `compression`."""
    nodes = grid.nodes
    west, north = nodes.x[0] - nodes.dx / 2, nodes.y[-1] + nodes.dy / 2
    if nodes.geographic and nodes.west >= 180:  # GIS programs draw nothing east of 180.
        west -= 360
    layout = (
        {"compress": "deflate", "zlevel": compression, "predictor": 3, "tiled": True} if compression else {}
    )
    # GDAL would take some characters of a folder's name for a URL's, so the file is made in memory.
    with rasterio.Env(**gdal.ALONE), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", width=nodes.columns, height=nodes.rows, count=1, dtype="float32", nodata=np.nan,
            crs=_reference_system(nodes), transform=rasterio.Affine(nodes.dx, 0, west, 0, -nodes.dy, north),
            bigtiff="if_safer", **layout,
        ) as dataset:  # fmt: skip
            dataset.update_tags(
                AREA_OR_POINT="Area" if nodes.pixel else "Point", TITLE=grid.title, **attributes
            )
            dataset.descriptions, dataset.units = [grid.name], [grid.unit]
            dataset.write(grid.values[::-1], 1)
        path.write_bytes(memory.getbuffer())


def _reference_system(nodes: Nodes) -> str | None:
    """Longitudes and latitudes are on WGS 84 unless stated. A local system keeps a bare unit of length."""
    if nodes.crs or nodes.geographic:
        return in_unit(nodes.crs, nodes.unit) or "EPSG:4326"
    return f'LOCAL_CS["local",UNIT["{nodes.unit}",{units.LENGTHS[nodes.unit]!r}]]' if nodes.unit else None
