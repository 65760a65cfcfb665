"""sedlink beside DeepVLF, a learned variable-length feedback code (Ding and Shao, 2026).

Its points are from the two files log.txt of github.com/hku-icl/DeepVLF at commit 3f35d0e: AWGN with
noiseless feedback, in runs 27, 25, 23 and 21 of R, and 16, 14, 1 and 11 of T. R's receiver decides
when to stop, and T's sender. R's log has no headings, so its columns are inferred from T's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sedlink.lab.paper.study import SIGNIFICANT, Claim, Finding, Study, exceeds, pairs
from sedlink.lab.sweeps.grid import Grid
from sedlink.lab.tables import Row, having, number, standard_error

FRAME_BITS, GROUPS, LEVELS = 48, 16, 32
# For each SNR in dB: the mean symbols for each of the groups, and the share of frames wrong.
PUBLISHED = {
    "R": {-1: (8.22, 2.8e-5), 0: (7.26, 5.7e-6), 1: (6.44, 6.8e-7), 2: (6.04, 1e-9)},
    "T": {-1: (7.699, 1.6e-7), 0: (6.654, 4.0e-8), 1: (5.959, 4.5e-8), 2: (5.006, 3.7e-9)},
}
# Its SNR is 1 / σ², and Es/N0 is 1 / (2σ²).
SNR_OVER_ESN0_DB = 10 * math.log10(2)
PEAK_DB = 12
# Its groups go out side by side, each with feedback before its next symbol. So can short frames.
SIDE_BY_SIDE = "each round"


class Contender(NamedTuple):
    """One of our codes, with that variant's error rate as its ε."""

    code: str
    feedback: str
    variant: str
    quick_trials: int
    setting: str = "inputs of ±1"


OURS = (
    Contender("tree", "instant", "R", 800),
    Contender("tree", "instant", "T", 800),
    Contender("spread", f"every:{GROUPS}", "R", 8),
    Contender("amplitude", "instant", "T", 800, f"a peak {PEAK_DB} dB over the mean"),
    Contender("amplitude", SIDE_BY_SIDE, "T", 4000, f"{GROUPS} frames side by side, no peak limit"),
)


def find(study: Study) -> Finding:
    rows: list[Row] = [
        {
            "snr_db": snr,
            "variant": variant,
            "code": "DeepVLF",
            "feedback": SIDE_BY_SIDE,
            "uses": round(GROUPS * symbols, 1),
            "error_rate": error_rate,
        }
        for variant, points in PUBLISHED.items()
        for snr, (symbols, error_rate) in points.items()
    ]
    for entry in OURS:
        points, frames = PUBLISHED[entry.variant], GROUPS if entry.feedback == SIDE_BY_SIDE else 1
        grids = [_grid(entry, snr, rate, frames) for snr, (_, rate) in points.items()]
        for snr, row in zip(points, study.simulate(grids), strict=True):
            uses = frames * number(row, "mean_ticks")
            se = uses * standard_error(row, "rate") / number(row, "rate")
            kept = {name: row[name] for name in ("code", "channel", "epsilon", "trials", "errors")}
            kept |= {"feedback": entry.feedback, "spent_snr_db": row["snr_db"]}
            rows.append(
                {"snr_db": snr, "variant": entry.variant, "uses": uses, "uses_se": se, **kept}
            )
    return Finding(None, rows, [needs_no_more(rows, entry) for entry in OURS])


def _grid(entry: Contender, snr: int, error_rate: float, frames: int) -> Grid:
    grid = {"code": entry.code, "frame_bits": FRAME_BITS // frames, "epsilon": error_rate / frames}
    grid["trials"] = entry.quick_trials
    if entry.code == "amplitude":
        return grid | {
            "channel": f"awgn:{snr}" + f",{PEAK_DB}" * (frames == 1),
            "arrivals": "at-once",
        }
    channel = f"biawgn:{snr - SNR_OVER_ESN0_DB:.2f},{LEVELS}"
    return grid | {"channel": channel, "arrivals": "periodic:1", "feedback": entry.feedback}


def needs_no_more(rows: Sequence[Row], entry: Contender) -> Claim:
    ours = having(rows, code=entry.code, feedback=entry.feedback, variant=entry.variant)
    both = pairs(ours, having(rows, code="DeepVLF", variant=entry.variant), "snr_db")
    excess = [number(row, "uses") / number(other, "uses") - 1 for row, other in both]
    lost = [str(pair[0]["snr_db"]) for pair in both if exceeds(*pair, "uses")]
    feedback = "its own sparse" if entry.feedback == SIDE_BY_SIDE else entry.feedback
    return Claim(
        "ours",
        f"With {feedback} feedback, {entry.code} needs no more channel uses than "
        f"DeepVLF-{entry.variant}",
        f"{min(excess):+.0%} to {max(excess):+.0%}, with {entry.setting}, "
        "and its error rate as our ε" + (f"; more at {', '.join(lost)} dB" if lost else ""),
        f"nowhere more by {SIGNIFICANT} standard errors",
        not lost,
    )
