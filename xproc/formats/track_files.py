"""Which reader a track file needs."""

from __future__ import annotations

from pathlib import Path

from xproc.formats.mgd77.cruise import cruise_format, read_cruise
from xproc.formats.mgd77.options import CruiseOptions
from xproc.formats.table_layout import TableLayout
from xproc.formats.text import split_name
from xproc.tracks.track import Track

_TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".xyz", ".xyg", ".xy", ".xym", ".xys", ".asc", ".tab")
_NEVER_TRACKS = (
    ".toml",
    ".md",
    ".json",
    ".html",
    ".pdf",
    ".png",
    ".py",
    ".sh",
    ".h77",
    ".h77t",
    ".e77",
    ".fmt",
)


class ReadOptions(TableLayout, CruiseOptions):
    """The keys of a tag that the readers need."""


def format_of(path: Path, declared: str) -> str | None:
    """The format in which a tag of format `declared` reads a file; None if it is not one of its tracks."""
    stem, extension = split_name(path)
    if stem.startswith(".") or stem.lower() == "readme" or extension in _NEVER_TRACKS:
        return None
    if declared == "table":
        return declared
    guess = cruise_format(path) or ("table" if extension in _TABLE_EXTENSIONS else None)
    return guess if declared in ("auto", guess) else None


def read_tracks(path: Path, format: str, options: ReadOptions) -> list[Track]:
    """The tracks in one file."""
    if format == "table":
        from xproc.formats.delimited import read_table

        return read_table(path, options)
    return [read_cruise(path, format, options)]
