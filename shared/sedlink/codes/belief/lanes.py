"""Lanes let many frames share each trip over the channel. Each holds one belief."""

import warnings

import numpy as np

from sedlink.codes.belief.beliefs import Beliefs
from sedlink.codes.belief.exact.beliefs import ExactBeliefs
from sedlink.codes.belief.tuning import assumed_channel, shape_of
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.kernel.data.layout import SEGMENT_TICKS
from sedlink.errors import InputError
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec

# The endless stream has just this one.
STREAM_LANE = 0
# The lanes of a round, where there is just one.
ONE_LANE = np.zeros(1, np.int64)

BELIEF_BUDGET_BYTES = 1 << 30
_LARGE_BELIEF_BYTES = 1 << 29
_EXACT_BYTES_PER_STRING = 32


class LargeBeliefWarning(UserWarning):
    """One frame's belief may take more than 512 MiB."""


def make_beliefs(spec: Spec, channel: Channel, lanes: int) -> Beliefs:
    """Warns of a belief that is large, and refuses those that this process has no room for."""
    check_lanes(spec, lanes)
    if _belief_bytes(spec) > _LARGE_BELIEF_BYTES:
        warnings.warn(f"this spec's belief takes {_cost(spec, 1)}", LargeBeliefWarning, 2)
    try:
        return (TypeSetBeliefs if CODES[spec.code].rule else ExactBeliefs)(spec, channel, lanes)
    except MemoryError:
        raise InputError(f"out of memory: this spec's beliefs take {_cost(spec, lanes)}") from None


def most_lanes(spec: Spec) -> int:
    """How many beliefs fit one end's memory budget."""
    one = spec.endless or spec.feedback_channel
    return 1 if one else max(BELIEF_BUDGET_BYTES // _belief_bytes(spec), 1)


def memory_bytes(spec: Spec, lanes: int) -> int:
    """The arrays of a sender, which needs more than a receiver."""
    shape = shape_of(spec, assumed_channel(spec))
    rings = 9 * shape.ring_bits + 4 * SEGMENT_TICKS
    copies = 3 if spec.feedback_channel else 1  # its marks hold only what is in use
    return lanes * (copies * _belief_bytes(spec) + rings) + 8 * shape.scratch


def check_lanes(spec: Spec, lanes: int) -> None:
    if (spec.endless or spec.feedback_channel) and lanes != 1:
        what = "the endless stream" if spec.endless else "a link with a feedback_channel"
        raise InputError(f"lanes does not apply to {what}: leave it at 1")
    if lanes != 1 and not 1 <= lanes <= most_lanes(spec):
        raise InputError(
            f"lanes must be 1 to {most_lanes(spec)} for this spec, not {lanes}: "
            f"their beliefs must fit in {BELIEF_BUDGET_BYTES >> 20} MiB"
        )


def _cost(spec: Spec, lanes: int) -> str:
    """How much memory, and what would take less."""
    states = shape_of(spec, assumed_channel(spec)).hidden_states
    savings = {
        "fewer lanes": lanes > 1,
        f"fewer states of the channel and the arrivals, which make {states} pairs": states > 1,
        f"earlier feedback than {spec.feedback}": spec.feedback != "instant",
        "shorter frames": not spec.endless,
    }
    advice = ", or ".join(saving for saving, helps in savings.items() if helps)
    size = f"up to {memory_bytes(spec, lanes) / 1e6:,.0f} MB at each end, and in each worker"
    return f"{size}; for less, use {advice}" if advice else size


def _belief_bytes(spec: Spec) -> int:
    shape = shape_of(spec, assumed_channel(spec))
    if CODES[spec.code].rule:
        return shape.nbytes
    return (2 << (spec.frame_bits or 0)) * max(shape.hidden_states, 1) * _EXACT_BYTES_PER_STRING
