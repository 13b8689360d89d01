"""What is wrong with a `merge` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault
from xproc.inputs.source import Source
from xproc.job.steps.merge import Merge
from xproc.steps.faults.column_checks import misspelt_columns


def faults(step: Merge, source: Source) -> Iterator[Fault]:
    return misspelt_columns(source)
