"""`reference_grid`: means of track minus grid, as differences from one more track that is held fixed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from xproc import notices, units
from xproc.arrays import Floats
from xproc.errors import XprocError
from xproc.formats.text.name_lists import read_names
from xproc.grids.grid import Grid, Nodes
from xproc.grids.sampling import Surface
from xproc.inputs.tracks import Batch, map_tracks
from xproc.job.region import Region
from xproc.job.steps.solve import Solve
from xproc.levelling.differences import Differences, drawn_lots, rms
from xproc.steps.context import Context
from xproc.steps.faults.solve import tracks_behind
from xproc.steps.solve.models import Equations
from xproc.tracks.columns import Columns
from xproc.tracks.names import matching
from xproc.tracks.navigation import wrapped
from xproc.tracks.reprojection import Frame, reprojected
from xproc.tracks.terms import BACK_AZIMUTH, Term
from xproc.tracks.track import Track, first_value

_SHORTEST_WINDOW = 10.0
"""Cells."""
_ROWS_LOOKED_AT = 1000


@dataclass(frozen=True)
class _Comparison:
    """What a worker needs to compare tracks with the grid."""

    surface: Surface
    window: float
    """Between the centres of neighbouring means, in cells."""
    column: str
    unit: str
    """Of the crossovers, and so of the ties."""
    factor: float
    """What takes the grid's values to that unit."""
    terms: Mapping[str, Term]
    region: Region | None


def tied(step: Solve, system: Equations, context: Context) -> Differences:
    """The system's differences, and after them each track's ties to the grid."""
    assert step.reference_grid
    grid, names = context.value(step.reference_grid), system.crossovers.names
    unit = system.crossovers.units.get(step.column, "")
    factor = units.factor(grid.unit, unit) if grid.unit and unit else 1.0
    if factor is None:
        raise XprocError(
            f'"{step.column}" is in {unit}, and the grid "{step.reference_grid}" in {grid.unit}',
            fix="Name a grid of the same quantity in `reference_grid`, or correct its `unit`.",
        )
    comparison = _Comparison(
        Surface.of(grid), _window(grid), step.column, unit, factor, system.terms, step.region
    )
    sets, tables = tracks_behind(step, context.job)
    work, tracks = partial(_batch_ties, comparison), [context.value(name) for name in sets]
    batches = map_tracks(work, tracks, context.corrections(tables), context.map)
    listed = read_names(step.exclude_file.path, set(names)) if step.exclude_file else []
    is_wanted = ~matching([*step.exclude, *(name for _, name in listed)], names)[0]
    by_name = {name: means for own in batches for batch in own for name, means in batch.items()}
    found = {int(k): by_name[names[k]] for k in np.flatnonzero(is_wanted) if names[k] in by_name}
    if not found:
        raise XprocError(
            f'no value of "{step.column}" lies on the grid "{step.reference_grid}"',
            fix="Check the grid's extent and its `crs`, or remove `reference_grid`.",
        )
    for number in np.flatnonzero(is_wanted):
        notices.count("tracks have no values on `reference_grid`", number not in found, names[number])
    track = np.repeat(list(found), [means.shape[1] for means in found.values()])
    weight, value, seconds, dist, *terms = np.hstack(list(found.values()))
    data, pace = system.data, system.pace[track]

    def joined(both: Floats, own: Floats) -> Floats:
        return np.hstack([both, [own, own]])

    along = np.where(np.isnan(pace), dist, pace * seconds)
    is_placed = np.isfinite(along) | (data.along is None)
    return Differences(
        np.hstack([data.track, [track, np.full(len(track), data.tracks)]]),
        np.append(data.value, value),
        np.append(data.weight, weight),
        {name: joined(both, own) for (name, both), own in zip(data.terms.items(), terms, strict=True)},
        np.append(data.is_fixed, True),
        np.append(data.lot, len(data) + drawn_lots(dist, value)),
        np.hstack([data.position, np.full((2, len(track)), np.nan)]),
        {name: np.append(span, 0) for name, span in data.spans.items()},
        None if data.along is None else joined(data.along, along),
        None if data.steepness is None else np.append(data.steepness, np.zeros(len(track))),
        None if data.ends is None else np.pad(data.ends, ((0, 0), (0, 1))),
        has_grid=True,
    ).take(np.append(np.ones(len(data), bool), is_placed))


