"""Delay, rate and errors of a spec, by Monte Carlo."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sedlink.codes.measuring.tally import Tally
from sedlink.codes.measuring.threads import thread_pool
from sedlink.codes.noise import UNSEEDED, Seeded, choose_seed
from sedlink.codes.trials import GROUP_BITS, STRETCH_BITS, Trials, run_trials
from sedlink.model.channel import parse_true_channel
from sedlink.model.notation import whole_number
from sedlink.model.spec import Spec, SpecLike, as_spec

# A task takes a fraction of a second, so Ctrl-C is prompt and no worker is left idle for long.
_BITS_A_TASK = 8192


@dataclass(frozen=True, slots=True)
class Stats(Seeded):
    """`stuck` counts the trials that were given up; they are among the `errors`.

    Under late feedback, `mean_ticks` and `rate` count a frame's ticks until the encoder hears of
    its stop. `delay_se` is infinite if the run is too short to tell. `seed` repeats the run.
    """

    trials: int
    errors: int
    stuck: int
    mean_ticks: float
    mean_delay: float
    delay_se: float
    rate: float
    seed: int | None = field(default=None, compare=False)
    tally: Tally | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return (
            f"Stats(trials={self.trials}, errors={self.errors}, stuck={self.stuck}, "
            f"mean_delay={self.mean_delay:.4g} ± {self.delay_se:.2g}, rate={self.rate:.4g})"
        )

    @classmethod
    def of(cls, spec: Spec, trials: Trials, seed: int | None = None) -> "Stats":
        return _summary(spec, _tally_of(spec, len(trials.delay), [trials]), seed)


def simulate(
    spec: SpecLike = None,
    trials: int = 10_000,
    *,
    seed: int | None = UNSEEDED,
    true_channel: object = None,
    workers: int | None = None,
) -> Stats:
    """Send random frames, or for the endless stream random bits, and summarise the outcome.

    `workers` is the number of threads, by default one for each CPU. The result is the same for
    any number. `seed` is 0 unless told, and None draws a fresh one.
    """
    spec, trials = as_spec(spec), whole_number(trials, "trials", 1)
    channel = parse_true_channel(true_channel, spec.dmc)
    key = choose_seed(seed, "simulate", (spec, trials, channel))
    task = max(_BITS_A_TASK // spec.frame_bits, 1) if spec.frame_bits else STRETCH_BITS

    def run_task(first: int) -> Trials:
        count = min(task, trials - first)
        return run_trials(spec, first, count, seed=key, true_channel=channel)

    with thread_pool(workers) as pool:
        parts = pool.map(run_task, range(0, trials, task))
        return _summary(spec, _tally_of(spec, trials, parts), key)


def _tally_of(spec: Spec, trials: int, parts: Iterable[Trials]) -> Tally:
    # The stream's groups grow a little, to leave few of its bits over.
    size = trials // max(trials // GROUP_BITS, 1) if spec.endless else 1
    tally, rest = Tally(), None
    for part in parts:
        part = Trials._make(map(np.append, rest, part)) if rest else part
        tally = (tally.grouped or tally) + Tally.of(part, size)
        rest = Trials._make(each[len(each) // size * size :] for each in part)
    return tally


def _summary(spec: Spec, tally: Tally, seed: int | None) -> Stats:
    se = math.inf if math.isnan(tally.delay_se) else tally.delay_se
    counts, rate = (
        (tally.trials, tally.errors, tally.stuck),
        (spec.frame_bits or 1) / tally.mean_ticks,
    )
    return Stats(*counts, tally.mean_ticks, tally.mean_delay, se, rate, seed, tally)
