"""Format files, and the text, cards, binary and netCDF tracks that they describe."""

import struct
from contextlib import suppress

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.x2sys import fmt, rows_of, tracks_of
from xproc import notices
from xproc.errors import XprocError
from xproc.formats.described_tracks import read_described
from xproc.formats.record_format import RecordField, RecordFormat
from xproc.formats.track_options import ReadOptions
from xproc.formats.x2sys.fmt_file import fmt_text, read_fmt, stock_format

XY = "x a N 0 1 0 -\ny a N 0 1 0 -\n"
GMT_TYPES = {"c": "i1", "u": "u1", "h": "i2", "i": "i4", "l": "i8", "f": "f4", "d": "f8"}


def read(project, description, content, **options):
    format = read_fmt(project.write("own.fmt", description))
    (track,) = read_described(project.write("a.trk", content), format, ReadOptions(**options))
    return track


def test_numeric_time_is_seconds_not_a_year(project):
    track = read(project, XY + "time a N 0 1 0 -", "0 0 0\n1 1 7\n2 2 3600\n3 3 1600000000\n")
    assert_array_equal(track.time, [0, 7, 3600, 1.6e9])


def test_time_may_be_a_date_or_count_from_an_epoch(project):
    assert read(project, XY + "t a N 0 1 0 -", "0 0 1970-01-02T00:00:00.5\n").time == [86400.5]
    counted = read(project, XY + "rtime a N 0 1 0 -", "0 0 2\n", time_unit="h", time_epoch="1970-01-02")
    assert counted.time == [86400 + 7200]


def test_text_columns_get_their_proxy_scale_and_offset(project):
    description = "lon a N 0 1e-5 0 -\nlat a Y 9999999 1e-5 0 -\nz a Y -99 2 1 %.1f\n"
    track = read(project, description, "17010000 -2025000 1\n17060000 9999999 -99\n")
    assert_array_equal(
        [track.x, track.y, track.columns["z"]], [[170.1, 170.6], [-20.25, np.nan], [3, np.nan]]
    )
    assert track.formats == {"z": "%.1f"}


def test_blank_lines_and_comments_neither_end_nor_break_a_track(project):
    track = read(project, "#MULTISEG %\n" + XY, "0 0\n\n1 1\n# note\n2 2\n>\n3 3\n% next\n4 4\n")
    assert_array_equal(track.x, range(5))
    assert_array_equal(track.breaks, [3, 4])


def test_a_short_line_is_reported_and_does_not_end_the_track(project):
    with pytest.raises(XprocError, match="line 2"):
        read(project, XY, "0 0\n1\n2 2\n")
    assert_array_equal(read(project, XY, "0 0\n1\n2 2\n", bad_records="skip").x, [0, 2])


def test_free_text_splits_as_gmt_does(project, gmt):
    text = "title\n10:30W 5:15S 1 surplus\n-10.25,-5 2\n-10;-4.5\t3\n"
    track = read(project, "#SKIP 1\n" + fmt(["lon", "lat", "z"]), text)
    gmt("x2sys_init", "T", "-Down", "-Etrk", "-Gd", "-Rd")
    theirs = np.array(rows_of(gmt("x2sys_datalist", "a", "-TT")), float)
    assert_allclose(np.column_stack([track.x, track.y, track.columns["z"]]), theirs)


def test_cards_are_cut_at_inclusive_positions_from_zero(project):
    description = "x A N 0 0.1 0 - 0-2\ny A N 0 1 0 - 3-5\nz A Y 999 1 0 - 6-8\n"
    track = read(project, description, "123456789\n  5 -1999\n 10  2\n")
    assert_allclose(list(track.columns.values()), [[12.3, 0.5, 1], [456, -1, 2], [789, np.nan, np.nan]])


def test_binary_matches_gmt_for_each_type(project, gmt):
    record = np.dtype([("x", "<f8"), ("y", "<f8")] + [(f"v{k}", "<" + t) for k, t in GMT_TYPES.items()])
    stored = np.array([(1.5, 2.5, -7, 200, -300, 70000, 2**33, 0.5, 0.1), (2.5, 3.5, *[99] * 7)], record)
    lines = "".join(f"v{letter} {letter} Y 99 2 1 -\n" for letter in GMT_TYPES)
    track = read(
        project, f"#BINARY\n#SKIP 3\nx d N 0 1 0 -\ny d N 0 1 0 -\n{lines}", b"abc" + stored.tobytes()
    )
    gmt("x2sys_init", "T", "-Down", "-Etrk")
    theirs = np.array(rows_of(gmt("x2sys_datalist", "a", "-TT")), float)
    assert np.isnan(theirs[1, 2:]).all()
    assert_allclose(np.array(list(track.columns.values())).T, theirs, rtol=1e-11)


def test_binary_zero_is_kept_without_the_flag_and_integers_are_signed(project):
    description = "x d N 0 1 0 -\ny i N 0 1 0 -\nz f Y -999.9 1 0 -\n"
    track = read(project, description, struct.pack("<dif", 0, -70000, -999.9))
    assert_array_equal(list(track.columns.values()), [[0], [-70000], [np.nan]])


