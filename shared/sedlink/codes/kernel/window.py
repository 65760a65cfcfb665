"""The sliding window, which keeps a tick's cost independent of the frame's length.

Once all but a negligible mass shares a prefix, the prefix is *settled* and the line is magnified
to the strings that have it. All others live on as one hypothesis, `outside`. If that comes to
lead, the prefix was wrong and both ends start again without a word passing between them.
"""

from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.layout import Belief, Code, in_ring
from sedlink.codes.kernel.point import (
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
)
from sedlink.codes.kernel.rows import (
    close_row,
    copy_set,
    mass_of,
    seek,
    slot_of,
    spread_evenly,
    start_of,
)

_RESTART_ABOVE = 0.9
# Frames slide in strides, for less work a tick. The stream settles each bit as soon as it can.
_FRAME_STRIDE = 16


@step
def move_window(code: Code, belief: Belief) -> None:
    settings, state = code.settings, belief.state
    if state.outside > _RESTART_ABOVE:
        restart(code, belief)
        return
    if settings.endless:
        most, least = state.confident - state.settled, 1
    elif state.tick % (_FRAME_STRIDE // 4) == 0 and not belief.stopping.on_trial:
        most, least = state.full_length - state.settled - 1, _FRAME_STRIDE
    else:
        return
    most = min(most, state.shortest - state.settled, WORD_BITS)
    if most < least or state.outside > settings.settle_below:
        return
    first, last = _hull(belief, settings.settle_below)
    depth = 0
    while depth < most and bit_at(first, depth + 1) == bit_at(last, depth + 1):
        depth += 1
    if depth >= least:
        _slide(belief, string_start(first, depth), depth)


@step
def restart(code: Code, belief: Belief) -> None:
    """A frame is sent again from its first bit. The stream cannot take back what it settled."""
    state = belief.state
    if not code.settings.endless:
        state.settled = 0
    length = state.longest
    if not code.settings.one_length and state.shortest < state.full_length:
        length = state.settled + 1
    spread_evenly(belief, length, code.law.start)
    state.restarts += 1
    state.confident = state.settled
    state.best_high = state.best_low = 0
    belief.stopping.on_trial = False


@inlined
def write_prefix(belief: Belief, point: Point, depth: int) -> None:
    """Spell out, after the settled bits, the string of this depth that covers the point."""
    for bit in range(depth):
        belief.prefix[in_ring(belief.prefix, belief.state.settled + bit)] = bit_at(point, bit + 1)


@inlined
def _hull(belief: Belief, negligible: float) -> tuple[Point, Point]:
    """The first and last points left after trimming a negligible mass off both ends of each row."""
    first, end = END, ORIGIN
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        sets, left, right = belief.sets[slot], 0, belief.rows[slot].count
        trimmed = mass_of(sets[left])
        while left < right and trimmed < negligible:
            left += 1
            trimmed += mass_of(sets[left])
        trimmed = mass_of(sets[right - 1])
        while left < right - 1 and trimmed < negligible:
            right -= 1
            trimmed += mass_of(sets[right - 1])
        if left < right:
            first = start_of(sets[left]) if precedes(start_of(sets[left]), first) else first
            end = start_of(sets[right]) if precedes(end, start_of(sets[right])) else end
    return first, minus(end, UNIT)


@inlined
def _slide(belief: Belief, start: Point, depth: int) -> None:
    state, end = belief.state, plus(start, string_size(depth))
    write_prefix(belief, start, depth)
    for length in range(state.shortest, state.longest + 1):
        state.outside += _crop_row(belief, slot_of(belief, length), start, end, depth)
    state.settled += depth
    best = state.best_high, state.best_low
    state.best_high, state.best_low = magnify(minus(best, string_start(best, depth)), depth)


@inlined
def _crop_row(belief: Belief, slot: int, start: Point, end: Point, depth: int) -> float:
    """Stretch [start, end) over the whole line. Returns the mass that falls off."""
    sets = belief.sets[slot]
    first, last = seek(belief, slot, start), seek(belief, slot, minus(end, UNIT))
    lost = sets[first].density * distance(start_of(sets[first]), start)
    lost += sets[last].density * distance(end, start_of(sets[last + 1]))
    for place in range(belief.rows[slot].count):
        if not first <= place <= last:
            lost += mass_of(sets[place])

    size = last - first + 1
    sets[first].high, sets[first].low = start
    for place in range(size):
        copy_set(belief, slot, first + place, place)
        kept = sets[place]
        kept.high, kept.low = magnify(minus(start_of(kept), start), depth)
        kept.density /= 1 << depth
    close_row(belief, slot, size)
    for place in range(size):
        sets[place].width = distance(start_of(sets[place]), start_of(sets[place + 1]))
    return float(lost)
