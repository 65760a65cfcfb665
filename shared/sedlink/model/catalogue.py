"""Every code, as one row. The spec, the flags, the limits and the page read this table."""

from typing import NamedTuple

MAX_FRAME_BITS = 4096

_RULES = "sedlink.codes.kernel.rules"


class CodeInfo(NamedTuple):
    """What a code is, and how far it reaches."""

    summary: str
    rule: str | None
    """The module that partitions its type sets. None keeps a probability for each string."""
    by_position: bool = True
    """Its groups are stretches of the line. Otherwise it sorts strings by probability."""
    buffers: bool = False
    """The channel waits for the frame's last bit."""
    max_bits: int = MAX_FRAME_BITS
    max_random_bits: int = MAX_FRAME_BITS
    """The longest frame with random arrivals: 0 if it needs to know when bits come."""
    two_inputs: bool = False
    """It needs a channel with just two inputs in use."""
    stream: bool = False
    max_dark_bits: int = 0
    """The most bits that may be in flight without feedback: 0 if that must be instant."""
    hidden_channel: bool = True
    amplitudes: bool = False
    """It keeps to a limit on the power. Such codes run on awgn, and all others elsewhere."""


CODES = {
    "tree": CodeInfo(
        "cuts the line on which each string lies between its extensions",
        f"{_RULES}.tree",
        stream=True,
    ),
    "spread": CodeInfo(
        "gives different inputs to the messages that are likeliest to be confused",
        f"{_RULES}.spread",
        two_inputs=True,
        stream=True,
        max_dark_bits=10,
    ),
    "amplitude": CodeInfo(
        "gives tree's groups real amplitudes, as far apart as awgn's limit on the power allows",
        f"{_RULES}.amplitude",
        stream=True,
        amplitudes=True,
    ),
    "typeset": CodeInfo(
        "the paper's code: sorts the strings by probability and cuts the list",
        f"{_RULES}.sorted",
        by_position=False,
        max_random_bits=256,
    ),
    "exact": CodeInfo(
        "the paper's best partition, with a probability for every string",
        None,
        by_position=False,
        max_bits=18,
        hidden_channel=False,
    ),
    "block": CodeInfo(
        "waits for the frame's last bit, then sends it as typeset would",
        f"{_RULES}.sorted",
        by_position=False,
        buffers=True,
    ),
    "causal-pm": CodeInfo(
        "causal posterior matching: cuts at a random end of the median's string",
        f"{_RULES}.median",
        max_random_bits=0,
        two_inputs=True,
    ),
}
