import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference surveys, guns and formats; a test that asks for it is skipped without it."""
    folder = os.environ.get("SIGPLUG_REFERENCE_DATA")
    if not folder:
        pytest.skip("SIGPLUG_REFERENCE_DATA is not set")
    return Path(folder).resolve()
