"""xproc replaces or removes only what it wrote for this job, and nothing in a folder makes it hang."""

import os
import shutil

import pytest

from tests.engine.survey import TRACKS, ask, listing, ran, shift
from tests.project import warnings_of
from xproc import XprocError, run_job
from xproc.cli.main import main
from xproc.records import RECORDS

QUIETLY = {"workers": 1, "report": False}


def kept(project):
    return [path.read_text() for path in (project.output / ".xproc/replaced").rglob("*.*")]


@pytest.mark.parametrize("name", RECORDS)
def test_a_users_file_with_the_name_of_a_record_stops_the_run(survey, name):
    mine = survey.write(f"out/job/{name}", "mine")
    with pytest.raises(XprocError, match=f"{name}: this file was not written by xproc"):
        survey.run(TRACKS + listing(), report=True)
    assert mine.read_text() == "mine"
    assert not (survey.output / "all.csv").exists()


def test_no_report_leaves_a_users_report_alone(survey):
    mine = survey.write("out/job/report.html", "mine")
    survey.run(TRACKS + listing())
    assert mine.read_text() == "mine"


def test_a_users_file_is_not_saved_over_unless_it_is_the_same(survey):
    survey.run(TRACKS + listing(), output=survey.folder / "first")
    mine = survey.write("out/job/all.csv", "mine")
    assert "all.csv: this file was not written by xproc" in survey.error(
        TRACKS + listing('["a.csv", "all.csv"]')
    )
    assert mine.read_text() == "mine"
    assert not (survey.output / "a.csv").exists()
    shutil.copy(survey.folder / "first/all.csv", mine)
    survey.run(TRACKS + listing())


@pytest.mark.parametrize("name", ["all.csv", "summary.md", "ro-crate-metadata.json"])
def test_an_edited_file_is_kept_and_that_is_said(survey, capsys, name):
    survey.run(TRACKS + listing())
    edited = (survey.output / name).read_text() + "my remark"
    survey.write(f"out/job/{name}", edited.encode())
    assert main(["run", str(survey.folder / "job.toml"), "--no-report"]) == 0
    shown = "".join(capsys.readouterr())
    assert f"{name} had been edited" in shown
    assert f"up to date: {name}" not in shown
    assert kept(survey) == [edited]


def test_jobs_of_one_name_share_a_folder_and_even_their_data(survey):
    def run(folder, save):
        text = "version = 1\n" + TRACKS.replace('"data"', '"../data"') + listing(save)
        return run_job(survey.write(f"{folder}/job.toml", text), output=survey.output, **QUIETLY)

    run("gravity", '"gravity.csv"')
    run("magnetics", '"magnetics.csv"')
    before = (survey.output / "gravity.csv").read_bytes()
    shift(survey, "cruise01", 1)
    assert "is an output of the job ../../gravity/job.toml" in run("magnetics", '"gravity.csv"').error
    assert (survey.output / "gravity.csv").read_bytes() == before
    assert run("gravity", '"again.csv"').status == "succeeded"
    assert {path.name for path in survey.output.glob("*.csv")} == {"again.csv", "magnetics.csv"}


def test_a_renamed_job_keeps_its_outputs(survey):
    survey.run(TRACKS + listing())
    shift(survey, "cruise01", 1)
    renamed = (survey.folder / "job.toml").rename(survey.folder / "survey.toml")
    assert run_job(renamed, output=survey.output, **QUIETLY).status == "succeeded"
    assert kept(survey) == []


@pytest.mark.parametrize("where", ['paths_file = "folders.txt"', 'paths = "link"'])
def test_nothing_is_saved_among_the_tracks_however_their_folder_is_named(survey, where):
    survey.write("folders.txt", "data\n")
    (survey.folder / "link").symlink_to("data")
    job = 'output = "data"\n' + TRACKS.replace('paths = ["data"]', where) + 'include = "cruise01"\n'
    assert "folder of the job's tracks" in survey.error(job + listing('"cruise02.csv"'))


def test_a_cached_run_says_what_a_fresh_one_would(survey):
    job = (
        TRACKS.replace('format = "table"', 'suffix = "csv"') + '[steps.x]\ndo = "cross"\ncruises = "survey"\n'
    )
    survey.run(job)
    stray = survey.write("data/stray.txt", "lon,lat\n0,0\n")
    cached = survey.run(job)
    assert ran(cached) == []
    assert warnings_of(cached, "x") == warnings_of(survey.run(job, force=True), "x") != {}
    stray.unlink()
    assert warnings_of(survey.run(job), "x") == {}
    assert "over the limit crossovers" in survey.error(job + "[limits]\ncrossovers = 3\n")


