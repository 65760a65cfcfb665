"""On awgn, counts of x against y as counts of how large the noise was.

The matrix has too many cells to be measured, but all its rows say the same: how far a sample lies
from its amplitude. An output whose cell straddles two sizes is shared between them by their
chances. By Jensen's inequality that only makes a test of the sizes more cautious.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sedlink.model.channel import Channel
from sedlink.model.notation import Floats

# Where one size ends and the next begins, in the spec's standard deviations.
_EDGES = (0.25, 0.5, 1, 1.5, 2, 3)


def _chances(sigma: float) -> Floats:
    return np.diff([0, *(math.erf(edge / sigma / math.sqrt(2)) for edge in _EDGES), 1])


_LOUDER_DB = np.arange(-40, 40, 0.1)


class Residuals:
    """`matrix` has one row: the chance of each size on the spec's channel."""

    def __init__(self, channel: Channel) -> None:
        assert channel.signal is not None
        self.matrix = _chances(1)[None]
        self._cells, self._below = channel.matrix, channel.matrix.cumsum(axis=1) - channel.matrix
        self._stated_db = channel.signal.snr_db or 0

    def sizes(self, counts: NDArray[np.int64]) -> Floats:
        seen = counts.nonzero()
        low, cell = self._below[seen][:, None], self._cells[seen][:, None]
        half = self.matrix[0, :-1].cumsum() / 2
        within = np.clip((0.5 + half - low) / cell, 0, 1) - np.clip((0.5 - half - low) / cell, 0, 1)
        return np.diff([0, *counts[seen] @ within, counts.sum()]).clip(0)[None]

    def snr_db(self, sizes: Floats) -> float:
        """The likeliest SNR at the spec's power."""
        chances = np.array([_chances(10 ** (db / 20)) for db in _LOUDER_DB]).clip(1e-300)
        return float(self._stated_db - _LOUDER_DB[np.argmax(np.log(chances) @ sizes[0])])
