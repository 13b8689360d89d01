"""Grids in other formats than netCDF. GDAL's tools, or the format's specification, make each file."""

import gzip
import json
import struct
import subprocess
import zlib
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio

from xproc import limits, notices, read_results
from xproc.errors import XprocError
from xproc.formats import catalogue
from xproc.formats.grid_options import GridOptions
from xproc.grids.crs import described
from xproc.grids.grid import Grid, Nodes

VALUES = np.array([[1, 2, 3, 4], [5, np.nan, 7, 8], [9, 10, 11, 12]])
X, Y = [500_000, 500_010, 500_020, 500_030], [6_000_000, 6_000_020, 6_000_040]
UTM = "-a_srs EPSG:32754"
COPY = """
[grids.g]
file = "{}"
[steps.copy]
do = "transform"
grid = "g"
operations = [{{ op = "scale", factor = 1 }}]
padding = "none"
save = "{}"
"""


def as_text(rows, gap="-99"):
    return "".join(" ".join(f"{value:g}" for value in row) + "\n" for row in rows).replace("nan", gap)


ESRI = "NCOLS 4\nNROWS 3\nXLLCENTER 500000\nYLLCENTER 6000000\nDX 10\nDY 20\nNODATA_VALUE -99\n"
GXF = "A comment\n#POINTS\n{}\n#ROWS\n{}\n#PTSEPARATION\n{}\n#RWSEPARATION\n{}\n"
GXF += "#XORIGIN\n500000\n#YORIGIN\n6e6\n"
TEXTS = {
    "esri": ESRI + as_text(VALUES[::-1]),
    "surfer": "DSAA\n4 3\n500000 500030\n6000000 6000040\n1 12\n" + as_text(VALUES, "1.70141e38"),
    "gxf": GXF.format(4, 3, 10, 20) + "#DUMMY\n-99.0\n#GRID\n" + as_text(VALUES.reshape(-1, 2)),
}
CONVERSIONS = {
    "geotiff": ("a.tif", "-co COMPRESS=LZW"),
    "bigtiff": ("a.tif", "-co BIGTIFF=YES -co ENDIANNESS=BIG"),
    "world-file": ("a.tif", "-co PROFILE=BASELINE -co TFW=YES"),
    "aux-xml": ("a.tif", "-co PROFILE=BASELINE"),
    "packed": ("a.tif", "-ot Int16 -scale 0 1 -10 -8 -a_scale 0.5 -a_offset 5"),
    "inner-mask": ("a.tif", "-a_nodata none -mask mask --config GDAL_TIFF_INTERNAL_MASK YES"),
    "outer-mask": ("a.tif", "-a_nodata none -mask mask --config GDAL_TIFF_INTERNAL_MASK NO"),
    "surfer-text": ("a.grd", "-of GSAG"),
    "surfer-6": ("a.grd", "-of GSBG"),
    "surfer-7": ("a.grd", "-of GS7BG"),
    "esri": ("a.grd", "-of AAIGrid"),
    "er-mapper": ("a.ers", "-of ERS"),
}


def gdal(*words, cwd=None):
    return subprocess.run(list(map(str, words)), cwd=cwd, check=True, capture_output=True, text=True).stdout


def converted(project, name, options=""):
    source = project.write(
        "source/a.asc",
        ESRI.replace("CENTER 500000", "CORNER 499995").replace("CENTER 6000000", "CORNER 5999990")
        + as_text(VALUES[::-1]),
    )
    gdal("gdal_translate", "-ot", "Float32", *options.split(), source, name, cwd=project.folder)
    return project.folder / name


def read(path, warning=None, **options):
    with notices.collecting() as raised:
        grid = catalogue.read_grid(path, GridOptions(**options))
    assert [warning in notice.message for notice in raised] == [True] if warning else not raised, raised
    return grid


def assert_planted(grid, values=VALUES):
    np.testing.assert_array_equal(grid.values, values)
    np.testing.assert_allclose([*grid.nodes.x, *grid.nodes.y], X + Y, rtol=0, atol=1e-6)


