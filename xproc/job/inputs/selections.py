"""`[selections.NAME]`: which columns and records to extract."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from xproc.errors import XprocError
from xproc.formats.mgd77.fields import CARD_FIELDS, DAT_FIELDS, STANDARD, TABBED_FIELDS
from xproc.formats.text.options import utc_instant
from xproc.job.entries import Input
from xproc.job.quantities import Angle, Duration, Length, Positive, Speed
from xproc.job.region import Region
from xproc.libraries import OnFirstUse
from xproc.settings import Count, OneOrMany, Settings, Switch

if TYPE_CHECKING:
    from xproc.tracks import formula
else:  # With it comes numpy.
    formula = OnFirstUse("xproc.tracks.formula")

Instant = Annotated[datetime, BeforeValidator(utc_instant)]

_SETS = {
    "mgd77": CARD_FIELDS,
    "mgd77t": TABBED_FIELDS,
    "dat": DAT_FIELDS,
    "all": tuple(name for name in STANDARD[:23] if name != "tz"),
    "allt": ("id", "time", *TABBED_FIELDS[4:]),
    "geo": ("time", "lat", "lon", "twt", "depth", "mtf1", "mtf2", "mag", "gobs", "faa"),
}
COLUMN_SETS = _SETS | {
    f"{name}+": (*its, "dist", "azim", "cc", "vel", "weight") for name, its in _SETS.items()
}


class _Ordered(Settings):
    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for keys in (("start", "end"), ("first", "last"), ("min", "max")):
            low, high = (getattr(self, key, None) for key in keys)
            if low is not None and high is not None and (low > high or (low == high and "end" in keys)):
                raise ValueError(
                    f"no record can lie between `{keys[0]}` and `{keys[1]}`. Give the lesser first."
                )
        return self


class _Range(Settings):
    keep_missing: Switch = True
    """Whether records that have no value to test are kept."""


class TimeRange(_Range, _Ordered):
    """UTC times from `start` up to, but not including, `end`."""

    start: Instant | None = None
    """The earliest time. Default: no limit."""
    end: Instant | None = None
    """The first time that is too late. Default: no limit."""


class DistanceRange(_Range, _Ordered):
    """Distances along each track from `start` up to, but not including, `end`."""

    start: Length | None = None
    """The least distance. Default: no limit."""
    end: Length | None = None
    """The first distance that is too far. Default: no limit."""


class RecordRange(_Ordered):
    """Record numbers of each track, which count from 0, with both ends included."""

    first: Count = 0
    """The first record to keep."""
    last: Count | None = None
    """The last record to keep. Default: the track's last."""


class AzimuthRange(_Range):
    """Headings clockwise from `min` to `max`, both included; the sector may span north."""

    min: Angle
    """Where the sector starts."""
    max: Angle
    """Where the sector ends."""


class TurnRange(_Range, _Ordered):
    """Changes of course, positive to starboard, with both ends included."""

    min: Angle | None = None
    """The least change. Default: no limit."""
    max: Angle | None = None
    """The greatest change. Default: no limit."""
    either_side: Switch = False
    """Whether the limits are on the size of the turn, to port or starboard."""


class SpeedRange(_Range, _Ordered):
    """Speeds, with both ends included."""

    min: Speed | None = None
    """The least speed. Default: no limit."""
    max: Speed | None = None
    """The greatest speed. Default: no limit."""


class RelativeTime(Settings):
    """How the column `rtime` counts."""

    epoch: Instant = datetime(1970, 1, 1, tzinfo=UTC)
    """The UTC time at which it is 0."""
    unit: Positive[Duration] | None = None
    """The time that it counts as 1, such as "1 day". Default: one second."""


class Selection(Input):
    """Which columns and records to extract. A record is kept if it passes every filter."""

    gives = "selection"

    columns: OneOrMany[str] = ()
    """Stored or derived columns to write, in order, or the sets mgd77, mgd77t, dat, all, allt and geo (with
    "+" for dist, azim, cc, vel and weight too). Default: `cruise` and every stored column."""
    require: OneOrMany[str] = ()
    """Keep only records that have a value in each of these columns."""
    skip: Literal["empty", "incomplete"] | None = None
    """Leave out records in which all of the measurements written are missing ("empty"), or in which any
    column written is ("incomplete"). Default: neither."""
    where: str | None = None
    """A condition, such as "depth > 3000 and (vel < 8 or faa is missing)". Default: none."""
    time: TimeRange | None = None
    """Keep a span of time. Default: all."""
    distance: DistanceRange | None = None
    """Keep a stretch of each track. Default: all."""
    records: RecordRange | None = None
    """Keep a range of each track's records. Default: all."""
    region: Region | None = None
    """Keep the records in a box. Default: all."""
    azimuth: AzimuthRange | None = None
    """Keep a sector of headings. Default: all."""
    course_change: TurnRange | None = None
    """Keep a range of changes of course. Default: all."""
    speed: SpeedRange | None = None
    """Keep a range of speeds. Default: all."""
    flagged: OneOrMany[str] = ()
    """Keep only records in which MGD77+ or errata flag each of these columns, and show the values."""
    unflagged: OneOrMany[str] = ()
    """Keep only records in which none of these columns is flagged."""
    filter_on: Literal["stored", "recalculated", "corrected"] = "recalculated"
    """Which values the filters see: those read, those after the cruise set's `recalculate` and
    `depth_positive`, or those after the step's corrections too."""
    clock: Literal["utc", "recorded"] | None = None
    """Whether year, month, day, hour and the like are in UTC or in the zone `tz`. Default: UTC, except with
    the sets mgd77, mgd77t and dat, which list the zone."""
    relative_time: RelativeTime = RelativeTime.model_construct()
    """The epoch and unit of `rtime`."""

    @field_validator("where")
    @classmethod
    def _readable(cls, text: str) -> str:
        try:
            formula.parse_condition(text)
        except XprocError as error:
            raise ValueError(str(error)) from None
        return text

    @property
    def column_names(self) -> tuple[str, ...]:
        """`columns` with the sets spelled out, each name once."""
        return tuple(dict.fromkeys(name for item in self.columns for name in COLUMN_SETS.get(item, (item,))))

    @property
    def uses_recorded_clock(self) -> bool:
        if self.clock:
            return self.clock == "recorded"
        return any("tz" in COLUMN_SETS.get(item, ()) for item in self.columns)
