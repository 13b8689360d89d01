"""`verify` and `diff` name what changed, and tell it from rounding."""

import json
import shutil

import numpy as np
import pytest

from tests.engine.survey import JOB, TRACKS, WITH_MAP, ask, listing, reproducible, shift
from xproc.cli.main import main
from xproc.tracks.terms import Term

EVERY_FORMAT = TRACKS + listing('["a.csv", "a.tsv", "a.parquet", "a.nc", "a.txt"]')


def found(answer):
    return {(change["what"], change["name"]): change for change in answer["changes"]}


def verdicts(answer):
    return {key: change["verdict"] for key, change in found(answer).items()}


def keep_only_the_lock(project):
    lock = (project.output / "xproc.lock").read_bytes()
    shutil.rmtree(project.output)
    project.write("out/job/xproc.lock", lock.replace(b"\n", b"\r\n"))


def run_as_if_elsewhere(project, monkeypatch, error):
    """Run with corrections that are off by a relative error, as another maths library's would be."""
    evaluate = Term.evaluate

    def rough(self, argument, first):
        return evaluate(self, argument, first) * (1 + error * np.cos(argument))

    with monkeypatch.context() as patch:
        patch.setattr(Term, "evaluate", rough)
        project.run(WITH_MAP)


def test_an_untouched_job_verifies(survey, capsys):
    survey.run(WITH_MAP)
    before = reproducible(survey.output), (survey.output / "provenance.json").read_bytes()
    for options in ([], ["--rerun"]):
        status, answer = ask(capsys, "verify", survey.folder / "job.toml", *options)
        assert (status, answer["status"], answer["changes"]) == (0, "identical", [])
    assert before == (reproducible(survey.output), (survey.output / "provenance.json").read_bytes())


def test_verify_names_what_drifted(survey, capsys):
    survey.run(JOB)
    shift(survey, "cruise01", 1)
    (survey.folder / "data/cruise02.csv").rename(survey.folder / "data/new.csv")
    (survey.output / "levelling.txt").unlink()
    (survey.output / "crossings.parquet").write_bytes(b"PAR1")
    (survey.output / "levelled.nc").write_bytes(b"")
    survey.table("crossings.csv")[1:].write_csv(survey.output / "crossings.csv")
    job = survey.job(JOB.replace("time-drift", "offset"))
    status, answer = ask(capsys, "verify", job)
    assert status == 3
    assert verdicts(answer) == {
        ("setting", "steps.levelling.model"): "changed",
        ("input", "data/cruise01.csv"): "changed",
        ("input", "data/cruise02.csv"): "removed",
        ("input", "data/new.csv"): "added",
        ("output", "crossings.csv"): "changed",
        ("output", "crossings.parquet"): "changed",
        ("output", "levelled.nc"): "changed",
        ("output", "levelling.txt"): "removed",
    }
    assert main(["verify", str(job)]) == 3
    assert 'setting steps.levelling.model: ["time-drift"] -> ["offset"]' in capsys.readouterr().out


def test_a_lost_input_is_drift_but_a_bad_job_is_invalid(survey, capsys):
    job = JOB.replace('tag = "ship"', 'tag = "ship"\ninclude = ["cruise01", "*"]')
    survey.run(job)
    assert ask(capsys, "verify", survey.job(job + "colour = 1"))[0] == 2
    assert verdicts(ask(capsys, "verify", survey.job('title = "New"\n' + job))[1]) == {
        ("job", "job.toml"): "changed"
    }
    (survey.folder / "data/cruise01.csv").unlink()
    status, answer = ask(capsys, "verify", survey.job(job))
    assert (status, verdicts(answer)) == (3, {("input", "data/cruise01.csv"): "removed"})


@pytest.mark.parametrize("only_the_lock", [False, True])
@pytest.mark.parametrize(("error", "status", "verdict"), [(1e-13, 0, "rounding"), (1e-5, 3, "changed")])
def test_a_rerun_tells_rounding_from_a_change(
    survey, capsys, monkeypatch, only_the_lock, error, status, verdict
):
    run_as_if_elsewhere(survey, monkeypatch, error)
    if only_the_lock:
        keep_only_the_lock(survey)
    code, answer = ask(capsys, "verify", survey.folder / "job.toml", "--rerun")
    assert (code, answer["status"]) == (status, verdict)
    assert verdicts(answer)["rerun", "levelled.tsv"] == verdicts(answer)["rerun", "levelled.nc"] == verdict


