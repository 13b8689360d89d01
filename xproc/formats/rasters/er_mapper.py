"""ER Mapper's grids: a text header, NAME.ers, and the raw values in a file of their own, NAME."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from xproc.errors import XprocError
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters import gdal, raster
from xproc.formats.rasters.raster import DAMAGED, as_grid
from xproc.formats.text.files import read_bytes
from xproc.grids.grid import Grid


def read_grid(path: Path, options: GridOptions) -> Grid:
    if not (data := _data_file(path)).is_file():
        raise XprocError(
            f'its values are in "{data.name}", which was not found', path, fix="Put that beside it."
        )
    with gdal.opened(path, "ERS") as dataset:
        if dataset.transform.is_identity:
            fix = "Give its RegistrationCoord as Eastings and Northings, and its CellInfo."
            raise XprocError("its header does not say where on the map its cells lie", path, fix=fix)
        found = gdal.raster_of(dataset, path, options)
        # GDAL would fill a last row that is cut off with zeros.
        size = math.prod(dataset.shape) * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
        size += sum(int(offset) for offset in _entries(path, "HeaderOffset")[:1] if offset.isdecimal())
        if (held := data.stat().st_size) < size:
            raise XprocError(
                f'its values, "{data.name}", are {held:,} bytes, not {size:,}', path, fix=DAMAGED
            )
        if _entries(path, "Projection") in (["RAW"], []):  # Its Units are then only a default.
            found = replace(found, x=replace(found.x, unit=""), y=replace(found.y, unit=""), crs="")
        return as_grid(found, path, options)


def companions(path: Path) -> list[Path]:
    with suppress(XprocError):
        if (data := _data_file(path)).is_file():
            return [data, *raster.companions(path)]
    return []


def _entries(path: Path, key: str) -> list[str]:
    found = re.findall(rf"(?i)(?<![a-z]){key}\s*=(.*)", read_bytes(path).decode(errors="surrogateescape"))
    return [value.strip().strip('"') for value in found]


def _data_file(path: Path) -> Path:
    """A header can also stand for a file in any other format, which GDAL would open with any driver."""
    if any(kind.lower() != "erstorage" for kind in _entries(path, "DataSetType")):
        fix = "Name that file itself."
        raise XprocError("it only describes a file in another format (see its DataSetType)", path, fix=fix)
    names = _entries(path, "DataFile") or [path.stem]
    if len(names) > 1 or re.search(r"[/\\:]", names[0]):
        raise XprocError("its DataFile is not beside it", path, fix="Move that here, and give its bare name.")
    return path.parent / names[0]
