"""What is wrong with a `grid` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.job.entries import TrackStep
from xproc.job.steps.grid import Gridding
from xproc.steps.faults.known_columns import chosen_columns
from xproc.steps.grid import axes_of


def faults(step: Gridding, source: Source) -> Iterator[Fault]:
    """Where the table is an extract that lists its columns, they can be checked before it runs."""
    address = source.job.address_of(step.table)
    maker = source.job.entries.get(address) if address else None
    if isinstance(maker, TrackStep) and (columns := chosen_columns(maker, source)):
        yield from source.fault_in(("table",), lambda: axes_of(step, columns))
