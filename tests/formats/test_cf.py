"""The CF conventions, as grids, tracks and tables are read and written."""

import json
import subprocess
from datetime import UTC, datetime

import netCDF4
import numpy as np
import polars as pl
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.grids.fields import transform
from xproc import notices
from xproc.errors import XprocError
from xproc.formats import catalogue
from xproc.formats.grid_input import holds_grid, read_grid
from xproc.formats.grid_options import GridOptions
from xproc.formats.stored_tracks import read_stored_tracks
from xproc.formats.table import Table, as_series
from xproc.formats.track_options import ReadOptions
from xproc.grids.crs import described
from xproc.grids.grid import Grid, Nodes

NAN = np.nan
EAST, NORTH, KM = {"units": "degrees_east"}, {"units": "degrees_north"}, {"units": "km"}
POSITION = {"lon": ("n", [1, 2, 3], EAST), "lat": ("n", [4, 5, 6], NORTH)}
AXES = {"x": ("x", [500, 501, 502], KM), "y": ("y", [6000, 6001], KM)}
FIELD = np.arange(6.0).reshape(2, 3)
UTM = pyproj.CRS("EPSG:32754")


@pytest.fixture
def write(tmp_path):
    def written(variables, model="NETCDF4", **overall):
        """Each variable, by its path, is (dimensions, values, attributes)."""
        with netCDF4.Dataset(tmp_path / "a.nc", "w", format=model) as dataset:
            dataset.setncatts(overall)
            for path, (dimensions, values, attributes) in variables.items():
                top = dataset.createGroup(path.split("/")[0]) if "/" in path else dataset
                for dimension, size in zip(dimensions.split(), np.shape(values), strict=True):
                    if dimension not in top.dimensions:
                        top.createDimension(dimension, size)
                variable = dataset.createVariable(path, np.asarray(values).dtype, dimensions.split())
                variable[...] = np.asarray(values)
                variable.setncatts(attributes)
        return tmp_path / "a.nc"

    return written


def tracks_in(path, **keys):
    return read_stored_tracks(path, ReadOptions(**keys))


def warnings_from(read, *arguments, **keys):
    with notices.collecting() as raised:
        read(*arguments, **keys)
    return " | ".join(map(str, raised))


def place_of(wkt, x, y):
    return pyproj.Proj(wkt)(x, y, inverse=True)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.float32([1, -8888, 500]), {"valid_range": np.float32([-500, 500])}, [1, NAN, 500]),
        (np.float32([0.1, 0.2, 0.3]), {"valid_max": 0.2}, [0.1, 0.2, NAN]),
        (np.int16([10, 3001, 30]), {"valid_max": np.int16(3000), "scale_factor": 0.1}, [1, NAN, 3]),
        (np.int16([900, 5000, 5001]), {"valid_range": [0.0, 500.0], "scale_factor": 0.1}, [90, 500, NAN]),
        (np.int16([1, 2, 3]), {"valid_min": "2", "add_offset": "0.5"}, [NAN, 2.5, 3.5]),
        (np.float32([1, -999.9, 3]), {"missing_value": "-999.9f"}, [1, NAN, 3]),
        (np.float32([1, 2, 3]), {"missing_value": [1, 3]}, [NAN, 2, NAN]),
        (np.int8([1, -2, -1]), {"_Unsigned": "true", "valid_range": np.int8([0, -2])}, [1, 254, NAN]),
        (np.int8([100, 1, 2]), {"scale_factor": np.int8(2)}, [200, 2, 4]),
        (np.float64([1, netCDF4.default_fillvals["f8"], 3]), {}, [1, NAN, 3]),
    ],
)
def test_tracks_and_grids_have_the_same_values_and_gaps(write, stored, attributes, expected):
    (track,) = tracks_in(write(POSITION | {"z": ("n", stored, attributes)}))
    assert_allclose(track.columns["z"], expected, rtol=1e-6)
    grid = read_grid(write(AXES | {"z": ("y x", np.array([stored, stored]), attributes)}))
    assert_allclose(grid.values[1], expected, rtol=1e-6)


def test_invalid_values_are_counted_but_declared_gaps_are_not(write):
    path = write(POSITION | {"z": ("n", [1, 7, -9], {"valid_range": [0, 5], "missing_value": -9})})
    assert warnings_from(tracks_in, path).endswith("valid range, read as missing: 1 in a.nc")


def test_undeclared_dummies_in_a_grid(write):
    path = write(AXES | {"z": ("y x", np.float32([[1, -1e32, 2], [3, 4, -9999]]), {})})
    assert_array_equal(read_grid(path).values, [[1, NAN, 2], [3, 4, -9999]])
    assert "taken as gaps" in (said := warnings_from(read_grid, path))
    assert "-9999" in said


