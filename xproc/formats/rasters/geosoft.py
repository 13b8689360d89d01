"""Geosoft's binary grids, version 2: a header of 512 bytes, then vectors of values, plain or deflated."""

from __future__ import annotations

import struct
import zlib
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.grid_axes import Axis
from xproc.formats.grid_options import GridOptions
from xproc.formats.rasters import raster
from xproc.formats.rasters.raster import DAMAGED, Raster, as_grid, axis_unit, beside, read_xml
from xproc.formats.text.files import first_bytes, read_bytes
from xproc.grids.grid import Grid

_HEADER = struct.Struct("<5i7d48s388x")
_COMPRESSED = 0x400
_BLOCK_HEADER = 16
_DUMMIES = {
    "u1": 255, "i1": -127, "u2": 65535, "i2": -32767, "u4": 4294967295, "i4": -2147483647,
    "f4": -1e32, "f8": -1e32,
}  # fmt: skip
_EXPORT = "Export it from Oasis montaj as GXF or as an uncompressed grid."


def read_grid(path: Path, options: GridOptions) -> Grid:
    if len(head := first_bytes(path)) < _HEADER.size:
        raise XprocError("its header is incomplete", path, fix=DAMAGED)
    size, sign, elements, vectors, sense, *geometry, base, factor, label = _HEADER.unpack_from(head)
    element_step, vector_step, west, south, rotation = geometry
    if sign == 3:
        raise XprocError("holds colours, not values", path, fix="Name the grid that it was drawn from.")
    if (kind := f"{'uif'[sign]}{size & ~_COMPRESSED}") not in _DUMMIES or abs(sense) != 1 or not factor:
        raise XprocError("its header gives a way of storing values that is not known", path, fix=_EXPORT)

    def stored() -> np.ndarray:
        needed, content = elements * vectors * np.dtype(kind).itemsize, read_bytes(path)
        data = _inflated(content, needed, path) if size & _COMPRESSED else content[_HEADER.size :]
        if len(data) < needed:
            raise XprocError(f"it holds {len(data):,} bytes of values, not {needed:,}", path, fix=DAMAGED)
        values = np.frombuffer(data, f"<{kind}", elements * vectors).reshape(vectors, elements)
        return values if sense == 1 else values.T

    along, across = (element_step, elements), (vector_step, vectors)
    x, y = (along, across) if sense == 1 else (across, along)
    crs, unit = ("", "") if options.crs else _reference_system(path)
    found = Raster(
        Axis.stepped(west, *x, unit),
        Axis.stepped(south, *y, unit),
        stored,
        gap=_DUMMIES[kind],
        scale=1 / factor,
        offset=base,
        rotation=rotation,
        crs=crs,
        title=label.partition(b"\0")[0].decode("latin-1").strip(),
    )
    return as_grid(found, path, options)


def companions(path: Path) -> list[Path]:
    return [*raster.companions(path), *filter(None, [beside(path, "+.xml", ".xml")])]


def _inflated(content: bytes, needed: int, path: Path) -> bytes:
    """After the header come a signature, the method, the numbers of blocks and of vectors in each, and the
    blocks' places and sizes. Files state their method wrongly, so it is not looked at."""
    data = bytearray()
    try:
        (count,) = struct.unpack_from("<8xI4x", content, _HEADER.size)
        index = struct.unpack_from(f"<{count}q{count}i", content, _HEADER.size + 16)
        for start, size in zip(index[:count], index[count:], strict=True):
            if len(data) < needed:
                # The last block may be padded. Room for that lets zlib reach its checksum.
                room = needed - len(data) + (1 << 16)
                inflater = zlib.decompressobj()
                data += inflater.decompress(content[start + _BLOCK_HEADER : start + size], room)
                if not inflater.eof:
                    raise XprocError("a block of its values is incomplete", path, fix=DAMAGED)
    except (struct.error, zlib.error):
        cause = "its values are damaged, or were compressed for speed (LZRW1), which xproc does not read"
        raise XprocError(cause, path, fix=f"Fetch it again. {_EXPORT}") from None
    return bytes(data)


def _reference_system(path: Path) -> tuple[str, str]:
    """The system and the unit of x and y, from the .xml file. The .gi file has them in a closed format."""
    xml = beside(path, "+.xml", ".xml")
    projection = read_xml(xml).find(".//{*}georeference/{*}projection") if xml else None
    if projection is None:
        if beside(path, "+.gi") and not raster.companions(path):
            notices.warn("the reference system in the .gi file cannot be read; set `crs`", path.name)
        return "", ""
    unit = next((axis_unit(units.get("name", "")) for units in projection.iterfind("{*}units")), "")
    if (code := projection.get("wellknown_epsg", "0")) != "0":
        return f"EPSG:{code}", unit
    if projection.get("type", "UNKNOWN") == "UNKNOWN":
        return "", unit
    if not (crs := raster.registered(projection.get("name", ""))):
        notices.warn("the reference system was not understood, and is left out; set `crs`", path.name)
    return crs, unit
