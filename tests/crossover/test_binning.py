"""Cutting links at the edges of bins, against dense sampling."""

import numpy as np
import pytest
from pyproj import Geod

from xproc.crossover.binning import visits
from xproc.crossover.bins import Bins
from xproc.tracks.navigation import Measure

WORLD = Bins(-180, 180, -90, 90, 36, 18, True)
SPHERE = Geod(a=1, b=1)


def binned(bins, points, straight=False):
    x, y = np.array(points, float).T
    measure = Measure() if bins.geographic else Measure("cartesian", "", "")
    return dict(zip(*visits(bins, x, y, np.ones(len(x) - 1, bool), measure, straight), strict=True))


@pytest.mark.parametrize(
    "bins",
    [WORLD, Bins(0, 360, -90, 90, 12, 9, True, equal_area=True), Bins(150, 260, -80, 60, 11, 7, True)],
    ids=["world", "equal-area", "pacific"],
)
def test_arcs_share_their_length_as_dense_samples_do(bins):
    random = np.random.default_rng(1)
    for _ in range(60):
        start = random.uniform([-360, -90], [360, 90])
        end = SPHERE.fwd(*start, random.uniform(0, 360), random.choice([0.05, 0.5, 3]))[:2]
        x, y = np.array(SPHERE.npts(*start, *end, 3000, initial_idx=0, terminus_idx=0)).T
        steps, where = Measure().lengths_along(x, y), bins.locate(x[1:], y[1:])
        expected = {bin: steps[where == bin].sum() for bin in set(where) - {-1}}
        found = binned(bins, [start, end])
        assert expected.keys() <= found.keys()
        assert found == pytest.approx(dict.fromkeys(found, 0) | expected, abs=2.5 * steps.max())


def test_an_arc_that_bows_out_of_its_bin_is_followed():
    assert list(binned(WORLD, [(0.1, 49.95), (9.9, 49.95)])) == [13 * 36 + 18, 14 * 36 + 18]
    assert list(binned(WORLD, [(0.1, 49.95), (9.9, 49.95)], straight=True)) == [13 * 36 + 18]


def test_a_link_along_an_edge_stays_in_the_bins_that_own_it():
    assert list(binned(WORLD, [(20, 5), (20, 25)])) == [row * 36 + 20 for row in (9, 10, 11)]
    assert list(binned(WORLD, [(175, 0), (-175, 0)])) == [9 * 36, 9 * 36 + 35]


def test_tracks_that_cross_at_a_corner_or_a_pole_share_a_bin():
    plane = Bins(0, 2, 0, 2, 2, 2, False)
    assert binned(plane, [(0.5, 0.5), (1.5, 1.5)]).keys() & binned(plane, [(0.5, 1.5), (1.5, 0.5)]).keys()
    over = [binned(WORLD, [(lon, 85), (lon + 180, 85)]) for lon in (15, 105)]
    assert over[0].keys() & over[1].keys()
    assert [sum(length > 1e-6 for length in lengths.values()) for lengths in over] == [2, 2]


def test_cartesian_links_are_clipped_to_the_region():
    assert binned(Bins(0, 4, 0, 3, 2, 1, False), [(-4, -3), (8, 6)]) == pytest.approx({0: 2.5, 1: 2.5})


def test_equal_area_rows_have_equal_areas():
    bins = Bins(0, 1, -30, 80, 1, 5, True, equal_area=True)
    edges, lons = bins.y_at(np.arange(6.0)), np.linspace(0, 1, 200)
    geod = Geod(ellps="WGS84")
    areas = [
        geod.polygon_area_perimeter([*lons, *lons[::-1]], np.repeat(edges[row : row + 2], 200))[0]
        for row in range(5)
    ]
    assert areas == pytest.approx([areas[0]] * 5, rel=1e-7)
