import gc
import os
from pathlib import Path

import pytest

DOWNLOADED = Path(__file__).parents[1] / "resources/shared"


def pytest_configure():
    # As in a worker: imports make many lasting objects, which the collector would keep rescanning.
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder whose `data/` holds the real recordings."""
    if not (os.environ.get("HHT_SHARED") or DOWNLOADED.exists()):
        pytest.skip("there are no real recordings: run `make recordings`, or set HHT_SHARED")
    return Path(os.environ.get("HHT_SHARED") or DOWNLOADED).resolve()


@pytest.fixture(scope="session")
def stored_reference(shared):
    """Finds what other tools made of the recordings, which no public address has."""

    def find(path):
        if not (shared / path).exists():
            pytest.skip(f"the stored reference {path} is not at hand")
        return shared / path

    return find
