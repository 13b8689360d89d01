"""Tables as people save them give the same track as a clean copy, or a message that says why not."""

import bz2
import gzip
import lzma
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.delimited.layout import TableLayout
from xproc.formats.delimited.tracks import read_table

CLEAN = """time,lon,lat,faa
1982-08-13T01:09:00Z,-157.5,21.25,1234.5
1982-08-13T13:15:30Z,-158.25,-0.5,NaN
1982-08-14T00:00:00Z,-158.75,21.125,-3.25
"""
START = datetime(1982, 8, 13, tzinfo=UTC).timestamp()
EXPECTED = {
    "time": [START + 4140, START + 47730, START + 86400],
    "lon": [-157.5, -158.25, -158.75],
    "lat": [21.25, -0.5, 21.125],
    "faa": [1234.5, np.nan, -3.25],
}
HEADING, BODY = CLEAN.split("\n", 1)
NAMES = ["time", "lon", "lat", "faa"]


class Reader:
    def __init__(self, folder):
        self.folder = folder

    def tracks(self, content, name="t.csv", **keys):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with notices.collecting() as heard:
            tracks = read_table(path, TableLayout(**keys))
        self.warnings = "\n".join(map(str, heard))
        return tracks

    def __call__(self, content, **keys):
        (track,) = self.tracks(content, **keys)
        return track

    def error(self, content, **keys):
        with pytest.raises(XprocError) as caught:
            self.tracks(content, **keys)
        return str(caught.value)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def assert_clean(track):
    assert sorted(track.columns) == sorted(EXPECTED)
    for name, values in EXPECTED.items():
        assert_allclose(track.columns[name], values, rtol=1e-14, err_msg=name)
    assert not len(track.breaks)


def with_column(name, cells, heading=None, delimiter=";"):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    for row, cell in zip(rows, [heading or name, *cells], strict=True):
        row[NAMES.index(name)] = cell
    return "".join(delimiter.join(row) + "\n" for row in rows)


