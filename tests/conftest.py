import os
import sys

# The tests start hundreds of processes. Where this is set, as in many container images, each of
# them would spend seconds compiling its imports afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Each would also start a pool of spinning threads, for linear algebra that sedlink hardly uses.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """The longest file goes first, so that the workers finish together."""
    items.sort(key=lambda item: item.path.parent.name != "install")
