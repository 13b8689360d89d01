"""`[corrections.NAME]`: a correction table."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from xproc.job.entries import Input
from xproc.job.names import InputFile, InputPath
from xproc.settings import Settings
from xproc.tracks.terms import Interpolant, parse_terms


class CorrectionRow(Settings):
    """What to subtract from one column of one track."""

    cruise: str
    """Name of the track."""
    column: str
    """Column to correct."""
    subtract: str
    """Terms whose sum is subtracted, in GMT's notation: "14.1 1e-5*((time-T))"."""

    @field_validator("subtract", mode="before")
    @classmethod
    def _number_as_term(cls, value: object) -> object:
        return repr(value) if type(value) in (int, float) else value

    @field_validator("subtract")
    @classmethod
    def _readable(cls, text: str) -> str:
        parse_terms(text)
        return text


class Adjustments(Settings):
    """Adjustment splines as x2sys_report and `statistics` save them. Their values are added to the data."""

    folder: InputPath
    """The folder that holds the TRACK.COLUMN.adj files, such as a GMT TAG directory."""
    interpolation: Interpolant = "akima"
    """The curve through the knots."""


class CorrectionTable(Input):
    """A correction table: corrected = observed - correction."""

    gives = "corrections"

    file: InputFile | None = None
    """A correction table in GMT's layout, such as `solve` saves."""
    rows: tuple[CorrectionRow, ...] = ()
    """Corrections written in the job. They follow those of `file`."""
    adjustments: Adjustments | None = None
    """Adjustment splines to apply with the rows."""
    repeated: Literal["add", "replace"] = "add"
    """A later row for the same track and column adds to the earlier (as in x2sys), or replaces it (as in
    mgd77list)."""
    azimuth: Literal["forward", "back"] = "forward"
    """What `azim` means in the terms: "back" for a table from x2sys_solve. Ours say so themselves."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.file is None and not self.rows and self.adjustments is None:
            raise ValueError("there are no corrections here. Give `file`, `rows` or `adjustments`.")
        return self
