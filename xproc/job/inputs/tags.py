"""`[tags.NAME]`: a kind of track data."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from xproc.formats.track_files import ReadOptions
from xproc.job.entries import Input
from xproc.job.names import InputPath
from xproc.job.quantities import Duration, Length, Positive
from xproc.settings import OneOrMany, Settings, Switch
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


class Units(Settings):
    """Units of the navigation columns, in results and in correction terms."""

    distance: LengthUnit | None = None
    """Unit of `dist`. Default: km, or the unit of x and y if Cartesian."""
    speed: SpeedUnit | None = None
    """Unit of `vel`. Default: m/s, or the unit of x and y per second if Cartesian."""
    coordinates: LengthUnit | None = None
    """Unit of Cartesian x and y. Needed only to convert other units to or from it."""


class Tag(ReadOptions, Input):
    """A kind of track data: where its files are, how to read them, and how to measure along them."""

    gives = "tag"

    paths: OneOrMany[InputPath]
    """Folders that hold the track files, or the files themselves."""
    format: Literal["auto", "mgd77", "mgd77t", "table"] = "auto"
    """File format. "auto" goes by each file's extension."""
    geographic: Switch | None = None
    """Whether positions are longitude and latitude. Default: true, unless the columns are x and y."""
    max_gap: MaxGap = MaxGap.model_construct()
    """Largest gap to interpolate across."""
    units: Units = Units.model_construct()
    """Units of distance and speed."""
    distance_method: Literal["great-circle", "flat-earth", "geodesic"] = "great-circle"
    """How distances and azimuths are measured on geographic tracks."""

    @property
    def is_cartesian(self) -> bool:
        """Whether the job itself says that the data are Cartesian."""
        return self.geographic is False or "x" in (self.columns or ())
