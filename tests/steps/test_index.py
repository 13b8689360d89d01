"""`index` and `find`, against x2sys_binlist, x2sys_put and x2sys_get."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.project import warnings_of
from tests.x2sys import JOB, NAMES, init, rows_of, value_of, write_survey
from xproc.crossover.bin_index import BinIndex
from xproc.crossover.bins import Bins
from xproc.errors import XprocError
from xproc.formats.x2sys import bin_files

INDEX = '[steps.bins]\ndo = "index"\ncruises = "all"\n'
FIND = '[steps.found]\ndo = "find"\nindex = "bins"\n'
DECLARED = '[indexes.bins]\ntag = "T"\n'
PLAIN = '[cruises.all]\ntag = "t"\n[tags.t]\npaths = "data"\n'


@pytest.fixture
def listed(project, gmt):
    """What GMT's binlist makes of the survey, which is also put in its index."""
    write_survey(project)
    init(project, gmt)
    text = gmt("x2sys_binlist", *NAMES, "-TT", "-D")
    gmt("x2sys_put", "-TT", stdin=text)
    return text


def saved(project, name):
    return (project.output / name).read_text()


def test_bins_flags_and_lengths_match_gmt(project, listed):
    project.run(JOB + INDEX + 'links = "straight"\nsave = "bins.txt"')
    ours = saved(project, "bins.txt")
    assert [line for line in ours.splitlines() if line[0] in "#>"] == [
        "# T",
        *(f"> {name}" for name in NAMES),
    ]
    assert_allclose(np.array(rows_of(ours), float), np.array(rows_of(listed), float), rtol=1e-6)


def test_without_links_only_bins_with_records_are_listed_as_by_gmt(project, gmt, listed):
    project.run(JOB + INDEX + 'links = "none"\nsave = "bins.txt"')
    assert rows_of(saved(project, "bins.txt")) == rows_of(gmt("x2sys_binlist", *NAMES, "-TT"))


def test_a_real_cruise_matches_gmt_s_published_bin_list(project, shared):
    job = f"""
    [tags.T]
    paths = "{shared}/data/cruises/01010221.mgd77"
    format = "mgd77"
    bin_size = "15 arcmin"
    [cruises.all]
    tag = "T"
    [indexes.theirs]
    tag = "T"
    file = "{shared}/data/tracks/x2sys_5.txt"
    [steps.copy]
    do = "index"
    index = "theirs"
    save = "theirs.csv"
    """
    project.run(job.replace("\n    ", "\n") + INDEX + 'save = "ours.csv"')
    ours, theirs = project.table("ours.csv"), project.table("theirs.csv")
    for column in ("bin", "has_time", "has_depth", "has_mag", "has_faa"):
        assert_array_equal(ours[column], theirs[column])
    assert_allclose(ours["length"], theirs["length"], rtol=0.005, atol=0.01)


def test_gmt_reads_our_track_bin_file_and_our_directory(project, gmt, listed):
    expected = [gmt("x2sys_get", "-TT", *options) for options in (["-R178/181/18/21"], ["-L"])]
    project.run(JOB + INDEX + 'links = "straight"\nsave = "bins.txt"\nsave_gmt_directory = "home/T"')
    home = project.output / "home"
    for name in ("T_tracks.d", "T_index.b"):
        assert (home / "T" / name).read_bytes() == (project.folder / "T" / name).read_bytes()
    assert gmt("x2sys_get", "-TT", "-R178/181/18/21", X2SYS_HOME=home) == expected[0]
    init(project, gmt)
    gmt("x2sys_put", project.output / "bins.txt", "-TT")
    assert gmt("x2sys_get", "-TT", "-L") == expected[1]