def quoted(text, delimiter=","):
    return "".join(delimiter.join(f'"{c}"' for c in line.split(",")) + "\n" for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("# Été à Tromsø\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "no final newline": CLEAN.strip(),
    "Ctrl-Z": CLEAN + "\x1a",
    "NUL padding": CLEAN + "\0" * 500,
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n"),
    "empty rows": ",,,\n" + CLEAN.replace("\n", "\n,,,\n"),
    "empty row at the end": CLEAN + ",,,\n",
    "comments": CLEAN.replace("\n", '\n# 1,2,3,"4\n'),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "    "),
    "padded": " " + CLEAN.replace(",", " \t ").replace("\n", "  \n "),
    "spaces and remarks": CLEAN.replace(",", " ").replace("NaN", "NaN # lost"),
    "spaces within times": CLEAN.replace(",", " ").replace("T", " ").replace("Z", ""),
    "comma and space": CLEAN.replace(",", " , "),
    "no-break spaces": CLEAN.replace(",", ",\xa0"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter on records": HEADING + "\n" + BODY.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "quotes": quoted(CLEAN),
    "quotes and spaces": quoted(CLEAN, " "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": CLEAN.replace("1234.5", "1 234.5"),
    "thousands spaces and tabs": CLEAN.replace("1234", "1 234").replace(",", "\t"),
    "dashes for units": f"{HEADING}\n-,-,-,-\n{BODY}",
    "minus signs": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    "title": "Cruise 12, leg 3, 1982\n\n" + CLEAN,
    "padded title": "Gravity,,,\n" + CLEAN,
    "title as wide as the table": "A title of words\n" + CLEAN.replace(",", " "),
    "subtitle": f"{HEADING}\nOahu leg\n{BODY}",
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units below": f"{HEADING}\nUTC,degrees_east,degrees_north,mGal\n{BODY}",
    "units above": f",deg,deg,mGal\n{CLEAN}",
    "rule": f"{HEADING}\n----,---,---,---\n{BODY}",
    "usual names": f" TIME ,Longitude, LAT,Faa \n{BODY}",
    "qualified names": f"Date Time (UTC),lon_deg,GPS Latitude,FAA [mGal]\n{BODY}",
    "broken heading": f'time,lon,lat,"faa\n(mGal)"\n{BODY}',
    "spaced units": "time lon (deg) lat (deg) faa (mGal)\n" + BODY.replace(",", " "),
    "headings in a comment": "# A survey\n# time lon lat faa\n" + BODY.replace(",", "\t"),
    **{f"missing as {w!r}": CLEAN.replace("NaN", w) for w in ("", "NA", "*", "nan", "#N/A", "****", "NULL")},
    "Fortran": with_column("faa", ["1.2345D+03", "*", "-3.25d0"]),
    "hemispheres": with_column("lon", ["157.5W", "158.25 W", "W158.75"]),
    "degrees and minutes": with_column("lat", ["21 15.0 N", "0°30'S", "N21 07.5"]),
    "seconds of arc": with_column("lat", ["21:15:00N", "-0:30:00", "21°07'30\"N"], delimiter=","),
    "spaced minutes": with_column("lat", ["21 15.0 N", "0 30.0 S", "21 07.5 N"], delimiter=" "),
    "hemisphere column": with_column("lat", ["21.25;N", "0.5;S", "21.125;N"], "lat;NS"),
    "minutes column": with_column("lat", ["21;15;N", "0;30;S", "21;7.5;N"], "lat_deg;lat_min;h"),
    "degrees west": with_column("lon", ["157.5", "158.25", "158.75"], "Longitude (W)"),
    "no zone": CLEAN.replace("Z", ""),
    "zones": with_column("time", ["1982-08-13T03:09+02:00", "1982-08-13 03:15:30 -1000", "1982-08-14"]),
    "fractions": with_column("time", ["1982-08-13T01:09:00.000Z", "1982-08-13T13:15:30.0", "1982-08-14T"]),
    "compact": with_column("time", ["19820813T010900Z", "1982-225T13:15:30", "1982/08/14 00:00 UTC"]),
    "month names": with_column("time", ["13-Aug-1982 01:09", "August 13, 1982 1:15:30 PM", "14 AUG 1982"]),
    "day first": with_column("time", ["13/08/1982 01:09", "13/8/1982 13:15:30", "14.08.1982 00:00"]),
    "month first": with_column("time", ["8/13/1982 1:09 AM", "8/13/1982 1:15:30 PM", "8/14/1982 12:00 AM"]),
    "date and time": CLEAN.replace("T", ",").replace("time", "Date,Time"),
    "digits and time": with_column(
        "time", ["19820813;1:09", "19820813;13:15:30", "19820814;0:00"], "date;time"
    ),
    "date and hours": with_column(
        "time", ["1982-08-13;1;9", "1982-08-13;13;15.5", "1982-08-14;0;0"], "date;hour;minute"
    ),
    "date and seconds": with_column(
        "time", ["1982/08/13;4140", "1982/08/13;47730", "1982/08/14;0"], "date;time (s)"
    ),
    "calendar columns": with_column(
        "time", ["1982;8;13;1;9;0", "1982;8;13;13;15;30", "1982;8;14;0;0;0"], "Year;Month;Day;Hour;Min;Sec"
    ),
    "epoch in the heading": with_column("time", ["69", "795.5", "1440"], "time (minutes since 1982-8-13)"),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_need_no_keys(read, form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (BODY, {"columns": NAMES}),
        (CLEAN, {"columns": NAMES}),
        ("A title\n" + BODY, {"columns": NAMES}),
        ("a,b,c,d\n" + BODY, {"columns": ["Time", "longitude", "latitude", "faa"]}),
        (BODY.replace("\n", ",x\n"), {"columns": [*NAMES, ""]}),
        ("3\n" + BODY, {"columns": NAMES, "skip_lines": 1}),
        (CLEAN.replace("faa", "Free Air (mGal)"), {"columns": {"faa": "free air"}}),
        ("t,a,b,g\n" + BODY, {"columns": {"time": "T", "lon": "a", "lat": "b", "faa": "g"}}),
        (CLEAN.replace("NaN", "-9999.00"), {"missing": -9999}),
        (CLEAN.replace("NaN", "n.d."), {"missing": ["n.d.", 0]}),
        (CLEAN.replace("NaN", "21.25"), {"missing": {"faa": 21.25}}),
        (with_column("time", ["69", "795.5", "1440"]), {"time_unit": "minutes", "time_epoch": "1982-08-13"}),
        (with_column("time", ["82225010900", "82225131530", "82226000000"]), {"time_format": "%y%j%H%M%S"}),
        (
            with_column("time", ["130882;010900", "130882;131530", "140882;000000"], "date;time"),
            {"time_format": "%d%m%y %H%M%S"},
        ),
        (CLEAN.replace("1982-08-", "82/08/").replace("T", " "), {"date_order": "year-first"}),
        (CLEAN.replace("faa", "Поле").encode("cp1251"), {"encoding": "cp1251", "columns": {"faa": "поле"}}),
    ],
)
def test_forms_that_a_key_describes(read, content, keys):
    assert_clean(read(content, **keys))


@pytest.mark.parametrize(("suffix", "pack"), [("gz", gzip), ("BZ2", bz2), ("xz", lzma)])
def test_compressed(read, suffix, pack):
    packed = pack.compress(CLEAN.encode("utf-16"))
    track = read(packed, name=f"007.é 2.CSV.{suffix}")
    assert_clean(track)
    assert track.name == "007.é 2"
    assert "cannot be read" in read.error(packed[:-9], name=f"t.csv.{suffix}")


def test_a_clean_file_is_read_without_warnings_on_the_fast_path(read, monkeypatch):
    monkeypatch.setattr("xproc.formats.delimited.records.record_lines", None)
    for form in ("clean", "CRLF", "tabs", "spaces", "padded", "units below", "missing as ''"):
        assert_clean(read(FORMS[form]))
        assert not read.warnings


@pytest.mark.parametrize("form", ["units below", "units above", "qualified names", "spaced units"])
def test_units_reach_the_track(read, form):
    assert read(FORMS[form]).units == {"faa": "mGal"}


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("1,2", "3 cells, but the line has 2"),
        ("1,2,3,4", "3 cells, but the line has 4"),
        ("1,5,2,5,3,5", "3 cells, but the line has 6"),
        ("1,2,3x", '"3x" as a number for z'),
        ("#DIV/0!,2,3", '"#DIV/0!" as a longitude'),
        ("1,2,inf", '"inf" as a number'),
        ("1,2,1e999", "as a number"),
        ("a,b,c", '"a" as a longitude'),
        ("1,95,3", "latitude 95 is beyond 90"),
        ("1N,2E,3", '"1N" as a longitude'),
        ("1,2 75 N,3", "as a latitude"),
        ("1,-2S,3", "as a latitude"),
        ('1,2,"3', "quote is not closed"),
        ("1,2,\0\0", "NUL"),
    ],
)
@pytest.mark.parametrize("place", [0, 4, 8])
def test_a_bad_record_stops_at_its_line_or_is_counted(read, record, cause, place):
    rows = [f"{n},{n},{n}.5" for n in range(8)]
    text = "\n".join(["# note", "lon,lat,z", *rows[:place], record, *rows[place:]])
    assert re.search(rf"t.csv, line {place + 3}: .*{cause}.*bad_records", read.error(text))
    assert_array_equal(read(text, bad_records="skip").columns["z"], np.arange(8) + 0.5)
    assert read.warnings == "unreadable records skipped: 1 in t.csv"


