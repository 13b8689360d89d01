"""What the formats of the MGD77 family share: the meaning of their fields."""

from __future__ import annotations

import numpy as np

from xproc.arrays import Floats

CODES = frozenset({"drt", "tz", "ptc", "bcc", "btc", "msens", "nqc", "bqc", "mqc", "gqc"})
TEXTS = ("id", "sln", "sspn")
UNITS = {"tz": "h", "twt": "s", "depth": "m", "msd": "m"}
UNITS |= dict.fromkeys(("mtf1", "mtf2", "mag", "diur"), "nT") | dict.fromkeys(("gobs", "eot", "faa"), "mGal")


def utc_seconds(year: Floats, month: Floats, day: Floats, minutes: Floats, zone: Floats) -> Floats:
    """UTC = recorded time + zone hours; `minutes` count from midnight. An unknown zone counts as 0."""
    months = (year - 1970) * 12 + month - 1
    known = ~np.isnan(months)
    first_day = (
        np.where(known, months, 0)
        .astype(np.int64)
        .view("datetime64[M]")
        .astype("datetime64[D]")
        .view(np.int64)
    )
    clock = np.round((minutes + 60 * np.nan_to_num(zone)) * 60, 4)
    return np.where(known, (first_day + day - 1) * 86400 + clock, np.nan)
