"""A set of crossovers, and the tracks that they were sought on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from xproc.arrays import Floats, Integers, Mask
from xproc.errors import XprocError, suggestion
from xproc.tracks.conversion import with_navigation
from xproc.tracks.navigation import Measure
from xproc.tracks.track import Leg, Track, first_value
from xproc.units import Units

SIGNS = np.array([[1.0], [-1.0]])
"""A difference is pass 1 minus pass 2."""


@dataclass(frozen=True)
class TrackSummary:
    """What is known of a track without reading it. Times are UTC seconds since 1970, NaN if it has none."""

    name: str
    start_time: float
    """The first time that is not missing: origin "T" of a time drift."""
    end_time: float
    length: float
    """In the unit of `dist`."""
    first: Mapping[str, float] = field(default_factory=dict)
    """The first value of other columns, where known: origin "T" of a term in them."""
    weight: float = 1.0
    records: int = 0
    digest: str = ""
    """Changes whenever anything that its crossovers depend on does; empty if not known."""
    leg: Leg | None = None

    @staticmethod
    def of(track: Track, dist: Floats) -> TrackSummary:
        start, end, length = first_value(track.time), first_value(track.time[::-1]), first_value(dist[::-1])
        return TrackSummary(
            track.name,
            start,
            end,
            float(np.nan_to_num(length)),
            first_values(track),
            track.weight,
            len(track),
            leg=track.leg,
        )


def first_values(track: Track) -> dict[str, float]:
    """The `first` of a track's summary."""
    names = [*(("lon", "lat") if track.geographic else ("x", "y")), *track.data_columns]
    return {name: first_value(track.columns[name]) for name in names}


@dataclass(frozen=True)
class Crossovers:
    """Arrays of shape (2, n) hold pass 1 and pass 2. A difference is pass 1 minus pass 2.

    Pass 1 is on the track whose name sorts first or, within one track, the earlier. Rows are sorted by
    track 1, track 2 and place along track 1.
    """

    tracks: tuple[TrackSummary, ...]
    """Every track that was searched, with or without crossovers, sorted by name."""
    track: Integers
    """Positions in `tracks`, shape (2, n)."""
    x: Floats
    """Longitude or x, shape (n,)."""
    y: Floats
    passes: Mapping[str, Floats]
    """Each of `PASS_NAVIGATION`, and `record` (fractional, from 0; NaN if not known), shape (2, n).

    Fresh from a search there are also `link`, the distance between the records on either side (0 on a
    record); `turn`, the azimuth of the second of them less that of the first; and `is_long`, 1
    where the pass lies in a gap that no `max_gap` has judged.
    """
    values: Mapping[str, Floats]
    """Each data column, shape (2, n)."""
    gradients: Mapping[str, Floats] = field(default_factory=dict)
    """Size of each data column's slope along the track, per unit of `dist`, shape (2, n), where known."""
    measure: Measure = field(default_factory=Measure)
    units: Units = field(default_factory=dict)
    """Of the data columns, and of Cartesian x and y."""
    tag: str = ""
    outlines: Floats = field(default_factory=lambda: np.empty((2, 0)))
    """x and y of a thinned copy of all tracks, for maps, with NaN between unbroken runs."""
    crs: str = ""
    """The reference system of Cartesian x and y, as WKT, if it is known."""

    def __len__(self) -> int:
        return len(self.x)

    @property
    def geographic(self) -> bool:
        return self.measure.method != "cartesian"

    @property
    def names(self) -> list[str]:
        return [track.name for track in self.tracks]

    @property
    def all_units(self) -> Units:
        """`units`, and those of `dist` and `vel`."""
        return with_navigation(self.units, self.measure)

    @property
    def is_internal(self) -> Mask:
        return np.asarray(self.track[0] == self.track[1])

    @property
    def angle(self) -> Floats:
        """The angle between the passes, 0 to 90 degrees."""
        return np.asarray(90 - np.abs((self.passes["azim"][0] - self.passes["azim"][1]) % 180 - 90))

    def column(self, name: str) -> Floats:
        """The values of one data column on both passes."""
        if name not in self.values:
            fix = suggestion(name, self.values, "columns with values")
            raise XprocError(f'the crossovers have no column "{name}"', fix=fix)
        return self.values[name]

    def take(self, which: Integers | Mask) -> Crossovers:
        """Some of the crossovers, with all of the tracks."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        passes, values, gradients = (
            {name: both.take(rows, axis=1) for name, both in group.items()}
            for group in (self.passes, self.values, self.gradients)
        )
        track, x, y = self.track.take(rows, axis=1), self.x[rows], self.y[rows]
        return replace(self, track=track, x=x, y=y, passes=passes, values=values, gradients=gradients)

    def joined(self, other: Crossovers) -> Crossovers:
        """These crossovers and some more, whose tracks are numbered alike. What one set lacks is missing."""
        none, no_other = (np.broadcast_to(np.nan, (2, len(each))) for each in (self, other))

        def both(ours: Mapping[str, Floats], theirs: Mapping[str, Floats]) -> dict[str, Floats]:
            return {n: np.hstack([ours.get(n, none), theirs.get(n, no_other)]) for n in {**ours, **theirs}}

        return replace(
            self,
            track=np.hstack([self.track, other.track]),
            x=np.concatenate([self.x, other.x]),
            y=np.concatenate([self.y, other.y]),
            passes=both(self.passes, other.passes),
            values=both(self.values, other.values),
            gradients=both(self.gradients, other.gradients),
        )

    def in_order(self) -> Crossovers:
        """The same crossovers with their passes and rows in the order that this class promises.

        Those on a track numbered -1 are left out, which saves a copy of all the others.
        """
        time, dist, record = self.passes["time"], self.passes["dist"], self.passes["record"]
        along = np.where(np.isnan(record).any(axis=0), dist, record)
        is_later = np.where(np.abs(time[0] - time[1]) > 0, time[0] > time[1], along[0] > along[1])
        is_kept = self.track.min(axis=0) >= 0
        swap = np.where(self.is_internal, is_later, self.track[0] > self.track[1]) & is_kept
        track, along = np.where(swap, self.track[::-1], self.track), np.where(swap, along[::-1], along)
        rows = _sorted_rows(track[0] * len(self.tracks) + track[1], along)
        return self.turned(swap).take(rows[is_kept[rows]])

    def turned(self, swap: Mask) -> Crossovers:
        """The same crossovers, with the two passes of some changing places."""
        if not swap.any():
            return self
        passes, values, gradients = (
            {name: np.where(swap, both[::-1], both) for name, both in group.items()}
            for group in (self.passes, self.values, self.gradients)
        )
        track = np.where(swap, self.track[::-1], self.track)
        return replace(self, track=track, passes=passes, values=values, gradients=gradients)


def _sorted_rows(pair: Integers, along: Floats) -> Integers:
    """By pair, then place along each pass. Unlike `np.lexsort`, it is quick if most are in order already."""
    key = pair.astype(np.complex128)  # Complex numbers sort by their real part, then by the other.
    key.imag = np.where(np.isnan(along[0]), np.inf, along[0])
    order = np.argsort(key, kind="stable")
    is_repeat = (key := key[order])[1:] == key[:-1]
    tied = np.flatnonzero(np.append(is_repeat, False) | np.append(False, is_repeat))
    order[tied] = order[tied][np.lexsort((along[1, order[tied]], key[tied]))]
    return order
