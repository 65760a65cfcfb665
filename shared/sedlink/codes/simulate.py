"""Delay, rate and errors of a spec, by Monte Carlo."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from sedlink.codes.trials import GROUP_BITS, STRETCH_BITS, Trials, run_trials
from sedlink.errors import InputError
from sedlink.model.spec import Spec

# A task takes a fraction of a second, so Ctrl-C is prompt and no worker is left idle for long.
_BITS_A_TASK = 8192


@dataclass(frozen=True, slots=True)
class Stats:
    """`stuck` counts the trials that were given up; they are among the `errors`."""

    trials: int
    errors: int
    stuck: int
    mean_ticks: float
    mean_delay: float
    delay_se: float
    rate: float

    @classmethod
    def of(cls, spec: Spec, trials: Trials) -> "Stats":
        count, mean_ticks = len(trials.ticks), float(trials.ticks.mean())
        batches = max(count // GROUP_BITS, 2) if spec.endless else count
        size = max(count // batches, 1)
        means = trials.delay[: count // size * size].reshape(-1, size).mean(axis=1)
        return cls(
            trials=count,
            errors=int(trials.wrong.sum()),
            stuck=int(trials.stuck.sum()),
            mean_ticks=mean_ticks,
            mean_delay=float(trials.delay.mean()),
            delay_se=float(means.std(ddof=1)) / math.sqrt(len(means)) if count > 1 else math.inf,
            rate=(spec.frame_bits or 1) / mean_ticks,
        )


def simulate(
    spec: Spec | None = None,
    trials: int = 10_000,
    *,
    seed: int = 0,
    true_channel: object = None,
    workers: int | None = None,
) -> Stats:
    """Send random frames, or for the endless stream random bits, and summarise the outcome.

    `workers` is the number of threads, by default one for each CPU. The result is the same for
    any number.
    """
    spec = spec or Spec()
    for name, value in ("trials", trials), ("workers", 1 if workers is None else workers):
        if not isinstance(value, int | np.integer) or value < 1:
            raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    task = max(_BITS_A_TASK // spec.frame_bits, 1) if spec.frame_bits else STRETCH_BITS

    def run_task(first: int) -> Trials:
        count = min(task, int(trials) - first)
        return run_trials(spec, first, count, seed=seed, true_channel=true_channel)

    pool = ThreadPoolExecutor(workers or os.cpu_count())
    try:
        parts = list(pool.map(run_task, range(0, trials, task)))
    finally:
        pool.shutdown(cancel_futures=True)
    return Stats.of(spec, Trials(*map(np.concatenate, zip(*parts, strict=True))))
