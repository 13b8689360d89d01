"""The keys of a tag that say how cruises of the MGD77 family are read."""

from typing import Literal

from xproc.formats.text.options import TextOptions
from xproc.settings import OneOrMany

ErrataKind = Literal["header", "systematic", "navigation", "values", "gradients"]


class CruiseOptions(TextOptions):
    """How to read an archived cruise."""

    several_surveys: Literal["stop", "split", "join"] = "stop"
    """What to do with an MGD77 file whose records have more than one survey id: stop, make a track of each
    survey (named by its id), or read them as one track."""
    unspecified_codes: Literal["missing", "keep"] = "missing"
    """Whether MGD77's codes and line numbers for "unspecified" (9, 99, 99999) are missing values, as they
    are in MGD77T, or are kept as written."""
    stored_corrections: Literal["all", "standard", "extra", "none"] = "all"
    """Which columns get the scale corrections and recalculations that an MGD77+ file or errata ask for."""
    keep_flagged: OneOrMany[str] = ()
    """Columns whose values are kept although an MGD77+ file or errata flag them as bad; "*" for all."""
