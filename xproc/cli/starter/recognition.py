"""What kind of data a file holds, and which keys a job needs to read it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from xproc import notices
from xproc.errors import XprocError, legible
from xproc.formats import catalogue
from xproc.formats.delimited.head import head_of
from xproc.formats.delimited.headings import Heading, has_position, is_label
from xproc.formats.delimited.layout import ColumnLayout
from xproc.formats.delimited.sample import is_word, sample_of
from xproc.formats.delimited.tracks import line_column
from xproc.formats.grid_options import GridOptions
from xproc.formats.table import Table
from xproc.formats.text.cells import parse_number, split_cells
from xproc.formats.text.files import first_bytes, read_utf8, split_name
from xproc.grids.grid import Grid
from xproc.inputs.track_files import TrackFile
from xproc.inputs.track_reading import read_files
from xproc.job.inputs.tags import Tag
from xproc.job.names import InputPath
from xproc.libraries import pl
from xproc.notices import Notice
from xproc.records import PROVENANCE
from xproc.tracks.track import Track

Content = TypeVar("Content", covariant=True)

_SHORTEST_TRACKS = 5
_MOST_UNNAMED = 8
"""Of more columns of numbers than this, the first two are unlikely to be x and y."""
_NAME_DATA = "Name a track file or a grid."


class UnknownFormatError(XprocError):
    """The file is not of a kind that xproc reads."""


@dataclass(frozen=True)
class Reading:
    """The keys that had to be guessed to read a file of tracks."""

    columns: tuple[str, ...] = ()
    """Names for a table whose headings do not say which columns are the position."""
    track_column: str = ""
    missing: dict[str, float] = field(default_factory=dict)
    """The number that stands for a missing value, by column."""

    @property
    def keys(self) -> dict[str, Any]:
        """As a tag states them."""
        return {key: value for key, value in (asdict(self) | {"columns": [*self.columns]}).items() if value}


@dataclass(frozen=True)
class Found(Generic[Content]):
    """A file's content, and how it was read."""

    format: str
    content: Content
    warnings: list[Notice]
    reading: Reading = field(default_factory=Reading)
    grid_keys: dict[str, Any] = field(default_factory=dict)
    """The keys that had to be guessed to read a grid."""


def data_files(folder: Path) -> list[Path]:
    """The files at any depth that may be data, without those that only belong with another."""
    files = [path for path in _files_under(folder, set()) if catalogue.might_be_data(path)]
    companions = {other for path in files for other in catalogue.companions(path, catalogue.recognised(path))}
    return [path for path in files if path not in companions]


