"""Grid files: what we read, and what GMT, xarray and GDAL make of what we write."""

import json
import subprocess
from dataclasses import replace

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from tests.grids.fields import transform, transform_job
from xproc import notices
from xproc.errors import XprocError
from xproc.formats.grid_input import read_grid
from xproc.formats.grid_options import GridOptions
from xproc.formats.grid_output import write_grid
from xproc.grids.crs import described
from xproc.grids.grid import Grid, Nodes

Z = GridOptions(variable="z")
VALUES = np.arange(12, dtype=np.float32).reshape(3, 4)


def foreign(path, values=VALUES, axes=None, model="NETCDF3_CLASSIC", coordinate=None, **attributes):
    """A file as another program might write it."""
    axes = axes or {"y": [10, 20, 30], "x": [1, 2, 3, 4]}
    with netCDF4.Dataset(path, "w", format=model) as dataset:
        for name, positions in axes.items():
            dataset.createDimension(name, len(positions))
            dataset.createVariable(name, "f8", (name,))[:] = positions
            dataset[name].setncatts(coordinate or {})
        dataset.createVariable("first", "f4", tuple(axes))[:] = 7
        z = dataset.createVariable("z", values.dtype, tuple(axes), fill_value=attributes.pop("fill", None))
        z[:] = values
        z.setncatts(attributes)
    return path


def test_real_grids_are_read_as_gmt_reads_them(shared, gmt, tmp_path):
    for path in sorted((shared / "data" / "grids").iterdir()):
        grid = read_grid(path)
        nodes, info = grid.nodes, [float(word) for word in gmt("grdinfo", "-Cn", path).split()]
        assert [nodes.west, nodes.east, nodes.south, nodes.north] == pytest.approx(info[:4])
        assert [nodes.columns, nodes.rows, nodes.pixel, nodes.geographic] == info[8:]
        gmt("grd2xyz", path, "-ZBLf", "->values")
        expected = np.fromfile(tmp_path / "values", np.float32).reshape(nodes.shape)
        np.testing.assert_allclose(grid.values, expected, atol=2e-7 * np.nanmax(np.abs(expected)))


def test_gmt_3_layout_with_pixels(gmt, tmp_path):
    gmt("grdmath", "-R0/4/0/3", "-I1", "-r", "X", "Y", "10", "MUL", "ADD", "=", "old.grd=cf")
    grid = read_grid(tmp_path / "old.grd")
    assert grid.nodes == Nodes(0, 4, 0, 3, 4, 3, pixel=True)
    assert np.array_equal(grid.values, grid.nodes.x + 10 * grid.nodes.y[:, None])


@pytest.mark.parametrize(
    ("stored", "axes"),
    [
        (VALUES[::-1], {"y": [30, 20, 10], "x": [1, 2, 3, 4]}),
        (VALUES[:, ::-1], {"y": [10, 20, 30], "x": [4, 3, 2, 1]}),
        (VALUES.T, {"x": [1, 2, 3, 4], "y": [10, 20, 30]}),
        (VALUES.T, {"east": [1, 2, 3, 4], "north": [10, 20, 30]}),
        (VALUES.T, {"x": [1, 2, 3, 4], "row": [10, 20, 30]}),
        (VALUES[None], {"time": [0], "y": [10, 20, 30], "x": [1, 2, 3, 4]}),
    ],
)
def test_any_order_of_rows_and_columns(tmp_path, stored, axes):
    grid = read_grid(foreign(tmp_path / "a.nc", stored, axes, coordinate={"units": "kilometres"}), Z)
    assert grid.nodes == Nodes(1, 4, 10, 30, 4, 3, unit="km")
    assert np.array_equal(grid.values, VALUES)


def test_packing_and_gaps(tmp_path):
    keys = {"fill": 1, "missing_value": np.int16(2), "scale_factor": 0.5, "add_offset": 100.0}
    values = read_grid(foreign(tmp_path / "a.nc", VALUES.astype("i2"), **keys), Z).values
    np.testing.assert_array_equal(values[0], [100, np.nan, np.nan, 101.5])


def test_guesses_are_reported(tmp_path):
    with notices.collecting() as raised:
        grid = read_grid(foreign(tmp_path / "a.nc", axes={"y": [5, 15, 25], "x": [0.5, 1.5, 2.5, 3.5]}))
    assert (grid.name, grid.nodes) == ("first", Nodes(0, 4, 0, 30, 4, 3, pixel=True))
    assert ["several grids" in raised[0].message, "taken as pixel" in raised[1].message] == [True, True]


def test_the_job_overrules_the_file(project):
    foreign(project.folder / "in.nc")
    keys = 'variable = "z"\ngeographic = true\nregistration = "pixel"\n'
    keys += 'missing = 5\nscale = 2\noffset = 1\nunit = "nT"'
    grid = transform(project, "", declared=keys)
    assert (grid.nodes, grid.unit) == (Nodes(0.5, 4.5, 5, 35, 4, 3, True, True), "nT")
    np.testing.assert_allclose(grid.values, np.where(VALUES == 5, np.nan, 2 * VALUES + 1), atol=1e-5)
    assert 'Did you mean "first"' in project.error(transform_job("", declared='variable = "frist"'))
    assert "grid_nodes = 11" in project.error("[limits]\ngrid_nodes = 11\n" + transform_job(""))


