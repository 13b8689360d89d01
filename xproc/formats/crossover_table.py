"""Crossovers as a table."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xproc.arrays import Floats
from xproc.crossover import PASS_NAVIGATION
from xproc.crossover.crossovers import Crossovers, TrackSummary
from xproc.errors import XprocError
from xproc.formats.table import Table, as_series
from xproc.libraries import OnFirstUse, pl
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Leg

if TYPE_CHECKING:
    from xproc.formats import stored_table
else:  # With it come the readers of every table.
    stored_table = OnFirstUse("xproc.formats.stored_table")

_ATTRIBUTE, _VERSION = "xproc_crossovers", 1
_MEASURE = {
    "method": "method", "distance_unit": "distance_unit", "speed_unit": "speed_unit",
    "coordinate_unit": "coordinate_unit", "axis": "axis", "flattening": "flattening", "radius": "radius",
    "latitudes": "latitudes",
}  # fmt: skip
"""The keys of the stored format, each with the field of `Measure` that it holds."""


def crossover_table(crossovers: Crossovers) -> Table:
    """One row a crossover: tracks, position, navigation, then each column and its difference."""
    names = pl.Series(crossovers.names, dtype=pl.String)
    x, y = ("lon", "lat") if crossovers.geographic else ("x", "y")
    series = [names.gather(track).alias(f"track_{k}") for k, track in enumerate(crossovers.track, start=1)]
    series += [as_series(x, crossovers.x), as_series(y, crossovers.y)]
    known = {"azim": "degree", **crossovers.all_units}
    units = {name: known[name] for name in (x, y) if name in known}
    for name, both in (
        {name: crossovers.passes[name] for name in PASS_NAVIGATION} | dict(crossovers.values)
    ).items():
        columns = {f"{name}_1": both[0], f"{name}_2": both[1]}
        if name in crossovers.values:
            columns[f"{name}_diff"] = both[0] - both[1]
        series += [as_series(heading, values, is_time=name == "time") for heading, values in columns.items()]
        units |= dict.fromkeys(columns, known[name]) if known.get(name) else {}
    return Table((pl.DataFrame(series),), units, crs=crossovers.crs)


def crossover_attributes(crossovers: Crossovers) -> dict[str, str]:
    """What Parquet and netCDF files keep beside the table: the tracks, and how they were measured."""
    tracks = [
        [t.name, *map(_or_null, (t.start_time, t.end_time, t.length)), t.weight, t.records,
         _nulls(t.first)]
        for t in crossovers.tracks
    ]  # fmt: skip
    notes = {
        "version": _VERSION,
        "tag": crossovers.tag,
        "measure": {key: getattr(crossovers.measure, field) for key, field in _MEASURE.items()},
        "tracks": tracks,
    }
    legs = {t.name: [_nulls(t.leg.before), _nulls(t.leg.first)] for t in crossovers.tracks if t.leg}
    notes |= {"legs": legs} if legs else {}
    return {_ATTRIBUTE: json.dumps(notes, separators=(",", ":"))}


def _or_null(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _nulls(numbers: Mapping[str, float]) -> dict[str, float | None]:
    return {name: _or_null(number) for name, number in numbers.items()}


def _nans(numbers: Mapping[str, float | None]) -> dict[str, float]:
    return {name: _or_nan(number) for name, number in numbers.items()}


def _or_nan(number: float | None) -> float:
    return np.nan if number is None else float(number)


def read_crossover_table(path: Path) -> tuple[Crossovers, bool]:
    """A saved table, and whether it stated its units. Rows may have been removed or put in another order."""
    table = stored_table.read_stored(
        path, ["track_1", "track_2"], r"lon|lat|x|y|.+_[12]", ["time_1", "time_2"]
    )
    named = np.array([table.column(f"track_{k}", text=True) for k in (1, 2)], str)
    geographic = "lon" in table.columns or "x" not in table.columns
    x, y = map(table.column, ("lon", "lat") if geographic else ("x", "y"))
    if (unplaced := np.isnan(x + y)).any():
        raise XprocError(f"row {unplaced.argmax() + 1:,} has no position", path, fix="Correct or remove it.")

    def both(name: str) -> Floats:
        if f"{name}_1" not in table.columns and f"{name}_2" not in table.columns:
            return np.full((2, len(x)), np.nan)
        return np.array([table.column(f"{name}_{k}") for k in (1, 2)])

    stems = dict.fromkeys(name[:-2] for name in table.columns if name.endswith(("_1", "_2")))
    values = {name: both(name) for name in stems if name not in ("track", "record", *PASS_NAVIGATION)}
    passes = {name: both(name) for name in (*PASS_NAVIGATION, "record")}
    units = {name: table.units[f"{name}_1"] for name in values if f"{name}_1" in table.units}
    units |= {name: table.units[name] for name in "xy" if name in table.units and not geographic}
    tag, stated, summaries = _notes(table)
    measure = stated or (Measure() if geographic else Measure("cartesian", "", ""))
    names = sorted({*summaries, *np.unique(named).tolist()})
    tracks = tuple(summaries.get(name) or TrackSummary(name, np.nan, np.nan, np.nan) for name in names)
    track = np.searchsorted(np.array(names, str), named)
    crs = "" if geographic else table.crs
    crossovers = Crossovers(
        tracks, track, x, y, passes, values, measure=measure, units=units, tag=tag, crs=crs
    )
    return crossovers.in_order(), stated is not None


def _notes(table: stored_table.StoredTable) -> tuple[str, Measure | None, dict[str, TrackSummary]]:
    if _ATTRIBUTE not in table.attributes:
        return "", None, {}
    try:
        notes = json.loads(table.attributes[_ATTRIBUTE])
        if notes["version"] > _VERSION:
            raise XprocError("was written by a later version of xproc", table.path, fix="Upgrade xproc.")
        legs = {
            name: Leg(_nans(before), _nans(first)) for name, (before, first) in notes.get("legs", {}).items()
        }
        summaries = {
            str(name): TrackSummary(
                str(name), _or_nan(start), _or_nan(end), _or_nan(length),
                _nans(first), float(weight), int(records), leg=legs.get(name),
            )
            for name, start, end, length, weight, records, first in notes["tracks"]
        }  # fmt: skip
        return (
            str(notes["tag"]),
            Measure(**{_MEASURE[key]: value for key, value in notes["measure"].items()}),
            summaries,
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        raise XprocError(f"its attribute {_ATTRIBUTE} is damaged", table.path, fix="Save it again.") from None
