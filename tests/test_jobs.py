"""Every example in jobs/ runs as it stands."""

import pytest

from tests.project import REPOSITORY
from tests.report.pages import Intolerant, Page
from xproc import run_job


@pytest.mark.parametrize("job", sorted((REPOSITORY / "jobs").glob("*.toml")), ids=lambda path: path.name)
def test_the_example_runs_and_is_reported(job, tmp_path):
    first, second = job.read_text(encoding="utf-8").splitlines()[:2]
    assert first == "#:schema ../schemas/job.schema.json"
    assert second.startswith("# "), "an example starts by saying what it is for"

    provenance = run_job(job, output=tmp_path, workers=1, progress=Intolerant())

    assert provenance.status == "succeeded", provenance.error
    outputs = [file for step in provenance.steps.values() for file in step.outputs]
    assert outputs
    assert all((tmp_path / file.path).stat().st_size for file in outputs)
    assert "The run succeeded" in Page(tmp_path / "report.html").text
