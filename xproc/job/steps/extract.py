"""`do = "extract"`."""

from typing import Literal

from xproc.job.entries import TABLE_SUFFIXES, Step
from xproc.job.inputs.selections import Selection
from xproc.job.names import CorrectionsName, CruisesName, SelectionName
from xproc.settings import OneOrMany


class Extract(Step):
    """List records of a set of tracks, with corrections applied."""

    gives = "table"
    suffixes = TABLE_SUFFIXES

    do: Literal["extract"]
    """The kind of step."""
    cruises: CruisesName
    """The tracks to read."""
    selection: SelectionName | Selection = Selection.model_construct()
    """The name of a selection, or its keys as an inline table."""
    corrections: OneOrMany[CorrectionsName] = ()
    """Corrections to subtract, in order; each sees the result of the one before."""
