"""The exact likelihood of a recording under a two-state chain, quickly enough to search on.

The forward algorithm is a product of one 2 by 2 matrix a tick. Here neighbours are multiplied in
pairs, and then pairs of pairs. A recording has few distinct stretches of each length, since most
are clean, and each is multiplied once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.model.bits import Bits

_NO_TICK = 2
_TINY = 1e-300


class _Level(NamedTuple):
    """The distinct stretches of one length: their two halves, and how often each occurs."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    counts: NDArray[np.float64]


class Likelihood:
    """In nats, for the chance of a fault in each state, and the chances of changing state.

    >>> round(math.exp(Likelihood(np.array([0, 1, 1], np.uint8))(0, 1, 0.2, 0.6)), 9)
    0.06
    """

    def __init__(self, pattern: Bits) -> None:
        self._levels: list[_Level] = []
        stretches = np.full(1 << max(len(pattern) - 1, 1).bit_length(), _NO_TICK, np.intp)
        stretches[: len(pattern)], kinds = pattern, _NO_TICK + 1
        while len(stretches) > 1:
            pairs, stretches, counts = np.unique(
                stretches[::2] * kinds + stretches[1::2], return_inverse=True, return_counts=True
            )
            self._levels.append(_Level(pairs // kinds, pairs % kinds, counts.astype(float)))
            kinds = len(pairs)

    def __call__(self, good: float, bad: float, to_bad: float, to_good: float) -> float:
        moves = np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])
        fault = np.array([[good], [bad]])
        matrices, nats = np.stack([(1 - fault) * moves, fault * moves, np.eye(2)], axis=-1), 0.0
        for first, second, counts in self._levels:
            before, after = matrices.take(first, axis=-1), matrices.take(second, axis=-1)
            matrices = np.einsum("abn,bcn->acn", before, after)
            sizes = matrices.sum(axis=(0, 1)) + _TINY
            matrices /= sizes
            nats += float((counts * np.log(sizes)).sum())
        start = np.array([to_good, to_bad]) / (to_bad + to_good + _TINY)
        return nats + math.log((start @ matrices[..., 0]).sum() + _TINY)