def test_gmt_reads_the_index_of_plain_tables(project, gmt):
    project.track("a", [(0.5, 0.5, 1), (2.5, 0.5, 2)])
    project.run(PLAIN + INDEX + 'save = "bins.txt"\nsave_gmt_directory = "t"')
    expected = [["a.csv", "Y", "Y", "Y"]]
    assert rows_of(gmt("x2sys_get", "-Tt", "-Fz", X2SYS_HOME=project.output)) == expected
    (project.output / "t/t_tracks.d").write_text("# t\n")
    (project.output / "t/t_index.b").write_bytes(b"")
    gmt("x2sys_put", project.output / "bins.txt", "-Tt", X2SYS_HOME=project.output)
    assert rows_of(gmt("x2sys_get", "-Tt", "-Fz", X2SYS_HOME=project.output)) == expected


BOX = "region = { west = 178, east = 180, south = 19, north = 20 }\n"


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ("", ""),
        ("-R178/180/19/20", BOX),
        ("-R178/180/19/20 -G", BOX + "whole_tracks = true\n"),
        (
            "-R181.2/184.7/21.5/25.5",
            "region = { west = -178.8, east = -175.3, south = 21.5, north = 25.5 }\n",
        ),
        ("-Fz,w", 'having = ["z", "w"]\n'),
        ("-Nw", 'lacking = "w"\n'),
    ],
)
def test_find_in_gmt_s_index_matches_get(project, gmt, listed, options, keys):
    files = 'save = "found.txt"\nsave_names = "names.txt"\nsave_pairs = "pairs.txt"\nsave_bins = "bins.txt"'
    project.run(JOB + DECLARED + FIND + keys + files)

    def get(*more):
        return rows_of(gmt("x2sys_get", "-TT", *options.split(), *more))

    assert rows_of(saved(project, "found.txt")) == get() != []
    assert rows_of(saved(project, "names.txt")) == get("-D")
    if "-N" not in options and "-F" not in options:
        assert rows_of(saved(project, "pairs.txt")) == sorted(get("-L"))
        assert rows_of(saved(project, "bins.txt")) == get("-C")


def test_pairs_leave_out_the_tracks_that_have_a_lacking_column(project, listed):
    project.run(
        JOB + DECLARED + FIND + 'lacking = "w"\nself_pairs = true\npairs_with = "b*"\nsave_pairs = "p.txt"'
    )
    assert saved(project, "p.txt") == "alba\tbora\nbora\tbora\n"


def test_tracks_that_cross_between_their_records_are_a_pair(project):
    project.track("a", [(0.5, 0.5, 1), (0.7, 0.5, 1), (3.5, 0.5, 1)])
    project.track("b", [(2.5, -1.5, 1), (2.5, 2.5, 1)])
    project.track("c", [(50, 50, 1), (51, 50, 1)])
    project.run(PLAIN + INDEX + FIND + 'having = "z"\nsave_pairs = "pairs.txt"\nsave_bins = "bins.csv"')
    assert saved(project, "pairs.txt") == "a\tb\n"
    assert project.table("bins.csv")["lon"].to_list() == [2.5, 0.5, 3.5, 2.5, 50.5, 51.5]


@pytest.mark.parametrize("source", [INDEX, DECLARED])
def test_found_tracks_and_pairs_feed_cross_and_follow_their_files(project, listed, source):
    cross = '[steps.{0}]\ndo = "cross"\ncruises = "{1}"\nsave = "{0}.csv"\n'
    job = (
        JOB
        + source
        + FIND
        + 'having = "w"\nself_pairs = true\nsave_pairs = "pairs.txt"\n'
        + cross.format("some", "found")
    )
    project.run(job)
    project.write("pairs.txt", saved(project, "pairs.txt"))
    before = project.table("some.csv")
    project.write("cora.trk", "".join((project.folder / "cora.trk").read_text().splitlines(True)[10:]))
    project.run(job + cross.format("paired", "all") + 'pairs = "pairs.txt"')
    assert set(before["track_1"]) == {"cora", "dora"}
    assert saved(project, "some.csv") == saved(project, "paired.csv")
    assert 0 < len(project.table("some.csv")) < len(before)


