"""From a spec to the kernel's constants and array sizes.

The two ends work these out separately, so they use only arithmetic on the spec and on the
channel's numbers, which the handshake carries exactly.
"""

from typing import NamedTuple

import numpy as np

from sedlink.codes.belief.rule import tuning_of
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import AssumedChannel, Code, Constants, Floats, Law
from sedlink.codes.kernel.data.point import MAX_DEPTH
from sedlink.codes.kernel.rules import Tuning
from sedlink.model import way_back
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel
from sedlink.model.channel.family import family_of
from sedlink.model.channel.pattern import fold
from sedlink.model.feedback import parse_feedback
from sedlink.model.limits.prospects import expected_capacity
from sedlink.model.spec import Spec

NO_END = 1 << 62
STREAM_RING_BITS = 4096

_MOST_SETTLED_AWAY = 1e-5
_LUMPED_ROWS = 48
_LUMPED_BYTES = 900_000
_UNMERGED_ROW_SETS = 2048
# Where the encoder may leave the model for a few ticks, no output is quite impossible.
_LEAST_WEIGHT = 1e-30
# Every state of an unknown channel is likely at some time, so a full window cannot wait for all.
_SETTLED_AWAY_WHEN_FULL = 1e-3
# With no side channel, the belief expects this share of frames to be cut short by a flush.
_CUT_SHARE = 0.01

_ONE_A_TICK = Law(np.ones((1, 1)), np.ones((1, 1)), np.ones(1))


class Shape(NamedTuple):
    """The sizes of one belief's arrays."""

    rows: int
    row_sets: int
    hidden_states: int
    ring_bits: int
    partitions: int
    cuts: int
    scratch: int

    @property
    def nbytes(self) -> int:
        """Without the scratch space, which all lanes share."""
        each_set = layout.TYPE_SET.itemsize + 8 * self.hidden_states
        kept = (self.partitions - 1) * self.cuts * layout.CUT.itemsize
        return self.rows * (self.row_sets * each_set + layout.ROW.itemsize) + self.ring_bits + kept


def make_code(spec: Spec, channel: Channel) -> Code:
    """All but the rule's address, which needs a belief."""
    chances, tuning = channel.input_distribution, tuning_of(spec, channel)
    inputs = np.array([x for x in np.argsort(-chances, kind="stable") if chances[x] > 0], np.int64)
    law, feedback = kernel_law(spec), parse_feedback(spec.feedback)
    full_length, buffered = spec.frame_bits or NO_END, CODES[spec.code].buffers
    merge_below, lump_below = _negligible_masses(spec, channel, law.q.min() / channel.capacity)
    constants = Constants(
        rule=0,
        first_length=full_length if buffered else first_length(spec),
        full_length=full_length,
        endless=spec.endless,
        buffered=buffered,
        one_length=spec.one_length,
        slides=full_length > MAX_DEPTH,
        sure=spec.stop == "sure",
        patterned=_expects_static(spec, channel),
        late=feedback.late,
        every=feedback.every,
        epsilon=spec.epsilon,
        confirm=int(channel.confirm_pair[0]),
        deny=int(channel.confirm_pair[1]),
        merge_below=float(merge_below),
        lump_below=float(lump_below),
        settle_below=min(16.0 * merge_below, _MOST_SETTLED_AWAY),
        settle_when_full=_SETTLED_AWAY_WHEN_FULL
        * (_expects_static(spec, channel) and not spec.endless),
        least_mass=min(merge_below, spec.epsilon, _MOST_SETTLED_AWAY) * 1e-4,
        row_limit=_row_limit(spec, channel, tuning),
        short_leader_share=tuning.short_leader_share,
        full_leader_share=tuning.full_leader_share,
        picks_pair=bool(tuning.picks_pair),
        decides_by_last_output=bool(tuning.decides_by_last_output),
        deadline=_deadline_uses(spec),
        cut_share=_CUT_SHARE * bool(spec.feedback_channel and (spec.frame_bits or 0) > 1),
    )
    parameters, targets = np.array(tuning.parameters, float), np.cumsum(chances[inputs])
    return Code(constants, parameters, inputs, targets, law, kernel_channel(spec, channel))


def assumed_channel(spec: Spec, forward: Channel | None = None) -> Channel:
    """What the belief takes the spec's channel for, or the same with other exact numbers."""
    forward, back = forward or spec.dmc, spec.feedback_dmc
    return way_back.with_static(forward, back, spec.feedback_symbols or 0) if back else forward


def first_length(spec: Spec) -> int:
    """How many of a frame's bits are there on tick 1."""
    if spec.feedback_channel:
        return 0
    return spec.law.first_length(spec.frame_bits or 1) if isinstance(spec.law, ArrivalLaw) else 1


def kernel_law(spec: Spec) -> Law:
    if not isinstance(law := spec.law, ArrivalLaw):
        return _ONE_A_TICK
    law = way_back.with_pauses(law, spec.dmc.capacity) if spec.feedback_channel else law
    # Writable copies: Numba would compile the kernel once more for read-only arrays.
    return Law(law.q.copy(), law.transition.copy(), law.start.copy(), law.at_once)


def shape_of(spec: Spec, channel: Channel) -> Shape:
    tuning = tuning_of(spec, channel)
    rows = _rows(spec, tuning)
    # An arrival unites two rows' boundaries, each cut adds one, and a marker ends the row.
    row_sets = _row_limit(spec, channel, tuning) * (1 if spec.one_length else 2) + 1
    row_sets += max(_groups(channel, tuning), tuning.cuts)
    return Shape(
        rows=rows,
        row_sets=row_sets,
        hidden_states=_hidden_states(spec, channel),
        ring_bits=1 << (spec.frame_bits - 1).bit_length() if spec.frame_bits else STREAM_RING_BITS,
        partitions=parse_feedback(spec.feedback).depth,
        cuts=max(tuning.cuts, 1),
        scratch=tuning.scratch_a_set * rows * row_sets + tuning.scratch,
    )