def assert_in_zone_54(grid):
    to_degrees = pyproj.Transformer.from_crs(grid.nodes.crs, "EPSG:4326", always_xy=True)
    assert to_degrees.transform(500_000, 10_000_000) == pytest.approx((141, 0))
    assert grid.nodes.unit == "m"


@pytest.mark.parametrize("kind", CONVERSIONS)
def test_what_gdal_writes(project, kind):
    name, options = CONVERSIONS[kind]
    path = converted(project, name, f"{UTM} {options}")
    assert_planted(grid := read(path))
    assert_in_zone_54(grid)
    assert grid.nodes.pixel == ("surfer" not in kind)
    beside = {file for file in project.folder.iterdir() if file.is_file()} - {path}
    assert set(catalogue.companions(path, catalogue.recognised(path))) == beside


@pytest.mark.parametrize("kind", ["geotiff", "surfer-text", "surfer-6", "surfer-7", "esri", "er-mapper"])
def test_cut_off_and_too_large_files_are_named(project, kind):
    path = converted(project, *CONVERSIONS[kind])
    with limits.applying(limits.Limits(grid_nodes=11)), pytest.raises(XprocError, match="grid_nodes"):
        read(path)
    data = path.with_suffix("") if kind == "er-mapper" else path
    whole = data.read_bytes()
    for kept in (len(whole) - (40 if kind == "surfer-text" else 12), len(whole) // 2, 10):
        data.write_bytes(whole[:kept])
        with pytest.raises(XprocError) as caught:
            read(path)
        assert caught.value.file == path


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").replace(".", ",").encode(),
        lambda text: text.replace(" ", ";").encode(),
        lambda text: text.replace(" ", ",").encode(),
    ],
)
def test_text_grids_however_they_were_saved(project, kind, save):
    assert_planted(read(project.write("a.txt", save(TEXTS[kind]))))
    assert_planted(read(project.write("b.grd.gz", gzip.compress(save(TEXTS[kind])))))


@pytest.mark.parametrize("kind", TEXTS)
def test_a_damaged_number_is_not_taken_for_zero(project, kind):
    text = TEXTS[kind].replace("\n9 10", "\n9 1O")
    with pytest.raises(XprocError, match='cannot read "1O"') as caught:
        read(project.write("a.grd", text))
    assert "1O" in text.split("\n")[caught.value.line - 1]
    with pytest.raises(XprocError, match="13 values"):
        read(project.write("a.grd", TEXTS[kind] + "5\n"))


@pytest.mark.parametrize("sense", [1, 2, 3, 4, -1, -2, -3, -4])
def test_gxf_from_any_corner(project, sense):
    """Standing on the first point and looking into the grid, a row of positive sense runs to the right."""
    first_row = {1: [1, 2, 3, 4], 2: [9, 5, 1], 3: [12, 11, 10, 9], 4: [4, 8, 12]}
    first_row |= {-1: [1, 5, 9], -2: [9, 10, 11, 12], -3: [12, 8, 4], -4: [4, 3, 2, 1]}
    turns = (np.rot90(side, k) for side in (VALUES, VALUES.T) for k in range(4))
    stored = next(rows for rows in turns if list(rows[0]) == first_row[sense])
    head = GXF.format(*((4, 3, 10, 20) if len(stored) == 3 else (3, 4, 20, 10)))
    assert_planted(
        read(project.write("a.gxf", f"{head}#SENSE\n{sense}\n#DUMMY\n-99\n#GRID\n{as_text(stored)}"))
    )


def test_gxf_transform_and_units(project):
    more = '#TRANSFORM\n0.5,100,"nT"\n#UNIT_LENGTH\nftUS,0.3048006096\n#TITLE\n"Total field"\n#GRID'
    grid = read(project.write("a.gxf", TEXTS["gxf"].replace("#GRID", more)))
    assert_planted(grid, VALUES / 2 + 100)
    assert (grid.unit, grid.nodes.unit, grid.title) == ("nT", "survey-ft", "Total field")


