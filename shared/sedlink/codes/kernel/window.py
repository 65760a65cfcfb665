"""The sliding window, which keeps a tick's cost independent of the frame's length.

Once all but a negligible mass shares a prefix, the prefix is *settled* and the line is magnified
to the strings that have it. All others live on as one hypothesis, `outside`. If that comes to
lead, the prefix was wrong and both ends start again without a word passing between them.
"""

from sedlink.codes.kernel.data.layout import OUTSIDE, Belief, Code, in_ring, kept_at
from sedlink.codes.kernel.data.point import (
    END,
    ORIGIN,
    UNIT,
    WORD_BITS,
    Point,
    bit_at,
    distance,
    magnify,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
    string_width,
)
from sedlink.codes.kernel.data.rows import (
    close_row,
    copy_set,
    hull,
    make_uniform,
    mass_of,
    seek,
    slot_of,
    start_of,
)
from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.partition import leader_of, void

_RESTART_ABOVE = 0.9
# Frames slide in strides, for less work a tick. The stream settles each bit as soon as it can.
_FRAME_STRIDE = 16
# A leader this deep is about to run out of line.
_NEARLY_FULL_DEPTH = 104


@inlined
def move_window(code: Code, belief: Belief) -> None:
    constants, state = code.constants, belief.state
    if state.outside > _RESTART_ABOVE:
        restart(code, belief)
        return
    if constants.endless:
        most, least = state.confident - state.settled, 1
    elif state.tick % (_FRAME_STRIDE // 4) == 0 and not state.confirming:
        most, least = state.full_length - state.settled - 1, _FRAME_STRIDE
    else:
        return
    most = min(most, state.shortest - state.settled, WORD_BITS)
    negligible = constants.settle_below
    full = belief.partitions[kept_at(belief, state.tick)].leader_width < string_width(
        _NEARLY_FULL_DEPTH
    )
    if full and constants.settle_when_full > negligible:
        negligible, most = constants.settle_when_full, min(most, _FRAME_STRIDE)
    if most < least or state.outside > negligible:
        return
    first, last = hull(belief, negligible)
    depth = 0
    while depth < most and bit_at(first, depth + 1) == bit_at(last, depth + 1):
        depth += 1
    if depth >= least:
        _slide(belief, string_start(first, depth), depth)


@step
def restart(code: Code, belief: Belief) -> None:
    """A frame is sent again from its first bit. The stream cannot take back what it settled."""
    state = belief.state
    if not code.constants.endless:
        state.settled = 0
    length = state.longest
    if code.constants.first_length == 0:
        length = state.settled
    elif not code.constants.one_length and state.shortest < state.full_length:
        length = state.settled + 1
    make_uniform(belief, length, code.chain.start)
    for tick in range(state.tick + 1, state.planned + 1):
        void(belief, tick)
    state.restarts += 1
    state.confident = state.settled
    state.best_high = state.best_low = 0
    state.confirming = False


@inlined
def write_prefix(belief: Belief, point: Point, depth: int) -> None:
    """Spell out, after the settled bits, the string of this depth that covers the point."""
    for bit in range(depth):
        belief.prefix[in_ring(belief.prefix, belief.state.settled + bit)] = bit_at(point, bit + 1)


@step
def _slide(belief: Belief, start: Point, depth: int) -> None:
    state, end = belief.state, plus(start, string_size(depth))
    write_prefix(belief, start, depth)
    for length in range(state.shortest, state.longest + 1):
        _crop_row(belief, slot_of(belief, length), start, end, depth)
    for tick in range(state.tick, state.planned + 1):
        _crop_partition(belief, tick, start, end, depth)
    state.settled += depth
    best = state.best_high, state.best_low
    state.best_high, state.best_low = magnify(minus(best, string_start(best, depth)), depth)


@inlined
def _crop_row(belief: Belief, slot: int, start: Point, end: Point, depth: int) -> None:
    """Stretch [start, end) over the whole line. What falls off joins `outside`."""
    sets = belief.sets[slot]
    first, last = seek(belief, slot, start), seek(belief, slot, minus(end, UNIT))
    lost = sets[first].density * distance(start_of(sets[first]), start)
    lost += sets[last].density * distance(end, start_of(sets[last + 1]))
    for place in range(belief.rows[slot].count):
        if not first <= place <= last:
            lost += mass_of(sets[place])
    belief.state.outside += lost
    if lost > 0:
        # Its hidden states are taken from the row's two ends, where most of it lay.
        shares, weight = belief.shares[0, OUTSIDE], lost / belief.state.outside / 2
        for hidden in range(len(shares)):
            ends = belief.shares[slot, max(first - 1, 0), hidden]
            ends += belief.shares[slot, min(last + 1, belief.rows[slot].count - 1), hidden]
            shares[hidden] = shares[hidden] * (1 - 2 * weight) + ends * weight

    size = last - first + 1
    sets[first].high, sets[first].low = start
    for place in range(size):
        copy_set(belief, slot, first + place, slot, place)
        kept = sets[place]
        kept.high, kept.low = magnify(minus(start_of(kept), start), depth)
        kept.density /= 1 << depth
    close_row(belief, slot, size)
    for place in range(size):
        sets[place].width = distance(start_of(sets[place]), start_of(sets[place + 1]))


@inlined
def _crop_partition(belief: Belief, tick: int, start: Point, end: Point, depth: int) -> None:
    """The same for a partition that was planned on the old line."""
    partition = belief.partitions[kept_at(belief, tick)]
    if partition.singles_out:
        if precedes(leader_of(partition), start) or not precedes(leader_of(partition), end):
            void(belief, tick)
        else:
            offset = minus(leader_of(partition), start)
            partition.leader_high, partition.leader_low = magnify(offset, depth)
    for each in belief.cuts[kept_at(belief, tick)][: partition.count]:
        if precedes(start_of(each), start):
            each.high, each.low = ORIGIN
        elif precedes(start_of(each), end):
            just_past = each.low & 1  # a cut one unit past a string's middle stays so
            high, low = magnify(minus((each.high, each.low - just_past), start), depth)
            each.high, each.low = high, low + just_past
        else:
            each.high, each.low = END
