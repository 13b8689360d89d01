"""Crossovers of awkward shapes. Each is Cartesian, with a count that GMT or a closed form gives."""

import json
from functools import partial

import numpy as np

from tests.benchmarks.harness import Comparison, floor_seconds, in_turn, measure, run_cold, typical

JOB = """version = 1
tags.lines = { paths = ["data"], suffix = "xyz", columns = ["x", "y", "z"] }
cruises.all = { tag = "lines" }
steps.crossings = { do = "cross", cruises = "all", save = "crossings.csv" }
"""


def tangle(scale):
    """A Lissajous figure of frequencies p and q crosses itself 2pq - p - q times."""
    p, q = round(200 * scale**0.5), round(200 * scale**0.5) + 1
    phase = np.linspace(0, 2 * np.pi, round(400_000 * scale)) + 0.1
    return [(np.sin(p * phase + 0.3), np.sin(q * phase))], 2 * p * q - p - q


def short_lines(scale):
    """Blocks of ten lines by ten."""
    along, blocks = np.linspace(-0.5, 9.5, 50), round(250 * scale)
    east = [(along + 20 * block, np.full(50, k)) for block in range(blocks) for k in range(10)]
    north = [(np.full(50, k + 20 * block), along) for block in range(blocks) for k in range(10)]
    return east + north, 100 * blocks


def long_gaps(scale):
    """Dense lines, and parallel diagonal links that each span all of them."""
    along, gaps = np.linspace(0, 1, round(20_000 * scale)), round(500 * scale)
    lines = [(along, np.full(len(along), y)) for y in np.linspace(0.01, 0.99, 50)]
    return lines + [
        (np.array([x, x + 0.5]), np.array([0, 1])) for x in np.linspace(0.001, 0.499, gaps)
    ], 50 * gaps


SHAPES = {
    "One track that crosses itself": (tangle, True),
    # GMT reads both files for every pair, which would take it hours on these two.
    "Thousands of short lines": (short_lines, False),
    "Gaps that span an ocean": (long_gaps, False),
}


def survey(folder, tracks):
    """Write the tracks and the job, and give what runs it."""
    (folder / "data").mkdir(parents=True)
    for number, (x, y) in enumerate(tracks):
        np.savetxt(folder / f"data/line{number}.xyz", np.stack([x, y, x + y], axis=1), fmt="%.10f")
    (folder / "job.toml").write_text(JOB)
    return partial(run_cold, folder / "job.toml", folder / "out")


def benchmark(folder, scale):
    for work, (shape, is_compared) in SHAPES.items():
        (tracks, expected), own = shape(scale), folder / shape.__name__
        run, data, theirs = survey(own, tracks), own / "data", None
        remark = f"floor {floor_seconds(data):.2f} s"
        if is_compared:
            (data / "plane.fmt").write_text("".join(f"{name} a N 0 1 0 -\n" for name in "xyz"))
            measure("gmt x2sys_init P -Dplane -Exyz -R-2/2/-2/2", data)
            gmt = partial(measure, "gmt x2sys_cross *.xyz -TP", data, folder / "gmt.txt")
            ours, theirs, least = in_turn(run, gmt, survey(folder / "least", shape(scale / 1000)[0]))
            listed = (folder / "gmt.txt").read_text().splitlines()
            assert sum(line[0] not in "#>" for line in listed) == expected
            remark += f"; a thousandth of the records takes {least.seconds:.2f} s"
        else:
            ours = typical(run)
        found = json.loads((own / "out/provenance.json").read_text())["steps"]["crossings"]["metrics"]
        assert found["count"] == expected, (found, expected)
        size = f"tracks: {found['tracks']:,}; {found['records']:,} records, {expected:,} crossovers"
        yield Comparison(work, ours, theirs, f"{size}; {remark}")
