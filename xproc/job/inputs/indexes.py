"""`[indexes.NAME]`: a bin index made earlier, by xproc or by GMT."""

from xproc.job.entries import Input
from xproc.job.names import InputFile, TagName
from xproc.settings import Switch


class Index(Input):
    """A record of which tracks visit which bins."""

    gives = "index"

    tag: TagName
    """The tag of its tracks, which has the `region` and `bin_size` that it was made with."""
    file: InputFile | None = None
    """A track-bin file of GMT's, or a table that `index` saved. Default: the index in the tag's
    `gmt_directory`."""
    equal_area: Switch = False
    """Whether it was made with bins of equal area."""
    columns: tuple[str, ...] | None = None
    """The columns that GMT's flags stand for, in order. Default: those of the tag's format."""