@pytest.mark.parametrize("first", ["1 2", "1 2 x", "a 2 b", "1.5", "1 2 3 4"])
def test_a_damaged_first_record_does_not_pass_for_a_title(read, first):
    assert "line 1:" in read.error(f"{first}\n" + "1 2 3\n" * 9, columns=["lon", "lat", "z"])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("", {}, "has no records"),
        ("lon,lat,z\n", {}, "has no records"),
        ("1,2,3\n", {}, "has no headings.*columns"),
        ("a,b,c\n1,2,3\n", {}, "no lon and lat.*a, b, c.*columns"),
        ("lon,lat,z,Z\n1,2,3,4\n", {}, '"z" and "Z" could both be z.*`columns`'),
        ("long,longitude,lat\n1,2,3\n", {}, "could both be lon"),
        ("lon,lat,z\n1,2\n3,4\n", {}, "line 2: .*3 cells, but the line has 2"),
        ("lon,lat\n1,2,3\n3,4,5\n", {}, "line 2: .*2 cells, but the line has 3"),
        ("1,5,2,5,3,5\n", {"columns": ["lon", "lat", "z"]}, "6 columns, but `columns` names 3"),
        ("Latitude,Longitude,z\n1,2,3\n", {"columns": ["lon", "lat", "z"]}, 'line 1: .*"Latitude".*"lon"'),
        ("# lat lon z\n1 2 3\n", {"columns": ["lon", "lat", "z"]}, 'headed "lat"'),
        ("x,y,mag,faa\n1,2,3,4\n", {"columns": ["lon", "lat", "faa", "mag"]}, 'headed "mag"'),
        ("lon,lat,grav\n1,2,3\n", {"columns": {"g": "grv"}}, 'no column "grv". Did you mean "grav"'),
        ("lon,lat,z\n21,-157,3\n", {}, "line 2: .*beyond 90.*swapped"),
        ("lon,lat,z\n1,2,3\nlat,lon,z\n2,1,3\n", {"bad_records": "skip"}, "line 3: .*differ.*line 1"),
        ("lon;lat;z\n1;2;3\n1;2;1,234\n", {"bad_records": "skip"}, 'line 3: .*"1,234".*decimal = '),
        ("lon;lat;z\n1,5;2,5;1.234\n", {}, '"1.234".*decimal = '),
        ("lon,lat,time\n1,2,01/02/2024\n1,2,02/02/2024\n", {}, "line 2: .*date_order"),
        ("lon,lat,time\n1,2,13/02/2024\n1,2,02/13/2024\n", {}, "date_order"),
        ("lon,lat,time\n1,2,13/02/24\n", {}, "year-first"),
        ("lon,lat,time\n1,2,2023-02-28T00:00:00\n1,2,2023-02-29T00:00:00\n", {}, "line 3: .*2023-02-29"),
        ("lon,lat,time\n1,2,2023-02-28T00:00:00\n1,2,2023-02-28T00:00:00 EST\n", {}, "line 3: "),
        ("lon,lat,time\n1,2,2023-02-28T00:00:00\n1,2,23-02-28T00:00:00\n", {}, "line 3: "),
        ("lon,lat,time\n1,2,45000.5\n1,2,45000.501\n", {}, "time_unit.*time_epoch"),
        ("lon,lat,time\n1,2,20240301\n1,2,20240302\n", {}, "time_format"),
        ("lon,lat,time\n1,2,20240301120000\n", {}, "time_format"),
        ("lon,lat,time\n1,2,1258\n1,2,1259\n1,2,1300\n1,2,1301\n", {}, "time_unit"),
        ("lon,lat,date\n1,2,45352\n", {}, "count of days.*time_epoch"),
        ("lon,lat,time\n1,2,5\n", {"time_unit": "day"}, "time_epoch"),
        ("lon,lat,date,time\n1,2,2024-03-01 12:00,12:00\n", {}, "so has another column"),
        ("lon,lat,ew,ns\n1,2,W,S\n1,2,W,S\n1,2,W,\n", {}, "line 4: lat has no hemisphere"),
        ("lon,lat,date,time\n1,2,2024-03-01,12.5\n", {}, "time_unit"),
        ("lon,lat,z\n1,2,3.5\n1,2,gap\n1,2,gap\n1,2,gap\n", {}, 'line 3: .*"gap".*`missing`'),
        ("lon,lat,Поле\n1,2,3\n".encode("cp1251"), {}, "line 1: .*encoding = "),
        (CLEAN.encode("utf-16")[:-1], {}, "line 4: is not valid utf-16"),
        (b"PK\x03\x04\x14\x00[Content_Types].xml", {}, "spreadsheet.*as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "Excel.*as CSV"),
        (gzip.compress(b"1,2,3", mtime=0), {}, r"compressed.*\.gz"),
        (np.arange(99.0).tobytes(), {}, "binary"),
        ("<!DOCTYPE html><title>404</title>", {}, "web page"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_the_fix(read, content, keys, message):
    assert re.search(message, read.error(content, **keys))


def test_keys_settle_ambiguities(read):
    numbers, dates = "lon;lat;z\n1;2;1,234\n", "lon,lat,time\n1,2,01/02/1970\n"
    assert read(numbers, decimal="comma").columns["z"] == [1.234]
    assert read(numbers, decimal="point").columns["z"] == [1234]
    assert read(numbers.replace("1,2", "1.2"), decimal="comma").columns["z"] == [1234]
    assert read(numbers + "1,5;2;0\n").columns["z"][0] == 1.234
    assert read(dates.replace("time", "time (DD/MM/YYYY)")).time == [31 * 86400]
    assert read(dates, date_order="day-first").time == [31 * 86400]
    assert read(dates, date_order="month-first").time == [86400]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("lon,lat,z\n1,2,3\n1,2,-9999\n1,2,5\n", "values of -9999 in z.*`missing`.*: 1 in"),
        ("lon,lat,z\n1,2,3\n1,2,99999.9\n1,2,5\n", "values of 99999.9"),
        ("lon,lat,z\n1,2,3\n1,2,1e32\n", r"values of 1e\+32"),
        ("lon,lat,z\n1,2,3\n1,2,-99.9\n1,2,5\n", "values of -99.9"),
        ("lon,lat,time\n1,2,3\n1,2,-99999\n1,2,5\n", "values of -99999 in time"),
        ("lon,lat,z\n1,2,5\n1,2,-99000\n" + "1,2,-99999\n" * 11, "values of -99999 in z.*: 11 in"),
        ("lon,lat,z\n1,2,5\n1,2,-99000\n1,2,-99999\n", "^$"),
        ("lon,lat,z\n1,2,900\n1,2,999\n1,2,998\n", "^$"),
        ("lon,lat,time\n1,2,0\n1,2,60\n", "seconds since 1970.*time_unit"),
        ("lon,lat,z\n1,2,3 mGal\n", "z was kept as text"),
        ("lon,lat,line\n" + "1,2,10\n" * 3 + "1,2,20\n" * 3, 'track_column = "line"'),
        ("lon,lat,a,b\n1,2,3,\n1,2,3,\n1,2,3,5,\n", "more delimiters at the end"),
        ("lon,lat,time (local)\n1,2,2024-03-01 12:00\n", 'UTC, though .*"local"'),
        ("lon,lat,date,heure\n1,2,2024-03-01,12:00\n", "taken as midnight"),
        (FORMS["hemisphere column"], "column 4 .* hemisphere of lat"),
        (FORMS["code page"], "Windows-1252"),
        (FORMS["title"], "above the table left out: 1"),
        (FORMS["day first"], "day-first"),
    ],
)
def test_guesses_and_suspects_are_pointed_out(read, content, warning):
    read(content)
    assert re.search(warning, read.warnings)