@pytest.mark.parametrize("order", ["little", "big"])
def test_inline_binary_of_every_type_in_either_byte_order(project, order):
    types = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)] + ["float32", "float64"]
    values = [-100, -30000, -2e9, -4e15, 250, 65000, 4e9, 1e19, 0.5, 0.1]
    names = ["x", "y", *types[2:]]
    record = np.dtype(
        [(name, np.dtype(kind).newbyteorder(order)) for name, kind in zip(names, types, strict=True)]
    )
    project.write("data/a.bin", np.array([tuple(values)], record).tobytes())
    fields = ", ".join(
        f'{{ name = "{n}", type = "{t}", unit = "m" }}' for n, t in zip(names, types, strict=True)
    )
    tag = f'paths = "data"\nbyte_order = "{order}"\nformat = {{ records = "binary", fields = [{fields}] }}'
    track = tracks_of(project, tag)["a"]
    assert [column[0] for column in track.columns.values()] == values
    assert track.units["float32"] == "m"


def test_a_partial_record_and_the_wrong_byte_order_are_reported(project):
    description, record = "lon d N 0 1 0 -\nlat d N 0 1 0 -\n", struct.pack("<dd", 10, 20)
    with pytest.raises(XprocError, match="3 bytes into record 2"):
        read(project, description, record + b"abc")
    with notices.collecting() as raised:
        read(project, description, record, byte_order="big")
    assert "byte_order" in str(raised[0])


def test_netcdf_is_read_with_its_own_packing(project, gmt):
    with netCDF4.Dataset(project.folder / "a.nc", "w") as dataset:
        dataset.createDimension("n", 3)
        for name in "xy":
            dataset.createVariable(name, "f8", "n")[:] = [1, 2, 3]
        z = dataset.createVariable("z", "i2", "n", fill_value=-1)
        z.setncatts({"scale_factor": 0.5, "add_offset": 10.0, "units": "nT"})
        z[:] = np.ma.array([11, 0, 12.5], mask=[0, 1, 0])
    format = read_fmt(project.write("own.fmt", "#NETCDF\n" + XY + "z h N 0 1 0 -\n"))
    (track,) = read_described(project.folder / "a.nc", format, ReadOptions())
    theirs = np.array(rows_of(gmt("convert", "a.nc?x/y/z")), float)
    assert_array_equal(np.array(list(track.columns.values())).T, theirs)
    assert track.units == {"z": "nT"}


def test_a_stock_format_says_when_its_skipped_line_is_a_record(project):
    path = project.write("a.geoz", "1 2 3\n4 5 6\n")
    with notices.collecting() as raised:
        assert len(read_described(path, stock_format("geoz"), ReadOptions())[0]) == 1
    assert "skip_lines = 0" in str(raised[0])
    assert len(read_described(path, stock_format("geoz"), ReadOptions(skip_lines=0))[0]) == 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("z q N 0 1 0 -", "not a type"),
        ("z d N 0 1 0 -", "does not fit text"),
        ("z a N 0 one 0 -", "not a number"),
        ("z a N 0 1 0 %s%n", "not a C format"),
        ("z a N", "does not describe"),
        ("#SKIP some", "no number"),
    ],
)
def test_faults_in_a_format_file_name_their_line(project, line, words):
    with pytest.raises(XprocError, match=f"line 3: .*{words}"):
        read_fmt(project.write("own.fmt", XY + line))


NUMBERS = st.floats(-1e30, 1e30)


@given(
    st.sampled_from(["text", "cards", "binary", "netcdf"]),
    st.none() | NUMBERS,
    NUMBERS.filter(bool),
    st.integers(0, 99),
)
def test_format_files_round_trip(tmp_path_factory, records, missing, scale, skip):
    own = {"cards": {"characters": (skip + 1, skip + 5)}, "binary": {"type": "int16"}}.get(records, {})
    fields = [
        RecordField(name=n, missing=missing, scale=scale, offset=-scale, print_format="%8.2f", **own)
        for n in "xyz"
    ]
    format = RecordFormat(records=records, fields=fields, skip=skip, segment_marker="%")
    path = tmp_path_factory.getbasetemp() / "round.fmt"
    path.write_text(fmt_text(format))
    assert read_fmt(path) == format


@given(st.sampled_from("aAf"), st.booleans(), st.integers(0, 90), st.integers(0, 40), st.binary(max_size=4))
def test_mangled_formats_and_tracks_are_read_or_refused(tmp_path_factory, kind, in_format, start, size, junk):
    files = [
        "".join(
            f"{n} {kind} Y 9 1 0 %g {3 * k}-{3 * k + 2}\n" for k, n in enumerate(["lon", "lat", "time"])
        ).encode(),
        b"10 20 300\n11 21 400\n>\n12 22 500\n13 23 600\n14 24 \n",
    ]
    files[not in_format] = files[not in_format][:start] + junk + files[not in_format][start + size :]
    paths = [tmp_path_factory.getbasetemp() / name for name in ("mangled.fmt", "mangled.trk")]
    for path, content in zip(paths, files, strict=True):
        path.write_bytes(content)
    with suppress(XprocError):
        (track,) = read_described(paths[1], read_fmt(paths[0]), ReadOptions())
        assert {len(column) for column in track.columns.values()} == {len(track)}
