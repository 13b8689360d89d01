"""Reading a run's results from Python."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from xproc.engine.build import build_id
from xproc.engine.cache import Cache, DamagedEntry
from xproc.engine.contents import grid_of, table_of
from xproc.engine.folder import CACHE
from xproc.errors import XprocError, suggestion
from xproc.grids.grid import Grid
from xproc.records.provenance import PROVENANCE, Provenance

if TYPE_CHECKING:
    import polars as pl


def read_results(folder: str | os.PathLike[str]) -> Results:
    """The results of the last run in an output folder."""
    return Results(Path(folder).absolute())


class Results:
    """Steps' results come from the cache, so a step needs no `save` to be read."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.provenance = Provenance.read(folder / PROVENANCE)

    def table(self, step: str) -> pl.DataFrame:
        """A step's table, its crossovers, or the parameters of its levelling."""
        if (table := table_of(self._result(step))) is None:
            raise XprocError(f'the result of step "{step}" is not a table')
        return table.whole()

    def grid(self, step: str) -> Grid:
        """A step's grid: `values` with the south row first, `nodes.x`, `nodes.y` and `unit`."""
        if (grid := grid_of(self._result(step))) is None:
            raise XprocError(f'the result of step "{step}" is not a grid')
        return grid

    def _result(self, step: str) -> object:
        steps = self.provenance.steps
        if step not in steps:
            raise XprocError(f'the job has no step "{step}"', fix=suggestion(step, steps, "steps"))
        if not steps[step].has_result:
            raise XprocError(
                f'step "{step}" did not finish', self._folder, fix="See the provenance's `error`."
            )
        with suppress(DamagedEntry):
            cache = Cache(self._folder / CACHE)
            entry = cache.entries.get(step)
            if entry and entry.key == steps[step].key and entry.build == build_id():
                return cache.load(entry)
        cause = f'the cache holds no result of step "{step}" that this xproc can read'
        raise XprocError(cause, self._folder, fix="Run the job again.")
