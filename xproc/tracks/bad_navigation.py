"""Fixes that cannot be right: counting them, and choosing which to drop."""

from __future__ import annotations

from collections.abc import Collection
from itertools import count
from typing import Literal

from xproc import notices
from xproc.arrays import Floats, Integers, Mask
from xproc.libraries import np
from xproc.tracks.navigation import Measure, wrapped
from xproc.tracks.track import Track
from xproc.units import LENGTHS, SPEEDS

Problem = Literal["zero-fix", "backward-time", "repeated-fix", "repeated-time", "impossible-speed"]

_WORDING: dict[Problem, tuple[str, str]] = {
    "zero-fix": (
        "positions of 0/0 (zero longitude and latitude)",
        "positions of 0/0 (zero longitude and latitude)",
    ),
    "backward-time": ("records whose time steps back from the previous one's", "records out of time order"),
    "repeated-fix": (
        "records that repeat the previous record's position",
        "records that repeat the previous record's position",
    ),
    "repeated-time": (
        "records that repeat the previous record's time",
        "records that repeat the previous record's time",
    ),
    "impossible-speed": (
        "jumps in position that imply an impossible speed",
        "records whose position implies an impossible speed",
    ),
}
_LONGEST_DEGREE = 111_700.0  # m
_FASTEST_SHIP = 50 * SPEEDS["knot"]


def screened(track: Track, max_speed: float | None, drop: Collection[Problem]) -> Track:
    """The track without the problems in `drop`; the others are counted. `max_speed` is in the unit of `vel`.

    Each test sees only the fixes that are not at 0/0 and that the tests before it kept.
    """
    if _is_plainly_sound(track, max_speed):
        return track
    keep = np.ones(len(track), bool)
    fixes = _Fixes(track, max_speed)
    for problem, (seen, dropped) in _WORDING.items():
        if "time" not in track.columns and problem not in ("zero-fix", "repeated-fix"):
            continue
        found = fixes.found(problem)
        if not found.any():
            continue
        if problem in drop:
            found = fixes.culprits(problem, found)
            keep[fixes.records[found]] = False
        notices.count(f"{dropped}, dropped" if problem in drop else seen, found.sum(), track.name)
        if problem in drop or problem == "zero-fix":
            fixes.remove(found)
    return track.with_records(keep)


def _is_plainly_sound(track: Track, max_speed: float | None) -> bool:
    """Whether each fix is a new one, is later than the last, and is well within a ship's reach of it."""
    x, y, measure = track.x, track.y, track.measure
    steps = abs(x[1:] - x[:-1]) + abs(y[1:] - y[:-1])
    is_sound = steps > 0
    if "time" in track.columns:
        metres = _LONGEST_DEGREE if track.geographic else LENGTHS.get(measure.coordinate_unit, 1.0)
        speed = max_speed * (measure.metres_per_second or 1.0) if max_speed else _FASTEST_SHIP
        time = track.time
        is_sound &= steps < (time[1:] - time[:-1]) * (0.99 * speed / metres)
    is_off_zero = not track.geographic or np.count_nonzero(x * y) == len(x)
    return bool(is_off_zero and np.count_nonzero(is_sound) == len(is_sound))


