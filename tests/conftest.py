import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def data_folder():
    """Real data that the project may not ship: `matrices/` and `logs/`."""
    name = os.environ.get("PSNE_DATA")
    if not name:
        pytest.skip("set PSNE_DATA to the folder of real data to run this test")
    if not Path(name).is_dir():
        pytest.fail(f"PSNE_DATA is {name!r}, which is not a folder")
    return Path(name)
