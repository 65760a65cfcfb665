"""The simulated channel. Each output is a function of the seed, the frame, the tick and x."""

import numpy as np

from sedlink.codes.events import USE
from sedlink.codes.kernel.random import add_noise
from sedlink.errors import InputError
from sedlink.model.channel import Channel


def check_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 1 << 63:
        raise InputError(f"seed must be a whole number from 0 to 2^63 − 1, not {seed!r}")
    return int(seed)


class Noise:
    """`counts[x, y]` tallies the uses so far. Another `epoch` gives other noise from one seed."""

    def __init__(self, true_channel: Channel, seed: int = 0, epoch: int = 0) -> None:
        self._matrix = true_channel.matrix.copy()
        self._seed, self._epoch = check_seed(seed), epoch
        self.counts = np.zeros(self._matrix.shape, np.int64)

    def apply(self, uses: bytes) -> bytes:
        """The outputs for one round's uses."""
        if len(uses) % USE.itemsize == 0:
            records = np.frombuffer(uses, USE)
            outputs = np.empty(len(records), np.uint8)
            if add_noise(self._matrix, self._seed, self._epoch, records, outputs, self.counts):
                return outputs.tobytes()
        raise InputError(f"malformed uses for a channel with {len(self._matrix)} inputs")