def test_compressed_gxf_as_gdal_reads_it(project):
    body = '%&%(&%~~\n""%)!!\n""%(&&%%\n'
    path = project.write("a.gxf", GXF.format(4, 3, 10, 20) + f"#TRANSFORM\n2 -1\n#GTYPE\n2\n#GRID\n{body}")
    expected = np.array([[1, 3, 90, 8099], [np.nan] * 4, [91, 91, 91, 0]]) * 2 - 1
    assert_planted(read(path), expected)
    with rasterio.open(path, driver="GXF") as dataset:
        np.testing.assert_array_equal(dataset.read(1)[::-2], expected[::2])


@pytest.mark.parametrize("name", ["WGS 84 / UTM zone 54S", "*Our own"])
def test_gxf_reference_system_by_name_or_by_parameters(project, name):
    system = f'"{name}"\n"WGS 84",6378137,0.08181919084,0\n"Transverse Mercator",0,141,0.9996,\\\n500000,1e7'
    text = TEXTS["gxf"].replace("#GRID", f"#UNIT_LENGTH\nm,1\n#MAP_PROJECTION\n{system}\n#GRID")
    assert_in_zone_54(read(project.write("a.gxf", text)))


def geosoft(kind="f4", dummy=-1e32, sense=1, is_compressed=False, rotation=0):
    stored = np.nan_to_num((VALUES - 1) * 4, nan=dummy).astype(f"<{kind}")
    stored, steps = (stored, (10, 20)) if sense == 1 else (stored.T, (20, 10))
    storage = stored.itemsize + 1024 * is_compressed, "uif".index(kind[0]), *stored.shape[::-1], sense
    head = struct.pack("<5i7d", *storage, *steps, X[0], Y[0], rotation, 1, 4).ljust(512, b"\0")
    if not is_compressed:
        return head + stored.tobytes()
    blocks = [bytes(16) + zlib.compress(vector.tobytes()) for vector in stored]
    sizes, count = [len(block) for block in blocks], len(blocks)
    starts = 528 + 12 * count + np.cumsum([0, *sizes[:-1]])
    return (
        head
        + struct.pack(f"<I3i{count}q{count}i", 0xF8E7D8C7, 2, count, 1, *starts, *sizes)
        + b"".join(blocks)
    )


@pytest.mark.parametrize(("sense", "is_compressed"), [(1, False), (-1, True)])
@pytest.mark.parametrize(
    ("kind", "dummy"),
    [
        ("u1", 255),
        ("i1", -127),
        ("u2", 65535),
        ("i2", -32767),
        ("i4", -2147483647),
        ("f4", -1e32),
        ("f8", -1e32),
    ],
)
def test_geosoft(project, kind, dummy, sense, is_compressed):
    content = geosoft(kind, dummy, sense, is_compressed)
    assert_planted(read(project.write("a.GRD", content)))
    for kept in (len(content) - 2, 520, 100):
        with pytest.raises(XprocError, match=r"a\.GRD"):
            read(project.write("a.GRD", content[:kept]))


@pytest.mark.parametrize("stated", ['wellknown_epsg="32754"', 'name="WGS 84 / UTM zone 54S"'])
def test_geosoft_reference_system(project, stated):
    path = project.write("a.grd", geosoft())
    project.write("a.grd.gi", b"\xd0\xcf")
    read(path, ".gi file")
    projection = (
        f'<georeference><projection type="PROJECTED" {stated}><units name="m"/></projection></georeference>'
    )
    xml = project.write("a.grd.xml", f'<geosoft xmlns="urn:geo"><dataset>{projection}</dataset></geosoft>')
    assert_in_zone_54(read(path))
    assert xml in catalogue.companions(path, catalogue.recognised(path))


