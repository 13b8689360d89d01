"""Surfer's grids: text, and the binary forms of versions 6 and 7. Their values lie on gridlines."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from xproc.errors import XprocError
from xproc.formats.grid_axes import Axis
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters import gdal
from xproc.formats.rasters.raster import DAMAGED, Raster, as_grid
from xproc.formats.rasters.text import header_count, header_number, plain, read_numbers
from xproc.formats.text.files import first_bytes, read_utf8
from xproc.grids.grid import Grid

_DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}
_BLANK = 1.7014e38
"""Surfer writes 1.70141e38, and takes anything from there up for a gap."""


def read_grid(path: Path, options: GridOptions) -> Grid:
    if not (driver := _DRIVERS.get(first_bytes(path)[:4])):
        return _blanked(_text_raster(path), path, options)
    with gdal.opened(path, driver) as dataset:
        return _blanked(gdal.raster_of(dataset, path, options), path, options)


def _blanked(raster: Raster, path: Path, options: GridOptions) -> Grid:
    def stored() -> np.ndarray:
        values = raster.stored()
        return np.where(values >= _BLANK, np.nan, values)

    return as_grid(replace(raster, stored=stored, pixel=False), path, options)


def _text_raster(path: Path) -> Raster:
    """After DSAA come the size, the ranges of x, y and z, and the rows from the south."""
    text = plain(read_utf8(path))
    if not (header := re.match(rb"\s*DSAA" + rb"\s+(\S+)" * 8, text)):
        raise XprocError("its header is incomplete", path, fix=DAMAGED)
    words = [word.decode() for word in header.groups()]
    columns, rows = (header_count(word, "its size", path) for word in words[:2])
    west, east, south, north = (header_number(word, "its region", path) for word in words[2:6])
    stored = partial(read_numbers, text, header.end(), (rows, columns), path)
    return Raster(Axis(west, east, columns), Axis(south, north, rows), stored)
