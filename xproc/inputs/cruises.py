"""`[cruises.NAME]`: which of a tag's files a set of tracks is read from."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from xproc import notices
from xproc.errors import Fault, some_of, suggestion
from xproc.formats.catalogue import is_mgd77
from xproc.formats.text.files import composed
from xproc.formats.text.name_lists import read_names
from xproc.inputs.cruise_set import CruiseSet, errata_files
from xproc.inputs.source import Source
from xproc.inputs.track_files import TrackFile, track_files, with_companions
from xproc.job.inputs.cruises import Cruises
from xproc.job.inputs.tags import Tag
from xproc.job.names import CruisesName
from xproc.settings import Key
from xproc.tracks.names import ByName, is_glob

_MOST_FAULTS = 20


class _Wish(NamedTuple):
    """A name or glob, and where it was written: at a key, or on a line of the file that the key names."""

    pattern: str
    key: Key
    place: str = ""


def load(settings: Cruises, source: Source) -> CruiseSet:
    """The files that may hold the set's tracks."""
    tag = source.value(settings.tag)
    found = _candidates(settings, tag)
    wishes = list(_wishes(settings, "include", found))
    named_files = {wish.pattern for wish in wishes}
    wishes, unwanted = _resolved(wishes, found), _resolved(_wishes(settings, "exclude", found), found)
    included, excluded = (ByName.of({wish.pattern: True for wish in each}) for each in (wishes, unwanted))
    names = {file.name for file in found}
    unmatched = _unmatched(wishes, names)
    look_inside = tag.track_column is not None or bool(unmatched)
    chosen = [
        file
        for file in found
        if (included.of_cruise(file.name) or (look_inside and file.may_hold_many))
        and not excluded.of_cruise(file.name)
    ]
    chosen, problems = _one_for_each_name(chosen, named_files, tag, settings, source)
    if not any(file.may_hold_many for file in chosen):
        problems += _not_found(unmatched, names, tag, source)
    weights = settings.weight if isinstance(settings.weight, dict) else {"*": settings.weight}
    for glob in ByName.of(weights, whole=names).outranked(file.name for file in chosen):
        notices.warn("a glob in `weight` has no effect, since an earlier one wins for every track", glob)
    promised = frozenset(
        () if look_inside else (wish.pattern for wish in wishes if not is_glob(wish.pattern))
    )
    in_order = tuple(sorted(chosen, key=lambda file: file.name))
    return CruiseSet(
        tag, settings, in_order, included, excluded, ByName.of(weights), promised, tuple(problems)
    )


def files(settings: Cruises, source: Source) -> list[Path]:
    """Every file that the set's tracks are read from: records, headers, errata and lists of names."""
    lists = (named.path for named in (*settings.include_from, *settings.exclude_from))
    errata = errata_files(settings.errata) if settings.errata else []
    return [*with_companions(_loaded(source).files), *errata, *lists]


def _loaded(source: Source) -> CruiseSet:
    cruises = source.value(CruisesName(source.name))
    assert isinstance(cruises, CruiseSet)
    return cruises


def faults(settings: Cruises, source: Source) -> Iterator[Fault]:
    """Cruises that are not found, names that two files claim, and weights or errata that apply to nothing."""
    cruises = _loaded(source)
    yield from cruises.faults
    if settings.errata and not errata_files(settings.errata):
        yield source.fault(
            ("errata", "paths"), "there are no .e77 files here", "Name the folder that holds them."
        )
    is_chosen = settings.include is not None or settings.include_from
    if isinstance(settings.weight, dict) or (is_chosen and any(file.may_hold_many for file in cruises.files)):
        yield from _names_not_inside(settings, cruises, source)


def _names_not_inside(settings: Cruises, cruises: CruiseSet, source: Source) -> Iterator[Fault]:
    """Names that no file has are sought among the tracks of the files that may hold many."""
    found = _candidates(settings, cruises.tag)
    names = {file.name for file in found}
    holders = [file for file in cruises.files if file.may_hold_many]
    wishes = _resolved(_wishes(settings, "include", found), found) if holders else []
    if isinstance(settings.weight, dict):
        wishes += [_Wish(pattern, ("weight", pattern)) for pattern in settings.weight]
    look_inside = cruises.tag.track_column and any(wish.pattern != "*" for wish in wishes)
    if look_inside or _unmatched(wishes, names):
        names -= {file.name for file in holders}
        names |= {track.name for _, track in cruises.tracks_in(holders)}
        yield from _not_found(_unmatched(wishes, names), names, cruises.tag, source)


