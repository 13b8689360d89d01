"""The layer that all text readers share."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.text.cells import cell_rows, parse_number, split_cells
from xproc.formats.text.files import content_lines, read_text
from xproc.formats.text.lines import record_lines
from xproc.formats.text.numbers import parse_angles
from xproc.formats.text.options import TextOptions
from xproc.formats.text.records import cut_records, split_records
from xproc.formats.text.times import parse_times


def test_a_stray_byte_does_not_garble_the_utf8_around_it(project):
    with notices.collecting() as heard:
        assert read_text(project.write("a.txt", "Tromsø ".encode() + b"12\xb0")) == "Tromsø 12°\n"
    assert "Windows-1252" in heard[0].message


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Съёмка", "cp1251"), ("测量数据", "gbk"), ("Αιγαίο", "cp1253"), ("データ", "cp932")],
)
def test_other_scripts_are_not_guessed(project, word, encoding):
    path = project.write("a.txt", f"# {word}\n{word}\n".encode(encoding))
    with pytest.raises(XprocError, match=r"line 2: .*encoding"):
        read_text(path)
    assert list(content_lines(path, encoding)) == [(2, word)]


def test_nuls_in_a_small_file_are_refused_at_their_line(project):
    with pytest.raises(XprocError, match=r"line 3: .*NUL"):
        list(content_lines(project.write("a.txt", b"one\ntwo\nthr\0\0\0\0\nfour\n")))


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ("a  0.5", ["a", "0.5"]),
        ("a 0,5", ["a", "0,5"]),
        ("a b;0,5", ["a b", "0,5"]),
        ("a b\t1", ["a b", "1"]),
        ("101,102", ["101", "102"]),
        ("101, 102", ["101", "102"]),
        ('"a, ""b""" 007', ['a, "b"', "007"]),
        ('"a;b" , "0,5"', ["a;b", "0,5"]),
    ],
)
def test_cells_of_a_line(line, cells):
    assert split_cells(line) == cells


def test_rows_of_a_small_file(project):
    path = project.write("a.txt", '# names\n\na#1,2,  # why\n,,\n"b # c"\n')
    assert list(cell_rows(path)) == [(3, ["a#1", "2"]), (5, ["b # c"])]


def test_one_number():
    assert [parse_number(cell) for cell in ("1.5", "0,125", "-1D3", "1234,567")] == [
        1.5,
        0.125,
        -1000,
        1234.567,
    ]
    assert {parse_number(cell) for cell in ("1,234", "nan", "1e999", "1_0", "", "1.2.3")} == {None}


def test_positional_records_with_surplus_cells_and_their_own_marker():
    data = b"skipped 1 2 3\n% one\n1 2 3 extra\n# note\n4 5 x\n% two\n7 8 9\n10 11\n"
    records = split_records(
        data, Path("a"), TextOptions(bad_records="skip"), 3, skip=1, marker="%", surplus=True
    )
    assert_array_equal(records.settle({"z": records.numbers(2, "z")})["z"], [3, 9])
    assert records.breaks.tolist() == [1]


def test_the_earliest_bad_line_is_the_one_reported():
    records = cut_records(record_lines(b" 1 2\n\n 3 x\n y 4\n"), Path("a"), TextOptions(), [(0, 2), (2, 4)])
    columns = {"a": records.numbers(0, "a"), "b": records.numbers(1, "b")}
    with pytest.raises(XprocError, match='line 3: cannot read "x" as a number for b'):
        records.settle(columns)


@given(
    st.lists(st.datetimes().filter(lambda moment: moment.year >= 1000), min_size=1, max_size=5),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%Y/%m/%d %H:%M:%S,%f",
            "%d.%m.%Y %H:%M:%S.%f",
            "%a, %d %b %Y %H:%M:%S.%f GMT",
            "%B %d, %Y %I:%M:%S.%f %p",
            "%Y-%jT%H:%M:%S.%f",
        ]
    ),
)
def test_times_agree_with_the_standard_library(moments, pattern):
    cells = pl.Series([moment.strftime(pattern) for moment in moments])
    expected = np.array(moments, "M8[us]").astype(np.int64) / 1e6
    assert_allclose(parse_times(cells, TextOptions(date_order="day-first")), expected, rtol=1e-15, atol=1e-6)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-13-01T00:00:00",
        "2024-01-01T25:00:00",
        "2024-01-01T00:60:00",
        "2024-01-01T00:00:0",
        "2023-366T",
        "2024-01",
    ],
)
def test_impossible_times_are_not_read(cell):
    assert np.isnan(parse_times(pl.Series(["2024-01-01T00:00:00", cell]), TextOptions())).tolist() == [
        False,
        True,
    ]


def test_a_leap_second_and_the_end_of_a_day_run_into_the_next():
    cells = pl.Series(["1970-01-01T23:59:60", "1970-01-01T24:00:00"])
    assert parse_times(cells, TextOptions()).tolist() == [86400, 86400]


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 599), st.sampled_from("EW"))
def test_sexagesimal_angles(degrees, minutes, tenths, side):
    forms = ["{}:{}:{}{}", "{} {} {} {}", "{}°{}'{}\"{}", "{3}{0}-{1}-{2}"]
    cells = pl.Series([form.format(degrees, minutes, tenths / 10, side) for form in forms])
    size = degrees + minutes / 60 + tenths / 36000
    assert_allclose(parse_angles(cells, "EW"), size if side == "E" else -size, rtol=1e-15)
