"""Past a limit, the refusal names it and how to raise it, and takes little memory."""

import gzip
import resource

import pytest

from xproc import JobError, load_job

MEMORY = 1 << 30
TRACKS = '[tags.t]\npaths = "data"\n[cruises.all]\ntag = "t"\n'
EXTRACT = TRACKS + '[steps.s]\ndo = "extract"\ncruises = "all"\n'


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))


def assert_refused(project, limit, job=None):
    path = project.job(job) if job else project.folder / "job.toml"
    done = project.command("run", path, "--workers", 1, "--no-report", preexec_fn=cap_memory)
    said = " ".join((done.stdout + done.stderr).split())
    assert done.returncode in (1, 2), said
    assert f"raise `{limit}` under [limits]" in said
    assert "Traceback" not in said


def test_job_size(project):
    with project.job(EXTRACT).open("ab") as stream:
        stream.truncate(4 * MEMORY)
    assert_refused(project, "job_size")


def test_job_size_can_be_raised_from_within_the_job(project):
    project.track("a", [(0, 0, 1)])
    padding = ("#" * 99 + "\n") * 101_000
    with pytest.raises(JobError, match="job_size"):
        load_job(project.write("job.toml", f"version = 1\n{EXTRACT}{padding}".encode()))
    raised = f"version = 1\n[limits]\njob_size = 11_000_000\n{EXTRACT}{padding}"
    assert load_job(project.write("job.toml", raised.encode())).steps


def test_decompressed_size(project):
    project.write("data/a.csv.gz", gzip.compress(b"1,2,3\n" * 3_000_000) * 150)
    assert_refused(project, "decompressed_size", f"limits.decompressed_size = {MEMORY}\n{EXTRACT}")


def test_content_too_large_to_keep_unmeasured_is_read_whole(project, monkeypatch):
    monkeypatch.setattr("xproc.formats.text.files._KEPT_UNMEASURED", 100)
    project.write("data/a.csv.gz", gzip.compress(b"lon,lat,z\n" + b"1,2,3\n" * 50))
    assert project.run(EXTRACT).steps["s"].metrics["records"] == 50


def test_line_length(project):
    project.write("data/a.csv", b"lon,lat,z\n1,2,3\n" + b"1," * 30_000_000)
    assert_refused(project, "line_length", EXTRACT)


def test_a_limit_is_the_largest_size_allowed(project):
    project.write("data/a.csv", b"x,y\n1,2\n10,20\n1,2\n")
    assert "a.csv, line 3" in project.error("limits.line_length = 4\n" + EXTRACT)
    assert project.run("limits.line_length = 5\n" + EXTRACT).steps["s"].metrics["records"] == 3


def test_grid_nodes(project):
    project.track("a", [(0, 0, 1), (80, 60, 2), (0, 60, 3)])
    grid = '[steps.g]\ndo = "grid"\ntable = "s"\ncolumn = "z"\nspacing = "1 arcsec"\n'
    assert_refused(project, "grid_nodes", EXTRACT + grid)


def test_crossovers(project):
    """Two zigzags at right angles cross 10,000 x 10,000 times."""
    steps = [(n % 2, (n + 0.5) / 10_001) for n in range(10_001)]
    project.track("a", [(swing, advance, 1) for swing, advance in steps])
    project.track("b", [(advance, swing, 1) for swing, advance in steps])
    cross = '[steps.s]\ndo = "cross"\ncruises = "all"\nkind = "external"\n'
    assert_refused(project, "crossovers", "limits.crossovers = 1_000_000\n" + TRACKS + cross)


def test_bins(project):
    project.track("a", [(0, 0, 1), (80, 60, 2)])
    tracks = TRACKS.replace("[cruises", 'bin_size = "1 arcsec"\n[cruises')
    assert_refused(project, "bins", tracks + '[steps.s]\ndo = "index"\ncruises = "all"\n')


def test_expression_depth(project):
    project.track("a", [(0, 0, 1)])
    deep = "(" * 100_000 + "z > 0" + ")" * 100_000
    assert_refused(project, "expression_depth", f'{EXTRACT}selection = {{ where = "{deep}" }}\n')
