import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def outside():
    """Find a file or folder under HAWKES_INHIB_DATA, or skip the test."""

    def find(name):
        path = Path(os.environ.get("HAWKES_INHIB_DATA", "data")) / name
        if not path.exists():
            pytest.skip(f"{name} is not in HAWKES_INHIB_DATA")
        return path

    return find
