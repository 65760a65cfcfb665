"""One way across the proxy: forward, or back on a link with a feedback channel."""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.noise import Noise
from sedlink.model.channel import Channel


class Way:
    """A true channel, and the counts of what has crossed it."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._earlier_counts = np.zeros(channel.matrix.shape, np.int64)
        self._noise: Noise | None = None
        self._key: tuple[int, int] | None = None

    @property
    def counts(self) -> NDArray[np.int64]:
        return self._earlier_counts + (0 if self._noise is None else self._noise.counts)

    def carry(self, uses: bytes, key: tuple[int, int]) -> bytes:
        """The outputs, under the noise that this seed and epoch give."""
        if self._noise is None or key != self._key:
            self._earlier_counts = self.counts
            self._noise, self._key = Noise(self.channel, *key), key
        return self._noise.apply(uses)
