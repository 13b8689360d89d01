"""The tab-separated formats: MGD77T, whose trailing empty fields may be left off, and GMT's .dat."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from xproc.arrays import Column
from xproc.formats.mgd77 import header
from xproc.formats.mgd77.cards import split_header
from xproc.formats.mgd77.fields import DAT_FIELDS, TABBED_FIELDS, TEXTS, Content, time_and_zone
from xproc.formats.mgd77.options import CruiseOptions
from xproc.formats.table import as_column
from xproc.formats.text import read_utf8, split_name
from xproc.tracks.track import LazyColumns

_Sources = dict[str, Column | Callable[[], Column]]


def read_tabbed(path: Path, options: CruiseOptions) -> Content:
    """An MGD77T file, with its header at the top (as GMT writes it) or without (as NCEI does)."""
    data = read_utf8(path, options.encoding)
    cells = _cells(data, TABBED_FIELDS, 1)
    is_heading = pl.col("id").str.to_uppercase().str.strip_chars().eq_missing("SURVEY_ID")
    is_header = pl.col("tz").str.strip_chars().str.starts_with("MGD77").fill_null(False)
    others = cells.filter(pl.col("tz").cast(pl.Float64, strict=False).is_null())
    headers, headings = others.filter(is_header)["line"], others.filter(is_heading)["line"]
    found = {}
    if len(headers):
        found = header.from_tabbed(data.split(b"\n", headers[0])[headers[0] - 1].decode())
    sources = _columns(cells.filter(~pl.col("line").is_in([*headers, *headings])), path, options)
    date, hhmm, zone = (LazyColumns(sources)[name] for name in ("date", "hhmm", "tz"))
    hour = np.floor(hhmm / 100)
    sources |= time_and_zone(date, hour, hhmm - 100 * hour, zone, split_name(path)[0])
    del sources["date"], sources["hhmm"]
    return Content(LazyColumns(sources), found)


def read_dat(path: Path, options: CruiseOptions) -> Content:
    """A .dat file: the header cards, a heading, then the 27 fields of MGD77 in physical units."""
    data = read_utf8(path, options.encoding)
    found, start, first_line = split_header(data, path)
    sources = _columns(_cells(data[start:], DAT_FIELDS, first_line), path, options)
    parts = LazyColumns({name: sources.pop(name) for name in DAT_FIELDS[1:7]})
    zone, year, month, day, hour, minute = parts.values()
    sources |= time_and_zone(year * 10000 + month * 100 + day, hour, minute, zone, split_name(path)[0])
    return Content(LazyColumns(sources), found)


def _cells(data: bytes, fields: Sequence[str], first_line: int) -> pl.DataFrame:
    """The text of each field and of one more, with each line's number. Comments are left out."""
    heading = "\t".join([*fields, "surplus"]).encode()
    cells = pl.read_csv(
        b"%b\n%b" % (heading, data),
        separator="\t",
        quote_char=None,
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    is_comment = pl.col(fields[0]).str.starts_with("#").fill_null(False)
    return cells.with_row_index("line", first_line).filter(~is_comment)


def _columns(cells: pl.DataFrame, path: Path, options: CruiseOptions) -> _Sources:
    """The fields of the readable records."""
    fields = cells.columns[1:-1]
    numeric = [name for name in fields if name not in TEXTS]
    numbers = cells.select(pl.col(numeric).cast(pl.Float64, strict=False))
    if numbers.null_count().row(0) != cells.select(numeric).null_count().row(0):
        cells = cells.with_columns(pl.col(*fields).str.strip_chars().replace("", None))
        numbers = cells.select(pl.col(numeric).cast(pl.Float64, strict=False))
    empty = cells.select(pl.all_horizontal(pl.col(numeric).is_null())).to_series()
    blank = empty & (cells[fields[0]].str.strip_chars().fill_null("") == "")
    faults = {"the line has no tab-separated values": empty & ~blank}
    faults[f"the record has more than {len(fields)} fields"] = cells["surplus"].str.strip_chars() != ""
    for name in numeric:
        faults[name] = cells[name].is_not_null() & numbers[name].is_infinite().fill_null(True)
    bad = pl.DataFrame(faults).select(pl.any_horizontal(pl.all()).fill_null(False)).to_series()
    if bad.any():
        row = bad.arg_true()[0]
        cause = next(fault for fault, where in faults.items() if where[row])
        cause = f'cannot read "{cells[cause][row][:40]}" as a value of {cause}' if cause in numeric else cause
        options.refuse_or_count(path, cells["line"].filter(bad).to_list(), cause)
    records = numbers.with_columns(cells.select(pl.col(TEXTS).str.strip_chars())).filter(~bad & ~blank)
    return {name: partial(as_column, records[name]) for name in fields}