def _unmatched(wishes: list[_Wish], cruises: set[str]) -> list[_Wish]:
    table = ByName.of(dict.fromkeys(wish.pattern for wish in wishes), whole=cruises)
    used = {pattern for name in cruises for pattern in table.matches(name)}
    return [wish for wish in wishes if wish.pattern not in used]


def _candidates(settings: Cruises, tag: Tag) -> list[TrackFile]:
    return [file for file in track_files(tag) if file.format not in settings.ignore_formats]


def _wishes(settings: Cruises, key: str, found: Sequence[TrackFile]) -> Iterator[_Wish]:
    """What `include` or `exclude` and its list files hold."""
    patterns, lists = getattr(settings, key), getattr(settings, f"{key}_from")
    if patterns is None and not lists:
        yield _Wish("*", ("tag",))
    for position, pattern in enumerate(patterns or ()):
        yield _Wish(pattern, (key, position))
    for position, named in enumerate(lists):
        known = {name for file in found for name in (file.name, composed(file.path.name))}
        for number, name in read_names(named.path, known):
            yield _Wish(name, (f"{key}_from", position), f" ({named}, line {number})")


def _resolved(wishes: Iterable[_Wish], found: Sequence[TrackFile]) -> list[_Wish]:
    """The wishes with file names made track names, and agency prefixes made globs."""
    numbers = [file.name for file in found if len(file.name) == 8 and is_mgd77(file.format)]
    meanings = {n[:size]: n[:size].ljust(8, "?") for n in numbers for size in (2, 4) if n[:size].isdecimal()}
    meanings |= {composed(file.path.name): file.name for file in found} | {
        file.name: file.name for file in found
    }
    return [wish._replace(pattern=meanings.get(composed(wish.pattern), wish.pattern)) for wish in wishes]


def _one_for_each_name(
    files: list[TrackFile], named_files: set[str], tag: Tag, settings: Cruises, source: Source
) -> tuple[list[TrackFile], list[Fault]]:
    """The preferred file of each name, and a fault for each name that no preference settles."""
    rivals: dict[object, list[TrackFile]] = {}
    for file in files:
        rivals.setdefault(file.path if file.may_hold_many and tag.track_column else file.name, []).append(
            file
        )
    chosen, problems = [], []
    for group in rivals.values():
        left = [file for file in group if file.path.name in named_files] or group
        for preference in settings.prefer:
            in_first_path = [file for file in left if file.path.parent == left[0].path.parent]
            left = (
                in_first_path
                if preference == "first-path"
                else [f for f in left if f.format == preference] or left
            )
        first, *others = left
        chosen.append(first)
        notices.count(
            "files passed over, as `prefer` chose another of the same name", len(group) - 1, first.name
        )
        if others:
            cause = f'both {first.path} and {others[0].path} would be the track "{first.name}"'
            problems.append(source.fault(("prefer",), cause, _how_to_choose(left, settings)))
    return chosen, problems[:_MOST_FAULTS]


def _how_to_choose(rivals: list[TrackFile], settings: Cruises) -> str:
    first = rivals[0]
    alike = [file for file in rivals if file.format == first.format]
    if sum(file.path.parent == first.path.parent for file in alike) > 1:
        return f'Name one in `include`, as "{first.path.name}", or remove the other.'
    choices = [*settings.prefer, *[first.format] * (alike != rivals), *["first-path"] * (len(alike) > 1)]
    return f"Choose with prefer = {json.dumps(choices)}, or remove one."


def _not_found(wishes: Iterable[_Wish], names: set[str], tag: Tag, source: Source) -> Iterator[Fault]:
    sought = f"Sought in {some_of(str(named.path) for named in tag.paths)}."
    for wish in islice(wishes, _MOST_FAULTS):
        fix = f"{sought} {suggestion(wish.pattern, names, 'tracks of this tag')}"
        yield source.fault(wish.key, f'no cruise matches "{wish.pattern}"{wish.place}', fix)