def write_tiff(path, transform, bands=1):
    shape = {"width": 4, "height": 3, "count": bands, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", **shape, crs="EPSG:32754", transform=transform) as dataset:
        dataset.write(np.array([VALUES[::-1] + band for band in range(bands)]))
        dataset.descriptions = ["tmi", "rtp"][:bands]
    return path


COS = np.cos(np.radians(30))
NORTH_UP = rasterio.Affine(10, 0, 499_995, 0, -20, 6_000_050)


def test_a_rotated_grid_is_read_unturned_and_without_its_system(project):
    turned = rasterio.Affine(10 * COS, 10, X[0] - 5 * COS - 25, 5, -20 * COS, Y[0] - 2.5 + 50 * COS)
    for path in (write_tiff(project.folder / "a.tif", turned), project.write("a.grd", geosoft(rotation=30))):
        assert_planted(grid := read(path, "rotated by 30 degrees"))
        assert not grid.nodes.crs


def test_bands(project):
    path = write_tiff(project.folder / "a.tif", NORTH_UP, bands=2)
    assert_planted(read(path, "several bands"))
    assert_planted(read(path, level=2), VALUES + 1)
    assert_planted(read(path, variable="rtp"), VALUES + 1)
    with pytest.raises(XprocError, match='Did you mean "rtp"'):
        read(path, variable="rtq")


def test_pictures_and_tiffs_without_a_place_are_refused(project):
    with pytest.raises(XprocError, match="colours"):
        read(converted(project, "a.tif", "-ot Byte -b 1 -b 1 -b 1 -co PHOTOMETRIC=RGB"))
    with pytest.raises(XprocError, match="world file"):
        read(converted(project, "b.tif", "-co PROFILE=BASELINE --config GDAL_PAM_ENABLED NO"))


def test_icgem_with_a_column_of_heights(project):
    head = "longlimit_west 1\nlonglimit_east 4\nlatlimit_south 0\nlatlimit_north 2\nlatitude_parallels 3\n"
    head += "longitude_parallels 4\ngapvalue 999\n\n"
    head += "lon lat h gravity\n[deg.] [deg.] [meter] [mgal]\nend_of_head ==\n"
    rows = [(i + 1, j, 100 * j, VALUES[j, i]) for j in (2, 1, 0) for i in range(4)]
    grid = read(path := project.write("a.gdf", head + as_text(rows, "999")))
    np.testing.assert_array_equal(grid.values, VALUES)
    assert (grid.name, grid.unit, grid.nodes.geographic) == ("gravity", "mgal", True)
    assert list(read(path, variable="h").values[:, 0]) == [0, 100, 200]
    with pytest.raises(XprocError, match="not the nodes"):
        read(project.write("a.gdf", head + as_text([rows[1], *rows[1:]], "999")))


def test_no_file_leads_gdal_to_another_driver(project):
    """Each decoy is a virtual grid of a local file. GDAL on its own follows the ER Mapper header to one."""
    path = converted(project, "a.tif")
    gdal("gdal_translate", "-of", "VRT", path, virtual := project.folder / "v.vrt")
    header = converted(project, "a.ers", "-of ERS").read_text()
    led = project.write("b.ers", header.replace("ERStorage", 'Translated\nDataFile = "v.vrt"'))
    assert "v.vrt" in gdal("gdalinfo", led)
    outside = project.write("inner/c.ers", header.replace("ERStorage", 'ERStorage\nDataFile = "../a"'))
    disguised = project.write("d.tif", virtual.read_bytes())
    prefixed = project.write("e.tif", b"II*\0" + virtual.read_bytes())
    with rasterio.open(overviewed := write_tiff(project.folder / "f.tif", NORTH_UP), "r+") as dataset:
        dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(virtual))
    for decoy in (led, outside, disguised, prefixed, overviewed):
        with pytest.raises(XprocError, match=decoy.name):
            read(decoy)
    project.write("a.tif.msk", virtual.read_bytes())
    with pytest.raises(XprocError, match=r"a\.tif\.msk: cannot be read"):
        read(path)


