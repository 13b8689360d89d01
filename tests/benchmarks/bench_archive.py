"""A synthetic world archive through cross, solve and extract. GMT would need days, and is not run."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tests.benchmarks.harness import Comparison, floor_seconds, run_xproc_once
from xproc.synthetic import archive_cruise, write_csv

JOB = """version = 1
tags.ship = { paths = ["data"], format = "table" }
cruises.all = { tag = "ship" }
steps.crossings = { do = "cross", cruises = "all", save = "crossings.parquet" }


[steps.levelling]
do = "solve"
crossovers = "crossings"
column = "faa"
model = "time-drift"
save = "levelling.txt"

[steps.levelled]
do = "extract"
cruises = "all"
selection = { columns = ["cruise", "time", "lon", "lat", "faa"] }
corrections = ["levelling"]
save = "levelled.parquet"
"""


def write_archive(folder, numbers):
    (folder / "job.toml").write_text(JOB)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda number: write_csv(archive_cruise(number).track, folder / "data"), numbers))


def run(folder):
    cost = run_xproc_once(folder / "job.toml", folder / "out")
    return cost, json.loads((folder / "out/provenance.json").read_text())["steps"]


def benchmark(folder, scale):
    cruises = round(5000 * scale)
    write_archive(folder, range(cruises // 10))
    tenth, steps = run(folder)
    yield Comparison("A tenth of the archive", tenth, remark=described(steps))

    change_one_cruise(folder)
    updated = run(folder)[1]
    shutil.rmtree(folder / "out")
    assert [step["outputs"] for step in updated.values()] == [
        step["outputs"] for step in run(folder)[1].values()
    ]

    shutil.rmtree(folder / "out")
    write_archive(folder, [0, *range(cruises // 10, cruises)])
    whole, first = run(folder)
    steps = first
    # The planted noise is 1 mGal; the rest is the field's curvature between the fixes of sparse cruises.
    assert steps["levelling"]["metrics"]["rms_after"] < 0.25 * steps["levelling"]["metrics"]["rms_before"]
    assert steps["levelled"]["metrics"]["records"] == steps["crossings"]["metrics"]["records"]
    growth = f"{whole.seconds / tenth.seconds:.1f} times the tenth's time"
    yield Comparison("The archive", whole, remark=f"{described(steps)}; {growth}")

    again, steps = run(folder)
    assert {step["status"] for step in steps.values()} == {"cached"}
    yield Comparison(
        "The archive, unchanged", again, remark=f"{again.seconds / whole.seconds:.3f} of the first run"
    )

    change_one_cruise(folder)
    changed, later = run(folder)
    cross = later["crossings"]["seconds"] / first["crossings"]["seconds"]
    shares = f"{changed.seconds / whole.seconds:.2f} of the first run; `cross` alone {cross:.2f}"
    floor = floor_seconds(folder / "data", folder / "floor.parquet")
    remark = f"{described(later)}; {shares}; hashing and polars alone to Parquet {floor:.0f} s"
    yield Comparison("The archive, one cruise changed", changed, remark=remark)


def change_one_cruise(folder):
    track = archive_cruise(0).track
    write_csv(track.with_columns({"faa": np.round(track.columns["faa"] + 5, 3)}), folder / "data")


def described(steps):
    found = steps["crossings"]["metrics"]
    seconds = ", ".join(f"{step['do']} {step['seconds']:.1f} s" for step in steps.values())
    return (
        f"{found['tracks']:,} cruises, {found['records']:,} records, {found['count']:,} crossovers; {seconds}"
    )
