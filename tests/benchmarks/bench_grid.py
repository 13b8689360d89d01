"""Minimum curvature of a million points on 1000 by 1000 nodes, for time and for error."""

from functools import partial

import numpy as np
import polars as pl

from tests.benchmarks.harness import Comparison, in_turn, measure, run_cold
from xproc.formats.grid_input import read_grid

JOB = """
version = 1
[tags.points]
paths = ["points"]
format = "table"
geographic = false
[cruises.all]
tag = "points"
[steps.records]
do = "extract"
cruises = "all"
selection = {{ columns = ["x", "y", "z"] }}
[steps.map]
do = "grid"
table = "records"
column = "z"
spacing = 1
region = {{ west = 0, east = {edge}, south = 0, north = {edge} }}
tension = 0.25
mask = false
save = "map.nc"
"""


def known_surface(x, y):
    return 100 * np.sin(x / 30) * np.cos(y / 40) + 20 * np.sin((x + 2 * y) / 11)


def layouts(count, edge):
    """Points scattered evenly, and points along straight tracks that leave most cells empty."""
    random = np.random.default_rng(1)
    yield "scattered", random.uniform(0, edge, (2, count))
    start, end = random.uniform(-edge / 2, 1.5 * edge, (2, 2, edge // 2, 1))
    x, y = (start + (end - start) * np.linspace(0, 1, 3 * count // (edge // 2))).reshape(2, -1)
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) <= edge)
    yield "on tracks", (x[inside][:count], y[inside][:count])


def benchmark(folder, scale):
    edge = round(1000 * scale**0.5) - 1
    (folder / "job.toml").write_text(JOB.format(edge=edge))
    (folder / "points").mkdir()
    for name, (x, y) in layouts((edge + 1) ** 2, edge):
        table = pl.DataFrame({"x": x, "y": y, "z": known_surface(x, y)})
        table.write_csv(folder / "points" / "all.csv", float_precision=4)
        # -Q keeps each median at its own position, which is GMT's most accurate setting here.
        nodes = f"-R0/{edge}/0/{edge} -I1"
        gmt = f"gmt blockmedian points/all.csv -hi1 {nodes} -Q -bo3d | "
        gmt += f"gmt surface -bi3d {nodes} -T0.25 -Ggmt.nc"
        ours, theirs = in_turn(
            partial(run_cold, folder / "job.toml", folder / name), partial(measure, gmt, folder)
        )
        errors = []
        for grid in map(read_grid, (folder / name / "map.nc", folder / "gmt.nc")):
            errors.append(
                np.sqrt(np.mean((grid.values - known_surface(grid.nodes.x, grid.nodes.y[:, None])) ** 2))
            )
        assert errors[0] < (1 if name == "scattered" else 1.1) * errors[1], errors
        yield Comparison(
            f"Grid {len(x):,} points, {name}, on {edge + 1} x {edge + 1} nodes",
            ours,
            theirs,
            f"RMS error {errors[0]:.3g} (GMT {errors[1]:.3g}) on a surface of amplitude 120",
        )
