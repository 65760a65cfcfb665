"""What goes up a plot's y axis, and the rows that hold it."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sedlink.errors import InputError
from sedlink.lab.result import SETTINGS, Result
from sedlink.lab.tables import Row

TAIL = "miss_chance"
Y_LABELS = {
    "mean_delay": "mean delay (ticks)",
    TAIL: "chance that the delay exceeds $d$",
    "mean_ticks": "mean ticks that a frame takes",
    "rate": "rate (bits per tick)",
    "error_rate": "error rate",
    "error_estimate": "error rate, estimated",
    "snr_db": "SNR as spent (dB)",
    "ebn0_db": "$E_b/N_0$ as spent (dB)",
}
LOGARITHMIC = (TAIL, "error_rate", "error_estimate")

_PERCENTILE = re.compile(r"delay_p(100|\d\d?(?:\.\d+)?)")
_MOST_DELAYS = 200


def choose_y(given: str) -> str:
    name = given.strip().lower().replace("-", "_")
    if name not in Y_LABELS and not _PERCENTILE.fullmatch(name):
        raise InputError(
            f"y: choose from {', '.join(Y_LABELS)}, or a percentile such as delay_p99.9, "
            f"not {given!r}"
        )
    return name


def label_y(y: str, rows: Sequence[Row]) -> str:
    label = Y_LABELS.get(y) or f"{y.removeprefix('delay_p')}th percentile of delay (ticks)"
    if y == "error_rate":
        return label + " (arrows: none seen)" * any(row[y] is None for row in rows)
    left_out = any(row[y] is None and row["overloaded"] for row in rows)
    return label + "\noverloaded points are left out" * left_out


def why_none(y: str) -> str:
    if y == "error_estimate":
        return (
            "it needs a source and a channel that are as modelled, and a run from 0.3.0 on. "
            "It is also withheld where it is too unsure, as on awgn at a small epsilon"
        )
    if y.endswith("_db"):
        return "it needs the channel awgn"
    return "the link is overloaded" + ", or all its delays are alike" * (y == TAIL)


def rows_of(result: Result, y: str) -> list[Row]:
    """Its row, with a percentile's interval. The tail has a row for each delay instead."""
    tally, row = result.tally, result.row()
    if percentile := _PERCENTILE.fullmatch(y):
        low, high = tally.percentile_interval(percent := float(percentile[1]))
        interval = {f"{y}_low": low, f"{y}_high": high if high < math.inf else None}
        return [row | {y: result.delay_percentile(percent)} | interval]
    if y != TAIL:
        return [row]
    shared = {name: row[name] for name in (*SETTINGS, "trials", "overloaded")}
    least, most = min(tally.delay_counts), max(tally.delay_counts)
    if tally.overloaded or least == most:
        return [shared | {"delay": least, y: None}]
    delays = np.unique(np.linspace(least, most - 1, _MOST_DELAYS).round().astype(int)).tolist()
    return [
        shared
        | {"delay": delay, y: tally.misses(delay) / tally.trials}
        | dict(zip((f"{y}_low", f"{y}_high"), tally.miss_interval(delay), strict=True))
        for delay in delays
    ]
