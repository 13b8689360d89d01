"""Fixed costs: of starting, and of each file. GMT has no counterpart, so each is a ratio within one run."""

import json
import sys
from functools import partial

import numpy as np

from tests.benchmarks.bench_shapes import short_lines
from tests.benchmarks.harness import Comparison, floor_seconds, in_turn, measure, run_cold
from tests.project import REPOSITORY

JOB = """version = 1
tags.lines = { paths = ["data"], segments = "breaks" }
cruises.all = { tag = "lines" }
steps.crossings = { do = "cross", cruises = "all", save = "crossings.csv" }
steps.records = { do = "extract", cruises = "all", save = "records.csv" }
"""
IMPORTS = {
    "importing pydantic": "from pydantic import BaseModel",
    "importing pydantic and numpy": "from pydantic import BaseModel; import numpy",
}


def as_csv(number, line):
    """A line of a drone survey, with a fix each second."""
    times = np.datetime64("2024-03-01T00:00:00") + 100 * number + np.arange(50)
    records = zip(times, *line, np.random.default_rng(number).normal(0, 50, 50), strict=True)
    return "".join(
        f"{time}Z,{10 + x / 1e3:.6f},{45 + y / 1e3:.6f},{mag:.2f}\n" for time, x, y, mag in records
    )


def survey(folder, files):
    """Write the files and the job, and give what runs it."""
    (folder / "data").mkdir(parents=True)
    for number, records in enumerate(files):
        (folder / f"data/line{number}.csv").write_text("time,lon,lat,mag\n" + records)
    (folder / "job.toml").write_text(JOB)
    return partial(run_cold, folder / "job.toml", folder / "out")


def counts(folder):
    steps = json.loads((folder / "out/provenance.json").read_text())["steps"]
    return steps["crossings"]["metrics"]["count"], steps["records"]["metrics"]["records"]


def benchmark(folder, scale):
    job = REPOSITORY / "jobs/levelling.toml"
    commands = [["-m", "xproc", "check", job], *(["-c", code] for code in IMPORTS.values())]
    check, *floors = in_turn(*(partial(measure, [sys.executable, *words], folder) for words in commands))
    remark = "; ".join(
        f"{check.seconds / floor.seconds:.1f} times {name}"
        for name, floor in zip(IMPORTS, floors, strict=True)
    )
    yield Comparison("`xproc check` on a small job", check, remark=remark)

    lines, crossovers = short_lines(0.8 * scale)
    lines = [as_csv(number, line) for number, line in enumerate(lines)]
    groups = [lines[first : first + 100] for first in range(0, len(lines), 100)]
    many, broken, plain = in_turn(
        survey(folder / "many", lines),
        survey(folder / "broken", [">\n".join(group) for group in groups]),
        survey(folder / "plain", ["".join(group) for group in groups]),
    )
    assert counts(folder / "many") == counts(folder / "broken") == (crossovers, 50 * len(lines))
    with_false_links, records = counts(folder / "plain")
    assert (with_false_links >= crossovers, records) == (True, 50 * len(lines))
    remark = (
        f"{many.seconds / broken.seconds:.1f} times as long as in {len(groups)} files with a break after "
        f"each line; {many.seconds / plain.seconds:.1f} times without, which gives {with_false_links:,} "
        f"crossovers for {crossovers:,}; floor {floor_seconds(folder / 'many/data'):.2f} s"
    )
    yield Comparison(f"{len(lines):,} files of 50 records, crossed and extracted", many, remark=remark)
