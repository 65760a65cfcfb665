"""Selective-repeat ARQ: uncoded packets with a CRC, each sent until it passes.

A bit goes out on the tick on which it arrives, if the wire is free. The oldest packet goes first,
and ticks on which all wait for an answer are spent on another copy. No packet pays for a header.
"""

from itertools import count

import numpy as np

from benchmarks.alternatives.crc import best_crc
from benchmarks.alternatives.setting import (
    BITS,
    ERROR_RATE,
    LAST_ARRIVAL,
    PERIOD,
    Frames,
    Row,
    WayBack,
)

PACKET_BITS = (2, 4, 8, 16, 32, 64)
TUNING_FRAMES = 1000


def measure(back: WayBack, frames: int, random: np.random.Generator) -> Row:
    def mean_delay(bits: int) -> float:
        return _run(bits, back, TUNING_FRAMES, random).delay.mean()

    bits = min(PACKET_BITS, key=mean_delay)
    name = f"ARQ, packets of {bits} bits and a CRC of {_crc_size(bits)}"
    return Row.of(name, _run(bits, back, frames, random), back, random)


def _crc_size(bits: int) -> int:
    return next(
        size for size in count(1) if best_crc(size, bits).wrongly * BITS / bits < ERROR_RATE
    )


def _run(bits: int, back: WayBack, frames: int, random: np.random.Generator) -> Frames:
    """All frames in step. A packet's copies and its fate are drawn from their exact chances."""
    size, packets = bits + _crc_size(bits), BITS // bits
    check = best_crc(size - bits, bits)
    copies = random.geometric(check.passes, (frames, packets))
    wrong = (random.random(copies.shape) < check.wrongly).any(axis=1)
    sent, answer_due, passed = (np.zeros_like(copies) for _ in range(3))
    live = np.arange(frames)
    for tick in count(1):
        arrived = (tick - 1) // PERIOD + 1 - bits * np.arange(packets)
        has_symbol = (sent[live] < arrived) | (arrived >= bits)
        heard_to_pass = (passed[live] > 0) & (passed[live] + back.late < tick)
        rank = np.where(has_symbol & ~heard_to_pass, answer_due[live] >= tick, 2)
        sending = rank.min(axis=1) < 2
        chosen = live[sending], rank.argmin(axis=1)[sending]
        sent[chosen] += 1
        answer_due[chosen] = np.where(sent[chosen] % size, answer_due[chosen], tick + back.late)
        passed[chosen] += tick * (sent[chosen] == copies[chosen] * size)
        live = live[~passed[live].all(axis=1)]
        if len(live) == 0:
            break
    return Frames(passed.max(axis=1) - LAST_ARRIVAL, wrong, copies.sum(axis=1))
