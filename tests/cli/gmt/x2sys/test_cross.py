"""x2sys_cross and x2sys_merge."""

import shutil

import numpy as np
import pytest

from tests.cli.gmt.x2sys.survey import FINE, INIT, TRACKS, assert_same_crossovers, blocks
from tests.x2sys import fmt

THREE = "v3502 a2093l18 v3307"


def write(programs, **files):
    for name, text in files.items():
        (programs.folder / name.replace("_", ".")).write_text(text)


def agree(programs, words):
    command = f"x2sys_cross {words} {FINE}"
    assert_same_crossovers(programs.xproc(command).text, programs.gmt(command).text, "-Z" in words)


@pytest.mark.parametrize(
    "words",
    [
        TRACKS,
        "v3307.trk v3502.trk v3307",
        "=all.lis -Qe",
        ":two.lis -Qi",
        "=all.lis -Apairs.lis",
        f"{THREE} -Il -Z",
        f"{THREE} -Ia",
        f"{THREE} -Ic -W2",
        f"{THREE} -Sl6 -Su11",
        f"{THREE} -Sh8",
        f"{THREE} -R55/65/10/20",
        f"{THREE} -Qe -do-9999",
        f"{THREE} -Qe --PROJ_AUX_LATITUDE=none",
        f"{THREE} -Qe --FORMAT_GEO_OUT=-D",
        f"{THREE} -Qe --TIME_EPOCH=2000-01-01T00:00:00",
    ],
)
def test_flags_agree_with_gmt(survey, words):
    agree(survey, f"{words} -TS -D")


@pytest.mark.parametrize("flags", ["-Nde -Nsk", "-Ndn -Nse -je", "-NdM -Nsn -jf"])
def test_units_and_distances_of_a_tag_that_xproc_made(survey, flags):
    survey.xproc(f"x2sys_init U -Dship -Etrk -Gg -Rg {flags}")
    agree(survey, "v3502 v3307 -TU -D -Qe")


@pytest.mark.parametrize(
    ("file", "flags"),
    [("01010221.mgd77", "-Dmgd77"), ("so_lucky.gmt", "-Dgmt"), ("01010006.nc", "-Dmgd77+ -Enc")],
)
def test_cruises_have_gmts_columns(programs, shared, file, flags):
    shutil.copy(shared / "data/cruises" / file, programs.folder)
    programs.xproc(f"x2sys_init M {flags} -Gd -Rd")
    command = f"x2sys_cross {file} -TM -D {FINE}"
    ours, theirs = programs.xproc(command).text, programs.gmt(command).text
    assert ours.splitlines()[0:4:2] == theirs.splitlines()[0:4:2]
    assert list(blocks(ours)) == list(blocks(theirs))
    for our_rows, their_rows in zip(blocks(ours).values(), blocks(theirs).values(), strict=True):
        # GMT adds rows where a ship lay still, so each of ours is sought among its own.
        nearest = np.abs(our_rows[:, None, 4:6].sum(2) - their_rows[:, 4:6].sum(1)).argmin(axis=1)
        np.testing.assert_allclose(our_rows[:, 11::2], their_rows[nearest, 11::2], rtol=1e-6, atol=1e-6)


def test_cartesian_tracks_in_folders_and_on_the_tags_paths(programs):
    for folder in ("near", "far"):
        (programs.folder / folder).mkdir()
    write(programs, p_fmt=fmt("xyz"), **{"near/b_p": "0 0 1\n4 2 3\n", "far/a_p": "1 3 5\n3 -1 9\n"})
    write(programs, c_p="0 1.5 0\n4 1.2 1\n", **{"far/c_p": "0 9 0\n4 9 1\n"})
    programs.gmt("x2sys_init P -Dp")
    with (programs.folder / "P/P_paths.txt").open("a") as paths:
        paths.write(f"{programs.folder / 'far'}\n")
    agree(programs, "near/b.p c a -TP")


def test_tracks_without_data_give_positions_alone(programs):
    write(programs, p_fmt=fmt("xy"), a_p="0 0\n1 1\n", b_p="0 1\n1 0\n", c_p="5 5\n6 6\n")
    programs.xproc("x2sys_init P -Dp")
    assert programs.agree("x2sys_cross b a -TP").text == "> b - a\n0.5\t0.5\n"
    assert programs.xproc("x2sys_cross a c -TP").text == programs.gmt("x2sys_cross a c -TP").text == ""


