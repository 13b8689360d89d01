"""Errors that a user can act on: each names the file, the place and the fix."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar, TypeVarTuple

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


class XprocError(Exception):
    """A run cannot go on. Shown as a message, never as a traceback."""

    def __init__(
        self, cause: str, file: Path | str | None = None, line: int | None = None, fix: str = ""
    ) -> None:
        super().__init__(cause, file, line, fix)
        self.cause, self.file, self.line, self.fix = cause, file, line, fix

    def __str__(self) -> str:
        return str(Fault(self.cause, str(self.file or ""), self.line, fix=self.fix))


@dataclass(frozen=True)
class Fault:
    """One thing wrong in a file. Lines count from 1; `key` is a dotted job key."""

    cause: str
    file: str = ""
    line: int | None = None
    key: str = ""
    fix: str = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, (legible(self.file), f"line {self.line}" if self.line else "")))
        text = ": ".join(part for part in (place, self.key, self.cause) if part)
        return f"{text}. {self.fix}" if self.fix else text


class JobError(XprocError):
    """The job or the command line is invalid; `faults` lists everything found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(sorted(set(faults), key=lambda fault: (fault.line or 0, str(fault))))
        super().__init__("\n".join(map(str, self.faults)))
        self.args = (self.faults,)


def outcome(attempt: Callable[[*Arguments], T], *arguments: *Arguments) -> T | XprocError:
    """What a function gives, or the error that it raises, for work that goes on after one part fails."""
    try:
        return attempt(*arguments)
    except XprocError as error:
        return error


def suggestion(word: str, known: Iterable[str], what: str = "names") -> str:
    """The fix for an unknown word: the nearest known one, else what there is to choose from."""
    by_case = {name.casefold(): name for name in sorted(known)}
    if close := difflib.get_close_matches(word.casefold(), by_case, n=1):
        return f'Did you mean "{by_case[close[0]]}"?'
    return f"Known {what}: {some_of(by_case.values(), 20)}." if by_case else f"There are no {what}."


def some_of(names: Iterable[str], most: int = 5) -> str:
    """A list for a message: "a, b, c and 4 more"."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def legible(name: str) -> str:
    """A file's name with each byte that is not UTF-8 written as an escape, as in "c\\xf4te"."""
    return name if name.isascii() else name.encode(errors="surrogateescape").decode(errors="backslashreplace")
