"""`cross` on real surveys, beside PyReX and GMT."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.spatial import KDTree

from xproc import run_job


def run(shared, project, name):
    provenance = run_job(shared / "jobs" / f"{name}.toml", output=project.output, report=False)
    assert provenance.status == "succeeded", provenance.error
    return {step: record.metrics for step, record in provenance.steps.items()}


def test_the_indian_ocean_crossovers_are_pyrexs_one_by_one(shared, project):
    metrics = run(shared, project, "indian-ocean")
    assert metrics["crossings"]["count"] == 1801
    assert metrics["levelling"]["rms_before"] == pytest.approx(14.9, abs=0.05)
    assert metrics["levelling"]["rms_after"] == pytest.approx(11.4, abs=0.05)
    assert len(project.table("levelled.csv")) == 403_623

    # PyReX joins fixes by lines straight in longitude and latitude, which arcs leave only on long links.
    assert np.quantile(misfits_to_pyrex(shared, project), 0.9, axis=0) == pytest.approx([0, 0], abs=0.01)


def test_with_straight_links_pyrexs_positions_and_values_are_met(shared, project):
    job = (shared / "jobs/indian-ocean.toml").read_text().replace('"../data', f'"{shared}/data')
    job = job.replace('kind = "external"', 'kind = "external"\nlinks = "straight"')
    run_job(project.write("job.toml", job.split("[steps.levelling]")[0]), workers=1, report=False)
    degrees, milligals = misfits_to_pyrex(shared, project).T
    assert degrees.max() < 1e-9
    # PyReX interpolates by distance on the ellipsoid, which shows only on links hundreds of km long.
    assert np.quantile(milligals, 0.95) < 1e-3
    assert milligals.max() < 0.16


def misfits_to_pyrex(shared, project):
    """Degrees and mGal between each of PyReX's crossovers and its own partner among ours."""
    ours = project.table("crossings.csv").partition_by("track_1", "track_2", as_dict=True)
    pyrex = pl.read_csv(shared / "data/indian-ocean-pyrex.txt", separator="\t")
    matched, misfits = set(), []
    for row in pyrex.iter_rows(named=True):
        (first, z1), (second, z2) = sorted((Path(row[f"Track{k}"]).stem, row[f"z{k}"]) for k in (1, 2))
        own = ours[first, second]
        degrees = np.hypot(own["lon"] - row["x_int"], own["lat"] - row["y_int"])
        nearest = degrees.arg_min()
        matched.add((first, second, nearest))
        misfits.append((degrees[nearest], abs(own["faa_diff"][nearest] - (z1 - z2))))
    assert len(matched) == len(pyrex) == 1801
    return np.array(misfits)


def test_the_south_pacific_job(shared, project):
    run(shared, project, "south-pacific")
    levelled = project.table("levelled.csv")
    assert len(levelled) == 41_579
    assert levelled.filter(cruise="v1707")["faa"].is_nan().all()


def test_the_osborne_job(shared, project):
    metrics = run(shared, project, "osborne")["crossings"]
    assert (metrics["tracks"], metrics["records"]) == (307, 990_987)
    assert metrics["count"] == pytest.approx(2123, abs=5)  # A few lines only touch.


@pytest.mark.parametrize("interpolation", ["linear", "akima", "cubic"])
def test_straight_links_give_gmts_crossovers(shared, project, gmt, interpolation):
    names = ["rc1707", "rc1708", "rc1709", "v2901", "v3405", "v3407", "v3408"]
    for name in names:
        project.write(f"{name}.xyz", (shared / f"data/indian-ocean/{name}.m77t.xyz").read_bytes())
    project.write("gravity.fmt", "".join(f"{column} a N 0 1 0 -\n" for column in ("lon", "lat", "faa")))
    gmt("x2sys_init", "G", "-Dgravity", "-Exyz", "-Gd", "-R-180/180/-90/90")
    printed = gmt("x2sys_cross", *names, "-TG", "-Qe", "-D", "-Z", f"-I{interpolation[0]}")
    theirs = np.loadtxt(printed.splitlines(), comments=["#", ">"], usecols=(0, 1, 4, 5, 6, 7, 10, 11))
    project.run(f"""
        tags.t = {{ paths = {[f"{name}.xyz" for name in names]}, columns = ["lon", "lat", "faa"] }}
        cruises.all.tag = "t"
        [steps.crossings]
        do = "cross"
        cruises = "all"
        kind = "external"
        links = "straight"
        interpolation = "{interpolation}"
        save = "crossings.parquet"
    """)
    columns = ["lon", "lat", "dist_1", "dist_2", "azim_1", "azim_2", "faa_1", "faa_2"]
    ours = project.table("crossings.parquet").select(columns).to_numpy()
    assert len(ours) == len(theirs) > 20
    ours = ours[KDTree(ours[:, :4]).query(theirs[:, :4])[1]]
    np.testing.assert_allclose(ours[:, :2], theirs[:, :2], rtol=0, atol=1e-8)
    np.testing.assert_allclose(ours[:, 2:4], theirs[:, 2:4], rtol=1e-8)
    np.testing.assert_allclose(ours[:, 6:], theirs[:, 6:], rtol=0, atol=1e-6)
    # GMT's headings look backwards from the link's end, which adds the meridians' convergence to 180 degrees.
    assert np.median(np.abs((ours[:, 4:6] - theirs[:, 4:6]) % 360 - 180)) < 0.01


def test_submarine_tracks_cross_near_the_pole(shared, project):
    project.run(f"""
        tags.t.paths = ['{shared}/data/cruises']
        cruises.all = {{ tag = "t", include = ["sub5862d", "sub7382d"] }}
        steps.crossings = {{ do = "cross", cruises = "all", kind = "external", save = "crossings.parquet" }}
    """)
    table = project.table("crossings.parquet")
    assert table["lat"].max() > 89
    # Soundings at one place agree far better than depths across the Arctic vary.
    assert table["depth_diff"].abs().median() < 0.2 * table["depth_1"].std()
