"""The bins that a track passes through: each link is cut where it meets the edge of a bin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xproc.arrays import Floats, Integers, Mask
from xproc.crossover.bins import Bins
from xproc.tracks.navigation import Measure, wrapped

_CUTS_AT_ONCE = 500_000


@dataclass(frozen=True)
class _Straight:
    """Links that are straight in x and y. A place on one is a fraction of the way along it."""

    x: Floats
    y: Floats
    step_x: Floats
    step_y: Floats

    def y_range(self) -> tuple[Floats, Floats]:
        return np.minimum(self.y, self.y + self.step_y), np.maximum(self.y, self.y + self.step_y)

    def at(self, link: Integers, place: Floats) -> tuple[Floats, Floats]:
        return self.x[link] + place * self.step_x[link], self.y[link] + place * self.step_y[link]

    def meets_x(self, link: Integers, x: Floats) -> Floats:
        return (x - self.x[link]) / self.step_x[link]

    def meets_y(self, link: Integers, y: Floats) -> list[Floats]:
        return [(y - self.y[link]) / self.step_y[link]]


class _Arcs:
    """Great-circle links, as `_Straight`. The point at angle t on one is start cos t + ahead sin t."""

    def __init__(self, x: Floats, y: Floats, step_x: Floats, step_y: Floats) -> None:
        self.x, self.step_x, self._ends = x, step_x, _Straight(x, y, step_x, step_y)
        # Longitudes count from the link's start, which keeps a link along a meridian exactly on it.
        lat, end_lat, east = np.radians(y), np.radians(y + step_y), np.radians(step_x)
        self._start = np.array([np.cos(lat), np.zeros_like(lat), np.sin(lat)])
        eastward = np.cos(end_lat) * np.sin(east)
        northward = np.sin(end_lat - lat) + 2 * np.sin(lat) * np.cos(end_lat) * np.sin(east / 2) ** 2
        cosine = np.sin(lat) * np.sin(end_lat) + np.cos(lat) * np.cos(end_lat) * np.cos(east)
        self._angle = np.arctan2(np.hypot(eastward, northward), cosine)
        azimuth = np.arctan2(eastward, northward)
        self._ahead = np.array(
            [-np.sin(lat) * np.cos(azimuth), np.sin(azimuth), np.cos(lat) * np.cos(azimuth)]
        )
        self._top = np.minimum(np.hypot(self._start[2], self._ahead[2]), 1)
        self._to_top = np.arctan2(self._ahead[2], self._start[2])

    def y_range(self) -> tuple[Floats, Floats]:
        low, high = self._ends.y_range()
        top = np.degrees(np.arcsin(self._top))
        passes_top, passes_bottom = ((self._to_top + t) % (2 * np.pi) < self._angle for t in (0, np.pi))
        return np.where(passes_bottom, -top, low), np.where(passes_top, top, high)

    def at(self, link: Integers, place: Floats) -> tuple[Floats, Floats]:
        angle = place * self._angle[link]
        x, y, z = self._start[:, link] * np.cos(angle) + self._ahead[:, link] * np.sin(angle)
        return self.x[link] + np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def meets_x(self, link: Integers, x: Floats) -> Floats:
        east = np.radians(x - self.x[link])
        closing = self._ahead[1, link] * np.cos(east) - self._ahead[0, link] * np.sin(east)
        return np.asarray(
            np.arctan2(self._start[0, link] * np.sin(east), closing) % np.pi / self._angle[link]
        )

    def meets_y(self, link: Integers, y: Floats) -> list[Floats]:
        aside = np.arccos(np.sin(np.radians(y)) / self._top[link])
        return [(self._to_top[link] + side * aside) % (2 * np.pi) / self._angle[link] for side in (-1, 1)]


def visits(
    bins: Bins, x: Floats, y: Floats, joined: Mask, measure: Measure, straight: bool
) -> tuple[Integers, Floats]:
    """The bins that the links reach, ascending, and the length of track in each, in the unit of `dist`.

    `joined` says which neighbouring records are linked; they must have positions.
    """
    links = np.flatnonzero(joined)
    x0, y0, x1, y1 = x[links], y[links], x[links + 1], y[links + 1]
    step_x = wrapped(x1 - x0) if bins.geographic else x1 - x0
    curved = bins.geographic and not straight
    # More than an arc can bow away from the equator.
    bow = np.degrees(np.radians(step_x) ** 2 / 4) if curved else 0
    first = bins.locate(x0, np.minimum(y0, y1) - bow)
    stays = (first >= 0) & (first == bins.locate(x1, np.maximum(y0, y1) + bow))
    stays &= np.abs(bins.across(x0) + step_x / bins.width - bins.across(x1)) < 1e-6
    found = [(first[stays], measure.lengths(x0[stays], y0[stays], x1[stays], y1[stays]))]
    if bins.geographic:
        x0 = bins.west + (x0 - bins.west) % 360
    for some in _in_blocks(
        np.flatnonzero(~stays), np.abs(step_x) / bins.width + np.abs(y1 - y0) / bins.height
    ):
        paths = (_Arcs if curved else _Straight)(x0[some], y0[some], step_x[some], (y1 - y0)[some])
        found.append(_summed(*_pieces(bins, paths, measure)))
    return _summed(*(np.concatenate(part) for part in zip(*found, strict=True)))


def _in_blocks(links: Integers, cuts: Floats) -> list[Integers]:
    block = np.cumsum(cuts[links] + 2) // _CUTS_AT_ONCE
    return np.split(links, np.flatnonzero(np.diff(block)) + 1) if len(links) else []


def _summed(bin: Integers, length: Floats) -> tuple[Integers, Floats]:
    reached, which = np.unique(bin[bin >= 0], return_inverse=True)
    return reached, np.bincount(which, length[bin >= 0], len(reached)).astype(float)


def _pieces(bins: Bins, paths: _Straight | _Arcs, measure: Measure) -> tuple[Integers, Floats]:
    """The bin and the length of each piece between cuts.

    Two cuts at one corner leave a piece of no length in the corner's own bin, which two tracks that cross
    there then share.
    """
    every = np.arange(len(paths.x))
    with np.errstate(divide="ignore", invalid="ignore"):
        cuts = [(every, np.zeros(len(every))), (every, np.ones(len(every))), *_cuts(bins, paths)]
    link, place = (np.concatenate(part) for part in zip(*cuts, strict=True))
    order = np.lexsort((place, link))
    order = order[(place[order] >= 0) & (place[order] <= 1)]
    link, place = link[order], place[order]
    piece = np.flatnonzero(link[1:] == link[:-1])
    x, y = paths.at(link, place)
    middle = paths.at(link[piece], (place[piece] + place[piece + 1]) / 2)
    return bins.locate(*middle), measure.lengths(x[piece], y[piece], x[piece + 1], y[piece + 1])


def _cuts(bins: Bins, paths: _Straight | _Arcs) -> Iterator[tuple[Integers, Floats]]:
    ends = np.sort([paths.x, paths.x + paths.step_x], axis=0)
    for west in bins.west + np.array([-360, 0, 360] if bins.geographic else [0]):
        link, edge = _edges_within((ends[0] - west) / bins.width, (ends[1] - west) / bins.width, bins.columns)
        yield link, paths.meets_x(link, west + edge * bins.width)
    south, north = paths.y_range()
    link, edge = _edges_within(bins.up(south), bins.up(north), bins.rows)
    yield from ((link, place) for place in paths.meets_y(link, bins.y_at(edge)))


def _edges_within(low: Floats, high: Floats, last: int) -> tuple[Integers, Floats]:
    """For each range, its position and every whole number from 0 to `last` in it."""
    first = np.clip(np.ceil(low), 0, last + 1)
    counts = np.maximum(np.minimum(np.floor(high), last) - first + 1, 0).astype(np.int64)
    link = np.repeat(np.arange(len(low)), counts)
    return link, first[link] + np.arange(len(link)) - (np.cumsum(counts) - counts)[link]
