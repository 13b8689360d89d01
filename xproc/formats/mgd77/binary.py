"""The old binary .gmt format: gravity, magnetics and topography in records of 18 bytes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from xproc.errors import XprocError
from xproc.formats.mgd77.fields import Content
from xproc.formats.text.files import read_bytes
from xproc.tracks.calendar import DAY, days_to_month

RECORD_BYTES = 18
_MISSING = -32000


def _byte_order(data: bytes) -> str | None:
    """The order, "<" or ">", in which the header's record count agrees with the file's size."""
    counts = {"<": int.from_bytes(data[4:8], "little"), ">": int.from_bytes(data[4:8], "big")}
    return next((order for order, count in counts.items() if len(data) == RECORD_BYTES * (count + 1)), None)


def read_binary(path: Path) -> Content:
    """The file's topography is `top`, and `depth` with the sign turned."""
    data = read_bytes(path)
    if not (order := _byte_order(data)):
        cause = f"its size, {len(data):,} bytes, does not agree with the record count in its header"
        raise XprocError(cause, path, fix="Fetch the file again, or check that it is a binary .gmt file.")
    layout = [(name, f"{order}i4") for name in ("time", "lat", "lon")]
    layout += [(name, f"{order}i2") for name in ("faa", "mag", "top")]
    records = np.frombuffer(data, layout, offset=RECORD_BYTES)
    year = np.frombuffer(data, f"{order}i4", 1).astype(np.float64)
    if not 1800 <= year[0] <= 2200:
        raise XprocError(
            f"its header gives the year {year[0]:.0f}", path, fix="Check that it is a .gmt file."
        )
    faa, mag, top = (np.where(records[n] == _MISSING, np.nan, records[n]) for n in ("faa", "mag", "top"))
    columns = {"time": days_to_month(year, 1) * DAY + records["time"], "faa": faa / 10, "mag": mag}
    columns |= {"lat": records["lat"] / 1e6, "lon": records["lon"] / 1e6, "depth": 0.0 - top, "top": top}
    return Content(columns, units={"top": "m"})
