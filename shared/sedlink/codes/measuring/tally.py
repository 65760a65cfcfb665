"""Whole-number sums over trials. They add exactly, however the trials were shared out."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.entries.trials import Trials
from sedlink.codes.measuring.intervals import error_interval

# The spread of fewer runs of trials is itself too unsure to give a standard error.
FEWEST_RUNS = 8


@dataclass(frozen=True)
class Tally:
    """What a run of trials came to.

    Spread is measured between independent *groups* of equal size: single frames, or long runs of
    the endless stream's bits, whose neighbours are late or wrong together. Each `*_squares` is
    the sum over groups of the squared total. If the last trials fill no group, `grouped` is the
    tally without them.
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
    grouped: "Tally | None" = None
    rounded_up: int = 0  # what `binned` has added to the delays

    @classmethod
    def of(cls, trials: Trials, group_size: int = 1) -> Self:
        groups, rest = divmod(len(trials.delay), group_size)

        def squares(values: NDArray[np.generic]) -> int:
            totals = values[: groups * group_size].reshape(-1, group_size).sum(axis=1, dtype=int)
            return sum(total * total * times for total, times in _count(totals).items())

        return cls(
            trials=len(trials.delay),
            groups=groups,
            errors=int(trials.wrong.sum()),
            stuck=int(trials.stuck.sum()),
            ticks=int(trials.ticks.sum()),
            error_squares=squares(trials.wrong),
            tick_squares=squares(trials.ticks),
            delay_squares=squares(trials.delay),
            delay_counts=_count(trials.delay),
            grouped=cls.of(Trials._make(each[:-rest] for each in trials), group_size)
            if rest
            else None,
        )

    def __add__(self, later: Self) -> Self:
        sums = {n: getattr(self, n) + v for n, v in vars(later).items() if isinstance(v, int)}
        counts = dict(Counter(self.delay_counts) + Counter(later.delay_counts))
        grouped = later.grouped and (self.grouped or self) + later.grouped
        return replace(self, **sums, delay_counts=counts, grouped=grouped)

    def binned(self, bounds: Sequence[int]) -> Self:
        """With each delay raised to a bound, so that it stays small. The mean and the most stay."""
        most, counts = max(self.delay_counts), Counter[int]()
        for delay, count in self.delay_counts.items():
            counts[min((at for at in bounds if delay <= at <= most), default=most)] += count
        binned = replace(self, delay_counts=dict(counts), rounded_up=0)
        return replace(binned, rounded_up=binned.total_delay - self.total_delay)

    def misses(self, deadline_ticks: float) -> int:
        """How many trials took longer."""
        return sum(count for delay, count in self.delay_counts.items() if delay > deadline_ticks)

    @property
    def mean_ticks(self) -> float:
        return self.ticks / self.trials

    @property
    def ticks_se(self) -> float:
        return self._standard_error(self._whole.ticks, self.tick_squares)

    @property
    def mean_delay(self) -> float:
        return self.total_delay / self.trials

    @property
    def delay_se(self) -> float:
        return self._standard_error(self._whole.total_delay, self.delay_squares)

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
        if self.groups in (0, 1, self.trials) or self.errors in (0, self.trials):
            return error_interval(self.errors, self.trials)
        rate = self.errors / self.trials
        variance = self._spread(self._whole.errors, self.error_squares) ** 2
        burst = max(1.0, variance * self.trials / (rate * (1 - rate)))
        trials = math.ceil(self.trials / burst)
        low, _ = error_interval(math.floor(rate * trials), trials)
        _, high = error_interval(math.ceil(rate * trials), trials)
        return low, high

    @property
    def total_delay(self) -> int:
        return sum(delay * count for delay, count in self.delay_counts.items()) - self.rounded_up

    @property
    def _whole(self) -> "Tally":
        return self.grouped or self

    def _standard_error(self, total: int, squares: int) -> float:
        enough = self.groups >= (2 if self.groups == self.trials else FEWEST_RUNS)
        return self._spread(total, squares) if enough else math.nan

    def _spread(self, total: int, squares: int) -> float:
        """The standard error of a mean per trial, from two groups or more."""
        variance = (self.groups * squares - total * total) / (self.groups - 1)
        return math.sqrt(variance) / self._whole.trials


def _count(values: NDArray[np.int64]) -> dict[int, int]:
    distinct, counts = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))
