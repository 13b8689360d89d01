"""Which tracks a name or a glob stands for. Weights, corrections, references and exclusions all ask here.

The legs of a cruise are named <cruise>_leg001 and so on. Whatever matches a cruise matches its legs.
"""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from xproc import notices
from xproc.arrays import Mask
from xproc.libraries import np

T = TypeVar("T")


def leg_name(cruise: str, number: int) -> str:
    return f"{cruise}_leg{number:03d}"


def cruise_of(name: str) -> str:
    """The name of the cruise that a leg was cut from; any other name as it is."""
    return re.sub(r"_leg\d{3,}$", "", name)


def is_glob(pattern: str) -> bool:
    return bool(re.search(r"[*?[]", pattern))


@dataclass(frozen=True)
class ByName(Generic[T]):
    """Values for names and globs. A track takes that of its own name, else of its cruise's name, else of
    the first glob that matches."""

    values: Mapping[str, T]
    globs: tuple[tuple[str, re.Pattern[str]], ...]
    whole: Collection[str]
    """Names that are known to be of whole cruises, whatever they look like."""

    @classmethod
    def of(cls, values: Mapping[str, T], whole: Collection[str] = ()) -> ByName[T]:
        globs = (key for key in values if is_glob(key))
        return cls(values, tuple((key, re.compile(fnmatch.translate(key))) for key in globs), whole)

    def matches(self, name: str) -> list[str]:
        """The names and globs that match a track, the winner first."""
        own = dict.fromkeys((name, name if name in self.whole else cruise_of(name)))
        found = [key for key in own if key in self.values]
        return found + [key for key, glob in self.globs if any(map(glob.match, own))]

    def get(self, name: str) -> T | None:
        return next((self.values[key] for key in self.matches(name)), None)

    def of_cruise(self, name: str) -> T | None:
        """The value for a track that has not been cut into legs."""
        if name in self.values:
            return self.values[name]
        for key, glob in self.globs:
            if glob.match(name):
                return self.values[key]
        return None

    def only(self, cruises: Iterable[str]) -> ByName[T]:
        """No more than is needed for some cruises."""
        return ByName.of({name: value for name in cruises if (value := self.of_cruise(name)) is not None})

    def outranked(self, names: Iterable[str]) -> list[str]:
        """The globs that match some track, but always lose to another glob."""
        matches = [found for found in map(self.matches, names) if found and is_glob(found[0])]
        return sorted({key for found in matches for key in found} - {found[0] for found in matches})


def among(names: Collection[str], values: Mapping[str, T]) -> ByName[T]:
    """Values for some known tracks. A pattern that is one track's own name means only that track."""
    known, table = set(names), ByName.of(values)
    whole = {name for name in known if cruise_of(name) in known}
    return ByName(values, tuple(glob for glob in table.globs if glob[0] not in known), whole)


def matching(patterns: Iterable[str], names: Sequence[str]) -> tuple[Mask, list[str]]:
    """Which tracks some pattern matches, and the patterns that match none."""
    table = among(names, dict.fromkeys(patterns))
    matches = [table.matches(name) for name in names]
    used = {key for found in matches for key in found}
    return np.array([bool(found) for found in matches], bool), [k for k in table.values if k not in used]


def positions(names: Sequence[str]) -> dict[str, list[int]]:
    """For the name of each track and of each cruise of legs, which of the tracks it stands for."""
    legs: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        legs.setdefault(cruise_of(name), []).append(position)
    return legs | {name: [position] for position, name in enumerate(names)}


def named_by(key: str, patterns: Iterable[str], names: Sequence[str]) -> Mask:
    """Which tracks the patterns of a job's `key` match. One that matches none is a warning."""
    is_named, unmatched = matching(patterns, names)
    for pattern in unmatched:
        if pattern != "*":
            notices.warn(f"`{key}` names tracks that are not there", pattern)
    return is_named
