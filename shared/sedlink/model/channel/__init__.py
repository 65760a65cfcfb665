"""A channel, with the figures that the codes need from it.

`forms` turns each way to give a channel into one hashable form, which specs hold and JSON carries.
`building` turns a form into numbers, a `Channel` (`dmc`): `named` has the matrices, `gaussian`
those with real amplitudes, `capacity` their figures, and `chain` those of a channel with a hidden
state. Every `Channel` is a Markov chain of matrices. A memoryless one has a single state, and an
unknown one a slow chain over crossovers. `fitting` goes from a recording to a name, by its
`likelihood`. For a channel with states, `family` has the evidence that holds in all of them,
`fades` the states that carry next to nothing, and `pattern` the shift that makes a fault static.
"""

from sedlink.model.channel.building import (
    MIN_CAPACITY_BITS,
    channel_of,
    check_shape,
    default_true_channel,
    parse_channel,
    parse_true_channel,
)
from sedlink.model.channel.dmc import Channel
from sedlink.model.channel.dmc import _restore as _restore  # Released pickles name it here.
from sedlink.model.channel.forms import ChannelForm, TrueChannelForm, normalise_channel
from sedlink.model.notation import Matrix

__all__ = [
    "MIN_CAPACITY_BITS",
    "Channel",
    "ChannelForm",
    "Matrix",
    "TrueChannelForm",
    "channel_of",
    "check_shape",
    "default_true_channel",
    "normalise_channel",
    "parse_channel",
    "parse_true_channel",
]
