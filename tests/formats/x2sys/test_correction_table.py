"""Correction tables: their grammar, their files, and applying them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.planted import extract
from tests.project import warnings_of
from xproc.errors import XprocError
from xproc.formats.text.files import composed
from xproc.formats.x2sys.correction_table import read_corrections, write_corrections
from xproc.formats.x2sys.track_statistics import read_weights
from xproc.tracks.corrections import Correction, Corrections, corrected
from xproc.tracks.terms import Curve, Term, parse_terms
from xproc.tracks.track import Track

TRACKS = '[tags.t]\npaths = ["data"]\nformat = "table"\n[cruises.all]\ntag = "t"\n'


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("1*((lat)) 5", 35),  # mgd77list lets a constant replace the sum before it.
        ("60*((lat))^-1", 2),
        ("2*((lon--158)),1", 5),
        ("4*sin((lat))^2 1*cos(2(lat))", 1.5),
        ("0.5*cos(0.5*(azim-120))^2", 0.125),
        ("1.0*exp(-1e-3(lat))^1.5", np.exp(-0.045)),
        ("1e-2*((time-T)) 3*((lat-T))", 1 + 3 * 30),
        ("1*((back_azim))", 180),
        ("1*((lat-30))^-1", np.nan),
    ],
)
def test_terms(terms, expected):
    columns = {"lon": [-156, -156], "lat": [0, 30], "time": [500, 600], "z": [0, 0]}
    track = Track("a", {name: np.array(values, float) for name, values in columns.items()})
    table = Corrections((Correction("a", "z", parse_terms(terms)),))
    assert -corrected(track, [table]).columns["z"][1] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("terms", ["1*cos(lat)", "1*((lon+158))", "1*tan((lat))", "1e999", "nan", "", "14,1"])
def test_bad_terms_are_refused_with_their_line(project, terms):
    project.write("t.txt", f"# A note\na z {terms}\n")
    assert "t.txt, line 2" in project.error(
        '[corrections.c]\nfile = "t.txt"\n' + TRACKS.replace("data", ".") + extract('"c"')
    )


@pytest.mark.parametrize(
    ("keys", "expected"),
    [("", 10 - 1 - 90 - 4), ('repeated = "replace"', 6), ('azimuth = "back"', 10 - 1 - 270 - 4)],
)
def test_repeated_and_unmatched_rows(project, keys, expected):
    project.track("a b", [(0, 0, 10), (1, 0, 10)], "lon,lat,faa")
    project.write("t.txt", '"a b" faa 1 1*((azim))\n"a b" mag 2\nother faa 1\n')
    rows = 'rows = [{ cruise = "a b", column = "faa", subtract = 4 }]'
    table = f'[corrections.c]\nfile = "t.txt"\n{rows}\n{keys}\n'
    run = project.run(TRACKS + table + extract('"c"'))
    assert project.table("levelled.csv")["faa"].to_list() == pytest.approx([expected] * 2)
    assert warnings_of(run, "levelled").keys() >= {
        "corrections match no cruise of the set",
        'corrections for "mag" match no stored numeric column',
    }


number = st.floats(allow_nan=False, allow_infinity=False)
name = st.text(st.characters(codec="utf-8"), min_size=1, max_size=6).map(composed)
column, origin = name | st.sampled_from(["azim", "back_azim", "time"]), number | st.just("T")
term = st.builds(Term, number) | st.builds(
    Term, number, column, origin, number, st.sampled_from(["", "sin", "exp"]), number
)
knots = st.lists(number, min_size=2, max_size=2, unique=True).map(lambda pair: tuple(sorted(pair)))
curve = st.builds(
    Curve, column, knots, st.tuples(number, number), origin, st.sampled_from(["linear", "akima"])
)
terms = st.tuples(term) | st.tuples(term, term) | st.tuples(term, curve)


@given(st.lists(st.builds(Correction, name, name, terms), max_size=3))
def test_every_table_reads_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip-corrections.txt"
    write_corrections(pickle.loads(pickle.dumps(Corrections(rows))), path)
    assert list(read_corrections(path).rows) == rows


WHOLE = b"#% xproc-corrections 1\na z 1 2*((dist))\n"
WHOLE += b'#% row "b c" z 0\n#% curve time-T linear\n#% knot 0 1\n#% end\n'


@pytest.mark.parametrize(
    ("reader", "whole"), [(read_corrections, WHOLE), (read_weights, b'a 1\n"b c" 2.5\n')]
)
@given(cut=st.integers(0, 100), junk=st.binary(max_size=3), gap=st.integers(0, 100))
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, reader, whole, cut, junk, gap):
    path = tmp_path_factory.getbasetemp() / "mangled-corrections.txt"
    path.write_bytes(whole[:cut] + junk + whole[cut + gap :])
    try:
        reader(path)
    except XprocError as error:
        assert error.file == path  # noqa: PT017


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WHOLE[:-7], "has no"),
        (WHOLE[23:], "lost its first line"),
        (WHOLE.replace(b"ions 1", b"ions 2"), "Upgrade"),
    ],
)
def test_a_damaged_extension_is_refused(project, text, message):
    with pytest.raises(XprocError, match=message):
        read_corrections(project.write("t.txt", text))
