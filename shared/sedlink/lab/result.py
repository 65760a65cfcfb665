"""What one point of a sweep came to."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

from sedlink.codes.measuring.tally import Tally
from sedlink.lab.round_off import rounded

Cell = str | int | float | None
Settings = Mapping[str, Cell]

SETTINGS = (
    "code",
    "stop",
    "channel",
    "true_channel",
    "arrivals",
    "feedback",
    "frame_bits",
    "epsilon",
    "merge_below",
    "seed",
)
# Settings that came after the first release, each with the value that older points have.
ADDED_SETTINGS: Settings = {"feedback": "instant"}
PERCENTILES = (50, 90, 99)
UNFINISHED = "unfinished"


def essential(settings: Settings) -> dict[str, Cell]:
    """Without the added settings that are as they always were, so older points stay the same."""
    return dict(item for item in settings.items() if item not in ADDED_SETTINGS.items())


def point_id(settings: Settings) -> str:
    """Starts with a letter, so that no spreadsheet takes it for a number."""
    text = json.dumps(essential(settings), sort_keys=True)
    return "p" + hashlib.sha256(text.encode()).hexdigest()[:16]


def likeness(settings: Settings) -> str:
    """The same for points that differ only by round-off."""
    alike = {name: rounded(value) for name, value in settings.items()}
    if alike["true_channel"] == alike["channel"]:
        alike["true_channel"] = None
    return point_id(alike)


@dataclass(frozen=True)
class Result:
    """`ended_by` is "trials", "errors", "precision" or "unfinished".

    `row()` gives the figures as a table has them. The tally has the whole histogram of delays.
    """

    settings: Settings
    tally: Tally
    ended_by: str

    def __post_init__(self) -> None:
        added = {name: self.settings.get(name, old) for name, old in ADDED_SETTINGS.items()}
        object.__setattr__(self, "settings", {**self.settings, **added})

    def __setstate__(self, fields: dict[str, object]) -> None:
        vars(self).update(fields)
        self.__post_init__()

    def __repr__(self) -> str:
        settings = ", ".join(f"{k}={v}" for k, v in self.settings.items() if v is not None)
        return f"<Result of {self.tally.trials:,} trials: {settings}>"

    @property
    def id(self) -> str:
        return point_id(self.settings)

    @property
    def progress(self) -> tuple[int, bool]:
        """Of two results of one point, the one with the greater progress includes the other."""
        return self.tally.trials, self.ended_by != UNFINISHED

    def row(self) -> dict[str, Cell]:
        """The settings and the figures. With no errors, `error_rate` is None: see `error_high`."""
        tally = self.tally
        bits = int(self.settings["frame_bits"] or 1)
        rate = bits / tally.mean_ticks
        error_low, error_high = tally.error_interval()
        figures: dict[str, Cell] = {
            "trials": tally.trials,
            "errors": tally.errors,
            "stuck": tally.stuck,
            "mean_ticks": tally.mean_ticks,
            "mean_delay": tally.mean_delay,
            "delay_se": _known(tally.delay_se),
            **{f"delay_p{percent}": tally.delay_percentile(percent) for percent in PERCENTILES},
            "delay_max": max(tally.delay_counts),
            "rate": rate,
            "rate_se": _known(rate * tally.ticks_se / tally.mean_ticks),
            "error_rate": tally.errors / tally.trials if tally.errors else None,
            "error_low": error_low,
            "error_high": error_high,
            "ended_by": self.ended_by,
        }
        return {name: self.settings[name] for name in SETTINGS} | figures


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
