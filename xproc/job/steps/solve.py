"""`do = "solve"`."""

from typing import Literal

from xproc.job.entries import Step
from xproc.job.names import CrossoversName


class Solve(Step):
    """Find the corrections along each track that best explain the crossover differences."""

    gives = "corrections"
    suffixes = (".txt",)

    do: Literal["solve"]
    """The kind of step."""
    crossovers: CrossoversName
    """The crossovers to fit."""
    column: str
    """The data column to level."""
    model: Literal["offset", "time-drift", "distance-drift"] = "offset"
    """The form of each track's correction."""