def test_text_stays_text(read):
    text = (
        'lon,lat,note,station,depth,tag\n1,2,"a, ""b""\n# c",007,0450,12\n3,4,\'=x,12,0460,13\n5,6,,1,,14\n'
    )
    columns = read(text, text_columns="tag").columns
    assert columns["note"].tolist() == ['a, "b"\n# c', "=x", ""]
    assert columns["station"].tolist() == ["007", "12", "1"]
    assert columns["tag"].tolist() == ["12", "13", "14"]
    assert_array_equal(columns["depth"], [450, 460, np.nan])
    assert "line 6:" in read.error(text + "7,x,,1,,1\n")


def test_a_stray_quote_swallows_no_records(read):
    assert "line 2: a quote is not closed" in read.error('lon,lat,note\n1,2,"a\n3,4,b\n5,6,c"\n')


def test_a_repeated_heading_breaks_the_track(read):
    track = read(FORMS["units below"] * 2)
    assert (len(track), track.breaks.tolist()) == (6, [3])
    assert "repeated headings" in read.warnings


def layout_of(tracks):
    return {track.name: (track.x.tolist(), track.breaks.tolist()) for track in tracks}


@pytest.mark.parametrize(
    ("markers", "segments", "expected"),
    [
        (("> 007", "> b c"), "auto", {"007": ([1, 2], []), "b c": ([3], [])}),
        (('> -L"a 1" -W1p', "> -Lb"), "auto", {"a 1": ([1, 2], []), "b": ([3], [])}),
        (("> a", "> b"), "breaks", {"t": ([1, 2, 3], [2])}),
        ((">", ">"), "auto", {"t": ([1, 2, 3], [2])}),
        (("> -Z1", "> -Z2"), "auto", {"t": ([1, 2, 3], [2])}),
        ((">", ">"), "tracks", {"t-1": ([1, 2], []), "t-2": ([3], [])}),
        (("> a", "> a"), "tracks", {"a": ([1, 2, 3], [2])}),
        (("Line 010", "TIE  9000.1"), "auto", {"010": ([1, 2], []), "9000.1": ([3], [])}),
        (("Line 10", "Tie 10"), "auto", {"L10": ([1, 2], []), "T10": ([3], [])}),
    ],
)
def test_segments(read, markers, segments, expected):
    text = "{}\n1 0\n2 0\n{}\n3 0\n".format(*markers)
    assert layout_of(read.tracks(text, columns=["x", "y"], segments=segments)) == expected


