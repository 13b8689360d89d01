"""Delimited tables of track data."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

from xproc.arrays import Column
from xproc.errors import XprocError, suggestion
from xproc.formats.table_layout import TableLayout
from xproc.formats.text import read_utf8, split_name
from xproc.tracks.track import Track


def read_table(path: Path, layout: TableLayout) -> list[Track]:
    """The tracks in one table."""
    text = pl.Series("text", [read_utf8(path).decode()]).str.split("\n").explode().str.strip_chars()
    lines = text.to_frame().with_row_index("line", offset=1)
    lines = lines.filter((pl.col("text") != "") & ~pl.col("text").str.starts_with("#"))
    is_marker = lines["text"].str.starts_with(">")
    labels = ["", *lines.filter(is_marker)["text"].str.slice(1).str.strip_chars()]
    lines = lines.with_columns(segment=is_marker.cum_sum()).filter(~is_marker)
    if lines.is_empty():
        raise XprocError("has no records", path, fix="Remove the file, or exclude it from the cruise set.")
    first = lines["text"][0]
    delimiter = next((mark for mark in "\t,;" if mark in first), None)
    cells = lines["text"].str.split(delimiter) if delimiter else lines["text"].str.extract_all(r"\S+")
    headings = [cell.strip() for cell in cells[0]]
    if cells[0].str.strip_chars().cast(pl.Float64, strict=False).null_count() == len(headings):
        lines, cells = lines[1:], cells[1:]
    if isinstance(layout.columns, tuple):
        headings = list(layout.columns)
    wanted = dict(layout.columns) if isinstance(layout.columns, dict) else {name: name for name in headings}

    def cells_of(heading: str) -> pl.Series:
        if heading not in headings:
            raise XprocError(f'has no column "{heading}"', path, fix=suggestion(heading, headings, "columns"))
        return cells.list.get(headings.index(heading), null_on_oob=True).str.strip_chars()

    columns: dict[str, Column] = {}
    for name, heading in wanted.items():
        if heading == layout.track_column:
            continue
        written = cells_of(heading)
        values = written.cast(pl.Float64, strict=False)
        if name == "time" and values.null_count():
            values = (
                written.str.strip_suffix("Z")
                .str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", strict=False)
                .dt.epoch("us")
                / 1e6
            )
        if (bad := (values.is_null() & ~written.is_in(["", "NaN"]).fill_null(False)).arg_true()).len():
            cause = f'cannot read "{written[bad[0]] or ""}" as a value of {name}'
            raise XprocError(cause, path, lines["line"][bad[0]], "Correct or remove the line.")
        columns[name] = values.to_numpy()
    if not ({"lon", "lat"} <= columns.keys() or {"x", "y"} <= columns.keys()):
        raise XprocError("has no lon and lat (or x and y)", path, fix="Name them with the tag's `columns`.")

    segment = lines["segment"].to_numpy()
    used = [labels[number] for number in np.unique(segment)]
    all_named = len(used) > 1 and "" not in used and len(set(used)) == len(used)
    if layout.track_column:
        names = cells_of(layout.track_column)
    elif layout.segments == "tracks" or (layout.segments == "auto" and all_named):
        names = pl.Series([label or f"{split_name(path)[0]}-{n}" for n, label in enumerate(labels)]).gather(
            segment
        )
    else:
        return [Track(split_name(path)[0], columns, np.flatnonzero(np.diff(segment)) + 1)]
    groups = names.to_frame("name").with_row_index("row").group_by("name", maintain_order=True).agg("row")
    return [
        Track(
            name,
            {key: values[rows] for key, values in columns.items()},
            np.flatnonzero(np.diff(segment[rows])) + 1,
        )
        for name, rows in zip(groups["name"], (rows.to_numpy() for rows in groups["row"]), strict=True)
    ]
