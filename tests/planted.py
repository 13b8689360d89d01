"""Surveys with planted errors, and jobs that level them."""

import numpy as np

from xproc.synthetic import demo_survey, true_gravity, write_csv
from xproc.tracks.columns import Columns

CROSS = """
[tags.ship]
paths = ["data"]
format = "table"
[cruises.all]
tag = "ship"
[steps.crossings]
do = "cross"
cruises = "all"
save = "crossings.csv"
"""


def step(name, do, keys="", column="faa"):
    """A step on the crossovers of `CROSS`; `keys` are separated by semicolons."""
    head = f'[steps.{name}]\ndo = "{do}"\ncrossovers = "crossings"\ncolumn = "{column}"\n'
    return head + keys.replace("; ", "\n") + "\n"


def solve(keys=""):
    return step("fit", "solve", f'save = "fit.txt"; save_parameters = "parameters.csv"; {keys}')


def extract(corrections='"fit"', name="levelled"):
    selection = 'selection = { columns = ["cruise", "lon", "lat", "faa"] }'
    return (
        f'[steps.{name}]\ndo = "extract"\ncruises = "all"\n{selection}\n'
        f'corrections = [{corrections}]\nsave = "{name}.csv"\n'
    )


def plant_survey(project, error, cruises=6, records=400, noise=0.0):
    """Write the demo's tracks with `error(columns, true field, random)` added to the field."""
    random, tracks = np.random.default_rng(5), []
    for planted in demo_survey(cruises, records):
        track = planted.track
        truth = true_gravity(track.x, track.y)
        faa = truth + error(Columns(track), truth, random) + random.normal(0, noise, records)
        tracks.append(track.with_columns({"faa": faa}))
        write_csv(tracks[-1], project.folder / "data")
    return tracks


def offset_and_drift(columns, truth, random):
    return random.normal(0, 8) + random.normal(0, 0.01) * columns["dist"]


def error_left(project, name="levelled.csv"):
    """Levelled data minus the true field."""
    table = project.table(name)
    return table["faa"].to_numpy() - true_gravity(table["lon"].to_numpy(), table["lat"].to_numpy())


def gmt_tag(project, gmt, tracks):
    """Set the tracks up as GMT's tag T, and give their file names."""
    for track in tracks:
        rows = np.column_stack([track.x, track.y, track.time, track.columns["faa"]])
        np.savetxt(project.folder / f"{track.name}.xyz", rows, fmt="%.15g")
    lines = (f"{name} a N 1 1 0 %.12g\n" for name in ("lon", "lat", "rtime", "faa"))
    project.write("ship.fmt", "#ASCII\n#GEO\n" + "".join(lines))
    gmt("x2sys_init", "T", "-Dship.fmt", "-Exyz", "-Gd", "-F", "-Ndk", "-Nse")
    return [f"{track.name}.xyz" for track in tracks]


def numbers(text, columns=None):
    """The numbers in the rows of GMT's text."""
    rows = [line.split() for line in text.splitlines() if line.strip() and line[0] not in "#>"]
    return np.array([row[columns or slice(None)] for row in rows], float)
