"""`extract`: records of tracks, with corrections applied."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from xproc import notices
from xproc.formats.table import Table, as_series
from xproc.formats.table_output import write_table
from xproc.inputs.cruise_set import CruiseSet, require_distinct
from xproc.job.inputs.selections import Selection
from xproc.job.steps.extract import Extract
from xproc.steps.context import Context, Outcome, Output
from xproc.tracks.columns import Columns
from xproc.tracks.corrections import warn_of_unmatched
from xproc.tracks.track import has_value


@dataclass(frozen=True)
class _Task:
    cruises: CruiseSet
    selection: Selection
    part: Path


def run(step: Extract, context: Context) -> Outcome[Table]:
    selection = step.selection if isinstance(step.selection, Selection) else context.value(step.selection)
    corrections = context.corrections(step.corrections)
    batches = context.cruises(step.cruises).batches(corrections)
    tasks = [_Task(batch, selection, context.folder / f"{n}.arrow") for n, batch in enumerate(batches)]
    parts = list(context.map(_extract, tasks, "reading tracks"))
    tracks = tuple(track for part in parts for track in part.tracks)
    require_distinct(name for name, _ in tracks)
    warn_of_unmatched(corrections, {name for name, _ in tracks})
    units = {name: unit for part in parts for name, unit in part.units.items()}
    table = Table(tuple(file for part in parts for file in part.parts), units, tracks)
    return Outcome(table, {"records": sum(count for _, count in tracks), "tracks": len(tracks)})


def outputs(step: Extract, table: Table) -> Iterator[Output]:
    return (Output(name, partial(write_table, table)) for name in step.save)


def _extract(task: _Task) -> Table:
    frames, tracks = [], []
    units: dict[str, str] = {}
    for track in task.cruises.tracks():
        columns = Columns(track)
        keep = np.ones(len(track), bool)
        for name in task.selection.require:
            keep &= has_value(columns[name])
        notices.count("records left out by `require`", int((~keep).sum()), track.name)
        names = task.selection.columns or ("cruise", *track.columns)
        frames.append(
            pl.DataFrame([as_series(name, columns[name], name == "time") for name in names]).filter(keep)
        )
        tracks.append((track.name, len(frames[-1])))
        units |= {name: track.units[name] for name in names if name in track.units}
    if not frames:
        return Table(())
    pl.concat(frames).write_ipc(task.part)
    return Table((task.part,), units, tuple(tracks))
