"""The simulated channel. Each output is a function of the seed, the frame, the tick and x."""

import secrets
import warnings
from typing import TYPE_CHECKING

import numpy as np

from sedlink.codes.events import USE
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.entries.noise import TrueChannel, add_noise
from sedlink.codes.pickling import restore
from sedlink.errors import InputError
from sedlink.model.channel import Channel
from sedlink.model.notation import whole_number

# More than there can be lanes, so that open frames seldom share one.
_PATHS = 8192


class _Unseeded(int):
    """The default seed: 0, but known to be a default."""


UNSEEDED = _Unseeded(0)
_last_unseeded: dict[str, object] = {}


class Seeded:
    """A result with a `seed`. A field that came after it was pickled has its default."""

    __slots__ = ()

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            added = self.__dataclass_fields__.get(name)
            return added.default if added else object.__getattribute__(self, name)


def check_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, (1 << 63) - 1)


def choose_seed(seed: int | None, function: str, experiment: object = True) -> int:
    """A fresh seed for None. Warns if a function repeats an experiment with the default seed."""
    if seed is UNSEEDED:
        if _last_unseeded.get(function) == experiment:
            warnings.warn(
                f"{function} was called again without a seed, so it meets the same noise again; "
                "pass seed=None for fresh noise, or seed=0 to repeat it on purpose",
                stacklevel=3,
            )
        _last_unseeded[function] = experiment
    # JavaScript keeps 53 bits of a number, and the seed should survive being shown.
    return secrets.randbits(48) if seed is None else check_seed(seed)


class Noise:
    """`counts[x, y]` tallies the uses so far. Another `epoch` gives other noise from one seed."""

    __setstate__ = restore

    def __init__(self, true_channel: Channel, seed: int = 0, epoch: int = 0) -> None:
        recording, summed = true_channel.recording, true_channel.power_limit is not None
        # Writable copies: Numba would compile the kernel once more for read-only arrays.
        self.channel = TrueChannel(
            states=true_channel.states.cumsum(axis=2) if summed else true_channel.states.copy(),
            transition=true_channel.transition.copy(),
            start=true_channel.start.copy(),
            recording=np.array([] if recording is None else recording, np.uint8),
            paths=np.zeros(_PATHS if true_channel.hidden else 1, layout.PATH),
            seed=check_seed(seed),
            epoch=epoch,
            summed=summed,
        )
        self.counts = np.zeros(true_channel.matrix.shape, np.int64)

    def apply(self, uses: bytes) -> bytes:
        """The outputs for one round's uses."""
        if len(uses) % USE.itemsize == 0:
            records = np.frombuffer(uses, USE)
            outputs = np.empty(len(records), np.uint8)
            if add_noise(self.channel, records, outputs, self.counts):
                return outputs.tobytes()
        raise InputError(f"malformed uses for a channel with {len(self.counts)} inputs")
