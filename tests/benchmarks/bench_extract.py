"""`extract` beside `gmt mgd77list`: 5 million MGD77 records to a text file."""

import numpy as np
import polars as pl

from tests.benchmarks.harness import Comparison, floor_seconds, run_gmt, run_xproc
from tests.cruises import extract_job, header_cards, record_cards

CRUISES, RECORDS = 100, 50_000
STORED = ["lon", "lat", "depth", "mag", "faa"]
DERIVED = ["atime", "dist", "azim", "vel", "igrf", "ngrav", "ceot"]
# GMT prints 12 digits, and has IGRF-13, which is IGRF-14 before 2015.
TOLERANCES = {"dist": 1e-6, "azim": 1e-6, "vel": 1e-7, "igrf": 0.02, "ngrav": 1e-5, "ceot": 1e-5}


def write_cruise(folder, number):
    """A month at about ten knots on a wandering course, with a fix each minute and gaps in the data."""
    random, name = np.random.default_rng(number), f"{number + 10_000_000}"
    heading = np.cumsum(random.normal(0, 0.02, RECORDS))
    minutes = np.datetime64(f"{1965 + number % 45}-03-01T00:00") + np.arange(RECORDS)
    days = minutes.astype("M8[D]")
    columns = {
        "date": np.strings.replace(days.astype("U10"), "-", "").astype(float),
        "hour": (minutes - days).astype(int) // 60,
        "minute": (minutes - days).astype(int) % 60,
        "lon": random.uniform(-100, 100) + np.cumsum(0.003 * np.sin(heading)),
        "lat": random.uniform(-30, 30) + np.cumsum(0.002 * np.cos(heading)),
    }
    for column, mean, spread in (
        ("depth", 4000, 400),
        ("mag", 0, 150),
        ("faa", 0, 30),
        ("mtf1", 40_000, 150),
    ):
        columns[column] = np.where(random.random(RECORDS) < 0.1, np.nan, random.normal(mean, spread, RECORDS))
    (folder / f"{name}.mgd77").write_bytes(header_cards(name) + record_cards(columns, name))
    return f"{name}.mgd77"


def run_extract(folder, name, columns, include="*", flags=()):
    job = folder / f"{name}.toml"
    keys = extract_job("data", f"columns = {columns}", f"include = {include!r}", step='save = "list.txt"')
    job.write_text("version = 1\n" + keys)
    return run_xproc(job, folder / name, *flags)


def require_agreement(ours, theirs, columns):
    schema = {name: pl.String if name == "atime" else pl.Float64 for name in columns}
    ours, theirs = (
        pl.read_csv(path, separator="\t", has_header=False, schema=schema) for path in (ours, theirs)
    )
    for name in columns:
        if name == "atime":
            assert ours[name].equals(theirs[name])
        else:
            np.testing.assert_allclose(
                ours[name], theirs[name], rtol=0, atol=TOLERANCES.get(name, 0), err_msg=name
            )


def benchmark(folder, scale):
    (data := folder / "data").mkdir()
    files = [write_cruise(data, number) for number in range(max(2, round(CRUISES * scale)))]
    size, floor = f"{len(files) * RECORDS:,} records", f"floor {floor_seconds(data):.2f} s"
    for name, columns in (("stored", STORED), ("derived", STORED + DERIVED)):
        ours = run_extract(folder, name, columns)
        command = ["gmt", "mgd77list", *files, "-F" + ",".join(columns)]
        theirs = run_gmt(command, data, stdout=folder / "gmt.txt", MGD77_HOME=data)
        require_agreement(folder / name / "list.txt", folder / "gmt.txt", columns)
        yield Comparison(f"extract, {size}, {len(columns)} columns ({name})", ours, theirs, floor)
    # With one worker, so that both run alike: by default only the longer might start processes.
    half, whole = (
        run_extract(folder, "memory", STORED, some, ("--workers", 1))
        for some in (files[: len(files) // 2], files)
    )
    remark = f"{whole.peak_bytes / half.peak_bytes:.2f} times the memory of half as many cruises"
    yield Comparison(f"extract, {size}, {len(STORED)} columns, one worker", whole, remark=remark)
