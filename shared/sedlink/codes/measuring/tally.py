"""Whole-number sums over trials. They add exactly, however the trials were shared out."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.entries.trials import Trials
from sedlink.codes.measuring.doubt import Doubt
from sedlink.codes.measuring.intervals import Interval, bursty_interval, error_interval, t_over_z

# The spread of fewer runs of trials is itself too unsure to give a standard error.
FEWEST_RUNS = 8
ENERGY_UNIT = 2.0**-20


@dataclass(frozen=True)
class Tally:
    """What a run of trials came to.

    Spread is measured between independent *groups* of equal size: single frames, or long runs of
    trials that are late or wrong together. Each `*_squares` is the sum over groups of the squared
    total. If the last trials fill no group, `grouped` is the tally without them.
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
    # Summed over the delays past a deadline, it gives the squares of the groups' misses.
    miss_squares: Mapping[int, int] | None = None
    outrun: int = 0  # trials in stretches whose queue grows
    energy: int = 0  # in `ENERGY_UNIT`s
    doubt: Doubt = Doubt()  # noqa: RUF009 (immutable)

    @classmethod
    def of(cls, trials: Trials, group_size: int = 1, floor: float = 0) -> Self:
        """`floor` is the least mass that the belief gives a set."""
        groups, rest = divmod(len(trials.delay), group_size)
        whole = Trials._make(each[: groups * group_size] for each in trials)

        def squares(values: NDArray[Any]) -> int:
            totals = values.reshape(-1, group_size).sum(axis=1, dtype=np.int64)
            totals = totals if np.abs(totals).sum() < 1 << 31 else totals.astype(object)
            return int(totals.dot(totals))

        return cls(
            trials=len(trials.delay),
            groups=groups,
            errors=int(trials.wrong.sum()),
            stuck=int(trials.stuck.sum()),
            ticks=int(trials.ticks.sum()),
            error_squares=squares(whole.wrong),
            tick_squares=squares(whole.ticks),
            delay_squares=squares(whole.delay),
            delay_counts=_count(trials.delay),
            grouped=cls.of(whole, group_size, floor) if rest else None,
            miss_squares=_miss_squares(whole.delay, group_size) if group_size > 1 else None,
            energy=int(np.rint(trials.energy / ENERGY_UNIT).astype(np.int64).sum()),
            doubt=Doubt.of(whole.doubt, group_size, floor),
        )

    def __add__(self, later: Self) -> Self:
        sums: dict[str, Any] = {
            name: getattr(self, name) + value
            for name, value in vars(later).items()
            if isinstance(value, int | Doubt)
        }
        return replace(
            self,
            **sums,
            delay_counts=_merge(self.delay_counts, later.delay_counts),
            miss_squares=_merge(self.miss_squares, later.miss_squares) or None,
            grouped=later.grouped and self.whole + later.grouped,
        )

    def binned(self, bounds: Sequence[int]) -> Self:
        """With each delay raised to a bound, so that it stays small. The mean and the most stay."""
        most, counts = max(self.delay_counts), Counter[int]()
        for delay, count in self.delay_counts.items():
            counts[min((at for at in bounds if delay <= at <= most), default=most)] += count
        binned = replace(self, delay_counts=dict(counts), rounded_up=0)
        return replace(binned, rounded_up=binned.total_delay - self.total_delay)

    @property
    def whole(self) -> "Tally":
        """Of the whole groups alone. Further trials are added to this."""
        return self.grouped or self

    @property
    def overloaded(self) -> bool:
        return 2 * self.outrun > self.trials

    @property
    def mean_ticks(self) -> float:
        return self.ticks / self.trials

    @property
    def ticks_se(self) -> float:
        return self._standard_error(self.whole.ticks, self.tick_squares)

    @property
    def total_delay(self) -> int:
        return sum(delay * count for delay, count in self.delay_counts.items()) - self.rounded_up

    @property
    def mean_delay(self) -> float:
        return math.inf if self.overloaded else self.total_delay / self.trials

    @property
    def delay_se(self) -> float:
        se = self._standard_error(self.whole.total_delay, self.delay_squares)
        return math.nan if self.overloaded else se

    def delay_percentile(self, percent: float) -> int:
        """The least delay that at least `percent` % of the trials did not exceed."""
        delays = sorted(self.delay_counts)
        reached = list(accumulate(self.delay_counts[delay] for delay in delays))
        # 99.9 % of 1,000 is 999, whatever round-off says.
        return delays[bisect_left(reached, percent * self.trials / 100 * (1 - 1e-15))]

    def percentile_interval(self, percent: float) -> Interval:
        """From the least delay that may be missed seldom enough to the least that surely is."""
        delays, share = sorted(self.delay_counts), 1 - percent / 100

        def least(end: int) -> float:
            place = bisect_left(delays, True, key=lambda at: self.miss_interval(at)[end] <= share)
            return delays[place] if place < len(delays) else math.inf

        return least(0), least(1)

    def misses(self, deadline_ticks: float) -> int:
        """How many trials took longer."""
        return _past(self.delay_counts, deadline_ticks)

    def miss_interval(self, deadline_ticks: float) -> Interval:
        """Exact for frames with no queue. Misses come in bursts at least as the mean delay's do."""
        misses, whole = self.misses(deadline_ticks), self.whole
        if self.groups == self.trials:
            return error_interval(misses, self.trials)
        if math.isnan(self.delay_se):
            return 0.0, 1.0
        counts, mean = whole.delay_counts.items(), whole.total_delay / whole.trials
        variance = sum(count * (delay - mean) ** 2 for delay, count in counts) / whole.trials
        burst = self.delay_se**2 * whole.trials / variance if variance else 1.0
        squares = self.miss_squares or {}
        # A tally from before 0.3.0 has none, or only those of the trials since.
        if sum(squares.values()) * self.groups == whole.trials**2:
            own = self._burst(whole.misses(deadline_ticks), _past(squares, deadline_ticks))
            burst = max(burst, own)
        return bursty_interval(misses, self.trials, max(burst, 1) * t_over_z(self.groups) ** 2)

    def error_interval(self) -> Interval:
        """Exact for frames. Errors that come in bursts count as so many fewer independent ones."""
        independent = self.groups in (0, 1, self.trials)
        burst = 1.0 if independent else self._burst(self.whole.errors, self.error_squares)
        return bursty_interval(self.errors, self.trials, burst)

    def _burst(self, events: int, squares: int) -> float:
        """By what factor their count varies more between groups than that of independent ones."""
        trials = self.whole.trials
        if events in (0, trials):
            return 1.0
        rate = events / trials
        return max(1.0, self._spread(events, squares) ** 2 * trials / (rate * (1 - rate)))

    def _standard_error(self, total: int, squares: int) -> float:
        enough = self.groups >= (2 if self.groups == self.trials else FEWEST_RUNS)
        return self._spread(total, squares) if enough else math.nan

    def _spread(self, total: int, squares: int) -> float:
        """The standard error of a mean per trial, from two groups or more."""
        variance = (self.groups * squares - total * total) / (self.groups - 1)
        return math.sqrt(variance) / self.whole.trials


def _count(values: NDArray[np.int64]) -> dict[int, int]:
    distinct, counts = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))


def _miss_squares(delays: NDArray[np.int64], group_size: int) -> dict[int, int]:
    """A group's k-th longest delay takes the square of its misses from (k − 1)² to k²."""
    distinct, places = np.unique(np.sort(delays.reshape(-1, group_size)), return_inverse=True)
    steps = np.resize(np.arange(2 * group_size - 1, 0, -2), len(delays))
    sums = np.bincount(places.ravel(), steps).astype(np.int64)
    return dict(zip(distinct.tolist(), sums.tolist(), strict=True))


def _merge(first: Mapping[int, int] | None, second: Mapping[int, int] | None) -> dict[int, int]:
    return dict(Counter(first) + Counter(second))


def _past(counts: Mapping[int, int], deadline_ticks: float) -> int:
    return sum(count for delay, count in counts.items() if delay > deadline_ticks)
