"""Whole-number sums over trials. They add exactly, however the trials were shared out."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from sedlink.lab.intervals import error_interval

if TYPE_CHECKING:
    from sedlink.codes.trials import Trials


@dataclass(frozen=True)
class Tally:
    """What a run of trials came to.

    Spread is measured between independent *groups* of equal size: single frames, or long runs of
    the endless stream's bits, whose neighbours are late or wrong together. Each `*_squares` is
    the sum over groups of the squared total.
    """

    trials: int = 0
    groups: int = 0
    errors: int = 0
    stuck: int = 0
    ticks: int = 0
    error_squares: int = 0
    tick_squares: int = 0
    delay_squares: int = 0
    delay_counts: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, trials: "Trials", group_size: int) -> Self:
        def squares(values: NDArray[np.generic]) -> int:
            totals = values.reshape(-1, group_size).sum(axis=1, dtype=np.int64)
            return sum(total * total * times for total, times in _count(totals).items())

        return cls(
            trials=len(trials.delay),
            groups=len(trials.delay) // group_size,
            errors=int(trials.wrong.sum()),
            stuck=int(trials.stuck.sum()),
            ticks=int(trials.ticks.sum()),
            error_squares=squares(trials.wrong),
            tick_squares=squares(trials.ticks),
            delay_squares=squares(trials.delay),
            delay_counts=_count(trials.delay),
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(
            trials=self.trials + other.trials,
            groups=self.groups + other.groups,
            errors=self.errors + other.errors,
            stuck=self.stuck + other.stuck,
            ticks=self.ticks + other.ticks,
            error_squares=self.error_squares + other.error_squares,
            tick_squares=self.tick_squares + other.tick_squares,
            delay_squares=self.delay_squares + other.delay_squares,
            delay_counts=dict(Counter(self.delay_counts) + Counter(other.delay_counts)),
        )

    @property
    def mean_ticks(self) -> float:
        return self.ticks / self.trials

    @property
    def ticks_se(self) -> float:
        return self._standard_error(self.ticks, self.tick_squares)

    @property
    def mean_delay(self) -> float:
        return self._total_delay / self.trials

    @property
    def delay_se(self) -> float:
        return self._standard_error(self._total_delay, self.delay_squares)

    def delay_percentile(self, percent: float) -> int:
        """The least delay that at least `percent` % of the trials did not exceed."""
        delays = sorted(self.delay_counts)
        reached = accumulate(self.delay_counts[delay] for delay in delays)
        return next(
            delay
            for delay, count in zip(delays, reached, strict=True)
            if 100 * count >= percent * self.trials
        )

    def error_interval(self) -> tuple[float, float]:
        """Exact for frames. Errors that come in bursts count as so many fewer independent ones."""
        if self.groups in (1, self.trials) or self.errors in (0, self.trials):
            return error_interval(self.errors, self.trials)
        rate = self.errors / self.trials
        variance = self._standard_error(self.errors, self.error_squares) ** 2
        burst = max(1.0, variance * self.trials / (rate * (1 - rate)))
        trials = math.ceil(self.trials / burst)
        low, _ = error_interval(math.floor(rate * trials), trials)
        _, high = error_interval(math.ceil(rate * trials), trials)
        return low, high

    @property
    def _total_delay(self) -> int:
        return sum(delay * count for delay, count in self.delay_counts.items())

    def _standard_error(self, total: int, squares: int) -> float:
        """Of a mean per trial. One group says nothing about spread."""
        if self.groups < 2:
            return math.nan
        return math.sqrt((self.groups * squares - total * total) / (self.groups - 1)) / self.trials


def _count(values: NDArray[np.int64]) -> dict[int, int]:
    distinct, counts = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))
