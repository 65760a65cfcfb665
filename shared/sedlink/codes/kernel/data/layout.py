"""The kernel's data: fixed arrays of named fields, so that a tick allocates nothing."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.record import Record, RecordRows, Records
from sedlink.codes.kernel.jit import expanded, inlined

# An array of records that Python handles as a whole.
Structs = NDArray[Any]
Floats = NDArray[np.float64]


class SetRecord(Record):
    """Consecutive strings of one length with one probability.

    The set ends where the next one starts.
    """

    high: int  # where it starts: the two words of a point
    low: int
    width: float
    density: float  # mass / width, which stays in range where a string's probability does not
    before: float  # mass of the earlier sets of this length
    input: int


class RowRecord(Record):
    """The sorted type sets of one length. They cover the line, and one more marks its end."""

    count: int
    mass: float
    cursor: int


class CutRecord(Record):
    """Strings whose middle lies from this point up to the next cut send this input."""

    high: int
    low: int
    input: int
    mass: float  # these two are the rule's own notes, for its later ticks
    mean_input: float


class PartitionRecord(Record):
    """One tick's inputs. It is kept from when it is planned until its output is back."""

    count: int  # of its cuts; none if the rule has marked the type sets themselves
    outside_input: int
    singles_out: bool  # the leader sends one input and all others another, in place of cuts
    confirms: bool  # and the output counts as evidence for `sure`
    confirm: int  # those two inputs
    deny: int
    key: int  # of the pattern: the belief's when it was planned
    leader_length: int  # the heaviest type set when it was planned
    leader_high: int
    leader_low: int
    leader_width: float


class StateRecord(Record):
    frame: int
    tick: int  # in uses of the channel
    key: int  # of the pattern, from whoever runs the belief; with 0 it is fixed
    prepared: bool  # the belief is this tick's prior, not yet its posterior
    planned: int  # the last tick that has a partition
    shortest: int  # the lengths in play
    longest: int
    full_length: int
    first_slot: int  # rows form a ring; this one holds the shortest strings
    settled: int  # bits before the window
    outside: float  # mass of all strings that lack the settled prefix
    restarts: int
    cut_length: int  # the sorted rule's last cut, for the lab
    cut_high: int
    cut_low: int
    best_high: int  # the string being confirmed; in the stream, the confident prefix
    best_low: int
    best_cut: bool  # and that string is of a frame that was cut short
    confident: int  # stream: length of the longest prefix that holds 1 − ε
    unchanged: int  # stream: how much of that prefix stood before this tick
    attempts: int
    confirming: bool  # this tick asks whether one full-length string is the frame
    evidence: float  # the attempt's likelihood ratio
    confidence: float
    stopped: bool


class SourceRecord(Record):
    """What only the encoder knows about a frame."""

    frame: int
    tick: int
    uses: int  # ticks on the channel: fewer than `tick` if the code buffered first
    known: int  # bits in the ring, with their arrival ticks
    arrived: int
    high: int  # the true string in the window, as loaded from bits `origin` to `loaded`
    low: int
    origin: int
    loaded: int
    verified: int  # leading bits known to equal the settled prefix
    restarts: int


class PathRecord(Record):
    """How far the arrival law's Markov chain, or the channel's, has been followed in a frame."""

    frame: int
    tick: int
    state: int


TYPE_SET = SetRecord.DTYPE
ROW = RowRecord.DTYPE
CUT = CutRecord.DTYPE
PARTITION = PartitionRecord.DTYPE
STATE = StateRecord.DTYPE
SOURCE = SourceRecord.DTYPE
PATH = PathRecord.DTYPE

# Two places in the first slot of `shares` that no row reaches: for the strings outside the window,
# and to work in.
OUTSIDE, SPARE = -1, -2

# The ends compare digests, and the trace starts a new segment, after so many ticks.
SEGMENT_TICKS = 1024


