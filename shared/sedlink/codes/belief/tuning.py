"""From a spec to the kernel's constants and array sizes.

The two ends work these out separately, so they use only arithmetic on the spec and on the
channel's numbers, which the handshake carries exactly.
"""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import AssumedChannel, Code, Constants, Floats, Law
from sedlink.codes.kernel.data.point import MAX_DEPTH
from sedlink.codes.kernel.rules import Tuning
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel
from sedlink.model.channel.fades import fade_ticks
from sedlink.model.channel.family import family_of
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec

NO_END = 1 << 62
STREAM_RING_BITS = 4096

_MOST_SETTLED_AWAY = 1e-5
_LUMPED_ROWS = 48
_LUMPED_BYTES = 900_000
_UNMERGED_ROW_SETS = 2048
# An unknown channel is given room and time for a capacity this low.
_LEAST_CAPACITY_EXPECTED = 0.2
# Where the encoder may leave the model for a few ticks, no output is quite impossible.
_LEAST_WEIGHT = 1e-30
# Every state of an unknown channel is likely at some time, so a full window cannot wait for all.
_SETTLED_AWAY_WHEN_FULL = 1e-3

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
    chances, tuning = channel.input_distribution, _tuning(spec, channel)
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
        patterned=channel.bound is not None,
        late=feedback.late,
        every=feedback.every,
        epsilon=spec.epsilon,
        confirm=int(channel.confirm_pair[0]),
        deny=int(channel.confirm_pair[1]),
        merge_below=float(merge_below),
        lump_below=float(lump_below),
        settle_below=min(16.0 * merge_below, _MOST_SETTLED_AWAY),
        settle_when_full=_SETTLED_AWAY_WHEN_FULL if channel.bound and not spec.endless else 0.0,
        least_mass=min(merge_below, spec.epsilon, _MOST_SETTLED_AWAY) * 1e-4,
        row_limit=_row_limit(spec, channel, tuning),
        short_leader_share=tuning.short_leader_share,
        full_leader_share=tuning.full_leader_share,
        picks_pair=bool(tuning.picks_pair),
        decides_by_last_output=bool(tuning.decides_by_last_output),
        deadline=_deadline_uses(spec),
    )
    parameters, targets = np.array(tuning.parameters, float), np.cumsum(chances[inputs])
    chain = _chain(
        channel, _source_start(spec), forgiving=feedback.depth > 1 or channel.hidden is not None
    )
    return Code(constants, parameters, inputs, targets, law, chain)


def first_length(spec: Spec) -> int:
    """How many of a frame's bits are there on tick 1."""
    return spec.law.first_length(spec.frame_bits or 1) if isinstance(spec.law, ArrivalLaw) else 1


def kernel_law(spec: Spec) -> Law:
    if not isinstance(law := spec.law, ArrivalLaw):
        return _ONE_A_TICK
    # Writable copies: Numba would compile the kernel once more for read-only arrays.
    return Law(law.q.copy(), law.transition.copy(), law.start.copy(), law.at_once)


def shape_of(spec: Spec, channel: Channel) -> Shape:
    tuning = _tuning(spec, channel)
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


def patience_ticks(spec: Spec) -> int:
    """How long past its last bit a frame may run: many times what the stated channel needs."""
    bits = spec.frame_bits or MAX_DEPTH
    evidence_bits = int(1 / spec.epsilon).bit_length()
    arrival_ticks = bits / spec.law.mean_rate if isinstance(spec.law, ArrivalLaw) else 0
    # A fade outlasts k times its mean with a chance of e^−k.
    longest_fade = float(fade_ticks(spec.dmc).max()) * (evidence_bits + 20)
    sending_ticks = 40 * (bits + evidence_bits) / _capacity(spec.dmc)
    return int(max(2000, longest_fade) + sending_ticks + 10 * arrival_ticks + (spec.deadline or 0))


def _tuning(spec: Spec, channel: Channel) -> Tuning:
    rule = CODES[spec.code].rule
    tune = getattr(import_module(rule), "tuning", None) if rule else None
    return Tuning() if tune is None else tune(spec, channel)


def _deadline_uses(spec: Spec) -> int:
    """A code that buffers leaves the ticks before the last bit unused."""
    if spec.deadline and CODES[spec.code].buffers and isinstance(spec.law, ArrivalLaw):
        return spec.deadline - spec.law.earliest_tick(spec.frame_bits or 1) + 1
    return spec.deadline or 0


def _groups(channel: Channel, tuning: Tuning) -> int:
    """The most inputs that a tick uses."""
    return max(tuning.cuts, 2) if channel.power_limit else channel.inputs


def _capacity(channel: Channel) -> float:
    return channel.capacity if channel.bound is None else _LEAST_CAPACITY_EXPECTED


def _chain(channel: Channel, source_start: Floats, forgiving: bool) -> AssumedChannel:
    weights = np.maximum(channel.states.transpose(2, 1, 0), _LEAST_WEIGHT * forgiving)
    transition, count = channel.transition, len(channel.start)
    # A chain that moves to each state with one chance, from wherever, takes far less work.
    moves = np.diag(np.roll(transition, 1, axis=0))[None]
    stay = np.diag(transition) - moves[0]
    if stay.min() < 0 or ((transition != moves) & ~np.eye(count, dtype=bool)).any():
        stay, moves = np.zeros(count), transition
    start = np.outer(source_start, channel.start).ravel()
    arrays = weights, stay, moves, start, *family_of(channel)
    return AssumedChannel(*(np.array(each, float, order="C") for each in arrays))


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
    if channel.bound and spec.stop == "sure":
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
    every_length = (spec.frame_bits or NO_END) + 3
    lumped = not tuning.every_length and spec.merge_below != 0
    return min(every_length, _LUMPED_ROWS) if lumped else every_length


def _row_limit(spec: Spec, channel: Channel, tuning: Tuning) -> int:
    if spec.merge_below == 0:
        return _UNMERGED_ROW_SETS
    # A cut matters until the channel has carried some tens of bits past it.
    groups = _groups(channel, tuning)
    wanted = min(int(64 / _capacity(channel)) * tuning.sets_a_tick + 8 * groups, 8192)
    if spec.one_length:
        return wanted
    if tuning.every_length:
        return min(wanted + 2 * (spec.frame_bits or 0), 1024)
    source_states = _hidden_states(spec, channel) // len(channel.start)
    each_set = layout.TYPE_SET.itemsize + 8 * tuning.scratch_a_set + 8 * source_states
    affordable = _LUMPED_BYTES * tuning.sets_a_tick // (_rows(spec, tuning) * each_set)
    return max(min(wanted, (affordable - groups - 1) // 2), 32)
