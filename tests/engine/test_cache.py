"""What is recomputed and what is not, shown by changing real inputs."""

import os
import shutil
import subprocess
import sys

import netCDF4
import polars as pl
import pytest

from tests.engine.survey import (
    JOB,
    TRACKS,
    WITH_MAP,
    ask,
    fresh,
    listing,
    ran,
    reproducible,
    shift,
    split_into_tasks,
    statuses,
)
from tests.project import REPOSITORY, Project, warnings_of
from xproc import JobError, load_job, notices, run_job
from xproc.engine.executor import Progress
from xproc.inputs import cruises

ALL = ["crossings", "levelling", "levelled"]


def entries(project):
    return sorted((project.output / ".xproc/cache").iterdir())


def test_an_unchanged_job_recomputes_nothing_and_keeps_its_figures(survey):
    survey.track("cruise09", ["2024-01-01T00:00:00,,,1"], "time,lon,lat,faa")
    first = survey.run(WITH_MAP)
    before = {path: path.stat().st_mtime_ns for path in survey.output.glob("[cl]*")}
    for path in (survey.folder / "data").iterdir():
        os.utime(path, (0, 0))
    second = survey.run(WITH_MAP + "# A remark.\n")
    assert set(statuses(second).values()) == {"cached"}
    assert first.steps["crossings"].warnings
    for name, step in first.steps.items():
        varying = {"status", "seconds", "notes"}
        assert second.steps[name].model_dump(exclude=varying) == step.model_dump(exclude=varying)
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert ran(survey.run(WITH_MAP, force=True)) == [*ALL, "map"]


def test_a_fresh_clone_with_the_output_folder_restored(survey, tmp_path_factory):
    survey.run(JOB)
    clone = Project(tmp_path_factory.mktemp("clone [1]"))
    shutil.copytree(survey.folder, clone.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    expected = reproducible(survey.output)
    shutil.rmtree(survey.output)
    for name in ("crossings.parquet", "levelled.nc", "levelled.tsv", "levelling.txt"):
        (clone.output / name).unlink()
    assert ran(clone.run(JOB)) == []
    assert reproducible(clone.output) == expected


def test_a_change_that_keeps_size_and_time_is_seen(survey):
    survey.run(JOB)
    path = survey.folder / "data/cruise03.csv"
    status, text = path.stat(), path.read_text()
    path.write_text(text[:-2] + ("1" if text[-2] != "1" else "2") + "\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert ran(survey.run(JOB)) == ALL


def test_a_changed_step_reruns_with_what_depends_on_it_and_no_more(survey, capsys):
    survey.run(JOB + listing())
    changed = JOB.replace("time-drift", "offset") + listing()
    _, plan = ask(capsys, "plan", survey.job(changed))
    assert {name: step["action"] for name, step in plan["steps"].items()} == {
        "crossings": "save", "all": "cached", "levelling": "run", "levelled": "run"
    }  # fmt: skip
    assert plan["steps"]["levelling"]["reasons"] == [
        'steps.levelling.model changed from ["time-drift"] to ["offset"]'
    ]
    assert plan["steps"]["levelled"]["reasons"] == ["step changed: levelling"]
    assert ran(survey.run(changed)) == ["levelling", "levelled"]
    assert reproducible(survey.output) == fresh(survey, changed)
    assert ask(capsys, "plan", survey.job(changed))[1]["status"] == "current"


def test_plan_names_files_and_writes_nothing(survey, capsys):
    job = survey.job(JOB)
    assert ask(capsys, "plan", job)[1]["steps"]["crossings"]["reasons"] == ["it is not in the cache"]
    assert not survey.output.exists()
    survey.run(JOB)
    (survey.output / "levelling.txt").unlink()
    assert ask(capsys, "plan", job)[1]["steps"]["levelling"]["reasons"] == ["output missing: levelling.txt"]
    shift(survey, "cruise01", 1)
    (survey.folder / "data/cruise02.csv").rename(survey.folder / "data/other.csv")
    assert ask(capsys, "plan", job)[1]["steps"]["crossings"]["reasons"] == [
        "input changed: data/cruise01.csv",
        "input removed: data/cruise02.csv",
        "input added: data/other.csv",
    ]


def test_a_file_of_the_tag_that_is_in_no_set_does_not_count(survey):
    job = JOB.replace('tag = "ship"', 'tag = "ship"\nexclude = ["cruise08"]')
    survey.run(job)
    shift(survey, "cruise08", 1)
    assert ran(survey.run(job)) == []


def test_a_default_written_out_counts_in_a_tag_where_it_may_override_a_file(survey):
    survey.run(JOB)
    assert ran(survey.run(JOB.replace('do = "cross"', 'do = "cross"\nkind = "both"'))) == []
    assert ran(survey.run(JOB.replace('"table"', '"table"\nskip_lines = 0'))) == ALL


def test_another_build_of_xproc_recomputes(survey, monkeypatch):
    survey.run(JOB)
    for module in ("cache", "run"):
        monkeypatch.setattr(f"xproc.engine.{module}.build_id", lambda: "9.9+0")
    again = survey.run(JOB)
    assert ran(again) == ALL
    assert again.steps["crossings"].notes == ()  # No earlier crossovers were kept.


def test_a_new_title_or_save_rewrites_files_from_the_cache(survey):
    survey.run(WITH_MAP)
    untouched = (survey.output / "crossings.csv").stat().st_mtime_ns
    job = 'title = "Again"\n' + WITH_MAP.replace('"levelled.tsv"', '"sub/levelled.parquet"')
    again = survey.run(job)
    assert ran(again) == []
    assert (survey.output / "crossings.csv").stat().st_mtime_ns == untouched
    assert pl.read_parquet_metadata(survey.output / "crossings.parquet")["xproc_job_hash"] == again.job.hash
    for name in ("levelled.nc", "map.nc"):
        with netCDF4.Dataset(survey.output / name) as dataset:
            assert dataset.xproc_job_hash == again.job.hash
    assert reproducible(survey.output) == fresh(survey, job)


def test_an_edited_output_is_put_right(survey):
    survey.run(JOB)
    expected = reproducible(survey.output)
    (survey.output / "crossings.csv").write_text("edited")
    assert ran(survey.run(JOB)) == []
    assert reproducible(survey.output) == expected


def test_only_a_changed_cruise_is_searched_and_the_result_equals_a_full_runs(survey):
    survey.run(JOB)
    path = survey.folder / "data/cruise04.csv"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:90] + lines[170:]))
    assert "1 of 8 tracks" in survey.run(JOB).steps["crossings"].notes[0]
    assert reproducible(survey.output) == fresh(survey, JOB)
    (survey.folder / "data/cruise02.csv").unlink()
    assert "0 of 7 tracks" in survey.run(JOB).steps["crossings"].notes[0]
    assert reproducible(survey.output) == fresh(survey, JOB)
    assert survey.run(JOB, force=True).steps["crossings"].notes == ()


