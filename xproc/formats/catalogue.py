"""The table of file formats: how each is recognised, and what reads and writes it.

To add a format, write its module in this package and give it a row. A row names each function as
"module:function", so that a command loads only the formats that it meets.
"""

from __future__ import annotations

import pkgutil
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from xproc.errors import XprocError, outcome
from xproc.formats.grid_options import NO_OPTIONS, GridOptions
from xproc.formats.text.files import composed, first_bytes, split_name

if TYPE_CHECKING:
    from xproc.formats.delimited.layout import ColumnLayout
    from xproc.formats.table import Table
    from xproc.formats.track_options import ReadOptions
    from xproc.grids.grid import Grid
    from xproc.tracks.track import Track

Content = Literal["tracks", "table", "grid"]


@dataclass(frozen=True)
class Format:
    """One kind of file."""

    name: str
    """As a tag's `format` gives it."""
    suffixes: tuple[str, ...]
    """The extensions that its files have; none if only the `signature` tells."""
    signature: bytes = b""
    """A pattern that a file's first 8 kB must match, where the extension is not enough."""
    reads: Mapping[Content, str] = field(default_factory=dict)
    """For each thing that it can hold, a function like `read_tracks`, `read_table` or `read_grid` below."""
    reads_many: str = ""
    """A function like `read_track_files`, if files of tracks are read more quickly together."""
    writes: Mapping[Content, tuple[str, ...]] = field(default_factory=dict)
    """A function like `write_table` or `write_grid` below, then the extensions that choose it.

    One for "tracks" takes only tables with positions: tracks and crossovers."""
    holds: str = ""
    """If it can hold a grid or tracks: a function that says whether the file at a path is a grid."""
    companions: str = ""
    """A function that gives the files which belong with the one at a path, such as its header."""
    needs_companion: bool = False
    """Whether only a companion shows that a file is of this format."""
    many_tracks: bool = False
    """Whether a file may hold tracks with other names than its own."""
    is_mgd77: bool = False
    """Whether it is of the MGD77 family, whose members all have the same columns and header."""
    is_stamped: bool = False
    """Whether the files that xproc writes carry the job's hash."""

    @cached_property
    def compiled_signature(self) -> re.Pattern[bytes]:
        return re.compile(self.signature)

    def function(self, name: str) -> Callable[..., Any]:
        found: Callable[..., Any] = pkgutil.resolve_name(f"xproc.formats.{name}")
        return found


def _mgd77(name: str, suffixes: tuple[str, ...], reader: str, signature: bytes = b"") -> Format:
    reads: dict[Content, str] = {"tracks": f"mgd77.cruise:{reader}"}
    return Format(
        name, suffixes, signature, reads, companions="mgd77.header_files:header_files", is_mgd77=True
    )


def _raster(name: str, signature: bytes, companions: str = "raster", *saved_as: str) -> Format:
    """A format of grids that is known by its content alone, since its extensions vary or are shared."""
    module = f"rasters.{name.replace('-', '_')}"
    writes: dict[Content, tuple[str, ...]] = {"grid": (f"{module}:write_grid", *saved_as)} if saved_as else {}
    return Format(
        name, (), signature, {"grid": f"{module}:read_grid"}, writes=writes,
        companions=f"rasters.{companions}:companions", is_stamped=bool(saved_as),
    )  # fmt: skip


def _in_any_width(text: bytes) -> bytes:
    """A pattern for some text in UTF-8 or UTF-16."""
    return rb"\0*".join(re.escape(bytes([byte])) for byte in text)


_DAT_START = rb"\A[\x80-\xff]*(?:[\s\0]*#[^\r\n]*+)*?[\s\0]*(?:[14](?:\0*[^\0\n]){8}\0*%s|%s\0*[\t,;]\0*%s)"
_DAT_START %= tuple(map(_in_any_width, (b"MGD77", b"#rec", b"TZ")))
_IAGA_START = rb"(?i)\A[^A-Z]*%s\W+%s" % (_in_any_width(b"Format"), _in_any_width(b"IAGA"))
_TEXT_START = rb'\A[\x80-\xff\s\0"]*'
_ESRI_START = rb"(?i)%s(?:%s|%s)[\s\0,;\xc2\xa0\"]+\d" % (
    _TEXT_START,
    *map(_in_any_width, (b"ncols", b"nrows")),
)
_SURFER_START = rb"\ADS[BR]B|%s%s\W" % (_TEXT_START, _in_any_width(b"DSAA"))
_GXF_LABEL = rb"(?:%s|%s)[ \t\0,;]*[\r\n][\s\0]*\d" % tuple(map(_in_any_width, (b"#POINTS", b"#ROWS")))
_GEOSOFT_START = rb"(?s)\A[\1\2\4\10][\0\4]\0\0[\0-\3]\0\0\0.{8}(?:[\1-\4]\0\0\0|[\xfc-\xff]\xff\xff\xff)"
_NETCDF_START = rb"\A(?:CDF[\1\2\5]|\x89HDF)"