def test_geosoft_export(read):
    text = "/ XYZ EXPORT\n/   X     Y   MAG\n/===== ===== =====\n/\n//Flight 3\n//Date 2024/03/01\n"
    first, tie = read.tracks(text + "Line  1010\n 5.0 6.0 *\n 5.5 6.0 2.5\nTie 90\n 7.0 8.0 1.5\n")
    assert (first.name, tie.name, first.geographic) == ("1010", "90", False)
    assert_array_equal(first.columns["mag"], [np.nan, 2.5])


def test_a_track_that_resumes_is_not_joined_by_a_false_link(read):
    text = "Flight Line,x,y\n01,1,0\n01,2,0\n1,3,0\n01,4,0\n"
    assert layout_of(read.tracks(text, track_column="flight line")) == {
        "01": ([1, 2, 4], [2]),
        "1": ([3], []),
    }
    assert "rows resume" in read.warnings
    assert layout_of(read.tracks(text, track_column="flight line", interleaved=True))["01"] == ([1, 2, 4], [])
    assert "line 6: the record has no track name" in read.error(text + ",5,0\n", track_column="flight line")


def test_real_files(shared):
    folder = shared / "data" / "tracks"
    passes = read_table(folder / "tracks_09.txt", TableLayout(columns=["lon", "lat", "slope"]))
    assert (len(passes), passes[0].name) == (42, "107")
    rows = np.concatenate([np.column_stack(list(track.columns.values())) for track in passes])
    assert_array_equal(rows, np.loadtxt(folder / "tracks_09.txt", comments=["#", ">"]))
    padded = min((shared / "data" / "indian-ocean").iterdir())
    for path in (folder / "tut_ship.xyz", padded):
        (track,) = read_table(path, TableLayout(columns=["lon", "lat", "z"]))
        assert_array_equal(np.column_stack(list(track.columns.values())), np.loadtxt(path))


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("tables"))


