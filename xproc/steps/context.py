"""What a step is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from xproc.inputs.source import Source

Item = TypeVar("Item")
Result = TypeVar("Result")


class Mapper(Protocol):
    """Runs a pure, module-level function on each item, maybe in other processes; results come in order."""

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> Iterator[Result]: ...


@dataclass(frozen=True)
class Context(Source):
    """A running step's view of the job and the machine."""

    map: Mapper
    workers: int
    """How many threads the step itself may use. Its result must not depend on this."""
    folder: Path
    """An empty folder for files that are part of the result, such as the parts of a table."""
    scratch: Path
    """An empty folder that is removed when the step ends."""
    previous: Callable[[], Any]
    """This step's result from an earlier run of the same xproc, with any settings and inputs; else None."""
    note: Callable[[str], None]
    """Records how this run went about the work, which the result and its metrics must not show."""


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """A step's result and the figures that describe it. A metric that has no value is NaN."""

    result: Result
    metrics: Mapping[str, float]


@dataclass(frozen=True)
class Output:
    """A file to write, named relative to the output folder.

    `write` is given a temporary path with the same extension, and the attributes that netCDF and
    Parquet files carry. It must write that one file, with the same bytes each time.
    """

    name: str
    write: Callable[[Path, Mapping[str, str]], None]
