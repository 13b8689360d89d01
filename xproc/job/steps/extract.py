"""`do = "extract"`."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from xproc.job.entries import Metric, TrackStep
from xproc.job.inputs.selections import Selection
from xproc.job.names import CorrectionsName, CruisesName, OutputDirectory, SelectionName
from xproc.settings import Number, OneOrMany, Settings, Switch


class Archive(Settings):
    """One file for each cruise, with its header, in a format that archives and GMT read."""

    format: Literal["mgd77t", "mgd77+"]
    """MGD77T text (NAME.m77t), or MGD77+ netCDF (NAME.nc), which can hold further columns."""
    folder: OutputDirectory
    """The folder for the files, inside the output folder."""


class Text(Settings):
    """How GMT's text layout, `.txt`, is written."""

    headings: Switch = False
    """Whether to start with a `#` line of column names."""
    segment_headers: Switch = False
    """Whether a line `> name` starts each track."""
    missing: Number | Annotated[str, Field(pattern=r"^[^\x00-\x1f]*$")] = "NaN"
    """What stands for a missing value."""
    formats: dict[str, str] = Field(default_factory=dict)
    """C formats, such as "%.3f", by column, or under "*" for all other fractional numbers. They outrank those
    of the tag's .fmt file. Without one, a number has the fewest digits that read back exactly."""

    @field_validator("formats")
    @classmethod
    def _of_one_number(cls, formats: dict[str, str]) -> dict[str, str]:
        for format in formats.values():
            if not re.fullmatch(r"%[-+ #0]*\d{0,2}(\.\d{0,2})?l?[dieEfgG]", format):
                raise ValueError(f'"{format}" is not a C format for one number. Write it like "%.3f".')
        return formats


class Extract(TrackStep):
    """List records of a set of tracks, with corrections applied."""

    metrics: ClassVar = {"records": Metric("Records"), "tracks": Metric("Tracks")}

    do: Literal["extract"]
    """The kind of step."""
    cruises: CruisesName
    """The tracks to read."""
    selection: SelectionName | Selection = Selection.model_construct()
    """The name of a selection, or its keys as an inline table."""
    corrections: OneOrMany[CorrectionsName] = ()
    """Corrections to subtract, in order; each sees the result of the one before."""
    text: Text = Text.model_construct()
    """The layout of a `.txt` file in `save`."""
    archive: Archive | None = None
    """Also write each cruise to a file of its own. Default: no such files."""

    def resolved_selection(self, selections: Callable[[SelectionName], Selection]) -> Selection:
        return self.selection if isinstance(self.selection, Selection) else selections(self.selection)

    def chosen_columns(self, selections: Callable[[SelectionName], Selection]) -> Sequence[str]:
        return self.resolved_selection(selections).column_names