@pytest.mark.parametrize(
    ("unit", "calendar", "count"),
    [
        ("days since 0001-01-01", "standard", 737426.25),
        ("days since 1-1-1 0:0:0", "proleptic_gregorian", 737424.25),
        ("hours since 20191231", "", 30),
        ("hours since 2019-12-19", "julian", 6),
        ("hours since 2020-1-1 00:00:00.0 -6:00", "", 0),
        ("Minutes since 2020-01-01T11:30:00+0530", "Gregorian", 0),
        ("seconds since 2020-01-01 06:00:00 0", "", 0),
        ("microseconds since 2020-01-01 05:59:59.5 UTC", "", 500_000),
    ],
)
def test_calendars_and_zones(write, unit, calendar, count):
    path = write(POSITION | {"obs_t": ("n", [count] * 3, {"units": unit, "calendar": calendar})})
    assert tracks_in(path)[0].time[0] == datetime(2020, 1, 1, 6, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"units": "days since 2000-01-01", "calendar": "360_day"}, "360_day"),
        ({"units": "months since 2000-01-01"}, "time_unit"),
    ],
)
def test_times_that_are_no_real_instants_are_refused(write, attributes, words):
    with pytest.raises(XprocError, match=words):
        tracks_in(write(POSITION | {"time": ("n", [0, 1, 2], attributes)}))


@pytest.mark.parametrize(
    ("east", "north", "size", "names"),
    [
        ({"units": "degreeE"}, {"units": "degrees_N"}, 1, ["lon", "lat"]),
        ({"axis": "X"}, {"axis": "Y"}, 1, ["x", "y"]),
        (
            {"standard_name": "longitude", "units": "radians"},
            {"standard_name": "latitude", "units": "rad"},
            np.pi / 180,
            ["lon", "lat"],
        ),
    ],
)
def test_positions_known_by_an_attribute_alone(write, east, north, size, names):
    (track,) = tracks_in(write({"a": ("n", [size, 2 * size], east), "b": ("n", [0, size], north)}))
    assert list(track.columns) == names
    assert_allclose([track.x, track.y], [[1, 2], [0, 1]])


def test_the_position_is_that_which_the_data_name(write):
    variables = {"lon_raw": ("n", [7, 8, 9], EAST), "lon_fit": POSITION["lon"], "lat": POSITION["lat"]}
    assert "could each be the lon" in warnings_from(tracks_in, write(variables))
    path = write(variables | {"z": ("n", [0, 0, 0], {"coordinates": "lon_fit lat"})})
    assert (tracks_in(path)[0].x.tolist(), warnings_from(tracks_in, path)) == ([1, 2, 3], "")


def test_altimetry_in_groups(write):
    path = write(
        {f"data_01/{name}": variable for name, variable in POSITION.items()}
        | {f"data_01/{name}": ("n", [k] * 3, {}) for k, name in enumerate(["ku/ssha", "ku/swh", "c/swh"])}
        | {"data_20/lon": ("n", [1, 1.5], EAST), "data_20/lat": ("n", [4, 4.5], NORTH)}
        | {"data_20/ku/swh": ("n", [8, 9], {})}
    )
    (track,) = tracks_in(path)
    assert {name: its[0] for name, its in track.columns.items()} == {
        "lon": 1, "lat": 4, "ssha": 0, "ku_swh": 1, "c_swh": 2,
    }  # fmt: skip
    assert "data_20/lon" in warnings_from(tracks_in, path)
    columns = {"lon": "data_20/lon", "lat": "data_20/lat", "h": "ku/swh"}
    (track,) = tracks_in(path, columns=columns)
    assert_array_equal([track.x, track.y, track.columns["h"]], [[1, 1.5], [4, 4.5], [8, 9]])
    assert warnings_from(tracks_in, path, columns=columns) == ""


def test_real_altimetry_at_both_rates(shared):
    (path,) = (shared / "data/field").glob("JA1*")
    assert not holds_grid(path)
    ssha = tracks_in(path)[0].columns["ssha"]
    assert (len(ssha), np.isfinite(ssha).sum()) == (2240, 1844)
    assert np.nanmean(ssha) == pytest.approx(0.0051095, abs=1e-7)
    (fast,) = tracks_in(path, columns={"lon": "lon_20hz", "lat": "lat_20hz", "tide": "ocean_tide_sol1"})
    with netCDF4.Dataset(path) as dataset:
        timed = ~np.ma.getmaskarray(dataset["time_20hz"][:])
        assert_allclose(fast.y, dataset["lat_20hz"][:].filled(NAN)[timed])
        tide = np.repeat(dataset["ocean_tide_sol1"][:].filled(NAN), timed.sum(axis=1))
    assert_allclose(fast.columns["tide"], tide)
    assert (np.diff(fast.time) > 0).all()


