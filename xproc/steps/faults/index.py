"""What is wrong with an `index` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.inputs.tag_index import bins_of, has_degrees
from xproc.job.inputs.cruises import Cruises
from xproc.job.steps.index import IndexStep


def faults(step: IndexStep, source: Source) -> Iterator[Fault]:
    """Bins that cannot be made, where the job shows what kind of position the tracks have."""
    address = source.job.address_of(step.cruises) if step.cruises and not step.index else None
    if address and isinstance(cruises := source.job.entries[address], Cruises):
        tag = source.value(cruises.tag)
        if tag.is_cartesian or tag.geographic or tag.bin_size:
            yield from source.fault_in(
                ("cruises",), lambda: bins_of(tag, has_degrees(tag), bool(step.equal_area))
            )
