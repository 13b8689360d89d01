"""What is wrong with a `process` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.job.steps.process import Process
from xproc.job.track_operations import Compute, Join
from xproc.steps.faults.known_columns import known_columns
from xproc.steps.process import unknown_column
from xproc.steps.process.operations import time_series
from xproc.tracks.columns import DERIVED, DERIVED_TEXTS
from xproc.tracks.formula import parse_formula


def faults(step: Process, source: Source) -> Iterator[Fault]:
    sought, written = set[str](), set[str]()
    for operation in step.operations:
        sought |= {reading.column for reading in operation.reads()} - written
        written.update(operation.leaves)
    stored = known_columns(step.cruises, source, sought)
    is_text = {name: name in DERIVED_TEXTS for name in DERIVED} | dict(stored or {})
    for number, operation in enumerate(step.operations):
        for reading in operation.reads() if stored is not None else ():
            if reading.column not in is_text:
                yield unknown_column(number, reading, is_text, source)
        if isinstance(operation, Compute):
            try:
                parse_formula(operation.formula).check(is_text)
            except ValueError as error:
                yield source.fault(("operations", number, "formula"), str(error))
        is_text |= dict.fromkeys(operation.leaves, False)
    for number, operation in enumerate(step.operations):
        if isinstance(operation, Join):
            attempt = partial(time_series, operation, source.value(operation.table))
            yield from source.fault_in(("operations", number, "columns"), attempt)
