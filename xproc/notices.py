"""Counted warnings: whatever is dropped, filled or guessed is reported here.

Code at any depth calls `warn`. The executor carries notices back from workers, and the engine merges
those with the same message into one warning for the step.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import SupportsInt

from xproc.errors import legible, some_of


@dataclass(frozen=True)
class Notice:
    """`count` things (0 if there is nothing to count) in the tracks or files named by `sources`."""

    message: str
    count: int = 0
    sources: tuple[str, ...] = ()

    def __str__(self) -> str:
        details = [f"{self.count:,}"] if self.count else []
        details += [some_of(self.sources)] if self.sources else []
        return f"{self.message}: {' in '.join(details)}" if details else self.message


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def warn(message: str, source: str = "") -> None:
    """Report something that has no count. Keep names out of `message`, so that like notices merge."""
    relay([Notice(message, 0, _named(source))])


def count(message: str, number: SupportsInt, source: str = "") -> None:
    """Report `number` things, as in "records without a position"; nothing is reported for none."""
    if number:
        relay([Notice(message, int(number), _named(source))])


def _named(source: str) -> tuple[str, ...]:
    return (legible(source),) if source else ()


def relay(notices: Iterable[Notice]) -> None:
    """Hand notices to whoever is collecting them."""
    if (collected := _collected.get()) is not None:
        collected.extend(notices)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """Gather the notices raised inside the block."""
    collected: list[Notice] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """One notice for each message, with counts summed and sources sorted."""
    groups: dict[str, list[Notice]] = {}
    for notice in notices:
        groups.setdefault(notice.message, []).append(notice)
    return [
        Notice(message, sum(n.count for n in group), tuple(sorted({s for n in group for s in n.sources})))
        for message, group in sorted(groups.items())
    ]
