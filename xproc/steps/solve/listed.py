"""The crossovers that `solve` is given: a step's, or as much of them as a table or a listing holds."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from xproc.arrays import Floats
from xproc.crossover import PASS_NAVIGATION
from xproc.crossover.crossovers import Crossovers, TrackSummary
from xproc.errors import XprocError
from xproc.formats.table import as_column
from xproc.formats.x2sys.listing import field_columns, listed_units, read_binary_listing, read_listing
from xproc.formats.x2sys.units_line import units_in
from xproc.inputs.source import Source
from xproc.job.steps.solve import Listing, Solve
from xproc.libraries import pl
from xproc.tracks.navigation import Measure

_NEEDS = {
    "time-drift": "elapsed",
    "distance-drift": "dist",
    "latitude": "y",
    "heading": "azim",
    "scale": "values",
    "offset-scale": "values",
    "adjustment": "dist",
}


def given_crossovers(step: Solve, source: Source) -> Crossovers:
    """If they have weights of their own, those are in `passes` as `weight`."""
    if step.crossovers:
        return source.value(step.crossovers)
    needed = list(dict.fromkeys(_NEEDS[model] for model in step.model if model in _NEEDS))
    if step.listing:
        usual = needed if "values" in needed else [*needed, "difference"]
        frame = _listed(step.listing, step.column, usual)
        units = {} if step.listing.types else units_in(step.listing.file.path)
    else:
        assert step.table is not None
        table = source.value(step.table)
        frame, units = table.whole(), listed_units(table.units, step.column)
    if "track_2" not in frame.columns:
        frame = frame.rename({f"track_number_{k}": f"track_{k}" for k in (1, 2)}, strict=False)
    has_values = f"{step.column}_2" in frame.columns
    for field in ("tracks", *needed, "values" if has_values else "difference"):
        wanted = [field_columns(field, step.column, geographic).keys() for geographic in (True, False)]
        if not any(names <= {*frame.columns} for names in wanted):
            cause = f"the crossovers to fit have no {' and '.join(wanted[0])}"
            raise XprocError(cause, _file(step), fix=f'List them with the field "{field}".')
    return replace(_as_crossovers(frame, step), units=units)


def _listed(listing: Listing, column: str, usual: list[str]) -> pl.DataFrame:
    """The file's rows, with its weights squared."""
    path, fields = listing.file.path, listing.fields
    if types := [np.dtype(name).newbyteorder(listing.byte_order) for name in listing.types]:
        frame = read_binary_listing(path, column, fields, types)
    else:
        frame = read_listing(path, column, fields, usual)
    if listing.missing is not None:
        measured = (its for its in frame if its.dtype.is_float() and not its.name.startswith("track_"))
        frame = frame.with_columns(its.replace(listing.missing, np.nan) for its in measured)
    return frame.with_columns(frame["weight"] * frame["weight"].abs()) if "weight" in frame.columns else frame


def _file(step: Solve) -> Path | None:
    return step.listing.file.path if step.listing else None


def _as_crossovers(frame: pl.DataFrame, step: Solve) -> Crossovers:
    def numbers(name: str) -> Floats:
        if name not in frame.columns:
            return np.full(len(frame), np.nan)
        if frame[name].dtype == pl.String:
            raise XprocError(f'"{name}" holds text', fix="The crossovers to fit need numbers there.")
        return as_column(frame[name])

    def both(stem: str) -> Floats:
        return np.array([numbers(f"{stem}_1"), numbers(f"{stem}_2")])

    listed = pl.concat([_as_names(frame["track_1"]), _as_names(frame["track_2"])])
    names = sorted(listed.unique())
    track = listed.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64).reshape(2, -1)
    passes = {name: both(name) for name in (*PASS_NAVIGATION, "record")}
    if step.listing and step.listing.azimuth == "back":
        passes["azim"] = (passes["azim"] + 180) % 360
    since_start, start = both("elapsed"), np.full(len(names), np.nan)
    passes["time"] = np.where(np.isnan(passes["time"]), since_start, passes["time"])
    np.fmin.at(start, track.ravel(), (passes["time"] - since_start).ravel())
    if "weight" in frame.columns and step.weights.listed:
        if (numbers("weight") < 0).any():
            raise XprocError(
                "a crossover has a negative weight",
                _file(step),
                fix="Make it 0 or more.",
            )
        passes["weight"] = np.tile(numbers("weight"), (2, 1))
    values = both(step.column)
    if f"{step.column}_2" not in frame.columns:
        values = np.array([numbers(f"{step.column}_diff"), np.zeros(len(frame))])
    tracks = tuple(
        TrackSummary(name, first, np.nan, np.nan) for name, first in zip(names, start.tolist(), strict=True)
    )
    is_cartesian = bool({"x", "y"} & {*frame.columns})
    x, y = map(numbers, ("x", "y") if is_cartesian else ("lon", "lat"))
    measure = Measure("cartesian" if is_cartesian else "great-circle", "", "")
    return Crossovers(tracks, track, x, y, passes, {step.column: values}, measure=measure)


def _as_names(series: pl.Series) -> pl.Series:
    """Flight lines are often numbered, and a table then holds them as numbers."""
    if series.dtype.is_float() and (series == series.round()).all():
        series = series.cast(pl.Int64, strict=False)
    if series.has_nulls():
        raise XprocError(f"a crossover has no {series.name}", fix="Name both tracks of every crossover.")
    return series.cast(pl.String)
