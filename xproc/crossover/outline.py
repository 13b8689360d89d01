"""A few hundred points that show the shape of a track on a map."""

from __future__ import annotations

import numpy as np

from xproc.arrays import Floats, Mask

_POINTS = 400


def outline(x: Floats, y: Floats, dist: Floats, searched: Mask, opens: Mask, closes: Mask) -> Floats:
    """x and y, shape (2, n), of fixes evenly spread along the searched links; NaN ends each run."""
    links = np.flatnonzero(searched)
    if not len(links):
        return np.empty((2, 0))
    stretch = np.floor(dist[links] * _POINTS / max(dist[links[-1] + 1], 1e-300))
    kept = links[(np.diff(stretch, prepend=-1) > 0) | opens[links]]
    last = links[closes[links]]
    records = np.concatenate([kept, last + 1, last + 1])
    order = np.argsort(np.concatenate([kept, last + 0.25, last + 0.5]))
    points = np.stack([x[records], y[records]])
    points[:, len(kept) + len(last) :] = np.nan
    return points[:, order]
