"""`[tags.NAME]`: a kind of track data."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from xproc.arrays import Floats
from xproc.earth.ellipsoid import Sphere
from xproc.errors import XprocError, suggestion
from xproc.formats import catalogue
from xproc.formats.record_format import RecordFormat
from xproc.formats.track_options import ReadOptions
from xproc.formats.x2sys import fmt_file
from xproc.formats.x2sys.tag_directory import read_definition
from xproc.job.entries import Input
from xproc.job.names import InputFile, InputPath
from xproc.job.quantities import Duration, Length, Positive, Spacing
from xproc.job.region import Region
from xproc.libraries import np
from xproc.settings import Number, OneOrMany, Settings, Switch
from xproc.units import standard_name

_AnySpelling = BeforeValidator(lambda unit: standard_name(unit) if isinstance(unit, str) else unit)
LengthUnit = Annotated[Literal["m", "km", "ft", "survey-ft", "mile", "nmi"], _AnySpelling]
SpeedUnit = Annotated[Literal["m/s", "km/h", "ft/s", "survey-ft/s", "mph", "knot"], _AnySpelling]


class MaxGap(Settings):
    """No value is interpolated between samples that are further apart than this."""

    time: Positive[Duration] | None = None
    """Longest time between two samples. Default: no limit."""
    distance: Positive[Length] | None = None
    """Longest distance along the track between two samples. Default: no limit."""


def _max_gap(value: Any, handler: Any) -> Any:
    """Tell the two forms apart first, so that a fault is reported for the one that was meant."""
    if isinstance(value, dict | MaxGap):
        return MaxGap.model_validate(value)
    if value != "auto":
        raise ValueError('expected "auto", or limits such as { time = "15 min", distance = "5 km" }')
    return value


class Units(Settings):
    """Units of the columns, in results and in correction terms."""

    distance: LengthUnit | None = None
    """Unit of `dist`. Default: km, or the unit of x and y if Cartesian."""
    speed: SpeedUnit | None = None
    """Unit of `vel`. Default: m/s, or the unit of x and y per second if Cartesian."""
    coordinates: LengthUnit | None = None
    """Unit of Cartesian x and y. Needed only to convert other units to or from it."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The unit of each data column, such as { faa = "mGal" }. A file that states another is converted."""


class Ellipsoid(Settings):
    """The figure on which geographic tracks are measured. IGRF and normal gravity keep their own."""

    equatorial_radius: Positive[Length] | None = None
    """Default: that of WGS-84."""
    flattening: Annotated[Number, Field(ge=0, le=0.1)] | None = None
    """0 for a sphere. Default: that of WGS-84."""
    sphere: Sphere = "authalic"
    """The sphere that stands for it in great-circle and flat-earth distances; "authalic" has its area."""
    latitudes: Literal["authalic", "geodetic"] = "authalic"
    """Whether great circles join the equal-area latitudes on that sphere, or the latitudes as given."""


def _format_names() -> list[str]:
    return ["auto", *catalogue.names("tracks"), "xy", "xyz", "geo", "geoz"]


FormatName = Annotated[str, WithJsonSchema({"type": "string", "enum": _format_names()})]


def _format(value: Any, handler: Any, info: ValidationInfo) -> Any:
    """Tell the three forms apart first, so that a fault is reported for the one that was meant."""
    if not isinstance(value, str):
        return RecordFormat.model_validate(value)
    if value.lower().endswith(fmt_file.EXTENSIONS):
        return InputFile.parse(value, info.context)
    if value.lower() in _format_names():
        return value.lower()
    is_table = value.lower() in ("csv", "tsv", "txt", "text", "ascii")
    fix = 'Did you mean "table"?' if is_table else suggestion(value, _format_names(), "formats")
    raise ValueError(f'"{value}" is neither a format nor a .fmt file. {fix}')


