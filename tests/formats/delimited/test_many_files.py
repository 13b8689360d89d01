"""Files that are read together give what each gives alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xproc import notices
from xproc.errors import XprocError, outcome
from xproc.formats.delimited.layout import TableLayout
from xproc.formats.delimited.many_files import read_tables
from xproc.formats.delimited.tracks import read_table
from xproc.libraries import pl

CELLS = {
    "time": [
        "2020-03-04T00:00:{:02d}Z",
        "2020-03-04 00:00:{:02d}.1",
        "03/04/2020 00:00:{:02d}",
        "1519{:02d}",
    ],
    "lon": ["10.{:04d}", "-170.{:02d}"],
    "lat": ["45.{:04d}", "{}.5"],
    "mag": ["{}.25", "99{:02d}", "7"],
    "line": ["7", "{:02d}", "A"],
    "year": ["2020", "20"],
}
ODD_CELLS = [
    "",
    "NaN",
    "*",
    "9999",
    "99.99",
    "-99999",
    "inf",
    "95",
    "S",
    "13/04/2020 00:00",
    "1,5",
    "#",
    "a b",
]
KEYS = [{}, {"bad_records": "skip"}, {"missing": [7]}, {"segments": "tracks"}, {"track_column": "line"}]


@st.composite
def surveys(draw):
    """Files of one writer, of which some have an odd cell or write a column in another way."""
    names = ["lon", "lat", *draw(st.lists(st.sampled_from(["time", "mag", "line", "year"]), unique=True))]
    delimiter, files = draw(st.sampled_from([",", " ", "\t"])), []
    for _ in range(draw(st.integers(2, 4))):
        forms = [draw(st.sampled_from([CELLS[name][0]] * 8 + CELLS[name])) for name in names]
        rows = [[form.format(row) for form in forms] for row in range(draw(st.integers(1, 9)))]
        if draw(st.integers(0, 3)) == 3:
            draw(st.sampled_from(rows))[draw(st.integers(0, len(names) - 1))] = draw(
                st.sampled_from(ODD_CELLS)
            )
        files.append("".join(delimiter.join(row) + "\n" for row in [names, *rows]))
    return files


def written(folder, texts):
    paths = [folder / f"{number}.csv" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return paths


def described(outcomes):
    with notices.collecting() as heard:
        files = [
            str(read)
            if isinstance(read, XprocError)
            else [
                (t.name, [(n, v.tobytes()) for n, v in t.columns.items()], [*t.breaks], t.units) for t in read
            ]
            for read in outcomes
        ]
    return files, notices.merged(heard)


@given(surveys(), st.sampled_from(KEYS[:1] * 4 + KEYS))
def test_tracks_warnings_and_errors_are_those_of_each_file_alone(tmp_path_factory, texts, keys):
    paths, layout = written(tmp_path_factory.mktemp("survey"), texts), TableLayout(**keys)
    alone = described(outcome(read_table, path, layout) for path in paths)
    assert described(read_tables(paths, layout)) == alone


def line(number, last="1.5"):
    mag = ["2.5"] * 7 + [last]
    return "time,lon,lat,mag\n" + "".join(
        f"1970-01-01T00:{number:02d}:0{k}Z,{number}.25,1.{k}5,{value}\n" for k, value in enumerate(mag)
    )


def test_short_files_are_split_in_one_call(tmp_path, monkeypatch):
    calls, read_csv = [], pl.read_csv
    monkeypatch.setattr(pl, "read_csv", lambda *given, **keys: calls.append(1) or read_csv(*given, **keys))
    read = list(read_tables(written(tmp_path, [line(number) for number in range(30)]), TableLayout()))
    assert len(calls) == 1
    for number, (track,) in enumerate(read):
        assert (track.name, set(track.x)) == (str(number), {number + 0.25})
        assert np.array_equal(track.time, 60 * number + np.arange(8))


def test_a_stand_in_is_pointed_out_though_another_file_has_larger_values(tmp_path):
    paths = written(tmp_path, [line(0, "12345.5"), line(1, "9999")])
    (warning,) = described(read_tables(paths, TableLayout()))[1]
    assert (warning.message[:21], warning.count, warning.sources) == ("values of 9999 in mag", 1, ("1.csv",))


@pytest.mark.parametrize("cell", ["inf", "1.5,1.5", "1.5x"])
def test_a_bad_record_is_reported_at_its_own_file_and_line(tmp_path, cell):
    first, bad, last = read_tables(written(tmp_path, [line(0), line(1, cell), line(2)]), TableLayout())
    assert (bad.file.name, bad.line, len(first[0]), len(last[0])) == ("1.csv", 9, 8, 8)
