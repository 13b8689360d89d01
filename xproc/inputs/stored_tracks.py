"""Tracks that a step stored: a table on disk, with what makes its rows tracks again."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TypeVar

import numpy as np

from xproc import notices
from xproc.arrays import Column, Integers, Mask
from xproc.errors import XprocError
from xproc.formats.table import Table, as_column, conformed, joined_series
from xproc.inputs.tracks import Batch, Mapper, Stages, Tracks, map_tracks, shared_crs
from xproc.libraries import pl
from xproc.tracks.columns import COUNTS, DERIVED, MODELLED, TIMES
from xproc.tracks.conversion import shared
from xproc.tracks.corrections import Corrections
from xproc.tracks.names import matching
from xproc.tracks.track import LazyColumns, Track, first_value

Extra = TypeVar("Extra")
Summary = TypeVar("Summary")

_MEASUREMENTS = ("time", *MODELLED)
"""Derived columns that keep their values. The others, such as `dist`, follow from the rows that are kept."""


@dataclass(frozen=True)
class StoredTrack:
    """One track of the table."""

    shell: Track
    """All of the track but its columns and flags."""
    records: int
    flags: Mapping[str, Integers]
    """For each column that has any, the records that are flagged."""
    listed: tuple[str, ...]
    """Columns of the table that only list something derived, such as `dist`."""
    had_breaks: bool
    """Whether it had breaks before any record was left out."""
    part: int = 0
    start: int = 0
    """Its first row in that part of the table."""
    filled: tuple[str, ...] = field(default=(), kw_only=True)
    """The numeric columns in which it has a value."""


@dataclass(frozen=True)
class StoredTracks(Table):
    """Stands wherever a table or a set of tracks can."""

    tag_name: str = ""
    members: tuple[StoredTrack, ...] = ()

    @property
    def names(self) -> list[str]:
        return [member.shell.name for member in self.members]

    def columns(self, sought: Collection[str] = ()) -> dict[str, bool]:
        return {name: dtype == pl.String for name, dtype in self.schema.items()}

    def batches(self) -> list[StoredTracks]:
        parts = groupby(self.members, key=lambda member: member.part)
        return [replace(self, members=tuple(members), tracks=(), breaks=()) for _, members in parts]

    def only(self, names: Collection[str]) -> StoredTracks:
        is_named = matching(names, self.names)[0]
        return replace(self, members=tuple(m for m, keep in zip(self.members, is_named, strict=True) if keep))

    def showing_flagged(self, columns: Collection[str]) -> StoredTracks:
        return self

    def read(self) -> Iterator[tuple[Track, Track]]:
        if not any(set(pair) <= self.schema.keys() for pair in (("lon", "lat"), ("x", "y"))):
            fix = "Add lon and lat, or x and y, to the `columns` of its selection."
            raise XprocError("the step that is named as `cruises` kept no positions", fix=fix)
        for part, members in groupby(self.members, key=lambda member: member.part):
            frame = self.part(part)
            for member in members:
                if member.records:
                    track = _as_track(member, frame.slice(member.start, member.records))
                    yield track, track
                else:
                    notices.count("tracks of which no record was selected", 1, member.shell.name)

    def part(self, number: int) -> pl.DataFrame:
        return replace(self, parts=(self.parts[number],)).whole()


def _as_track(member: StoredTrack, rows: pl.DataFrame) -> Track:
    sources = {name: name for name in rows.columns if name not in member.listed}
    if "atime" in member.listed:
        sources.setdefault("time", "atime")
    columns = LazyColumns({name: partial(as_column, rows[source]) for name, source in sources.items()})
    flags = {name: np.isin(np.arange(member.records), flagged) for name, flagged in member.flags.items()}
    return replace(member.shell, columns=columns, flags=flags)


@dataclass(frozen=True)
class Rows:
    """What a step stores of one track."""

    columns: Mapping[str, Column]
    member: StoredTrack
    fractional: frozenset[str]
    """The columns that are not codes or counts in whole numbers."""

    @property
    def kinds(self) -> list[tuple[str, str]]:
        """The name of each column, and whether it holds numbers or text."""
        return [(name, values.dtype.kind) for name, values in self.columns.items()]

    @classmethod
    def of(
        cls,
        track: Track,
        columns: Mapping[str, Column] | None = None,
        units: Mapping[str, str] | None = None,
        keep: Mask | None = None,
    ) -> Rows:
        """A track's name and stored columns, or the given ones. Records that are not kept make a break."""
        if columns is None:
            columns = {"cruise": np.broadcast_to(np.array(track.name), len(track)), **track.columns}
        kept = np.arange(len(track)) if keep is None else keep.nonzero()[0]
        rows = slice(None) if len(kept) == len(track) else kept
        values = {name: column[rows] for name, column in columns.items()}
        shell = replace(
            track,
            columns={},
            flags={},
            breaks=_breaks_among(kept, track),
            units={
                name: unit
                for name, unit in (track.units if units is None else units).items()
                if name in values
            },
            formats={name: format for name, format in track.formats.items() if name in values},
        )
        flags = {name: np.flatnonzero(flagged[rows]) for name, flagged in track.flags.items()}
        listed = tuple(
            n for n in values if n in DERIVED and n not in track.columns and n not in _MEASUREMENTS
        )
        filled = tuple(n for n, v in values.items() if v.dtype.kind == "f" and not math.isnan(first_value(v)))
        return cls(
            values or {"recno": kept.astype(float)},  # No columns, but still rows.
            StoredTrack(shell, len(kept), flags, listed, bool(len(track.breaks)), filled=filled),
            frozenset(name for name, column in values.items() if not _holds_whole_codes(name, column, track)),
        )