class Constants(NamedTuple):
    rule: Any  # what `jit.call_rule` takes
    first_length: int
    full_length: int
    endless: bool
    buffered: bool  # `block`: the channel waits for the last bit
    one_length: bool  # the decoder always knows how many bits there are
    slides: bool  # frames are too long for the window to stand still
    sure: bool
    patterned: bool  # a public pattern shifts x
    late: int  # `model.feedback.Feedback`
    every: int
    epsilon: float
    confirm: int  # the two inputs that are easiest to tell apart, unless a rule picks others
    deny: int
    merge_below: float
    lump_below: float
    settle_below: float
    settle_when_full: float  # the same, once the belief has run out of line
    least_mass: float
    row_limit: int  # a row is merged harder until it has no more sets than this
    short_leader_share: float
    full_leader_share: float
    picks_pair: bool = False  # these two are those of `rules.Tuning`
    decides_by_last_output: bool = False
    deadline: int = 0  # in uses of the channel; 0 is none
    cut_share: float = 0.0  # of frames, those that are cut short without a word; see `arrival`


class Law(NamedTuple):
    q: Floats  # [phase, state]
    transition: Floats
    start: Floats
    at_once: bool = False


class AssumedChannel(NamedTuple):
    """The channel that the code assumes. A memoryless one has one state."""

    weights: Floats  # [y, x, state]: P(y | x) in that state
    stay: Floats  # the transition matrix is diag(stay) + moves
    moves: Floats  # just one row if all rows are alike
    start: Floats  # over the belief's hidden states
    reference: Floats  # these two are those of `model.channel.family`
    means: Floats
    outputs: NDArray[np.int64] = np.zeros((1, 1), np.int64)  # [the pattern's shift, y]: as above


Chain = AssumedChannel  # as pickles of 0.2.0 name it


class Code(NamedTuple):
    """A spec in the kernel's terms. It never changes."""

    constants: Constants
    parameters: Floats  # the rule's own
    inputs: NDArray[np.int64]  # the inputs in use, likeliest first
    targets: Floats  # their cumulative capacity-achieving probabilities
    law: Law
    chain: AssumedChannel


class Belief(NamedTuple):
    """One frame's belief. Rings of bits have a power-of-two size.

    A hidden state is a pair of the source's and the channel's, in that order. If both have just
    one, `shares` has no columns.
    """

    state: StateRecord
    rows: Records[RowRecord]  # [slot]
    sets: RecordRows[SetRecord]  # [slot, place]
    shares: Floats  # [slot, place, hidden state]: how a set's mass divides
    prefix: NDArray[np.uint8]  # ring of the settled bits, then the confident or decided ones
    partitions: Records[PartitionRecord]  # ring, by tick
    cuts: RecordRows[CutRecord]  # [that ring, place]
    scratch: Floats


class Bank(NamedTuple):
    """Many beliefs: the same arrays with a leading lane, and one scratch space for all."""

    states: Structs
    rows: Structs
    sets: Structs
    shares: Floats
    prefixes: NDArray[np.uint8]
    partitions: Structs
    cuts: Structs
    scratch: Floats


class Rings(NamedTuple):
    """The encoder's side of many frames: what arrives when, and what crossed the channel."""

    sources: Records[SourceRecord]
    bits: NDArray[np.uint8]  # [lane, ring of bits]
    arrival_ticks: NDArray[np.int64]
    x: NDArray[np.uint8]  # [lane, ring of uses]
    y: NDArray[np.uint8]


@expanded
def belief_of(bank: Bank, lane: int) -> Belief:
    return Belief(
        bank.states[lane],
        bank.rows[lane],
        bank.sets[lane],
        bank.shares[lane],
        bank.prefixes[lane],
        bank.partitions[lane],
        bank.cuts[lane],
        bank.scratch,
    )


@inlined
def in_ring(ring: NDArray[Any], index: int) -> int:
    return index & (len(ring) - 1)


@inlined
def kept_at(belief: Belief, tick: int) -> int:
    """Where a tick's partition and cuts are. Instant feedback is spared the division."""
    return tick % len(belief.partitions) if len(belief.partitions) > 1 else 0