class _Fixes:
    """The records that have a position and are still under test."""

    def __init__(self, track: Track, max_speed: float | None) -> None:
        self._measure: Measure = track.measure
        self._geographic = track.geographic
        self.records: Integers = np.arange(len(track))
        self._x, self._y, self._time, self._breaks = track.x, track.y, track.time, track.breaks
        self.remove(np.isnan(track.x + track.y))
        self._max_speed = max_speed or (self._plausible_speed() if "time" in track.columns else np.inf)

    def _plausible_speed(self) -> float:
        """50 knots, unless a tenth of some sample links exceed 40 knots: then five times what they exceed."""
        x, y, time = self._x, self._y, self._time
        links = np.arange(0, len(x) - 1, 1 + len(x) // 200)
        links = links[time[links + 1] > time[links]]
        if not len(links) or not (unit := self._measure.metres_per_second):
            return np.inf
        speeds = np.sort(self._speeds(x, y, links, time[links + 1] - time[links]))
        usual, ship = float(speeds[(len(speeds) - 1) * 9 // 10]), _FASTEST_SHIP / unit
        return ship if usual < ship * 0.8 else 5 * usual

    def _speeds(self, x: Floats, y: Floats, links: Integers, seconds: Floats) -> Floats:
        return self._measure.speeds(
            self._measure.lengths(x[links], y[links], x[links + 1], y[links + 1]), seconds
        )

    def remove(self, unwanted: Mask) -> None:
        if unwanted.any():
            keep = ~unwanted
            self.records, self._time = self.records[keep], self._time[keep]
            self._x, self._y = self._x[keep], self._y[keep]

    def found(self, problem: Problem) -> Mask:
        """Which fixes show a problem, most by comparison with the fix before them in their segment."""
        x, y, time = self._x, self._y, self._time
        if problem == "zero-fix":
            return self._at_zero()
        found = np.zeros(len(x), bool)
        if problem == "backward-time":
            timed = np.flatnonzero(~np.isnan(time))
            found[timed[1:]] = (np.diff(time[timed]) < 0) & self._joined(self.records[timed])
        elif problem == "impossible-speed":
            found[1:] = self._too_fast(slice(None))
        else:
            still = (x[1:] == x[:-1]) & (y[1:] == y[:-1])
            repeats = still if problem == "repeated-fix" else ~still & (time[1:] == time[:-1])
            found[1:] = repeats & self._joined(self.records)
        return found

    def culprits(self, problem: Problem, found: Mask) -> Mask:
        """Which fixes to drop so that the problem goes away."""
        if problem == "impossible-speed":
            return self._jumpers()
        if problem != "backward-time":
            return found
        culprits, timed = np.zeros(len(found), bool), np.flatnonzero(~np.isnan(self._time))
        for segment in np.split(timed, np.searchsorted(self.records[timed], self._breaks)):
            culprits[segment] = _out_of_order(self._time[segment])
        return culprits

    def _joined(self, records: Integers) -> Mask | bool:
        if not len(self._breaks):
            return True
        return np.asarray(np.diff(np.searchsorted(self._breaks, records, "right")) == 0)

    def _at_zero(self) -> Mask:
        """0/0 stands for no position, unless the track comes near it in the course of its usual steps."""
        zero: Mask = (self._x == 0) & (self._y == 0) & self._geographic
        if not zero.any() or zero.all():
            return zero
        x, y = wrapped(self._x[~zero]), self._y[~zero]
        steps = np.hypot(wrapped(np.diff(x)), np.diff(y))
        return zero & bool(len(steps) and np.hypot(x, y).min() > 10 * np.median(steps))

    def _too_fast(self, among: Integers | slice) -> Mask:
        x, y, seconds = self._x[among], self._y[among], np.diff(self._time[among])
        suspect = (seconds > 0) & self._joined(self.records[among])
        if np.isinf(self._max_speed):
            return np.zeros(len(seconds), bool)
        if self._geographic:  # A cheap bound clears nearly every link.
            reach = seconds * (self._max_speed * (self._measure.metres_per_second or 1.0) / _LONGEST_DEGREE)
            suspect &= abs(np.diff(x)) + abs(np.diff(y)) > reach
        links = np.flatnonzero(suspect)
        if len(links):
            suspect[links] = self._speeds(x, y, links, seconds[links]) > self._max_speed
        return np.asarray(suspect)

    def _jumpers(self) -> Mask:
        """Impossible links cut the track into pieces. Eat into the shorter one at each cut until all join."""
        kept = np.arange(len(self._x))
        for attempt in count():
            cuts = np.flatnonzero(self._too_fast(kept)) + 1
            if not len(cuts):
                break
            sizes = np.diff(cuts, prepend=0, append=len(kept))
            before, after = sizes[:-1, None], sizes[1:, None]
            bite = np.minimum(np.arange(max(1, attempt // 16)), np.minimum(before, after) - 1)
            kept = np.delete(kept, np.where(before < after, cuts[:, None] - 1 - bite, cuts[:, None] + bite))
        return np.isin(np.arange(len(self._x)), kept, invert=True)


def _out_of_order(time: Floats) -> Mask:
    """In each stretch of disorder, the records that came too late or those too early, whichever are fewer."""
    latest, earliest = np.maximum.accumulate(time), np.minimum.accumulate(time[::-1])[::-1]
    behind, ahead = time < latest, time > earliest
    stretch = np.concatenate([[0], np.cumsum(latest[:-1] <= earliest[1:])])[: len(time)]
    return np.where((np.bincount(stretch, behind) <= np.bincount(stretch, ahead))[stretch], behind, ahead)
