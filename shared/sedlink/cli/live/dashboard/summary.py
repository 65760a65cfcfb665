"""The figures with which a demo ends, and whether the link worked."""

import math
from typing import Any

from sedlink.cli.live.dashboard.history import LinkLog
from sedlink.cli.live.problems import cause, extras
from sedlink.link.schemas import LinkStatus

# Wrong frames count against the link once ε would explain so many less often than this.
IMPLAUSIBLE = 1e-4

_FIGURES = (
    "spec", "seed", "frames", "delivered_bits", "ticks", "mean_ticks", "mean_delay", "max_delay",
    "rate", "capacity", "frame_errors", "warnings", "channel_estimate",
    "lost_share", "snr_db", "ebn0_db",
)  # fmt: skip


def fault(status: LinkStatus) -> str | None:
    """Why the link cannot be said to have worked."""
    if status.state == "failed":
        return f"the link failed: {cause(status)}"
    if status.warnings:
        return status.warnings[0]
    if too_many(status.frame_errors, expected=status.frames * status.spec["epsilon"]):
        return f"{status.frame_errors} of {status.frames} frames were wrong, more than ε allows"
    return None


def too_many(wrong: int, expected: float) -> bool:
    """By Chernoff's bound on the chance of so many, or more."""
    if wrong <= expected:
        return False
    return wrong * (1 + math.log(expected / wrong)) - expected < math.log(IMPLAUSIBLE)


def summary_json(status: LinkStatus) -> dict[str, Any]:
    return {name: getattr(status, name) for name in _FIGURES} | {"worked": fault(status) is None}


def summary_lines(history: LinkLog) -> list[str]:
    status = history.status
    if status.mean_delay is None or status.rate is None:
        return ["Nothing was decided yet."]
    if status.spec["frame_bits"] is None:
        decided, since = f"{status.frames:,} bits settled", "a bit arrives"
    else:
        decided = f"{status.frames:,} frames of {status.spec['frame_bits']} bits decided"
        since = "a frame's last bit arrives"
    return [
        f"{decided} in {status.ticks:,} ticks; {status.frame_errors:,} wrong.",
        f"Delay: {status.mean_delay:.1f} ticks on average after {since}, "
        f"at most {status.max_delay}.",
        f"Rate: {status.rate:.3f} bits a tick, on a channel of capacity {history.capacity:.3f}.",
        *(f"{label.capitalize()}: {text}." for label, text in extras(status).items()),
    ]
