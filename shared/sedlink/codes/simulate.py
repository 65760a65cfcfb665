"""Delay, rate and errors of a spec, by Monte Carlo."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sedlink.codes.belief.lanes import most_lanes
from sedlink.codes.kernel.entries.trials import Trials
from sedlink.codes.measuring.intervals import Interval
from sedlink.codes.measuring.tally import ENERGY_UNIT, Tally
from sedlink.codes.measuring.threads import count_threads, map_in_order
from sedlink.codes.noise import UNSEEDED, Seeded, choose_seed
from sedlink.codes.trials import GROUP_BITS, Experiment
from sedlink.errors import InputError
from sedlink.model.notation import plain, whole_number
from sedlink.model.spec import Spec, SpecLike, as_spec
from sedlink.model.text import quote
from sedlink.model.true_arrivals import warn_of_a_trace

# A task takes a fraction of a second, so Ctrl-C is prompt and no worker is left idle for long.
_BITS_A_TASK = 8192


def _added() -> Any:
    """A field that results from earlier releases lack, and that equality therefore leaves out."""
    return field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Stats(Seeded):
    """What a run came to. `seed` repeats it, and `tally.delay_counts` is its histogram of delays.

    `stuck` counts the trials that were given up; they are among the `errors`. Under late feedback,
    `mean_ticks` and `rate` count a frame's ticks until the encoder hears of its stop. `delay_se`
    is infinite if the run is too short to tell, and `mean_delay` too if the link is `overloaded`.
    `error_estimate` is None unless the source and the channel are as modelled, and `snr_db` and
    `ebn0_db`, which are as spent, except on awgn. Intervals have 95 % confidence.
    """

    trials: int
    errors: int
    stuck: int
    mean_ticks: float
    mean_delay: float
    delay_se: float
    rate: float
    seed: int | None = _added()
    tally: Tally | None = field(default=None, compare=False)
    overloaded: bool = field(default=False, compare=False)
    error_estimate: float | None = _added()
    error_estimate_se: float | None = _added()
    snr_db: float | None = _added()
    ebn0_db: float | None = _added()

    def __repr__(self) -> str:
        delay = f"mean_delay={self.mean_delay:.4g} ± {self.delay_se:.2g}"
        return (
            f"Stats(trials={self.trials}, errors={self.errors}, stuck={self.stuck}, "
            f"{'overloaded' if self.overloaded else delay}, rate={self.rate:.4g})"
        )

    @classmethod
    def of(cls, spec: Spec, trials: Trials, seed: int | None = None) -> "Stats":
        """Nothing says which channel these trials met, so there is no estimate of their errors."""
        stats = _summary(Experiment(spec), len(trials.delay), [trials])
        return replace(stats, seed=seed, error_estimate=None, error_estimate_se=None)

    def delay_percentile(self, percent: float) -> int:
        """The least delay that at least `percent` % of the trials did not exceed."""
        return self._kept.delay_percentile(_number(percent, "percent", 0, 100))

    def delay_percentile_interval(self, percent: float) -> Interval:
        """Its upper end is infinite if there are too few trials for so high a percentile."""
        return self._kept.percentile_interval(_number(percent, "percent", 0, 100))

    def miss_chance(self, deadline_ticks: float) -> float:
        """The share of the trials whose delay was longer."""
        return self._kept.misses(_number(deadline_ticks, "deadline_ticks")) / self.trials

    def miss_chance_interval(self, deadline_ticks: float) -> Interval:
        return self._kept.miss_interval(_number(deadline_ticks, "deadline_ticks"))

    def error_interval(self) -> Interval:
        """Of the error rate, as counted."""
        return self._kept.error_interval()

    @property
    def _kept(self) -> Tally:
        if self.tally is None:
            raise InputError("these stats are from before delays were kept; simulate again")
        return self.tally


def simulate(
    spec: SpecLike = None,
    trials: int = 10_000,
    *,
    seed: int | None = UNSEEDED,
    true_channel: object = None,
    workers: int | None = None,
    continuous: bool = False,
    true_arrivals: object = None,
    true_feedback_channel: object = None,
) -> Stats:
    """Send random frames, or for the endless stream random bits, and summarise the outcome.

    Each frame finds the link idle. With `continuous` the source never waits, so bits queue, and a
    delay runs from the last bit's real arrival. `true_arrivals` does the same by another law, or
    by a list of ticks.

    `workers` is the number of threads, by default one for each CPU. The result is the same for
    any number. `seed` is 0 unless told, and None draws a fresh one.
    """
    spec, trials = as_spec(spec), whole_number(trials, "trials", 1)
    experiment = Experiment.of(
        spec,
        true_channel=true_channel,
        continuous=continuous,
        true_arrivals=true_arrivals,
        true_feedback_channel=true_feedback_channel,
    )
    warn_of_a_trace(None if true_arrivals is not None else spec.arrivals)
    experiment = replace(experiment, seed=choose_seed(seed, "simulate", (experiment, trials)))
    stretch = experiment.engine.stretch
    task = stretch if stretch > 1 else max(_BITS_A_TASK // (spec.frame_bits or 1), 1)

    def run_task(first: int) -> Trials:
        return experiment.trials(first, min(task, trials - first))

    workers = count_threads(workers)
    if trials > task:
        experiment.compile()
    if not spec.endless:  # Each thread holds a belief.
        workers = min(workers, most_lanes(spec))
    return _summary(experiment, trials, map_in_order(run_task, range(0, trials, task), workers))


def _summary(experiment: Experiment, trials: int, parts: Iterable[Trials]) -> Stats:
    spec, size = experiment.spec, experiment.engine.group()
    if spec.endless and not experiment.continuous:
        size = trials // max(trials // GROUP_BITS, 1)  # a little more, to leave few bits over
    tally, rest = Tally(), None
    for part in parts:
        part = Trials._make(map(np.append, rest, part)) if rest and tally.grouped else part
        tally = tally.whole + experiment.tally(part, size)
        rest = Trials._make(each[len(each) // size * size :] for each in part)
    bits = spec.frame_bits or 1
    spent = experiment.channel.spent(tally.energy * ENERGY_UNIT, tally.ticks, trials * bits)
    estimate, estimate_se = tally.doubt.estimate()
    return Stats(
        trials=trials,
        errors=tally.errors,
        stuck=tally.stuck,
        mean_ticks=tally.mean_ticks,
        mean_delay=tally.mean_delay,
        delay_se=math.inf if math.isnan(tally.delay_se) else tally.delay_se,
        rate=bits / tally.mean_ticks,
        seed=experiment.seed,
        tally=tally,
        overloaded=tally.overloaded,
        error_estimate=estimate,
        error_estimate_se=estimate_se,
        snr_db=spent.snr_db if spent else None,
        ebn0_db=spent.ebn0_db if spent else None,
    )


def _number(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    number = plain(value)
    if isinstance(number, bool) or not isinstance(number, int | float) or not low <= number <= high:
        span = f" from {low} to {high}" if math.isfinite(low) else ""
        raise InputError(f"{name} must be a number{span}, not {quote(value)}")
    return number
