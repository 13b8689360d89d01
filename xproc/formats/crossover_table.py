"""Crossovers as a table."""

from __future__ import annotations

import polars as pl

from xproc.crossover.crossovers import PASS_NAVIGATION, Crossovers
from xproc.formats.table import Table, as_series


def crossover_table(crossovers: Crossovers) -> Table:
    """One row a crossover: tracks, position, navigation, then each column and its difference."""
    names = pl.Series(crossovers.names, dtype=pl.String)
    x, y = ("lon", "lat") if crossovers.geographic else ("x", "y")
    series = [names.gather(track).alias(f"track_{k}") for k, track in enumerate(crossovers.track, start=1)]
    series += [as_series(x, crossovers.x), as_series(y, crossovers.y)]
    measure = crossovers.measure
    known = {"dist": measure.distance_unit, "vel": measure.speed_unit, "azim": "degree", **crossovers.units}
    units: dict[str, str] = {}
    for name, both in (
        {name: crossovers.passes[name] for name in PASS_NAVIGATION} | dict(crossovers.values)
    ).items():
        columns = {f"{name}_1": both[0], f"{name}_2": both[1]}
        if name in crossovers.values:
            columns[f"{name}_diff"] = both[0] - both[1]
        series += [as_series(heading, values, is_time=name == "time") for heading, values in columns.items()]
        units |= dict.fromkeys(columns, known[name]) if known.get(name) else {}
    return Table((pl.DataFrame(series),), units)