@given(
    shape=st.tuples(st.integers(2, 300), st.integers(2, 300)),
    corner=st.floats(-80, 0),
    span=st.floats(1e-3, 80),
    pixel=st.booleans(),
    unit=st.sampled_from(["degrees", "", "m", "km", "ft", "survey-ft", "mile", "nmi"]),
    level=st.sampled_from([0, 1, 9]),
)
def test_round_trip(tmp_path_factory, shape, corner, span, pixel, unit, level):
    is_angle = unit == "degrees"
    nodes = Nodes(
        corner, corner + span, corner, corner + span, *shape, pixel, is_angle, "" if is_angle else unit
    )
    values = np.random.default_rng(1).normal(size=nodes.shape).astype(np.float32)
    values[values > 1] = np.nan
    grid, path = Grid(values, nodes, "Schwere", "µGal", "Küste"), tmp_path_factory.getbasetemp() / "trip.nc"
    write_grid(grid, level, path, {})
    again = read_grid(path)
    assert replace(again, values=None) == replace(grid, values=None)
    np.testing.assert_array_equal(again.values, values)


@pytest.mark.parametrize("pixel", [False, True])
@pytest.mark.parametrize("crs", ["EPSG:32754", "EPSG:4326", ""])
def test_gmt_xarray_and_gdal_read_what_we_write(tmp_path, gmt, pixel, crs):
    system, path = described(crs) if crs else None, tmp_path / "a.nc"
    placed = (system.geographic, system.unit, system.wkt) if system else ()
    nodes = Nodes(170, 194, -12, 0, 4, 3, pixel, *placed)
    write_grid(Grid(VALUES, nodes, "faa", "mGal/m"), 3, path, {})

    info = [float(word) for word in gmt("grdinfo", "-Cn", path).split()]
    assert info == [170, 194, -12, 0, 0, 11, nodes.dx, nodes.dy, 4, 3, pixel, nodes.geographic]
    assert np.loadtxt(gmt("grd2xyz", path).splitlines())[0].tolist() == [nodes.x[0], nodes.y[-1], 8]

    with xarray.open_dataset(path) as dataset:
        assert dataset.z.sel(dict(zip(dataset.z.dims, (nodes.y[-1], nodes.x[0]), strict=True))) == 8
        assert dataset.z.units == "mGal/m"

    gdal = json.loads(subprocess.check_output(["gdalinfo", "-json", path]))
    corner = nodes.x[0] - nodes.dx / 2, nodes.y[-1] + nodes.dy / 2
    assert gdal["geoTransform"] == pytest.approx([corner[0], nodes.dx, 0, corner[1], 0, -nodes.dy])
    assert subprocess.check_output(["gdallocationinfo", "-valonly", path, "0", "0"]).strip() == b"8"
    if crs:
        assert pyproj.CRS(gdal["coordinateSystem"]["wkt"]).to_string() == crs
        gmt("grdfft", path, "-C1", "-Gback.nc")
        assert pyproj.CRS(read_grid(tmp_path / "back.nc").nodes.crs).to_string() == crs


@pytest.mark.parametrize(
    "model", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_a_truncated_file_is_refused(tmp_path, model):
    path = foreign(tmp_path / "a.nc", model=model, units="µGal")
    whole = path.read_bytes()
    assert read_grid(path, Z).unit == "µGal"
    for length in [*range(0, len(whole), len(whole) // 25), len(whole) - 4]:
        path.write_bytes(whole[:length])
        with pytest.raises(XprocError, match=r"a\.nc: .*(cut short|not a netCDF)"):
            read_grid(path, Z)


def test_a_mangled_file_gives_a_grid_or_a_clear_error(tmp_path):
    whole, random = foreign(tmp_path / "a.nc", scale_factor=2.0).read_bytes(), np.random.default_rng(1)
    refused = 0
    for trial in range(300):
        mangled = bytearray(whole)
        mangled[random.integers(len(whole))] ^= 1 << random.integers(4)
        (path := tmp_path / f"{trial}.nc").write_bytes(mangled)
        try:
            assert read_grid(path, Z).values.ndim == 2
        except XprocError:
            refused += 1
    assert refused > 50


def test_files_that_are_not_grids(tmp_path):
    netCDF4.Dataset(tmp_path / "empty.nc", "w").close()
    foreign(tmp_path / "uneven.nc", axes={"y": [10, 20, 35], "x": [1, 2, 3, 4]})
    foreign(tmp_path / "row.nc", VALUES[:1], {"y": [10], "x": [1, 2, 3, 4]})
    for name, message in {
        "empty": "no grid here",
        "uneven": "not evenly spaced",
        "row": "two or more",
    }.items():
        with pytest.raises(XprocError, match=message):
            read_grid(tmp_path / f"{name}.nc")
