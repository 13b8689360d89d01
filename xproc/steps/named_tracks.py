"""The tracks that a key's names and globs stand for. A cruise's name stands for all of its legs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from xproc import notices
from xproc.arrays import Mask
from xproc.inputs.track_names import is_glob
from xproc.tracks.legs import whole_cruise


def tracks_by_pattern(patterns: Iterable[str], names: Sequence[str]) -> dict[str, list[str]]:
    """The names that each pattern matches. A pattern that is a track's own name matches only that."""
    meant: dict[str, list[str]] = {}
    for name in names:
        meant.setdefault(whole_cruise(name), []).append(name)
    meant |= {name: [name] for name in names}
    return {
        pattern: meant.get(pattern)
        or [name for name in (names if is_glob(pattern) else ()) if fnmatchcase(name, pattern)]
        for pattern in patterns
    }


def named(names: Sequence[str], patterns: Iterable[str]) -> tuple[Mask, list[str]]:
    """Which tracks some pattern matches, and the patterns that match none."""
    matches = tracks_by_pattern(patterns, names)
    found = {name for own in matches.values() for name in own}
    unmatched = [pattern for pattern, own in matches.items() if not own]
    return np.array([name in found for name in names], bool), unmatched


def matching_tracks(patterns: Sequence[str], names: Sequence[str], key: str) -> Mask:
    """Which of the names match. A pattern that matches none is a warning."""
    is_named, unmatched = named(names, patterns)
    for pattern in unmatched:
        if pattern != "*":
            notices.warn(f"`{key}` names tracks that are not there", pattern)
    return is_named
