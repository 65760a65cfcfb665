import os
import sys

import pytest

# The tests start hundreds of processes. Where this is set, as in many container images, each of
# them would spend seconds compiling its imports afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Each would also start a pool of spinning threads, for linear algebra that sedlink hardly uses.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests run machine code from the first call, and start no compilers in the background.
os.environ.setdefault("SEDLINK_COMPILE", "first")

LONG_FOLDERS = ("install", "services", "page", "commands", "codes", "lab")


@pytest.fixture(scope="session")
def forker():
    from tests.support.forking import Forker  # Only after the settings above.

    with Forker() as forker:
        yield forker


@pytest.fixture(scope="session")
def fork(forker):
    """A quick `launch` for a cluster. test_resources.py starts its services as a user would."""
    return forker.launch


def pytest_collection_modifyitems(items):
    """The long files go first, so that the workers finish together."""
    places = {name: place for place, name in enumerate(LONG_FOLDERS)}
    items.sort(key=lambda item: places.get(item.path.parent.name, len(places)))
