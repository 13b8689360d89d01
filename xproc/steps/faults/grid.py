"""What is wrong with a `grid` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.job.inputs.selections import Selection
from xproc.job.steps.extract import Extract
from xproc.job.steps.grid import Gridding
from xproc.steps.grid import axes_of


def faults(step: Gridding, source: Source) -> Iterator[Fault]:
    """Where the table is an extract that lists its columns, they can be checked before it runs."""
    address = source.job.address_of(step.table)
    extract = source.job.entries.get(address) if address else None
    if isinstance(extract, Extract):
        named = source.job.address_of(extract.selection) if isinstance(extract.selection, str) else None
        selection = source.job.entries.get(named) if named else extract.selection
        if isinstance(selection, Selection) and (columns := selection.column_names):
            yield from source.fault_in(("table",), lambda: axes_of(step, columns))
