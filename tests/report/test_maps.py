"""Maps keep their shape, and hold together across the date line and over the poles."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from xproc.report.grids import block_means
from xproc.report.maps import map_axes, scale_of
from xproc.report.projection import longitude_range, view_of


@pytest.mark.parametrize(
    ("longitudes", "expected"),
    [([10, 30, 20], (10, 30)), ([170, -170], (170, 190)), ([350, 5], (-10, 5)), ([200], (-160, -160))],
)
def test_the_shortest_span_of_longitude(longitudes, expected):
    assert longitude_range(np.array(longitudes, float)) == expected


def test_a_track_across_the_date_line_stays_whole():
    lon, lat = np.array([178.0, 179.5, -179.5, -178]), np.array([0.0, 1, 2, 3])
    view = view_of(lon, lat, geographic=True)
    assert view.project_lines(lon, lat)[0].tolist() == [178, 179.5, 180.5, 182]
    assert view.right - view.left < 5


def test_a_track_round_the_world_is_cut_once_at_the_edge():
    lon = np.arange(0.0, 400, 20)
    x, _ = view_of(lon, 0 * lon, geographic=True).project_lines(lon, 0 * lon)
    assert np.isnan(x).sum() == 1
    assert np.nanmax(np.abs(np.diff(x))) == 20


@pytest.mark.parametrize("pole", [1, -1])
def test_a_track_over_a_pole_is_straight_and_east_is_not_mirrored(pole):
    lon, lat = np.array([30.0, 30, -150, -150]), pole * np.array([80, 89.99, 89.99, 85])
    view = view_of(lon, lat, geographic=True)
    x, y = view.project_lines(lon, lat)
    assert np.hypot(np.diff(x), np.diff(y)) == pytest.approx([9.99, 0.02, 4.99])
    assert np.hypot(x[-1] - x[0], y[-1] - y[0]) == pytest.approx(15)
    x, y = view.project(np.array([30, 30.01, 30]), pole * 80 + np.array([0, 0, 0.01]))
    (east_x, north_x), (east_y, north_y) = x[1:] - x[0], y[1:] - y[0]
    assert east_x * north_y - east_y * north_x > 0


@pytest.mark.parametrize(
    ("x", "y", "geographic", "squeeze"),
    [
        ([0, 4], [59, 61], True, 0.5),
        ([0, 0.1], [-5, 5], True, 1),
        ([0, 9e4], [0, 10], False, 1),
        ([3], [0], True, 1),
    ],
)
def test_a_kilometre_east_is_drawn_as_long_as_a_kilometre_north(x, y, geographic, squeeze):
    axes = map_axes(Figure((6.4, 5.2)), view_of(np.array(x, float), np.array(y, float), geographic))
    across, up = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across / up == pytest.approx(squeeze)
    assert axes.get_xlim()[0] < min(x) <= max(x) < axes.get_xlim()[1]


def test_a_wild_difference_does_not_set_the_colours():
    scale = scale_of(np.append(np.linspace(0, 10, 1001), [1e6, np.nan]), is_difference=True)
    assert (scale.low, scale.high) == pytest.approx((-9.5, 9.5), abs=0.02)
    assert scale.extend == "max"


def test_only_values_about_zero_get_a_symmetric_scale():
    anomaly, depth = scale_of(np.linspace(-20, 60, 999)), scale_of(np.linspace(3000, 5000, 999))
    assert anomaly.low == -anomaly.high
    assert (depth.low, depth.high) == pytest.approx((3010, 4990))
    for constant in (0.0, 7.0):
        assert scale_of(np.full(9, constant)).low < constant < scale_of(np.full(9, constant)).high


def test_a_large_grid_is_averaged_without_losing_lone_nodes():
    values = np.full((6, 9), np.nan, np.float32)
    values[0, :3], values[1, 0], values[5, 8] = (1, 2, 3), 6, -4
    expected = np.full((3, 3), np.nan)
    expected[0, 0], expected[2, 2] = 3, -4
    np.testing.assert_array_equal(block_means(values, 3), expected)
