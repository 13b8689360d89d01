import pytest

from tests.engine.survey import with_survey


@pytest.fixture
def survey(project):
    """A project with the demo's cruises in data/."""
    return with_survey(project)
