"""Upward continuation of an 8192 by 8192 grid, with equal transform size and compression."""

import numpy as np

from tests.benchmarks.harness import Comparison, run_gmt, run_xproc
from xproc.formats.grid_input import read_grid
from xproc.formats.grid_output import write_grid
from xproc.grids.grid import Grid, Nodes

JOB = """
version = 1
[grids.field]
file = "field.nc"
[steps.upward]
do = "transform"
grid = "field"
operations = [{{ op = "continue", height = "300 m" }}]
size = [{size}, {size}]
restore_trend = false
compression = {level}
save = "upward.nc"
"""


def field(count):
    """Long waves, a slope and noise, on nodes 100 m apart."""
    values = np.random.default_rng(1).standard_normal((count, count), np.float32)
    node = np.arange(count, dtype=np.float32)
    values += 40 * np.sin(node / 90) * np.cos(node / 130)[:, None] + node / 100
    edge = 100.0 * (count - 1)
    return Grid(values, Nodes(0, edge, 0, edge, count, count, unit="m"), "faa", "mGal")


def benchmark(folder, scale):
    count = 2 ** round(np.log2(8192 * scale**0.5))
    grid = field(count)
    # GMT's own size and level, then its fastest: no compression. Last, xproc's default margin.
    for size, level in ((count, 3), (count, 0), (count * 5 // 4, 3)):
        write_grid(grid, level, folder / "field.nc", {})
        (folder / "job.toml").write_text(JOB.format(size=size, level=level))
        output = folder / f"out-{size}-{level}"
        ours = run_xproc(folder / "job.toml", output)
        flags = f"-C300 -N{size}/{size}+d --IO_NC4_DEFLATION_LEVEL={level}"
        theirs = run_gmt(f"gmt grdfft field.nc -Ggmt.nc {flags}", folder)
        expected = read_grid(folder / "gmt.nc").values
        error = np.abs(read_grid(output / "upward.nc").values - expected).max() / np.abs(expected).max()
        assert error < 1e-5
        yield Comparison(
            f"Continue {count} x {count} nodes upward, transform {size} x {size}, deflate level {level}",
            ours,
            theirs,
            f"peak {ours.peak_bytes / grid.values.nbytes:.1f} times the grid; agree to {error:.0e}",
        )
