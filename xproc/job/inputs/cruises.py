"""`[cruises.NAME]`: a set of tracks."""

from xproc.job.entries import Input
from xproc.job.names import TagName
from xproc.settings import OneOrMany


class Cruises(Input):
    """A set of tracks of one tag."""

    gives = "cruises"

    tag: TagName
    """The tag that the tracks belong to."""
    include: OneOrMany[str] = ("*",)
    """Track names or globs. A name that is not found is an error."""
    exclude: OneOrMany[str] = ()
    """Track names or globs to leave out."""
    having: OneOrMany[str] = ()
    """Keep only tracks that have a value in each of these columns."""
