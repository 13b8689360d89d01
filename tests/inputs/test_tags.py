"""Tags: which files are tracks, TAG directories, and tracks in netCDF and Parquet."""

import gzip

import netCDF4
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.x2sys import JOB, fmt, init, rows_of, tracks_of, value_of, write_survey
from xproc.errors import XprocError
from xproc.formats.x2sys.tag_directory import TagDefinition, read_definition, write_directory

ROWS = "lon,lat,z\n0,0,1\n1,1,2\n"
EXTRACT = '[steps.out]\ndo = "extract"\ncruises = "all"\n'


def test_files_are_chosen_in_any_case_and_the_doubtful_are_mentioned(project):
    for name in ("a.CSV", "b.Txt", "c.odd", "README.txt", "run.sh", ".hidden.csv", "a.CSV~"):
        project.write(f"data/{name}", ROWS)
    project.write("data/d.csv.gz", gzip.compress(ROWS.encode()))
    step = project.run(
        '[tags.t]\npaths = "data"\n[cruises.all]\ntag = "t"\n' + EXTRACT + 'save = "out.csv"'
    ).steps["out"]
    assert set(project.table("out.csv")["cruise"]) == {"a", "b", "d"}
    assert [list(warning.sources) for warning in step.warnings] == [["c.odd"]]


def test_names_may_end_in_the_suffix_and_hold_dots(project):
    for name in ("cat.t", "f.v1.t", "f.v2.T", "other.csv"):
        project.write(f"data/{name}", ROWS)
    assert list(tracks_of(project, 'paths = "data"\nsuffix = "t"')) == ["cat", "f.v1", "f.v2"]


def test_a_suffix_may_have_two_parts(project):
    project.write("data/a.nav.txt", ROWS)
    project.write("data/a.log.txt", "Calm seas\n")
    assert list(tracks_of(project, 'paths = "data"\nsuffix = ".nav.txt"')) == ["a"]


def test_a_format_s_name_is_its_suffix_if_any_file_has_it(project):
    project.write("data/a.dat", "lon lat z\n0 0 1\n")
    assert list(tracks_of(project, 'paths = "data"\nformat = "geoz"')) == ["a"]
    project.write("data/b.geoz", "lon lat z\n0 0 1\n")
    assert list(tracks_of(project, 'paths = "data"\nformat = "geoz"')) == ["b"]


def test_paths_come_from_a_file_of_folders(project):
    project.track("a", [(0, 0, 1)], folder="one")
    project.track("b", [(0, 0, 1)], folder="home/two words")
    project.write("home/mgd77_paths.txt", f"# Folders\n{project.folder / 'one'}\ntwo words\ngone\n")
    assert list(tracks_of(project, 'paths_file = "home/mgd77_paths.txt"')) == ["a", "b"]


def test_a_gmt_directory_gives_its_settings_and_the_job_wins(project, gmt):
    init(project, gmt, "-Gd", "-R-30/30/-10/10", "-I15m/30m", "-je", "-Ndn", "-Nsn", "-Wt900", "-Wd5")
    write_survey(project)
    job = JOB.replace("[cruises", 'max_gap = { time = "1 h" }\n[cruises')
    tag = value_of(project, job, "cruises", "all").tag
    assert (tag.suffix, tag.longitudes, tag.distance_method) == ("trk", "-180 to 180", "geodesic")
    assert (tag.region.bounds(True), tag.bin_size) == ((-30, 30, -10, 10), (0.25, 0.5))
    assert (tag.max_gap.time, tag.max_gap.distance) == (3600, 5 * 1852)
    assert (tag.units.distance, tag.units.speed) == ("nmi", "knot")
    assert tag.format.columns == ("lon", "lat", "time", "z", "w")


def test_a_gmt_directory_s_files_are_inputs_and_its_paths_are_searched(project, gmt):
    init(project, gmt)
    project.write("far/a.trk", "-10 0 0 1 2\n")
    project.write("T/T_paths.txt", f"{project.folder / 'far'}\n")
    provenance = project.run(JOB + EXTRACT + 'save = "out.csv"')
    assert {file.path for file in provenance.inputs} == {"T/T.tag", "T/own.fmt", "T/T_paths.txt", "far/a.trk"}
    assert project.table("out.csv")["lon"].to_list() == [350]


