"""Running one command line through GMT and through xproc."""

import pytest

from tests.cli.gmt.programs import Programs


@pytest.fixture
def programs(tmp_path, gmt):
    """Both programs, with the test's folder as the working directory, X2SYS_HOME and MGD77_HOME."""
    return Programs(tmp_path)
