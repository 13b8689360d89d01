"""What is wrong with a `solve` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault, XprocError
from xproc.inputs.source import Source
from xproc.job.inputs.crossovers import DeclaredCrossovers
from xproc.job.model import Job
from xproc.job.names import CorrectionsName, CruisesName
from xproc.job.steps.cross import Cross
from xproc.job.steps.solve import Solve


def faults(step: Solve, source: Source) -> Iterator[Fault]:
    if step.reference_grid:
        yield from source.fault_in(("reference_grid",), lambda: tracks_behind(step, source.job))


def tracks_behind(step: Solve, job: Job) -> tuple[list[CruisesName], tuple[CorrectionsName, ...]]:
    """The sets of tracks that the step's crossovers lie on, and all that was subtracted from them."""
    address = job.address_of(step.crossovers) if step.crossovers else None
    entry = job.entries[address] if address else None
    if isinstance(entry, Cross):
        return [name for name in (entry.cruises, entry.against) if name], (
            *entry.corrections,
            *step.corrections,
        )
    if isinstance(entry, DeclaredCrossovers) and entry.cruises:
        return [entry.cruises], step.corrections
    fix = "In `crossovers`, name a `cross` step, or declared crossovers that give their `cruises`."
    raise XprocError("a grid is compared with whole tracks, and these crossovers do not lead to any", fix=fix)
