"""Applying correction tables to crossovers, without reading the tracks again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xproc.arrays import Floats, Integers
from xproc.crossover import PASS_NAVIGATION
from xproc.crossover.crossovers import Crossovers, TrackSummary
from xproc.crossover.track_figures import runs
from xproc.errors import XprocError
from xproc.tracks.corrections import Corrections, along, subtracted
from xproc.tracks.terms import Curve, Term

_INSTEAD = "Name these corrections on the `cross` step instead, which reads the tracks."


def corrected_crossovers(crossovers: Crossovers, tables: Sequence[Corrections]) -> Crossovers:
    """The crossovers with each table subtracted from their values in turn."""
    units = crossovers.all_units
    for table in tables:
        order = np.argsort(crossovers.track.ravel(), kind="stable")
        x, y = ("lon", "lat") if crossovers.geographic else ("x", "y")
        known = {x: np.tile(crossovers.x, 2), y: np.tile(crossovers.y, 2)}
        known |= {name: crossovers.passes[name].ravel() for name in PASS_NAVIGATION}
        known |= {name: both.ravel() for name, both in crossovers.values.items()}
        values = {name: known[name].copy() for name in crossovers.values}
        for number, run in runs(crossovers.track.ravel()[order]):
            track, passes = crossovers.tracks[number], order[run]
            for row in table.rows_for(track.name):
                if row.column in (x, y, "time"):
                    raise XprocError(f'correcting "{row.column}" would move the crossovers', fix=_INSTEAD)
                if row.column in values:
                    _require_origins(row.terms, track)
                    arguments = along(row, track.name, track.leg, partial(_argument, known, track, passes))
                    values[row.column][passes] = subtracted(values[row.column][passes], row, arguments, units)
        crossovers = replace(crossovers, values={name: flat.reshape(2, -1) for name, flat in values.items()})
    return crossovers


def _firsts(track: TrackSummary) -> dict[str, float]:
    return {**track.first, "time": track.start_time, "dist": 0.0}


def _require_origins(terms: Sequence[Term | Curve], track: TrackSummary) -> None:
    for term in terms:
        if term.origin == "T" and term.column not in _firsts(track):
            cause = (
                f'the crossovers do not hold the first "{term.column}" of track "{track.name}", its origin T'
            )
            raise XprocError(cause, fix=_INSTEAD)


def _argument(
    known: dict[str, Floats], track: TrackSummary, passes: Integers, name: str
) -> tuple[Floats, float]:
    if name not in known:
        cause = f'a correction of track "{track.name}" depends on "{name}", which the crossovers do not hold'
        raise XprocError(cause, fix=_INSTEAD)
    return known[name][passes], _firsts(track).get(name, np.nan)
