"""`[cruises.NAME]`: finding the files of a set of tracks."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from xproc.errors import Fault, some_of, suggestion
from xproc.inputs.cruise_set import CruiseSet, is_chosen
from xproc.inputs.source import Source
from xproc.inputs.tags import TrackFile, read_file, track_files
from xproc.job.inputs.cruises import Cruises
from xproc.job.inputs.tags import Tag


def load(settings: Cruises, source: Source) -> CruiseSet:
    """The files that may hold the set's tracks."""
    tag: Tag = source.value(settings.tag)
    found = track_files(tag)
    names_inside = tag.track_column is not None or bool(_unmatched(settings, [file.name for file in found]))
    chosen = [f for f in found if is_chosen(settings, f.name) or (names_inside and f.may_hold_many)]
    return CruiseSet(tag, settings, tuple(sorted(chosen, key=lambda file: file.name)))


def files(settings: Cruises, source: Source) -> list[Path]:
    """Every file that the set's tracks are read from."""
    return [file.path for file in source.value_at(source.address).files]


def faults(settings: Cruises, source: Source) -> Iterator[Fault]:
    """Cruises that are not found, and names that two files claim."""
    cruises: CruiseSet = source.value_at(source.address)
    sought = f"Sought in {some_of(str(named.path) for named in cruises.tag.paths)}."
    names = [file.name for file in track_files(cruises.tag)]
    if _unmatched(settings, names):
        names += [
            t.name for file in cruises.files if file.may_hold_many for t in read_file(file, cruises.tag)
        ]
    for position in _unmatched(settings, names):
        pattern = settings.include[position]
        fix = f"{sought} {suggestion(pattern, names, 'tracks of this tag')}"
        yield source.fault(("include", position), f'no cruise matches "{pattern}"', fix)
    by_name: dict[str, TrackFile] = {}
    for file in cruises.files:
        if (other := by_name.setdefault(file.name, file)) is not file:
            cause = f'both {other.path} and {file.path} would be the track "{file.name}"'
            yield source.fault(("tag",), cause, "Remove one, or name the files in the tag's `paths`.")


def _unmatched(settings: Cruises, names: list[str]) -> list[int]:
    known = set(names)
    return [
        position
        for position, pattern in enumerate(settings.include)
        if pattern not in known and not any(fnmatchcase(name, pattern) for name in names)
    ]
