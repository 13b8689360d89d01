"""The level or the plane that is removed before a Fourier transform."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xproc.arrays import Floats
from xproc.grids.threads import in_strips


@dataclass(frozen=True)
class Plane:
    """The value where x and y are 0, and its rise in one unit of length."""

    level: float = 0.0
    east: float = 0.0
    north: float = 0.0

    def times(self, factor: float) -> Plane:
        return Plane(self.level * factor, self.east * factor, self.north * factor)

    def at(self, x: Floats, y: Floats) -> Floats:
        """The plane on the nodes of two axes."""
        return (self.level + self.north * y)[:, None] + self.east * x


def centred(count: int, step: float) -> Floats:
    """The positions of a line of nodes, from its middle."""
    return (np.arange(count) - (count - 1) / 2) * step


def fitted(values: NDArray[Any], x: Floats, y: Floats, kind: str, workers: int = 1) -> Plane:
    """The least-squares "plane", the "mean", the "midrange" or "none" of a grid without gaps."""
    if kind == "none":
        return Plane()
    if kind == "midrange":
        return Plane((float(values.min()) + float(values.max())) / 2)

    def sums(rows: slice) -> tuple[Floats, Floats]:
        strip = values[rows].astype(np.float64)
        return strip.sum(axis=1), strip.sum(axis=0)

    parts = in_strips(sums, len(y), len(x), workers)
    row_means = np.concatenate([rows for rows, _ in parts]) / len(x)
    column_means = np.sum([columns for _, columns in parts], axis=0) / len(y)
    mean = float(row_means.mean())
    if kind == "mean":
        return Plane(mean)
    return Plane(mean, _slope(x, column_means - mean), _slope(y, row_means - mean))


def _slope(position: Floats, values: Floats) -> float:
    return float(np.sum(position * values) / np.sum(position**2))


def plane_through(x: NDArray[Any], y: NDArray[Any], z: Floats) -> Plane:
    """The least-squares plane of points whose positions are in nodes. It is level across a line of points."""
    u, v, w = x - x.mean(), y - y.mean(), z - z.mean()
    spread, axes = np.linalg.eigh([[np.mean(u * u), np.mean(u * v)], [np.mean(u * v), np.mean(v * v)]])
    # A spread of well under a cell says nothing of the slope.
    inverse = axes / np.where(spread > 0.1, spread, np.inf) @ axes.T
    east, north = inverse @ [np.mean(u * w), np.mean(v * w)]
    return Plane(z.mean() - east * x.mean() - north * y.mean(), east, north)