@pytest.mark.parametrize("flag", ["", "-DN", "-DS"])
def test_links_are_great_circles_where_gmt_bends_them_in_a_polar_plane(programs, flag):
    write(
        programs,
        g_fmt=fmt(("lon", "lat", "rtime", "z")),
        cat_g="0 0 0 1\n10 0 14.5 3\n",
        b_g="5 -1 0 0\n5 1 9 0\n",
    )
    programs.xproc("x2sys_init G -Dg -G")
    printed = programs.xproc(f"x2sys_cross cat.g b -TG {flag}")
    ((row,),) = blocks(printed.text).values()
    assert row[[0, 1, 2, 6, 7, 10]] == pytest.approx([5, 0, 7.25, 90, 0, 2], abs=1e-9)
    assert printed.errors.count("\n") == 1
    assert "polar plane" in printed.errors
    assert "whole seconds" in printed.errors
    assert programs.xproc(f"x2sys_cross cat.g b -TG {flag} -Ve").errors == ""


def test_limits_that_gmt_misapplies(survey):
    def rows(flags, tag="S"):
        printed = survey.xproc(f"x2sys_cross {THREE} -T{tag} -D -Qe {flags}")
        return np.vstack(list(blocks(printed.text).values())), printed.errors

    every = rows("")[0]
    angle = 90 - np.abs((every[:, 6] - every[:, 7]) % 180 - 90)
    for flags, kept in {"-E40": angle >= 40, "-Su10": every[:, 8:10].max(axis=1) <= 10}.items():
        found, errors = rows(flags)
        assert 0 < kept.sum() < len(every)
        assert flags[:2] in errors
        np.testing.assert_array_equal(found, every[kept])
    survey.xproc(INIT.replace("init S", "init W") + " -Wd25")
    found, errors = rows("", "W")
    assert 0 < len(found) < len(every)
    assert "gap limits" in errors


def test_binary_output_is_gmts_without_its_text(survey):
    command = "x2sys_cross v3502 v3307 -TS -D -Qe -bo"
    ours = np.frombuffer(survey.xproc(command).content).reshape(-1, 14)
    theirs = np.frombuffer(survey.gmt(command).content.split(b"\n", 3)[3]).reshape(-1, 14)
    ours, theirs = (np.delete(rows[rows[:, 0].argsort()], [6, 7], axis=1) for rows in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-6)


def test_counts_of_pairs(survey):
    counts = []
    for program in (survey.xproc, survey.gmt):
        program(f"x2sys_cross {THREE} -TS -D -Qe -Ccounts")
        counts.append([line.split()[:3] for line in (survey.folder / "counts").read_text().splitlines()])
    assert counts[0] == counts[1]
    assert len(counts[0]) == 3


def test_merge_replaces_pairs_in_place_and_adds_new_ones(survey):
    def crossed(words):
        return survey.xproc(f"x2sys_cross {words} -TS -D -Qe").text

    write(survey, main=crossed(THREE), new=crossed("v3307 v3502 v3306 -Ic"))
    merged = blocks(survey.xproc("x2sys_merge -Amain -Mnew").text)
    old, changed, added = (blocks(crossed(w)) for w in (THREE, f"{THREE} -Ic", "v3307 v3502 v3306 -Ic"))
    expected = {h: changed[h] if "a2093l18" not in h else rows for h, rows in old.items()}
    expected |= {header: rows for header, rows in added.items() if "v3306" in header}
    assert list(merged) == list(expected)
    assert len(merged) == 5
    for header, rows in expected.items():
        np.testing.assert_allclose(merged[header], rows, rtol=1e-10, atol=1e-9)


def test_merge_of_gmts_files_keeps_their_form(survey):
    write(survey, main=survey.gmt(f"x2sys_cross {THREE} -TS -D -Z {FINE}").text)
    merged = survey.xproc(f"x2sys_merge -Amain -Mmain {FINE}").text
    assert_same_crossovers(merged, (survey.folder / "main").read_text(), both_values=True)
