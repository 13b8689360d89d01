"""What a file holds, in figures. `xproc info --json` prints these records."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Floats
from xproc.cli.starter.recognition import Reading, Tracks, recognise
from xproc.grids.grid import Grid
from xproc.report.projection import longitude_range
from xproc.tracks.track import NAVIGATION, Track, has_value


@dataclass(frozen=True)
class Bounds:
    """Degrees, with east past 180 across the date line, or Cartesian x and y."""

    west: float
    east: float
    south: float
    north: float


@dataclass(frozen=True)
class ColumnFacts:
    unit: str
    values: int
    """How many records have a value."""
    min: float | None
    max: float | None
    spacing: float | None
    """Median distance between the records that have a value; None for what is not a measurement."""


@dataclass(frozen=True)
class TrackFacts:
    path: str
    format: str
    guessed: Reading
    tracks: dict[str, int]
    """The number of records in each."""
    geographic: bool
    bounds: Bounds | None
    length: float
    distance_unit: str
    start: str | None
    end: str | None
    columns: dict[str, ColumnFacts]
    header: dict[str, str]
    warnings: list[str]


@dataclass(frozen=True)
class GridFacts:
    path: str
    format: str
    name: str
    unit: str
    columns: int
    rows: int
    registration: str
    geographic: bool
    horizontal_unit: str
    bounds: Bounds
    spacing: tuple[float, float]
    crs: str
    min: float | None
    max: float | None
    missing: int
    warnings: list[str]


def describe(path: Path) -> TrackFacts | GridFacts:
    with notices.collecting() as raised:
        content = recognise(path)
    warnings = [str(notice) for notice in notices.merged(raised)]
    if isinstance(content, Grid):
        return grid_facts(content, path, warnings)
    return _track_facts(content, path, warnings)


def grid_facts(grid: Grid, path: Path, warnings: list[str]) -> GridFacts:
    nodes = grid.nodes
    low, high = (None if np.isnan(limit) else limit for limit in grid.limits)
    return GridFacts(
        path=path.as_posix(),
        format="grid",
        name=grid.name,
        unit=grid.unit,
        columns=nodes.columns,
        rows=nodes.rows,
        registration="pixel" if nodes.pixel else "gridline",
        geographic=nodes.geographic,
        horizontal_unit="degree" if nodes.geographic else nodes.unit,
        bounds=Bounds(nodes.west, nodes.east, nodes.south, nodes.north),
        spacing=(nodes.dx, nodes.dy),
        crs=nodes.crs,
        min=low,
        max=high,
        missing=int(np.isnan(grid.values).sum()),
        warnings=warnings,
    )


def _track_facts(content: Tracks, path: Path, warnings: list[str]) -> TrackFacts:
    tracks, first = content.tracks, content.tracks[0]
    distances = [track.measure.distance_along(track.x, track.y) for track in tracks]
    x, y = np.hstack([[track.x, track.y] for track in tracks])
    start, end = _limits(np.concatenate([track.time for track in tracks]))
    return TrackFacts(
        path=path.as_posix(),
        format=content.format,
        guessed=content.reading,
        tracks={track.name: len(track) for track in tracks},
        geographic=first.geographic,
        bounds=bounds_of(x, y, first.geographic),
        length=sum(_limits(distance)[1] or 0.0 for distance in distances),
        distance_unit=first.measure.distance_unit,
        start=_instant(start),
        end=_instant(end),
        columns={name: _column(name, tracks, distances) for name in first.columns if name not in NAVIGATION},
        header={key: value for key, value in first.header.items() if value},
        warnings=warnings,
    )


def bounds_of(x: Floats, y: Floats, geographic: bool) -> Bounds | None:
    if not (known := np.isfinite(x + y)).any():
        return None
    x, y = x[known], y[known]
    west, east = float(x.min()), float(x.max())
    if geographic and east - west > 180:
        west, east = longitude_range(x)
    return Bounds(round(west, 9), round(east, 9), float(y.min()), float(y.max()))


def _column(name: str, tracks: list[Track], distances: list[Floats]) -> ColumnFacts:
    values = np.concatenate([track.columns[name] for track in tracks])
    low, high = _limits(values) if values.dtype.kind == "f" else (None, None)
    spacing = None
    if name in tracks[0].data_columns:
        along = (dist[has_value(t.columns[name])] for t, dist in zip(tracks, distances, strict=True))
        steps = np.concatenate([np.diff(dist) for dist in along])
        spacing = float(np.median(steps[steps > 0])) if (steps > 0).any() else None
    return ColumnFacts(tracks[0].units.get(name, ""), int(has_value(values).sum()), low, high, spacing)


def _limits(values: Floats) -> tuple[float | None, float | None]:
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else (None, None)


def _instant(seconds: float | None) -> str | None:
    return None if seconds is None or abs(seconds) > 1e15 else f"{np.datetime64(round(seconds), 's')}Z"