class Tag(ReadOptions, Input):
    """A kind of track data: where its files are, how to read them, and how to measure along them."""

    gives = "tag"
    ordered = ("columns",)

    paths: OneOrMany[InputPath] = ()
    """Folders that hold the track files, or the files themselves."""
    files: dict[str, InputFile] = Field(default_factory=dict)
    """Further track files, by the names of their tracks, where those are not the files' own."""
    paths_file: InputFile | None = None
    """A file of further folders to search, one a line, such as mgd77_paths.txt. Default: none."""
    gmt_directory: InputPath | None = None
    """A TAG directory made by x2sys_init, whose settings and paths fill in the keys that are not given here.
    Default: none."""
    format: Annotated[FormatName | InputFile | RecordFormat, WrapValidator(_format)] = "auto"
    """A format's name, a .fmt or .def file, or a table that describes the records. "auto" goes by each file's
    extension."""
    suffix: str | None = None
    """Only the files in a folder that end in this, such as "xyz", are tracks. Default: `format` decides."""
    geographic: Switch | None = None
    """Whether positions are longitude and latitude. Default: true, unless the columns are x and y."""
    longitudes: Literal["-180 to 180", "0 to 360", "as-read"] | None = None
    """The range of longitudes in results. With "as-read", records keep their own, and the rest is -180 to
    180. Default: that of `gmt_directory`, else "as-read"."""
    region: Region | None = None
    """The area that an index divides into bins. Default: the whole Earth; Cartesian data must give one."""
    bin_size: Annotated[OneOrMany[Positive[Spacing]], Field(min_length=1, max_length=2)] | None = None
    """Size of the bins of an index, or their width and height. Default: 1 degree, or 1 if Cartesian."""
    max_gap: Annotated[Literal["auto"] | MaxGap, WrapValidator(_max_gap)] = MaxGap.model_construct()
    """Largest gap to interpolate across. With "auto", a gap is a link over 10 times as long, in time or in
    distance, as is usual on that part of its track."""
    height: str | None = None
    """The column of heights above the ellipsoid, in m unless it has another unit. `igrf`, `ngrav` and `ceot`
    are then taken at this height. Default: they are taken at sea level."""
    units: Units = Units.model_construct()
    """Units of distance, speed and the data columns."""
    distance_method: Literal["great-circle", "flat-earth", "geodesic"] = "great-circle"
    """How distances and azimuths are measured on geographic tracks."""
    ellipsoid: Ellipsoid | None = None
    """The figure of the Earth, or of another planet, for distances. Default: WGS-84."""

    @field_validator("suffix")
    @classmethod
    def _bare_suffix(cls, suffix: str) -> str:
        if not (bare := suffix.lstrip("*.")) or any(mark in bare for mark in "*?/\\ "):
            raise ValueError(f'"{suffix}" is not the ending of a file name. Write one like "xyz".')
        return bare

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.paths or self.files or self.paths_file or self.gmt_directory):
            raise ValueError('nothing says where the tracks are. Add `paths`, as in paths = ["data"].')
        if self.longitudes and self.geographic is False:
            raise ValueError("Cartesian data have no `longitudes`. Remove that key, or `geographic`.")
        return self

    @property
    def stated_gap(self) -> MaxGap:
        """The limits that `max_gap` gives as numbers."""
        return MaxGap.model_construct() if self.max_gap == "auto" else self.max_gap

    @property
    def is_cartesian(self) -> bool:
        """Whether the job, its format or its TAG directory says that the data are Cartesian."""
        if self.geographic is not None or self.longitudes:
            return self.geographic is False
        format, columns = self.format, tuple(self.columns or ())
        with suppress(XprocError):  # Loading the tag reports it.
            if self.gmt_directory:
                return not read_definition(self.gmt_directory.path).longitudes
            format = fmt_file.read_fmt(format.path) if isinstance(format, InputFile) else format
        columns = format.columns if isinstance(format, RecordFormat) else columns
        return format in ("xy", "xyz") or ("x" in columns and "lon" not in columns)

    def in_range(self, lon: Floats) -> Floats:
        """Longitudes in the range of `longitudes`. Those already in it keep every bit."""
        if self.longitudes in (None, "as-read"):
            return lon
        west = 0 if self.longitudes == "0 to 360" else -180
        return np.where((lon >= west) & (lon <= west + 360), lon, (lon - west) % 360 + west)