def test_each_row_of_an_array_is_a_trajectory(write):
    variables = {"lon": ("k n", [[1, 2], [3, NAN]], EAST), "lat": ("k n", [[4, 5], [6, NAN]], NORTH)}
    tracks = tracks_in(write(variables | {"id": ("k", [7, 9], {"cf_role": "trajectory_id"})}))
    assert {track.name: track.y.tolist() for track in tracks} == {"7": [4, 5], "9": [6]}
    assert [track.name for track in tracks_in(write(variables, featureType="trajectory"))] == ["a_1", "a_2"]


def test_coordinates_and_bounds_are_not_the_grid(write):
    path = write(
        {
            "g/row": ("row", [1, 0], {"axis": "Y", "bounds": "edges"}),
            "g/edges": ("row two", [[1.5, 0.5], [0.5, -0.5]], {}),
            "g/two": ("two", [0, 1], {}),
            "g/across": ("column", [0, 1, 2], {"standard_name": "projection_x_coordinate"}),
            "g/angle": ("row column", FIELD + 9, {}),
            "g/fields/faa": ("column row", FIELD.T, {"coordinates": "../angle"}),
        }
    )
    assert (holds_grid(path), warnings_from(read_grid, path)) == (True, "")
    assert_array_equal(read_grid(path).values, FIELD[::-1])


@pytest.mark.parametrize(("order", "axis"), [("h y x", 0), ("y h x", 1), ("y x h", 2)])
def test_a_key_picks_a_level(write, order, axis):
    path = write(AXES | {"h": ("h", [0, 5], KM), "z": (order, np.stack([FIELD, -FIELD], axis), {})})
    assert_array_equal(read_grid(path, GridOptions(level=2)).values, -FIELD)
    for level in (None, 3):
        with pytest.raises(XprocError, match=r'"h", at 0, 5 km. Pick one with `level`, from 1 to 2'):
            read_grid(path, GridOptions(level=level))


def test_a_job_picks_a_level(project, write):
    path = write(AXES | {"z": ("h y x", np.stack([FIELD, -FIELD]), {})})
    path.rename(project.folder / "in.nc")
    assert_allclose(transform(project, "", declared="level = 2").values, -FIELD, atol=1e-5)


@pytest.mark.parametrize(
    ("lon", "bounds"),
    [([179, 180, -179], (179, 181)), ([359, 0, 1], (-1, 1)), ([-179, 180, 179], (179, 181))],
)
def test_longitudes_that_jump(write, lon, bounds):
    z = np.sin(np.radians([lon, lon]))
    grid = read_grid(write({"a": ("a", lon, EAST), "b": ("b", [0, 1], NORTH), "z": ("b a", z, {})}))
    assert (grid.nodes.west, grid.nodes.east) == bounds
    assert_allclose(grid.values[0], np.sin(np.radians(grid.nodes.x)), atol=1e-7)


@pytest.mark.parametrize(("step", "unit"), [(1000, "metres"), (10, "100 m"), (1, "")])
def test_axes_in_two_units(write, step, unit):
    nodes = read_grid(write(AXES | {"y": ("y", [0, step], {"units": unit}), "z": ("y x", FIELD, {})})).nodes
    assert (nodes.dx, nodes.dy, nodes.unit) == (1, 1, "km")


@pytest.mark.parametrize(
    ("named", "stated", "key"),
    [
        ("crs", UTM.to_cf(), None),
        ("other: lat lon crs: x y", UTM.to_cf(), None),
        ("crs", {"epsg_code": "EPSG:32754"}, None),
        ("crs", UTM.to_cf() | {"crs_wkt": "", "false_easting": 500, "false_northing": 1e4}, None),
        ("crs", UTM.to_cf() | {"crs_wkt": ""}, None),
        ("gone", {}, "EPSG:32754"),
    ],
)
def test_a_grid_in_km_lies_where_its_system_says(write, named, stated, key):
    mappings = {"other": ("", 0, pyproj.CRS(4326).to_cf()), "crs": ("", 0, stated)}
    path = write(AXES | mappings | {"z": ("y x", FIELD, {"grid_mapping": named})})
    with notices.collecting() as raised:
        nodes = read_grid(path, GridOptions(crs=key)).nodes
    assert (nodes.unit, raised) == ("km", [])
    assert place_of(nodes.crs, nodes.west, nodes.south) == pytest.approx(place_of(UTM, 5e5, 6e6))


