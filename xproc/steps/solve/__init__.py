"""`solve`: corrections from crossover differences. Its numerics load late, so that `xproc check` is quick."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from xproc.job.steps.solve import Solve
from xproc.steps.context import Context, Outcome, Output

if TYPE_CHECKING:
    from xproc.steps.solve.result import Levelling


def run(step: Solve, context: Context) -> Outcome[Levelling]:
    from xproc.steps.solve.step import level

    return level(step, context)


def outputs(step: Solve, result: Levelling) -> Iterator[Output]:
    from xproc.formats.table import Table
    from xproc.formats.table_output import write_table
    from xproc.formats.x2sys.correction_table import write_corrections

    yield from (
        Output(name, lambda path, _: write_corrections(result.corrections, path)) for name in step.save
    )
    for what in ("parameters", "residuals", "outliers", "tracks"):
        for name in getattr(step, f"save_{what}"):
            yield Output(name, partial(write_table, Table((getattr(result, what),))))
