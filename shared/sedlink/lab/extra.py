"""The packages that only the `lab` extra installs."""

from importlib.util import find_spec

from sedlink.errors import SedlinkError


def require(package: str, purpose: str) -> None:
    if find_spec(package) is None:
        raise SedlinkError(
            f"{purpose} needs {package}, which comes with the lab extra. In a clone of sedlink,"
            ' run: pip install ".[lab]" (or: uv sync --extra lab)'
        )
