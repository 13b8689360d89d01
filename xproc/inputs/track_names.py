"""Matching track names against many names and globs at once."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

T = TypeVar("T")


def is_glob(pattern: str) -> bool:
    return bool(re.search(r"[*?[]", pattern))


@dataclass(frozen=True)
class ByName(Generic[T]):
    """Values for names and globs. A name outranks a glob, and a glob outranks those after it."""

    exact: Mapping[str, T]
    globs: tuple[tuple[re.Pattern[str], T], ...]

    @classmethod
    def of(cls, values: Mapping[str, T]) -> ByName[T]:
        globs = [(re.compile(fnmatch.translate(key)), value) for key, value in values.items() if is_glob(key)]
        return cls(values, tuple(globs))

    def get(self, name: str) -> T | None:
        if name in self.exact:
            return self.exact[name]
        return next((value for glob, value in self.globs if glob.match(name)), None)

    def only(self, names: Iterable[str]) -> ByName[T]:
        """No more than is needed for some names."""
        return replace(self, exact={n: value for n in names if (value := self.get(n)) is not None}, globs=())


def matches_any(pattern: str, names: set[str]) -> bool:
    return pattern in names or (
        is_glob(pattern) and any(fnmatch.fnmatchcase(name, pattern) for name in names)
    )