@pytest.mark.parametrize("job", sorted((REPOSITORY / "jobs").glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_writes_the_same_bytes_from_the_cache(tmp_path, job):
    options = {"output": tmp_path, "workers": 1, "report": False}
    run_job(job, **options)
    expected = reproducible(tmp_path)
    for name in expected:
        (tmp_path / name).unlink()
    assert set(statuses(run_job(job, **options)).values()) == {"cached"}
    assert reproducible(tmp_path) == expected


def test_tracks_found_through_a_saved_index_are_inputs(survey):
    survey.run(
        TRACKS + '[steps.bins]\ndo = "index"\ncruises = "survey"\nsave = "bins.csv"',
        output=survey.folder / "index",
    )
    job = TRACKS.partition("[cruises")[0] + '[indexes.bins]\ntag = "ship"\nfile = "index/bins.csv"\n'
    job += '[steps.survey]\ndo = "find"\nindex = "bins"\n' + listing()
    survey.run(job)
    shift(survey, "cruise01", 1)
    assert "all" in ran(survey.run(job))


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        *((pattern, "flip") for pattern in ("entry.json", "result.json", "arrays.bin", "files/*")),
        ("entry.json", "cut"),
        ("arrays.bin", "cut"),
        ("files/*", "remove"),
    ],
)
def test_a_damaged_entry_is_recomputed(survey, pattern, damage):
    survey.run(JOB)
    expected = reproducible(survey.output)
    for path in (survey.output / ".xproc/cache").glob(f"*/{pattern}"):
        content = bytearray(path.read_bytes())
        path.unlink()
        if content and damage == "flip":
            content[len(content) // 2] ^= 1
        if damage != "remove":
            path.write_bytes(content[: len(content) // 2] if damage == "cut" else content)
    for name in ("crossings.csv", "levelled.tsv"):
        (survey.output / name).unlink()
    assert ran(survey.run(JOB))
    assert reproducible(survey.output) == expected
    assert len(entries(survey)) == 3
    assert ran(survey.run(JOB)) == []


@pytest.mark.parametrize("report", [False, True])
def test_damage_found_by_a_later_step_or_the_report_is_repaired(survey, report):
    job = JOB.replace(', "crossings.parquet"', "")
    survey.run(job)
    (entry,) = (path for path in entries(survey) if b"crossings.csv" in (path / "entry.json").read_bytes())
    (entry / "arrays.bin").write_bytes(bytes((entry / "arrays.bin").stat().st_size))
    job = job if report else job.replace("time-drift", "offset")
    crossings = survey.run(job, report=report).steps["crossings"]
    assert crossings.status == "ran"
    assert "damaged" in crossings.notes[0]
    assert reproducible(survey.output) == fresh(survey, job)


def test_stale_entries_and_outputs_go_but_the_users_files_stay(survey):
    survey.run(TRACKS + listing('["deep/er/a.csv", "edited.csv", "reused.csv"]', "old") + listing())
    for amount in (1, 2):
        shift(survey, "cruise01", amount)
        survey.run(TRACKS + listing('["deep/er/a.csv", "edited.csv", "reused.csv"]', "old") + listing())
    assert len(entries(survey)) == 2
    survey.write("out/job/edited.csv", "mine")
    survey.write("out/job/notes.txt", "mine")
    survey.run(TRACKS.replace('"data"', '"data", "out/job/reused.csv"') + listing())
    assert set(reproducible(survey.output)) == {
        "all.csv",
        "edited.csv",
        "notes.txt",
        "reused.csv",
        "xproc.lock",
    }
    assert not (survey.output / "deep").exists()
    assert len(entries(survey)) == 1


def test_stale_outputs_are_known_from_the_lock_but_another_jobs_are_kept(survey):
    survey.run(TRACKS + listing('"a.csv"'))
    shutil.rmtree(survey.output / ".xproc")
    survey.run(TRACKS + listing('"b.csv"'))
    other = survey.write("other.toml", "version = 1\n" + TRACKS + listing('"c.csv"'))
    run_job(other, output=survey.output, workers=1, report=False)
    assert set(reproducible(survey.output)) == {"b.csv", "c.csv", "xproc.lock"}


def test_an_input_that_changes_during_the_run_does_not_poison_the_cache(survey):
    class Meddling(Progress):
        def advanced(self, label, done, total):
            if label == "reading tracks" and done == total:
                shift(survey, "cruise01", 5)

    failed = survey.attempt(JOB, progress=Meddling())
    assert "cruise01.csv: this input changed while the job was running" in failed.error
    assert ran(survey.run(JOB)) == ALL
    assert reproducible(survey.output) == fresh(survey, JOB)


def test_a_job_that_is_run_twice_sees_the_files_as_they_are_then(survey):
    job = load_job(
        survey.job(TRACKS.replace('tag = "ship"', 'tag = "ship"\ninclude = ["cruise01", "*2"]') + listing())
    )
    assert run_job(job, report=False).steps["all"].metrics["tracks"] == 2
    shutil.copy(survey.folder / "data/cruise03.csv", survey.folder / "data/new2.csv")
    assert run_job(job, report=False).steps["all"].metrics["tracks"] == 3
    (survey.folder / "data/cruise01.csv").unlink()
    with pytest.raises(JobError, match="cruise01"):
        run_job(job, report=False)


def test_a_declared_input_is_loaded_once_and_warns_once(survey, monkeypatch):
    calls, load = [], cruises.load

    def noisy(settings, source):
        calls.append(source.name)
        notices.count("odd lines", 3)
        return load(settings, source)

    monkeypatch.setattr(cruises, "load", noisy)
    for runs in (1, 2):
        provenance = survey.run(JOB)
        assert [warnings_of(provenance, step).get("odd lines") for step in ALL] == [3, None, None]
        assert len(calls) == runs


def test_a_cached_run_imports_no_step_and_no_heavy_library(survey):
    survey.run('title = "Earlier"\n' + WITH_MAP)
    survey.run(WITH_MAP)
    script = (
        "import sys, xproc; assert xproc.run_job('job.toml', report=False).steps['map'].status == 'cached';"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=survey.folder, text=True).split()
    heavy = {"numpy", "scipy", "polars", "netCDF4", "matplotlib"}
    assert not {*heavy, *(f"xproc.steps.{do}" for do in ("cross", "solve", "extract", "grid"))} & set(loaded)


def test_checking_a_job_loads_no_numerics_and_no_reader(survey):
    survey.run(JOB)
    script = "import sys, xproc; xproc.load_job('job.toml'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=survey.folder, text=True).split()
    assert "xproc.steps.faults.cross" in loaded
    unwanted = {"numpy", "polars", "xproc.steps.context", "xproc.inputs.track_reading", "xproc.records.lock"}
    assert not unwanted & set(loaded)


def test_the_cache_ignores_itself_in_git_and_the_commit_is_recorded(survey):
    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.check_output(command, cwd=survey.folder, text=True)

    git("init", "--quiet")
    survey.run(JOB)
    git("add", ".")
    git("commit", "--quiet", "--message", "Level the survey")
    assert "out/job/xproc.lock" in git("ls-files")
    assert ".xproc" not in git("ls-files")
    job = survey.run(JOB).job
    assert (job.git_commit, job.git_dirty) == (git("rev-parse", "HEAD").strip(), False)
    assert survey.run(JOB + "\n").job.git_dirty


def test_bytes_do_not_depend_on_the_folder_the_locale_or_the_workers(survey, tmp_path_factory):
    split_into_tasks(survey)
    survey.run(WITH_MAP)
    other = Project(tmp_path_factory.mktemp("élan") / "deeper")
    shutil.copytree(survey.folder, other.folder, ignore=shutil.ignore_patterns("out"))
    elsewhere = os.environ | {"LC_ALL": "C", "TZ": "Asia/Tokyo", "OPENBLAS_NUM_THREADS": "1"}
    assert other.command("run", "job.toml", "--workers", 2, "--no-report", env=elsewhere).returncode == 0
    assert reproducible(other.output) == reproducible(survey.output)
    assert len(reproducible(other.output)) == 7
