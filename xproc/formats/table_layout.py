"""The keys of a tag that say how its text files are laid out."""

from typing import Literal

from xproc.formats.text_options import TextOptions


class TableLayout(TextOptions):
    """How to read a delimited table."""

    columns: tuple[str, ...] | dict[str, str] | None = None
    """Column names in file order, or a table of our name = the file's heading. Default: the headings."""
    track_column: str | None = None
    """The column that names each record's track, for a file that holds many tracks."""
    segments: Literal["auto", "tracks", "breaks"] = "auto"
    """Whether a `>` line starts a new track or a break in one. "auto": tracks, if each has its own name."""
