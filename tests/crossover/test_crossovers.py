"""The order of crossovers."""

import numpy as np
import pytest

from xproc.crossover.crossovers import Crossovers, TrackSummary


@pytest.mark.parametrize("count", [0, 1, 2, 300])
def test_rows_are_sorted_by_tracks_and_place_and_those_on_no_track_go(count):
    random = np.random.default_rng(count)
    track = np.stack([random.integers(-1, 2, count), random.integers(2, 4, count)])
    dist, unknown = random.choice([0, 1.5, 2, np.nan], (2, count)), np.full((2, count), np.nan)
    tracks = tuple(TrackSummary(name, np.nan, np.nan, 2) for name in "abcd")
    row, passes = np.arange(count, dtype=float), {"time": unknown, "record": unknown, "dist": dist}
    ordered = Crossovers(tracks, track, row, row, passes, {}).in_order()
    keys = np.vstack([track, np.nan_to_num(dist, nan=np.inf)]).T.tolist()
    assert ordered.x.tolist() == sorted((k for k in range(count) if track[0, k] >= 0), key=keys.__getitem__)
