"""Finding users' rules: by the entry point group `sedlink.codes`, or by `SEDLINK_CODES`."""

import os
import pickle
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from sedlink.errors import RuleError

GROUP = "sedlink.codes"
VARIABLE = "SEDLINK_CODES"


def find_codes() -> dict[str, Callable[[], Any]]:
    """How to import each."""
    found = {
        point.name: point.load
        for point in import_module("importlib.metadata").entry_points(group=GROUP)
    }
    for item in filter(None, map(str.strip, os.environ.get(VARIABLE, "").split(","))):
        name, _, place = item.partition("=") if "=" in item else ("", "", item)
        own_name = Path(place).stem if place.endswith(".py") else place.rpartition(".")[2]
        found[name or own_name] = partial(open_rule, place)
    return found


def open_rule(place: str | os.PathLike[str]) -> Any:
    """A module, by its name or its file. A `.pickle` holds a row that another process packed."""
    name, path = os.fspath(place), Path(place).expanduser().absolute()
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    if path.suffix == ".py":
        if not path.is_file():
            raise RuleError(f"there is no rule at {path}")
        name = path.stem
        if str(path.parent) not in sys.path:  # Its helpers may lie beside it.
            sys.path.append(str(path.parent))
    try:
        module = import_module(name)
    except (ImportError, TypeError, ValueError) as error:
        raise RuleError(f"cannot import the rule {name!r}: {error}") from error
    if path.suffix == ".py" and not path.samefile(getattr(module, "__file__", None) or os.devnull):
        raise RuleError(f"{path} has the name of another module, {module!r}; rename it")
    return module
