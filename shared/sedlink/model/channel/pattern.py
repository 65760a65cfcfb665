"""The public pattern: each tick's input is shifted by a number that both ends draw alike.

A wire that ignores its input then looks like static, and so does an encoder with another pattern.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.model.channel.dmc import Channel
from sedlink.model.notation import Floats


class Folded(NamedTuple):
    """A channel from the unshifted input to the shift and the output, where alike ones are one."""

    channel: Channel
    outputs: NDArray[np.int64]
    """[shift, y]: the folded channel's output."""
    stuck: Floats
    """[y]: the law of that output on a wire that always gives y."""


def fold(channel: Channel) -> Folded:
    """A BSC folds into itself.

    >>> from sedlink import parse_channel
    >>> fold(parse_channel("bsc-upto:0.1")).outputs.tolist()
    [[0, 1], [1, 0]]
    """
    assert channel.hidden is not None
    found: dict[bytes, tuple[int, Floats]] = {}
    outputs = np.empty((channel.inputs, channel.outputs), np.int64)
    for shift, y in np.ndindex(outputs.shape):
        column = np.roll(channel.states[:, :, y], -shift, axis=1)
        outputs[shift, y] = found.setdefault(column.tobytes(), (len(found), column))[0]
    counts = np.array([np.bincount(each, minlength=len(found)) for each in outputs.T])
    states = np.stack([column for _, column in found.values()], axis=2)
    hidden = channel.hidden._replace(states=states * (counts.sum(axis=0) / channel.inputs))
    return Folded(replace(channel, hidden=hidden), outputs, counts / channel.inputs)
