"""The files of an extraction: tables, and cruises for an archive."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.table import as_column
from xproc.formats.table_output import GmtLayout, write_table
from xproc.job.steps.extract import Archive, Extract
from xproc.steps.context import Output
from xproc.steps.extract.gathering import Extracted
from xproc.tracks.recalculation import positive_up
from xproc.tracks.track import Track

_LONGEST_STEM = 60


class _Cruise(NamedTuple):
    """Where a track's rows are in the table."""

    name: str
    header: Mapping[str, str]
    part: int
    start: int
    records: int


def files_of(step: Extract, result: Extracted) -> Iterator[Output]:
    text = step.text
    missing = text.missing if isinstance(text.missing, str) else f"{text.missing:.15g}"
    layout = GmtLayout(text.headings, text.segment_headers, missing, {**result.formats, **text.formats})
    for name in step.save:
        if name.suffix == ".m77t":
            yield Output(name, partial(_write_cruise, result, _only_cruise(result, name)))
        else:
            yield Output(name, partial(write_table, result.table, layout=layout))
    if step.archive:
        yield from _archive(step.archive, result)


def _cruises(result: Extracted) -> Iterator[_Cruise]:
    tracks = zip(result.table.tracks, result.headers, strict=True)
    for part, tracks_in_part in enumerate(result.tracks_in_part):
        start = 0
        for _ in range(tracks_in_part):
            (name, count), header = next(tracks)
            yield _Cruise(name, header, part, start, count)
            start += count


def _only_cruise(result: Extracted, file: str) -> _Cruise:
    cruises = [cruise for cruise in _cruises(result) if cruise.records]
    if len(cruises) > 1:
        fix = 'Write a file for each with archive = { format = "mgd77t", folder = "cruises" }.'
        raise XprocError(
            f'"{file}" can hold one cruise and its header, but {len(cruises):,} have records', fix=fix
        )
    return cruises[0] if cruises else next(_cruises(result), _Cruise(Path(file).stem, {}, 0, 0, 0))


def _archive(archive: Archive, result: Extracted) -> Iterator[Output]:
    extension, owners = ".m77t" if archive.format == "mgd77t" else ".nc", dict[str, str]()
    for cruise in _cruises(result):
        if not cruise.records:
            notices.count("cruises not archived because no record was selected", 1, cruise.name)
            continue
        stem = re.sub(r"[^\w.+-]|^\.", "_", cruise.name)[:_LONGEST_STEM] or "_"
        notices.count("cruises archived under a name that suits a file", stem != cruise.name, cruise.name)
        if (other := owners.setdefault(stem.casefold(), cruise.name)) != cruise.name:
            cause = f'the tracks "{other}" and "{cruise.name}" would both be archived as {stem}{extension}'
            raise XprocError(cause, fix="Rename one, or archive them in separate steps.")
        yield Output(f"{archive.folder}/{stem}{extension}", partial(_write_cruise, result, cruise))


def _write_cruise(result: Extracted, cruise: _Cruise, path: Path, attributes: Mapping[str, str]) -> None:
    from xproc.formats.mgd77.writing import write_plus, write_tabbed

    table = result.table
    rows = replace(table, parts=(table.parts[cruise.part],)).whole().slice(cruise.start, cruise.records)
    columns = {series.name: as_column(series) for series in rows if series.name != "cruise"}
    if "lon" not in columns:
        raise XprocError(f'track "{cruise.name}" has no lon and lat to archive', fix="Save it as a table.")
    track = Track(cruise.name, columns, units=table.units, header=cruise.header)
    if result.depth_is_up:  # Turned once more, they are positive down, as the formats require.
        track = positive_up(track)
    if path.suffix.lower() == ".m77t":
        write_tabbed(track, path)
    else:
        write_plus(track, path, attributes)
