"""From a spec to the kernel's settings and array sizes.

The two ends work these out separately, so they use only arithmetic on the spec and on the
channel's numbers, which the handshake carries exactly.
"""

from typing import NamedTuple

import numpy as np

from sedlink.codes.kernel import layout
from sedlink.codes.kernel.layout import Code, Law
from sedlink.codes.kernel.point import MAX_DEPTH
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec

# How far from its target the tree rule may cut, and the mass of full-length strings at which it
# hands over to the paper's rule. benchmarks/tree_rule.py compares other values.
CUT_TOLERANCE = 0.01
SORT_FROM = 0.9

STREAM_RING_BITS = 4096
_NO_END = 1 << 62
_TREE_ROWS = 48
_TREE_BYTES = 900_000
_UNMERGED_ROW_SETS = 2048

_RULES = {"tree": layout.TREE_RULE, "causal-pm": layout.MEDIAN_RULE}
_ONE_A_TICK = Law(np.ones((1, 1)), np.ones((1, 1)), np.ones(1))


class Shape(NamedTuple):
    """The sizes of one belief's arrays."""

    rows: int
    row_sets: int
    hidden_states: int
    ring_bits: int

    @property
    def nbytes(self) -> int:
        each_set = layout.TYPE_SET.itemsize + 8 * self.hidden_states
        return self.rows * (self.row_sets * each_set + layout.ROW.itemsize) + self.ring_bits


def kernel_law(law: ArrivalLaw) -> Law:
    # Writable copies: Numba would compile the kernel once more for read-only arrays.
    return Law(law.q.copy(), law.transition.copy(), law.start.copy())


def make_code(spec: Spec, channel: Channel) -> Code:
    chances = channel.input_distribution
    inputs = np.array([x for x in np.argsort(-chances, kind="stable") if chances[x] > 0], np.int64)
    law = kernel_law(spec.law) if isinstance(spec.law, ArrivalLaw) else _ONE_A_TICK

    settings = np.zeros(1, layout.SETTINGS)[0]
    settings.endless = spec.endless
    settings.buffered = spec.code == "block"
    settings.one_length = _one_length(spec)
    settings.full_length = spec.frame_bits or _NO_END
    settings.first_length = settings.full_length if settings.buffered else 1
    settings.slides = settings.full_length > MAX_DEPTH
    settings.rule = _RULES.get(spec.code, layout.SORTED_RULE)
    if settings.rule == layout.TREE_RULE and settings.one_length and not spec.endless:
        settings.rule = layout.SORTED_RULE
    settings.cut_tolerance, settings.sort_from = CUT_TOLERANCE / (len(inputs) - 1), SORT_FROM
    settings.sure = spec.stop == "sure"
    settings.epsilon = spec.epsilon
    settings.confirm, settings.deny = channel.confirm_pair
    settings.merge_below = _merge_below(spec) if spec.merge_below is None else spec.merge_below
    settings.least_mass = min(settings.merge_below, spec.epsilon) * 1e-4
    settings.settle_below = min(16 * settings.merge_below, 1e-5)
    settings.row_limit = _row_limit(spec, channel)
    return Code(settings, channel.matrix.copy(), inputs, np.cumsum(chances[inputs]), law)


def shape_of(spec: Spec, channel: Channel) -> Shape:
    # An arrival unites two rows' boundaries, each cut adds one, and a marker ends the row.
    row_sets = _row_limit(spec, channel) * (1 if _one_length(spec) else 2) + channel.inputs + 1
    ring_bits = 1 << (spec.frame_bits - 1).bit_length() if spec.frame_bits else STREAM_RING_BITS
    return Shape(_rows(spec), row_sets, _hidden_states(spec), ring_bits)


def patience_ticks(spec: Spec) -> int:
    """How long past its last bit a frame may run: many times what the stated channel needs."""
    bits = spec.frame_bits or MAX_DEPTH
    evidence_bits = int(1 / spec.epsilon).bit_length()
    arrival_ticks = bits / spec.law.mean_rate if isinstance(spec.law, ArrivalLaw) else 0
    return int(2000 + 40 * (bits + evidence_bits) / spec.dmc.capacity + 10 * arrival_ticks)


def _merge_below(spec: Spec) -> float:
    if spec.frame_bits is None:
        return spec.epsilon * 1e-8  # a wrong settlement cannot be taken back
    # Losing sight of the true string costs about n ticks, and there are about n chances to.
    harmless = min(1e-7, 1e-3 / (spec.frame_bits * spec.frame_bits))
    return harmless if spec.stop == "sure" else min(harmless, spec.epsilon * 1e-4)


def _one_length(spec: Spec) -> bool:
    return spec.code == "block" or (isinstance(spec.law, ArrivalLaw) and spec.law.deterministic)


def _hidden_states(spec: Spec) -> int:
    if _one_length(spec) or not isinstance(spec.law, ArrivalLaw) or len(spec.law.start) == 1:
        return 0
    return len(spec.law.start)


def _rows(spec: Spec) -> int:
    if _one_length(spec):
        return 1
    every_length = (spec.frame_bits or _NO_END) + 3
    lumped = spec.code == "tree" and spec.merge_below != 0
    return min(every_length, _TREE_ROWS) if lumped else every_length


def _row_limit(spec: Spec, channel: Channel) -> int:
    if spec.merge_below == 0:
        return _UNMERGED_ROW_SETS
    # A cut matters until the channel has carried some tens of bits past it.
    wanted = min(int(64 / channel.capacity) + 8 * channel.inputs, 8192)
    if _one_length(spec):
        return wanted
    if spec.code != "tree":
        return min(wanted + 2 * (spec.frame_bits or 0), 1024)
    each_set = layout.TYPE_SET.itemsize + layout.RANKED.itemsize + 8 * _hidden_states(spec)
    affordable = (_TREE_BYTES // (_rows(spec) * each_set) - channel.inputs - 1) // 2
    return max(min(wanted, affordable), 32)
