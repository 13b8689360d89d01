"""What is wrong with a `transform` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.job.steps.transform import Transform
from xproc.steps.fourier_setup import declared
from xproc.steps.grid_operations import faults_on


def faults(step: Transform, source: Source) -> Iterator[Fault]:
    if grid := declared(step.grid, source):
        yield from faults_on(grid, step, step.operations, source)