@pytest.mark.parametrize(
    ("options", "dist", "vel"),
    [
        ("-Ndk -NsM", 1360.256185, 845.224),
        ("-Ndk -Nsf", 1360.256185, 1239.662),
        ("-Nsn", 1360.256185, 734.480),
        ("-Ndn", 734.479582, 377.849),
        ("-Ndu -Nsu", 4462773.83, 1239.659),
    ],
)
def test_each_unit_of_a_gmt_tag_stands_on_its_own(project, gmt, options, dist, vel):
    init(project, gmt, "-Gg", *options.split())
    project.write("a.trk", "0 40 0 1 1\n10 50 3600 1 1\n")
    project.run(JOB + EXTRACT + 'selection = { columns = ["dist", "vel"] }\nsave = "out.csv"')
    assert project.table("out.csv").row(1) == pytest.approx((dist, vel), rel=1e-6)


def test_gmt_works_in_a_directory_that_we_write(project, gmt):
    write_survey(project)
    init(project, gmt, "-Gg", "-R170/190/0/40", "-I0.5/1", "-jf", "-Ndn", "-Nsn", "-Wt900")
    definition = TagDefinition(
        "own", "trk", "0 to 360", "flat-earth", "nmi", "knot", 900, None, (0.5, 1), (170, 190, 0, 40)
    )
    write_directory(project.folder / "U", definition, fmt())
    assert read_definition(project.folder / "U") == read_definition(project.folder / "T") == definition
    ours, theirs = (rows_of(gmt("x2sys_binlist", "alba", f"-T{tag}", "-D")) for tag in "UT")
    assert ours == theirs != []


def test_a_cartesian_gmt_tag_allows_bare_numbers(project, gmt):
    init(project, gmt, "-R0/10/0/10", columns="xyz")
    project.write("a.trk", "0 0 1\n3 4 1\n")
    (track,) = tracks_of(project, 'gmt_directory = "T"\nmax_gap = { distance = 5 }').values()
    assert track.measure.method == "cartesian"


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("500000 7000000 1\n", 'columns = ["x", "y", "z"]'),
        ("500000 7000000 1\n", 'columns = ["lon", "lat", "z"]'),
        ("head\n500000 7000000 1\n", 'format = "geoz"'),
        ("lon,lat,x,y\n1,2,500000,7000000\n", ""),
    ],
)
def test_geographic_false_makes_the_positions_x_and_y(project, content, keys):
    project.write("a.txt", content)
    track = tracks_of(project, f'paths = "a.txt"\ngeographic = false\nunits.coordinates = "m"\n{keys}')["a"]
    assert (track.geographic, track.x[0], track.y[0], track.units["x"]) == (False, 500000, 7000000, "m")


def test_geographic_true_makes_x_and_y_degrees_or_refuses(project):
    project.write("a.txt", "x y\n190 20\n")
    assert tracks_of(project, 'paths = "a.txt"\nlongitudes = "-180 to 180"')["a"].columns["lon"] == [-170]
    project.write("a.txt", "x y\n190 2000\n")
    with pytest.raises(XprocError, match="geographic = false"):
        tracks_of(project, 'paths = "a.txt"\ngeographic = true')


def test_the_file_s_own_unit_of_x_serves_for_conversions(project):
    project.write("a.csv", "x (m),y (m)\n0,0\n3000,4000\n")
    track = tracks_of(project, 'paths = "a.csv"\nunits = { distance = "km" }')["a"]
    assert track.measure.distance_along(track.x, track.y)[-1] == 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "nothing says where the tracks are"),
        ('paths = "."\nformat = "mgd7"', 'Did you mean "mgd77"'),
        ('paths = "."\nformat = "gone.fmt"', "was not found"),
        ('paths = "."\nformat = "xyz"\ncolumns = ["x", "y"]', "has its own columns"),
        ('paths = "."\nformat = { fields = [{ name = "x" }, { name = "y", scal = 2 }] }', '"scale"'),
        ('paths = "."\nformat = { fields = [{ name = "x" }] }', "no fields give the position"),
        ('gmt_directory = "."', "is not a TAG directory"),
        ('paths = "http://localhost/a.nc"\nformat = "netcdf"', "is a URL"),
    ],
)
def test_faults_are_found_by_check(project, keys, words):
    project.write("a.xyz", ROWS)
    (fault,) = project.faults(f'[tags.t]\n{keys}\n[cruises.all]\ntag = "t"\n{EXTRACT}')
    assert words in str(fault)


