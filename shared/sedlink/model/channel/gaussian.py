"""Real amplitudes in Gaussian noise, as DMCs: each input has an amplitude, and each output a cell.

`biawgn` sends ±1. `awgn` has a fine alphabet, and limits the mean power and perhaps the peak.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sedlink.model.notation import Floats, read_only

# The amplitudes of awgn go in steps of 0.04 near 0, and of 6 % beyond the knee, up to 406. They are
# rounded, so that every machine has the same.
KNEE, STEPS_A_NEPER = 0.7, 18
_OUTWARDS = [float(f"{KNEE * math.sinh(i / STEPS_A_NEPER):.4g}") for i in range(1, 128)]
ALPHABET = read_only([*(-a for a in reversed(_OUTWARDS)), 0, *_OUTWARDS])
# Its output is the amplitude nearest to the sample.
_THRESHOLDS = read_only((ALPHABET[1:] + ALPHABET[:-1]) / 2)
# No sample is impossible, however far out it lies.
_LEAST_CHANCE = 1e-200


class Signal(NamedTuple):
    """The real numbers behind a channel's symbols."""

    amplitudes: Floats
    thresholds: Floats
    """Output y stands for the samples from thresholds[y − 1] up to thresholds[y]."""
    noise_sigma: float
    power_limit: float | None = None
    """These three are awgn's. The last two are the numbers in its name."""
    snr_db: float | None = None
    peak_db: float | None = None


class Spent(NamedTuple):
    """The mean square of the amplitudes that were sent, and the same over the channel's noise."""

    power: float
    snr_db: float
    ebn0_db: float


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf


def awgn_signal(snr_db: float, peak_db: float | None = None) -> Signal:
    power, amplitudes = 10 ** (snr_db / 10), ALPHABET
    # A hair inside, so that no way of rounding finds an amplitude over its limit.
    peak = math.inf if peak_db is None else 10 ** ((snr_db + peak_db) / 20) * (1 - 1e-12)
    if peak < ALPHABET[-1]:
        amplitudes = read_only([-peak, *ALPHABET[np.abs(ALPHABET) < peak], peak])
    return Signal(amplitudes, _THRESHOLDS, 1.0, power, snr_db, peak_db)


def awgn_matrix(signal: Signal) -> Floats:
    edges = (signal.thresholds - signal.amplitudes[:, None]) / signal.noise_sigma
    edges = np.pad(edges, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    # Work in the tail in which erfc is small, where it is precise.
    tails = np.vectorize(math.erfc)(np.abs(edges) / math.sqrt(2)) / 2
    low, high = tails[:, :-1], tails[:, 1:]
    holds_mean = (edges[:, :-1] < 0) & (edges[:, 1:] > 0)
    masses = np.where(holds_mean, 1 - (low + high), np.abs(low - high))
    # Rounded to 33 bits, so that the last digits of a machine's erfc hardly ever show.
    mantissas, exponents = np.frexp(np.maximum(masses, _LEAST_CHANCE))
    return read_only(np.ldexp(np.rint(mantissas * 2.0**33), exponents - 33))


@lru_cache(maxsize=64)
def biawgn_signal(esn0_db: float, levels: float) -> Signal:
    """−1 and +1 in noise of variance N0/2, and the even thresholds that keep most capacity."""
    sigma = math.sqrt(0.5 * 10 ** (-esn0_db / 10))

    def signal(step: float) -> Signal:
        thresholds = (np.arange(1, levels) - levels / 2) * step
        return Signal(read_only([-1, 1]), read_only(thresholds), sigma)

    # Zoom in on the best step. Equivocation, unlike capacity, keeps its precision at high SNR.
    low, high = 1e-3 * min(sigma, sigma**2) / levels, 16 * (1 + sigma) / levels
    for _ in range(10):
        steps = np.geomspace(low, high, 13)
        best = int(np.argmin([_equivocation(biawgn_matrix(signal(step))[0]) for step in steps]))
        low, high = steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)]
    # Rounded, so that the last digits of a machine's erfc do not move the quantiser.
    return signal(float(f"{steps[best]:.4g}"))


def biawgn_matrix(signal: Signal) -> Floats:
    edges = [-math.inf, *((signal.thresholds + 1) / signal.noise_sigma).tolist(), math.inf]
    first = np.array([_normal_mass(low, high) for low, high in pairwise(edges)])
    return np.array([first, first[::-1]])


def _normal_mass(low: float, high: float) -> float:
    if high <= 0:
        low, high = -high, -low
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2


def _equivocation(row: Floats) -> float:
    """H(X|Y) for equal inputs whose rows mirror each other."""
    seen = row > 1e-300
    return float(row[seen] @ np.log1p(row[::-1][seen] / row[seen]))
