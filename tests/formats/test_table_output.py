import csv
import subprocess
import sys

import netCDF4
import numpy as np
import polars as pl
import pytest

from xproc.formats.catalogue import write_table
from xproc.formats.table import Table, as_series, joined_series
from xproc.formats.table_output import GmtLayout, write_gmt_text


@pytest.mark.parametrize(("name", "delimiter"), [("t.csv", ","), ("t.tsv", "\t")])
def test_text_is_never_a_formula_and_numbers_are_untouched(tmp_path, name, delimiter):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tx", " =1", "-12.5", "a=b", 'a,"b"\nc']
    write_table(Table((pl.DataFrame({"=name": texts, "z": -1.5}),)), tmp_path / name, {})
    with (tmp_path / name).open(newline="") as stream:
        first, second = zip(*csv.reader(stream, delimiter=delimiter), strict=True)
    assert list(first) == ["'" + text for text in ["=name", *texts[:6]]] + texts[6:]
    assert set(second) == {"z", "-1.5"}


def test_gmts_layout(tmp_path, gmt):
    columns = [as_series("time", np.array([0.5, np.nan, -1]), True), pl.Series("z", [1.25, np.nan, 3])]
    table = Table(
        (pl.DataFrame(columns).with_columns(n=pl.lit("a\tb")),), tracks=(("A", 1), ("B", 0), ("C", 2))
    )
    write_table(table, tmp_path / "t.txt", {})
    assert gmt("convert", "t.txt", "-f0T", "-o1").split() == ["1.25", "NaN", "3"]
    write_gmt_text(table, tmp_path / "t.txt", GmtLayout(True, True, "-9", {"*": "%6.1f", "time": "%.0f"}))
    expected = "# time\tz\tn\n> A\n0\t   1.2\ta b\n> C\n-9\t-9\ta b\n-1\t   3.0\ta b\n"
    assert (tmp_path / "t.txt").read_text() == expected


def test_netcdf_takes_any_column_name(tmp_path):
    names = [
        "a/b",
        "a_b",
        "",
        " x ",
        "-",
        "record",
        "row_size",
        "trajectory",
        "é",
        "e\u0301",
        "n" * 300,
        "°C",
    ]
    frame = pl.DataFrame([pl.Series("z", [float(number)]).alias(name) for number, name in enumerate(names)])
    write_table(Table((frame,), tracks=(("A", 1),)), tmp_path / "t.nc", {})
    with netCDF4.Dataset(tmp_path / "t.nc") as dataset:
        columns = [variable for variable in dataset.variables.values() if variable.dimensions == ("record",)]
        assert {getattr(v, "long_name", v.name): v[0] for v in columns} == frame.row(0, named=True)
        assert dataset["a_b"][0] == 1


def test_binary_files_have_the_same_bytes_on_any_number_of_threads(tmp_path):
    script = """
import os, sys
os.environ["POLARS_MAX_THREADS"] = sys.argv[1]
from pathlib import Path
import numpy as np, polars as pl
from xproc.formats.table import Table
from xproc.formats.catalogue import write_table
parts = [pl.DataFrame({"z": np.sin(np.arange(n)), "n": np.arange(n) % 7}) for n in (200_000, 0, 150_000, 9)]
for extension in (".parquet", ".nc"):
    write_table(Table(tuple(parts), {"z": "m"}), Path(sys.argv[2] + extension), {"b": "1", "a": "2"})
"""
    for threads in "13":
        subprocess.run([sys.executable, "-c", script, threads, tmp_path / threads], check=True)
    for extension in (".parquet", ".nc"):
        assert (tmp_path / f"1{extension}").read_bytes() == (tmp_path / f"3{extension}").read_bytes()
    assert len(pl.read_parquet(tmp_path / "1.parquet")) == 350_009


def test_texts_of_several_tracks_are_joined_with_missing_ones_as_null():
    parts = [
        np.broadcast_to(np.array("one"), 2),
        np.array([], "U1"),
        np.array(["a", "", "longer"]),
        np.array([""] * 2),
    ]
    assert joined_series("name", parts).to_list() == ["one", "one", "a", None, "longer", None, None]
    assert joined_series("name", parts[1:2]).to_list() == []