def test_a_mapping_that_cannot_be_had_is_reported(write):
    for name, words in (("gone", '"gone" is not in the file'), ("crs", "not understood")):
        variables = {"crs": ("", 0, {"grid_mapping_name": "?"}), "z": ("y x", FIELD, {"grid_mapping": name})}
        assert words in warnings_from(read_grid, write(AXES | variables))


@pytest.mark.parametrize("code", [32754, 2263, 3031, 8857, 5513, 27572])
def test_gdal_and_cf_place_a_saved_grid_in_km(tmp_path, code):
    nodes = Nodes(500, 502, 1000, 1001, 3, 2, unit="km", crs=described(f"EPSG:{code}").wkt)
    catalogue.write_grid(Grid(FIELD.astype("f4"), nodes), 0, path := tmp_path / "a.nc", {})
    size = pyproj.CRS(code).axis_info[0].unit_conversion_factor
    expected = pytest.approx(place_of(f"EPSG:{code}", 5e5 / size, 1001e3 / size), abs=1e-4)
    gdal = json.loads(subprocess.check_output(["gdalinfo", "-json", path]))
    west, dx, _, north, _, dy = gdal["geoTransform"]
    assert place_of(gdal["coordinateSystem"]["wkt"], west + dx / 2, north + dy / 2) == expected
    with netCDF4.Dataset(path, "a") as dataset:
        if "grid_mapping_name" in dataset["crs"].ncattrs():
            del dataset["crs"].crs_wkt, dataset["crs"].spatial_ref
        else:
            assert code in (8857, 5513, 27572)
    assert place_of(read_grid(path).nodes.crs, 500, 1001) == expected


def projected_table():
    frame = pl.DataFrame({"cruise": ["a", "a"], "x": [500.0, 501], "y": [6000.0, 6001], "vel": [NAN, 2]})
    frame = frame.with_columns(as_series("time", np.arange(2.0), is_time=True))
    units = {"x": "km", "y": "km", "vel": "nmi/h"}
    return Table((frame,), units, (("a", 2),), crs=described("EPSG:32754").wkt)


@pytest.mark.parametrize("name", ["a.nc", "a.parquet"])
def test_projected_tracks_keep_their_system(tmp_path, name):
    catalogue.write_table(projected_table(), tmp_path / name, {})
    (track,) = tracks_in(tmp_path / name)
    assert track.units == projected_table().units
    assert place_of(track.crs, track.x[0], track.y[0]) == pytest.approx(place_of(UTM, 5e5, 6e6))
    assert_array_equal(track.columns["vel"], [NAN, 2])


def test_parquet_holds_nulls(tmp_path):
    catalogue.write_table(projected_table(), tmp_path / "a.parquet", {})
    assert pl.read_parquet(tmp_path / "a.parquet")["vel"].to_list() == [None, 2]


def test_saved_files_keep_the_rules_that_a_cf_checker_tries(tmp_path):
    catalogue.write_table(projected_table(), tmp_path / "table.nc", {})
    nodes = Nodes(0, 2, 0, 1, 3, 2, unit="m", crs=described("EPSG:3031").wkt)
    catalogue.write_grid(Grid(FIELD.astype("f4"), nodes, unit="deg"), 3, tmp_path / "grid.nc", {})
    with netCDF4.Dataset(tmp_path / "table.nc") as table, netCDF4.Dataset(tmp_path / "grid.nc") as grid:
        for file, data in ((table, table["vel"]), (grid, grid["z"])):
            assert file.Conventions == "CF-1.8"
            assert all((file.title, file.history))
            assert all(its.long_name for its in file.variables.values() if its.ndim)
            assert file[data.grid_mapping].grid_mapping_name
            assert file["x"].standard_name == "projection_x_coordinate"
        assert (table["vel"].units, grid["z"].units) == ("nautical_mile/h", "degree")
        assert set(table["vel"].coordinates.split()) == {"time", "x", "y"}
        assert grid["z"].actual_range.dtype == grid["z"].dtype
        assert grid["crs"].latitude_of_projection_origin == -90


@pytest.mark.parametrize("model", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("names", ["a", "ab"])
def test_a_classic_file_of_records_is_checked_before_the_library_opens_it(tmp_path, model, names):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=model) as dataset:
        dataset.createDimension("n", None)
        for name in names:
            dataset.createVariable(name, "i2", "n")[:] = [1, 2, 3]
    assert catalogue.read_table(path, ReadOptions()).whole()["a"].to_list() == [1, 2, 3]
    whole, count = path.read_bytes(), 12 if model == "NETCDF3_CLASSIC" else 20
    for damaged in (whole[:-3], whole[:count] + b"\x20\x09" + whole[count + 2 :]):
        path.write_bytes(damaged)
        with pytest.raises(XprocError, match="damaged or cut short"):
            catalogue.read_table(path, ReadOptions())
