"""`[corrections.NAME]`: a correction table."""

from typing import Self

from pydantic import field_validator, model_validator

from xproc.job.entries import Input
from xproc.job.names import InputFile
from xproc.settings import Settings
from xproc.tracks.terms import parse_terms


class CorrectionRow(Settings):
    """What to subtract from one column of one track."""

    cruise: str
    """Name of the track."""
    column: str
    """Column to correct."""
    subtract: str
    """Terms whose sum is subtracted, in GMT's notation: "14.1 1e-5*((time-T))"."""

    @field_validator("subtract")
    @classmethod
    def _readable(cls, text: str) -> str:
        parse_terms(text)
        return text


class CorrectionTable(Input):
    """A correction table: corrected = observed - correction."""

    gives = "corrections"

    file: InputFile | None = None
    """A correction table in GMT's layout, such as `solve` saves."""
    rows: tuple[CorrectionRow, ...] = ()
    """Corrections written in the job."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.file is None and not self.rows:
            raise ValueError("there are no corrections here. Give `file` or `rows`.")
        return self
