"""`save` cannot overwrite an input, collide with another file, or leave the output folder."""

import pytest

from tests.engine.survey import TRACKS, ask, listing, reproducible
from xproc.steps import extract
from xproc.steps.context import Output


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("a.csv", "a.csv"),
        ("a.csv", "./A.CSV"),
        ("é.csv", "e\u0301.csv"),
        ("a.csv", "A.csv/b.csv"),
        ("a.csv/b.csv", "a.csv"),
        ("a.csv", "Provenance.json/b.csv"),
        ("a.csv", ".xproc/b.csv"),
    ],
)
def test_collisions(survey, first, second):
    (fault,) = survey.faults(TRACKS + listing(f'"{first}"', "one") + listing(f'"{second}"', "two"))
    assert (fault.key, fault.line) == ("steps.two.save[1]", 18)
    assert "collides with" in fault.cause


@pytest.mark.parametrize(
    ("output", "save", "words"),
    [
        ("out", '["a.csv", "a.csv"]', "collides with"),
        ("out", '"../a.csv"', "inside the output folder"),
        ("out", '"/a.csv"', "inside the output folder"),
        ("out", f'"{"a" * 300}.csv"', "too long"),
        (".", '"data/cruise01.csv"', "overwrite an input"),
        ("data", '"new.csv"', "next run would take it"),
        ("job.toml/out", '"a.csv"', "is a file"),
    ],
)
def test_other_refusals(survey, output, save, words):
    (fault,) = survey.faults(f'output = "{output}"\n' + TRACKS + listing(save))
    assert words in fault.cause


def test_the_job_file_is_an_input_and_the_output_option_is_checked(survey, capsys):
    job = survey.write("job.txt", "version = 1\n" + TRACKS + listing('"job.txt"'))
    assert ask(capsys, "check", job) == (0, {"version": 1, "status": "valid", "faults": [], "steps": ["all"]})
    for command in ("check", "run"):
        status, answer = ask(capsys, command, job, "--output", survey.folder)
        assert (status, answer["status"]) == (2, "invalid")
        assert "overwrite an input" in answer["faults"][0]["cause"]
    job = survey.write("summary.md", 'version = 1\noutput = "."\n' + TRACKS + listing())
    assert "summary.md would overwrite an input" in ask(capsys, "run", job)[1]["faults"][0]["cause"]


def test_symbolic_links(survey):
    outside = survey.write("elsewhere/kept.csv", "mine")
    job = TRACKS + listing('"sub/kept.csv"')
    survey.run(job)
    (survey.output / "sub").rename(survey.output / "moved")
    (survey.output / "sub").symlink_to(outside.parent)
    (survey.output / "link.csv").symlink_to(outside)
    (survey.output / "same").symlink_to(survey.output)
    assert "symbolic link" in survey.error(job)
    assert "symbolic link" in survey.error(TRACKS + listing('"link.csv"'))
    assert "collides" in survey.error(TRACKS + listing('["a.csv", "same/a.csv"]'))
    survey.run(TRACKS + listing())
    assert outside.read_text() == "mine"


def test_the_output_folder_itself_may_be_a_link(survey):
    (survey.folder / "disk").mkdir()
    (survey.folder / "out").symlink_to(survey.folder / "disk")
    survey.run(TRACKS + listing())
    assert (survey.folder / "disk/job/all.csv").exists()


@pytest.mark.parametrize(
    "name", ["../escaped.csv", "/escaped.csv", "..\\escaped.csv", "ALL.csv", "xproc.lock"]
)
def test_names_that_are_made_in_the_run(survey, monkeypatch, name):
    def outputs(step, result):
        return [Output(own, lambda path, _: path.write_text("new")) for own in ("all.csv", name)]

    monkeypatch.setattr(extract, "outputs", outputs)
    assert f'"{name}"' in survey.error(TRACKS + listing())
    assert reproducible(survey.folder / "out") == {}


def test_files_named_after_tracks_stay_in_their_folder_and_off_the_inputs(project):
    project.track("all", [(name, n, 0, 1) for name in ("../../up", "b") for n in (0, 1)], "line,lon,lat,faa")
    tracks = TRACKS.replace('"table"', '"table"\ntrack_column = "line"')
    job = tracks + listing("[]", more='archive = { format = "mgd77t", folder = "data" }')
    project.run(job)
    assert [path.parent for path in project.folder.rglob("*.m77t")] == [project.output / "data"] * 2
    assert "folder of the job's tracks" in project.error('output = "."\n' + job)


@pytest.mark.parametrize(
    "step",
    [
        'do = "statistics"\ncrossovers = "crossings"\ncolumn = "faa"\nsave_adjustments = "many"',
        'do = "index"\ncruises = "survey"\nsave_gmt_directory = "many"',
        'do = "extract"\ncruises = "survey"\narchive = { format = "mgd77t", folder = "many" }',
    ],
    ids=["adjustments", "index", "archive"],
)
def test_a_step_that_saves_a_folder_runs_again(survey, step):
    job = f'{TRACKS}[steps.crossings]\ndo = "cross"\ncruises = "survey"\n[steps.saving]\n{step}\n'
    survey.run(job)
    expected = reproducible(survey.output)
    assert any((survey.output / "many").iterdir())
    assert survey.run(job, force=True).steps["saving"].status == "ran"
    assert reproducible(survey.output) == expected
    (fault,) = survey.faults(job.replace('"many"', '"../many"'))
    assert "is not a folder inside the output folder" in fault.cause
