"""MGD77T: tab-separated records whose trailing empty fields may be left off."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

from xproc.arrays import Column
from xproc.errors import XprocError
from xproc.formats.mgd77.fields import TEXTS, utc_seconds
from xproc.formats.text import read_text

FIELDS = (
    "id", "tz", "date", "hhmm", "lat", "lon", "ptc", "nqc", "twt", "depth", "bcc", "btc", "bqc", "mtf1",
    "mtf2", "mag", "msens", "diur", "msd", "mqc", "gobs", "eot", "faa", "gqc", "sln", "sspn",
)  # fmt: skip


def read_tabbed(path: Path) -> dict[str, Column]:
    """The stored columns of an MGD77T file."""
    lines = (
        pl.Series("text", [read_text(path)]).str.split("\n").explode().to_frame().with_row_index("line", 1)
    )
    lines = lines.filter(
        (pl.col("text").str.strip_chars() != "") & ~pl.col("text").str.starts_with("SURVEY_ID")
    )
    cells = lines["text"].str.split("\t")
    columns: dict[str, Column] = {}
    for position, name in enumerate(FIELDS):
        written = cells.list.get(position, null_on_oob=True).str.strip_chars().fill_null("")
        if name in TEXTS:
            columns[name] = written.to_numpy().astype(str)
            continue
        values = written.cast(pl.Float64, strict=False)
        if (bad := (values.is_null() & (written != "")).arg_true()).len():
            cause = f'cannot read "{written[bad[0]]}" as a value of {name}'
            raise XprocError(cause, path, lines["line"][bad[0]], "Correct or remove the line.")
        columns[name] = values.to_numpy()
    date, hhmm = columns.pop("date"), columns.pop("hhmm")
    minutes = hhmm - 40 * np.floor(hhmm / 100)
    return {
        "time": utc_seconds(date // 10000, date // 100 % 100, date % 100, minutes, columns["tz"])
    } | columns
