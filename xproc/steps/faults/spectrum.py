"""What is wrong with a `spectrum` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.job.steps.spectrum import Spectrum
from xproc.steps.fourier_setup import declared
from xproc.steps.grid_operations import faults_on
from xproc.steps.spectrum import require_same_nodes


def faults(step: Spectrum, source: Source) -> Iterator[Fault]:
    if grid := declared(step.grid, source):
        yield from faults_on(grid, step, step.operations, source)
        if other := declared(step.against, source):
            yield from source.fault_in(
                ("against",), partial(require_same_nodes, step, grid.nodes, other.nodes)
            )