def test_gaps_and_breaks_are_left_out_of_cartesian_bins(project):
    project.write("data/a.txt", "x y z\n0.5 0.5 1\n2.5 0.5 NaN\n7.5 0.5 1\n>\n9.5 0.5 1\n")
    keys = (
        "geographic = false\nregion = { west = 0, east = 10, south = 0, north = 1 }\nmax_gap.distance = 3\n"
    )
    provenance = project.run(PLAIN + keys + INDEX + 'save = "bins.csv"')
    rows = project.table("bins.csv").select("bin", "length", "has_z").rows()
    assert rows == [(0, 0.5, 1), (1, 1, 0), (2, 0.5, 0), (7, 0, 1), (9, 0, 1)]
    assert list(warnings_of(provenance, "bins").values()) == [1]


def test_equal_area_bins_are_on_the_documented_map(project):
    project.track("a", [(0.5, 0.5, 1)])
    project.run(PLAIN + INDEX + 'equal_area = true\nsave = "bins.txt"')
    assert rows_of(saved(project, "bins.txt"))[0][:3] == ["180.5", "90.5", "32580"]


@pytest.mark.parametrize("existing", ["replace", "keep"])
def test_a_replaced_track_keeps_its_number_and_others_come_and_go(project, gmt, listed, existing):
    project.write("dora.trk", "10.5 10.5 0 1 NaN\n")
    project.write("aura.trk", "10.5 10.5 0 1 1\n")
    job = JOB + 'include = ["dora", "aura"]\n[indexes.old]\ntag = "T"\n' + INDEX
    project.run(job + f'index = "old"\nexisting = "{existing}"\nremove = "b*"\nsave_gmt_directory = "T"')
    flags = 15 if existing == "replace" else 31
    assert saved(project, "T/T_tracks.d") == f"# T\nalba 1 15\naura 5 31\ncora 3 31\ndora 4 {flags}\n"
    there = gmt("x2sys_get", "-TT", "-D", "-R10/11/10/11", X2SYS_HOME=project.output).split()
    assert there == (["dora.trk", "aura.trk"] if existing == "replace" else ["aura.trk"])


@pytest.mark.parametrize("name", ["bins.txt", "bins.csv", "bins.parquet", "bins.nc"])
def test_a_saved_index_is_read_back_and_refused_with_other_bins(project, name):
    project.track("007", [(0.5, 0.5, 1), (3.5, 1.5, "NaN")], columns="lon,lat,faa")
    project.track("b", [(179.5, 0.5, 1), (-178.5, 0.5, 1)], columns="lon,lat,mag")
    project.run(PLAIN + INDEX + f'save = ["{name}", "first.tsv"]')
    (project.output / name).rename(project.folder / name)
    first = saved(project, "first.tsv")
    again = f'[indexes.old]\ntag = "t"\nfile = "{name}"\n'
    again += '[steps.bins]\ndo = "index"\nindex = "old"\nsave = "again.tsv"'
    project.run(PLAIN + again)
    assert saved(project, "again.tsv") == first
    assert "does not fit its position" in project.error(PLAIN + 'bin_size = "30 arcmin"\n' + again)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('bin_size = "1 arcsec"', "over the limit bins"),
        ('bin_size = "7 deg"', "whole numbers"),
        ('bin_size = "5 km"', "Give an angle"),
        ("geographic = false", "Give the tag a `region`"),
    ],
)
def test_bins_that_cannot_be_made_are_found_by_check(project, keys, words):
    project.track("a", [(0, 0, 1)])
    (fault,) = project.faults(f"{PLAIN}{keys}\n{INDEX}")
    assert words in str(fault)


def test_an_unknown_column_is_refused_with_a_suggestion(project, listed):
    assert 'Did you mean "time"' in project.error(JOB + DECLARED + FIND + 'having = "tim"')


def test_an_empty_gmt_index_has_no_tracks(project, gmt):
    init(project, gmt)
    assert (
        value_of(project, '[tags.T]\ngmt_directory = "T"\n' + DECLARED, "indexes", "bins").index.names == ()
    )


