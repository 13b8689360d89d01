"""One value for each cell that holds records: their weighted mean or median."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xproc.arrays import Floats, Integers, Mask
from xproc.grids.grid import Nodes

_RECORDS_AT_ONCE = 10_000_000


@dataclass(frozen=True)
class Points:
    """Records that all have a position, a value and a weight above zero."""

    x: Floats
    y: Floats
    value: Floats
    weight: Floats


@dataclass(frozen=True)
class Blocks:
    """Values near nodes."""

    node: Integers
    """row * columns + column."""
    east: Floats
    """From the node to the value's position, in spacings."""
    north: Floats
    value: Floats
    weight: Floats

    def _arrays(self) -> tuple[NDArray[Any], ...]:
        return self.node, self.east, self.north, self.value, self.weight

    def at(self, index: Integers | Mask) -> Blocks:
        return Blocks(*(array[index] for array in self._arrays()))

    @staticmethod
    def joined(parts: Iterable[Blocks]) -> Blocks:
        return Blocks(*map(np.concatenate, zip(*(part._arrays() for part in parts), strict=True)))


def in_cells(points: Points, nodes: Nodes) -> Blocks:
    """Each record with its nearest node. Those outside the cells of all nodes are left out."""
    across = (points.x - nodes.x[0]) / nodes.dx
    if nodes.geographic:
        turn = 360 / nodes.dx
        across -= turn * np.floor((across + 0.5) / turn + 1e-12)
    up = (points.y - nodes.y[0]) / nodes.dy
    is_inside = np.ones(len(up), bool)
    for position, count in ((across, nodes.columns), (up, nodes.rows)):
        is_inside &= np.abs(position - (count - 1) / 2) <= count / 2 + 1e-9
    across, up = across[is_inside], up[is_inside]
    column, row = (
        np.clip(np.floor(p + 0.5), 0, n - 1) for p, n in ((across, nodes.columns), (up, nodes.rows))
    )
    node = (row * nodes.columns + column).astype(np.int64)
    return Blocks(node, across - column, up - row, points.value[is_inside], points.weight[is_inside])


def block_means(parts: Iterable[Blocks], nodes: Nodes) -> Blocks:
    """The weighted means of value and position."""
    sums = np.zeros((4, nodes.rows * nodes.columns))
    for part in parts:
        for total, term in zip(sums, (part.east, part.north, part.value, np.ones(1)), strict=True):
            np.add.at(total, part.node, term * part.weight)  # In order, however the records are split.
    node = np.flatnonzero(sums[3])
    east, north, value, weight = sums[:, node]
    return Blocks(node, east / weight, north / weight, value / weight, weight)


def block_medians(parts: Callable[[], Iterable[Blocks]], records: int) -> Blocks:
    """The weighted median, at the position of the record that has it. Many records take several passes."""
    passes = max(1, math.ceil(records / _RECORDS_AT_ONCE))
    if passes == 1:
        return _medians(Blocks.joined(parts()))
    medians = Blocks.joined(
        _medians(Blocks.joined(part.at(part.node % passes == share) for part in parts()))
        for share in range(passes)
    )
    return medians.at(np.argsort(medians.node))


def _medians(records: Blocks) -> Blocks:
    if not (count := len(records.node)):
        return records
    rank = np.empty(count, np.int64)
    rank[np.argsort(records.value)] = np.arange(count)
    order = np.argsort(records.node * count + rank)
    node, weight = records.node[order], records.weight[order]
    starts = np.flatnonzero(np.diff(node, prepend=-1))
    total = np.add.reduceat(weight, starts)
    # Each cell's weights add up to 1, so that heavy cells do not swamp light ones in the running sum.
    running = np.cumsum(weight / np.repeat(total, np.diff(starts, append=count)))
    half = np.concatenate([[0], running[starts[1:] - 1]]) + 0.5
    low, high = (records.at(order[np.searchsorted(running, half + slack)]) for slack in (-1e-8, 1e-8))
    return Blocks(
        low.node,
        (low.east + high.east) / 2,
        (low.north + high.north) / 2,
        (low.value + high.value) / 2,
        total,
    )
