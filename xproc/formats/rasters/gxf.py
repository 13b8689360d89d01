"""GXF, the Grid eXchange File of the SEG's Gravity and Magnetics Committee, revisions 1 to 3."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Floats
from xproc.errors import XprocError
from xproc.formats.grid_axes import Axis
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters import gdal
from xproc.formats.rasters.raster import DAMAGED, Raster, as_grid, axis_unit, registered
from xproc.formats.rasters.text import filling, header_count, header_number, read_numbers
from xproc.formats.text.cells import parse_number
from xproc.formats.text.files import read_utf8
from xproc.grids.grid import Grid

_SENSES = {
    1: (False, 1, 1), -1: (True, 1, 1), 2: (True, -1, 1), -2: (False, -1, 1),
    3: (False, -1, -1), -3: (True, -1, -1), 4: (True, 1, -1), -4: (False, 1, -1),
}  # fmt: skip
"""For each #SENSE: whether the stored rows are upright, and the directions in which y and x run."""
_DEFAULTS = {"PTSEPARATION": "1", "RWSEPARATION": "1", "SENSE": "1", "TRANSFORM": "1 0"}


def read_grid(path: Path, options: GridOptions) -> Grid:
    text = read_utf8(path)
    if not (start := re.search(rb"(?m)^#GRID\b.*", text)):
        raise XprocError("it has no #GRID", path, fix=DAMAGED)
    objects = _DEFAULTS | _objects(text[: start.start()].decode())

    def words(label: str, count: int) -> list[str]:
        found = re.findall(r'"[^"\n]*"|[^\s,;]+', objects.get(label, "").partition("\n")[0])
        return [word.strip('"') for word in found + [""] * count][:count]

    def number(label: str) -> float:
        """There is only one, so a comma within it marks decimals."""
        return header_number(
            re.split(r"[\s;]|,(?!\d)", objects.get(label, "0"))[0].strip('"'), f"#{label}", path
        )

    rows, points = (header_count(words(label, 1)[0], f"#{label}", path) for label in ("ROWS", "POINTS"))
    if (sense := int(number("SENSE"))) not in _SENSES:
        raise XprocError(f"its #SENSE is {sense}, not one of 1 to 4 or -1 to -4", path, fix=DAMAGED)
    is_upright, north, east = _SENSES[sense]
    digits = int(number("GTYPE"))

    def stored() -> Floats:
        if digits:
            values = _from_base_90(text[start.end() :], digits, (rows, points), path)
        else:
            values = read_numbers(text, start.end(), (rows, points), path)
        return (values.T if is_upright else values)[::north, ::east]

    # The origin is the bottom left node, whichever comes first.
    along, across = (number("PTSEPARATION"), points), (number("RWSEPARATION"), rows)
    x, y = (across, along) if is_upright else (along, across)
    length_unit = axis_unit(words("UNIT_LENGTH", 1)[0])
    scale, offset, unit = words("TRANSFORM", 3)
    if parse_number(unit) is not None:
        raise XprocError(
            "its #TRANSFORM has more than two numbers", path, fix="Write them with decimal points."
        )
    has_dummy = not digits and objects.get("DUMMY", "*").partition("\n")[0].strip("* ")
    raster = Raster(
        Axis.stepped(number("XORIGIN"), *x, length_unit),
        Axis.stepped(number("YORIGIN"), *y, length_unit),
        stored,
        gap=number("DUMMY") if has_dummy else None,
        scale=header_number(scale, "#TRANSFORM", path),
        offset=header_number(offset or "0", "#TRANSFORM", path),
        rotation=number("ROTATION"),
        crs="" if options.crs else _reference_system(objects, words("MAP_PROJECTION", 1)[0], path),
        unit=unit,
        title=objects.get("TITLE", "").partition("\n")[0].strip('" '),
    )
    return as_grid(raster, path, options)


def _objects(header: str) -> dict[str, str]:
    """The lines under each label. A backslash at the end of one joins it to the next."""
    joined = re.sub(r"\\[ \t]*\n", "", re.sub(r"(?m)[ \t,;]+$", "", header))
    found = re.findall(r"(?m)^#(\w+).*\n((?:(?!#).*\n)*)", joined)
    return {label.upper(): lines.strip() for label, lines in found if lines.strip()}


def _reference_system(objects: dict[str, str], name: str, path: Path) -> str:
    """By its name in the EPSG register, which GXF uses, or else as GDAL understands its parameters."""
    if name.strip("*").lower() in ("", "unknown"):
        return ""
    if known := registered(name):
        return known
    labels = ("UNIT_LENGTH", "MAP_PROJECTION", "MAP_DATUM_TRANSFORM")
    stated = "".join(f"#{label}\n{objects[label]}\n" for label in labels if label in objects)
    with gdal.opened(path, "GXF", f"#POINTS\n2\n#ROWS\n2\n{stated}#GRID\n0 0\n0 0\n".encode()) as dataset:
        if dataset.crs and (dataset.crs.is_projected or dataset.crs.is_geographic):
            return str(dataset.crs.to_wkt())
    notices.warn("the reference system was not understood, and is left out; set `crs`", path.name)
    return ""


def _from_base_90(body: bytes, digits: int, shape: tuple[int, int], path: Path) -> Floats:
    """Numbers of `digits` characters from % to ~. A gap is all !, and all " starts a count and a value."""
    characters = np.frombuffer(re.sub(rb"(?m)^\$.*|\s+", b"", body), np.uint8)
    if not 0 < digits < 9 or len(characters) % digits or (characters > ord("~")).any():
        raise XprocError("its compressed values cannot be read", path, fix=DAMAGED)
    words = characters.reshape(-1, digits)
    numbers = (words - float(ord("%"))) @ 90.0 ** np.arange(digits)[::-1]
    numbers[words[:, 0] == ord("!")] = np.nan
    repeats, runs = np.ones(len(words)), np.flatnonzero(words[:-2, 0] == ord('"'))
    repeats[runs + 2] = numbers[runs + 1]
    repeats[runs] = repeats[runs + 1] = 0
    is_sound = (repeats >= 0).all() and repeats.sum() <= shape[0] * shape[1]
    if not is_sound or (numbers[repeats > 0] < 0).any():
        raise XprocError("its compressed values cannot be read", path, fix=DAMAGED)
    return filling(np.repeat(numbers, repeats.astype(np.int64)), shape, path)