BINS, COLUMNS = Bins(-180, 180, -90, 90, 720, 180, True), ("lon", "lat", *(f"c{n}" for n in range(30)))
VISITS = st.dictionaries(
    st.tuples(st.integers(0, 2), st.integers(0, BINS.count - 1)), st.integers(0, 2**32 - 1), max_size=8
)


def written(folder, visits):
    track, bin = np.array(sorted(visits), np.int64).reshape(-1, 2).T
    flags = np.array([visits[key] for key in sorted(visits)], np.uint64)
    index = BinIndex(BINS, COLUMNS, ("z", "1.5", "é"), np.arange(1, 4), track, bin, flags, bin / 7)
    files = {"bins.tbf": bin_files.track_bin_text(index, "T"), **bin_files.directory_index(index, "T")}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return index, [folder / name for name in files]


@given(VISITS)
def test_gmt_s_layouts_round_trip(tmp_path_factory, visits):
    index, paths = written(tmp_path_factory.getbasetemp(), visits)
    text, binary = (
        bin_files.read_track_bins(paths[0], BINS, COLUMNS),
        bin_files.read_directory_index(*paths[1:], BINS, COLUMNS),
    )
    for key in ("names", "ids", "track", "bin", "flags"):
        assert_array_equal(getattr(text, key), getattr(index, key))
        assert_array_equal(getattr(binary, key), getattr(index, key))
    assert_array_equal(text.length, index.length)


@given(VISITS, st.integers(0, 60), st.integers(0, 16), st.binary(max_size=8))
def test_mangled_indexes_are_read_or_refused(tmp_path_factory, visits, start, size, junk):
    _, paths = written(tmp_path_factory.getbasetemp(), visits)
    for path in paths:
        content = path.read_bytes()
        path.write_bytes(content[:start] + junk + content[start + size :])
    with suppress(XprocError):
        assert (bin_files.read_track_bins(paths[0], BINS, COLUMNS).bin < BINS.count).all()
    with suppress(XprocError):
        assert (bin_files.read_directory_index(*paths[1:], BINS, COLUMNS).bin < BINS.count).all()


@pytest.mark.parametrize("size", ["", 'bin_size = "1 km"\nunits = { coordinates = "km" }\n'])
def test_headings_alone_make_an_index_cartesian(project, size):
    project.track("a", [(400.5, 0.5, 1), (402.5, 0.5, 2)], "x,y,z")
    tag = PLAIN + size + "region = { west = 400, east = 410, south = 0, north = 10 }\n"
    project.run(tag + INDEX + 'save = "bins.csv"')
    assert project.table("bins.csv")["length"].to_list() == [0.5, 1, 0.5]
    project.write("bins.csv", saved(project, "bins.csv"))
    found = project.run(tag + '[indexes.bins]\ntag = "t"\nfile = "bins.csv"\n' + FIND)
    assert found.steps["found"].metrics["bins"] == 3


@pytest.mark.parametrize("name", ["#12", "/12", ">12"])
def test_a_name_that_starts_like_a_comment_is_read_back(project, name):
    rows = [f'"{name}",0.5,0.2,1', f'"{name}",0.5,0.8,1', "b,0.2,0.5,3", "b,0.8,0.5,3"]
    project.track("all", rows, "line,lon,lat,z")
    tag, cross = PLAIN + 'track_column = "line"\n', '[steps.x]\ndo = "cross"\ncruises = "all"\n'
    project.run(tag + INDEX + FIND + 'save_pairs = "pairs.txt"\n' + cross + 'save = "x.csv"')
    for file in ("pairs.txt", "x.csv"):
        project.write(file, saved(project, file))
    listing = (
        '[steps.rows]\ndo = "list"\ncrossovers = "old"\ncolumn = "z"\n[crossovers.old]\nfile = "x.csv"\n'
    )
    steps = project.run(tag + listing + cross + 'pairs = "pairs.txt"').steps
    assert (steps["x"].metrics["count"], steps["rows"].metrics["count"]) == (1, 1)
