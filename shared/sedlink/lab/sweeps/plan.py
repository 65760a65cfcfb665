"""A sweep written down in a TOML file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sedlink.errors import InputError, prefixed
from sedlink.lab.result import AXES
from sedlink.lab.sweeps.grid import CHANNELS, check_names, values_of
from sedlink.lab.sweeps.until import TARGETS
from sedlink.model.channel.forms import RECORDINGS
from sedlink.model.files.arrival_times import arrivals_named
from sedlink.model.files.recording import read_recording
from sedlink.model.matrix_file import read_channel
from sedlink.model.text import decode_text, quote, read_small_file

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SweepPlan:
    grids: list[dict[str, Any]]
    out: Path


def read_plan(path: Path) -> SweepPlan:
    """Fields at the top are shared by every `[[grid]]`. Paths start from the file's folder."""
    data = read_small_file(path)
    with prefixed(f"{path}:"):
        return _plan(_parse(decode_text(data)), path)


def _parse(text: str) -> dict[str, Any]:
    # Text pasted from a page or saved by an old editor brings other spaces and line ends.
    lines = text.replace("\xa0", " ").splitlines()
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise InputError("nested too deeply") from None
    except ValueError as error:
        raise InputError(
            f"not valid TOML: {error}. Text goes in straight quotes, and numbers take a decimal"
            ' point: channel = "bsc:0.02", epsilon = 0.001'
        ) from None


def _plan(document: dict[str, Any], path: Path) -> SweepPlan:
    top = _by_field(document)
    version = top.pop("version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"version: this sedlink reads version {FORMAT_VERSION}, not {quote(version)};"
            " upgrade sedlink"
        )
    check_names(top, (*AXES, *TARGETS, "out", "grid"))
    out = top.pop("out", path.with_suffix(".csv").name)
    if not isinstance(out, str):
        raise InputError(f'out: give the name of a file, such as "delays.csv", not {quote(out)}')

    tables = top.pop("grid", {})
    tables = tables if isinstance(tables, list) else [tables]
    if not tables or not all(isinstance(table, dict) for table in tables):
        raise InputError("grid: write [grid] or [[grid]] on a line, and its fields below it")
    grids = [_grid(top | _by_field(table), path.parent) for table in tables]
    if not any(grid.keys() - set(TARGETS) for grid in grids):
        raise InputError("there is no grid; add a line such as frame_bits = [16, 64]")
    return SweepPlan(grids, path.parent / Path(out).expanduser())


def _by_field(table: dict[str, Any]) -> dict[str, Any]:
    """Keys may be spelled as the flags are."""
    fields: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_")
        if name in fields:
            raise InputError(f"{quote(name)} is given twice; keep one")
        fields[name] = value
    return fields


def _grid(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    for name in fields.keys() & {"out", "version"}:
        raise InputError(f"{name}: it holds for the whole sweep, so move it above the first grid")
    check_names(fields, (*AXES, *TARGETS))
    readers = dict.fromkeys(CHANNELS, _channel) | {"true_arrivals": _arrivals}
    return fields | {
        name: [read(value, folder) for value in values_of(name, fields[name])]
        for name, read in readers.items()
        if name in fields
    }


def _arrivals(value: object, folder: Path) -> object:
    return arrivals_named(value, folder) if isinstance(value, str) else value


def _channel(value: object, folder: Path) -> object:
    """Names have a colon, so what has a suffix and no colon is a file. So is errors:FILE."""
    if not isinstance(value, str) or value.lstrip().startswith(("[", "{")):
        return value
    kind, colon, name = (part.strip() for part in value.partition(":"))
    if colon and kind.lower() in RECORDINGS:
        return read_recording(kind.lower(), folder / Path(name).expanduser())
    if not colon and Path(value).suffix:
        return read_channel(folder / Path(value).expanduser())
    return value
