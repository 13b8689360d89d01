"""A hierarchy of boxes over all links, which finds the pairs that may meet without trying every pair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xproc.arrays import Floats, Integers, Mask
from xproc.crossover.geometry import Geometry, norm
from xproc.crossover.links import Links, link_boxes
from xproc.crossover.tiles import Tile, middle

_GROUP = 8  # Consecutive links that stay together when the rest is sorted by place.
_BATCH = 1 << 15  # Pairs handled at once: few enough for the temporaries to stay in the processor's cache.
_LONG = 32  # A link this many times the usual length is cut into pieces, whose boxes hug it.
_MOST_PIECES = 1024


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

    low: np.ndarray
    """A row for each node: the low corner of its box, then the negative of the high corner."""
    high: np.ndarray
    """The high corner, then the negative of the low one. Boxes overlap if `low` is nowhere above `high`."""
    strands: np.ndarray
    """Two rows: the least strand below each node, and the negative of the greatest."""
    members: np.ndarray
    """Bits 2k and 2k + 1: some link below is in the first and in the second set of side k."""

    @classmethod
    def of(cls, low: Floats, high: Floats, strand: Integers, members: np.ndarray) -> _Level:
        """Boxes in single precision, so that a row is fetched at once. Rounding keeps every overlap."""
        axes, origin = len(low), middle(low[:, :: 1 + low.shape[1] // 256])[:, None]
        least, most = (np.clip(corner - origin, -1e38, 1e38).astype(np.float32) for corner in (low, high))
        spare = np.zeros((-2 * axes % 4, len(strand)), np.float32)
        rows = (np.ascontiguousarray(np.vstack([a, -b, spare]).T) for a, b in ((least, most), (most, least)))
        return cls(next(rows), next(rows), np.array([strand, -strand], np.int32), members)

    def parents(self) -> _Level:
        return _Level(
            np.minimum(self.low[::2], self.low[1::2]),
            np.maximum(self.high[::2], self.high[1::2]),
            np.minimum(self.strands[:, ::2], self.strands[:, 1::2]),
            self.members[::2] | self.members[1::2],
        )

    def take(self, nodes: Integers) -> _Level:
        """The given nodes; -1 stands for padding."""
        low, high = self.low.take(nodes, axis=0), self.high.take(nodes, axis=0)
        strands, members, padding = (
            self.strands.take(nodes, axis=1),
            self.members[nodes],
            np.flatnonzero(nodes < 0),
        )
        low[padding], high[padding], strands[:, padding], members[padding] = np.inf, -np.inf, 2**30, 0
        return _Level(low, high, strands, members)

    def mixed(self) -> Integers:
        """The nodes that have more than one strand below them."""
        return np.flatnonzero(self.strands[0] < -self.strands[1])

    def may_meet(self, a: Integers, b: Integers, wanted: Wanted) -> tuple[Integers, Integers]:
        """The pairs of nodes whose boxes overlap and that may hold a wanted pair of links."""
        is_apart = self.low.take(a, axis=0) > self.high.take(b, axis=0)
        keep = np.flatnonzero(is_apart.view(f"u{is_apart.shape[1]}").ravel() == 0)
        a, b = a.take(keep), b.take(keep)
        least, most = self.strands
        is_wanted = (least.take(a) + most.take(b) < 0) | (least.take(b) + most.take(a) < 0)
        for side in range(len(wanted.sides)):
            of_a, of_b = self.members.take(a) >> 2 * side, self.members.take(b) >> 2 * side
            is_wanted &= ((of_a & of_b >> 1) | (of_b & of_a >> 1)) & 1 > 0
        keep = np.flatnonzero(is_wanted)
        return a.take(keep), b.take(keep)


def candidate_pairs(geometry: Geometry, links: Links, wanted: Wanted) -> Iterator[tuple[Integers, Integers]]:
    """Batches of link numbers a < b. Every wanted pair that meets is among them, maybe more than once."""
    if not len(links):
        return
    is_new_run = np.ones(len(links), bool)
    is_new_run[1:] = (links.record[1:] != links.end_vertex[:-1]) | (links.track[1:] != links.track[:-1])
    strand = _strands(geometry, links, is_new_run) if wanted.internal else links.track
    counts = _piece_counts(geometry, links)
    boxes = link_boxes(geometry, links.start, links.end)
    whole = np.flatnonzero((counts == 1) & (wanted.tile.reaches(*boxes) if wanted.tile else True))
    cut, *piece_boxes = _pieces(geometry, links, counts, wanted)
    link = np.concatenate([whole, cut])
    low, high = (np.hstack([a.take(whole, axis=1), b]) for a, b in zip(boxes, piece_boxes, strict=True))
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
        for a, b in _overlapping(low, high, track, track, np.diff(track, prepend=-1) != 0, wanted):
            keep[a] = keep[b] = True
    return keep


def _overlapping(
    low: Floats, high: Floats, strand: Integers, track: Integers, starts_run: Mask, wanted: Wanted
) -> Iterator[tuple[Integers, Integers]]:
    """Batches of the pairs of boxes that overlap, are of different strands, and are of wanted tracks."""
    if not len(track):
        return
    members = np.zeros(len(track), np.uint8)
    for bit, tracks in enumerate(tracks for side in wanted.sides for tracks in side):
        members |= tracks[track].astype(np.uint8) << bit
    slots = _slots(starts_run, low)
    if not wanted.external:  # The track is then one more axis, along which boxes must overlap.
        low, high = np.vstack([low, track]), np.vstack([high, track])
    levels = [_Level.of(low, high, strand, members).take(slots)]
    while (size := len(levels[-1].members)) > 1:
        if size % 2:
            levels[-1] = levels[-1].take(np.append(np.arange(size), -1))
        levels.append(levels[-1].parents())

    # Two leaves have exactly one common ancestor whose children part them, so taking in every pair of
    # siblings on the way down visits each pair of leaves once.
    none = np.empty(0, np.int64)
    stack = [(len(levels) - 2, none, none, True)]
    while stack:
        height, a, b, with_siblings = stack.pop()
        if with_siblings:
            left = 2 * levels[height + 1].mixed()
            a, b = np.concatenate([a, left]), np.concatenate([b, left + 1])
        stack += [
            (height, a[k : k + _BATCH], b[k : k + _BATCH], False) for k in range(_BATCH, len(a), _BATCH)
        ]
        a, b = levels[height].may_meet(a[:_BATCH], b[:_BATCH], wanted)
        if height and (len(a) or with_siblings):
            a, b = 2 * a, 2 * b
            children = np.concatenate([a, a, a + 1, a + 1]), np.concatenate([b, b + 1, b, b + 1])
            stack.append((height - 1, *children, with_siblings))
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
    counts: Integers = np.clip(length / (_LONG * middle(length)), 1, _MOST_PIECES).astype(np.int64)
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
