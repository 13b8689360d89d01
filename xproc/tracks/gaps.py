"""Gaps in a track that nothing is drawn or interpolated across."""

from __future__ import annotations

import math
from dataclasses import dataclass

from xproc.arrays import Floats, Integers, Mask
from xproc.libraries import np

_SLACK = 1 + 1e-9  # A gap of exactly the limit passes, also after rounding.
_LONG = 10
"""A link is long if it is over this many times the usual spacing around it."""
_NEIGHBOURS, _RANK = 20, 5
_AT_ONCE = 4096


@dataclass(frozen=True)
class GapLimits:
    """The longest time in seconds, and distance in the unit of `dist`, between two samples."""

    seconds: float = math.inf
    distance: float = math.inf
    auto: bool = False
    """Whether a link that is long for its part of the track, in time or in distance, is a gap."""

    def gaps(self, time: Floats, dist: Floats, track: Integers | None = None) -> Mask:
        """Which links between successive samples are gaps. An unknown time or distance is no gap.

        `track` numbers the samples of several tracks that are laid end to end.
        """
        if self == GapLimits():
            return np.zeros(max(len(time) - 1, 0), bool)
        track = np.zeros(len(time), np.int64) if track is None else track
        seconds = np.abs(_steps(time, track))
        if self.auto:
            links = np.arange(len(seconds))
            return _stand_out(seconds, track, links) | are_long(links, time, dist, track)
        return (seconds > self.seconds * _SLACK) | (_steps(dist, track) > self.distance * _SLACK)


def are_long(links: Integers, time: Floats, dist: Floats, track: Integers) -> Mask:
    """Whether some links, each named by its first sample, cover far more ground than is usual around them."""
    steps = _steps(dist, track)
    is_long = _stand_out(steps, track, links)
    if len(timed := np.flatnonzero(is_long & ~np.isnan(time[links + 1] - time[links]))):
        # A platform at rest is sampled by the clock, and the hops of its fixes are no gaps.
        known = ~np.isnan(steps)
        mean = np.bincount(track[1:], np.where(known, steps, 0)) / np.maximum(
            np.bincount(track[1:], known), 1
        )
        is_long[timed] = steps[links[timed]] > mean[track[links[timed]]]
    return is_long


def _steps(values: Floats, track: Integers) -> Floats:
    steps = np.diff(values)
    steps[track[1:] != track[:-1]] = np.nan
    return steps


def _stand_out(steps: Floats, track: Integers, links: Integers) -> Mask:
    """Which links have long steps. Steps of no size, between repeated fixes or times, do not count."""
    moving = np.flatnonzero(steps > 0)
    doubtful = np.flatnonzero(steps[links] > 0)
    at, steps, track = np.searchsorted(moving, links[doubtful]), steps[moving], track[moving]
    # Most are cleared by the few steps just before them.
    shortest = np.minimum.reduce([steps.take(at - back, mode="clip") for back in range(1, _RANK + 1)])
    is_early = (at < _RANK) | (track.take(at - _RANK, mode="clip") != track[at])
    unclear = np.flatnonzero(is_early | (steps[at] > _LONG * shortest))
    is_long = np.zeros(len(links), bool)
    for first in range(0, len(unclear), _AT_ONCE):
        some = unclear[first : first + _AT_ONCE]
        is_long[doubtful[some]] = steps[at[some]] > _LONG * _SLACK * _usual_spacing(steps, track, at[some])
    return is_long


def _usual_spacing(steps: Floats, track: Integers, at: Integers) -> Floats:
    """The fifth longest of the 20 steps before or of the 20 after, whichever is longer.

    So neither a few gaps close together nor a change of sampling misleads it.
    """
    reach = np.arange(1, _NEIGHBOURS + 1)
    around = at[:, None, None] + np.stack([-reach, reach])
    is_own = (
        (around >= 0) & (around < len(steps)) & (track.take(around, mode="clip") == track[at, None, None])
    )
    sides = np.sort(steps.take(around, mode="clip") * is_own, axis=2)
    usual = sides[:, :, -_RANK].max(axis=1)
    of_short_track = np.where((sides > 0).sum(axis=(1, 2)) >= _RANK, sides.max(axis=(1, 2)), np.inf)
    return np.where(usual > 0, usual, of_short_track)
