"""A small survey and its job, for tests of the engine."""

import hashlib
import json
import shutil

from tests.project import REPOSITORY
from xproc.cli.main import main

TRACKS = """
[tags.ship]
paths = ["data"]
format = "table"

[cruises.survey]
tag = "ship"
"""

JOB = f"""{TRACKS}
[steps.crossings]
do = "cross"
cruises = "survey"
save = ["crossings.csv", "crossings.parquet"]

[steps.levelling]
do = "solve"
crossovers = "crossings"
column = "faa"
model = "time-drift"
save = "levelling.txt"

[steps.levelled]
do = "extract"
cruises = "survey"
selection = {{ columns = ["cruise", "time", "lon", "lat", "faa"] }}
corrections = ["levelling"]
save = ["levelled.tsv", "levelled.nc"]
"""

WITH_MAP = f"""{JOB}
[steps.map]
do = "grid"
table = "levelled"
column = "faa"
spacing = "6 arcmin"
save = "map.nc"
"""


def listing(save='"all.csv"', step="all", more=""):
    """A step that lists every record."""
    return f'\n[steps.{step}]\ndo = "extract"\ncruises = "survey"\nsave = {save}\n{more}\n'


def with_survey(project):
    shutil.copytree(REPOSITORY / "jobs/data/demo", project.folder / "data")
    return project


def shift(project, cruise, amount, rows=slice(None)):
    """Add to a cruise's `faa`, which is its last column."""
    path = project.folder / "data" / f"{cruise}.csv"
    heading, *lines = path.read_text().splitlines()
    lines[rows] = [
        f"{line.rpartition(',')[0]},{float(line.rpartition(',')[2]) + amount!r}" for line in lines[rows]
    ]
    path.write_text("\n".join([heading, *lines]) + "\n")


def split_into_tasks(project):
    """Pad a cruise with comments until the survey is too large for one task."""
    path = project.folder / "data/cruise04.csv"
    path.write_text(("#" * 9999 + "\n") * 900 + path.read_text())


def statuses(provenance):
    return {name: step.status for name, step in provenance.steps.items()}


def ran(provenance):
    return [name for name, step in provenance.steps.items() if step.status == "ran"]


def reproducible(folder):
    """The SHA-256 of each file that must not depend on when, where or how the job ran."""
    varying = {"provenance.json", "report.html", "summary.md", "ro-crate-metadata.json"}
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.is_file() and ".xproc" not in path.relative_to(folder).parts and path.name not in varying
    }


def fresh(project, job):
    """What an undisturbed run in an empty folder gives."""
    folder = project.folder / "fresh"
    shutil.rmtree(folder, ignore_errors=True)
    project.run(job, output=folder)
    return reproducible(folder)


def ask(capsys, *arguments):
    """The exit status and the JSON of a command."""
    capsys.readouterr()
    status = main([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)
