"""The demo job finds the errors that were planted in its survey."""

import numpy as np
import pytest
import xarray

from tests.project import REPOSITORY
from xproc import run_job
from xproc.formats.x2sys.correction_table import read_corrections
from xproc.synthetic import demo_survey, true_gravity, write_csv


def test_the_committed_survey_is_the_generators(tmp_path):
    for planted in demo_survey():
        made = write_csv(planted.track, tmp_path)
        assert made.read_text() == (REPOSITORY / "jobs/data/demo" / made.name).read_text()


def test_levelling_recovers_the_planted_errors(project):
    provenance = run_job(REPOSITORY / "jobs/demo.toml", output=project.output, workers=1, report=False)
    assert provenance.status == "succeeded"
    survey = demo_survey()
    common = np.mean([planted.offset for planted in survey])  # Crossovers cannot see it.
    rows = read_corrections(project.output / "levelling.txt").by_track
    for planted in survey:
        offset, drift = rows[planted.track.name][0].terms
        duration = np.ptp(planted.track.time)
        assert offset.factor == pytest.approx(planted.offset - common, abs=0.15)
        assert drift.factor * duration == pytest.approx(planted.drift * duration, abs=0.2)
    levelled = project.table("levelled.csv")
    error = levelled["faa"].to_numpy() - true_gravity(levelled["lon"].to_numpy(), levelled["lat"].to_numpy())
    assert np.std(error) < 0.11  # The planted noise is 0.1 mGal.


def test_the_tags_unit_reaches_the_map(project):
    run_job(REPOSITORY / "jobs/demo.toml", output=project.output, workers=1, report=False)
    with xarray.open_dataset(project.output / "map.nc") as saved:
        assert [grid.attrs["units"] for grid in saved.values() if grid.ndim == 2] == ["mGal"]