def _deadline_uses(spec: Spec) -> int:
    """A code that buffers leaves the ticks before the last bit unused."""
    if spec.deadline and CODES[spec.code].buffers and isinstance(spec.law, ArrivalLaw):
        return spec.deadline - spec.law.earliest_tick(spec.frame_bits or 1) + 1
    return spec.deadline or 0


def _groups(channel: Channel, tuning: Tuning) -> int:
    """The most inputs that a tick uses."""
    return max(tuning.cuts, 2) if channel.power_limit else channel.inputs


def _expects_static(spec: Spec, channel: Channel) -> bool:
    return bool(channel.bound or spec.feedback_channel)


def kernel_channel(spec: Spec, channel: Channel, wary: bool = False) -> AssumedChannel:
    """A `wary` belief thinks it as likely as not that a long spell of static is under way."""
    outputs, wires, chances = np.arange(channel.outputs)[None], None, channel.start
    if _expects_static(spec, channel):
        channel, outputs, stuck = fold(channel)
    if back := spec.feedback_dmc:
        wires = channel.states[:, channel.confirm_pair[1]]
        trusting = way_back.is_perfect(back) and not wary
        wires = wires[:-1] if trusting else np.concatenate([wires, stuck])
        chances = (chances + np.eye(len(chances))[-1]) / 2 if wary else chances
    forgiving = spec.feedback != "instant" or channel.hidden is not None
    weights = np.maximum(channel.states.transpose(2, 1, 0), _LEAST_WEIGHT * forgiving)
    transition, count = channel.transition, len(channel.start)
    # A chain that moves to each state with one chance, from wherever, takes far less work.
    moves = np.diag(np.roll(transition, 1, axis=0))[None]
    stay = np.diag(transition) - moves[0]
    if stay.min() < 0 or ((transition != moves) & ~np.eye(count, dtype=bool)).any():
        stay, moves = np.zeros(count), transition
    start = np.outer(_source_start(spec), chances).ravel()
    arrays = weights, stay, moves, start, *family_of(channel, wires)
    return AssumedChannel._make([*(np.array(each, float, order="C") for each in arrays), outputs])


def _negligible_masses(spec: Spec, channel: Channel, least_load: float) -> tuple[float, float]:
    """Below which type sets are merged, and below which lengths are lumped.

    `least_load` is the source's lowest rate over the channel's capacity.
    """
    if spec.merge_below is not None:
        return spec.merge_below, spec.merge_below
    if spec.frame_bits is None:
        # A wrong settlement is for good. Late feedback leaves too many sets to be quite as careful.
        negligible = spec.epsilon * (1e-8 if spec.feedback == "instant" else 1e-6)
        return negligible, negligible
    if _expects_static(spec, channel) and spec.stop == "sure":
        # Any string might be explained by a spell of static, and would keep a set for that alone.
        coarse = spec.one_length or spec.frame_bits <= MAX_DEPTH
        negligible = min(1e-5, (1e-2 if coarse else 4e-4) / spec.frame_bits)
        return negligible, 1e-6 if coarse else negligible
    harmless = 1e-7 if spec.stop == "sure" else min(1e-7, spec.epsilon * 1e-4)
    # Losing the true string's place costs about n ticks, and there are about n chances to.
    # That may add a thousandth to the delay, which grows with n once the source outruns capacity.
    # With one length, fine sets are cheap, and keep long frames moving on a mis-stated channel.
    least_delay = 1.0 if spec.one_length else max(1.0, spec.frame_bits * (least_load - 1))
    return min(harmless, 1e-3 * least_delay / (spec.frame_bits * spec.frame_bits)), harmless


def _source_start(spec: Spec) -> Floats:
    """The law of the source's state, where the belief has to follow that."""
    return (_ONE_A_TICK if spec.one_length else kernel_law(spec)).start


def _hidden_states(spec: Spec, channel: Channel) -> int:
    states = len(_source_start(spec)) * len(channel.start)
    return states if states > 1 else 0


def _rows(spec: Spec, tuning: Tuning) -> int:
    if spec.one_length:
        return 2 if tuning.cuts else 1  # cutting a row copies it
    every_length = (spec.frame_bits or NO_END) + (6 if spec.feedback_channel else 3)
    lumped = not tuning.every_length and spec.merge_below != 0
    return min(every_length, _LUMPED_ROWS) if lumped else every_length


def _row_limit(spec: Spec, channel: Channel, tuning: Tuning) -> int:
    if spec.merge_below == 0:
        return _UNMERGED_ROW_SETS
    # A cut matters until the channel has carried some tens of bits past it.
    groups = _groups(channel, tuning)
    wanted = min(int(64 / expected_capacity(channel)) * tuning.sets_a_tick + 8 * groups, 8192)
    if spec.one_length:
        return wanted
    if tuning.every_length:
        return min(wanted + 2 * (spec.frame_bits or 0), 1024)
    source_states = _hidden_states(spec, channel) // len(channel.start)
    each_set = layout.TYPE_SET.itemsize + 8 * tuning.scratch_a_set + 8 * source_states
    affordable = _LUMPED_BYTES * tuning.sets_a_tick // (_rows(spec, tuning) * each_set)
    return max(min(wanted, (affordable - groups - 1) // 2), 32)