def _files_under(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Hidden and output folders are passed over. One that cannot be listed counts as a file that is bad."""
    seen.add(folder.resolve())
    try:
        paths = sorted(path for path in folder.iterdir() if not catalogue.is_hidden(path))
    except OSError:
        yield folder
        return
    yield from (path for path in paths if not os.path.isdir(path))  # noqa: PTH112 (never raises)
    for path in filter(os.path.isdir, paths):
        if path.resolve() not in seen and not os.path.lexists(path / PROVENANCE):
            yield from _files_under(path, seen)


def tag_for(place: Path, reading: Reading) -> Tag:
    """A tag for a file or a folder. Its path is not one from a job, so none of a job's rules apply to it."""
    named = InputPath(place)
    named.path = place
    return Tag.model_validate({"paths": ["."], **reading.keys}).model_copy(update={"paths": (named,)})


def recognise(path: Path) -> Found[list[Track] | Table | Grid]:
    """Read a file without a job, by the readers that a job would use."""
    if not path.is_file():
        cause = "cannot be read as a file" if path.exists() else "was not found"
        raise XprocError(cause, path, fix=_NAME_DATA)
    if legible(path.name) != path.name:
        raise XprocError("its name is not UTF-8", legible(str(path)), fix="Rename it.")
    if (format := catalogue.recognised(path)) is None:
        cause = "is in no format that xproc knows"
        if b"\0\0\0" in first_bytes(path):  # No text has that, and the file may be huge.
            raise UnknownFormatError(cause, path, fix=_NAME_DATA)
        try:
            return _tracks_or_series(path, "table")
        except XprocError as error:
            cause += f", unless it is a table ({error.cause})"
            raise UnknownFormatError(cause, path, error.line, error.fix or _NAME_DATA) from None
    if catalogue.holds_grid(path, format):
        return _grid(path, format.name)
    if "tracks" not in format.reads:
        return _table(path, format.name)
    return (
        read_tracks(path, format.name, Reading()) if format.is_mgd77 else _tracks_or_series(path, format.name)
    )


def _grid(path: Path, format: str, **keys: Any) -> Found[Grid]:
    """Where the reader leaves a choice to the job, the first of what it offers is taken."""
    try:
        with notices.collecting() as raised:
            grid = catalogue.read_grid(path, GridOptions(**keys))
    except XprocError as error:
        if "`level`" not in error.fix or "level" in keys:
            raise
        return _grid(path, format, **keys, level=1)
    more: dict[str, Any] = {"missing": min(stand_ins.values())} if (stand_ins := _stand_ins(raised)) else {}
    for message in (notice.message for notice in raised):
        if first := re.search(r'"(.+)" was read.*`variable`', message):
            more["variable"] = first[1]
        elif "`level`" in message:
            more["level"] = 1
    if more.keys() - keys.keys():
        return _grid(path, format, **more | keys)
    return Found(format, grid, raised, grid_keys=keys)


def _table(path: Path, format: str) -> Found[Table]:
    with notices.collecting() as raised:
        table = catalogue.read_table(path, ColumnLayout())
    return Found(format, table, raised)


def _tracks_or_series(path: Path, format: str) -> Found[list[Track] | Table]:
    """A table with times but no positions is a series, such as that of a base station."""
    try:
        found = _with_guessed_columns(path) if format == "table" else read_tracks(path, format, Reading())
    except XprocError:
        with suppress(XprocError):
            series = _table(path, format)
            types = series.content.schema
            if (
                types.get("time") == pl.Datetime
                and pl.Float64 in types.values()
                and not {"lon", "x"} & {*types}
            ):
                return series
        raise
    track_column = _track_column(found.content[0]) if len(found.content) == 1 else ""
    stand_ins = _stand_ins(found.warnings).items()
    missing = {name: value for name, value in stand_ins if name != track_column and not is_label(name)}
    reading = replace(found.reading, track_column=track_column, missing=missing)
    if reading != found.reading:
        with suppress(XprocError):  # The warnings of the first reading then say what is amiss.
            return read_tracks(path, format, reading)
    return found


def read_tracks(path: Path, format: str, reading: Reading) -> Found[list[Track]]:
    with notices.collecting() as raised:
        (tracks,) = read_files([TrackFile(split_name(path)[0], path, format)], tag_for(path, reading))
    if not tracks:
        raise XprocError("holds no track", path, fix=_NAME_DATA)
    return Found(format, tracks, raised, reading)


def _stand_ins(raised: Iterable[Notice]) -> dict[str, float]:
    """The values like -9999 that a reader pointed out, by column."""
    found = (re.match(r"values of (\S+) in (.+), kept as data", notice.message) for notice in raised)
    return {its[2]: float(its[1]) for its in found if its and abs(float(its[1])) >= 999}


def _track_column(track: Track) -> str:
    """The column of lines or, if there is none, that of flights or passes."""
    coarser = (
        name
        for name, values in track.columns.items()
        if re.fullmatch(r"(flight|flt|pass|leg|ship|vessel)(_?(id|no|nr|num|number|name))?", name.lower())
        and 0 < (values[1:] != values[:-1]).sum() < len(track) / _SHORTEST_TRACKS
    )
    return line_column(track.columns) or next(coarser, "")


def _with_guessed_columns(path: Path) -> Found[list[Track]]:
    """As its headings say, or with the first guess that gives possible positions; the last stands."""
    try:
        return read_tracks(path, "table", Reading())
    except XprocError:
        if not (readings := _readings(path)):
            raise
    for reading in readings[:-1]:
        with suppress(XprocError):
            found = read_tracks(path, "table", reading)
            if not any((np.abs(t.x) > 360).any() or (np.abs(t.y) > 90).any() for t in found.content):
                return found
    if len(readings) > 1 and f"z{_MOST_UNNAMED - 1}" in readings[-1].columns:
        cause = f"has {len(readings[-1].columns)} columns and no headings, so its position cannot be guessed"
        raise XprocError(cause, path, fix="Name them in a tag's `columns`.")
    return read_tracks(path, "table", readings[-1])


def _readings(path: Path) -> list[Reading]:
    with notices.collecting():  # The reader itself will report the same.
        sample = sample_of(read_utf8(path))
        head = head_of(sample, ColumnLayout())
    if has_position(head.headings) or not sample.records:
        return []
    if head.headings:
        return [Reading(names)] if (names := _names_from_headings(head.headings)) else []
    rows = [split_cells(line, head.delimiter) for line in sample.records]
    kinds = _kinds(list(zip(*(row for row in rows if len(row) == head.width), strict=True)))
    if kinds.count("number") < 2:
        raise XprocError("holds no table of positions", path, fix=_NAME_DATA)
    return [Reading(_names(kinds, position)) for position in (("lon", "lat"), ("lat", "lon"), ("x", "y"))]


def _names_from_headings(headings: list[Heading]) -> tuple[str, ...]:
    """Find the position in headings like "ship_lon" and "Latitude_GDA94"; empty if there is none."""
    for first, second, our_names in (
        ("lon|long|longitude", "lat|latitude", ("lon", "lat")),
        ("east|easting", "north|northing", ("x", "y")),
    ):
        places = [
            next(
                (n for n, h in enumerate(headings) if re.search(rf"(?<![a-z])({words})(?![a-z])", h.name)), -1
            )
            for words in (first, second)
        ]
        if -1 not in places and places[0] != places[1]:
            renamed = dict(zip(places, our_names, strict=True))
            names = tuple(renamed.get(n, heading.name) for n, heading in enumerate(headings))
            return () if any(name and names.count(name) > 1 for name in names) else names
    return ()


def _kinds(columns: list[tuple[str, ...]]) -> list[str]:
    """What the first cells of each column look like: "number", "date", "time" or "label"."""
    kinds = []
    for cells in columns:
        if any(map(is_word, cells)):
            kinds.append("label")
        elif any(re.search(r"\d[-/]\w+[-/]\d", cell) for cell in cells):
            kinds.append("time" if any(":" in cell for cell in cells) else "date")
        else:
            kinds.append("time" if kinds[-1:] == ["date"] and ":" in cells[0] else "number")
    if kinds[:1] == ["number"] and kinds.count("number") > 3:
        # Before the position may stand a line number, or seconds since 1970.
        if len(set(columns[0])) == 1 < len(set(columns[1])) and columns[0][0].isdecimal():
            kinds[0] = "label"
        elif "time" not in kinds and all((parse_number(cell) or 0) > 1e8 for cell in columns[0]):
            kinds[0] = "time"
    return kinds


def _names(kinds: list[str], position: tuple[str, str]) -> tuple[str, ...]:
    """The first two numbers are the position, and the others z, z2 and so on."""
    names = []
    for place, kind in enumerate(kinds):
        count = kinds[: place + 1].count(kind)
        if kind == "number":
            names.append(position[count - 1] if count <= 2 else "z" if count == 3 else f"z{count - 2}")
        else:
            names.append("" if count > 1 else "line" if kind == "label" else kind)
    return tuple(names)