def _breaks_among(kept: Integers, track: Track) -> Integers:
    """The `breaks` of some of a track's records: where it has one, or where records are left out."""
    if len(kept) == len(track) and not len(track.breaks):
        return track.breaks
    is_break = (np.diff(kept) > 1) | (np.diff(np.searchsorted(track.breaks, kept, "right")) > 0)
    return np.flatnonzero(is_break) + 1


def _holds_whole_codes(name: str, values: Column, track: Track) -> bool:
    is_code = name in track.codes if name in track.columns else name in COUNTS
    if not is_code or values.dtype.kind != "f":
        return False
    return not ((abs(values - np.rint(values)) > 0) | (abs(values) > 2**53)).any()


@dataclass
class _Part:
    """What some rows hold."""

    members: list[StoredTrack] = field(default_factory=list)
    types: dict[str, pl.DataType] = field(default_factory=dict)
    fractional: set[str] = field(default_factory=set)

    def add(
        self, members: Sequence[StoredTrack], types: Mapping[str, pl.DataType], fractional: Collection[str]
    ) -> None:
        self.members += members
        for name, dtype in types.items():
            self.types[name] = dtype if self.types.get(name, dtype) == dtype else pl.String()
        self.fractional.update(fractional)


def store_tracks(
    make: Callable[[Stages], tuple[Rows, Extra]],
    tracks: Tracks,
    corrections: Sequence[Corrections],
    folder: Path,
    map: Mapper,
    summarise: Callable[[list[Extra]], list[Summary]] = list,  # type: ignore[assignment]
) -> tuple[StoredTracks, list[Summary]]:
    """Store what a pure function makes of each track, and give whatever else it has to say of each.

    Each batch becomes one file in `folder`, so memory does not grow with the number of tracks. What
    is said of a batch's tracks passes through `summarise`, which can keep that small too.
    """
    (done,) = map_tracks(partial(_store_batch, make, summarise, folder), [tracks], corrections, map)
    whole, files = _Part(), list[Path]()
    for number, (part, _) in enumerate(done):
        if part.members:
            whole.add(
                [replace(member, part=len(files)) for member in part.members], part.types, part.fractional
            )
            files.append(_file(folder, number))
    breaks, row = list[int](), 0
    for member in whole.members:
        breaks += (member.shell.breaks + row).tolist()
        row += member.records
    units = shared({m.shell.name: {**dict.fromkeys(m.filled, ""), **m.shell.units} for m in whole.members})
    systems = {m.shell.name: m.shell.crs for m in whole.members if {"x", "y"} <= whole.types.keys()}
    template = pl.DataFrame(
        schema={n: t if n in whole.fractional else pl.Int64 for n, t in whole.types.items()}
    )
    counts = tuple((member.shell.name, member.records) for member in whole.members)
    stored = StoredTracks(
        tuple(files) or (template,),
        units,
        counts,
        template,
        tuple(breaks),
        tracks.tag_name,
        tuple(whole.members),
        crs=shared_crs(systems),
    )
    return stored, [summary for _, summaries in done for summary in summaries]


def _file(folder: Path, batch: int) -> Path:
    return folder / f"{batch}.arrow"


def _store_batch(
    make: Callable[[Stages], tuple[Rows, Extra]],
    summarise: Callable[[list[Extra]], list[Summary]],
    folder: Path,
    batch: Batch,
) -> tuple[_Part, list[Summary]]:
    part, frames, extras, start = _Part(), [], list[Extra](), 0
    for _, alike in groupby(map(make, batch), key=lambda made: made[0].kinds):
        run, said = zip(*alike, strict=True)
        frames.append(frame := _as_frame(run))
        members = []
        for rows in run:
            members.append(replace(rows.member, start=start))
            start += rows.member.records
        part.add(members, frame.schema, {name for rows in run for name in rows.fractional})
        extras += said
    if frames:
        with _file(folder, batch.number).open("wb") as stream:
            pl.concat(conformed(frame, part.types) for frame in frames).write_ipc(stream)
    return part, summarise(extras)


def _as_frame(run: Sequence[Rows]) -> pl.DataFrame:
    """The rows of tracks that have the same kinds of column."""
    return pl.DataFrame(
        [
            joined_series(name, [rows.columns[name] for rows in run], name in TIMES and kind == "f")
            for name, kind in run[0].kinds
        ]
    )
