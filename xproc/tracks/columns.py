"""Any column of a track by name: stored, or derived when first asked for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xproc.arrays import Column
from xproc.errors import XprocError, suggestion
from xproc.tracks.track import Track


class Columns:
    """The stored and derived columns of one track. A stored column hides a derived one of its name."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self._known = dict(track.columns)

    def __contains__(self, name: str) -> bool:
        return name in self._known or name in DERIVED

    def __getitem__(self, name: str) -> Column:
        if name not in self:
            fix = suggestion(name, [*self._known, *DERIVED], "columns")
            raise XprocError(f'track "{self.track.name}" has no column "{name}"', fix=fix)
        if name not in self._known:
            self._known[name] = DERIVED[name](self)
        return self._known[name]


DERIVED: dict[str, Callable[[Columns], Column]] = {
    "cruise": lambda c: np.broadcast_to(np.array(c.track.name), len(c.track)),
    "time": lambda c: c.track.time,
    "dist": lambda c: c.track.measure.distance_along(c.track.x, c.track.y),
}
