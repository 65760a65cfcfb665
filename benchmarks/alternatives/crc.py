"""The best CRC of each size, found by trying every polynomial."""

from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.alternatives.setting import CROSSOVER


class Crc(NamedTuple):
    """`passes` is the chance that an uncoded packet passes, and `wrongly` that it is wrong then."""

    matrix: np.ndarray
    passes: float
    wrongly: float

    def of(self, bits: np.ndarray) -> np.ndarray:
        return bits @ self.matrix % 2


def crc(polynomial: int, bits: int) -> Crc:
    size = polynomial.bit_length() - 1
    remainders = [1]
    for _ in range(bits + size - 1):
        doubled = remainders[-1] << 1
        remainders.append(min(doubled, doubled ^ polynomial))
    syndromes = np.arange(1 << size)
    chances = (syndromes == 0) * 1.0
    for remainder in remainders:
        chances += CROSSOVER * (chances[syndromes ^ remainder] - chances)
    matrix = np.array(remainders[size:])[::-1, None] >> np.arange(size)[::-1] & 1
    return Crc(matrix, chances[0], 1 - (1 - CROSSOVER) ** len(remainders) / chances[0])


@cache
def best_crc(size: int, bits: int) -> Crc:
    candidates = (crc(polynomial, bits) for polynomial in range((1 << size) + 1, 2 << size, 2))
    return min(candidates, key=lambda each: each.wrongly)
