"""What a declared input or a step can ask for: the values of the entries that it names."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from xproc.errors import Fault
from xproc.job.model import Address, Job
from xproc.job.names import CorrectionsName, CrossoversName, CruisesName, Reference, TableName
from xproc.settings import Key

if TYPE_CHECKING:
    from xproc.crossover.crossovers import Crossovers
    from xproc.formats.table import Table
    from xproc.inputs.cruise_set import CruiseSet
    from xproc.tracks.corrections import Corrections


@dataclass(frozen=True)
class Source:
    """One entry's view of the job."""

    job: Job
    address: Address
    value_at: Callable[[Address], Any]

    @property
    def name(self) -> str:
        return self.address[1]

    def value(self, reference: Reference) -> Any:
        """The declared input or the step's result that a reference names."""
        address = self.job.address_of(reference)
        assert address is not None, "references are checked when the job is loaded"
        return self.value_at(address)

    def cruises(self, name: CruisesName) -> CruiseSet:
        """A declared set, or the one that a step's result describes with `as_cruises(source)`."""
        value = self.value(name)
        cruises: CruiseSet = value.as_cruises(self) if hasattr(value, "as_cruises") else value
        return cruises

    def corrections(self, names: Iterable[CorrectionsName]) -> tuple[Corrections, ...]:
        """Declared tables, or those that steps' results hold as `corrections`."""
        return tuple(getattr(value, "corrections", value) for value in map(self.value, names))

    def crossovers(self, name: CrossoversName) -> Crossovers:
        """Declared crossovers, or those that a step's result holds as `crossovers`."""
        value = self.value(name)
        crossovers: Crossovers = getattr(value, "crossovers", value)
        return crossovers

    def table(self, name: TableName) -> Table:
        """A declared table, or the one that a step's result holds as `table`."""
        value = self.value(name)
        table: Table = getattr(value, "table", value)
        return table

    def fault(self, key: Key, cause: str, fix: str = "") -> Fault:
        """A fault at one of this entry's keys."""
        return self.job.fault((*self.address, *key), cause, fix)
