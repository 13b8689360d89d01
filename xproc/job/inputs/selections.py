"""`[selections.NAME]`: which columns and records to extract."""

from xproc.job.entries import Input
from xproc.settings import OneOrMany


class Selection(Input):
    """Which columns and records to extract."""

    gives = "selection"

    columns: OneOrMany[str] = ()
    """Columns to write, in order. Default: `cruise` and every stored column."""
    require: OneOrMany[str] = ()
    """Keep only records that have a value in each of these columns."""