@pytest.mark.parametrize("name", ["all.nc", "all.parquet"])
def test_what_extract_saves_is_read_back_as_the_same_tracks(project, gmt, name):
    write_survey(project)
    init(project, gmt)
    project.run(JOB + EXTRACT + f'save = "{name}"')
    (project.output / name).rename(project.folder / name)
    before, after = tracks_of(project, 'gmt_directory = "T"'), tracks_of(project, f'paths = "{name}"')
    assert list(after) == list(before)
    for track in before.values():
        assert list(after[track.name].columns) == list(track.columns)
        assert_array_equal(list(after[track.name].columns.values()), list(track.columns.values()))


def test_foreign_netcdf_is_understood_by_its_cf_attributes(project):
    with netCDF4.Dataset(project.folder / "fleet.nc", "w", format="NETCDF3_CLASSIC") as dataset:
        for dimension, size in {"obs": 4, "ship": 2, "letters": 3}.items():
            dataset.createDimension(dimension, size)
        for name, values, attributes in (
            ("gps_e", [1, 2, 3, 4], {"standard_name": "longitude"}),
            ("gps_n", [5, 6, 7, 8], {"units": "degrees_north"}),
            ("TIME", [0, 0, 0.5, 0.5], {"units": "days since 1970-1-2 0:0:0"}),
            ("which", [0, 1, 0, 1], {"instance_dimension": "ship"}),
        ):
            dataset.createVariable(name, "f4", "obs").setncatts(attributes)
            dataset[name][:] = values
        dataset.createVariable("id", "S1", ("ship", "letters")).cf_role = "trajectory_id"
        dataset["id"][:] = np.array([list("ab "), list("cde")], "S1")
    tracks = tracks_of(project, 'paths = "."\nformat = "netcdf"')
    assert list(tracks) == ["ab", "cde"]
    assert_allclose(list(tracks["cde"].columns.values()), [[2, 4], [6, 8], [86400, 129600]])
    assert not len(tracks["cde"].breaks)


def test_parquet_columns_are_chosen_and_split_by_a_numeric_column(project):
    frame = pl.DataFrame(
        {"Longitude": [1, 2, 3], "Latitude": [4, 5, 6], "TMI": [7, -9, 8], "line": [10, 10, 20]}
    )
    frame.write_parquet(project.folder / "a.parquet")
    tracks = tracks_of(project, 'paths = "."\ncolumns = { mag = "TMI" }\ntrack_column = "line"\nmissing = -9')
    assert list(tracks) == ["10", "20"]
    assert_array_equal(
        [tracks["10"].columns[name] for name in ("lon", "lat", "mag")], [[1, 2], [4, 5], [7, np.nan]]
    )


def test_a_grid_is_not_taken_for_a_track(project, shared):
    grid = next((shared / "data/grids").glob("HI_topo*"))
    with pytest.raises(XprocError, match="holds a grid"):
        tracks_of(project, f'paths = "{grid}"\nformat = "netcdf"')
    project.write("data/relief.nc", grid.read_bytes())
    project.track("a", [(0, 0, 1)])
    assert list(tracks_of(project, 'paths = "data"')) == ["a"]


def test_files_name_their_tracks(project):
    for folder, z in (("old", 1), ("new", 2)):
        project.track("a", [(200, 0, z)], folder=folder)
    tracks = tracks_of(project, 'paths = "old"\nfiles = { "new/a" = "new/a.csv" }\nlongitudes = "as-read"')
    assert {name: (track.x[0], track.columns["z"][0]) for name, track in tracks.items()} == {
        "a": (200, 1),
        "new/a": (200, 2),
    }
    assert list(tracks_of(project, 'paths = "old"\nfiles = { b = "old/a.csv" }')) == ["b"]