def test_a_companion_is_an_input(project):
    converted(project, "a.ers", f"-of ERS {UTM}")
    job = COPY.format("a.ers", "copy.nc")
    project.run(job)
    project.write("a", (np.ones(12, "<f4") * 3).tobytes())
    project.run(job)
    assert (read_results(project.output).grid("copy").values == 3).all()
    assert '"a"' in (project.output / "xproc.lock").read_text()


def test_a_companion_is_not_overwritten(project):
    header = converted(project, "a.ers", f"-of ERS {UTM}").read_text()
    project.write("data/a.ers", header.replace("ERStorage", 'ERStorage\nDataFile = "values.tif"'))
    data = project.write("data/values.tif", values := (project.folder / "a").read_bytes())
    with pytest.raises(XprocError, match="input"):
        project.run(COPY.format("data/a.ers", "values.tif"), output=data.parent)
    assert data.read_bytes() == values


def test_er_mapper_without_a_place_is_not_read_upside_down(project):
    path = converted(project, "a.ers", f"-of ERS {UTM}")
    path.write_text(path.read_text().replace("Eastings", "MetersX").replace("Northings", "MetersY"))
    with pytest.raises(XprocError, match="where on the map"):
        read(path)


PLACES = {
    "utm": (Nodes(5e5, 500_030, 1e7 - 40, 1e7, 4, 3, unit="m", crs=described("EPSG:32754").wkt), (141, 0), 9),
    "km": (Nodes(500, 503, 9998, 10_000, 4, 3, unit="km", crs=described("EPSG:32754").wkt), (141, 0), 9),
    "pixel": (Nodes(10, 14, 50, 53, 4, 3, pixel=True, geographic=True), (13.9, 50.1), 4),
    "gridline": (Nodes(10, 13, 50, 52, 4, 3, geographic=True), (12.6, 50.6), 8),
    "past-180": (Nodes(200, 203, 50, 52, 4, 3, geographic=True), (-159, 52), 10),
}


@pytest.mark.parametrize("place", PLACES)
def test_gdal_puts_a_saved_geotiff_in_its_place(tmp_path, place):
    nodes, point, value = PLACES[place]
    grid = Grid(VALUES.astype("f4"), nodes, "anomalie é", "nT", "A map")
    catalogue.write_grid(grid, 3, path := tmp_path / "a.tif", {})
    assert float(gdal("gdallocationinfo", "-valonly", "-wgs84", path, *point)) == value
    assert json.loads(gdal("gdalinfo", "-json", path))["bands"][0]["unit"] == "nT"
    back = read(path)
    np.testing.assert_array_equal(back.values, VALUES)
    assert (back.name, back.unit, back.title) == ("anomalie é", "nT", "A map")
    turn = 360 * (place == "past-180")
    assert (
        replace(back.nodes, crs=nodes.crs, west=back.nodes.west + turn, east=back.nodes.east + turn) == nodes
    )
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("unit", ["", "m", "km", "ft", "survey-ft", "nmi", "mile"])
def test_a_saved_geotiff_keeps_a_bare_unit(tmp_path, unit):
    (folder := tmp_path / "a#b!d%20 é").mkdir()
    grid = Grid(VALUES.astype("f4"), Nodes(0, 3, 0, 2, 4, 3, unit=unit))
    catalogue.write_grid(grid, 0, folder / "a.tif", {})
    assert read(folder / "a.tif").nodes == grid.nodes


def test_a_saved_geotiff_is_reproducible_and_can_be_compared(project):
    write_tiff(project.folder / "a.tif", NORTH_UP)
    job = COPY.format("a.tif", "copy.tif")
    project.run(job, output=(before := project.folder / "before"))
    project.run(job)
    assert (before / "copy.tif").read_bytes() == (project.output / "copy.tif").read_bytes()
    project.run(job.replace("factor = 1", "factor = 2"))
    done = project.command("diff", before, project.output)
    assert "copy.tif: changed\n  z: 11 of 12 values differ, by up to 12" in done.stdout
