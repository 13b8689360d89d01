"""`cross`, from a job."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from tests.project import warnings_of
from xproc.crossover import tiles
from xproc.synthetic import demo_survey, write_csv

PLANE = "x,y,time,z"


def job(keys="", tag="", more=""):
    return "\n".join([
        '[tags.t]\npaths = ["data"]', tag,
        '[cruises.all]\ntag = "t"',
        '[steps.crossings]\ndo = "cross"\ncruises = "all"\nsave = "crossings.csv"', keys, more,
    ])  # fmt: skip


def cross(project, *arguments, **keys):
    project.run(job(*arguments, **keys))
    return project.table("crossings.csv")


def clock(seconds):
    return np.datetime64("2020-01-01T00:00:00") + np.timedelta64(seconds, "s")


@pytest.fixture
def star(project):
    """east and north meet at (2, 0); slant meets east at 11.3 degrees and north at 78.7."""
    project.track("east", [(0, 0, clock(0), 0), (10, 0, clock(10), 10)], PLANE)
    project.track("north", [(2, -5, clock(100), 0), (2, 5, clock(105), 40)], PLANE)
    project.track("slant", [(0, -1, clock(5000), 1), (10, 1, clock(5100), 1)], PLANE)
    return project


def pairs_of(table):
    return " ".join(f"{a[0]}{b[0]}" for a, b in table.select("track_1", "track_2").rows())


def test_the_table_has_the_promised_columns_and_signs(star):
    first = cross(star).row(0, named=True)
    assert first == {
        "track_1": "east", "track_2": "north", "x": 2, "y": 0,
        "time_1": "2020-01-01T00:00:02Z", "time_2": "2020-01-01T00:01:42.500Z",
        "dist_1": 2, "dist_2": 5, "azim_1": 90, "azim_2": 0, "vel_1": 1, "vel_2": 2,
        "z_1": 2, "z_2": 20, "z_diff": -18,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ("", "en es ns"),
        ("min_speed = 0.5", "en"),
        ("max_speed = 1.5", "es"),  # GMT ignores an upper limit that comes alone.
        ('min_angle = "12 deg"', "en ns"),
        ('max_time_apart = "2 min"', "en"),
        ("region = { west = 2, east = 4, south = -1, north = 0 }", "en ns"),
        ('pairs = [["slant", "east"], ["east", "north"]]', "en es"),
        ('pairs = "pairs.txt"', "ns"),
        ('against = "other"', "es ns"),
        ('kind = "internal"', ""),
    ],
)
def test_limits_and_pairs(star, keys, kept):
    star.write("pairs.txt", "# wanted\nslant\tnorth\n\n")
    other = '[cruises.other]\ntag = "t"\ninclude = "slant"'
    assert pairs_of(cross(star, keys, "geographic = false", other)) == kept


def test_what_is_dropped_is_counted(star):
    provenance = star.run(job('min_angle = "80 deg"'))
    assert warnings_of(provenance, "crossings") == {"crossovers dropped by `min_angle`": 2}


def test_the_angle_between_courses_either_side_of_south_is_folded(project):
    project.track("a", [(-0.1, 1, 0), (0.1, -1, 0)], "x,y,z")
    project.track("b", [(0.1, 1, 0), (-0.1, -1, 0)], "x,y,z")
    assert len(cross(project, 'min_angle = "45 deg"')) == 0
    assert len(cross(project, 'min_angle = "11 deg"')) == 1


def test_a_slow_pass_has_no_azimuth(star):
    table = cross(star, "min_speed_for_azimuth = 1", "geographic = false")
    assert np.isnan(table["azim_1"][0])
    assert table["azim_2"][0] == 0


@pytest.mark.parametrize(("seconds", "difference"), [((0, 1, 2, 3), -20), ((3, 2, 1, 0), 20)])
def test_an_internal_difference_is_the_earlier_pass_minus_the_later(project, seconds, difference):
    fixes = [(0, 0), (2, 2), (2, 0), (0, 2)]
    project.track("loop", [(*fixes[n], clock(seconds[n]), 10 * n) for n in range(4)], PLANE)
    assert cross(project)["z_diff"].to_list() == [difference]


def test_azimuths_point_forward_and_distance_is_gmts(project):
    project.track("a", [(0, 40, 1), (10, 50, 1), (21, 31, 1), (22, 32, 1)])
    project.track("b", [(9, 50, 1), (10, 50, 1), (11, 50, 1), (21.0002, 31.0001, 1), (21, 31.0001, 1)])
    table = cross(project, 'kind = "external"')
    assert table["dist_1"][0] == pytest.approx(1360.256185, abs=1e-5)
    assert table["azim_1"][-1] == pytest.approx(40.19, abs=0.01)


def test_speeds_and_distances_are_in_the_tags_units(project):
    project.track("a", [(0, 40, clock(0), 1), (10, 50, clock(3600), 1)], "lon,lat,time,z")
    project.track("b", [(9, 50, clock(0), 1), (10, 50, clock(1), 1), (11, 50, clock(2), 1)], "lon,lat,time,z")
    table = cross(project, tag='units = { distance = "nmi", speed = "mph" }')
    assert table["vel_1"][0] == pytest.approx(845.22, abs=0.01)
    assert table["dist_1"][0] == pytest.approx(1360.256185 / 1.852, abs=1e-5)


def test_straight_links_do_not_bulge(project):
    project.track("a", [(135, 45, 1), (-135, 45, 1)])
    project.track("b", [(179, 40, 0), (179, 50, 10)])
    assert len(cross(project)) == 0
    assert cross(project, 'links = "straight"').select("lon", "lat", "z_2").row(0) == pytest.approx(
        (179, 45, 5)
    )


def test_links_beyond_the_gap_limit_and_across_a_break_are_not_crossed(project):
    project.track("a", [(0, 0, 1), (0.01, 0, 1), (1, 0, 1), (1.01, 0, 1), ">", (1.02, 0, 1), (1.03, 0, 1)])
    for name, lon in (("b", 0.005), ("c", 0.5), ("d", 1.015)):
        project.track(name, [(lon, -0.01, 2), (lon, 0.01, 2)])
    assert pairs_of(cross(project)) == "ab ac"
    assert pairs_of(cross(project, tag='max_gap = { distance = "5 km" }')) == "ab"


@pytest.mark.parametrize("second", [[(0, 1, 1), (1, 1, 1)], [(0.5, 0, 1)], [(0.5, 0, 1), (0.5, 0, 1)]])
def test_no_crossings_is_an_empty_table(project, second):
    project.track("a", [(0, 0, 1), (1, 0, 1)])
    project.track("b", second)
    table = cross(project)
    assert (len(table), table.columns[-1]) == (0, "z_diff")


def test_a_column_that_no_track_has_is_named(star):
    assert 'no track has a column "zz"' in star.error(job('columns = "zz"'))


def test_navigation_is_no_data_column(star):
    assert '"time" is navigation' in star.error(job('columns = "time"'))


def test_shared_links_are_pointed_out_also_when_only_another_track_has_changed(star):
    star.track("twin", [(6, 0, clock(0), 0), (9, 0, clock(3), 0)], PLANE)
    for value in (1, 2):
        star.track("far", [(50, 50, clock(0), value), (51, 50, clock(1), value)], PLANE)
        record = star.run(job()).steps["crossings"]
        assert [(warning.count, warning.sources) for warning in record.warnings] == [(1, ("east with twin",))]
    assert record.notes == ("searched the crossovers of 1 of 5 tracks",)


def test_tiles_do_not_change_the_result(project, monkeypatch):
    for planted in demo_survey(records=600):
        write_csv(planted.track, project.folder / "data")
    for number in range(12):  # Shared vertices and overlaps, which fall on the edges of tiles.
        steps = np.random.default_rng(number).integers(-1, 2, (200, 2)).cumsum(axis=0) / 64
        project.track(f"walk{number}", [(x - 150, y, 0) for x, y in steps], "lon,lat,faa")
    for number in range(5):  # Links that are boxed in pieces, and span many tiles.
        project.track(f"gap{number}", [(-151 + number / 4, -21, 0), (-149.5, -19 + number, 0)], "lon,lat,faa")
    whole = cross(project)
    monkeypatch.setattr(tiles, "BLOCK", 4)
    monkeypatch.setattr(tiles, "TILE_BLOCKS", 40)
    project.run(job(), force=True)
    assert len(whole) > 1000
    assert_frame_equal(project.table("crossings.csv"), whole, check_exact=True)
