"""Many short files of tracks, read in few calls: setting up for a file costs as much as 3,000 records.

Each file gives exactly what it would give alone, warnings and errors too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Floats
from xproc.errors import XprocError, outcome
from xproc.formats.delimited.columns import read_columns
from xproc.formats.delimited.layout import TableLayout
from xproc.formats.delimited.records import TableRecords, TableText
from xproc.formats.delimited.tracks import has_position, lone_track, read_table, tracks_of
from xproc.formats.text.files import UNPACKERS, read_utf8, size_of
from xproc.formats.text.numbers import looks_like_stand_in, point_out_stand_in
from xproc.formats.text.plain_records import split_plain
from xproc.formats.text.times import is_cut_short, iso_pattern
from xproc.libraries import pl
from xproc.tracks.track import Track

_BYTES_AT_ONCE = 1_000_000

Outcome = list[Track] | XprocError


def read_tables(paths: Sequence[Path], layout: TableLayout) -> Iterator[Outcome]:
    """For each file, what `read_table` would give or raise."""
    some, size = list[Path](), 0
    for path in paths:
        own = _BYTES_AT_ONCE if path.suffix.lower() in UNPACKERS else size_of(path)
        if (size := size + own) > _BYTES_AT_ONCE:
            yield from _read_some(some, layout)
            some, size = [], own
        some.append(path)
    yield from _read_some(some, layout)


def _read_some(paths: Sequence[Path], layout: TableLayout) -> list[Outcome]:
    """Those of each form together."""
    if len(paths) == 1:  # It may be large, so its text is not held while its columns are read.
        return [outcome(read_table, paths[0], layout)]
    outcomes: dict[int, Outcome] = {}
    by_form: dict[object, dict[int, TableText]] = {}
    for number, path in enumerate(paths):
        if isinstance(text := outcome(_opened, path, layout), XprocError):
            outcomes[number] = text
        else:
            by_form.setdefault(text.form or number, {})[number] = text
    for texts in by_form.values():
        outcomes.update(zip(texts, _read_alike(list(texts.values()), layout), strict=True))
    return [outcomes[number] for number in range(len(paths))]


def _opened(path: Path, layout: TableLayout) -> TableText:
    return TableText(read_utf8(path, layout.encoding), path, layout)


def _read_alike(texts: Sequence[TableText], layout: TableLayout) -> list[Outcome]:
    """As one table if that is safe, else each from its share of the cells, else each from its own text."""

    def alone(text: TableText, cells: Sequence[pl.Series] | None) -> list[Track]:
        return tracks_of(text.records(cells), layout)

    plain = [text.plain for text in texts if text.plain]
    if len(texts) == 1 or (cells := split_plain(*plain)) is None:
        return [outcome(alone, text, text.cells()) for text in texts]
    starts = [0, *accumulate(its.records for its in plain)]
    if tracks := _as_one_table(texts[0].records(cells), starts, [text.path for text in texts], layout):
        return [[track] for track in tracks]
    shares = ([its[start:end] for its in cells] for start, end in pairwise(starts))
    return [outcome(alone, text, share) for text, share in zip(texts, shares, strict=True)]


def _as_one_table(
    table: TableRecords, starts: Sequence[int], paths: Sequence[Path], layout: TableLayout
) -> list[Track] | None:
    """The track of each file; None if there is anything to report, which must name the right file."""
    if (strict := _row_by_row(table, layout)) is None:
        return None
    table.records.options = strict
    with notices.collecting() as heard:
        read = outcome(read_columns, table, strict)
    if isinstance(read, XprocError) or heard or not table.records.kept.all():
        return None
    columns, units = read
    if columns.keys() != table.fields.keys():  # Some were parts of a time or an angle.
        return None
    for name in (name for name in columns if name not in ("lon", "lat", "time")):
        _point_out_stand_ins(columns[name], name, starts, paths)
    unbroken = table.records.breaks
    return [
        lone_track(path, {name: values[start:end] for name, values in columns.items()}, units, unbroken)
        for path, (start, end) in zip(paths, pairwise(starts), strict=True)
    ]


def _point_out_stand_ins(values: Floats, name: str, starts: Sequence[int], paths: Sequence[Path]) -> None:
    """A value that is not extreme in the table may be so in its own file."""
    extremes = np.transpose([end.reduceat(values, starts[:-1]) for end in (np.fmin, np.fmax)]).tolist()
    for path, own, (start, end) in zip(paths, extremes, pairwise(starts), strict=True):
        if any(map(looks_like_stand_in, own)):
            point_out_stand_in(values[start:end], name, path.name)


def _row_by_row(table: TableRecords, layout: TableLayout) -> TableLayout | None:
    """A layout that leaves nothing to guess, if each file is one track of plain numbers and ISO times.

    Text and other times are judged from all of a column, so one file would sway how another is read.
    """
    fields, cells = table.fields, table.records.cells
    if layout.track_column or layout.segments == "tracks" or "date" in fields or not has_position(fields):
        return None
    texts = [position for position, its in enumerate(cells) if its.dtype == pl.String]
    if "time" not in fields:
        return None if texts else layout
    if (
        layout.time_format
        or texts != [fields["time"].position]
        or is_cut_short(times := cells[texts[0]]).any()
    ):
        return None
    pattern = iso_pattern(times[0] or "")
    return layout.model_copy(update={"time_format": pattern}) if pattern else None
