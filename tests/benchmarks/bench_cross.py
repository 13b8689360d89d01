"""The Indian Ocean job beside `x2sys_cross`, which is given the pairs from its own index."""

import shutil

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from tests.benchmarks.harness import SHARED, Comparison, floor_seconds, measure, run_gmt, run_xproc


def benchmark(folder, scale):
    files = sorted((SHARED / "data/indian-ocean").iterdir())
    (data := folder / "data/indian-ocean").mkdir(parents=True)
    for file in files[: max(8, round(len(files) * scale))]:
        shutil.copy(file, data / file.name.replace(".m77t", ""))  # GMT cuts names at a dot.
    (jobs := folder / "jobs").mkdir()
    whole = (SHARED / "jobs/indian-ocean.toml").read_text()
    (jobs / "whole.toml").write_text(whole)
    (jobs / "cross.toml").write_text(whole.split("[steps.levelling]")[0])

    (folder / "gravity.fmt").write_text("".join(f"{name} a N 0 1 0 -\n" for name in ("lon", "lat", "faa")))
    index = """gmt x2sys_init G -Dgravity -Exyz -Gd -R-180/180/-90/90
        cd data/indian-ocean
        gmt x2sys_binlist *.xyz -TG -D | gmt x2sys_put -TG
        gmt x2sys_get -TG -L | grep -v '^#' | grep . | sed 's/[.]xyz//g' > ../../pairs"""
    measure(index, folder)
    command = "cd data/indian-ocean; gmt x2sys_cross *.xyz -TG -Qe -D -A../../pairs"
    theirs = run_gmt(command, folder, stdout=folder / "gmt.txt")
    expected = np.loadtxt(folder / "gmt.txt", comments=["#", ">"], usecols=(0, 1, 10))

    for name, work in (
        ("cross", "Indian Ocean crossovers"),
        ("whole", "Indian Ocean job: cross, solve, extract"),
    ):
        ours = run_xproc(jobs / f"{name}.toml", folder / name)
        found = pl.read_csv(folder / name / "crossings.csv").select("lon", "lat", "faa_diff").to_numpy()
        assert len(found) == len(expected)
        # Our links are arcs and GMT's are straight in longitude and latitude.
        assert np.quantile(KDTree(found).query(expected)[0], 0.9) < 0.01
        remark = f"{len(found):,} crossovers; GMT only crosses; floor {floor_seconds(data):.2f} s"
        yield Comparison(work, ours, theirs, remark)
