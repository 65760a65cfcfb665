import os
import sys

# The tests start hundreds of processes. Where this is set, as in many container images, each of
# them would spend seconds compiling its imports afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False


def pytest_collection_modifyitems(items):
    """One worker builds the wheel while the other compiles the kernel, which both then use."""
    items.sort(key=lambda item: item.path.parent.name != "install")
