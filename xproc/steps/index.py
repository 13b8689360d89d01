"""`index`: which bins each track passes through."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from xproc import notices
from xproc.arrays import Mask
from xproc.crossover.bin_index import BinIndex, combined, require_few
from xproc.crossover.binning import visits
from xproc.crossover.bins import Bins
from xproc.errors import XprocError, suggestion
from xproc.formats.x2sys import bin_files
from xproc.formats.x2sys.fmt_file import plain_fmt_text
from xproc.formats.x2sys.tag_directory import directory_files
from xproc.inputs.tag_index import TagIndex, bins_of, format_columns, tag_index
from xproc.inputs.track_files import gaps_of
from xproc.inputs.tracks import Batch, map_tracks, require_some
from xproc.job.inputs.tags import Tag
from xproc.job.names import CruisesName, TagName
from xproc.job.steps.index import IndexStep
from xproc.libraries import pl
from xproc.records.tally import Batch as Cells
from xproc.steps.context import Context, Output, Result, table_outputs
from xproc.tracks.columns import Columns
from xproc.tracks.names import named_by
from xproc.tracks.track import NAVIGATION, Track, has_value

_POSITION = ("lon", "lat", "x", "y")


@dataclass(frozen=True)
class Indexed(Result[TagIndex]):
    def columns(self) -> Iterator[Cells]:
        index = self.value.index
        yield {"tracks/name": pl.Series(index.names, dtype=pl.String), "tracks/id": index.ids}
        yield {
            "visits/track": index.track,
            "visits/bin": index.bin,
            "visits/flags": index.flags,
            "visits/length": index.length,
        }


def run(step: IndexStep, context: Context) -> Indexed:
    parts = [context.value(name) for name in step.index]
    if parts and step.equal_area not in (None, parts[0].index.bins.equal_area):
        raise XprocError("`equal_area` differs from that of the existing index", fix="Remove the key.")
    if step.cruises:
        parts.append(_indexed(step.cruises, step, parts[0].index.bins if parts else None, context))
    first, index = parts[0], parts[0].index
    for part in parts[1:]:
        if (part.tag, part.index.bins) != (first.tag, first.index.bins):
            fix = "Use one tag for all, and the same `equal_area`."
            raise XprocError("indexes of different tags or bins cannot be combined", fix=fix)
        known = np.isin(part.index.names, index.names)
        fate = "replaced" if step.existing == "replace" else "kept as they were"
        notices.count(f"tracks already in the index, {fate}", int(known.sum()))
        index = combined([index, part.index if step.existing == "replace" else part.index.tracks(~known)])
    index = index.tracks(~named_by("remove", step.remove, index.names))
    cruises = first.cruises if all(part.cruises == first.cruises for part in parts) else ""
    metrics = {
        "tracks": len(index.names),
        "bins": len(np.unique(index.bin)),
        "length": float(index.length.sum()),
    }
    tagged = tag_index(index, first.tag, context.value(TagName(first.tag)), cruises)
    return Indexed(tagged, metrics, units={"dist": tagged.length_unit})


def outputs(step: IndexStep, indexed: Indexed) -> Iterator[Output]:
    result = indexed.value
    index, definition = result.index, result.definition

    def as_text(path: Path) -> None:
        is_known = bool(result.format) or definition.format != "tracks"
        path.write_bytes(bin_files.track_bin_text(index, result.gmt_tag, name_columns=not is_known))

    if step.save:
        yield from table_outputs(step.save, bin_files.index_table(index, result.length_unit), as_text)
    if folder := step.save_gmt_directory:
        name = PurePosixPath(folder).name
        files = directory_files(name, definition, result.format or plain_fmt_text(index.columns))
        for file, content in (files | bin_files.directory_index(index, name)).items():
            yield Output.of(f"{folder}/{file}", content)


def _indexed(name: CruisesName, step: IndexStep, bins: Bins | None, context: Context) -> TagIndex:
    """`bins` are those of the index that is being added to."""
    cruises = context.value(name)
    tag = context.tag_of(cruises)
    (batches,) = map_tracks(partial(_index_batch, step, tag, bins), [cruises], (), context.map)
    require_some(tracks := [track for batch in batches for track in batch], name)
    if len({track.bins for track in tracks}) > 1:
        raise XprocError("some tracks are geographic and others Cartesian", fix="Give each kind its own tag.")
    index = combined(sorted(tracks, key=lambda track: track.names))
    for column in step.columns:
        if not (index.flags & index.bits([column])).any():
            known = next(cruises.read())[1].columns
            fix = suggestion(column, known, "columns") if column not in known else "Remove it from `columns`."
            raise XprocError(f'no track has a value of "{column}" in the tag\'s region', fix=fix)
    return tag_index(index, cruises.tag_name, tag, str(name))


def _index_batch(step: IndexStep, tag: Tag, bins: Bins | None, batch: Batch) -> list[BinIndex]:
    tracks = (stages.corrected for stages in batch)
    return [_visits(t, step, tag, bins or bins_of(tag, t.geographic, bool(step.equal_area))) for t in tracks]


def _visits(track: Track, step: IndexStep, tag: Tag, bins: Bins) -> BinIndex:
    values = Columns(track)
    if bins.geographic != track.geographic:
        raise XprocError(
            f'"{track.name}" has not the index\'s kind of position', fix="Set the tag's `geographic`."
        )
    held = bins.locate(track.x, track.y)
    placed = ~np.isnan(track.x + track.y)
    notices.count("records outside the tag's `region`", int((placed & (held < 0)).sum()), track.name)
    joined = _joined(track, tag) if step.links != "none" else np.zeros(0, bool)
    passed, lengths = visits(bins, track.x, track.y, joined, track.measure, step.links == "straight")
    bin = np.union1d(passed, held[held >= 0])
    length = np.full(len(bin), np.nan if step.links == "none" else 0.0)
    length[np.searchsorted(bin, passed)] = lengths

    columns = _columns(track, tag, step)
    flags, visit = np.zeros(len(bin), np.uint64), np.searchsorted(bin, held)
    for bit, name in enumerate(columns):
        present = np.full(len(bin), name in _POSITION)
        present[visit[has_value(values.or_missing(name)) & (held >= 0)]] = True
        flags[present] |= np.uint64(1 << bit)
    return BinIndex(
        bins, columns, (track.name,), np.ones(1, np.int64), np.zeros_like(bin), bin, flags, length
    )


def _columns(track: Track, tag: Tag, step: IndexStep) -> tuple[str, ...]:
    own = tuple(name for name in track.columns if name in NAVIGATION or name in track.data_columns)
    columns = format_columns(tag) or own
    if step.columns or not {"lon" if track.geographic else "x"} <= set(columns):
        columns = tuple(
            dict.fromkeys([*(n for n in own if n in NAVIGATION or not step.columns), *step.columns])
        )
    require_few(columns)
    return columns


def _joined(track: Track, tag: Tag) -> Mask:
    """The links that `cross` would search."""
    is_gap = gaps_of(track, tag)
    notices.count("gaps longer than `max_gap`, left out of the index", int(is_gap.sum()), track.name)
    joined = ~is_gap & ~np.isnan(np.diff(track.x) + np.diff(track.y))
    joined[track.breaks - 1] = False
    return np.asarray(joined)