# The first row that fits a file is its format.
FORMATS: list[Format] = [
    _mgd77("mgd77+", (".nc",), "read_mgd77_plus", rb"Survey_Identifier|\(NGDC ID "),
    _mgd77("mgd77t", (".m77t",), "read_mgd77t"),
    _mgd77("mgd77", (".mgd77", ".a77"), "read_mgd77"),
    _mgd77("dat", (".dat",), "read_mgd77_dat", _DAT_START),
    # GMT's vector files have this extension too, and are text.
    _mgd77("gmt", (".gmt",), "read_old_gmt", rb"(?s)\A.{0,7}\0"),
    _raster("geotiff", rb"\A(?:II[*+]\0|MM\0[*+])", "geotiff", ".tif", ".tiff"),
    _raster("geosoft", _GEOSOFT_START, "geosoft"),
    _raster("surfer", _SURFER_START),
    _raster("esri-ascii", _ESRI_START),
    _raster("er-mapper", rb"(?i)\A(?:\s*#.*)*+\s*DatasetHeader\s+Begin", "er_mapper"),
    _raster("gxf", _GXF_LABEL),
    _raster("icgem", _in_any_width(b"longitude_parallels") + rb"[\s\0,;]+\d"),
    Format(
        "netcdf",
        (".nc", ".nc4", ".cdf"),
        reads={
            "tracks": "stored_tracks:read_stored_tracks",
            "table": "table_input:read_stored_file",
            "grid": "grid_input:read_grid",
        },
        writes={
            "table": ("table_netcdf:write_table", ".nc"),
            "grid": ("grid_output:write_grid", ".nc", ".grd"),
        },
        holds="grid_input:holds_grid",
        many_tracks=True,
        is_stamped=True,
    ),
    Format("netcdf-grid", (), _NETCDF_START, reads={"grid": "grid_input:read_grid"}),
    # Its comments may be too long for the first 8 kB to hold a label.
    Format("gxf", (".gxf",), reads={"grid": "rasters.gxf:read_grid"}, companions="rasters.raster:companions"),
    Format(
        "parquet",
        (".parquet",),
        reads={"tracks": "stored_tracks:read_stored_tracks", "table": "table_input:read_stored_file"},
        writes={"table": ("table_output:write_parquet", ".parquet")},
        many_tracks=True,
        is_stamped=True,
    ),
    Format(
        "aseg-gdf2",
        (".dat",),
        reads={"tracks": "gdf2:read_tracks", "table": "gdf2:read_table"},
        companions="gdf2:definition_files",
        needs_companion=True,
        many_tracks=True,
    ),
    Format(
        "xlsx",
        (".xlsx", ".xlsm"),
        reads={"tracks": "xlsx:read_tracks", "table": "xlsx:read_table"},
        many_tracks=True,
    ),
    Format("geojson", (), writes={"tracks": ("geojson:write_features", ".geojson")}, is_stamped=True),
    Format("iaga-2002", (), _IAGA_START, reads={"table": "iaga2002:read_table"}),
    Format(
        "table",
        (".csv", ".tsv", ".txt", ".xyz", ".xyg", ".xy", ".xym", ".xys", ".asc", ".tab"),
        reads={"tracks": "delimited.tracks:read_table", "table": "table_input:read_delimited_file"},
        reads_many="delimited.many_files:read_tables",
        writes={"table": ("table_output:write_text", ".csv", ".tsv", ".txt")},
        many_tracks=True,
    ),
]

_OTHER_SUFFIXES = frozenset({
    ".toml", ".md", ".json", ".html", ".xml", ".pdf", ".png", ".jpg", ".ps", ".py", ".sh",
    ".bak", ".lis", ".h77", ".h77t", ".e77", ".fmt", ".def", ".tag", ".tbf", ".adj", ".md5", ".sha256",
    ".dfn", ".des", ".met", ".prj", ".gi", ".tfw", ".tifw", ".tiffw", ".wld", ".ovr", ".msk", ".aux",
})  # fmt: skip
_OTHER_STEMS = frozenset({"readme", "license", "licence", "makefile", "mgd77_paths"})
_OTHER_NAMES = frozenset({"thumbs.db", "desktop.ini", "gmt.history", "gmt.conf", "xproc.lock"})


def named(name: str) -> Format:
    return next(format for format in FORMATS if format.name == name)


