"""Bad command lines get a message that names the flag or the file, and print nothing."""

import random

import pytest

from xproc.cli.gmt.modules import module_named


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("x2sys_init -Dxy", "one name"),
        ("x2sys_init ../S -Dxy", "one name"),
        ("x2sys_init N", "N.fmt was not found"),
        ("x2sys_init N -Dship -G -Wn3", "-Wn3"),
        ("x2sys_init N -Dship -G -Ndq", "-Ndq"),
        ("x2sys_init N -Dship -G -I0", "-I0"),
        ("x2sys_init N -Dxy -Ndk", "-Ndk"),
        ("x2sys_init N -Dxy -R0/1/1/0", "no area"),
        ("x2sys_cross v3502", "-T is missing"),
        ("x2sys_cross v3502 -TSS", 'Did you mean "S"'),
        ("x2sys_cross -TS", "no tracks"),
        ("x2sys_cross v9999 -TS", '"v9999.trk" was not found'),
        ("x2sys_cross =absent -TS", '"absent" was not found'),
        ("x2sys_cross v3502 -TS -In", "-In"),
        ("x2sys_cross v3502 -TS -K", "-K: this flag is not supported"),
        ("x2sys_cross v3502 -TS -Slfast", "-Slfast"),
        ("x2sys_cross v3502 -TS --PROJ_ELLIPSOID=Cheese", "PROJ_ELLIPSOID"),
        ("x2sys_binlist v3502 -TS -E", "-E needs -D"),
        ("x2sys_put coe -TS", 'TAG "Tag:"'),
        ("x2sys_get -TS -Fdepth", '"depth"'),
        ("x2sys_list coe -TS -Cfaa", "-F is missing"),
        ("x2sys_list coe -TS -Cfaa -Fnq", '"q"'),
        ("x2sys_list coe -TS -Cdepth -Fc", '"depth"'),
        ("x2sys_list coe coe -TS -Cfaa -Fc", "one file"),
        ("x2sys_list coe -TS -Cfaa -Fnc -bo", "text column"),
        ("x2sys_report coe -TS -Cfaa -L", "S_corrections.txt"),
        ("x2sys_report v3502.trk -TS -Cfaa", "v3502.trk"),
        ("x2sys_solve table -TS -Cfaa -Eq", "-Eq"),
        ("x2sys_solve table -TS -Cfaa", "table, line 3"),
        ("x2sys_solve weights -TS -Cfaa -W", "no weights"),
        ("x2sys_solve weights -TS -Cfaa -bi", "ends"),
        ("x2sys_datalist v3502 -TS -Fdepth", '"depth"'),
        ("x2sys_merge -Acoe", "-M is missing"),
    ],
)
def test_refusals(survey, command, said):
    printed = survey.xproc(command, status=None)
    assert printed.status in (1, 2)
    assert said in printed.errors
    assert not printed.content


def test_another_tags_files_are_refused(survey):
    survey.xproc("x2sys_init OTHER -Dship -Etrk -G")
    assert 'TAG "S"' in survey.xproc("x2sys_report coe -TOTHER -Cfaa", status=1).errors


def test_longitudes_need_a_geographic_tag(survey):
    survey.gmt("x2sys_init FLAT -Dship -Etrk")
    assert "with -G" in survey.xproc("x2sys_cross v3502 -TFLAT", status=2).errors


def test_x2sys_home_must_be_set(survey):
    assert "X2SYS_HOME" in survey.xproc("x2sys_get -TS", status=2, X2SYS_HOME="").errors


SOUND = {
    "init": "N -Dship -G",
    "binlist": "v3307 -TS",
    "put": "bins -TS",
    "get": "-TS",
    "cross": "v3307 -TS",
    "list": "coe -TS -Cfaa -Fc",
    "report": "coe -TS -Cfaa",
    "solve": "rows -TS -Cfaa",
    "datalist": "v3307 -TS",
    "merge": "-Acoe",
}
ARGUMENTS = [
    "",
    "",
    "0",
    "-1",
    "2",
    "1e99",
    "e",
    "h",
    "+b",
    "+i",
    "1/2/3/4",
    ",",
    "faa",
    "coe",
    "table",
    "S",
    "bins",
]


@pytest.mark.parametrize("module", SOUND)
def test_any_flags_give_an_answer_or_a_message(survey, module):
    (survey.folder / "bins").write_bytes(survey.xproc("x2sys_binlist v3307 -TS").content)
    (survey.folder / "rows").write_text("2 A B\n")
    choose, flags = random.Random(module).choice, list(module_named(f"x2sys_{module}").SYNTAX.table)
    for _ in range(12):
        words = " ".join(f"-{choose(flags)}{choose(ARGUMENTS)}" for _ in range(choose([1, 1, 2])))
        printed = survey.xproc(f"x2sys_{module} {SOUND[module]} {words}", status=None)
        assert printed.status == 0 or printed.errors.startswith("error: "), words
        assert "unexpected" not in printed.errors, words
