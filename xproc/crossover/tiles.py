"""Splitting the search by space, so that no task holds more than a tile's worth of links."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xproc.arrays import Floats, Integers, Mask

BLOCK = 256
"""Consecutive records whose links go to a tile together."""
TILE_BLOCKS = 512
"""A tile is split while it has more blocks than this: about 130,000 links."""


@dataclass(frozen=True)
class Tile:
    """A half-open box of space, and the blocks that reach into it. It owns the crossovers inside it."""

    low: Floats
    high: Floats
    blocks: Integers

    def reaches(self, low: Floats, high: Floats) -> Mask:
        """Which boxes have a part in the tile."""
        return np.asarray(((high >= self.low[:, None]) & (low < self.high[:, None])).all(axis=0))

    def owns(self, points: Floats) -> Mask:
        return self.reaches(points, points)


def split_space(low: Floats, high: Floats) -> Iterator[Tile]:
    """Tiles that fill space, for blocks with these box corners. A block is in each tile that it reaches."""
    stack = [Tile(np.full(len(low), -np.inf), np.full(len(low), np.inf), np.arange(low.shape[1]))]
    while stack:
        tile = stack.pop()
        halves = (
            _halves(tile, low[:, tile.blocks], high[:, tile.blocks])
            if len(tile.blocks) > TILE_BLOCKS
            else None
        )
        if halves:
            stack += halves
        else:
            yield tile


def middle(values: Floats) -> Floats:
    """The upper median along the last axis. `np.median` would load a large module."""
    half = values.shape[-1] // 2
    return np.partition(values, half)[..., half]


def _halves(tile: Tile, low: Floats, high: Floats) -> list[Tile] | None:
    """The best cut at a median, or None if too many blocks would land on both sides of any."""
    cuts = middle((np.maximum(low, tile.low[:, None]) + np.minimum(high, tile.high[:, None])) / 2)
    below, above = low < cuts[:, None], high >= cuts[:, None]
    larger = np.maximum(below.sum(axis=1), above.sum(axis=1))
    axis = np.arange(len(cuts)) == np.argmin(larger)
    # Blocks on both sides are searched twice, which only a tile too large for memory is worth.
    if larger.min() > (0.8 if len(tile.blocks) > 2 * TILE_BLOCKS else 0.6) * len(tile.blocks):
        return None
    return [
        Tile(np.where(axis, cuts, tile.low), tile.high, tile.blocks[above[axis][0]]),
        Tile(tile.low, np.where(axis, cuts, tile.high), tile.blocks[below[axis][0]]),
    ]
