"""The `operations` of `process`."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from xproc.errors import XprocError
from xproc.grids.crs import described
from xproc.grids.sampling import Interpolation
from xproc.job.names import GridName, TableName
from xproc.job.quantities import Duration, Positive, Span
from xproc.settings import Key, Number, Settings
from xproc.tracks.filters import Shape
from xproc.tracks.formula import parse_formula


def _writable(name: str) -> str:
    if name == "cruise":
        raise ValueError('"cruise" holds the name of the track. Choose another name.')
    return name


Name = Annotated[str, Field(min_length=1)]
Written = Annotated[Name, AfterValidator(_writable)]


class Reading(NamedTuple):
    """A column that an operation needs, and where it says so."""

    key: Key
    column: str
    within: str = ""


class _Operation(Settings):
    def reads(self) -> Iterator[Reading]:
        """Its columns; and `time`, if it works in time."""
        spans = (key for key, value in self if isinstance(value, Span) and value.is_time)
        yield from [Reading((key,), "time") for key in spans][:1]

    @property
    def writes(self) -> tuple[str, ...]:
        return ()

    @property
    def leaves(self) -> tuple[str, ...]:
        """The columns that every track has once it is done."""
        return self.writes


class OnColumn(_Operation):
    op: str
    column: Name
    """The column to work on, stored or derived."""
    into: Written | None = None
    """The column for the result. Default: it replaces `column`."""

    def reads(self) -> Iterator[Reading]:
        yield Reading(("column",), self.column)
        yield from super().reads()

    @property
    def writes(self) -> tuple[str]:
        return (self.into or self.column,)


class Compute(_Operation):
    """Make or replace a column by a formula."""

    op: Literal["compute"]
    """The kind of operation."""
    column: Written
    """The column for the result."""
    formula: str
    """Such as "total - (diurnal - 52400) - igrf"."""
    unit: str | None = None
    """The unit of the result. A sum of columns in another unit is converted. Default: that of such a sum."""

    @field_validator("formula")
    @classmethod
    def _readable(cls, text: str) -> str:
        try:
            parse_formula(text)
        except XprocError as error:
            raise ValueError(str(error)) from None
        return text

    def reads(self) -> Iterator[Reading]:
        for token in parse_formula(self.formula).columns:
            yield Reading(("formula",), token.value, f"at character {token.position}, ")

    @property
    def writes(self) -> tuple[str]:
        return (self.column,)


class Despike(OnColumn):
    """Make missing the values that lie far from the median of their neighbours."""

    op: Literal["despike"]
    """The kind of operation."""
    width: Positive[Span]
    """Of the window: a duration or a length, more than twice that of the widest spike."""
    threshold: Annotated[Number, Field(gt=0)] = 4
    """How far a spike lies from the window's median, in the window's robust standard deviations."""
    floor: Annotated[Number, Field(ge=0)] | None = None
    """Nothing this near to the median is a spike, in the column's unit. Default: from the noise and the
    rounding of each track."""


class Smooth(OnColumn):
    """Filter a column along the track, without shifting it."""

    op: Literal["filter"]
    """The kind of operation."""
    shape: Shape = "gaussian"
    """The window. With `shortest` or `longest`, "blackman" is a windowed sinc, which cuts most sharply."""
    shortest: Positive[Span] | None = None
    """Low-pass: the period or wavelength that keeps half its amplitude. Default: none, or that of `width`."""
    longest: Positive[Span] | None = None
    """High-pass: the period or wavelength that keeps half its amplitude. Default: none."""
    width: Positive[Span] | None = None
    """The whole width of the window. Alone, it makes a low-pass; a Gaussian's is then six standard
    deviations. Default: what suits `shortest` and `longest`."""
    ends: Literal["missing", "keep"] = "missing"
    """What becomes of records within half the width of an end or a gap. "keep" cuts the window short there,
    which biases a slope."""

    @model_validator(mode="after")
    def _is_a_filter(self) -> Self:
        spans = [span for span in (self.shortest, self.longest, self.width) if span]
        if not spans:
            raise ValueError("nothing says what to filter out. Give `width`, `shortest` or `longest`.")
        if len({(span.is_time, not span.unit) for span in spans}) > 1:
            raise ValueError("`shortest`, `longest` and `width` must be all durations or all lengths")
        if self.shortest and self.longest and self.shortest >= self.longest:
            raise ValueError("nothing would pass, as `shortest` is not below `longest`. Swap them.")
        if self.width and len(spans) > 1:
            if self.shape in ("boxcar", "median"):
                raise ValueError(f"a {self.shape}'s width sets its cut-off. Give `width` or the cut-off.")
            if self.width < max(spans):
                raise ValueError("`width` is too small for the cut-off. Widen it, or leave it out.")
        return self


class Differentiate(OnColumn):
    """The centred derivative of a column, per second or per metre."""

    op: Literal["derivative"]
    """The kind of operation."""
    by: Literal["time", "distance"] = "time"
    """What it is taken with respect to."""
    order: Annotated[int, Field(strict=True, ge=1, le=2)] = 1
    """1 or 2."""

    def reads(self) -> Iterator[Reading]:
        yield from super().reads()
        if self.by == "time":
            yield Reading(("by",), "time")


class Lag(OnColumn):
    """Move readings that were logged late back to where they were taken."""

    op: Literal["lag"]
    """The kind of operation."""
    by: Span
    """How late, as a duration or a length: the new value at t is the old one at t + `by`."""


class Resample(_Operation):
    """Interpolate every column to even steps."""

    op: Literal["resample"]
    """The kind of operation."""
    every: Positive[Span]
    """The step, as a duration or a length. The new records lie at its multiples."""


class Join(_Operation):
    """Interpolate a time series, such as a base station's, to the time of each record."""

    op: Literal["join"]
    """The kind of operation."""
    table: TableName
    """A table with a column `time`."""
    columns: Annotated[dict[Written, Name], Field(min_length=1)]
    """Each column to make, and the table's column that it comes from, as in { diurnal = "bouf" }."""
    max_gap: Positive[Duration] | None = None
    """The longest step in the table to interpolate across. Default: five times its usual step."""

    def reads(self) -> Iterator[Reading]:
        yield Reading(("table",), "time")

    @property
    def writes(self) -> tuple[str, ...]:
        return tuple(self.columns)


class Sample(_Operation):
    """A grid's value under each record."""

    op: Literal["sample"]
    """The kind of operation."""
    grid: GridName
    """The grid, in any reference system that it states."""
    into: Written
    """The column for the result."""
    interpolation: Interpolation = "bicubic"
    """How values are taken between nodes."""

    @property
    def writes(self) -> tuple[str]:
        return (self.into,)


class Project(_Operation):
    """Add projected `x` and `y`; or, to tracks that have only those, `lon` and `lat`."""

    op: Literal["project"]
    """The kind of operation."""
    crs: str
    """The reference system of `x` and `y`: an EPSG code such as "EPSG:32754", a PROJ string or WKT."""

    @field_validator("crs")
    @classmethod
    def _projected(cls, text: str) -> str:
        if described(text).geographic:
            raise ValueError(f'"{text}" is not projected. Name the system of x and y, such as "EPSG:32754".')
        return text

    @property
    def writes(self) -> tuple[str, ...]:
        return ("x", "y")

    @property
    def leaves(self) -> tuple[str, ...]:
        return (*self.writes, "lon", "lat")


TrackOperation = Annotated[
    Compute | Despike | Smooth | Differentiate | Lag | Resample | Join | Sample | Project,
    Field(discriminator="op"),
]
