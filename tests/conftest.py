from pathlib import Path

import pytest
from hypothesis import settings

# Seeded, and without deadlines, since the first example may have to compile a kernel.
settings.register_profile("sisnet", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("sisnet")


@pytest.fixture(scope="session")
def shared_networks():
    folder = Path(__file__).resolve().parents[2] / "shared" / "networks"
    if not folder.is_dir():
        pytest.skip("the real network files are third-party data, and are not beside this checkout")
    return folder
