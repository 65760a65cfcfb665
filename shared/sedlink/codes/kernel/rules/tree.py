"""Our partition: place each string at the middle of its interval, and cut the line.

A string and its extensions then mostly send the same input, so the channel carries the bits
rather than their arrival times.
"""

import math

import numpy as np

from sedlink.codes.kernel.data.layout import (
    Belief,
    Code,
    PartitionRecord,
    kept_at,
)
from sedlink.codes.kernel.data.point import (
    END,
    MAX_DEPTH,
    ORIGIN,
    UNIT,
    Point,
    coincide,
    distance,
    halfway,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
    string_width,
)
from sedlink.codes.kernel.data.rows import depth_of, seek, slot_of, split, start_of
from sedlink.codes.kernel.jit import inlined, rule
from sedlink.codes.kernel.partition import boundary, cut, leader_of
from sedlink.codes.kernel.rules import Tuning
from sedlink.codes.kernel.rules.sorted import SCRATCH_A_SET, contrasts, cut_sorted
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec

# benchmarks/rules.py compares other values.
STRAY_PRICE = 0.4
SHORT_LEADER_SHARE = 0.75
# The mass of full-length strings at which the paper's rule takes over.
SORT_FROM = {"posterior": 0.9, "sure": math.inf}

# Missing the target by this much wastes under 0.01 % of a binary channel.
_NEAR_ENOUGH = 0.004


def tuning(spec: Spec, channel: Channel) -> Tuning:
    if spec.one_length and not spec.endless:
        return Tuning((0.0, 0.0, *contrasts(channel)), cuts=0, scratch_a_set=SCRATCH_A_SET)
    inputs = int(np.count_nonzero(channel.input_distribution))
    return Tuning(
        parameters=(
            STRAY_PRICE / (inputs - 1),
            SORT_FROM["sure" if spec.stop in ("sure", None) else "posterior"],
            *contrasts(channel),
        ),
        cuts=inputs,
        short_leader_share=SHORT_LEADER_SHARE,
        scratch_a_set=SCRATCH_A_SET,
    )


@rule
def partition(code: Code, belief: Belief, tick: int) -> None:
    stray_price, sort_from = code.parameters[0], code.parameters[1]
    if _arrived_mass(belief) >= sort_from:
        cut_sorted(code, belief)
        return
    planned = belief.partitions[kept_at(belief, tick)]
    depth = first_stride(planned)
    cut(belief, tick, ORIGIN, code.inputs[0])
    for group in range(1, len(code.inputs)):
        target = code.targets[group - 1] * (1 - belief.state.outside)
        point = find_cut(belief, target, stray_price, leader_of(planned), depth)
        cut(belief, tick, point, code.inputs[group])
        if group + 1 < len(code.inputs):  # the next search weighs the sets as this cut leaves them
            for length in range(belief.state.shortest, belief.state.longest + 1):
                split(belief, slot_of(belief, length), boundary(point, depth_of(belief, length)))


@inlined
def first_stride(planned: PartitionRecord) -> int:
    """A search begins at the heaviest type set, in strides of about its width: this depth's."""
    depth = MAX_DEPTH
    while depth > 0 and string_width(depth) < planned.leader_width:
        depth -= 1
    return depth


@inlined
def _arrived_mass(belief: Belief) -> float:
    """The chance that the frame's last bit has arrived."""
    state = belief.state
    if state.longest < state.full_length:
        return 0.0
    return float(belief.rows[slot_of(belief, state.full_length)].mass)


@inlined
def find_cut(belief: Belief, target: float, price: float, near: Point, depth: int) -> Point:
    """The cheapest cut met on the way to the target: miss² + price × strays.

    Stride away from `near` in doubling steps until past the target, then bisect. So every probe
    is the roundest point in its bracket, and round cuts leave few strays.
    """
    low, high = ORIGIN, END
    best, least = ORIGIN, math.inf
    probe = string_start(near, depth)
    while True:
        before, on, strays = weigh_cut(belief, probe)
        takes_middles = target - before > on / 2 > 0
        miss = before + on * takes_middles - target
        cost = miss * miss + price * strays
        if cost < least:
            best, least = (plus(probe, UNIT) if takes_middles else probe), cost
        if before < target:
            low = probe
        else:
            high = probe
        found = before - _NEAR_ENOUGH <= target <= before + on + _NEAR_ENOUGH
        if found or distance(low, high) <= 1:
            return best
        if coincide(high, END) and depth >= 0:
            probe = plus(string_start(low, depth), string_size(depth))
        elif coincide(low, ORIGIN) and depth >= 0:
            probe = string_start(minus(high, UNIT), depth)
        if coincide(probe, low) or coincide(probe, high):
            probe = halfway(low, high)
        depth -= 1


@inlined
def weigh_cut(belief: Belief, point: Point) -> tuple[float, float, float]:
    """The mass of the strings whose middle is before the cut, of those on it, and of strays.

    A stray is a message on the other side of the cut from the string that it is so far.
    """
    state = belief.state
    before = on = strays = 0.0
    for length in range(state.shortest, state.longest + 1):
        slot, depth = slot_of(belief, length), depth_of(belief, length)
        start = string_start(point, depth)
        type_set = belief.sets[slot, seek(belief, slot, start)]
        width, into = string_width(depth), distance(start, point)
        middle = plus(start, string_size(depth + 1))
        before += type_set.before + type_set.density * distance(start_of(type_set), start)
        before += type_set.density * width * precedes(middle, point)
        on += type_set.density * width * coincide(middle, point)
        strays += type_set.density * min(into, width - into) * (length < state.full_length)
    return before, on, strays
