"""The exact (Clopper-Pearson) confidence interval of an error rate.

It is computed here, not by SciPy, so that `sedlink simulate` needs nothing beyond NumPy.
"""

import math

import numpy as np

from sedlink.errors import InputError
from sedlink.model.notation import whole_number

CONFIDENCE = 0.95
# A normal estimate lies within this many standard errors of the truth, with that confidence.
Z_SCORE = 1.96

Interval = tuple[float, float]


def error_interval(errors: int, trials: int, confidence: float = CONFIDENCE) -> Interval:
    """The error rates at which neither tail of the binomial law makes `errors` surprising.

    >>> [round(end, 4) for end in error_interval(0, 1000)]
    [0.0, 0.0037]
    """
    errors, trials = whole_number(errors, "errors"), whole_number(trials, "trials")
    if errors > trials or trials < 1 or not 0 < confidence < 1:
        raise InputError(
            f"no interval for {errors} errors in {trials} trials at confidence {confidence}: give"
            " at least one trial, no more errors than trials, and a confidence between 0 and 1"
        )
    tail = (1 - confidence) / 2
    low = _rate_at_which(errors - 1, trials, 1 - tail) if errors else 0.0
    high = _rate_at_which(errors, trials, tail) if errors < trials else 1.0
    return low, high


def bursty_interval(events: int, trials: int, burst: float) -> Interval:
    """For events whose count varies `burst` times as much as that of independent ones."""
    if burst == 1:
        return error_interval(events, trials)
    rate, fewer = events / trials, math.ceil(trials / burst)
    low, _ = error_interval(math.floor(rate * fewer), fewer)
    _, high = error_interval(math.ceil(rate * fewer), fewer)
    return low, high


def t_over_z(groups: int) -> float:
    """How much wider Student's interval is, when the spread comes from 8 groups or more.

    >>> round(Z_SCORE * t_over_z(8), 2)
    2.36
    """
    return 1 + 1.21 / (groups - 1) + 1.6 / (groups - 1) ** 2


def _rate_at_which(errors: int, trials: int, chance: float) -> float:
    """The rate at which at most `errors` errors have this chance, by bisection on the log odds."""
    # Counts further than this from `errors` hold no mass that a float could show, at the answer.
    reach = 50 + 20 * math.isqrt(min(errors, trials - errors))
    first, last = max(0, errors - reach), min(trials, errors + reach)
    counts = np.arange(first, last, dtype=np.float64)
    log_binomials = np.append(0.0, np.cumsum(np.log((trials - counts) / (counts + 1))))
    steps = np.arange(len(log_binomials))

    low, high = -80.0, 80.0
    for _ in range(50):
        log_odds = (low + high) / 2
        log_weights = log_binomials + steps * log_odds
        weights = np.exp(log_weights - log_weights.max())
        if weights[: errors - first + 1].sum() > chance * weights.sum():
            low = log_odds
        else:
            high = log_odds
    return 1 / (1 + math.exp(-low))
