"""Which files are tracks, and which reader each needs."""

from __future__ import annotations

from pathlib import Path

from xproc.formats.mgd77.cruise import FORMATS, cruise_format, read_cruise
from xproc.formats.record_format import RecordFormat
from xproc.formats.text.files import composed, split_name
from xproc.formats.track_options import ReadOptions
from xproc.tracks.track import Track

DESCRIBED = "described"
"""The format of files that a `RecordFormat` describes."""

_BY_EXTENSION = {".nc": "netcdf", ".nc4": "netcdf", ".cdf": "netcdf", ".parquet": "parquet"} | dict.fromkeys(
    (".csv", ".tsv", ".txt", ".xyz", ".xyg", ".xy", ".xym", ".xys", ".asc", ".tab"), "table"
)
_OTHER_EXTENSIONS = frozenset({
    ".toml", ".md", ".json", ".html", ".xml", ".pdf", ".png", ".jpg", ".ps", ".py", ".sh", ".bak", ".lis",
    ".h77", ".h77t", ".e77", ".fmt", ".def", ".tag", ".tbf", ".adj", ".md5", ".sha256",
})  # fmt: skip
_OTHER_STEMS = frozenset({"readme", "license", "licence", "makefile", "mgd77_paths"})
_OTHER_NAMES = frozenset({"thumbs.db", "desktop.ini", "gmt.history", "gmt.conf"})


def is_hidden(path: Path) -> bool:
    """Whether a file is a system's or an editor's own."""
    return path.name.startswith((".", "~$")) or path.name.endswith("~")


def might_be_track(path: Path) -> bool:
    """False for what lies beside tracks: documents, scripts, headers, errata and format files."""
    stem, extension = split_name(path)
    known = (
        extension in _OTHER_EXTENSIONS or stem.lower() in _OTHER_STEMS or path.name.lower() in _OTHER_NAMES
    )
    return not known


def name_before(suffix: str, path: Path) -> str:
    """A file's name without `suffix`, which may be in any case and be compressed; empty if it lacks it."""
    for name in (path.name, "".join(split_name(path))):
        if name.lower().endswith(f".{suffix.lower()}"):
            return composed(name[: -len(suffix) - 1])
    return ""


def format_of(path: Path, declared: str, chosen: bool = False) -> str | None:
    """The format in which a tag of format `declared` reads a file; None if it is not one of its tracks.

    A file that was `chosen`, by its name or its suffix, is always read.
    """
    by_extension = _BY_EXTENSION.get(split_name(path)[1])
    if declared == DESCRIBED:
        return declared
    if declared in ("netcdf", "parquet"):
        return declared if chosen or by_extension == declared else None
    guess = cruise_format(path) or by_extension
    if declared == "auto":
        return guess or ("table" if chosen else None)
    if declared == "table" and guess in (None, "table", "parquet"):
        return guess or declared
    return declared if chosen or guess == declared else None


def may_hold_many(format: str, described: RecordFormat | None, options: ReadOptions) -> bool:
    """Whether a file's tracks may have other names than the file."""
    if described:
        return described.records == "netcdf"
    if format in FORMATS:
        return False
    return format != "table" or options.track_column is not None or options.segments != "breaks"


def read_tracks(path: Path, format: str | RecordFormat, options: ReadOptions) -> list[Track]:
    """The tracks in one file."""
    if isinstance(format, RecordFormat):
        from xproc.formats.described_tracks import read_described

        return read_described(path, format, options)
    if format == "table":
        from xproc.formats.delimited.tracks import read_table

        return read_table(path, options)
    if format in ("netcdf", "parquet"):
        from xproc.formats.stored_tracks import read_stored_tracks

        return read_stored_tracks(path, options)
    return [read_cruise(path, format, options)]
