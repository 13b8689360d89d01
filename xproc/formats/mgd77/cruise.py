"""A cruise in any format of the MGD77 family, with the same columns in each."""

from __future__ import annotations

from pathlib import Path

from xproc.formats.mgd77.fields import CODES, UNITS
from xproc.formats.mgd77.options import CruiseOptions
from xproc.formats.text import split_name
from xproc.tracks.track import Track

FORMATS = ("mgd77+", "mgd77t", "mgd77", "dat", "gmt")


def cruise_format(path: Path) -> str | None:
    """Which of `FORMATS` a file is in; None if it is not a cruise."""
    return {".m77t": "mgd77t", ".mgd77": "mgd77"}.get(split_name(path)[1])


def read_cruise(path: Path, format: str, options: CruiseOptions) -> Track:
    """The cruise in one file, named after the file."""
    from xproc.formats.mgd77.cards import read_cards
    from xproc.formats.mgd77.tabbed import read_tabbed

    columns = read_cards(path) if format == "mgd77" else read_tabbed(path)
    return Track(split_name(path)[0], columns, units=UNITS, codes=CODES)