def test_a_grd_file_follows_the_jobs_hash(survey):
    job = TRACKS + listing("[]") + '[steps.map]\ndo = "grid"\ntable = "all"\ncolumn = "faa"\n'
    job += 'spacing = "0.2 deg"\nsave = "map.grd"\n'
    survey.run(job)
    again = survey.run('title = "Final"\n' + job)
    assert again.job.hash.encode() in (survey.output / "map.grd").read_bytes()
    assert again.steps["map"].rewritten == ("map.grd",)


def test_pipes_are_named_and_never_opened(survey, capsys):
    pipe = survey.folder / "data/live.csv"
    os.mkfifo(pipe)
    (warning,) = survey.run(TRACKS + listing()).steps["all"].warnings
    assert warning.sources == ("live.csv",)
    assert "is a pipe" in survey.error(TRACKS.replace('"data"', '"data/live.csv"') + listing())
    job = survey.job(TRACKS + listing())
    for words in (["check", pipe], ["run", pipe], ["info", pipe.parent], ["diff", pipe, pipe]):
        status, answer = ask(capsys, *words)
        assert status in (1, 2)
        assert "live.csv" in str(answer)
    (survey.output / "all.csv").unlink()
    os.mkfifo(survey.output / "all.csv")
    assert ask(capsys, "verify", job)[0] == 3
    assert "all.csv" in ask(capsys, "run", job, "--no-report")[1]["error"]


def test_a_name_that_is_not_utf8_is_named(survey, capsys):
    shutil.copy(survey.folder / "data/cruise01.csv", survey.folder / os.fsdecode(b"data/c\xf4te.csv"))
    assert "data/c\\xf4te.csv is not UTF-8" in survey.error(TRACKS + listing())
    assert survey.run(TRACKS + 'exclude = "c?te"\n' + listing()).steps["all"].metrics["tracks"] == 8
    status, answer = ask(capsys, "info", survey.folder / "data")
    assert (status, len(answer["files"])) == (1, 8)


def test_a_read_only_folder_is_rerun_elsewhere(survey, capsys, monkeypatch):
    survey.run(TRACKS + listing())
    shutil.rmtree(survey.output / ".xproc")
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    assert ask(capsys, "verify", survey.folder / "job.toml", "--rerun")[0] == 0
    assert not (survey.output / ".xproc").exists()


def test_an_output_that_two_jobs_share_stays_until_both_have_dropped_it(survey):
    def run(name, save):
        job = survey.write(f"{name}.toml", "version = 1\n" + TRACKS + listing(save))
        return run_job(job, output=survey.output, **QUIETLY)

    run("first", '"all.csv"')
    assert not ran(run("second", '"all.csv"'))
    run("first", '"other.csv"')
    assert (survey.output / "all.csv").exists()
    run("second", '"another.csv"')
    assert not (survey.output / "all.csv").exists()


def test_a_cached_run_is_refused_where_a_fresh_one_would_be(survey):
    unused = TRACKS + listing() + '[corrections.spare]\nfile = "spare.txt"\n'
    survey.write("spare.txt", "cruise01 faa 1\n")
    survey.run(unused)
    survey.write("spare.txt", "cruise01 faa 1*(\n")
    assert "spare.txt" in survey.error(unused)
    survey.run(TRACKS + listing())
    shutil.copy(survey.folder / "data/cruise01.csv", survey.folder / "data/cruise01.txt")
    assert 'would be the track "cruise01"' in survey.error(TRACKS + listing())


@pytest.mark.parametrize("paths", ['"out/job"', '["out/job/a.csv", "out/job/b.csv"]'])
def test_earlier_outputs_stay_once_they_are_a_tags_tracks_even_if_left_out(survey, paths):
    survey.run(TRACKS + listing('["a.csv", "b.csv"]'))
    job = f'tags.saved = {{ paths = {paths}, track_column = "cruise" }}\n'
    job += 'cruises.survey = { tag = "saved", exclude = "b" }\n'
    assert not warnings_of(survey.run(job + listing("[]")), "all")
    assert (survey.output / "b.csv").exists()
    assert '"b.csv" would' in survey.error(job + listing('"b.csv"'))


def test_no_command_takes_a_name_that_is_not_utf8_for_another(survey, capsys, monkeypatch):
    monkeypatch.chdir(survey.folder)
    monkeypatch.setenv("X2SYS_HOME", str(survey.folder))
    name = os.fsdecode(b"c\xf4te")
    shutil.copytree("data", name)
    survey.write(f"{name}.geoz", "0 0 1\n1 1 2\n")
    assert main(["gmt", "x2sys_init", "TAG", "-Dgeoz", "-Gd"]) == 0
    assert main(["gmt", "x2sys_cross", f"{name}.geoz", "-TTAG"]) == 2
    assert "c\\xf4te" in capsys.readouterr().err
    assert main(["init", name]) == 2
    assert "c\\xf4te: its name is not UTF-8" in capsys.readouterr().err
