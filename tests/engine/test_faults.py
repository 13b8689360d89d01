"""Runs that are really killed, starved of disk or run twice at once lose nothing."""

import itertools
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.engine.survey import (
    JOB,
    TRACKS,
    fresh,
    listing,
    ran,
    reproducible,
    shift,
    split_into_tasks,
    statuses,
)
from xproc import XprocError
from xproc.cli.main import main
from xproc.engine import folder
from xproc.steps import solve

RUN = ["run", "job.toml", "--no-report"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def signalled(project, name, rename):
    script = Path(__file__).with_name("signalled.py")
    return subprocess.Popen([sys.executable, script, name, str(rename), *RUN], cwd=project.folder, **PIPES)


def provenance_of(project):
    return json.loads((project.output / "provenance.json").read_text())


def rerun_is_due(project, job, old_job=None):
    """Run a job, then change an input. Gives the outputs as they are, and as they should become."""
    project.run(old_job or job)
    shift(project, "cruise01", 3)
    return reproducible(project.output), fresh(project, job)


def assert_sound(project, job, old, new):
    """Each file is old or new, the provenance claims only what is there, and the next run puts all right."""
    found = reproducible(project.output)
    assert old.keys() & new.keys() <= found.keys()
    for name, sha256 in found.items():
        assert sha256 in (old.get(name), new.get(name)), name
    for step in provenance_of(project)["steps"].values():
        for output in step["outputs"]:
            assert found[output["path"]] == output["sha256"]
    steps = project.run(job).steps
    assert reproducible(project.output) == new
    assert len(list((project.output / ".xproc/cache").iterdir())) == len(steps)
    assert not (project.output / ".xproc/work").exists()


def test_a_kill_at_any_moment(survey):
    job = TRACKS + listing('["a.csv", "new/b.tsv"]')
    old, new = rerun_is_due(survey, job, TRACKS + listing('["a.csv", "stale.csv"]'))
    start = shutil.copytree(survey.output, survey.folder / "start")
    for rename in itertools.count(1):
        shutil.rmtree(survey.output)
        shutil.copytree(start, survey.output)
        process = signalled(survey, "SIGKILL", rename)
        process.communicate()
        assert process.returncode in (0, -signal.SIGKILL)
        assert_sound(survey, job, old, new)
        if process.returncode == 0:
            break
    assert rename > 10


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_ctrl_c_and_termination(survey, name, status):
    old, new = rerun_is_due(survey, JOB)
    process = signalled(survey, name, 9)
    assert (process.communicate()[1], process.returncode) == ("error: interrupted\n", status)
    provenance = provenance_of(survey)
    assert "interrupted" in provenance["error"]
    assert [step["status"] for step in provenance["steps"].values()] == ["ran", "failed", "skipped"]
    assert_sound(survey, JOB, old, new)


def test_a_finished_run_frees_its_folder_though_a_child_has_the_lock_file_open(survey, monkeypatch):
    take, copies = folder._take, []

    def take_and_copy(descriptor):
        copies.append(os.dup(descriptor))  # What a child holds between fork and exec.
        return take(descriptor)

    monkeypatch.setattr(folder, "_take", take_and_copy)
    survey.run(JOB)
    assert survey.run(JOB).steps["crossings"].status == "cached"
    for copy in copies:
        os.close(copy)


def test_a_second_run_on_one_folder_is_told(survey):
    old, new = rerun_is_due(survey, JOB)
    first = signalled(survey, "SIGSTOP", 5)
    os.waitpid(first.pid, os.WUNTRACED)
    try:
        with pytest.raises(XprocError, match="another run of xproc is using this output folder"):
            survey.run(JOB)
    finally:
        first.send_signal(signal.SIGCONT)
    first.communicate()
    assert first.returncode == 0
    assert reproducible(survey.output) == new
    assert_sound(survey, JOB, old, new)


@pytest.mark.parametrize(
    ("save", "room"), [("a.csv", 100), ("a.csv", 30_000), ("a.parquet", 30_000), ("a.nc", 30_000)]
)
def test_a_full_disk(survey, save, room):
    job = TRACKS + listing(f'"{save}"')
    if room == 100:  # Not even the cache can be written.
        old, new = rerun_is_due(survey, job)
    else:
        survey.run(job)
        job = job.replace(f'"{save}"', f'["{save}", "b{save}"]')
        old, new = reproducible(survey.output), fresh(survey, job)
    done = survey.command(*RUN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert done.returncode == 1
    assert "room" in done.stderr
    assert "Traceback" not in done.stderr
    assert reproducible(survey.output) == old
    assert_sound(survey, job, old, new)


def test_a_dead_worker(survey):
    split_into_tasks(survey)
    old, new = rerun_is_due(survey, job := TRACKS + listing())
    process = psutil.Popen(
        [sys.executable, "-m", "xproc", *RUN, "--workers", "2"], cwd=survey.folder, **PIPES
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            if workers := [child for child in process.children() if "LokyProcess" in str(child.cmdline())]:
                workers[0].kill()
                break
        time.sleep(0.01)
    error = process.communicate()[1]
    assert "a worker process died" in error
    assert "Traceback" not in error
    assert provenance_of(survey)["status"] == "failed"
    assert_sound(survey, job, old, new)


def test_a_failed_step_keeps_outputs_and_cache_and_lets_other_steps_run(survey):
    survey.run(JOB)
    before = reproducible(survey.output)
    bad = JOB.replace('column = "faa"', 'column = "mag"').replace(', "crossings.parquet"', "")
    failed = survey.attempt(bad + listing("[]"), report=True)
    assert statuses(failed) == {
        "crossings": "cached",
        "levelling": "failed",
        "levelled": "skipped",
        "all": "ran",
    }
    assert failed.steps["levelled"].notes == ("left from an earlier run: levelled.tsv, levelled.nc",)
    assert provenance_of(survey)["status"] == "failed"
    assert "failed" in (survey.output / "report.html").read_text()
    assert reproducible(survey.output) == before
    assert ran(survey.run(JOB)) == []
    assert not (survey.output / "report.html").exists()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "memory ran out"),
        (OSError(28, "No space left on device"), "no room on the disk"),
        (PermissionError(13, "Permission denied", "some.csv"), "some.csv: Permission denied"),
        (ZeroDivisionError("oops"), "unexpected ZeroDivisionError: oops"),
    ],
)
def test_any_exception_becomes_a_message(survey, monkeypatch, capsys, error, words):
    def fail(step, context):
        raise error

    monkeypatch.setattr(solve, "run", fail)
    monkeypatch.chdir(survey.job(JOB).parent)
    for traceback in ("", "1"):
        monkeypatch.setenv("XPROC_TRACEBACK", traceback)
        assert main(RUN) == 1
        shown = capsys.readouterr().err
        assert words in shown
        assert ("Traceback" in shown) == bool(traceback)
    assert words in provenance_of(survey)["steps"]["levelling"]["error"]


def test_a_report_that_fails_does_not_lose_the_run(survey, monkeypatch, capsys):
    monkeypatch.setattr("xproc.engine.recorder.page.write_report", lambda *_: 1 / 0)
    assert main(["run", str(survey.job(TRACKS + listing()))]) == 0
    assert "warning: report.html could not be written" in capsys.readouterr().err
    assert provenance_of(survey)["status"] == "succeeded"


def test_a_run_goes_on_when_nobody_reads_its_output(survey):
    survey.job(TRACKS + listing())
    reader, writer = os.pipe()
    os.close(reader)
    done = survey.command(*RUN, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")
    assert provenance_of(survey)["status"] == "succeeded"