def grid_metrics(data: Differences, residuals: Floats) -> dict[str, float]:
    return {
        "tracks_on_grid": len(np.unique(data.track[0, data.is_tie])),
        "rms_grid_before": rms(data.value[data.is_tie]),
        "rms_grid_after": rms(residuals[data.is_tie]),
    }


def _window(grid: Grid) -> float:
    """Twice the wavelength of the grid's finest detail, in cells. What is shorter, it cannot be trusted with.

    A wave's first differences exceed its second by its wavelength over 2 pi.
    """
    sums = np.zeros(2)
    for values in (grid.values, grid.values.T):
        rows = values[:: 1 + len(values) // _ROWS_LOOKED_AT].astype(np.float64)
        sums += [np.nansum(np.diff(rows, order) ** 2) for order in (1, 2)]
    return max(4 * np.pi * float(np.sqrt(sums[0] / sums[1])), _SHORTEST_WINDOW) if sums[1] else np.inf


def _batch_ties(comparison: _Comparison, batch: Batch) -> dict[str, Floats]:
    ties = {stages.corrected.name: _ties(comparison, stages.corrected) for stages in batch}
    return {name: means for name, means in ties.items() if means.size}


def _ties(comparison: _Comparison, track: Track) -> Floats:
    """Rows of weight, track minus grid, seconds, dist and each term: their means in triangular windows."""
    if comparison.column not in track.data_columns or len(track) < 2:
        return np.empty((0, 0))
    columns, nodes = Columns(track), comparison.surface.nodes
    frame = Frame(nodes.geographic, nodes.crs, nodes.unit)
    x, y = reprojected(
        track.x, track.y, Frame(track.geographic, track.crs, track.measure.coordinate_unit), frame
    )
    own_unit = track.units.get(comparison.column, "")
    ours = track.columns[comparison.column] * (units.factor(own_unit, comparison.unit) or 1.0)
    difference = ours - comparison.surface.at(x, y, frame) * comparison.factor
    seconds = track.time - first_value(track.time)
    arguments = {"time": seconds, comparison.column: ours}
    terms = np.array([_term(term, arguments, columns) for term in comparison.terms.values()])
    used = np.isfinite(difference) & (np.isfinite(terms) | np.isnan(terms).all(axis=1, keepdims=True)).all(
        axis=0
    )
    used &= np.isfinite(seconds) | np.isnan(seconds).all()
    if comparison.region:
        used &= comparison.region.contains(track.x, track.y, track.geographic)
    steps = _steps(x[used], y[used], nodes)
    if not steps.any():
        return np.empty((0, 0))
    # Records count by the ground that they cover, so a ship on station or a long gap has no great say.
    share = np.convolve(np.minimum(steps, 1), [0.5, 0.5])
    place = np.append(0, np.cumsum(steps))
    windows = max(round(place[-1] / comparison.window), 1)
    place *= windows / place[-1]
    before = np.minimum(place.astype(np.int64), windows - 1)
    rows = np.vstack([np.ones(len(track)), difference, seconds, columns["dist"], np.nan_to_num(terms)])[
        :, used
    ]
    window, weight = (
        np.append(before, before + 1),
        np.append(before + 1 - place, place - before) * np.tile(share, 2),
    )
    sums = np.array([np.bincount(window, weight * np.tile(row, 2)) for row in rows])
    sums = sums[:, sums[0] > 0]
    return np.vstack([sums[0] / min(comparison.window, max(nodes.rows, nodes.columns)), sums[1:] / sums[0]])


def _term(term: Term, arguments: Mapping[str, Floats], columns: Columns) -> Floats:
    """A term at each record."""
    if not term.column:
        return np.ones(len(columns.track))
    if term.column == BACK_AZIMUTH:
        return term.evaluate(columns["azim"] + 180, 0.0)
    return term.evaluate(arguments[term.column] if term.column in arguments else columns[term.column], 0.0)


def _steps(x: Floats, y: Floats, nodes: Nodes) -> Floats:
    """The distance from each record to the next, in cells."""
    east = wrapped(np.diff(x)) * np.cos(np.radians(y[1:])) if nodes.geographic else np.diff(x)
    return np.asarray(np.hypot(east, np.diff(y)) / max(nodes.dx, nodes.dy))
