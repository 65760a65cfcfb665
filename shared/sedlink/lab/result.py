"""What one point of a sweep came to."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

from sedlink.codes.measuring.tally import ENERGY_UNIT, Tally
from sedlink.lab.round_off import rounded
from sedlink.model.channel import parse_channel, parse_true_channel
from sedlink.model.channel.gaussian import Spent

Cell = str | bool | int | float | None
Settings = Mapping[str, Cell]

AXES = (
    "code",
    "stop",
    "channel",
    "true_channel",
    "arrivals",
    "true_arrivals",
    "continuous",
    "feedback",
    "feedback_channel",
    "true_feedback_channel",
    "feedback_symbols",
    "frame_bits",
    "epsilon",
    "merge_below",
    "seed",
)
# `rule` is the version of a user's own code, so that an edit makes another point.
SETTINGS = (*AXES, "rule")
# The settings that each format of a sweep's file added, with the values that older points have.
ADDED_IN: Mapping[int, Settings] = {
    2: {"feedback": "instant"},
    3: {
        "true_arrivals": None,
        "continuous": False,
        "feedback_channel": None,
        "true_feedback_channel": None,
        "feedback_symbols": None,
        "rule": None,
    },
}
ADDED_SETTINGS: Settings = {name: old for each in ADDED_IN.values() for name, old in each.items()}
# What really acts, if not what the spec states.
STATED = {
    "true_channel": "channel",
    "true_feedback_channel": "feedback_channel",
    "true_arrivals": "arrivals",
}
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
    alike |= {true: None for true, stated in STATED.items() if alike[true] == alike[stated]}
    return point_id(alike)


@dataclass(frozen=True)
class Result:
    """`ended_by` is "trials", "errors", "precision", "overloaded" or "unfinished".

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
        """The settings and the figures, with None for one that cannot be given.

        With no errors that is `error_rate` (see `error_high`), and if overloaded, the delays.
        """
        tally = self.tally
        bits = int(self.settings["frame_bits"] or 1)
        rate = bits / tally.mean_ticks
        error_low, error_high = tally.error_interval()
        estimate, estimate_se = tally.doubt.estimate()
        spent = self._spent(bits * tally.trials)
        figures: dict[str, Cell] = {
            "trials": tally.trials,
            "errors": tally.errors,
            "stuck": tally.stuck,
            "mean_ticks": tally.mean_ticks,
            "overloaded": tally.overloaded,
            "mean_delay": _known(tally.mean_delay),
            "delay_se": _known(tally.delay_se),
            **{f"delay_p{percent}": self.delay_percentile(percent) for percent in PERCENTILES},
            "delay_max": max(tally.delay_counts),
            "rate": rate,
            "rate_se": _known(rate * tally.ticks_se / tally.mean_ticks),
            "error_rate": tally.errors / tally.trials if tally.errors else None,
            "error_low": error_low,
            "error_high": error_high,
            "error_estimate": estimate,
            "error_estimate_se": estimate_se,
            "snr_db": spent and _known(spent.snr_db),
            "ebn0_db": spent and _known(spent.ebn0_db),
            "ended_by": self.ended_by,
        }
        return {name: self.settings[name] for name in SETTINGS} | figures

    def delay_percentile(self, percent: float) -> int | None:
        """None if the link is overloaded, since the delay then grows with the run."""
        return None if self.tally.overloaded else self.tally.delay_percentile(percent)

    def _spent(self, bits: int) -> Spent | None:
        if not self.tally.energy:
            return None
        stated = parse_channel(self.settings["channel"])
        channel = parse_true_channel(self.settings["true_channel"], stated)
        return channel.spent(self.tally.energy * ENERGY_UNIT, self.tally.ticks, bits)


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
