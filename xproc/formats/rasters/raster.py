"""What these formats share: a header, packed values, and the files beside them that add to the header."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from xproc import notices
from xproc.errors import XprocError, suggestion
from xproc.formats.grid_axes import DEGREES, Axis, build_grid
from xproc.formats.grid_options import GridOptions
from xproc.formats.text.files import UNPACKERS, companion, composed, read_text, split_name
from xproc.grids.grid import Grid
from xproc.libraries import pyproj

DAMAGED = "The file is damaged or cut off: fetch it again."


@dataclass(frozen=True)
class Raster:
    """A grid as its file states it."""

    x: Axis
    y: Axis
    stored: Callable[[], np.ndarray]
    """Reads the values as they are stored, `y.count` by `x.count`."""
    gap: float | None = None
    """The stored value that marks a gap."""
    scale: float = 1
    offset: float = 0
    """A value is the stored one times `scale`, plus this."""
    rotation: float = 0
    """Degrees anticlockwise from the map's x to the grid's."""
    pixel: bool = False
    crs: str = ""
    name: str = ""
    unit: str = ""
    title: str = ""
    band: int = 1

    def values(self) -> np.ndarray:
        stored = self.stored()
        with np.errstate(over="ignore", invalid="ignore"):
            is_packed = (self.scale, self.offset) != (1, 0)
            values = (stored * np.float64(self.scale) + self.offset if is_packed else stored).astype("f4")
            if self.gap is not None:
                # A header may give the mark with more digits than the values have, or with fewer.
                is_float = stored.dtype.kind == "f"
                values[stored.astype("f4") == np.float32(self.gap) if is_float else stored == self.gap] = (
                    np.nan
                )
        return values


def as_grid(raster: Raster, path: Path, options: GridOptions) -> Grid:
    """The grid that a header and the files beside it state, under the job's options."""
    raster = _with_companions(raster, path)
    if options.level not in (None, raster.band):
        raise XprocError(f"there is no level {options.level} of this grid", path, fix="Remove `level`.")
    if options.variable not in (None, raster.name or "z"):
        fix = suggestion(str(options.variable), [raster.name or "z"], "grids")
        raise XprocError(f'there is no grid called "{options.variable}"', path, fix=fix)
    if not np.isfinite([raster.x.first, raster.y.first, raster.scale, raster.offset, raster.rotation]).all():
        raise XprocError("its header holds numbers that are not finite", path, fix=DAMAGED)
    is_turned = abs((raster.rotation + 180) % 360 - 180) > 1e-7
    grid = build_grid(
        path, options, raster.x, raster.y, raster.values,
        pixel=raster.pixel, crs=raster.crs, name=raster.name or "z", unit=raster.unit, title=raster.title,
    )  # fmt: skip
    if is_turned:
        notices.warn(
            f"the grid is rotated by {raster.rotation:.6g} degrees, and was read unturned: "
            "its positions and directions are not the map's",
            path.name,
        )
        return replace(grid, nodes=replace(grid.nodes, crs=""))
    return grid


def beside(path: Path, *endings: str) -> Path | None:
    """The first file that exists among those with an ending added to the name, or in place of its extension.

    An ending that starts with "+" is added.
    """
    name = composed(path.stem if path.suffix.lower() in UNPACKERS else path.name)
    for ending in endings:
        whole = Path(name + ending[1:] if ending[0] == "+" else split_name(path)[0] + ending)
        if found := companion(path.parent, whole.stem, whole.suffix):
            return found
    return None


def companions(path: Path) -> list[Path]:
    """ESRI's file of the reference system, and GDAL's of whatever a format has no room for."""
    return [file for file in (beside(path, ".prj", "+.prj"), beside(path, "+.aux.xml")) if file]


def read_xml(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(read_text(path).lstrip())
    except ElementTree.ParseError as error:
        raise XprocError("is not valid XML", path, error.position[0], DAMAGED) from None


def _with_companions(raster: Raster, path: Path) -> Raster:
    """As in GDAL, the .aux.xml overrules the header, and the header the .prj."""
    if not raster.crs and (prj := beside(path, ".prj", "+.prj")):
        raster = replace(raster, crs=read_text(prj).strip())
    if not (aux := beside(path, "+.aux.xml")):
        return raster
    root = read_xml(aux)

    def stated(key: str, otherwise: object) -> str:
        return (root.findtext(f"PAMRasterBand[@band='{raster.band}']/{key}") or str(otherwise)).strip()

    try:
        return replace(
            raster,
            crs=(root.findtext("SRS") or raster.crs).strip(),
            gap=float(stated("NoDataValue", "nan" if raster.gap is None else raster.gap)),
            scale=float(stated("Scale", raster.scale)),
            offset=float(stated("Offset", raster.offset)),
            name=stated("Description", raster.name),
            unit=stated("UnitType", raster.unit),
        )
    except ValueError:
        raise XprocError("its NoDataValue, Scale or Offset is not a number", aux, fix=DAMAGED) from None


def registered(name: str) -> str:
    """The reference system that has just this name in the EPSG register, as WKT; empty if none has."""
    with suppress(pyproj.exceptions.CRSError):
        if (system := pyproj.CRS(name)).name == name:  # PROJ also offers names that are only alike.
            return system.to_wkt()
    return ""


def axis_unit(name: str) -> str:
    """Our name for a unit of x and y as Geosoft spells it."""
    return {"dega": DEGREES, "ftus": "survey-ft"}.get(name.lower(), name)
