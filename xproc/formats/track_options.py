"""The keys of a tag that the readers of track files need."""

from typing import Literal

from xproc.formats.delimited.layout import TableLayout
from xproc.formats.mgd77.options import CruiseOptions


class ReadOptions(TableLayout, CruiseOptions):
    """How to read a track file."""

    byte_order: Literal["little", "big"] = "little"
    """Which byte of a number comes first in binary records: "little" on PCs, "big" on old workstations."""
