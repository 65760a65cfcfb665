"""Rows of figures, as a CSV file or for the terminal."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.table import Table
from rich.text import Text

from sedlink.errors import InputError
from sedlink.lab.result import SETTINGS, Cell

Row = Mapping[str, Cell]


def number(row: Row, name: str) -> float:
    value = row[name]
    assert isinstance(value, int | float), f"{name} is {value!r}"
    return value


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def varying(rows: Sequence[Row]) -> list[str]:
    """The settings that differ between rows. The stream's lack of a stop is no difference."""
    return [
        name
        for name in SETTINGS
        if len({row[name] for row in rows if name != "stop" or row[name]}) > 1
    ]


def spell(name: str, value: Cell) -> str:
    if value is None:
        return {"frame_bits": "stream", "true_channel": "as assumed"}.get(name, "none")
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe_shared(rows: Sequence[Row]) -> str:
    """The settings that every row has, as in "tree, sure, bsc:0.02, n = 64"."""
    forms = {
        "true_channel": "really {}",
        "frame_bits": "n = {}",
        "epsilon": "ε = {}",
        "merge_below": "merging below {}",
        "seed": "seed {}",
    }
    differing = varying(rows)
    shared = {name: next((row[name] for row in rows if row[name]), None) for name in SETTINGS}
    shared |= {name: rows[0][name] for name in ("merge_below", "seed")}
    parts = [
        forms.get(name, "{}").format(spell(name, value))
        for name, value in shared.items()
        if name not in differing and value is not None
    ]
    if all(row["frame_bits"] is None for row in rows):
        parts.insert(0, "endless stream")
    return ", ".join(parts)


def describe_delay(row: Row) -> str:
    spread = "" if row["delay_se"] is None else f" ± {row['delay_se']:.2g}"
    return f"{row['mean_delay']:.2f}{spread}"


def describe_error_rate(row: Row) -> str:
    if row["error_rate"] is None:
        return f"< {row['error_high']:.2g}"
    return f"{row['error_rate']:.2g} ({row['error_low']:.2g} to {row['error_high']:.2g})"


def results_table(rows: Sequence[Row]) -> Table:
    names = varying(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in names:
        table.add_column(name, overflow="fold")
    for name in ("trials", "delay ± s.e.", "p50", "p90", "p99", "rate", "errors", "error rate"):
        table.add_column(name, justify="right", overflow="fold")
    for row in rows:
        cells = [
            *(spell(name, row[name]) for name in names),
            f"{row['trials']:,}",
            describe_delay(row),
            *(str(row[name]) for name in ("delay_p50", "delay_p90", "delay_p99")),
            f"{row['rate']:.4f}",
            f"{row['errors']:,}" + (f" ({row['stuck']:,} stuck)" if row["stuck"] else ""),
            describe_error_rate(row),
        ]
        table.add_row(*map(Text, cells))
    return table
