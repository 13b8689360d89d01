"""The keys of a tag that say how cruises of the MGD77 family are read."""

from xproc.formats.text_options import TextOptions


class CruiseOptions(TextOptions):
    """How to read an archived cruise."""
