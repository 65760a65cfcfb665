"""`deadline:N` on awgn: the amplitudes that prove ε, and the power and the peak that it takes."""

import math
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sedlink.errors import InputError
from sedlink.model.channel import Channel, channel_of
from sedlink.model.channel.gaussian import decibels
from sedlink.model.notation import Floats

MAX_BITS = 5
MAX_TICKS = 100

ENERGY_TABLE = Path(__file__).with_name("deadline_energy.csv")
"""The energy that the rule spends before its last use, and on it in units of the quietest shout.

Neither depends on ε or on the channel's limits. benchmarks/deadline_energy.py measures them.
"""

# Every awgn has the same amplitudes up to its peak, and the same noise.
_ANY_AWGN = "awgn:0"


class Needs(NamedTuple):
    power: float
    """The mean over frames and their ticks: measured, with two standard errors added."""
    peak: float
    """The largest amplitude."""


@lru_cache(maxsize=64)
def last_inputs(channel: Channel, bits: int, epsilon: float) -> tuple[int, ...]:
    """An input for each string, from left to right, of which the one at 2^(bits − 1) is silent.

    Each gives an output that a neighbour explains as well with a chance of at most ε / 2. Both ends
    work them out, so this takes only sums and comparisons.
    """
    silent = channel.inputs // 2
    louder = [silent]
    for x in range(silent + 1, channel.inputs):
        inner, outer = channel.matrix[louder[-1]], channel.matrix[x]
        if max(math.fsum(inner[outer >= inner]), math.fsum(outer[inner >= outer])) <= epsilon / 2:
            louder.append(x)
        if len(louder) > 1 << bits - 1:
            return *(2 * silent - x for x in louder[:0:-1]), *louder[:-1]
    raise InputError(
        f"at epsilon={epsilon:g}, a deadline needs a higher peak than any awgn has for {bits} "
        f"bits; use frames of at most {(len(louder) - 1).bit_length()} bits, or a larger epsilon"
    )


def needs(bits: int, ticks: int, epsilon: float) -> Needs:
    """
    >>> round(decibels(needs(3, 9, 1e-9).power), 1)
    -1.5
    """
    channel = channel_of(_ANY_AWGN)
    energies = channel.energies[list(last_inputs(channel, bits, epsilon))]
    _, lengths, early, last = _table()[_table()[:, 0] == bits].T
    # Between the rows, a frame's energy falls about as 1 / ticks.
    energy = np.interp(-1 / ticks, -1 / lengths, early + last * energies[len(energies) // 2 - 1])
    return Needs(float(energy if ticks > 1 else energies.mean()) / ticks, math.sqrt(energies[0]))


def check_reach(channel: Channel, bits: int, ticks: int, epsilon: float) -> None:
    if bits > MAX_BITS or ticks > MAX_TICKS:
        raise InputError(
            f"a deadline on awgn takes frames of at most {MAX_BITS} bits and {MAX_TICKS} ticks, "
            f"not {bits} and {ticks}; send a longer message as several frames, or use stop=sure"
        )
    power, peak = needs(bits, ticks, epsilon)
    limit, has_peak = channel.power_limit or 0.0, math.sqrt(channel.energies[-1])
    if power > limit or peak > has_peak:
        snr_db = math.ceil(100 * decibels(power)) / 100 if power > limit else decibels(limit)
        peak_db = math.ceil(100 * (decibels(peak**2) - snr_db) + 1e-6) / 100
        lacks = [f"a mean power of {snr_db:g} dB"] * (power > limit)
        lacks += [f"a peak {peak_db:g} dB over the mean"] * (peak > has_peak)
        raise InputError(
            f"deadline:{ticks} needs {' and '.join(lacks)} for {bits} bits at epsilon={epsilon:g}, "
            f"which is more than the channel has; use awgn:{snr_db:g},{peak_db:g}, "
            "or a later deadline"
        )


@cache
def _table() -> Floats:
    return np.loadtxt(ENERGY_TABLE, delimiter=",", skiprows=1)