@given(
    st.lists(
        st.tuples(st.floats(-180, 360), st.floats(-90, 90), st.floats(allow_infinity=False)), min_size=1
    ),
    st.sampled_from([",", ";", "\t", " ", "   ", ", "]),
    st.sampled_from(["\n", "\r\n", "\n\n", "\n# x\n"]),
)
def test_every_float_comes_back_exactly(reader, rows, delimiter, ending):
    lines = [("lon", "lat", "z"), *(map(repr, row) for row in rows)]
    track = reader(ending.join(delimiter.join(line) for line in lines))
    assert_array_equal(np.column_stack(list(track.columns.values())), rows)


@given(st.data())
def test_mangled_tables_never_give_a_traceback(reader, data):
    content = data.draw(st.sampled_from(list(FORMS.values())))
    content = bytearray(content if isinstance(content, bytes) else content.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        noise = st.binary(max_size=2) | st.text(',;"\n\t >#/:-.09eN', max_size=3).map(str.encode)
        content[at : at + data.draw(st.sampled_from([0, 1, 5, 30, 999]))] = data.draw(noise)
    keys = data.draw(
        st.sampled_from([{}, {"bad_records": "skip"}, {"columns": NAMES}, {"track_column": "faa"}])
    )
    try:
        tracks = reader.tracks(bytes(content), **keys)
    except XprocError as error:
        tracks, message = [], str(error)
        assert "t.csv" in message
    for track in tracks:
        assert {len(values) for values in track.columns.values()} == {len(track)}
        assert not (track.geographic and (np.abs(track.y) > 90).any())


def test_files_that_start_alike_are_each_read_as_they_are(tmp_path):
    layout, rows = TableLayout(), "".join(f"{n}.12345,-2.12345,3.5\n" for n in range(8))
    heads = {"lon,lat,z\n": 0.12345, "lat,lon,z\n": -2.12345, "Title\nlon,lat,z\n": 0.12345}
    for number, (head, first) in enumerate([*heads.items()] * 2):
        (path := tmp_path / f"{number}.csv").write_text(head + rows.replace("3.5", f"{number}.5"))
        with notices.collecting() as heard:
            (track,) = read_table(path, layout)
        assert (track.x[0], track.columns["z"][0], len(track)) == (first, number + 0.5, 8)
        assert [notice.sources for notice in heard] == [(path.name,)] * head.startswith("Title")
