"""One table from the parts that the tasks write."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.mgd77.fields import CODES, TEXTS
from xproc.formats.table import TIME, Table
from xproc.inputs.cruise_set import CruiseSet, require_distinct
from xproc.job.inputs.selections import Selection
from xproc.job.steps.extract import Extract
from xproc.steps.context import Context
from xproc.steps.extract.checking import selection_of, stored_columns, unknown_columns
from xproc.steps.extract.rows import Summary, Task, extract_part
from xproc.tracks.columns import COUNTS, DERIVED_TEXTS, TIMES
from xproc.tracks.corrections import warn_of_unmatched


@dataclass(frozen=True)
class Extracted:
    """The table, and what is needed to save its tracks as they were read."""

    table: Table
    tracks_in_part: tuple[int, ...]
    headers: tuple[Mapping[str, str], ...]
    """One for each of the table's tracks."""
    formats: Mapping[str, str]
    depth_is_up: bool


def gather(step: Extract, context: Context) -> Extracted:
    selection, place = selection_of(step, context)
    corrections = context.corrections(step.corrections)
    cruises = _showing_flagged(context.cruises(step.cruises), selection)
    tasks = [
        Task(batch, selection, context.folder / f"{number}.arrow")
        for number, batch in enumerate(cruises.batches(corrections))
    ]
    whole, parts = Summary(), dict[Path, int]()
    for task, summary in zip(tasks, context.map(extract_part, tasks, "reading tracks"), strict=True):
        whole.add(summary)
        if summary.tracks:
            parts[task.file] = len(summary.tracks)
    names = [name for name, _ in whole.tracks]
    require_distinct(names)
    warn_of_unmatched(corrections, set(names))
    if names and (unknown := list(unknown_columns(selection, place, whole.available, context))):
        raise XprocError("\n".join(str(replace(fault, file=context.job.path.name)) for fault in unknown))
    if not any(count for _, count in whole.tracks):
        notices.warn("no record was selected")
    template = _template(selection, whole, cruises)
    table = Table(tuple(parts) or (template,), whole.units, tuple(whole.tracks), template)
    depth_is_up = cruises.settings.depth_positive == "up"
    return Extracted(table, tuple(parts.values()), tuple(whole.headers), whole.formats, depth_is_up)


def _showing_flagged(cruises: CruiseSet, selection: Selection) -> CruiseSet:
    """Whoever asks for flagged records wants to see them, so their values are not hidden."""
    if not selection.flagged:
        return cruises
    shown = {*cruises.tag.keep_flagged, *selection.flagged}
    if shown & {"lon", "lat"}:
        shown |= {"lon", "lat"}
    return replace(cruises, tag=cruises.tag.model_copy(update={"keep_flagged": tuple(sorted(shown))}))


def _template(selection: Selection, whole: Summary, cruises: CruiseSet) -> pl.DataFrame:
    if not whole.tracks:
        names = selection.column_names or ("cruise", *(stored_columns(cruises) or ("time", "lon", "lat")))
        return pl.DataFrame(schema={name: _usual_type(name) for name in names})
    names = selection.column_names or tuple(whole.types)
    return pl.DataFrame(
        schema={name: whole.types[name] if name in whole.fractional else pl.Int64 for name in names}
    )


def _usual_type(name: str) -> pl.DataType:
    if name in TIMES:
        return TIME
    return (
        pl.String()
        if name in (*TEXTS, *DERIVED_TEXTS)
        else pl.Int64()
        if name in (*CODES, *COUNTS)
        else pl.Float64()
    )
