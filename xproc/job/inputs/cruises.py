"""`[cruises.NAME]`: a set of tracks."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from xproc.earth.gravity import GravityFormula
from xproc.earth.igrf import Generation
from xproc.formats import catalogue
from xproc.formats.mgd77.options import ErrataKind
from xproc.job.entries import Input
from xproc.job.legs import Legs
from xproc.job.names import InputFile, InputPath, TagName
from xproc.job.quantities import Duration, Length, Positive, Speed
from xproc.settings import Number, OneOrMany, Settings, Switch
from xproc.tracks.bad_navigation import Problem
from xproc.tracks.recalculation import (
    SOUND_SPEEDS,
    CableInterpolation,
    CarterMethod,
    DepthMethod,
    GravityMethod,
    MagneticMethod,
)

if TYPE_CHECKING:
    Format: TypeAlias = str
    Preference: TypeAlias = str
else:
    Format = Literal[*catalogue.names("tracks")]
    Preference = Literal[Format, "first-path"]
Weight = Annotated[Number, Field(gt=0)]


class Errata(Settings):
    """E77 errata, applied while reading. The cruises' own files are not changed."""

    paths: OneOrMany[InputPath]
    """Folders of .e77 files, or the files themselves, each named after its cruise or its NCEI number."""
    apply: OneOrMany[ErrataKind] = ("header", "systematic", "navigation", "values", "gradients")
    """Which kinds of accepted errata to apply: header revisions, fixes to whole columns, and flags."""
    allow_unverified: Switch = False
    """Whether to apply a file that nobody has marked as verified."""


class Navigation(Settings):
    """Fixes that cannot be right are always counted, and can be dropped."""

    max_speed: Positive[Speed] | None = None
    """Anything faster is impossible. Default: 50 knots, or five times a faster track's usual speed."""
    drop: OneOrMany[Problem] = ()
    """Which problems to remove records for."""


class Recalculation(Settings):
    """Values worked out again from the observations. In a list, the first method to give a value wins."""

    depth: OneOrMany[DepthMethod] = ()
    """Depth as stored, from twt at `sound_speed`, or from twt with Carter's tables."""
    carter: OneOrMany[CarterMethod] = ()
    """What Carter's correction is found from. Default: twt, as the amount to add to a 1500 m/s depth."""
    faa: OneOrMany[GravityMethod] = ()
    """Free-air anomaly as stored, or as these columns minus normal gravity."""
    mag: OneOrMany[MagneticMethod] = ()
    """Magnetic anomaly as stored, or as a sensor's total field minus IGRF. `msens` names the main sensor."""
    fill_gaps: OneOrMany[Literal["depth", "faa", "mag"]] = ()
    """Columns to recalculate also where no value is stored."""
    sound_speed: Speed | None = None
    """The speed that the echo sounder assumed, 1400 to 1600 m/s. Default: the header's, else 1500 m/s."""
    recorder_wrap: Positive[Duration] | None = None
    """The echo recorder's sweep: a jump in twt of over half of it is undone. Default: no jump is."""
    cable_offset: Length | None = None
    """How far the magnetometer trails the ship: mtf1 is moved back along the track by this. Default: 0."""
    cable_interpolation: CableInterpolation = "akima"
    """How mtf1 is interpolated for `cable_offset`."""
    times_from_header: Switch = False
    """Whether a cruise without times gets made-up ones, from the header's days of departure and arrival."""

    @field_validator("sound_speed")
    @classmethod
    def _of_sea_water(cls, speed: Speed) -> Speed:
        if not SOUND_SPEEDS[0] <= speed <= SOUND_SPEEDS[1]:
            raise ValueError(f'"{speed.written}" is not a speed of sound in the sea. Give 1400 to 1600 m/s.')
        return speed

    @model_validator(mode="after")
    def _fills_with_a_method(self) -> Self:
        for column in self.fill_gaps:
            if not getattr(self, column):
                raise ValueError(
                    f'`fill_gaps` names "{column}", which has no method. Give one with `{column}`.'
                )
        return self


class Cruises(Input):
    """A set of tracks of one tag, and how they are prepared for every step that reads them."""

    gives = "cruises"
    ordered = ("weight",)

    tag: TagName
    """The tag that the tracks belong to."""
    include: OneOrMany[str] | None = None
    """Track names, globs, or the first 2 or 4 digits of NCEI numbers (agency, or agency and vessel). One
    that matches nothing is an error. Default: every track, unless there is an `include_from`."""
    include_from: OneOrMany[InputFile] = ()
    """Files that list more of the same, one on each line."""
    exclude: OneOrMany[str] = ()
    """Track names, globs or agency prefixes to leave out."""
    exclude_from: OneOrMany[InputFile] = ()
    """Files that list more of the same, one on each line."""
    having: OneOrMany[str] = ()
    """Keep only tracks that have a value in each of these columns."""
    prefer: OneOrMany[Preference] = ()
    """Which file to read when several have one name, tried in order: one of a format, or the one in the
    earliest of the tag's paths."""
    ignore_formats: OneOrMany[Format] = ()
    """Formats whose files are passed over."""
    weight: Weight | dict[str, Weight] = 1.0
    """The weight of every track, or a table of weights by name or glob, in which a track's own name wins,
    and else the first that matches. The others weigh 1."""
    errata: Errata | None = None
    """E77 errata to apply. Default: none."""
    navigation: Navigation = Navigation.model_construct()
    """What to do about fixes that cannot be right."""
    recalculate: Recalculation = Recalculation.model_construct()
    """Values to work out again, before any correction."""
    legs: Legs | None = None
    """Split each track into straight legs, which then count as tracks. Default: tracks stay whole."""
    normal_gravity: GravityFormula | None = None
    """The formula for `ngrav` and for recalculating faa. Default: the header's, else "grs-1980"."""
    igrf_generation: Generation | None = None
    """The generation of the reference field, for `igrf` and for recalculating mag. Default: the latest."""
    depth_positive: Literal["down", "up"] = "down"
    """The direction in which depth, msd and carter count. They are taken to be stored positive down."""
