"""A hierarchy of boxes over all links, which finds the pairs that may meet without trying every pair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xproc.arrays import Floats, Integers, Mask
from xproc.crossover.geometry import Geometry, norm
from xproc.crossover.links import Links, link_boxes
from xproc.crossover.tiles import Tile

_GROUP = 8  # Consecutive links that stay together when the rest is sorted by place.
_BATCH = 1 << 15  # Pairs handled at once: few enough for the temporaries to stay in the processor's cache.
_LONG = 32  # A link this many times the usual length is cut into pieces, whose boxes hug it.
_MOST_PIECES = 1024
_STRAND, _TRACK = -2, -1


@dataclass(frozen=True)
class Wanted:
    """Which pairs of tracks to search. Sets are masks over all tracks."""

    internal: bool = True
    external: bool = True
    sides: tuple[tuple[Mask, Mask], ...] = ()
    """For each of these, one track must be in the first set and the other in the second."""
    tile: Tile | None = None
    """If given, what lies outside it may be missed."""


@dataclass(frozen=True)
class _Level:
    """The nodes at one height. Node i has children 2i and 2i + 1; padding nodes have empty boxes."""

    low: Floats
    """The least of each coordinate, then the least strand and track number."""
    high: Floats
    members: Integers
    """Bits 2k and 2k + 1: some link below is in the first and in the second set of side k."""

    def parents(self) -> _Level:
        return _Level(
            np.minimum(self.low[:, ::2], self.low[:, 1::2]),
            np.maximum(self.high[:, ::2], self.high[:, 1::2]),
            self.members[::2] | self.members[1::2],
        )

    def take(self, nodes: Integers) -> _Level:
        """The given nodes; -1 stands for padding."""
        level = _Level(self.low.take(nodes, axis=1), self.high.take(nodes, axis=1), self.members[nodes])
        padding = np.flatnonzero(nodes < 0)
        level.low[:, padding], level.high[:, padding], level.members[padding] = np.inf, -np.inf, 0
        return level

    def may_meet(self, a: Integers, b: Integers, wanted: Wanted) -> tuple[Integers, Integers]:
        """The pairs of nodes whose boxes overlap and that may hold a wanted pair of links."""
        low, high = self.low[_STRAND], self.high[_STRAND]
        keep = np.flatnonzero((low[a] < high[b]) | (low[b] < high[a]))
        a, b = a[keep], b[keep]
        for row in [*range(len(self.low) - 2), *([] if wanted.external else [_TRACK])]:
            low, high = self.low[row], self.high[row]
            keep = np.flatnonzero((low[a] <= high[b]) & (low[b] <= high[a]))
            a, b = a[keep], b[keep]
        for side in range(len(wanted.sides)):
            of_a, of_b = self.members[a] >> 2 * side, self.members[b] >> 2 * side
            keep = np.flatnonzero(((of_a & of_b >> 1) | (of_b & of_a >> 1)) & 1)
            a, b = a[keep], b[keep]
        return a, b


def candidate_pairs(geometry: Geometry, links: Links, wanted: Wanted) -> Iterator[tuple[Integers, Integers]]:
    """Batches of link numbers a < b. Every wanted pair that meets is among them, maybe more than once."""
    if not len(links):
        return
    is_new_run = np.ones(len(links), bool)
    is_new_run[1:] = (links.record[1:] != links.end_vertex[:-1]) | (links.track[1:] != links.track[:-1])
    strand = _strands(geometry, links, is_new_run) if wanted.internal else links.track
    counts = _piece_counts(geometry, links)
    whole = np.flatnonzero(counts == 1)
    boxes = link_boxes(geometry, links.start.take(whole, axis=1), links.end.take(whole, axis=1))
    cut, *piece_boxes = _pieces(geometry, links, counts, wanted)
    link = np.concatenate([whole, cut])
    low, high = (np.hstack(corners) for corners in zip(boxes, piece_boxes, strict=True))
    starts_run = np.concatenate(
        [is_new_run[whole] | (np.diff(whole, prepend=-2) > 1), np.arange(len(cut)) == 0]
    )
    for a, b in _overlapping(low, high, strand[link], links.track[link], starts_run, wanted):
        yield np.minimum(link[a], link[b]), np.maximum(link[a], link[b])


def may_hold_crossovers(low: Floats, high: Floats, track: Integers, wanted: Wanted) -> Mask:
    """Which boxes, each around many links of one track, are worth opening. They come in order of track."""
    keep = np.full(len(track), wanted.internal)
    for first, second in wanted.sides:
        keep &= first[track] & second[track]
    if wanted.external and not keep.all():
        for a, b in _overlapping(low, high, track, track, np.diff(track, prepend=-1) > 0, wanted):
            keep[a] = keep[b] = True
    return keep


def _overlapping(
    low: Floats, high: Floats, strand: Integers, track: Integers, starts_run: Mask, wanted: Wanted
) -> Iterator[tuple[Integers, Integers]]:
    """Batches of the pairs of boxes that overlap, are of different strands, and are of wanted tracks."""
    if not len(track):
        return
    members = np.zeros(len(track), np.int64)
    for bit, tracks in enumerate(tracks for side in wanted.sides for tracks in side):
        members |= tracks[track].astype(np.int64) << bit
    slots = _slots(starts_run, low)
    levels = [_Level(np.vstack([low, strand, track]), np.vstack([high, strand, track]), members).take(slots)]
    while (size := len(levels[-1].members)) > 1:
        if size % 2:
            levels[-1] = levels[-1].take(np.append(np.arange(size), -1))
        levels.append(levels[-1].parents())

    # Two leaves have exactly one common ancestor whose children part them, so starting from every
    # pair of siblings visits each pair of leaves once.
    for height, level in enumerate(levels[:-1]):
        left = np.arange(0, len(level.members), 2)
        stack = [(height, left, left + 1)]
        while stack:
            depth, a, b = stack.pop()
            if len(a) > _BATCH:
                half = len(a) // 2
                stack += [(depth, a[half:], b[half:]), (depth, a[:half], b[:half])]
                continue
            a, b = levels[depth].may_meet(a, b, wanted)
            if len(a) and depth:
                a, b = 2 * a, 2 * b
                stack.append(
                    (depth - 1, np.concatenate([a, a, a + 1, a + 1]), np.concatenate([b, b + 1, b, b + 1]))
                )
            elif len(a):
                yield slots[a], slots[b]


def _strands(geometry: Geometry, links: Links, is_new_run: Mask) -> Integers:
    """Numbers for runs of links that all go the same way along one axis, and so cannot meet each other."""
    chord = geometry.in_space(links.end) - geometry.in_space(links.start)
    largest = np.abs(chord).max(axis=0)
    way = sum(
        (chord[axis] == sign * largest) << 2 * axis + (sign > 0)
        for axis in range(len(chord))
        for sign in (-1, 1)
    )
    may_turn_back = geometry.bulge(largest) > largest / 16  # Only an arc of thousands of kilometres can.
    return np.cumsum(is_new_run | (np.diff(way, prepend=0) != 0) | may_turn_back | np.roll(may_turn_back, 1))


def _piece_counts(geometry: Geometry, links: Links) -> Integers:
    """Into how many pieces each link is cut. A long link's own box would overlap half an ocean."""
    length = norm(geometry.step(links.start, links.end))
    counts: Integers = np.clip(length // (_LONG * np.median(length)), 1, _MOST_PIECES).astype(np.int64)
    while counts.sum() > 2 * len(links) + 64 * _MOST_PIECES:
        counts = (counts + 1) // 2
    return counts


def _pieces(
    geometry: Geometry, links: Links, counts: Integers, wanted: Wanted
) -> tuple[Integers, Floats, Floats]:
    """The link and the box of each wanted piece, sorted by place: its neighbours are of other links."""
    cut = np.flatnonzero(counts > 1)
    link = np.repeat(cut, counts[cut])
    number = np.arange(len(link)) - np.searchsorted(link, link)
    ends = links.start.take(link, axis=1), links.end.take(link, axis=1)
    low, high = link_boxes(geometry, *(geometry.between(*ends, (number + k) / counts[link]) for k in (0, 1)))
    kept = np.flatnonzero(wanted.tile.reaches(low, high)) if wanted.tile else np.arange(len(link))
    if len(kept):
        kept = kept[np.argsort(_z_order(low[:, kept]), kind="stable")]
    return link[kept], low[:, kept], high[:, kept]


def _slots(is_new_run: Mask, corners: Floats) -> Integers:
    """The piece at each leaf, or -1: groups of consecutive pieces, sorted along a Z-order curve."""
    piece = np.arange(len(is_new_run))
    in_group = (piece - np.maximum.accumulate(piece * is_new_run)) % _GROUP
    group = np.cumsum(in_group == 0) - 1
    slots = np.full((group[-1] + 1, _GROUP), -1)
    slots[group, in_group] = piece
    return slots[np.argsort(_z_order(corners[:, slots[:, 0]]), kind="stable")].ravel()


def _z_order(points: Floats) -> Integers:
    """Morton codes: the bits of up to three coordinates, interleaved."""
    offsets = points - points.min(axis=1, keepdims=True)
    bits = (offsets * ((2**21 - 1) / max(offsets.max(), 1e-300))).astype(np.int64)
    for shift, mask in (
        (32, 0x001F00000000FFFF),
        (16, 0x001F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        bits = (bits | bits << shift) & mask
    return np.asarray(np.bitwise_or.reduce(bits << np.arange(len(bits))[:, None], axis=0))
