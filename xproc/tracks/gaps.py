"""Gaps in a track that nothing is drawn or interpolated across."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xproc.arrays import Floats, Mask

_SLACK = 1 + 1e-9  # A gap of exactly the limit passes, also after rounding.


@dataclass(frozen=True)
class GapLimits:
    """The longest time in seconds, and distance in the unit of `dist`, between two samples."""

    seconds: float = np.inf
    distance: float = np.inf

    def exceeded(self, seconds: Floats, distance: Floats) -> Mask:
        """Whether samples this far apart are too far apart. An unknown time or distance is no gap."""
        return (np.abs(seconds) > self.seconds * _SLACK) | (distance > self.distance * _SLACK)
