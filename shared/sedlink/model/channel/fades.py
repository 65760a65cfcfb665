"""The states in which a channel carries next to nothing, and how long they last."""

from functools import lru_cache

import numpy as np

from sedlink.model.channel.capacity import information
from sedlink.model.channel.dmc import Channel
from sedlink.model.channel.family import confirming_states
from sedlink.model.notation import Floats, read_only

# A state is a fade if it carries less than this share of what the best one does.
_FADED = 1 / 20
_LONGEST_TICKS = 1e15


@lru_cache(maxsize=64)
def fade_ticks(channel: Channel, sure: bool = False) -> Floats:
    """From each state, the mean ticks until the channel is in one that is no fade.

    Under `sure`, so is a state in which no evidence grows.

    >>> from sedlink import parse_channel
    >>> fade_ticks(parse_channel("gilbert:0.01,0.5,0.001,0.125")).tolist()
    [0.0, 8.0]
    """
    rates, reached = _rates(channel), channel.start > 0
    faded = reached & (rates < _FADED * rates[reached].max())
    if sure:
        faded |= reached & ~np.array(confirming_states(channel))
    staying, ticks = channel.transition[np.ix_(faded, faded)], np.zeros(len(rates))
    leaving = np.eye(len(staying)) * (1 + 1 / _LONGEST_TICKS) - staying
    ticks[faded] = np.linalg.solve(leaving, np.ones(len(staying))).round(6)
    return read_only(np.minimum(np.abs(ticks), _LONGEST_TICKS))


@lru_cache(maxsize=64)
def misleads(channel: Channel) -> bool:
    """Whether a state that is not dead gives no evidence for `sure`, as one that inverts."""
    return bool(((_rates(channel) > 1e-9) & ~np.array(confirming_states(channel))).any())


def inverts(channel: Channel) -> bool:
    """Whether in some state the two confirming inputs differ the other way round from the mean."""
    a, b = channel.confirm_pair
    gaps = channel.states[:, a] - channel.states[:, b]
    return bool((gaps @ (channel.matrix[a] - channel.matrix[b]) < -1e-9).any())


def _rates(channel: Channel) -> Floats:
    return np.array([information(each, channel.input_distribution) for each in channel.states])