def names(content: Content) -> list[str]:
    """Of the formats that can hold tracks, a table or a grid."""
    return [format.name for format in FORMATS if content in format.reads]


def is_mgd77(name: object) -> bool:
    return any(format.is_mgd77 and format.name == name for format in FORMATS)


def recognised(path: Path, content: Content | None = None) -> Format | None:
    """A file's format, among those that can hold `content`."""
    suffix, head = split_name(path)[1], first_bytes(path)
    for format in FORMATS:
        if (
            (not format.suffixes or suffix in format.suffixes)
            and (content in format.reads if content else format.reads)
            and format.compiled_signature.search(head)
            and (not format.needs_companion or companions(path, format))
        ):
            return format
    return None


def holds_grid(path: Path, format: Format) -> bool:
    return bool(format.function(format.holds)(path)) if format.holds else "grid" in format.reads


def companions(path: Path, format: Format | None) -> list[Path]:
    """The other files that reading one depends on."""
    return list(format.function(format.companions)(path)) if format and format.companions else []


def is_hidden(path: Path) -> bool:
    """Whether a file is a system's or an editor's own."""
    return path.name.startswith((".", "~$")) or path.name.endswith("~")


def might_be_data(path: Path) -> bool:
    """False for what lies beside data: documents, scripts, headers, errata and format files."""
    stem, suffix = split_name(path)
    return not (
        suffix in _OTHER_SUFFIXES or stem.lower() in _OTHER_STEMS or path.name.lower() in _OTHER_NAMES
    )


def name_before(suffix: str, path: Path) -> str:
    """A file's name without `suffix`, which may be in any case and be compressed; empty if it lacks it."""
    for name in (path.name, "".join(split_name(path))):
        if name.lower().endswith(f".{suffix.lower()}"):
            return composed(name[: -len(suffix) - 1])
    return ""


def read_tracks(path: Path, format: Format, options: ReadOptions) -> list[Track]:
    """The tracks in one file. One that is alone in it is named after the file."""
    tracks: list[Track] = format.function(format.reads["tracks"])(path, options)
    return tracks


def read_track_files(
    paths: Sequence[Path], format: Format, options: ReadOptions
) -> Iterable[list[Track] | XprocError]:
    """What `read_tracks` gives or raises for each file in turn."""
    if not format.reads_many:
        return (outcome(read_tracks, path, format, options) for path in paths)
    outcomes: Iterable[list[Track] | XprocError] = format.function(format.reads_many)(paths, options)
    return outcomes


def read_table(path: Path, layout: ColumnLayout) -> Table:
    """The table in a file. One in no known format is taken for delimited text."""
    format = recognised(path, "table") or named("table")
    table: Table = format.function(format.reads["table"])(path, layout)
    return table


def read_grid(path: Path, options: GridOptions = NO_OPTIONS) -> Grid:
    """The grid in a file, under a job's options."""
    if not (format := recognised(path, "grid")) and path.is_file():
        fix = (
            "xproc reads netCDF, GeoTIFF, GXF, Geosoft, Surfer, ESRI ASCII, ER Mapper (.ers) and ICGEM grids."
        )
        cause = "this is not a netCDF file, nor a grid in another known format"
        raise XprocError(cause if path.stat().st_size else "the file is empty", path, fix=fix)
    format = format or named("netcdf")
    grid: Grid = format.function(format.reads["grid"])(path, options)
    return grid


def saved_suffixes(content: Content) -> tuple[str, ...]:
    """The extensions under which a table or a grid can be saved, or the further ones for tracks."""
    return tuple(suffix for format in FORMATS[::-1] for suffix in format.writes.get(content, ())[1:])


def is_stamped(name: str) -> bool:
    """Whether an output of this name carries the job's hash."""
    suffix = Path(name).suffix.lower()
    return any(
        format.is_stamped and suffix in way[1:] for format in FORMATS for way in format.writes.values()
    )


def _writer(path: Path, *contents: Content) -> Callable[..., Any]:
    ways = ((format, format.writes.get(content, ())) for format in FORMATS for content in contents)
    return next(format.function(way[0]) for format, way in ways if path.suffix.lower() in way[1:])


def write_table(table: Table, path: Path, attributes: Mapping[str, str]) -> None:
    """Save a table in the format of the path's extension, with the attributes if that has room for them."""
    _writer(path, "table", "tracks")(table, path, attributes)


def write_grid(grid: Grid, compression: int, path: Path, attributes: Mapping[str, str]) -> None:
    """Save a grid in the format of the path's extension, compressed at a level from 0 to 9."""
    _writer(path, "grid")(grid, compression, path, attributes)
