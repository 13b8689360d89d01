"""Reading a run's results from Python."""

from __future__ import annotations

from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from xproc.engine.cache import Cache, DamagedEntry
from xproc.engine.folder import CACHE
from xproc.engine.hashes import Hasher, build_id
from xproc.engine.plan import Place
from xproc.errors import XprocError, suggestion
from xproc.formats import catalogue
from xproc.formats.geojson import read_features
from xproc.formats.table_input import read_saved_frame
from xproc.grids.grid import Grid
from xproc.job.entries import step_model
from xproc.libraries import pl
from xproc.records import PROVENANCE
from xproc.records.provenance import Provenance
from xproc.steps.context import Result, Value


def read_results(folder: Place) -> Results:
    """The results of the last run in an output folder."""
    return Results(Path(folder).absolute())


class Results:
    """Steps' results: from the cache or, if that is gone or of another xproc, from their saved files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.provenance = Provenance.read(folder / PROVENANCE)

    def table(self, step: str) -> pl.DataFrame:
        """A step's table, its crossovers, or the parameters of its levelling. A missing number is NaN."""
        result, gives = self._cached(step), step_model(self.provenance.steps[step].do).gives
        if gives in ("grid", "index"):
            raise XprocError(f'the result of step "{step}" is not a table')
        if result and (table := result.table):
            return table.whole()
        key = "save_parameters" if gives == "corrections" else "save"
        points = (".geojson",) if gives == "crossovers" else ()
        path = self._saved(step, key, (".parquet", ".csv", ".tsv", ".nc", *points))
        frame = read_features(path) if path.suffix.lower() in points else read_saved_frame(path)
        return frame.with_columns(its.fill_null(np.nan) for its in frame if its.dtype.is_float())

    def grid(self, step: str) -> Grid:
        """A step's grid: `values` with the south row first, `nodes.x`, `nodes.y` and `unit`."""
        result = self._cached(step)
        if step_model(self.provenance.steps[step].do).gives != "grid":
            raise XprocError(f'the result of step "{step}" is not a grid')
        if result and isinstance(result.value, Grid):
            return result.value
        return catalogue.read_grid(self._saved(step, "save", catalogue.saved_suffixes("grid")))

    def _cached(self, step: str) -> Result[Value] | None:
        steps = self.provenance.steps
        if step not in steps:
            raise XprocError(f'the job has no step "{step}"', fix=suggestion(step, steps, "steps"))
        if not steps[step].has_result:
            fix = "See the provenance's `error`."
            raise XprocError(f'step "{step}" did not finish', self._folder, fix=fix)
        cache = Cache(self._folder / CACHE)
        entry = cache.entries.get(step)
        if entry and (entry.key, entry.build) == (steps[step].key, build_id()):
            with suppress(DamagedEntry):
                return cache.load(entry)
        return None

    def _saved(self, step: str, key: str, suffixes: tuple[str, ...]) -> Path:
        """The file of the first suffix that a step saved under `key`, and that is still as it was written."""
        record = self.provenance.steps[step]
        named = record.settings[key]
        files = [file for file in record.outputs if isinstance(named, list) and file.path in named]
        with closing(Hasher()) as hasher:
            for file in (file for suffix in suffixes for file in files if file.path.lower().endswith(suffix)):
                if hasher.sha256(self._folder / file.path) == file.sha256:
                    return self._folder / file.path
        cause = f'neither the cache nor a saved file holds the result of step "{step}"'
        raise XprocError(cause, self._folder, fix="Run the job again.")
