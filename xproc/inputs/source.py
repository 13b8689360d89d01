"""What a declared input or a step can ask of its job: the values of the entries that it names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

from xproc import notices
from xproc.errors import Fault, XprocError
from xproc.job import names
from xproc.job.model import Address, Job
from xproc.settings import Key

if TYPE_CHECKING:  # A job loads only the kinds of value that it has.
    from xproc.crossover.crossovers import Crossovers
    from xproc.formats.table import Table
    from xproc.grids.grid import Grid
    from xproc.inputs.tag_index import TagIndex
    from xproc.inputs.tracks import Tracks
    from xproc.job.inputs.selections import Selection
    from xproc.job.inputs.tags import Tag
    from xproc.tracks.corrections import Corrections


@dataclass(frozen=True)
class Source:
    """One entry's view of the job."""

    job: Job
    address: Address
    resolve: Callable[[names.Reference], Any]

    @property
    def name(self) -> str:
        return self.address[1]

    @overload
    def value(self, name: names.TagName) -> Tag: ...
    @overload
    def value(self, name: names.CruisesName) -> Tracks: ...
    @overload
    def value(self, name: names.SelectionName) -> Selection: ...
    @overload
    def value(self, name: names.CorrectionsName) -> Corrections: ...
    @overload
    def value(self, name: names.CrossoversName) -> Crossovers: ...
    @overload
    def value(self, name: names.IndexName) -> TagIndex: ...
    @overload
    def value(self, name: names.TableName) -> Table: ...
    @overload
    def value(self, name: names.GridName) -> Grid: ...
    def value(self, name: names.Reference) -> Any:
        """What a name stands for. Each kind has one type, whether it was declared or a step made it."""
        return self.resolve(name)

    def corrections(self, tables: Iterable[names.CorrectionsName]) -> tuple[Corrections, ...]:
        return tuple(self.value(name) for name in tables)

    def tag_of(self, tracks: Tracks) -> Tag:
        return self.value(names.TagName(tracks.tag_name))

    def fault(self, key: Key, cause: str, fix: str = "") -> Fault:
        """A fault at one of this entry's keys."""
        return self.job.fault((*self.address, *key), cause, fix)

    def fault_in(self, key: Key, attempt: Callable[[], object]) -> Iterator[Fault]:
        """The error that an attempt raises, if any, as a fault at one of this entry's keys."""
        try:
            with notices.collecting():
                attempt()
        except XprocError as error:
            yield self.fault(key, error.cause, error.fix)
