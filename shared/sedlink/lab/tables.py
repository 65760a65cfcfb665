"""Rows of figures, their order, and how they read in a title or the terminal."""

import re
from collections.abc import Iterable, Mapping, Sequence

from sedlink.lab.result import PERCENTILES, SETTINGS, STATED, Cell, essential
from sedlink.lab.round_off import rounded
from sedlink.model.channel import default_true_channel

Row = Mapping[str, Cell]


def number(row: Row, name: str) -> float:
    value = row[name]
    assert isinstance(value, int | float), f"{name} is {value!r}"
    return value


def standard_error(row: Row, name: str) -> float:
    """0 where the row gives none."""
    return float(row.get({"mean_delay": "delay_se", "entropy": "se"}.get(name, f"{name}_se")) or 0)


def having(rows: Iterable[Row], **settings: object) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in settings.items())]


def numeric_key(value: Cell) -> list[object]:
    """Sorts a name's numbers as numbers, less round-off: biawgn:-4,8, biawgn:2,8, biawgn:10,8."""
    if not isinstance(value, str):
        return [] if value is None else ["", rounded(value)]
    parts = re.split(r"(-?\d*\.?\d+(?:e[-+]?\d+)?)", rounded(value.lower().replace(" ", "")))
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]


def in_order(rows: Sequence[Row]) -> list[Row]:
    """By their settings, since points finish in any order."""

    def key(row: Row) -> list[list[object]]:
        return [numeric_key(real(row, name)) for name in SETTINGS]

    return sorted(rows, key=key)


def real(row: Row, name: str) -> Cell:
    """A setting's value. A true channel or law that is not set is what the spec states."""
    if row[name] is not None or name not in STATED or row[STATED[name]] is None:
        return row[name]
    return str(default_true_channel(str(row[STATED[name]])))


def varying(rows: Sequence[Row]) -> list[str]:
    """The settings that differ between rows.

    The stream's lack of a stop is no difference, nor is a true channel that one row assumes.
    """
    values = {name: {rounded(row[name]) for row in rows} for name in SETTINGS}
    values["stop"].discard(None)
    for name in STATED:
        if len({rounded(real(row, name)) for row in rows}) == 1:
            del values[name]
    return [name for name in values if len(values[name]) > 1]


def spell(name: str, value: Cell) -> str:
    if value is None:
        return "as assumed" if name in STATED else "stream" if name == "frame_bits" else "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else rounded(str(value))


def spell_in(row: Row, name: str) -> str:
    """A family such as bsc-upto is never the true channel, so that is named."""
    differs = name in STATED and real(row, name) != row[STATED[name]]
    return spell(name, real(row, name) if differs else row[name])


def describe_shared(rows: Sequence[Row]) -> str:
    """The settings that every row has, as in "tree, sure, bsc:0.02, n = 64"."""
    forms = {
        "true_channel": "really {}",
        "true_arrivals": "really {}",
        "continuous": "continuous",
        "feedback": "feedback {}",
        "feedback_channel": "back over {}",
        "true_feedback_channel": "really {}",
        "feedback_symbols": "{} back a tick",
        "rule": "rule {}",
        "frame_bits": "n = {}",
        "epsilon": "ε = {}",
        "merge_below": "merging below {}",
        "seed": "seed {}",
    }
    differing = varying(rows)
    shared = {name: next((row[name] for row in rows if row[name]), None) for name in SETTINGS}
    shared |= {name: rows[0][name] for name in ("merge_below", "seed")}
    for true, stated in STATED.items():
        if shared[true] is None and real(rows[0], true) != rows[0][stated]:
            shared[true] = None if stated in differing else real(rows[0], true)
    parts = [
        forms.get(name, "{}").format(spell(name, value))
        for name, value in essential(shared).items()
        if name not in differing and value is not None
    ]
    if all(row["frame_bits"] is None for row in rows):
        parts.insert(0, "endless stream")
    return ", ".join(parts)


def describe_delay(row: Row) -> str:
    if row["overloaded"]:
        return "overloaded"
    if row["delay_se"] is None:
        return f"{row['mean_delay']:.2f}"
    places = 3 if number(row, "delay_se") < 0.015 else 2
    return f"{row['mean_delay']:.{places}f} ± {row['delay_se']:.{places}f}"


def describe_error_rate(row: Row) -> str:
    if row["error_rate"] is None:
        return f"< {row['error_high']:.2g}"
    return f"{row['error_rate']:.2g} ({row['error_low']:.2g} to {row['error_high']:.2g})"


def describe_estimate(row: Row) -> str:
    if row["error_estimate"] is None:
        return "-"
    return f"{row['error_estimate']:.3g} ± {row['error_estimate_se']:.1g}"


def results_table(rows: Sequence[Row], width: int | None = None) -> str:
    """Columns that are less needed are left out until it fits in `width`. No number is folded."""
    settings = {name: [spell_in(row, name) for row in rows] for name in varying(rows)}
    figures = {
        "trials": [f"{row['trials']:,}" for row in rows],
        "delay ± s.e.": list(map(describe_delay, rows)),
        **{f"p{p}": [_or_dash(row[f"delay_p{p}"]) for row in rows] for p in PERCENTILES},
        "rate": [f"{row['rate']:.4f}" for row in rows],
        "errors": [f"{row['errors']:,}" for row in rows],
        "stuck": [f"{row['stuck']:,}" for row in rows],
        "error rate (95 %)": list(map(describe_error_rate, rows)),
        "estimated": list(map(describe_estimate, rows)),
        "SNR dB": [_or_dash(row["snr_db"], ".2f") for row in rows],
        "Eb/N0 dB": [_or_dash(row["ebn0_db"], ".2f") for row in rows],
    }
    figures = {name: cells for name, cells in figures.items() if set(cells) != {"-"}}
    if not any(row["stuck"] for row in rows):
        del figures["stuck"]
    columns = {name: [name, *cells] for name, cells in (settings | figures).items()}
    widths = {name: max(map(len, cells)) for name, cells in columns.items()}
    for name in ("p90", "p50", "errors", "p99", "estimated", "trials"):
        if width and sum(widths.values()) + 2 * (len(widths) - 1) > width:
            widths.pop(name, None)
    aligned = (
        [cell.ljust(size) if name in settings else cell.rjust(size) for cell in columns[name]]
        for name, size in widths.items()
    )
    return "\n".join("  ".join(line) for line in zip(*aligned, strict=True))


def _or_dash(value: Cell, form: str = "") -> str:
    return "-" if value is None else format(value, form)
