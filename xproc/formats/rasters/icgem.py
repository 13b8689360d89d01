"""The grids that ICGEM computes from gravity models: a header, then a line for each node."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from xproc.errors import XprocError, suggestion
from xproc.formats.grid_axes import DEGREES, Axis
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters.raster import DAMAGED, Raster, as_grid
from xproc.formats.rasters.text import header_count, header_number, plain, read_numbers
from xproc.formats.text.files import read_utf8
from xproc.grids.grid import Grid


def read_grid(path: Path, options: GridOptions) -> Grid:
    """The last column, unless `variable` names another, such as the height at which it was computed."""
    text = read_utf8(path)
    if not (end := re.search(rb"(?m)^\W*end_of_head.*", text)):
        raise XprocError("its header has no end_of_head", path, fix=DAMAGED)
    lines = [words for line in text[: end.start()].split(b"\n") if (words := plain(line).decode().split())]
    header = {words[0]: words[1] for words in lines if len(words) > 1}

    def axis(low: str, high: str, count: str) -> Axis:
        ends = [header_number(header.get(key, ""), key, path) for key in (low, high)]
        return Axis(ends[0], ends[1], header_count(header.get(count, ""), count, path), DEGREES)

    x = axis("longlimit_west", "longlimit_east", "longitude_parallels")
    y = axis("latlimit_south", "latlimit_north", "latitude_parallels")
    units = _columns(lines, header)
    if (name := options.variable or [*units][-1]) not in units:
        raise XprocError(f'there is no grid called "{name}"', path, fix=suggestion(name, units, "grids"))

    def stored() -> np.ndarray:
        records = read_numbers(text, end.end(), (x.count * y.count, 2 + len(units)), path)
        column, row = (records[:, 0] - x.first) / x.step, (records[:, 1] - y.first) / y.step
        node = np.rint(row) * x.count + np.rint(column)
        is_off = np.hypot(column - np.rint(column), row - np.rint(row)) > 0.1
        if is_off.any() or not np.array_equal(np.sort(node), np.arange(len(node))):
            raise XprocError("its positions are not the nodes that its header gives", path, fix=DAMAGED)
        return np.reshape(records[np.argsort(node), 2 + [*units].index(name)], (y.count, x.count))

    is_wgs84 = header.get("refsysname", "").upper() == "WGS84" and header.get("body", "earth") == "earth"
    raster = Raster(
        x,
        y,
        stored,
        gap=header_number(header["gapvalue"], "gapvalue", path) if "gapvalue" in header else None,
        crs="EPSG:4326" if is_wgs84 else "",
        name=name,
        unit=units[name],
        title=header.get("modelname", ""),
    )
    return as_grid(raster, path, options)


def _columns(lines: list[list[str]], header: dict[str, str]) -> dict[str, str]:
    """The unit of each column after the position. The header ends with a line of names and one of units."""
    names, units = [[], *lines][-2:]
    if len(names) == len(units) > 2 and units[0].startswith("["):
        return {name: unit.strip("[]") for name, unit in zip(names[2:], units[2:], strict=True)}
    height = {"height": "m"} if "height" in header.get("grid_format", "") else {}
    return height | {header.get("functional", "z"): header.get("unit", "")}
