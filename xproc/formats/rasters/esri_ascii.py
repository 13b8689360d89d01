"""ESRI's ASCII grids: a header of keys and values, then the rows from the north."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path

from xproc.errors import XprocError
from xproc.formats.grid_axes import Axis
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters.raster import DAMAGED, Raster, as_grid
from xproc.formats.rasters.text import header_count, header_number, read_numbers
from xproc.formats.text.files import read_utf8
from xproc.grids.grid import Grid

_ENTRY = re.compile(
    rb'(?i)[\s,;"]*(n(?:col|row)s|[xy]llc(?:orner|enter|entre)|cellsize|d[xy]|nodata(?:_value)?)[ \t,;"]+'
    rb'([^\s,;"]+(?:,\d+)?)'
)
_DEFAULT_GAP = "-9999"


def read_grid(path: Path, options: GridOptions) -> Grid:
    text, header, start = read_utf8(path), dict[str, str](), 0
    while entry := _ENTRY.match(text, start):
        header[entry[1].decode().lower().replace("centre", "center")], start = entry[2].decode(), entry.end()

    def stated(*keys: str) -> tuple[str, str, Path]:
        if not (key := next((key for key in keys if key in header), None)):
            raise XprocError(f"its header lacks {keys[0]}", path, fix=DAMAGED)
        return header[key], key, path

    def axis(name: str, count: int) -> Axis:
        step = header_number(*stated("cellsize", f"d{name}"))
        low = header_number(*stated(f"{name}llcorner", f"{name}llcenter"))
        return Axis.stepped(low + step / 2 * (f"{name}llcorner" in header), step, count)

    shape = header_count(*stated("nrows")), header_count(*stated("ncols"))
    mark = header.get("nodata_value") or header.get("nodata") or _DEFAULT_GAP
    gap = None if mark.lower().lstrip("-") in ("nan", "null") else header_number(mark, "NODATA_value", path)
    stored = partial(read_numbers, text, start, shape, path)
    raster = Raster(
        axis("x", shape[1]), axis("y", shape[0]), lambda: stored()[::-1], gap, pixel="xllcorner" in header
    )
    return as_grid(raster, path, options)
