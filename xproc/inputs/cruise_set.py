"""A set of tracks, known by its files, and reading it a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from xproc import notices
from xproc.errors import XprocError
from xproc.inputs.tags import TrackFile, read_file
from xproc.job.inputs.cruises import Cruises
from xproc.job.inputs.tags import Tag
from xproc.tracks.corrections import Corrections, corrected
from xproc.tracks.track import Track, has_value

# Batches depend on the files alone, never on the number of workers, so that outputs do not either.
_BATCH_BYTES = 8_000_000


@dataclass(frozen=True)
class CruiseSet:
    """The files of a set. Which tracks a table holds is known only once it is read."""

    tag: Tag
    settings: Cruises
    files: tuple[TrackFile, ...]
    corrections: tuple[Corrections, ...] = ()
    only: frozenset[str] | None = None
    """If given, tracks with other names are left out too."""

    def batches(self, corrections: Sequence[Corrections] = ()) -> list[CruiseSet]:
        """The set in parts of a convenient size for one task, each with the corrections that it may need."""
        groups: list[list[TrackFile]] = []
        size = _BATCH_BYTES
        for file in self.files:
            if size >= _BATCH_BYTES:
                groups.append([])
                size = 0
            groups[-1].append(file)
            size += file.path.stat().st_size
        return [
            replace(
                self, files=tuple(files), corrections=tuple(_needed(table, files) for table in corrections)
            )
            for files in groups
        ]

    def tracks(self) -> Iterator[Track]:
        """Read the tracks, one file at a time, with their corrections applied."""
        for file in self.files:
            for track in read_file(file, self.tag):
                if not is_chosen(self.settings, track.name) or (
                    self.only is not None and track.name not in self.only
                ):
                    continue
                if all(
                    n in track.columns and has_value(track.columns[n]).any() for n in self.settings.having
                ):
                    yield corrected(track, self.corrections)
                else:
                    notices.count("tracks left out by `having`", 1, track.name)


def _needed(table: Corrections, files: Sequence[TrackFile]) -> Corrections:
    return table if any(file.may_hold_many for file in files) else table.only(file.name for file in files)


def is_chosen(settings: Cruises, name: str) -> bool:
    def matches(patterns: Iterable[str]) -> bool:
        return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)

    return matches(settings.include) and not matches(settings.exclude)


def require_distinct(names: Iterable[str]) -> None:
    """Refuse two tracks of one name: their crossovers and corrections could not be told apart."""
    seen: set[str] = set()
    for name in names:
        if name in seen:
            fix = (
                'Rename one, or set segments = "breaks" on the tag if its `>` lines do not start new tracks.'
            )
            raise XprocError(f'two files hold a track called "{name}"', fix=fix)
        seen.add(name)
