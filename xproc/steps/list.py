"""`list`: chosen fields of chosen crossovers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from xproc.arrays import Column, Floats
from xproc.crossover import PASS_NAVIGATION
from xproc.crossover.crossovers import Crossovers
from xproc.crossover.track_figures import asymmetry, elapsed, pair_codes
from xproc.errors import XprocError
from xproc.formats.table import Table, as_series
from xproc.formats.x2sys.listing import field_columns, write_listing
from xproc.job.steps.list import List
from xproc.levelling.reweighting import slope_weights
from xproc.libraries import pl
from xproc.records.tally import Batch
from xproc.steps.context import Context, Output, Result, frame_columns, table_outputs
from xproc.steps.crossover_choice import chosen, crossover_weights, steepness, with_values, without


@dataclass(frozen=True)
class Listed(Result[Table]):
    tag: str
    pairs: pl.DataFrame | None
    """Both tracks of each row, if the text is to have pair headers."""

    def columns(self) -> Iterator[Batch]:
        yield from super().columns()
        if self.pairs is not None:
            yield frame_columns(self.pairs, "pairs/")


def run(step: List, context: Context) -> Listed:
    crossovers = _frequent(chosen(step, context.value(step.crossovers), context, step.track), step)
    if {"values", "difference"} & {*step.fields}:
        crossovers = with_values(crossovers, step.column)
    if step.track is not None:
        crossovers = crossovers.turned(crossovers.track[0] != crossovers.names.index(step.track))
    names = pl.Series(crossovers.names, dtype=pl.String)
    pairs = pl.DataFrame({f"track_{k + 1}": names.gather(crossovers.track[k]) for k in (0, 1)})
    series = []
    units: dict[str, str] = {}
    for field in step.fields:
        headings = [*field_columns(field, step.column, crossovers.geographic)]
        if field == "tracks":
            columns = pairs.get_columns()
        else:
            values = (
                _weights(step, crossovers, context)
                if field == "weight"
                else _field(field, crossovers, step.column)
            )
            columns = [
                as_series(*pair, field == "time")
                for pair in zip(headings, np.atleast_2d(values), strict=True)
            ]
        if step.track is not None and not step.both_passes and len(columns) == 2:
            columns = [columns[field in ("tracks", "track-numbers")]]
        series += columns
        if unit := _unit(field, crossovers, step.column):
            units |= {column.name: unit for column in columns}
    if len({column.name for column in series}) < len(series):
        raise XprocError(f'"{step.column}" would be listed twice', fix='Remove "values" from `fields`.')
    metrics = {"count": len(crossovers), "tracks": len(np.unique(crossovers.track))}
    return Listed(
        Table((pl.DataFrame(series),), units), metrics, crossovers.tag, pairs if step.pair_headers else None
    )


def outputs(step: List, result: Listed) -> Iterator[Output]:
    as_text = partial(
        write_listing, result.value.whole(), result.tag, step.column, result.pairs, units=result.value.units
    )
    return table_outputs(step.save, result.value, as_text)


def _frequent(crossovers: Crossovers, step: List) -> Crossovers:
    """All counts are taken before any of these limits drops a crossover."""
    track = crossovers.track
    _, pair, pair_counts = np.unique(pair_codes(crossovers), return_inverse=True, return_counts=True)
    drops = {
        "by `min_crossovers`": (np.bincount(track.ravel())[track] < step.min_crossovers).any(axis=0),
        "by `min_pair_crossovers`": pair_counts[pair] < step.min_pair_crossovers,
        "by `max_asymmetry`": (np.abs(asymmetry(crossovers))[track] > step.max_asymmetry).any(axis=0),
    }
    return without(crossovers, drops)


def _field(field: str, crossovers: Crossovers, column: str) -> Column:
    if field in PASS_NAVIGATION:
        return crossovers.passes[field]
    time, values = crossovers.passes["time"], crossovers.column(column)
    match field:
        case "track-numbers":
            _, first, number = np.unique(crossovers.track.T.ravel(), return_index=True, return_inverse=True)
            return np.argsort(np.argsort(first))[number].reshape(-1, 2).T
        case "x" | "y" | "angle":
            return np.asarray(getattr(crossovers, field))
        case "elapsed":
            return elapsed(crossovers)
        case "time-difference":
            return np.asarray(time[0] - time[1])
        case "time-apart":
            return np.asarray(np.abs(time[0] - time[1]))
        case "values":
            return values
    return np.asarray(values[0] - values[1])


def _weights(step: List, crossovers: Crossovers, context: Context) -> Floats:
    weight = crossover_weights(step.weights, crossovers, context)
    if step.weights.gradient:
        misfit = _field("difference", crossovers, step.column) * np.sqrt(weight)
        known = np.isfinite(misfit)
        weight[known] *= slope_weights(misfit[known], steepness(crossovers, step.column)[known])
    return weight


def _unit(field: str, crossovers: Crossovers, column: str) -> str:
    units = {name: crossovers.all_units.get(name, "") for name in ("x", "y", "dist", "vel")}
    units |= dict.fromkeys(("elapsed", "time-difference", "time-apart"), "s")
    units |= dict.fromkeys(("azim", "angle"), "degree")
    units |= dict.fromkeys(("values", "difference"), crossovers.units.get(column, ""))
    return units.get(field, "")
