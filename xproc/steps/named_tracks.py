"""The tracks that a key's names and globs stand for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xproc import notices
from xproc.arrays import Mask
from xproc.inputs.track_names import ByName, matches_any


def matching_tracks(patterns: Sequence[str], names: Sequence[str], key: str) -> Mask:
    """Which of the names match. A pattern that matches none is a warning."""
    known, wanted = set(names), ByName.of(dict.fromkeys(patterns, True))
    for pattern in patterns:
        if pattern != "*" and not matches_any(pattern, known):
            notices.warn(f"`{key}` names tracks that are not there", pattern)
    return np.array([bool(wanted.get(name)) for name in names], bool)