@pytest.mark.parametrize(("error", "status", "verdict"), [(1e-13, 0, "rounding"), (1e-5, 3, "changed")])
def test_files_made_here_are_held_to_a_lock_from_elsewhere(
    survey, capsys, monkeypatch, error, status, verdict
):
    run_as_if_elsewhere(survey, monkeypatch, error)
    lock = (survey.output / "xproc.lock").read_bytes()
    survey.run(WITH_MAP, force=True)
    survey.write("out/job/xproc.lock", lock)
    code, answer = ask(capsys, "verify", survey.folder / "job.toml")
    assert (code, answer["status"]) == (status, verdict)
    (survey.output / "provenance.json").unlink()  # Now the files must speak for themselves.
    seen = verdicts(ask(capsys, "verify", survey.folder / "job.toml")[1])
    assert seen["output", "levelled.tsv"] == seen["output", "levelled.nc"] == verdict


def test_diff_says_how_far_values_moved_in_every_format(survey, capsys, monkeypatch):
    monkeypatch.setattr("xproc.records.saved_values._ROWS", 333)
    survey.run(EVERY_FORMAT, output=survey.folder / "before")
    survey.run(EVERY_FORMAT)
    assert ask(capsys, "diff", survey.folder / "before", survey.output)[1]["status"] == "identical"
    shift(survey, "cruise05", 0.5, slice(10, 18))
    survey.run(EVERY_FORMAT)
    status, answer = ask(capsys, "diff", survey.folder / "before", survey.output)
    assert (status, answer["status"], len(answer["changes"])) == (0, "changed", 6)
    assert verdicts(answer)["input", "data/cruise05.csv"] == "changed"
    for suffix in ("csv", "tsv", "parquet", "nc", "txt"):
        (column,) = found(answer)["output", f"a.{suffix}"]["columns"]
        assert column["column"] == ("number 4" if suffix == "txt" else "faa")
        assert column["differing"] == 8
        assert (column["largest"], column["rms"]) == pytest.approx((0.5, 0.5 * (8 / 3200) ** 0.5))


def test_diff_of_settings_cruises_metrics_and_row_counts(survey, capsys):
    survey.run(WITH_MAP, output=survey.folder / "before")
    survey.run(WITH_MAP.replace('tag = "ship"', 'tag = "ship"\nexclude = ["cruise08"]') + listing())
    changes = found(ask(capsys, "diff", survey.folder / "before", survey.output)[1])
    assert changes["setting", "cruises.survey.exclude"]["new"] == ["cruise08"]
    assert changes["setting", "steps.all"]["verdict"] == changes["output", "all.csv"]["verdict"] == "added"
    assert changes["cruises", "survey"]["message"] == "lost cruise08"
    assert changes["metric", "levelled.records"]["message"] == "3,200 -> 2,800 (-400)"
    assert changes["output", "levelled.tsv"]["columns"][0]["message"] == "3,200 -> 2,800"
    assert changes["output", "map.nc"]["verdict"] == "changed"


def test_diff_of_two_lock_files_and_of_a_grid(survey, capsys):
    job = (
        EVERY_FORMAT
        + '[steps.map]\ndo = "grid"\ntable = "all"\ncolumn = "faa"\nspacing = "6 arcmin"\nsave = "m.nc"'
    )
    survey.run(job, output=survey.folder / "before")
    for number in range(1, 9):
        shift(survey, f"cruise0{number}", 2)
    survey.run(job)
    (z,) = found(ask(capsys, "diff", survey.folder / "before", survey.output)[1])["output", "m.nc"]["columns"]
    assert (z["largest"], z["rms"]) == pytest.approx((2, 2), abs=1e-3)
    old = shutil.copy(survey.folder / "before/xproc.lock", survey.folder / "old.lock")
    keep_only_the_lock(survey)
    changes = found(ask(capsys, "diff", old, survey.output)[1])
    for name in ("m.nc", "a.csv"):
        assert "(+2)" in changes["output", name]["columns"][0]["message"]


def test_track_names_of_digits_are_compared_as_text(project, capsys):
    path = project.track("007", [(0, 0, 1), (1, 1, 2)])
    project.run(TRACKS + listing(), output=project.folder / "before")
    path.rename(path.with_name("7.csv"))
    project.run(TRACKS + listing())
    assert (
        verdicts(ask(capsys, "diff", project.folder / "before", project.output)[1])["output", "all.csv"]
        == "changed"
    )


def test_a_missing_mangled_or_newer_lock_is_explained(survey, capsys):
    job = survey.job(JOB)
    assert "no such file" in ask(capsys, "verify", job)[1]["faults"][0]["cause"]
    assert ask(capsys, "diff", survey.folder, survey.folder)[0] == 2
    for text, words in [
        ("{\n<<<<<<< HEAD", "not valid JSON"),
        ("[]", "not xproc's lock"),
        (json.dumps({"version": 2}), "version 2"),
    ]:
        survey.write("out/job/xproc.lock", text)
        status, answer = ask(capsys, "verify", job)
        assert status == 1
        assert words in answer["faults"][0]["cause"]
